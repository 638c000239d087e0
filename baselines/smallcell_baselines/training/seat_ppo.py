"""Stable-Baselines3's PPO, in which every cluster is an agent and all share one policy."""

import io
import pickle
from typing import Any

import numpy as np
import torch
from stable_baselines3 import PPO
from stable_baselines3.common.callbacks import BaseCallback
from stable_baselines3.common.logger import Logger
from stable_baselines3.common.utils import ConstantSchedule
from stable_baselines3.common.vec_env import VecNormalize

from smallcell_baselines.policies.sb3_files import MODEL_FILE, NORMALISER_FILE
from smallcell_baselines.training.member_policy import MemberPolicy, OccupiedSeatBuffer
from smallcell_baselines.training.recipe import Recipe
from smallcell_baselines.training.training_env import DifferenceRewardEnv, StaggeredEnv
from smallcell_env import Settings
from smallcell_env.envs.sb3 import ClusterVecEnv
from smallcell_env.toolkit import Floats


class FigureRecorder(BaseCallback):
    def __init__(self, env: ClusterVecEnv) -> None:
        super().__init__()
        self._env = env
        self.slots: list[dict[str, Floats]] = []

    def _on_step(self) -> bool:
        self.slots.append(self._env.figures())
        return True


class SeatPPO:
    def __init__(self, settings: Settings, recipe: Recipe, seed: int, first_network: int) -> None:
        self._env = {"difference": DifferenceRewardEnv, "scenario": StaggeredEnv}[recipe.reward](
            settings,
            n_networks=max(recipe.seats_per_batch // settings.n_seats, 1),
            n_threads=1,
            seat_infos=False,
        )
        self._env.needs_last_values = recipe.gamma > 0
        # Observations are well scaled already, and the network reads their zeros as "no member".
        self._normaliser = VecNormalize(
            self._env, norm_obs=False, gamma=recipe.gamma, clip_reward=100.0
        )
        self.steps_per_update = recipe.rollout_slots * self._env.num_envs
        self._model = PPO(
            "MlpPolicy" if settings.continuous_actions or settings.has_deep_sleep else MemberPolicy,
            self._normaliser,
            n_steps=recipe.rollout_slots,
            batch_size=self.steps_per_update,  # the buffer cuts its own minibatches
            n_epochs=recipe.epochs,
            gamma=recipe.gamma,
            gae_lambda=recipe.gae_lambda,
            rollout_buffer_class=OccupiedSeatBuffer,
            seed=seed,
            device="cpu",
        )
        self._env.seed(first_network)
        self._model.set_logger(Logger(None, []))

    def update(self, learning_rate: float, entropy_weight: float) -> dict[str, Floats]:
        model, recorder = self._model, FigureRecorder(self._env)
        model.lr_schedule, model.ent_coef = ConstantSchedule(learning_rate), entropy_weight
        model.learn(self.steps_per_update, recorder, log_interval=None, reset_num_timesteps=False)  # type: ignore[arg-type]
        return {name: np.array([one[name] for one in recorder.slots]) for name in recorder.slots[0]}

    def files(self) -> dict[str, bytes]:
        model = self._saved_model(exclude=["_last_obs", "_last_original_obs"])
        return {NORMALISER_FILE: pickle.dumps(self._normaliser), MODEL_FILE: model}

    def __getstate__(self) -> dict[str, Any]:
        # VecNormalize leaves its returns out when it is pickled.
        apart = {"returns": self._normaliser.returns, "torch_state": torch.get_rng_state()}
        return self.__dict__ | apart | {"_model": self._saved_model()}

    def __setstate__(self, state: dict[str, Any]) -> None:
        returns, torch_state, model = (state.pop(n) for n in ("returns", "torch_state", "_model"))
        self.__dict__ = state
        self._normaliser.set_venv(self._env)
        self._normaliser.returns = returns
        self._model = PPO.load(io.BytesIO(model), self._normaliser, device="cpu", force_reset=False)
        self._model.set_logger(Logger(None, []))
        torch.set_rng_state(torch_state)

    def _saved_model(self, exclude: list[str] | None = None) -> bytes:
        self._model.save(file := io.BytesIO(), exclude=exclude)
        return file.getvalue()
