"""The PPO agents that ship with the package, one for each scenario of the leaderboard."""

from pathlib import Path
from typing import Any

import joblib
import numpy as np

from smallcell_baselines.policies.agents.saved_agent import SavedAgent
from smallcell_baselines.policies.agents.station_actor import open_weights
from smallcell_baselines.policies.agents.station_network import StationOptions
from smallcell_baselines.policies.base import Policy
from smallcell_baselines.policies.ranked import RANKED, nearest_scenario
from smallcell_env import Settings
from smallcell_env.toolkit import ClusterEnv, Ints, Observations, View

SHIPPED_FOLDER = Path(__file__).parents[1] / "weights"


def shipped_network(settings: Settings, **options: Any) -> SavedAgent:
    """The agent of the nearest scenario."""
    scenario = nearest_scenario(settings)
    file = SHIPPED_FOLDER / f"{scenario}.npz"
    return open_weights(file, **{**RANKED[scenario].playing, **options})


class ShippedPPO(Policy):
    plays_many = True

    def __init__(self, **options: Any) -> None:
        self.options = StationOptions(**options)

    @property
    def _given(self) -> dict[str, Any]:
        return self.options.model_dump(exclude_unset=True)

    def fingerprint(self) -> str:
        weights = [file.read_bytes() for file in sorted(SHIPPED_FOLDER.glob("*.npz"))]
        return str(joblib.hash((weights, [one.playing for one in RANKED.values()], self._given)))

    def view_in(self, settings: Settings) -> View:
        return shipped_network(settings, **self._given).view_in(settings)

    def reset(self, env: ClusterEnv, rng: np.random.Generator) -> None:
        super().reset(env, rng)
        self._network = shipped_network(env.settings, **self._given)
        self._network.reset(env, rng)

    def act(self, observations: Observations, members: Ints) -> Ints:
        return np.asarray(self._network.act(observations, members))
