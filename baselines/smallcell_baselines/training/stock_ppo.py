"""Stable-Baselines3's PPO, unchanged, with every station an agent. It uses public views alone."""

from stable_baselines3 import PPO
from stable_baselines3.common.logger import Logger
from stable_baselines3.common.vec_env import VecNormalize

from smallcell_baselines.policies.agents.actor import actor_of
from smallcell_baselines.policies.agents.saved_agent import WEIGHTS_FILE
from smallcell_baselines.policies.agents.station_actor import actor_bytes
from smallcell_baselines.training.recipe import Recipe
from smallcell_baselines.training.sb3_learner import SB3Learner
from smallcell_baselines.training.team_batch import team_batch
from smallcell_env import Settings

MINIBATCH_STEPS = 1024


class StockPPO(SB3Learner):
    def __init__(self, settings: Settings, recipe: Recipe, seed: int, first_network: int) -> None:
        self._env = team_batch(settings, recipe)
        self._normaliser = VecNormalize(self._env, norm_obs=False, gamma=recipe.gamma)
        self.steps_per_update = recipe.rollout_slots * self._env.num_envs
        n_minibatches = max(round(self.steps_per_update / MINIBATCH_STEPS), 1)
        # SB3 wants minibatches of equal size.
        while self.steps_per_update % n_minibatches:
            n_minibatches -= 1
        self._model = PPO(
            "MlpPolicy",
            self._normaliser,
            n_steps=recipe.rollout_slots,
            batch_size=self.steps_per_update // n_minibatches,
            n_epochs=recipe.epochs,
            gamma=recipe.gamma,
            gae_lambda=recipe.gae_lambda,
            seed=seed,
            device="cpu",
        )
        self._env.seed(first_network)
        self._model.set_logger(Logger(None, []))

    def files(self) -> dict[str, bytes]:
        actor = actor_of(self._model.policy)
        assert actor is not None
        weights = actor_bytes(actor, self._env.settings, self._env.observation_names)
        return super().files() | {WEIGHTS_FILE: weights}
