"""The observation of a seat, and the state of a whole network."""

from collections.abc import Callable
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from gymnasium import spaces

from smallcell_env.core.compiled import bind
from smallcell_env.core.records import NOBODY, Bools, Floats
from smallcell_env.observing.common_entries import (
    CLOCK_FEATURES,
    CLUSTER_FEATURES,
    FIRST_IN_STATE,
    PLACE_FEATURES,
    EntryNames,
    Observations,
)
from smallcell_env.observing.counters import COUNTER_FEATURES, OWN_COUNTERS, observe_counters
from smallcell_env.observing.ideal import observe_ideally
from smallcell_env.observing.outlook import PLANNING_FEATURES
from smallcell_env.observing.sensing import STATION_FEATURES
from smallcell_env.settings import Settings
from smallcell_env.simulator import Simulator

__all__ = ["CLUSTER_FEATURES", "Observations"]  # beside what is defined here

Step: TypeAlias = tuple[Floats, Bools | None]  # the orders, and who plays


class Kind(NamedTuple):
    """A value of the setting `observation`."""

    of_member: tuple[str, ...]  # a station's entries in its seat
    own: tuple[str, ...]  # those that the state has too, but for the first
    kernel: Callable[..., None]  # of (first, stop, *arguments, central, out)
    arguments: Callable[[Simulator], tuple[Any, ...]]


def _sensed(own: Simulator) -> tuple[Any, ...]:
    network = (own.constants, own.stations, own.blocks, own.block_links)
    return *network, own.last.stations, own.last.users, own.slot, own.has_deep_sleep or None


def _counted(own: Simulator) -> tuple[Any, ...]:
    return own.constants, own.stations, own.meters, own.relations, own.slot


def kind_of(settings: Settings) -> Kind:
    if settings.observation == "counters":
        return Kind(COUNTER_FEATURES, OWN_COUNTERS, observe_counters, _counted)
    features = STATION_FEATURES + (PLANNING_FEATURES if settings.has_deep_sleep else ())
    return Kind(features, features, observe_ideally, _sensed)


def member_features(settings: Settings) -> tuple[str, ...]:
    """The names of each member's entries in an observation, in order."""
    return kind_of(settings).of_member


class Observer:
    """Writes a simulator's observations or, if `central`, its states.

    A row has the entries `own` for each of its stations, and then `shared`. A simulator from a
    pickle keeps the entries that it had, so that it still fits its spaces and its agents.
    """

    def __init__(self, simulator: Simulator, central: bool) -> None:
        kind, extras = kind_of(simulator.settings), simulator.extras
        if simulator.entries is None:
            simulator.entries = frozenset(kind.of_member + CLUSTER_FEATURES + PLACE_FEATURES)
        n_networks, n_rows, n_places = simulator.members.shape
        own, shared = kind.of_member, CLUSTER_FEATURES
        if central:
            own, shared = kind.own[FIRST_IN_STATE:] + PLACE_FEATURES, CLOCK_FEATURES
            n_rows, n_places = 1, simulator.stations.shape[1]
        known, n_extras = simulator.entries, 0 if extras is None else extras.shape[2]
        self.own = (*(n for n in own if n in known), *(f"extra_{i}" for i in range(n_extras)))
        self.shared = tuple(name for name in shared if name in known)
        is_known = [name in known for name in own] * n_places + [name in known for name in shared]
        self._kept = None if all(is_known) else np.flatnonzero(is_known)
        self._central, self._shape = central, (n_networks, n_rows, len(is_known))
        self._call: tuple[Any, ...] = (kind.kernel, *kind.arguments(simulator), central)
        # For a batch of one whose kernel writes all there is: the bound call, and its output.
        self.bound: tuple[Callable[[], None], Observations] | None = None

    def __call__(self, simulator: Simulator, after: Step | None) -> Observations:
        out: Observations = np.empty(self._shape, np.float32)
        if after is None:
            simulator.run(*self._call, out)
        else:
            simulator.step(*after, then=(*self._call, out))
        if self._kept is not None:
            out = out.take(self._kept, axis=2)
        if simulator.extras is None:
            return out
        extras, members, n_shared = simulator.extras[:, None], simulator.members, len(self.shared)
        if not self._central:
            extras = simulator.extras[np.arange(len(members))[:, None, None], members]
            extras *= (members != NOBODY)[..., None]
        own = out[..., :-n_shared].reshape(*extras.shape[:-1], -1)
        joined = np.concatenate([own, extras], axis=-1).reshape(*out.shape[:-1], -1)
        return np.concatenate([joined, out[..., -n_shared:]], axis=-1, dtype=np.float32)

    def bind(self, simulator: Simulator) -> None:
        if simulator.extras is None and self._kept is None:
            (kernel, *arguments), room = self._call, np.empty(self._shape, np.float32)
            call = bind(kernel, 0, 1, *arguments, room)
            self.bound = call, room[0, 0] if self._central else room[0]


def observer_of(simulator: Simulator, central: bool = False) -> Observer:
    observers: dict[bool, Observer] = simulator.observers
    if central not in observers:
        observers[central] = Observer(simulator, central)
    return observers[central]


def observation_names(simulator: Simulator) -> tuple[str, ...]:
    observer, members = observer_of(simulator), range(simulator.settings.seat_size)
    of_members = (f"member_{k}.{name}" for k in members for name in observer.own)
    return EntryNames((*of_members, *observer.shared))


def state_names(simulator: Simulator) -> tuple[str, ...]:
    observer, stations = observer_of(simulator, central=True), range(simulator.settings.n_stations)
    return (*(f"station_{b}.{name}" for b in stations for name in observer.own), *observer.shared)


def state_space(simulator: Simulator) -> spaces.Box:
    return spaces.Box(0.0, 1.0, (len(state_names(simulator)),), np.float32)


def observe_seats(simulator: Simulator, after: Step | None = None) -> Observations:
    """(B, seats, D) the observation of each cluster's seat, in each of a simulator's B networks.

    An empty seat has only zeros, and so has any place in a seat that no member fills.

    after: the arguments of a step to play first, which spares the threads a second waking
    """
    return observer_of(simulator)(simulator, after)


def observe_state(simulator: Simulator, after: Step | None = None) -> Observations:
    """(B, D), with `after` as above."""
    return observer_of(simulator, central=True)(simulator, after)[:, 0]


def observe_only_network(simulator: Simulator, central: bool = False) -> Observations:
    """The (seats, D) observations, or the (D,) state, of a batch of one."""
    observer: Observer = simulator.observers.get(central) or observer_of(simulator, central)
    if observer.bound is not None:
        call, out = observer.bound
        call()
        return out.copy()
    observer.bind(simulator)
    return (observe_state if central else observe_seats)(simulator)[0]  # type: ignore[no-any-return]
