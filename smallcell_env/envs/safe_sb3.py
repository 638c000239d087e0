"""`safe_rl` for the VecEnvs of Stable-Baselines3."""

from typing import Any

import numpy as np
from stable_baselines3.common.vec_env import VecEnvWrapper

from smallcell_env.envs.safe_signals import constraint, minus_kilowatts


class SafeVecEnv(VecEnvWrapper):
    """All the seats of a network get its reward and cost. An episode's score stays the cost's."""

    def reset(self) -> Any:
        return self.venv.reset()

    def step_wait(self) -> tuple[Any, Any, Any, list[dict[str, Any]]]:
        observations, _, dones, infos = self.venv.step_wait()
        figures = self.unwrapped.figures()  # type: ignore[attr-defined]
        n_seats = self.num_envs // len(figures["cost"])
        for name, values in constraint(figures).items():
            for info, value in zip(infos, values.repeat(n_seats).tolist(), strict=True):
                info[name] = value
        rewards = minus_kilowatts(figures).repeat(n_seats).astype(np.float32)
        return observations, rewards, dones, infos
