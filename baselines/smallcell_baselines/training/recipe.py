"""How PPO is trained. The defaults were chosen on training seeds."""

import warnings
from typing import Annotated, Any, Literal

from pydantic import Field

from smallcell_baselines.policies.agents.shipped import OWN_OPTIONS
from smallcell_baselines.policies.tuned import HARD_SCENARIOS, NO_FLOOR, nearest_scenario
from smallcell_env import Settings, load_settings
from smallcell_env.toolkit import Options, Share, Slots

# Difference rewards play a trial slot for each cluster, which a large network cannot afford.
MAX_SEATS_FOR_DIFFERENCES = 128
# Where traffic stands still, short episodes show more networks. A day must be seen whole.
SECONDS_PER_DAY = 86_400
# What the stations' learner takes in place of the defaults below, without deep sleep and with it.
FOR_STATIONS: dict[bool, dict[str, Any]] = {
    False: {
        "steps": 3_000_000,
        "seats_per_batch": 1024,
        "episode_slots": 128,
        "epochs": 1,
        "entropy_weight": 0.2,
        "on_price": 0.0,
        "cluster_price": 5.0,
        "sleep_chance": 0.1,
    },
    True: {
        "steps": 3_000_000,
        "seats_per_batch": 512,
        "rollout_slots": 32,
        "episode_slots": 384,
        "epochs": 1,
        "entropy_weight": 0.2,
        "gamma": 0.97,
        "gae_lambda": 0.9,
    },
}
# What the stock learner takes in their place. Its rollouts count steps, and its episodes slots.
FOR_STOCK: dict[str, Any] = {
    "learner": "stock",
    "steps": 3_000_000,
    "seats_per_batch": 384,
    "rollout_slots": 32,
    "episode_slots": 480,
    "learning_rate": 2e-3,
    "entropy_weight": 0.005,
    "reward": "team",
    "gamma": 0.8,
}
# What it takes instead in a large network that observes counters, such as `carriers`.
LARGE_SEATS = 32
FOR_LARGE_NETWORKS: dict[str, Any] = {
    "steps": 1_000_000,
    "seats_per_batch": 1008,
    "rollout_slots": 8,
    "episode_slots": 1440,
    "epochs": 2,
    "entropy_weight": 0.01,
    "gamma": 0.3,  # an action shows its worth within its own long step
    "gae_lambda": 1.0,
}
# The learner `team` is the default for such a network.
FOR_TEAM: dict[str, Any] = {
    "learner": "team",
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
}
PUBLIC_LEARNERS = ("stock", "team")  # they make no what-if trials
# What keeps the agent out of the saturation trap, into which about one network in 100 leads.
FOR_HOTSPOT: dict[str, Any] = {
    "learner": "stations",
    "cluster_price": 0.0,
    "steps": 10_000_000,
    "episode_slots": 200,
    "entropy_weight": 0.1,
    "on_price": 0.5,
    "saturation_price": 6.0,
    "demand_factor": 1.15,
}
# If no option is given, `dense` gets as many updates of half the size, which reach the same score.
ON_DENSE = {"steps": 4_000_000, "seats_per_batch": 2048}
SEATS_UNDER_DEEP_SLEEP = (
    "the learner 'seats', which ppo.reward=scenario needs, learns poorly where deep sleep has a "
    "start-up, and may not beat always on. `--learner stock` learns there"
)
ONLY_FOR_STATIONS = (
    "on_price",
    "sleep_chance",
    "cluster_price",
    "saturation_price",
    "from_shipped",
)


