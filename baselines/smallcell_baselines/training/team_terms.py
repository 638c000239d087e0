"""The settings of the learners that use public views alone: every station an agent of one team."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from smallcell_baselines.playing.terms import view_changes
from smallcell_baselines.training.recipe import Recipe
from smallcell_env import Settings, Snapshot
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


def team_terms(settings: Settings, recipe: Recipe) -> dict[str, Any]:
    """The step and the reward are named even if they stay, or a batch would advise on them."""
    view, reward = View("stations", station_step(settings), settings.action_masks), settings.reward
    if recipe.reward == "team":
        reward = SharedReward(reward) if callable(reward) else "team"
    start_hour = "random" if settings.follows_the_day else settings.start_hour
    named = {"slots_per_step": view.slots_per_step, "reward": reward, "start_hour": start_hour}
    return view_changes(view, settings) | named
