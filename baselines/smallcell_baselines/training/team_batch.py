"""The batch on which our PPO and the stock one train."""

from smallcell_baselines.training.recipe import Recipe
from smallcell_baselines.training.team_terms import SharedReward, team_terms
from smallcell_env import Settings
from smallcell_env.envs.sb3 import StationVecEnv


def team_batch(settings: Settings, recipe: Recipe, n_copies: int = 1) -> StationVecEnv:
    """One of `n_copies` batches, which together hold about the recipe's `seats_per_batch`."""
    return StationVecEnv(
        settings,
        n_networks=max(round(recipe.seats_per_batch / settings.n_seats / n_copies), 1),
        n_threads=1,
        seat_infos=False,
        **team_terms(settings, recipe),
    )


__all__ = ["SharedReward", "team_batch"]  # the checkpoints of release 0.3.0 name the first here
