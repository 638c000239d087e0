"""The learners of `smallcell train`. Their defaults were chosen on training seeds."""

import warnings
from collections.abc import Callable, Collection
from typing import Any, NamedTuple, TypeAlias

from smallcell_baselines.playing.episode import SECONDS_PER_DAY
from smallcell_baselines.policies.ranked import RANKED, nearest_scenario, settings_of
from smallcell_env import Settings

Values: TypeAlias = dict[str, Any]  # of a `Recipe`'s options

# Difference rewards play a trial slot for each cluster, which a large network cannot afford.
MAX_SEATS_FOR_DIFFERENCES = 128
LARGE_SEATS = 32  # of a network that observes counters
FOR_STATIONS_ALONE = (
    *("on_price", "sleep_chance", "cluster_price", "saturation_price", "from_shipped"),
)


class Learner(NamedTuple):
    """All that training knows of a learner."""

    # MODULE:CLASS of its `Trainer` in this folder. It is loaded late, as it may need PyTorch.
    trainer: str
    # Where it differs from `Recipe`'s own, for these settings and the options that were given.
    defaults: Callable[[Settings, Values], Values]
    rewards: tuple[str, ...]  # the values of the option `reward` that it can learn from
    is_public: bool  # it plays the view of stations, and makes no what-if trials
    entropy_floor: float = 0.0  # the least share of the entropy's weight that is left at the end
    idle_options: Callable[[Settings], Collection[str]] = lambda _: FOR_STATIONS_ALONE
    needs_pytorch: bool = True


def _team(settings: Settings, given: Values) -> Values:
    return {
        "steps": 15_000_000,
        "seats_per_batch": 3000,
        "rollout_slots": 4,
        "episode_slots": 1440,
        "epochs": 2,
        "learning_rate": 6e-4,  # at three times this, noise drives the agent to certainty too soon
        "entropy_weight": 0.02,
        "reward": "team",
        "gamma": 0.7,
        "gae_lambda": 0.2,
        "switch_horizon_slots": 1,  # its steps are long enough to show a switch's worth
    }


def _stock(settings: Settings, given: Values) -> Values:
    usual = {"learning_rate": 2e-3, "reward": "team", "switch_horizon_slots": 1}
    if _is_large(settings):
        sizes = {"steps": 1_000_000, "seats_per_batch": 1008, "rollout_slots": 8, "epochs": 2}
        # An action shows its worth within its own long step.
        credit = {"gamma": 0.3, "gae_lambda": 1.0, "entropy_weight": 0.01}
        return usual | sizes | credit | {"episode_slots": 1440}
    sizes = {"steps": 3_000_000, "seats_per_batch": 384, "rollout_slots": 32, "episode_slots": 480}
    return usual | sizes | {"gamma": 0.8, "entropy_weight": 0.005}


def _stations(settings: Settings, given: Values) -> Values:
    usual = {"steps": 3_000_000, "epochs": 1, "entropy_weight": 0.2}
    if settings.has_deep_sleep:
        sizes = {"seats_per_batch": 512, "rollout_slots": 32, "episode_slots": 384}
        return usual | sizes | {"gamma": 0.97, "gae_lambda": 0.9}
    prices = {"on_price": 0.0, "cluster_price": 5.0, "sleep_chance": 0.1}
    return usual | prices | {"seats_per_batch": 1024, "episode_slots": 128}


def _regret(settings: Settings, given: Values) -> Values:
    return {
        "steps": 1_200_000 if _is_large(settings) else 4_000_000,
        "seats_per_batch": 400,
        "rollout_slots": 4 if _is_large(settings) else 8,
        "episode_slots": 1440,
        "learning_rate": 0.05,
        "entropy_weight": 0.1,
        "reward": "team",
        "gamma": 0.6,
        "switch_horizon_slots": 1,
    }


def _seats(settings: Settings, given: Values) -> Values:
    # Where traffic stands still, short episodes show more networks. A day must be seen whole.
    day_slots = max(round(SECONDS_PER_DAY / settings.slot_s), 1)
    defaults: Values = {"episode_slots": day_slots if settings.follows_the_day else 120}
    if settings.n_seats > MAX_SEATS_FOR_DIFFERENCES:
        defaults["reward"] = "scenario"
    if not given and settings == settings_of("dense"):  # smaller updates reach the same score
        defaults |= {"steps": 4_000_000, "seats_per_batch": 2048}
    if settings.start_up_slots:
        defaults["gamma"] = 0.97
        warnings.warn(
            "the learner 'seats', which ppo.reward=scenario needs, learns poorly where deep sleep "
            "has a start-up, and may not beat always on. `--learner stock` learns there",
            stacklevel=3,
        )
    return defaults


LEARNERS = {
    "stock": Learner("stock_ppo:StockPPO", _stock, ("team", "scenario"), True, entropy_floor=1.0),
    "team": Learner("team_ppo:TeamPPO", _team, ("team",), True),
    "stations": Learner(
        "station_ppo:StationPPO",
        _stations,
        ("difference",),
        False,
        entropy_floor=0.2,  # keeps rare states' gradients alive
        idle_options=lambda settings: () if settings.start_up_slots else ("gamma", "gae_lambda"),
    ),
    "regret": Learner(
        "context_regret:RegretTrainer",
        _regret,
        ("team",),
        True,
        entropy_floor=0.1,
        idle_options=lambda _: (*FOR_STATIONS_ALONE, "epochs", "gae_lambda"),
        needs_pytorch=False,
    ),
    # It is kept for the programs that rely on it.
    "seats": Learner("seat_ppo:SeatPPO", _seats, ("difference", "scenario"), False),
}


def usual_learner(settings: Settings, given: Values) -> str:
    """The learner for a scenario and these options, if none is named."""
    reward = given.get("reward")
    is_for_clusters = reward not in (None, "team")
    has_own_reward = callable(settings.reward) and not is_for_clusters
    if has_own_reward or has_own_view(settings) or reward == "team":
        return "team" if _is_large(settings) and not is_for_clusters else "stock"
    is_small = settings.n_seats <= MAX_SEATS_FOR_DIFFERENCES
    pays_differences = reward == "difference" if reward else is_small
    is_hard = RANKED[nearest_scenario(settings)].is_hard
    return "stations" if is_hard and pays_differences else "seats"


def has_own_view(settings: Settings) -> bool:
    """Whether agents see or step otherwise than the learners with what-if trials can."""
    is_plain = (settings.extra_observations, settings.slots_per_step, settings.observation)
    return is_plain != (None, 1, "ideal")


def _is_large(settings: Settings) -> bool:
    return settings.observation == "counters" and settings.n_seats > LARGE_SEATS
