"""Weights of format 1: an agent of the clusters' view, which decides station by station."""

from collections.abc import Sequence
from pathlib import Path
from typing import Annotated, Any

import joblib
import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray
from pydantic import Field

from smallcell_baselines.policies.agents.actor import Actor
from smallcell_baselines.policies.agents.saved_agent import (
    OBSERVED_SPAN,
    OBSERVED_ZERO,
    ModelOptions,
    SavedAgent,
    other_depths,
    weights_file,
)
from smallcell_baselines.policies.agents.weights_file import opened_weights
from smallcell_baselines.policies.base import DEEP, LIGHT, require_seats
from smallcell_env import Settings
from smallcell_env.toolkit import (
    NOBODY,
    ClusterEnv,
    Floats,
    Ints,
    Observations,
    Simulator,
    member_features,
    station_choices,
)

FORMAT_VERSION, N_LAYERS = 1, 3
# A file names only a station's own entries. These of its cluster always follow.
SHARED_INPUTS = ("size", "macro_load_estimate", "day_sine", "day_cosine", "until_reclustering")
NO_GUARD = 2.0


class StationOptions(ModelOptions):
    """Agents of the learner `stations`, such as the shipped `ppo`, have one more option."""

    stay_on_above: Annotated[float, Field(ge=0, le=NO_GUARD)] = NO_GUARD
    """A station does not go to sleep if its users would then load other stations beyond this. It
    never observes more than 2, so 2 turns this guard off."""


class Choices:
    """What a station chooses from, and by which of the network's outputs.

    One that is ready chooses light sleep, a power level or, if there is any, deep sleep. One in
    deep sleep chooses by two further outputs, to start up or to stay. A start-up is seen through.

    A station that is on acts on a wish to sleep only with `sleep_chance`. Otherwise neighbours,
    each of whom can be spared, would all leave in the same slot. Without deep sleep the members of
    a cluster share that draw, so that they can leave as one.
    """

    def __init__(
        self,
        settings: Settings,
        features: Sequence[str],
        sleep_chance: float,
        stay_on_above: float = NO_GUARD,
    ) -> None:
        self._first, ready = settings.first_controllable, station_choices(settings)
        self._sleeps_together, self._starts_up = not ready.deepest, settings.start_up_slots > 0
        self.n_ready, self.levels = len(ready), ready.levels
        self.pairs = np.array([*ready.pairs, *[(0, LIGHT), (0, DEEP)] * self._starts_up])
        self._sleep_chance = sleep_chance
        self._columns = [
            features.index(n) for n in ("awake", "start_up_left", "deep") if n in features
        ]
        self._stay_on_above = stay_on_above
        self._fallbacks = [features.index(n) for n in ("fallback_load", "fallback_load_estimate")]
        output = np.arange(len(self.pairs))
        allowed = [output < self.n_ready, output == self.n_ready, output >= self.n_ready]
        self._masks = np.where(allowed, 0.0, -np.inf).astype(np.float32)

    def choose(
        self, inputs: Observations, logits: Observations, members: Ints, rng: Generator | None
    ) -> Ints:
        """(n,) indices into `pairs`, drawn from the softmax or, without `rng`, the likeliest.

        members: (B, C, K) those of each seat in each network
        """
        is_awake, *of_deep_sleep = (inputs[:, self._columns] > OBSERVED_ZERO).T
        if self._starts_up:
            must_start_up, is_deep = of_deep_sleep
            logits = logits + self._masks[must_start_up * (1 + is_deep)]
        drawn: NDArray[Any]
        if rng is None:
            drawn, is_held = logits, np.zeros(len(logits), bool)
        else:
            drawn = logits + rng.gumbel(size=logits.shape)
            is_held = self._draw_luck(members, rng) >= self._sleep_chance
        if self._stay_on_above < NO_GUARD:
            roots = (
                inputs[:, self._fallbacks] - OBSERVED_ZERO
            ) / OBSERVED_SPAN  # as loads are observed
            is_held |= (roots**2).sum(axis=1) > self._stay_on_above
        held = self.levels.start + drawn[:, self.levels].argmax(axis=1)
        return np.asarray(np.where(is_awake & is_held, held, drawn.argmax(axis=1)))

    def _draw_luck(self, members: Ints, rng: Generator) -> Floats:
        luck: Floats = rng.random(members.shape[0] * members.shape[1])
        if self._sleeps_together:
            network, seat, rank = np.nonzero(members != NOBODY)
            first_row = network * members.shape[1]
            luck[first_row + members[network, seat, rank] - self._first] = luck[first_row + seat]
        return luck


