"""The observation under `observation="ideal"`: what stations sense, and their outlook."""

import numpy as np

from smallcell_env.core.compiled import jitable, kernel
from smallcell_env.core.record_arrays import (
    Records,
    Records2D,
    Records3D,
    as_records,
    empty_records,
)
from smallcell_env.core.records import (
    NOBODY,
    Constants,
    Floats,
    Ints,
    Station,
    StationOutcome,
    UserOutcome,
)
from smallcell_env.model.fast.audience import Block, BlockLink
from smallcell_env.observing.common_entries import (
    CLUSTER,
    FIRST_IN_STATE,
    FIRST_OF_CLOCK,
    MIDDLE_SIZE,
    N_PLACE,
    N_SHARED,
    PLACE,
    ClusterEntries,
    Observations,
    clear,
    locate,
    put,
    read_clock,
)
from smallcell_env.observing.outlook import N_PLANNING, OUTLOOK, SCRATCH, look_out
from smallcell_env.observing.sensing import (
    N_FEATURES,
    SENSED,
    new_on_air,
    recall_on_air,
    scaled,
    sense,
)


@kernel
def observe_ideally(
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
