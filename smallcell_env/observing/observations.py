"""The observation of a seat, and the state of a whole network."""

from typing import Any, TypeAlias

import numpy as np
from gymnasium import spaces

from smallcell_env.core.compiled import bind, jitable, kernel
from smallcell_env.core.record_arrays import (
    Records,
    Records2D,
    Records3D,
    as_records,
    empty_records,
)
from smallcell_env.core.records import (
    NOBODY,
    Bools,
    Constants,
    Floats,
    Ints,
    Station,
    StationOutcome,
    UserOutcome,
)
from smallcell_env.model.fast.audience import Block, BlockLink
from smallcell_env.observing.common_entries import (
    CLOCK_FEATURES,
    CLUSTER,
    CLUSTER_FEATURES,
    FIRST_IN_STATE,
    FIRST_OF_CLOCK,
    MIDDLE_SIZE,
    N_PLACE,
    N_SHARED,
    PLACE,
    PLACE_FEATURES,
    ClusterEntries,
    EntryNames,
    Observations,
    clear,
    locate,
    put,
    read_clock,
)
from smallcell_env.observing.counters import (
    COUNTER_FEATURES,
    N_COUNTERS,
    N_OWN,
    OWN_COUNTERS,
    observe_counters,
)
from smallcell_env.observing.outlook import (
    N_PLANNING,
    OUTLOOK,
    PLANNING_FEATURES,
    SCRATCH,
    look_out,
)
from smallcell_env.observing.sensing import (
    N_FEATURES,
    SENSED,
    STATION_FEATURES,
    new_on_air,
    recall_on_air,
    scaled,
    sense,
)
from smallcell_env.settings import Settings
from smallcell_env.simulator import Simulator

__all__ = [
    "CLUSTER_FEATURES",
    "N_SHARED",
    "Observations",
    "Step",
    "extra_names",
    "member_features",
    "observation_names",
    "observe_only_network",
    "observe_seats",
    "observe_state",
    "state_names",
    "state_space",
]

Step: TypeAlias = tuple[Floats, Bools | None]  # the orders, and who plays


def member_features(settings: Settings) -> tuple[str, ...]:
    """The names of each member's entries in an observation, in order."""
    if settings.observation == "counters":
        return COUNTER_FEATURES
    return STATION_FEATURES + PLANNING_FEATURES * settings.has_deep_sleep


def extra_names(simulator: Simulator) -> tuple[str, ...]:
    """The names of the entries from `extra_observations`, which follow `member_features`."""
    n_extras = 0 if simulator.extras is None else simulator.extras.shape[2]
    return tuple(f"extra_{i}" for i in range(n_extras))


def observation_names(simulator: Simulator) -> tuple[str, ...]:
    features = member_features(simulator.settings) + extra_names(simulator)
    members = range(simulator.settings.seat_size)
    of_members = (f"member_{k}.{name}" for k in members for name in features)
    return EntryNames((*of_members, *CLUSTER_FEATURES))


def state_names(simulator: Simulator) -> tuple[str, ...]:
    settings = simulator.settings
    own = OWN_COUNTERS if settings.observation == "counters" else member_features(settings)
    features = own[FIRST_IN_STATE:] + PLACE_FEATURES + extra_names(simulator)
    stations = range(settings.n_stations)
    return (*(f"station_{b}.{name}" for b in stations for name in features), *CLOCK_FEATURES)


def state_space(simulator: Simulator) -> spaces.Box:
    return spaces.Box(0.0, 1.0, (len(state_names(simulator)),), np.float32)


def observe_seats(simulator: Simulator, after: Step | None = None) -> Observations:
    """(B, seats, D) the observation of each cluster's seat, in each of a simulator's B networks.

    An empty seat has only zeros, and so has any place in a seat that no member fills.

    after: the arguments of a step to play first, which spares the threads a second waking
    """
    observations = _observe(simulator, False, after)
    if simulator.extras is None:
        return observations
    members = simulator.members
    extras = simulator.extras[np.arange(len(members))[:, None, None], members]
    return _with_extras(observations, extras * (members != NOBODY)[..., None], N_SHARED)


def observe_state(simulator: Simulator, after: Step | None = None) -> Observations:
    """(B, D), with `after` as above."""
    state = _observe(simulator, True, after)[:, 0]
    if simulator.extras is None:
        return state
    return _with_extras(state, simulator.extras, len(CLOCK_FEATURES))


def _with_extras(entries: Observations, extras: Floats, n_shared: int) -> Observations:
    """Put (..., stations, n) extras behind each station's entries. The shared ones stay last."""
    own = entries[..., :-n_shared].reshape(*extras.shape[:-1], -1)
    joined = np.concatenate([own, extras], axis=-1).reshape(*entries.shape[:-1], -1)
    return np.concatenate([joined, entries[..., -n_shared:]], axis=-1, dtype=np.float32)


