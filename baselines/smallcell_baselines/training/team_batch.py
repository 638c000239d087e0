"""The batch of the learners that use public views alone: every station an agent of one team."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from smallcell_baselines.playing.terms import view_changes
from smallcell_baselines.training.recipe import Recipe
from smallcell_env import Settings, Snapshot
from smallcell_env.envs.sb3 import StationVecEnv
from smallcell_env.toolkit import Floats, View, station_step


@dataclass(frozen=True)
class SharedReward:
    """Pays every station the mean of the user's rewards, so that none gains at another's cost."""

    reward: Callable[[Snapshot], Any]

    def __call__(self, snapshot: Snapshot) -> Floats:
        rewards = np.asarray(self.reward(snapshot))
        if rewards.shape != snapshot.load.shape or rewards.dtype.kind not in "iufb":
            return rewards  # the environment says what is wrong with them
        return np.full(rewards.shape, rewards.mean())


def team_batch(settings: Settings, recipe: Recipe, n_copies: int = 1) -> StationVecEnv:
    """One of `n_copies` batches, which together hold about the recipe's `seats_per_batch`."""
    view = View("stations", station_step(settings), settings.action_masks)
    # These two are named even if they stay, so that the batch does not advise against them.
    changes = view_changes(view, settings)
    changes |= {"slots_per_step": view.slots_per_step, "reward": settings.reward}
    if recipe.reward == "team":
        changes["reward"] = SharedReward(settings.reward) if callable(settings.reward) else "team"
    return StationVecEnv(
        settings,
        start_hour="random" if settings.follows_the_day else settings.start_hour,
        n_networks=max(round(recipe.seats_per_batch / settings.n_seats / n_copies), 1),
        n_threads=1,
        seat_infos=False,
        **changes,
    )
