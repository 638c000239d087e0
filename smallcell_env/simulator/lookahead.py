"""The traffic to come, on which a planner can try whole plans."""

from typing import Any

import numpy as np

from smallcell_env.core.compiled import jitable, kernel
from smallcell_env.core.record_arrays import (
    Records,
    Records2D,
    Records3D,
    carry_records,
    empty_records,
    zero_records,
)
from smallcell_env.core.records import (
    LINK,
    STATION,
    USER,
    Constants,
    Floats,
    Ints,
    Link,
    Station,
    User,
)
from smallcell_env.model.bands import Bands
from smallcell_env.model.fast.audience import line_up, new_audience
from smallcell_env.model.slot import remember_slot
from smallcell_env.simulator.simulator import Simulator
from smallcell_env.simulator.trials import keep_present, new_room, trial_cost

MAX_BYTES = 4e9


class Lookahead:
    """The traffic of a network's next T = `n_slots` slots, on which a planner can try whole plans.

    The simulator must hold one network, and is left as it is. A cost here is the sum over the
    stations, as if every station that does not transmit slept lightly and switching were free. The
    rest of a plan's cost does not depend on the traffic, so the planner can add it.
    """

    def __init__(self, simulator: Simulator, n_slots: int) -> None:
        _, n_users, n_links = simulator.links.shape
        n_stations = simulator.stations.shape[1]
        per_user = USER.itemsize + n_links * LINK.itemsize
        n_bytes = n_slots * (n_users * per_user + n_stations * STATION.itemsize)
        if simulator.n_networks != 1:
            raise ValueError("a lookahead needs a single network, not a batch")
        if n_bytes > MAX_BYTES:
            raise ValueError(
                f"looking {n_slots:,} slots ahead could take {n_bytes / 1e9:.0f} GB, over the "
                f"limit of {MAX_BYTES / 1e9:.0f}: lower max_cycles, or use a smaller network"
            )
        self._own = own = Simulator(simulator.settings)
        own.restore(simulator.save())
        own.stations["start_up_left"] = own.constants["switch_cost"] = 0
        self._start = own.save()

        # Only the users who are present are kept, one slot's after another's.
        self._traffic: tuple[Records[User], Records2D[Link], Ints] = (
            empty_records(n_slots * n_users, USER),
            empty_records((n_slots * n_users, n_links), LINK),
            np.zeros(n_slots + 1, np.int64),  # where each slot's begin
        )
        # The last replay: the stations before each slot, their powers, and the cost.
        self._stations = zero_records((n_slots, n_stations), STATION)
        self._played_w, self._costs = np.zeros((n_slots, n_stations)), np.full(n_slots, np.nan)
        everyone = np.ones(1, bool)
        for t in range(n_slots):
            _keep(own.users, own.links, *self._traffic, t)
            own.slot += 1
            if own.settings.traffic_moves:
                own.move_traffic(everyone)

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        users, links, starts = self._traffic
        self._traffic = carry_records(users, USER), carry_records(links, LINK), starts
        self._stations = carry_records(self._stations, STATION, self._own.layout.fixed)

    def replay(self, tx_power_w: Floats, tolerance: float = 0.0) -> Floats:
        """The (T,) costs of playing a plan of (T, S) transmit powers in watts.

        The load estimates and the clusters follow the plan. To save time, a slot keeps its cost of
        the last replay if it has the same powers and clusters, and every load estimate is less than
        `tolerance` from what it was then.
        """
        self._check(tx_power_w)
        own, n_slots, t = self._own, len(tx_power_w), 0
        own.restore(self._start)
        first_slot, period = own.slot.item(0), own.settings.recluster_every_slots
        while t < n_slots:
            stop = min(t + period - (first_slot + t) % period, n_slots)
            past = (own.bands, *self._traffic, self._stations, self._played_w, self._costs)
            _replay(
                t, stop, own.constants, *past, own.stations[0], first_slot, tx_power_w, tolerance
            )
            if (t := stop) < n_slots:
                own.recluster(0)
        return self._costs.copy()

    def try_slots(self, slots: Ints, tx_power_w: Floats) -> Floats:
        """The costs of the numbered `slots` alone, under a plan of (T, S) powers in watts.

        Each slot has the load estimates and the clusters that it had in the last `replay`.
        """
        self._check(tx_power_w)
        if np.isnan(self._costs[slots]).any():
            raise RuntimeError("call replay() before try_slots()")
        own = self._own
        return _try(slots, own.constants, own.bands, *self._traffic, self._stations, tx_power_w)

    def _check(self, tx_power_w: Floats) -> None:
        if tx_power_w.shape != self._played_w.shape or not tx_power_w.min() >= 0:
            raise ValueError(f"the powers must be at least 0, in the shape {self._played_w.shape}")


@kernel
def _keep(
    users: Records2D[User],
    links: Records3D[Link],
    kept_users: Records[User],
    kept_links: Records2D[Link],
    bounds: Ints,
    t: int,
) -> None:
    end = bounds[t]
    bounds[t + 1] = end + keep_present(users[0], links[0], kept_users[end:], kept_links[end:])


@kernel
def _replay(
    first: int,
    stop: int,
    constants: Records[Constants],
    bands: Bands | None,
    users: Records[User],
    links: Records2D[Link],
    bounds: Ints,
    stations: Records2D[Station],
    played_w: Floats,
    costs: Floats,
    live: Records[Station],
    first_slot: int,
    tx_power_w: Floats,
    tolerance: float,
) -> None:
    room = new_room(bands, len(live), _most_users(bounds), links.shape[1])
    audience = new_audience(_most_users(bounds), links.shape[1])
    for t in range(first, stop):
        # The slot before a re-clustering is always played, as no later one holds its result.
        is_as_before = t + 1 < stop and not np.isnan(costs[t])
        for b in range(len(live)):
            then = stations[t, b]
            is_near = abs(live[b].load_estimate - then.load_estimate) < tolerance
            is_as_before &= is_near and live[b].cluster == then.cluster
            is_as_before &= tx_power_w[t, b] == played_w[t, b]
        if is_as_before:
            for b in range(len(live)):
                live[b] = stations[t + 1, b]
            continue
        for b in range(len(live)):
            stations[t, b], played_w[t, b] = live[b], tx_power_w[t, b]
        own = slice(bounds[t], bounds[t + 1])
        line_up(live, users[own], links[own], *audience)
        costs[t] = trial_cost(constants[0], live, users[own], audience, tx_power_w[t], *room)
        remember_slot(constants[0], live, room[0], first_slot + t + 1)


@kernel
def _try(
    slots: Ints,
    constants: Records[Constants],
    bands: Bands | None,
    users: Records[User],
    links: Records2D[Link],
    bounds: Ints,
    stations: Records2D[Station],
    tx_power_w: Floats,
) -> Floats:
    room = new_room(bands, stations.shape[1], _most_users(bounds), links.shape[1])
    audience, costs = new_audience(_most_users(bounds), links.shape[1]), np.empty(len(slots))
    for i, t in enumerate(slots):
        own = slice(bounds[t], bounds[t + 1])
        line_up(stations[t], users[own], links[own], *audience)
        costs[i] = trial_cost(constants[0], stations[t], users[own], audience, tx_power_w[t], *room)
    return costs


@jitable
def _most_users(bounds: Ints) -> int:
    n_users = 0
    for t in range(len(bounds) - 1):
        n_users = max(n_users, bounds[t + 1] - bounds[t])
    return n_users