def observe_only_network(simulator: Simulator, central: bool = False) -> Observations:
    """The (seats, D) observations, or the (D,) state, of a batch of one."""
    if known := simulator.calls.bound.get(("observe", central)):
        call, out = known
        call()
        return out.copy()  # type: ignore[no-any-return]
    if simulator.extras is None:
        room = _room(simulator, central)
        call = bind(_observer(simulator), 0, 1, *simulator.calls.observed, central, room)
        simulator.calls.bound["observe", central] = call, room[0, 0] if central else room[0]
    return (observe_state if central else observe_seats)(simulator)[0]  # type: ignore[no-any-return]


def _observe(simulator: Simulator, central: bool, after: Step | None) -> Observations:
    out = _room(simulator, central)
    call: tuple[Any, ...] = (_observer(simulator), *simulator.calls.observed, central, out)
    if after is None:
        simulator.run(*call)
    else:
        simulator.step(*after, then=call)
    return out


def _observer(simulator: Simulator) -> Any:
    """The kernel that takes `simulator.calls.observed`."""
    return _observe_batch if simulator.meters is None else observe_counters


def _room(simulator: Simulator, central: bool) -> Observations:
    n_networks, n_seats, seat_size = simulator.members.shape
    n_own = N_FEATURES + N_PLANNING * simulator.has_deep_sleep
    if simulator.meters is not None:
        n_own = N_OWN if central else N_COUNTERS
    if central:
        in_state = simulator.stations.shape[1] * (n_own - FIRST_IN_STATE + N_PLACE)
        return np.empty((n_networks, 1, in_state + len(CLOCK_FEATURES)), np.float32)
    return np.empty((n_networks, n_seats, seat_size * n_own + N_SHARED), np.float32)


@kernel
def _observe_batch(
    first: int,
    stop: int,
    constants: Records[Constants],
    stations: Records2D[Station],
    blocks: Records2D[Block],
    block_links: Records3D[BlockLink],
    last_stations: Records2D[StationOutcome],
    last_users: Records2D[UserOutcome],
    slot: Ints,
    plans: bool | None,
    central: bool,
    out: Observations,
) -> None:
    n_stations = stations.shape[1]
    # Each block of entries is written by name through a record view, and copied out as numbers.
    features, places = np.empty((n_stations, N_FEATURES)), np.empty((n_stations, N_PLACE))
    shared = np.empty(N_SHARED)
    sensed = as_records(features, SENSED)
    place, cluster = as_records(places, PLACE), as_records(shared, CLUSTER)[0]
    n_planning = 0 if plans is None else N_PLANNING
    planning, scratch = np.empty((n_stations, n_planning)), empty_records(n_stations, SCRATCH)
    outlooks = as_records(planning, OUTLOOK)
    on_air = new_on_air(n_stations)
    for n in range(first, stop):
        audience = blocks[n], block_links[n]
        recall_on_air(stations[n], on_air)
        if plans is not None:  # with None, Numba does not even compile this
            clear(planning.reshape(-1))
            look_out(constants[0], stations[n], *audience, on_air, scratch, outlooks)
        clear(features.reshape(-1))
        last = (last_stations[n], last_users[n])
        sense(constants[0], stations[n], *audience, on_air, *last, sensed)
        read_clock(constants[n], slot[n], cluster)
        if central:
            locate(stations[n], place)
            _write_state(features, planning, places, shared, out[n, 0])
        else:
            clear(out[n].reshape(-1))
            _write_seats(constants[0], stations[n], features, planning, cluster, shared, out[n])


@jitable
def _write_seats(
    constants: Constants,
    stations: Records[Station],
    features: Floats,
    planning: Floats,
    cluster: ClusterEntries,
    shared: Floats,
    seats: Observations,
) -> None:
    """Each member's features in its place, and then its cluster's, which `shared` holds."""
    n_planning = planning.shape[1]
    for b in range(constants.first_controllable, len(stations)):
        station = stations[b]
        size = station.rank + 1.0  # right once the last member has written it
        cluster["size"] = size / (size + MIDDLE_SIZE)
        macro = stations[station.head].nearest_macro
        has_macro = macro != NOBODY
        cluster.macro_load_estimate = scaled(stations[macro].load_estimate) if has_macro else 0.0
        seat = seats[station.cluster - constants.first_controllable]
        end = put(seat, station.rank * (N_FEATURES + n_planning), features[b], 0, N_FEATURES)
        put(seat, end, planning[b], 0, n_planning)
        put(seat, len(seat) - N_SHARED, shared, 0, N_SHARED)


@jitable
def _write_state(
    features: Floats, planning: Floats, places: Floats, shared: Floats, state: Observations
) -> None:
    """Each station's features and place, and then the clock."""
    end = 0
    for b in range(len(features)):
        end = put(state, end, features[b], FIRST_IN_STATE, N_FEATURES)
        end = put(state, end, planning[b], 0, planning.shape[1])
        end = put(state, end, places[b], 0, N_PLACE)
    put(state, end, shared, FIRST_OF_CLOCK, N_SHARED)
