"""The problem as safe-RL trainers state it: earn minus the kilowatts, and keep a cost low.

Their libraries read the constraint from `info["cost"]`. In our own infos that entry is the whole
objective, so such a trainer must never be given an environment without this wrapper.
"""

from collections.abc import Mapping
from typing import Any

import gymnasium
from gymnasium.utils import RecordConstructorArgs
from gymnasium.vector import AutoresetMode, VectorEnv, VectorWrapper
from pettingzoo import ParallelEnv
from pettingzoo.utils import BaseParallelWrapper

from smallcell_env.envs.base import Episodes
from smallcell_env.envs.safe_signals import constraint, minus_kilowatts

__all__ = ["safe_rl"]


def safe_rl(env: Any) -> Any:
    """Wrap an environment, so that its reward is minus the whole network's kilowatts.

    `info["cost"]` becomes the share of users under their target rate, and `info["n_users"]` is
    the number of users. The benchmark weighs each slot's share by that number. After a
    parallel environment's `step_arrays`, the wrapper's `constraint()` gives both.

    env: from `gymnasium.make`, `gymnasium.make_vec` or a `parallel_env`, or one of our SB3 VecEnvs
    """
    inner = getattr(env, "unwrapped", None)
    if not isinstance(inner, Episodes):
        raise ValueError(
            "safe_rl takes a Gymnasium, parallel or SB3 view of smallcell-env, "
            f"not a {type(env).__name__}"
        )
    if not inner.settings.target_rate_bps:
        raise ValueError("safe_rl counts the users under target, so it needs target_rate_bps")
    if isinstance(env, gymnasium.Env):
        return SafeEnv(env)
    if isinstance(env, VectorEnv):
        return SafeVectorEnv(env)
    if isinstance(env, ParallelEnv):
        return SafeParallelEnv(env)
    if not hasattr(env, "step_wait"):
        raise ValueError("safe_rl takes the parallel view, not the turn-by-turn one")
    from smallcell_env.envs.safe_sb3 import SafeVecEnv  # needs Stable-Baselines3

    return SafeVecEnv(env)


class SafeEnv(gymnasium.Wrapper[Any, Any, Any, Any], RecordConstructorArgs):
    """`safe_rl` for one controller."""

    def __init__(self, env: gymnasium.Env[Any, Any]) -> None:
        RecordConstructorArgs.__init__(self)
        super().__init__(env)

    def reset(self, **kwargs: Any) -> tuple[Any, dict[str, Any]]:
        observation, info = self.env.reset(**kwargs)
        return observation, info | constraint(info)

    def step(self, action: Any) -> tuple[Any, float, bool, bool, dict[str, Any]]:
        observation, _, terminated, truncated, info = self.env.step(action)
        return observation, minus_kilowatts(info), terminated, truncated, info | constraint(info)


class SafeVectorEnv(VectorWrapper):
    """`safe_rl` for Gymnasium's batch. A step that only resets a network earns and costs 0."""

    def reset(self, **arguments: Any) -> tuple[Any, dict[str, Any]]:
        observations, infos = self.env.reset(**arguments)
        return observations, infos | constraint(infos)

    def step(self, actions: Any) -> tuple[Any, Any, Any, Any, dict[str, Any]]:
        observations, _, terminated, truncated, infos = self.env.step(actions)
        played = {name: infos[name].copy() for name in ("kwh_per_day", "under_target", "n_users")}
        if self.metadata["autoreset_mode"] is AutoresetMode.NEXT_STEP:
            was_played = self.unwrapped.simulator.slot > 0  # type: ignore[attr-defined]
            played = {name: values * was_played for name, values in played.items()}
        elif final := infos.get("final_info"):  # the others are of the next episode
            final |= constraint(final)
            for name, values in played.items():
                values[truncated] = final[name][truncated]
        rewards = minus_kilowatts(played)
        return observations, rewards, terminated, truncated, infos | constraint(played)


class SafeParallelEnv(BaseParallelWrapper[str, Any, Any]):  # type: ignore[misc]
    """`safe_rl` for clusters or stations, which all get the network's reward and cost."""

    def step(self, actions: Mapping[str, Any]) -> tuple[Any, ...]:
        observations, rewards, terminations, truncations, infos = self.env.step(actions)
        figures = self.unwrapped.figures()
        infos = {agent: info | constraint(figures) for agent, info in infos.items()}
        rewards = dict.fromkeys(rewards, minus_kilowatts(figures))
        return observations, rewards, terminations, truncations, infos

    def step_arrays(self, actions: Any) -> tuple[Any, ...]:
        """As the environment's, with the reward of `step`. It has no infos: call `constraint`."""
        observations, members, rewards, is_truncated = self.env.step_arrays(actions)
        rewards[:] = minus_kilowatts(self.unwrapped.figures())
        return observations, members, rewards, is_truncated

    def constraint(self) -> dict[str, float]:
        """The `cost` and `n_users` of the last step."""
        return constraint(self.unwrapped.figures())