class Recipe(Options):
    """The options of `smallcell train`, which you give as `--set ppo.NAME=VALUE`.

    The defaults below are those of the learner `seats`. An option that you do not give is adapted
    to the learner and the scenario. See docs/training.md.
    """

    learner: Literal["seats", "stations", "stock", "team"] = "seats"
    """How to train. `"stock"` is Stable-Baselines3's PPO on stations, and `"team"` is our PPO for
    large networks. `"stations"` and `"seats"` are our learners for stations and for clusters, which
    ask the simulator what other actions would have cost."""
    steps: Slots = 8_000_000
    """How long to train, as the environment's steps times its agents. Empty seats count too."""
    seats_per_batch: Annotated[int, Field(ge=2, le=100_000)] = 4096
    """Roughly how many agents play side by side. It sets the number of networks."""
    rollout_slots: Annotated[int, Field(ge=2, le=10_000)] = 8
    """The number of steps that each network plays between two updates of the policy."""
    episode_slots: Slots = 120
    """The length of a training episode, in slots."""
    epochs: Annotated[int, Field(ge=1, le=100)] = 3
    """The number of passes that an update makes over its data."""
    learning_rate: Share = 3e-3
    """The learning rate at the start. It falls linearly to 0."""
    entropy_weight: Share = 0.04
    """The weight of the entropy bonus, which keeps the agent exploring. It falls during training,
    except under the learner `stock`."""
    demand_factor: Annotated[float, Field(ge=0.01, le=100)] = 1.0
    """Multiplies the users' demand in training. Heavier traffic shows the overloads that are
    otherwise too rare to learn from."""
    penalty_factor: Annotated[float, Field(ge=0.01, le=100)] = 1.0
    """Multiplies `outage_penalty` and `shortfall_penalty` in training. Above 1, the agent spends
    more energy on better service."""
    reward: Literal["difference", "scenario", "team"] = "difference"
    """What training pays. `"difference"` is what the network saved by the agent's action, and
    `"scenario"` is the environment's own reward. `"team"` is the mean of all stations' rewards, for
    the learners `stock` and `team`."""
    gamma: Share = 0.0
    """The discount factor γ for each step. Without deep sleep, an action has next to no effect on
    later slots, so 0 serves."""
    switch_horizon_slots: Annotated[float, Field(ge=1, le=1e6)] = 5.0
    """Training divides `switch_cost` by this, because a switch pays off over several slots."""
    gae_lambda: Share = 0.8
    """The λ of generalised advantage estimation."""
    on_price: Annotated[float, Field(ge=0, le=100)] = 0.2
    """For the learner `stations`: being on is charged again, at this share of its usual price. A
    station's measured worth leaves out that others would make up for it."""
    sleep_chance: Annotated[float, Field(gt=0, le=1)] = 0.25
    """For the learner `stations`: the chance that a wish to sleep is acted on. At 1, neighbours
    would all leave at once."""
    cluster_price: Annotated[float, Field(ge=0, le=1e6)] = 0.0
    """For the learner `stations`: a cluster with any member on is charged this many times a
    station's price for being on. No member then earns more than its share of what is left. One
    station alone never sees that its whole cluster should sleep."""
    saturation_price: Annotated[float, Field(ge=0, le=1e6)] = 0.0
    """For the learner `stations`: a full station is charged this many times a station's price for
    being on. One slot's cost does not show the saturation trap."""
    from_shipped: bool = False
    """For the learner `stations`: if true, training starts from the weights of the nearest
    scenario's shipped agent, and not from random ones."""

    def for_scenario(self, settings: Settings) -> "Recipe":
        """All the options, with those that were not given chosen for the scenario."""
        if self.demand_factor != 1 and settings.users is not None:
            warnings.warn("ppo.demand_factor has no effect on a user's given demand", stacklevel=2)
        given = self.model_dump(exclude_unset=True)
        if self.penalty_factor != 1 and not (settings.outage_penalty or settings.shortfall_penalty):
            warnings.warn("ppo.penalty_factor has no effect, as the penalties are 0", stacklevel=2)
        if learner := self.public_learner(settings):
            return _for_public_views(learner, given, settings)
        if settings.extra_observations is not None or settings.observation != "ideal":
            raise ValueError("only --learner stock or team reads extra_observations or counters")
        if self.reward == "team":
            raise ValueError("ppo.reward=team needs the learner 'stock' or 'team'")
        is_small = settings.n_seats <= MAX_SEATS_FOR_DIFFERENCES
        adapted: dict[str, Any] = {"reward": "difference" if is_small else "scenario"}
        is_hard = nearest_scenario(settings) in HARD_SCENARIOS
        suits_stations = is_hard and (adapted | given)["reward"] == "difference"
        looks_ahead = settings.has_deep_sleep and settings.wake_slots
        if given.get("learner", "stations" if suits_stations else "seats") == "stations":
            if given.get("reward") == "scenario":
                raise ValueError("reward='scenario' needs learner='seats'")
            adapted = {"learner": "stations"} | FOR_STATIONS[settings.has_deep_sleep]
            wanted_slots = adapted["episode_slots"]  # its episodes start at any time of day
            idle: tuple[str, ...] = () if looks_ahead else ("gamma", "gae_lambda")
        else:
            day_slots = max(round(SECONDS_PER_DAY / settings.slot_s), 1)
            wanted_slots = day_slots if settings.follows_the_day else self.episode_slots
            idle = ONLY_FOR_STATIONS
            adapted |= ON_DENSE if not given and settings == load_settings("dense") else {}
            if looks_ahead:
                adapted["gamma"] = FOR_STATIONS[True]["gamma"]
                warnings.warn(SEATS_UNDER_DEEP_SLEEP, stacklevel=2)
        for name in given.keys() & set(idle):
            warnings.warn(f"ppo.{name} has no effect on this learner and scenario", stacklevel=2)
        adapted["episode_slots"] = min(wanted_slots, settings.max_cycles)
        recipe, usual = Recipe(**adapted | given), load_settings(nearest_scenario(settings))
        if recipe.reward == "difference" and settings.reward != usual.reward:
            warnings.warn(
                "reward: no effect on training, which pays what the network saved; to train on it, "
                "use --learner stock",
                stacklevel=2,
            )
        return recipe

    def public_learner(self, settings: Settings) -> str | None:
        """The one asked for, or the default for an own reward, other observations or steps."""
        if "learner" in self.model_fields_set:
            return self.learner if self.learner in PUBLIC_LEARNERS else None
        is_for_seats = "reward" in self.model_fields_set and self.reward != "team"
        has_own_reward = callable(settings.reward) and not is_for_seats
        has_own_view = settings.extra_observations is not None or settings.slots_per_step != 1
        has_own_view |= settings.observation != "ideal"
        if not (has_own_reward or has_own_view or self.reward == "team"):
            return None
        return "team" if _is_large(settings) and not is_for_seats else "stock"

    def schedule(self, remaining: float) -> tuple[float, float]:
        """The learning rate and the entropy's weight, with this share of the training to go."""
        if self.learner == "stock":
            return self.learning_rate * remaining, self.entropy_weight
        floor = 0.2 if self.learner == "stations" else 0.0  # keeps rare states' gradients alive
        entropy_share = max(1.25 * remaining - 0.25, floor)
        return self.learning_rate * remaining, self.entropy_weight * entropy_share


