"""A step that holds its orders for several slots, and gives their means."""

from typing import Any, NamedTuple

import numpy as np

from smallcell_env.core.compiled import jitable, kernel
from smallcell_env.core.record_arrays import Records, Records2D
from smallcell_env.core.records import (
    FIGURES,
    TEAM,
    Bools,
    Constants,
    Figures,
    Floats,
    Ints,
    StationOutcome,
)
from smallcell_env.simulator import batch, meters


class Tally(NamedTuple):
    """What the slots of the step in play have come to, in B networks of S stations."""

    wanted: Ints  # (B,) the slots that the step has
    played: Ints  # (B,)
    slot_figures: Floats  # (B, slots_per_step, F)
    station_rewards: Floats  # (B, S) sums, and means once the step is over
    acting: Ints  # (B, S) the cluster that gave each station its order
    must_recluster: Bools  # (B,)
    # The simulator's own arrays for the last slot, in which the means end up.
    outcomes: Records2D[StationOutcome]  # (B, S)
    figures: Floats  # (B, F)
    rewards: Floats  # (B, seats)


def new_tally(
    slots_per_step: int,
    outcomes: Records2D[StationOutcome],
    figures: Records[Figures],
    rewards: Floats,
) -> Tally:
    n_networks = len(outcomes)
    return Tally(
        np.zeros(n_networks, np.int64),
        np.zeros(n_networks, np.int64),
        np.zeros((n_networks, slots_per_step), FIGURES)[..., None].view(float),
        np.zeros(outcomes.shape),
        np.zeros(outcomes.shape, np.int64),
        np.zeros(n_networks, bool),
        outcomes,
        figures[:, None].view(float),
        rewards,
    )


@kernel
def begin(slot: Ints, end_slot: Ints, playing: Bools, tally: Tally) -> None:
    """Give each network that is playing a whole step, or what is left of its episode."""
    length = tally.slot_figures.shape[1]
    for n in range(len(slot)):
        left = end_slot[n] - slot[n]
        tally.wanted[n] = (left if 0 < left < length else length) * playing[n]
        tally.played[n] = 0


@kernel
def hold(
    first: int,
    stop: int,
    constants: Records[Constants],
    slot: Ints,
    reclusters: bool,
    tally: Tally,
    play: tuple[Any, ...],
    count: tuple[Any, ...] | None,
    move: tuple[Any, ...] | None,
    measure: tuple[Any, ...] | None,
) -> None:
    """Play on in each network until its step is over, or Python must form its clusters anew.

    play, count, move, measure: the arguments of those kernels, or None for one that is not needed
    """
    for n in range(first, stop):
        tally.must_recluster[n] = False
        while tally.played[n] < tally.wanted[n] and not tally.must_recluster[n]:
            batch.play(n, n + 1, *play)
            if count is not None:  # with None, Numba does not even compile these
                meters.count(n, n + 1, *count)
            if move is not None:
                batch.move(n, n + 1, *move)
            if measure is not None:
                batch.measure(n, n + 1, *measure)
            _add_slot(constants[0], tally, n, tally.station_rewards[n, :0])
            is_due = slot[n] % constants[0].recluster_every_slots == 0
            tally.must_recluster[n] = reclusters and is_due


@kernel
def add_slots(
    constants: Records[Constants], tally: Tally, playing: Bools, own_rewards: Floats
) -> None:
    """Count the slot just played. `own_rewards` is (B, S) from the user's function, or (B, 0)."""
    for n in range(len(playing)):
        if playing[n]:
            _add_slot(constants[0], tally, n, own_rewards[n])


@jitable
def _add_slot(constants: Constants, tally: Tally, n: int, own_rewards: Floats) -> None:
    t = tally.played[n]
    for b in range(tally.outcomes.shape[1]):
        outcome = tally.outcomes[n, b]
        if t == 0:
            tally.acting[n, b], tally.station_rewards[n, b] = outcome.cluster, 0.0
        tally.station_rewards[n, b] += own_rewards[b] if len(own_rewards) else -outcome.bill
    for f in range(tally.figures.shape[1]):
        tally.slot_figures[n, t, f] = tally.figures[n, f]
    tally.played[n] += 1
    if tally.played[n] == tally.wanted[n]:
        _take_means(constants, tally, n)


@jitable
def _take_means(constants: Constants, tally: Tally, n: int) -> None:
    """A seat is paid for the stations that it gave orders to, even if they have since left it."""
    n_slots, n_stations = tally.played[n], tally.outcomes.shape[1]
    for f in range(tally.figures.shape[1]):
        total = 0.0
        for t in range(n_slots):
            total += tally.slot_figures[n, t, f]
        tally.figures[n, f] = total / n_slots
    team_reward = 0.0
    for b in range(n_stations):
        tally.station_rewards[n, b] /= n_slots
        team_reward += tally.station_rewards[n, b] / n_stations
    for seat in range(tally.rewards.shape[1]):
        tally.rewards[n, seat] = team_reward if constants.reward == TEAM else 0.0
    if constants.reward != TEAM:
        for b in range(constants.first_controllable, n_stations):
            seat = tally.acting[n, b] - constants.first_controllable
            tally.rewards[n, seat] += tally.station_rewards[n, b]
