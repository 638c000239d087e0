"""The environment that a policy plays in, whichever its view."""

from typing import Any, cast

import numpy as np
from numpy.typing import ArrayLike

from smallcell_baselines.playing.terms import fresh_copy
from smallcell_baselines.policies.base import Policy
from smallcell_env import Settings
from smallcell_env.toolkit import CentralEnv, ClusterEnv, Floats, Ints, Observations, StationEnv


class CentralArrays(CentralEnv):
    """The Gymnasium view with the other views' arrays. Its one agent holds every station."""

    def reset_arrays(self, seed: int | None = None) -> tuple[Observations, Ints]:
        """The (1, D) state, and the (1, C) numbers of the controllable stations."""
        self.reset(seed=seed)
        return self.observe_arrays()

    def observe_arrays(self) -> tuple[Observations, Ints]:
        return self.state()[None], self._stations()

    def step_arrays(self, actions: ArrayLike) -> tuple[Observations, Ints, Floats, bool]:
        """Takes the controller's action, alone or as the only row of an array."""
        action = np.asarray(actions)
        is_row = action.shape[:1] == (1,) and action.shape != self.action_space.shape
        state, reward, _, truncated, _ = self.step(action[0] if is_row else action)
        return state[None], self._stations(), np.array([reward]), truncated

    def _stations(self) -> Ints:
        return np.arange(self.settings.first_controllable, self.settings.n_stations)[None]


ENVS: dict[str, Any] = {"clusters": ClusterEnv, "stations": StationEnv, "central": CentralArrays}


def env_for(policy: Policy, settings: Settings, render_mode: str | None = None) -> ClusterEnv:
    """An environment of the policy's view, under these very settings."""
    return cast(ClusterEnv, ENVS[policy.view_in(settings).name](settings, render_mode=render_mode))


def fresh_game(policy: Policy, settings: Settings) -> tuple[ClusterEnv, Policy]:
    """A copy of the policy for one episode, after an environment for it."""
    policy, settings = fresh_copy(policy, settings)
    return env_for(policy, settings), policy
