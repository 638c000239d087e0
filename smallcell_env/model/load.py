"""Rates and loads, which depend on each other through interference.

The fixed point is the hottest loop of a slot. So it first copies what it needs of the served users
into the plain rows of a `WorkSpace`, which the processor can take several entries at a time.
"""

import math
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from smallcell_env.compiled import jitable
from smallcell_env.model.logarithm import log1p
from smallcell_env.records import NOBODY, Floats, Record, Records

# Half of the 1e-5 promised, because the error bound is first-order.
LOAD_TOLERANCE = 5e-6
MAX_ROUNDS = 100_000
# The first guess for a station that carried nothing in the last slot.
FRESH_LOAD = 0.03
# Keeps a load finite when the signal underflows.
MIN_RATE_BPS = 1e-30

# The rows of WorkSpace.users and of WorkSpace.stations.
LOAD, ELASTICITY, SIGNAL, DEMAND, BACKGROUND, FAR_MACRO, FAR_SMALL, INTERFERENCE, RATE = range(9)
ACTIVITY, EMISSION = 2, 3


class WorkSpace(NamedTuple):
    users: Floats  # (9, U)
    stations: Floats  # (4, S)
    # Narrow types halve the memory that each round reads.
    foreign_gain: NDArray[np.float32]  # (L, U), zero for the server's own cluster
    station_number: NDArray[np.uint16]  # (L + 1, U): of each link, and last of the server

    @classmethod
    def sized(cls, n_stations: int, n_users: int, n_links: int) -> Self:
        return cls(
            np.zeros((9, n_users)),
            np.zeros((4, n_stations)),
            np.zeros((n_links, n_users), np.float32),
            np.zeros((n_links + 1, n_users), np.uint16),
        )


@jitable
def rate_bps(bandwidth_hz: float, signal_w: float, interference_and_noise_w: float) -> float:
    """(4): R = ω log2(1 + SINR)."""
    rate = bandwidth_hz / math.log(2.0) * log1p(signal_w / interference_and_noise_w)
    return rate + MIN_RATE_BPS


@jitable
def load_density(demand_bps: float, user_rate_bps: float) -> float:
    """(1): the share of its server's time that a user takes."""
    return demand_bps / user_rate_bps


@jitable
def emission_w(full_interference: bool, tx_power_w: float, load: float) -> float:
    """P^Work·I in (4): the mean power with which a station interferes."""
    return tx_power_w if full_interference or load > 1.0 else load * tx_power_w


@jitable
def dropped_share(cluster_load: float) -> float:
    """Members take turns in one frame, and the traffic that does not fit it is dropped."""
    return 1.0 - 1.0 / cluster_load if cluster_load > 1.0 else 0.0


@jitable
def solve_loads(
    constants: Record,
    stations: Records,
    users: Records,
    links: Records,
    station_outcomes: Records,
    user_outcomes: Records,
    work: WorkSpace,
) -> None:
    """Iterate (1), (2) and (4) to their one fixed point."""
    n_served = _gather(stations, users, links, station_outcomes, user_outcomes, work)
    for _ in range(MAX_ROUNDS):
        _sum_interference(constants, station_outcomes, work, n_served)
        _sum_loads(constants.bandwidth_hz, work, n_served)
        if _update_activities(work.stations) or constants.full_interference:
            break

    for b in range(len(stations)):
        station_outcomes[b].load = work.stations[LOAD, b]
    i = 0
    for u in range(len(users)):
        if user_outcomes[u].server != NOBODY:
            user_outcomes[u].rate_bps = work.users[RATE, i]
            user_outcomes[u].load = work.users[LOAD, i]
            i += 1


@jitable
def _gather(
    stations: Records,
    users: Records,
    links: Records,
    station_outcomes: Records,
    user_outcomes: Records,
    work: WorkSpace,
) -> int:
    """Copy in the served users, and start from the last slot's loads. Returns their number."""
    for b in range(len(stations)):
        work.stations[ACTIVITY, b] = 0.0
    i, n_links = 0, links.shape[1]
    for u in range(len(users)):
        user, server = users[u], user_outcomes[u].server
        if server == NOBODY:
            continue
        if user.demand_bps > 0.0:
            work.stations[ACTIVITY, server] = min(stations[server].last_load or FRESH_LOAD, 1.0)
        work.station_number[n_links, i] = server
        work.users[SIGNAL, i], work.users[DEMAND, i] = user_outcomes[u].signal_w, user.demand_bps
        work.users[BACKGROUND, i] = user.background_w
        work.users[FAR_MACRO, i], work.users[FAR_SMALL, i] = (
            user.far_macro_gain,
            user.far_small_gain,
        )
        cluster = station_outcomes[server].cluster
        for k in range(n_links):
            link = links[u, k]
            work.station_number[k, i] = link.station
            work.foreign_gain[k, i] = link.gain * (
                station_outcomes[link.station].cluster != cluster
            )
        i += 1
    return i


