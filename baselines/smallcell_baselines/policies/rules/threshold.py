"""The operators' rule: sleep under one load, and wake over another."""

from collections.abc import Mapping
from typing import Literal

import numpy as np

from smallcell_baselines.policies.base import (
    DEEP,
    ON,
    as_pairs,
    by_member,
    feature_index,
    level_index,
    require_seats,
)
from smallcell_baselines.policies.search_space import (
    CHANCES,
    FLAG,
    Choice,
    Ranges,
    SearchSpace,
    levels,
)
from smallcell_baselines.policies.tuned import TunedOptions, TunedPolicy
from smallcell_env import Settings
from smallcell_env.toolkit import (
    ClusterEnv,
    Ints,
    Observations,
    Share,
)

# The load that an awake station watches, and the one that a sleeping station watches.
SIGNALS = {
    "own": ("load", "home_load"),
    "offloaded": ("fallback_load", "fallback_load"),
    "mixed": ("load", "fallback_load"),
    "reach": ("reach_fallback_load", "reach_fallback_load"),
}
LOADS = (0.002, 1.0)  # the range of a threshold in tuning


class ThresholdOptions(TunedOptions):
    """Each station sleeps when a load falls below one threshold, and wakes above another."""

    sleep_below: Share = 0.02
    """An awake station goes to sleep when the load that it watches is below this."""
    wake_above: Share = 0.05
    """A sleeping station wakes when the load that it watches is above this."""
    signal: Literal["own", "offloaded", "mixed", "reach"] = "offloaded"
    """The load that a station watches. `"own"` is its own load or, in sleep, the load that its home
    users would put on it. `"offloaded"` is the load that its home users would put on other
    stations. `"mixed"` is `"own"` while awake and `"offloaded"` in sleep. `"reach"` is like
    `"offloaded"`, for all the users who would choose the station."""
    power_level: int = -1
    """The transmit power of a station that is on, as an index into `power_levels`. −1 is the
    highest."""
    sleep_chance: Share = 1.0
    """The chance that a station which wants to sleep does so in a step. Below 1, neighbours seldom
    hand their users to each other at once."""
    deep: bool = False
    """If true, stations go into deep sleep in place of light sleep."""


class Threshold(TunedPolicy[ThresholdOptions]):
    """Options that are not given take their tuned values."""

    plays_many = True
    name, options_type = "threshold", ThresholdOptions

    def space(self, settings: Settings, found: Mapping[str, Choice]) -> SearchSpace:
        is_deep = settings.has_deep_sleep
        signals = ["own", "mixed", "offloaded", *["reach"] * is_deep]
        ranges: Ranges = {
            "signal": signals,
            "deep": FLAG if is_deep else [False],
            "sleep_below": LOADS,
            "wake_above": LOADS,
            "sleep_chance": CHANCES,
            "power_level": levels(settings),
        }
        common = {"deep": is_deep, "sleep_chance": 0.3, "power_level": -1}
        starts = [
            common | {"signal": signal, "sleep_below": load / 3, "wake_above": load}
            for signal in signals
            for load in (0.045, 0.15, 0.45)
        ]
        return SearchSpace(ranges, starts, needs_whole_episodes=False)

    def reset(self, env: ClusterEnv, rng: np.random.Generator) -> None:
        super().reset(env, rng)
        options = self.options
        self._columns = [feature_index(name, env) for name in ("awake", *SIGNALS[options.signal])]
        if options.deep:
            self._deep, self._left = (feature_index(n, env) for n in ("deep", "start_up_left"))

    def act(self, observations: Observations, members: Ints) -> Ints:
        require_seats(observations, members, self.env)
        options, features = self.options, by_member(observations, members)
        # Loads are observed as square roots.
        awake, awake_load, asleep_load = (features[..., column] ** 2 for column in self._columns)
        may_sleep = self.rng.random(members.shape) < options.sleep_chance
        sleeps = (awake_load < options.sleep_below) & may_sleep
        state = np.where(awake, ~sleeps, asleep_load > options.wake_above)
        if options.deep:
            is_waking = (features[..., self._left] > 0) & (features[..., self._deep] == 0)
            state = np.where(state | is_waking, ON, DEEP)
        return as_pairs(level_index(options.power_level, self.env), state, members)
