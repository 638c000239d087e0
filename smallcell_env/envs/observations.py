"""The observation of a seat, and the state of a whole network."""

import math
from typing import TypeAlias

import numpy as np
from gymnasium import spaces
from numpy.typing import NDArray

from smallcell_env.compiled import jitable, kernel
from smallcell_env.envs.sensing import N_FEATURES, SENSED, STATION_FEATURES, scaled, sense
from smallcell_env.network.traffic import day_angle
from smallcell_env.records import NOBODY, Floats, Ints, Record, Records
from smallcell_env.settings import Settings
from smallcell_env.simulator import Simulator

Observations: TypeAlias = NDArray[np.float32]

CLOCK_FEATURES = ("day_sine", "day_cosine", "until_reclustering")
CLUSTER_FEATURES = ("size", "macro_load_estimate", *CLOCK_FEATURES)
PLACE_FEATURES = ("x", "y", "cluster")
# The cluster size that reads as 1/2. It does not depend on the network, so policies carry over.
MIDDLE_SIZE = 4.0


def observation_names(settings: Settings) -> tuple[str, ...]:
    members = range(settings.seat_size)
    return (
        *(f"member_{k}.{name}" for k in members for name in STATION_FEATURES),
        *CLUSTER_FEATURES,
    )


def state_names(settings: Settings) -> tuple[str, ...]:
    features = STATION_FEATURES[1:] + PLACE_FEATURES  # every station is present
    stations = range(settings.n_stations)
    return (*(f"station_{b}.{name}" for b in stations for name in features), *CLOCK_FEATURES)


def unit_box(size: int) -> spaces.Box:
    return spaces.Box(0.0, 1.0, (size,), np.float32)


def observation_size(seat_size: int) -> int:
    return seat_size * N_FEATURES + len(CLUSTER_FEATURES)


def state_size(n_stations: int) -> int:
    return n_stations * (N_FEATURES - 1 + len(PLACE_FEATURES)) + len(CLOCK_FEATURES)


def observe_seats(simulator: Simulator) -> Observations:
    """(B, seats, D) all zeros for an empty seat, and for the places that no member fills."""
    n_networks, n_seats, seat_size = simulator.members.shape
    observations = np.zeros((n_networks, n_seats, observation_size(seat_size)), np.float32)
    _observe(simulator, False, observations)
    return observations


def observe_state(simulator: Simulator) -> Observations:
    """(B, D)"""
    n_networks, n_stations = simulator.stations.shape
    state = np.empty((n_networks, 1, state_size(n_stations)), np.float32)
    _observe(simulator, True, state)
    return state.reshape(n_networks, -1)


def _observe(simulator: Simulator, central: bool, out: Observations) -> None:
    simulator.run(
        _observe_batch,
        simulator.constants,
        simulator.stations,
        simulator.users,
        simulator.links,
        simulator.last.stations,
        simulator.last.users,
        simulator.slot,
        central,
        out,
    )


@kernel
def _observe_batch(
    first: int,
    stop: int,
    constants: Records,
    stations: Records,
    users: Records,
    links: Records,
    last_stations: Records,
    last_users: Records,
    slot: Ints,
    central: bool,
    out: Observations,
) -> None:
    features = np.empty((stations.shape[1], N_FEATURES))
    sensed = features.reshape(-1).view(SENSED)
    for n in range(first, stop):
        features[:] = 0.0
        sense(
            constants[0], stations[n], users[n], links[n], last_stations[n], last_users[n], sensed
        )
        if central:
            _write_state(constants[0], stations[n], features, slot[n], out[n, 0])
        else:
            _write_seats(constants[0], stations[n], features, slot[n], out[n])


@jitable
def _clock(constants: Record, slot: int) -> tuple[float, float, float]:
    angle, period = day_angle(constants, slot), constants.recluster_every_slots
    return (1.0 + math.sin(angle)) / 2.0, (1.0 + math.cos(angle)) / 2.0, 1 - slot % period / period


@jitable
def _write_seats(
    constants: Record, stations: Records, features: Floats, slot: int, seats: Observations
) -> None:
    clock = _clock(constants, slot)
    for b in range(constants.first_controllable, len(stations)):
        station = stations[b]
        seat = seats[station.cluster - constants.first_controllable]
        for feature in range(N_FEATURES):
            seat[station.rank * N_FEATURES + feature] = features[b, feature]
        size = station.rank + 1.0  # right once the last member has written it
        macro = stations[station.head].nearest_macro
        seat[-5] = size / (size + MIDDLE_SIZE)
        seat[-4] = scaled(stations[macro].load_estimate) if macro != NOBODY else 0.0
        seat[-3], seat[-2], seat[-1] = clock


@jitable
def _write_state(
    constants: Record, stations: Records, features: Floats, slot: int, state: Observations
) -> None:
    place = 0
    for b in range(len(stations)):
        for feature in range(1, N_FEATURES):
            state[place + feature - 1] = features[b, feature]
        place += N_FEATURES + 2
        state[place - 3], state[place - 2] = stations[b].map_xy[0], stations[b].map_xy[1]
        state[place - 1] = stations[b].cluster / len(stations)
    state[-3], state[-2], state[-1] = _clock(constants, slot)
