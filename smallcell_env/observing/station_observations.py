"""A station's observation: its own entries, a summary of its cluster mates', and its cluster's."""

import numpy as np

from smallcell_env.core.compiled import kernel
from smallcell_env.core.records import NOBODY, Ints
from smallcell_env.observing.common_entries import EntryNames
from smallcell_env.observing.observations import Observations, observer_of
from smallcell_env.simulator import Simulator

# An entry x from 0 to 1 is given as 3x − 1. Most are small, and a neural network learns sooner from
# inputs that are spread around zero.
LOW, HIGH = -1.0, 2.0


def station_entry_names(simulator: Simulator) -> tuple[str, ...]:
    """The name of each entry of a station's observation, in order."""
    observer = observer_of(simulator)
    summaries = ("mates_mean", "mates_max") if simulator.settings.seat_size > 1 else ()
    of_mates = (f"{kind}.{name}" for kind in summaries for name in observer.own)
    return EntryNames((*observer.own, *of_mates, *observer.shared))


def by_station(seats: Observations, simulator: Simulator) -> Observations:
    """(B, stations, D) for the controllable stations, from (B, seats, ·) seats' observations."""
    n_networks, n_seats, seat_size = simulator.members.shape
    n_own = len(observer_of(simulator).own)
    n_entries = seats.shape[2] + n_own * ((3 if seat_size > 1 else 1) - seat_size)
    out = np.empty((n_networks, n_seats, n_entries), np.float32)
    _pool(seats, simulator.members, simulator.stations.shape[1] - n_seats, n_own, out)
    return out


@kernel
def _pool(
    seats: Observations, members: Ints, first_controllable: int, n_own: int, out: Observations
) -> None:
    n_networks, n_seats, seat_size = members.shape
    n_shared = seats.shape[2] - n_own * seat_size
    low, span = np.float32(LOW), np.float32(HIGH - LOW)
    total, greatest = np.empty(n_own, np.float32), np.empty(n_own, np.float32)
    for n in range(n_networks):
        for seat in range(n_seats):
            size, entries = 0, seats[n, seat]
            while size < seat_size and members[n, seat, size] != NOBODY:
                size += 1
            for rank in range(size):
                row, own = (
                    out[n, members[n, seat, rank] - first_controllable],
                    entries[rank * n_own :],
                )
                for f in range(n_own):
                    row[f], total[f], greatest[f] = low + span * own[f], 0.0, 0.0
                for f in range(-n_shared, 0):
                    row[f] = low + span * entries[f]
                if seat_size == 1:
                    continue
                for mate in range(size):
                    if mate != rank:
                        theirs = entries[mate * n_own :]
                        for f in range(n_own):
                            total[f] += theirs[f]
                            greatest[f] = max(greatest[f], theirs[f])
                means, maxima, n_mates = row[n_own:], row[2 * n_own :], np.float32(max(size - 1, 1))
                for f in range(n_own):
                    means[f] = low + span * (total[f] / n_mates)
                    maxima[f] = low + span * greatest[f]