def _is_large(settings: Settings) -> bool:
    return settings.observation == "counters" and settings.n_seats > LARGE_SEATS


def _for_public_views(learner: str, given: dict[str, Any], settings: Settings) -> Recipe:
    if given.get("reward") == "difference":
        raise ValueError(f"the learner {learner!r} makes no what-if trials: leave ppo.reward out")
    if learner == "team" and given.get("reward") == "scenario":
        raise ValueError("the learner 'team' pays all stations alike: leave ppo.reward out")
    for name in given.keys() & set(ONLY_FOR_STATIONS):
        warnings.warn(f"ppo.{name} has no effect on this learner and scenario", stacklevel=3)
    for_stock = FOR_STOCK | (FOR_LARGE_NETWORKS if _is_large(settings) else {})
    defaults = FOR_TEAM if learner == "team" else for_stock
    usual = ("team", load_settings(nearest_scenario(settings)).reward)
    is_chosen = isinstance(settings.reward, str) and settings.reward not in usual
    if is_chosen and given.get("reward") != "scenario":
        warnings.warn(
            "reward: no effect on training, which pays the team's; to train on it, set "
            "ppo.reward=scenario with --learner stock",
            stacklevel=3,
        )
    episode_slots = min(defaults["episode_slots"], settings.max_cycles)
    # Its steps are long enough to show a switch's worth, so it pays the whole price.
    adapted = {"episode_slots": episode_slots, "switch_horizon_slots": 1}
    return Recipe.model_validate(defaults | adapted | given)


def warn_of_the_trap(recipe: Recipe, settings: Settings) -> None:
    """On `hotspot`, an agent that was not trained against the saturation trap falls into it."""
    is_like_hotspot = nearest_scenario(settings) == "hotspot" and settings.n_outside_macros
    if is_like_hotspot and settings.min_spare_share <= NO_FLOOR and not recipe.saturation_price:
        options = " ".join(f"--set ppo.{name}={value}" for name, value in FOR_HOTSPOT.items())
        warnings.warn(
            "on hotspot, an agent trained like this falls into the saturation trap in about one "
            "network of 100 (see docs/model.md), and can then lose to regret-tuned. The shipped "
            f"ppo avoids it by training with {options}, and by playing with "
            f"--set ppo.stay_on_above={OWN_OPTIONS['hotspot']['stay_on_above']}",
            stacklevel=2,
        )
