"""The trained agents that ship with the package, for the scenarios of the leaderboard."""

from pathlib import Path
from typing import Any, ClassVar

import joblib
import numpy as np

from smallcell_baselines.policies.agents.saved_agent import ModelOptions, SavedAgent
from smallcell_baselines.policies.agents.station_actor import open_weights
from smallcell_baselines.policies.agents.station_network import StationOptions
from smallcell_baselines.policies.base import Policy
from smallcell_baselines.policies.ranked import RANKED, nearest_scenario
from smallcell_env import Settings
from smallcell_env.toolkit import ClusterEnv, Ints, Observations, View

SHIPPED_FOLDER = Path(__file__).parents[1] / "weights"


def file_name(scenario: str, agent: str) -> str:
    """That of the weights of an agent as it is typed, such as ppo:none."""
    return f"{scenario}.npz" if agent == "ppo" else f"{scenario}-{agent.replace(':', '-')}.npz"


class Shipped(Policy):
    """Plays the nearest scenario's agent. Without clusters, it takes any that was trained so."""

    plays_many = True
    name: ClassVar[str]
    options: ModelOptions

    def home_in(self, settings: Settings) -> str:
        """The scenario of its training, as SCENARIO:none if that had no clusters."""
        scenario, agent = self._agent_for(settings)
        return scenario if agent == self.name and self.uses_clusters else f"{scenario}:none"

    def network_for(self, settings: Settings) -> SavedAgent:
        scenario, agent = self._agent_for(settings)
        options = {**RANKED[scenario].playing, **self.options.model_dump(exclude_unset=True)}
        return open_weights(SHIPPED_FOLDER / file_name(scenario, agent), **options)

    def fingerprint(self) -> str:
        weights = [file.read_bytes() for file in sorted(SHIPPED_FOLDER.glob("*.npz"))]
        playing = [one.playing for one in RANKED.values()]
        return str(joblib.hash((self.name, weights, playing, repr(self.options))))

    def view_in(self, settings: Settings) -> View:
        return self.network_for(settings).view_in(settings)

    def reset(self, env: ClusterEnv, rng: np.random.Generator) -> None:
        super().reset(env, rng)
        self._network = self.network_for(env.settings)
        self._network.reset(env, rng)

    def act(self, observations: Observations, members: Ints) -> Ints:
        return np.asarray(self._network.act(observations, members))

    def _agent_for(self, settings: Settings) -> tuple[str, str]:
        agents = RANKED[scenario := nearest_scenario(settings)].agents
        if self.name not in agents:
            having = ", ".join(one for one in RANKED if self.name in RANKED[one].agents)
            raise ValueError(
                f"{self.name} ships only for {having} and their like: for this scenario, use "
                "smallcell train with --learner regret"
            )
        has_own = settings.clustering is None and f"{self.name}:none" in agents
        return scenario, f"{self.name}:none" if has_own else self.name


class ShippedPPO(Shipped):
    name = "ppo"

    def __init__(self, **options: Any) -> None:
        self.options = StationOptions(**options)


class ShippedRegret(Shipped):
    name, uses_clusters = "regret-trained", False

    def __init__(self, **options: Any) -> None:
        self.options = ModelOptions(**options)
