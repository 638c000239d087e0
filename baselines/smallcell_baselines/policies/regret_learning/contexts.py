"""Weights of format 3: a strategy for each context, which is a coarse reading of an observation."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple, Self

import joblib
import numpy as np

from smallcell_baselines.policies.agents.saved_agent import (
    OBSERVED_SPAN,
    OBSERVED_ZERO,
    ModelOptions,
    SavedAgent,
    other_depths,
)
from smallcell_baselines.policies.agents.weights_file import opened_weights
from smallcell_env.toolkit import Floats, Ints, Observations, Simulator, station_choices

FORMAT_VERSION = 3


class Contexts(NamedTuple):
    """Cuts each of some entries into ranges. A context is one range of each."""

    names: tuple[str, ...]
    edges: Floats  # (entries, most edges) as a station observes them, padded with infinity

    @classmethod
    def of(cls, edges: Mapping[str, Sequence[float]]) -> Self:
        """From each entry's edges, on its scale from 0 to 1."""
        padded = np.full((len(edges), max(map(len, edges.values()))), np.inf)
        for row, own in zip(padded, edges.values(), strict=True):
            row[: len(own)] = OBSERVED_ZERO + OBSERVED_SPAN * np.array(own)
        return cls(tuple(edges), padded)

    @property
    def shape(self) -> tuple[int, ...]:
        """The number of ranges of each entry."""
        return tuple((np.isfinite(self.edges).sum(axis=1) + 1).tolist())

    def number(self, inputs: Observations) -> Ints:
        """(rows,) the context of each of the (rows, entries) inputs."""
        ranges = (inputs[..., None] > self.edges).sum(axis=2)
        return np.asarray(np.ravel_multi_index(tuple(ranges.T), self.shape))


def draw(chances: Floats, luck: Floats) -> Ints:
    """(rows,) a column of the (rows, actions) chances, for (rows,) numbers from 0 to 1."""
    return np.asarray((chances.cumsum(axis=1)[:, :-1] <= luck[:, None]).sum(axis=1))


class ContextRegret(SavedAgent):
    """Each station draws its action from the strategy of its context. It learns no more."""

    view = "stations"

    def __init__(self, path: Path, **options: Any) -> None:
        self.options, self._name = ModelOptions(**options), str(path)
        with opened_weights(path) as saved:
            self._read_view(saved)
            self._contexts = Contexts(self._names, saved["edges"])
            self._choices, self._strategy = saved["choices"], saved["strategy"]
            self._n_choices = int(saved["n_choices"])
            shape = (np.prod(self._contexts.shape), len(self._choices))
            if len(self._contexts.shape) != len(self._names) or self._strategy.shape != shape:
                raise ValueError("it lacks a strategy for some context")
            if not ((self._strategy >= 0).all() and np.allclose(self._strategy.sum(axis=1), 1)):
                raise ValueError("its strategies are not probabilities")
            if not np.isin(self._choices, range(self._n_choices)).all():
                raise ValueError("its actions are not a station's choices")

    def fingerprint(self) -> str:
        tables = (self._contexts, self._choices, self._strategy)
        return str(joblib.hash((tables, self.slots_per_step, repr(self.options))))

    def act(self, observations: Observations, members: Ints) -> Ints:
        chances = self._strategy[self._contexts.number(self._entries.of(observations))]
        if self.options.deterministic:
            return np.asarray(self._choices[chances.argmax(axis=1)])
        return np.asarray(self._choices[draw(chances, self.rng.random(len(chances)))])

    def _check_choices(self, simulator: Simulator) -> None:
        if self._n_choices != len(station_choices(simulator.settings)):
            raise other_depths(simulator.settings)
