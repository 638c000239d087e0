"""One station in each cluster stays on. It sees nothing."""

from collections.abc import Mapping

import numpy as np

from smallcell_baselines.policies.base import ON, as_pairs, deepest_sleep, level_index
from smallcell_baselines.policies.search_space import (
    Choice,
    SearchSpace,
    levels,
)
from smallcell_baselines.policies.tuned import TunedOptions, TunedPolicy
from smallcell_env import Settings
from smallcell_env.toolkit import ClusterEnv, Ints, Observations


class OneAwakeOptions(TunedOptions):
    """The first member of each cluster is on, and the others sleep as deeply as they can."""

    power_level: int = 0
    """The transmit power of a station that is on, as an index into `power_levels`. −1 is the
    highest."""


class OneAwake(TunedPolicy[OneAwakeOptions]):
    """The first member is on, and the others sleep as deeply as they can."""

    plays_many, observes = True, False
    name, options_type = "one-awake", OneAwakeOptions

    def space(self, settings: Settings, found: Mapping[str, Choice]) -> SearchSpace:
        return SearchSpace({"power_level": levels(settings)})

    def reset(self, env: ClusterEnv, rng: np.random.Generator) -> None:
        super().reset(env, rng)
        options = self.options
        self._level = level_index(options.power_level, env)
        self._states = np.where(np.arange(env.settings.seat_size) == 0, ON, deepest_sleep(env))

    def act(self, observations: Observations, members: Ints) -> Ints:
        return as_pairs(self._level, self._states, members)