@jitable
def _sum_interference(
    constants: Record, station_outcomes: Records, work: WorkSpace, n_served: int
) -> None:
    """The sum in (4), over the links. The far field emits at the mean power of its tier."""
    emission, interference = work.stations[EMISSION], work.users[INTERFERENCE]
    n_stations, n_macros = len(emission), constants.macro_count
    macro_w = small_w = 0.0
    for b in range(n_stations):
        tx_power_w, activity = station_outcomes[b].tx_power_w, work.stations[ACTIVITY, b]
        emission[b] = emission_w(constants.full_interference, tx_power_w, activity)
        if b < n_macros:
            macro_w += emission[b] * (1.0 / n_macros)
        else:
            small_w += emission[b] * (1.0 / (n_stations - n_macros))
    for i in range(n_served):
        interference[i] = work.users[FAR_MACRO, i] * macro_w + work.users[FAR_SMALL, i] * small_w

    gain, station, n_links = work.foreign_gain, work.station_number, len(work.foreign_gain)
    if n_links == n_stations:  # link k leads to station k for every user
        for k in range(n_links):
            emission_k = emission[k]
            if emission_k > 0.0:
                for i in range(n_served):
                    interference[i] += emission_k * gain[k, i]
        return
    for k in range(0, n_links - 3, 4):  # four links a pass, to read and write the sums less often
        for i in range(n_served):
            interference[i] += (
                emission[station[k, i]] * gain[k, i]
                + emission[station[k + 1, i]] * gain[k + 1, i]
                + emission[station[k + 2, i]] * gain[k + 2, i]
                + emission[station[k + 3, i]] * gain[k + 3, i]
            )
    for k in range(n_links - n_links % 4, n_links):
        for i in range(n_served):
            interference[i] += emission[station[k, i]] * gain[k, i]


@jitable
def _sum_loads(bandwidth_hz: float, work: WorkSpace, n_served: int) -> None:
    """(2): each station's load, and with it how strongly that follows the interference."""
    rows, totals = work.users, work.stations
    signal, interference, background = rows[SIGNAL], rows[INTERFERENCE], rows[BACKGROUND]
    demand, rate, load, elasticity = rows[DEMAND], rows[RATE], rows[LOAD], rows[ELASTICITY]
    for i in range(n_served):
        rate[i] = rate_bps(bandwidth_hz, signal[i], interference[i] + background[i])
    for i in range(n_served):
        load[i] = load_density(demand[i], rate[i])
    for i in range(n_served):
        # d ln(load) / d ln(interference), which is below 1: hence the convergence.
        floor_w, nats = interference[i] + background[i], rate[i] * (math.log(2.0) / bandwidth_hz)
        elasticity[i] = signal[i] * interference[i] / ((signal[i] + floor_w) * floor_w * nats)

    for b in range(totals.shape[1]):
        totals[LOAD, b] = totals[ELASTICITY, b] = 0.0
    server = work.station_number[len(work.foreign_gain)]
    for i in range(n_served):
        totals[LOAD, server[i]] += load[i]
        totals[ELASTICITY, server[i]] += load[i] * elasticity[i]


@jitable
def _update_activities(totals: Floats) -> bool:
    """Take the new loads as activities, and tell whether they are within the tolerance.

    A map that contracts by c, and last moved by a step, is within step / (1 − c) of its fixed
    point. A saturated station passes no change on, so it does not count towards c.
    """
    step = contraction = 0.0
    for b in range(totals.shape[1]):
        load = totals[LOAD, b]
        activity = load if load < 1.0 else 1.0
        if activity > 0.0:
            change = abs(activity - totals[ACTIVITY, b]) / activity
            elasticity = totals[ELASTICITY, b] / load * (load < 1.0)
            step = change if change > step else step
            contraction = elasticity if elasticity > contraction else contraction
        totals[ACTIVITY, b] = activity
    return step <= LOAD_TOLERANCE * max(1.0 - contraction, 1e-6)
