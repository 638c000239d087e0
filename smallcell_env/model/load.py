"""Rates and loads, which depend on each other through interference."""

import math

from smallcell_env.compiled import jitable
from smallcell_env.records import NOBODY, Floats, Record, Records

# Half of the 1e-5 promised, because the error bound is first-order.
LOAD_TOLERANCE = 5e-6
MAX_ROUNDS = 100_000
# The first guess for a station that carried nothing in the last slot.
FRESH_LOAD = 0.03
# Keeps a load finite when the signal underflows.
MIN_RATE_BPS = 1e-30


@jitable
def rate_bps(bandwidth_hz: float, signal_w: float, interference_and_noise_w: float) -> float:
    """(4): R = ω log2(1 + SINR)."""
    nats = math.log1p(signal_w / interference_and_noise_w)
    return max(bandwidth_hz / math.log(2.0) * nats, MIN_RATE_BPS)


@jitable
def load_density(demand_bps: float, user_rate_bps: float) -> float:
    """(1): the share of its server's time that a user takes."""
    return demand_bps / user_rate_bps


@jitable
def emission_w(constants: Record, tx_power_w: float, load: float) -> float:
    """P^Work·I in (4): the mean power with which a station interferes."""
    return tx_power_w if constants.full_interference else min(load, 1.0) * tx_power_w


@jitable
def dropped_share(cluster_load: float) -> float:
    """Members take turns in one frame, and the traffic that does not fit it is dropped."""
    return 1.0 - 1.0 / max(1.0, cluster_load)


@jitable
def mean_emissions_w(stations: Records, station_outcomes: Records) -> tuple[float, float]:
    """The mean emission of a macro and of a small cell, with which the far field is heard."""
    macro_w, small_w, n_macros = 0.0, 0.0, 0
    for b in range(len(stations)):
        if stations[b].is_macro:
            macro_w += station_outcomes[b].emission_w
            n_macros += 1
        else:
            small_w += station_outcomes[b].emission_w
    return macro_w / max(n_macros, 1), small_w / max(len(stations) - n_macros, 1)


@jitable
def solve_loads(
    constants: Record,
    stations: Records,
    users: Records,
    links: Records,
    station_outcomes: Records,
    user_outcomes: Records,
    foreign_gain: Floats,
) -> None:
    """Iterate (1), (2) and (4) to their one fixed point. `foreign_gain` is (U, L) work space."""
    for b in range(len(stations)):
        station_outcomes[b].activity = 0.0
    for u in range(len(users)):
        server = user_outcomes[u].server
        if server == NOBODY:
            continue
        last_load = stations[server].last_load
        station_outcomes[server].activity = min(last_load, 1.0) if last_load > 0.0 else FRESH_LOAD
        cluster = station_outcomes[server].cluster
        for k in range(links.shape[1]):
            is_foreign = station_outcomes[links[u, k].station].cluster != cluster
            foreign_gain[u, k] = links[u, k].gain * is_foreign

    for _ in range(MAX_ROUNDS):
        _sum_loads(constants, stations, users, links, station_outcomes, user_outcomes, foreign_gain)
        if constants.full_interference or _update_activities(station_outcomes):
            return


@jitable
def _sum_loads(
    constants: Record,
    stations: Records,
    users: Records,
    links: Records,
    station_outcomes: Records,
    user_outcomes: Records,
    foreign_gain: Floats,
) -> None:
    """(2): each station's load, at the current activities of the others."""
    for b in range(len(stations)):
        station = station_outcomes[b]
        station.emission_w = emission_w(constants, station.tx_power_w, station.activity)
        station.load = station.elasticity = 0.0
    macro_w, small_w = mean_emissions_w(stations, station_outcomes)

    for u in range(len(users)):
        user, outcome = users[u], user_outcomes[u]
        if outcome.server == NOBODY:
            continue
        interference_w = user.far_macro_gain * macro_w + user.far_small_gain * small_w
        for k in range(links.shape[1]):
            interference_w += station_outcomes[links[u, k].station].emission_w * foreign_gain[u, k]
        floor_w = interference_w + user.background_w
        outcome.rate_bps = rate_bps(constants.bandwidth_hz, outcome.signal_w, floor_w)
        outcome.load = load_density(user.demand_bps, outcome.rate_bps)

        # d ln(load) / d ln(interference), which is below 1: hence the convergence.
        nats = outcome.rate_bps * (math.log(2.0) / constants.bandwidth_hz)
        elasticity = (outcome.signal_w * interference_w) / (
            (outcome.signal_w + floor_w) * floor_w * nats
        )
        server = station_outcomes[outcome.server]
        server.load += outcome.load
        server.elasticity += outcome.load * elasticity


@jitable
def _update_activities(station_outcomes: Records) -> bool:
    """Take the new loads as activities, and tell whether they are within the tolerance.

    A map that contracts by c, and last moved by a step, is within step / (1 − c) of its fixed
    point. A saturated station passes no change on, so it does not count towards c.
    """
    step, contraction = 0.0, 0.0
    for b in range(len(station_outcomes)):
        station = station_outcomes[b]
        activity = min(station.load, 1.0)
        if activity != station.activity:
            step = max(step, abs(activity - station.activity) / max(activity, station.activity))
        if 0.0 < station.load < 1.0:
            contraction = max(contraction, station.elasticity / station.load)
        station.activity = activity
    return step <= LOAD_TOLERANCE * max(1.0 - contraction, 1e-6)
