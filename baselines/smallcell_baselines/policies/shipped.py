"""The PPO agents that ship with the package, one for each scenario of the leaderboard."""

from pathlib import Path
from typing import Any

import joblib
import numpy as np

from smallcell_baselines.policies.base import Policy
from smallcell_baselines.policies.station_network import ModelOptions, StationNetwork
from smallcell_baselines.policies.tuned import nearest_scenario
from smallcell_env.toolkit import ClusterEnv, Ints, Observations

SHIPPED_FOLDER = Path(__file__).with_name("weights")


class ShippedPPO(Policy):
    plays_many = True

    def __init__(self, **options: Any) -> None:
        self.options = ModelOptions(**options)

    def fingerprint(self) -> str:
        weights = [file.read_bytes() for file in sorted(SHIPPED_FOLDER.glob("*.npz"))]
        return str(joblib.hash((weights, repr(self.options))))

    def reset(self, env: ClusterEnv, rng: np.random.Generator) -> None:
        super().reset(env, rng)
        self._network = StationNetwork(
            SHIPPED_FOLDER / f"{nearest_scenario(env.settings)}.npz", **dict(self.options)
        )
        self._network.reset(env, rng)

    def act(self, observations: Observations, members: Ints) -> Ints:
        return self._network.act(observations, members)
