"""An agent that was saved as plain arrays. It needs no PyTorch, and opening it runs no code."""

import io
from collections.abc import Sequence
from functools import cached_property
from typing import Any, NamedTuple, Self

import numpy as np

from smallcell_baselines.policies.agents.actor import ACTIVATIONS, Actor
from smallcell_baselines.policies.base import Policy
from smallcell_env import Settings
from smallcell_env.toolkit import (
    ClusterEnv,
    Ints,
    Observations,
    Options,
    Simulator,
    by_station,
    station_entry_names,
)

WEIGHTS_FILE = "weights.npz"
OBSERVED_ZERO, OBSERVED_SPAN = -1.0, 3.0  # a station observes an entry x as 3x − 1


class ModelOptions(Options):
    """The options with which any trained agent plays, such as the shipped `ppo`."""

    deterministic: bool = False
    """If true, the agent plays its likeliest action, and does not sample one. That can put a whole
    network to sleep at once."""


class Entries(NamedTuple):
    """Where an agent's inputs are in a station's observation, which may have others too."""

    columns: Ints
    absent: Ints  # the inputs about mates, where a cluster has no room for any

    @classmethod
    def among(cls, wanted: Sequence[str], observed: Sequence[str]) -> Self:
        place = {name: column for column, name in enumerate(observed)}
        for name in wanted:
            if name not in place and not name.startswith("mates_"):
                advice = "pass its extra_observations" if "extra_" in name else "train it here"
                raise ValueError(f"it observes {name}, which a station here does not: {advice}")
        columns = np.array([place.get(name, -1) for name in wanted])
        return cls(columns, np.flatnonzero(columns < 0))

    def of(self, observations: Observations) -> Observations:
        """(rows, inputs) from the stations' (rows, D) observations."""
        inputs = observations.take(self.columns, axis=1)
        inputs[:, self.absent] = OBSERVED_ZERO
        return inputs

    def of_seats(self, seats: Observations, simulator: Simulator) -> Observations:
        """As `of`, from the observations of the clusters' seats."""
        pooled = by_station(seats.reshape(*simulator.heads.shape, -1), simulator)
        return self.of(pooled.reshape(-1, pooled.shape[2]))


class SavedAgent(Policy):
    """One policy, which every station shares. A subclass reads one format of weights file."""

    plays_many = True
    settings_file: str | None = None  # of its training, if that is known
    _name: str
    _names: tuple[str, ...]  # of its inputs
    _power_levels: tuple[float, ...]
    _actor: Actor

    def reset(self, env: ClusterEnv, rng: np.random.Generator) -> None:
        super().reset(env, rng)
        self._entries = self._entries_in(env.simulator)

    @cached_property
    def _entries(self) -> Entries:
        """For an agent that an earlier release pickled at play."""
        return self._entries_in(self.env.simulator)

    def _entries_in(self, simulator: Simulator) -> Entries:
        """Raises if the agent cannot play there."""
        try:
            if simulator.settings.power_levels != self._power_levels:
                raise ValueError(f"it was trained with power_levels={list(self._power_levels)}")
            self._check_choices(simulator)
            return Entries.among(self._names, station_entry_names(simulator))
        except ValueError as misfit:
            raise ValueError(
                f"the model {self._name} does not fit the scenario: {misfit}"
            ) from None

    def _check_choices(self, simulator: Simulator) -> None:
        """Raise unless its outputs are the choices that a station has there."""
        raise NotImplementedError

    def _read_view(self, saved: Any) -> None:
        """For the formats that record the stations' view of their training."""
        self.slots_per_step = int(saved["slots_per_step"])
        self._names = tuple(saved["observation_names"].tolist())
        self._power_levels = tuple(saved["power_levels"].tolist())

    def _read_actor(self, saved: Any, n_layers: int, activation: str) -> None:
        layers = [(saved[f"weights_{n}"], saved[f"biases_{n}"]) for n in range(n_layers)]
        if activation not in ACTIVATIONS or not layers:
            raise ValueError("its layers are of an unknown kind")
        self._actor = Actor.of(layers, activation)
        if not np.isfinite(self._actor.outputs(np.ones(len(self._names), np.float32))).all():
            raise ValueError("it holds numbers that are out of range")


def other_depths(settings: Settings) -> ValueError:
    """For an agent that knows deep sleep where there is none, or the other way round."""
    word = "without" if settings.has_deep_sleep else "with"
    return ValueError(f"it was trained {word} deep_sleep_share")


def weights_file(layers: Sequence[tuple[Observations, Observations]], **about: Any) -> bytes:
    """The content of a file, from each layer's (inputs, outputs) weights and its biases."""
    for number, (weights, biases) in enumerate(layers):
        about |= {f"weights_{number}": weights, f"biases_{number}": biases}
    np.savez_compressed(file := io.BytesIO(), **about)
    return file.getvalue()