def input_names(features: Sequence[str]) -> tuple[str, ...]:
    """A station's own entries, the mean and the greatest of its mates', and its cluster's."""
    kinds = ("", "mates_mean.", "mates_max.")
    return (*(kind + name for kind in kinds for name in features), *SHARED_INPUTS)


def weights_bytes(
    layers: list[tuple[Observations, Observations]], settings: Settings, sleep_chance: float
) -> bytes:
    """The content of a weights file, for layers that were trained under these settings."""
    return weights_file(
        layers,
        format_version=FORMAT_VERSION,
        features=member_features(settings),
        power_levels=settings.power_levels,
        sleep_chance=sleep_chance,
    )


class StationNetwork(SavedAgent):
    slots_per_step = 1

    def __init__(self, path: Path, **options: Any) -> None:
        self.options, self._name = StationOptions(**options), str(path)
        with opened_weights(path) as saved:
            if (version := int(saved["format_version"])) != FORMAT_VERSION:
                raise ValueError(f"format_version {version} needs a newer smallcell-env")
            self._power_levels = tuple(saved["power_levels"].tolist())
            self._features = tuple(saved["features"].tolist())
            self._names, self._sleep_chance = (
                input_names(self._features),
                float(saved["sleep_chance"]),
            )
            self._read_actor(saved, N_LAYERS, "ReLU")
            (n_outputs,) = self._actor.n_choices
            if n_outputs - len(self._power_levels) not in ((2, 4) if self._knows_deep else (1,)):
                raise ValueError(f"its {n_outputs} outputs are not a station's choices")
            if not 0 < self._sleep_chance <= 1:
                raise ValueError("it holds numbers that are out of range")

    def __setstate__(self, state: dict[str, Any]) -> None:
        if layers := state.pop("_layers", None):  # as releases up to 0.3.0 kept them
            state |= {"_actor": Actor.of(layers, "ReLU"), "_names": input_names(state["_features"])}
        vars(self).update(state)

    def fingerprint(self) -> str:
        return str(joblib.hash((self._actor.layers, self._sleep_chance, repr(self.options))))

    def reset(self, env: ClusterEnv, rng: np.random.Generator) -> None:
        super().reset(env, rng)
        guard = self.options.stay_on_above
        self._choices = Choices(env.settings, self._features, self._sleep_chance, guard)

    def layers_for(self, simulator: Simulator) -> list[tuple[Observations, Observations]]:
        """Each layer's weights and biases, for a learner that reads all the entries there."""
        self._entries_in(simulator)
        (weights, biases), *others = self._actor.layers
        rows = dict(zip(self._names, weights, strict=True))
        names = input_names(member_features(simulator.settings))
        return [(np.array([rows.get(name, 0 * biases) for name in names]), biases), *others]

    def act(self, observations: Observations, members: Ints) -> Ints:
        require_seats(observations, members, self.env)
        simulator, choices = self.env.simulator, self._choices
        inputs = self._entries.of_seats(observations, simulator)
        logits = self._actor.scores(inputs, simulator.n_networks)[:, : len(choices.pairs)]
        seated = members.reshape(simulator.members.shape)
        rng = None if self.options.deterministic else self.rng
        chosen = choices.choose(inputs, logits, seated, rng)
        first_rows = np.arange(len(seated)) * seated.shape[1] - self.env.settings.first_controllable
        # A place without a member takes any station's pair, which has no effect.
        rows = (seated + first_rows[:, None, None]).reshape(members.shape)
        pairs: Ints = choices.pairs[chosen].take(rows, axis=0, mode="clip")
        return pairs

    @property
    def _knows_deep(self) -> bool:
        return "deep" in self._features

    def _check_choices(self, simulator: Simulator) -> None:
        settings = simulator.settings
        if settings.observation != "ideal":
            raise ValueError("it was trained with observation='ideal': train it here")
        if settings.has_deep_sleep != self._knows_deep:
            raise other_depths(settings)
        if settings.start_up_slots and self._actor.n_choices == (len(station_choices(settings)),):
            raise ValueError("it was trained with wake_slots=0")
