"""The scenarios of the leaderboard, and how the baselines are made for each."""

from collections.abc import Collection, Mapping
from functools import cache
from typing import Any, NamedTuple, TypeAlias

from smallcell_env import Settings, load_settings

NO_FLOOR = Settings().min_spare_share
# Trained agents as they are typed, each with its options of `smallcell train`.
Agents: TypeAlias = Mapping[str, Mapping[str, Any]]


class Ranked(NamedTuple):
    """What the baselines know of a ranked scenario."""

    place: int  # on the leaderboard's page
    reference: str  # the baseline that the others are compared with there
    share_of_seeds: float = 1.0  # of the leaderboard's, as some scenarios are slow
    is_hard: bool = False  # an action must be planned, or clusters pay
    borrows: bool = False  # it has no options or weights of its own
    needs_floor: bool = False  # without a `min_spare_share`, a network behaves otherwise
    agents: Agents = {"ppo": {}}  # noqa: RUF012 (those that ship for it)
    playing: Mapping[str, Any] = {}  # the options with which its `ppo` plays
    # The stock PPO's steps, and whether it plays its likeliest action, chosen on training seeds.
    stock: tuple[int, bool] | None = None


# The learner `stations` saves plain arrays. Under light load, clusters need no price of their own.
_LIGHT_LOAD = {"learner": "stations", "cluster_price": 0.0, "steps": 1_500_000}
_AGAINST_THE_TRAP = {
    **{"steps": 10_000_000, "episode_slots": 200, "entropy_weight": 0.1},
    **{"on_price": 0.5, "saturation_price": 6.0, "demand_factor": 1.15},
}
_REGRET: Agents = {"regret-trained": {"learner": "regret"}}
_ON_URBAN: Agents = {"ppo": {}, "ppo:none": {"sleep_chance": 0.6}, **_REGRET}
_ON_CAMPUS: Agents = {"ppo": {}, "ppo:none": {}, **_REGRET}

# Of two scenarios that are equally near to a user's, the earlier lends its options and weights.
RANKED = {
    "paper": Ranked(9, "regret-tuned", agents={"ppo": _LIGHT_LOAD}),
    "paper-closest": Ranked(10, "regret-tuned", borrows=True),
    "dense": Ranked(6, "regret-tuned", agents={"ppo": _LIGHT_LOAD}),
    # About one network in 100 leads into the saturation trap, and one in 500 after this training.
    # The guard that takes care of those was chosen on training seeds.
    "hotspot": Ranked(
        7,
        "regret-tuned",
        agents={"ppo": _LIGHT_LOAD | _AGAINST_THE_TRAP},
        playing={"stay_on_above": 0.88},
    ),
    "diurnal": Ranked(8, "regret-tuned", 2 / 3, agents={"ppo": _LIGHT_LOAD}),
    "urban": Ranked(1, "timers:none", 2 / 3, True, agents=_ON_URBAN, stock=(7_000_000, True)),
    "campus": Ranked(2, "timers:none", 2 / 3, True, agents=_ON_CAMPUS, stock=(3_000_000, False)),
    "crowded": Ranked(5, "timers", is_hard=True, needs_floor=True),
    # At the scenario's own penalties, the agent leaves about 2% of the users under target.
    "carriers": Ranked(
        3, "counter-rule", 1 / 3, agents={"ppo": {"penalty_factor": 1.3}, **_REGRET}
    ),
    "hetnet": Ranked(4, "counter-rule", 1 / 3, agents={"ppo": {}, **_REGRET}),
}
TUNED_SCENARIOS = tuple(name for name, ranked in RANKED.items() if not ranked.borrows)
LEADERBOARD_SCENARIOS = tuple(sorted(RANKED, key=lambda name: RANKED[name].place))


def nearest_scenario(settings: Settings) -> str:
    """Of the tuned scenarios with the same depths of sleep, the one that differs least."""
    given = dict(settings)

    def distance(scenario: str) -> tuple[bool, int]:
        other = settings_of(scenario)
        lacks_floor = RANKED[scenario].needs_floor and settings.min_spare_share <= NO_FLOOR
        is_unlike = lacks_floor or other.has_deep_sleep != settings.has_deep_sleep
        return is_unlike, sum(value != given[name] for name, value in other)

    # One that observes less has no options for the rules that need more.
    kinds = ("ideal", settings.observation)
    lenders = (one for one in TUNED_SCENARIOS if settings_of(one).observation in kinds)
    return min(lenders, key=distance)


def home_among(homes: Collection[str], settings: Settings) -> str:
    """The nearest scenario, as SCENARIO:none if the settings lack clusters and `homes` has that."""
    scenario = nearest_scenario(settings)
    has_own = settings.clustering is None and f"{scenario}:none" in homes
    return f"{scenario}:none" if has_own else scenario


@cache
def settings_of(home: str) -> Settings:
    """Those of SCENARIO or of SCENARIO:none."""
    scenario, _, method = home.partition(":")
    return load_settings(scenario, **({"clustering": method} if method else {}))
