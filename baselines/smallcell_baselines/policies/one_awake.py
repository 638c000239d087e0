"""One station in each cluster stays on. It sees nothing."""

from typing import Any

import numpy as np

from smallcell_baselines.policies.base import ON, Policy, as_pairs, deepest_sleep, level_index
from smallcell_baselines.policies.tuned import with_tuned
from smallcell_env.toolkit import ClusterEnv, Ints, Observations, Options


class OneAwakeOptions(Options):
    power_level: int = 0


class OneAwake(Policy):
    """The first member is on, and the others sleep as deeply as they can."""

    plays_many, observes = True, False

    def __init__(self, **options: Any) -> None:
        self.options = OneAwakeOptions(**options)

    def reset(self, env: ClusterEnv, rng: np.random.Generator) -> None:
        super().reset(env, rng)
        options = with_tuned("one-awake", self.options, env.settings)
        self._level = level_index(options.power_level, env)
        self._states = np.where(np.arange(env.settings.seat_size) == 0, ON, deepest_sleep(env))

    def act(self, observations: Observations, members: Ints) -> Ints:
        return as_pairs(self._level, self._states, members)
