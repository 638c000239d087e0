"""Channel gains between stations and users."""

import math

from smallcell_env.core import lanes
from smallcell_env.core.compiled import inlined, jitable
from smallcell_env.core.lanes import WIDTH, Lanes
from smallcell_env.core.logarithm import exp, log
from smallcell_env.core.random_stream import keyed_normal
from smallcell_env.core.records import Ints, Record, Records


@inlined
def gain_at(
    east_m: Lanes, north_m: Lanes, min_distance_m: Lanes, gain_at_1km: Lanes, exponent: Lanes
) -> Lanes:
    """The path loss of Table I, as a gain."""
    squared_m2 = lanes.greatest(
        east_m * east_m + north_m * north_m, min_distance_m * min_distance_m
    )
    return gain_at_1km * exp(log(squared_m2 * 1e-6) * exponent * -0.5)


@inlined
def path_gain(station: Record, x_m: Lanes, y_m: Lanes) -> Lanes:
    figures = station.min_user_distance_m, station.gain_at_1km, station.path_loss_exponent
    return gain_at(station.x_m - x_m, station.y_m - y_m, *figures)


@jitable
def shadowed(constants: Record, gain: float, number: int, user: Record) -> float:
    """A path gain times the shadowing of the link to station `number`, which lasts for the stay."""
    if constants.shadowing_db > 0.0:
        shadowing_db = constants.shadowing_db * keyed_normal(user.shadowing_key, number)
        gain *= math.pow(10.0, shadowing_db / 10.0)
    return gain


@jitable
def link_gain(constants: Record, station: Record, number: int, user: Record) -> float:
    """h"""
    return shadowed(constants, path_gain(station, user.x_m, user.y_m), number, user)


@jitable
def measure_links(
    constants: Record,
    stations: Records,
    outside_macros: Records,
    users: Records,
    links: Records,
    room: Ints,
) -> None:
    """Set each present user's gains, home and background, for where it now stands.

    room: (U,) for the numbers of those who have moved
    """
    n_moved = 0
    for u in range(len(users)):
        room[n_moved] = u
        n_moved += users[u].present and not users[u].is_measured
    for first in range(0, n_moved, WIDTH):
        moved = room[first : min(first + WIDTH, n_moved)]
        numbers = _in_lanes(moved)
        x_m, y_m = lanes.take(users["x_m"], numbers), lanes.take(users["y_m"], numbers)
        for k in range(links.shape[1]):
            if links.shape[1] == len(stations):
                linked, gains = lanes.full(k), path_gain(stations[k], x_m, y_m)
            else:
                linked = lanes.take(links[:, k]["station"], numbers)
                gains = _path_gains(stations, linked, x_m, y_m)
            if constants.shadowing_db > 0.0:
                gains = gains * _shadowing(constants, linked, users, moved)
            lanes.put(links[:, k]["gain"], numbers, gains)
        settle(constants, stations, outside_macros, users, links, moved)


@jitable
def settle(
    constants: Record,
    stations: Records,
    outside_macros: Records,
    users: Records,
    links: Records,
    moved: Ints,
) -> None:
    """Set the homes and the backgrounds of up to WIDTH users, whose links have their gains."""
    numbers, loudest_w = _in_lanes(moved), lanes.full(-1.0)
    home = home_gain = loudest_w
    for k in range(links.shape[1]):
        gain = lanes.take(links[:, k]["gain"], numbers)
        if links.shape[1] == len(stations):
            linked, pilot_w = lanes.full(k), stations[k].bias * stations[k].max_power_w * gain
        else:
            linked = lanes.take(links[:, k]["station"], numbers)
            bias = lanes.take(stations["bias"], linked)
            pilot_w = bias * lanes.take(stations["max_power_w"], linked) * gain
        home = lanes.where(pilot_w > loudest_w, linked, home)
        home_gain = lanes.where(pilot_w > loudest_w, gain, home_gain)
        loudest_w = lanes.greatest(pilot_w, loudest_w)

    pilot_share, background_w = constants.pilot_share, lanes.full(constants.noise_w)
    outside_share = pilot_share + (1.0 - pilot_share) * constants.outside_macro_load
    x_m, y_m = lanes.take(users["x_m"], numbers), lanes.take(users["y_m"], numbers)
    for m in range(len(outside_macros)):
        gain = path_gain(outside_macros[m], x_m, y_m)
        if constants.shadowing_db > 0.0:
            gain = gain * _shadowing(constants, lanes.full(len(stations) + m), users, moved)
        background_w = background_w + outside_share * outside_macros[m].max_power_w * gain
    for lane in range(len(moved)):
        user = users[moved[lane]]
        user.home, user.home_gain = home[lane], home_gain[lane]
        user.background_w, user.is_measured = background_w[lane], True


@jitable
def _shadowing(constants: Record, linked: Lanes, users: Records, moved: Ints) -> Lanes:
    factors = lanes.full(1.0)
    for lane in range(len(moved)):
        factor = shadowed(constants, 1.0, int(linked[lane]), users[moved[lane]])
        factors = lanes.where(lanes.counting(0) < lane, factors, factor)
    return factors


@inlined
def _in_lanes(numbers: Ints) -> Lanes:
    """The last number fills the lanes that are left."""
    return lanes.take(numbers, lanes.least(lanes.counting(0), len(numbers) - 1))


@inlined
def _path_gains(stations: Records, numbers: Lanes, x_m: Lanes, y_m: Lanes) -> Lanes:
    """`path_gain`, from another station in each lane."""
    return gain_at(
        lanes.take(stations["x_m"], numbers) - x_m,
        lanes.take(stations["y_m"], numbers) - y_m,
        lanes.take(stations["min_user_distance_m"], numbers),
        lanes.take(stations["gain_at_1km"], numbers),
        lanes.take(stations["path_loss_exponent"], numbers),
    )
