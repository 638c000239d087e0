"""Weights of format 2: an agent of the stations' view, which plays at the step of its training."""

from pathlib import Path
from typing import Any

import joblib

from smallcell_baselines.policies.agents.actor import Actor
from smallcell_baselines.policies.agents.saved_agent import (
    ModelOptions,
    SavedAgent,
    other_depths,
    weights_file,
)
from smallcell_baselines.policies.agents.station_network import StationNetwork
from smallcell_baselines.policies.agents.weights_file import opened_weights
from smallcell_baselines.policies.regret_learning import contexts
from smallcell_env import Settings
from smallcell_env.toolkit import Ints, Observations, Simulator, station_choices

FORMAT_VERSION = 2


def actor_bytes(actor: Actor, settings: Settings, observation_names: tuple[str, ...]) -> bytes:
    """The content of a weights file, for an actor that was trained under these settings."""
    return weights_file(
        actor.layers,
        format_version=FORMAT_VERSION,
        slots_per_step=settings.slots_per_step,
        observation_names=observation_names,
        power_levels=settings.power_levels,
        activation=actor.activation,
        n_layers=len(actor.layers),
    )


def open_weights(path: Path, **options: Any) -> SavedAgent:
    """The policy in a weights file of any format."""
    with opened_weights(path) as saved:
        version = int(saved["format_version"])
    readers = {FORMAT_VERSION: StationActor, contexts.FORMAT_VERSION: contexts.ContextRegret}
    return readers.get(version, StationNetwork)(path, **options)


class StationActor(SavedAgent):
    view = "stations"

    def __init__(self, path: Path, **options: Any) -> None:
        self.options, self._name = ModelOptions(**options), str(path)
        with opened_weights(path) as saved:
            self._read_view(saved)
            self._read_actor(saved, int(saved["n_layers"]), str(saved["activation"]))

    def fingerprint(self) -> str:
        return str(joblib.hash((self._actor, self.slots_per_step, repr(self.options))))

    def act(self, observations: Observations, members: Ints) -> Ints:
        rng = None if self.options.deterministic else self.rng
        n_episodes = self.env.simulator.n_networks
        return self._actor.choose(self._entries.of(observations), n_episodes, rng)[:, 0]

    def _check_choices(self, simulator: Simulator) -> None:
        if self._actor.n_choices != (len(station_choices(simulator.settings)),):
            raise other_depths(simulator.settings)
