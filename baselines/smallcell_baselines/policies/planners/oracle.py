"""A central search that sees everything. It is no bound."""

import itertools
from collections.abc import Mapping
from typing import Annotated

import numpy as np
from pydantic import Field
from scipy.spatial import cKDTree

from smallcell_baselines.policies.search_space import (
    Choice,
    SearchSpace,
)
from smallcell_baselines.policies.tuned import TunedOptions, TunedPolicy
from smallcell_env import Settings
from smallcell_env.toolkit import (
    ClusterEnv,
    Floats,
    Ints,
    Observations,
    station_choices,
)

# Gains below the accuracy of the loads are noise.
MIN_RELATIVE_GAIN = 2e-5
N_PARTNERS = 4
MOVES_PER_CALL = 512
# While traffic stands still only the load estimates drift, and they soon settle.
STILL_SLOTS_PER_SEARCH, EARLY_SLOTS = 4, 20
SLOTS_PER_PAIR_SEARCH = 20
# A station has ρ/(1 − ρ) flows: 1 at half load, 19 at 95%, and 99 when it is full. `avoid_trap`
# charges for flows beyond one a station and this many more, so that one full station costs about 1.
FREE_FLOWS, FLOWS_PER_COST = 19, 80


class OracleOptions(TunedOptions):
    """A central search for the orders with the least cost in the next slot."""

    horizon_slots: Annotated[float, Field(ge=1, le=1e6)] = 10.0
    """The search spreads the cost of a switch over this many slots. Within one slot, a switch would
    seldom pay."""
    n_restarts: Annotated[int, Field(ge=0, le=10_000)] = 4
    """The number of random plans from which the search also starts whenever clusters form."""
    avoid_trap: bool = False
    """If true, the search shuns loads beyond about 95%. That keeps it out of the saturation trap,
    which no search on one slot's cost can leave. See docs/model.md."""


class Oracle(TunedPolicy[OracleOptions]):
    """Local search on the next slot's cost, over one station or two neighbours at a time.

    A plan gives each controllable station 0 for its deepest sleep, or 1 + its power level. The
    search goes on from the last plan, and starts afresh from others whenever clusters form.
    """

    name, options_type = "oracle", OracleOptions
    slots_per_step = 1

    def space(self, settings: Settings, found: Mapping[str, Choice]) -> SearchSpace:
        # Its one option has no effect while switching is free.
        ranges = {"horizon_slots": [2.0, 3.0, 5.0, 10.0, 20.0]}
        return SearchSpace(ranges if settings.switch_cost else {})

    def reset(self, env: ClusterEnv, rng: np.random.Generator) -> None:
        super().reset(env, rng)
        settings = env.settings
        self._first = settings.first_controllable
        self._plan = np.full(settings.n_seats, station_choices(settings).highest)
        self._slot = 0
        xy_m = env.snapshot().station_xy[self._first :]
        self._single_moves, self._pair_moves = _moves(xy_m, self._n_options)

    def act(self, observations: Observations, members: Ints) -> Ints:
        # Within one slot, a station that has yet to start up can only waste power.
        self._is_ready = self.env.simulator.stations["start_up_left"][0, self._first :] == 0
        if self._is_ready.any():
            self._plan = self._search()
        self._slot += 1
        choice = self._plan[np.maximum(members - self._first, 0)]
        choices = station_choices(self.env.settings)
        return choices.pairs[np.where(choice, choice, choices.deepest)]

    @property
    def _n_options(self) -> int:
        return station_choices(self.env.settings).highest + 1

    def _search(self) -> Ints:
        settings, slot, plan = self.env.settings, self._slot, self._plan
        if slot % settings.recluster_every_slots == 0:
            fresh = self.rng.integers(self._n_options, size=(self.options.n_restarts, len(plan)))
            starts = [plan, np.zeros_like(plan), *(fresh * self._is_ready)]
            plans = np.array([self._descend(start, with_pairs=True) for start in starts])
            return np.asarray(plans[self._costs(plans).argmin()])
        if settings.traffic_moves or slot < EARLY_SLOTS or slot % STILL_SLOTS_PER_SEARCH == 0:
            return self._descend(plan, with_pairs=slot % SLOTS_PER_PAIR_SEARCH == 0)
        return plan

    def _descend(self, plan: Ints, with_pairs: bool) -> Ints:
        """Make improving moves until there is none."""
        cost = self._costs(plan[None])[0]
        while True:
            better, better_cost = self._improve(plan, cost, self._single_moves)
            if better is plan and with_pairs:
                better, better_cost = self._improve(plan, cost, self._pair_moves)
            if better is plan:
                return plan
            plan, cost = better, better_cost

    def _improve(self, plan: Ints, cost: float, moves: Ints) -> tuple[Ints, float]:
        """Rank the moves, then make each promising one that still helps in its turn."""
        stations, choices = moves[..., 0], moves[..., 1]
        moves = moves[((plan[stations] != choices) & self._is_ready[stations]).all(axis=1)]
        costs = np.empty(len(moves))
        for first in range(0, len(moves), MOVES_PER_CALL):
            block = slice(first, first + MOVES_PER_CALL)
            costs[block] = self._costs(_apply(plan, moves[block]))
        n_promising = np.count_nonzero(costs < cost * (1 - MIN_RELATIVE_GAIN))
        for move in moves[costs.argsort(kind="stable")[: min(n_promising, len(plan))]]:
            moved = _apply(plan, move[None])
            moved_cost = self._costs(moved)[0]
            if moved_cost < cost * (1 - MIN_RELATIVE_GAIN):
                plan, cost = moved[0], moved_cost
        return plan, cost

    def _costs(self, plans: Ints) -> Floats:
        figures = self.env.simulator.evaluate(0, orders_of(plans, self.env)).figures
        n_stations = self.env.settings.n_stations
        costs = figures["cost"]
        if self.options.avoid_trap:
            excess = np.maximum(figures["flows"] - 1 - FREE_FLOWS / n_stations, 0)
            costs = costs + excess / FLOWS_PER_COST
        n_switches = np.count_nonzero((plans > 0) != (self._plan > 0), axis=1)
        deferred = self.env.settings.switch_cost * (1 - 1 / self.options.horizon_slots)
        return np.asarray(costs - deferred * n_switches / n_stations)


def orders_of(plans: Ints, env: ClusterEnv) -> Floats:
    """(plans, S) orders, from the (plans, C) choices of which 0 stands for the deepest sleep."""
    choices, first = station_choices(env.settings), env.settings.first_controllable
    orders_w = np.tile(env.max_power_w, (len(plans), 1))
    chosen = np.where(plans, plans, choices.deepest)
    orders_w[:, first:] = choices.orders_w(orders_w[0, first:])[np.arange(plans.shape[1]), chosen]
    return orders_w


def _moves(xy_m: Floats, n_choices: int) -> tuple[Ints, Ints]:
    """(M, 1, 2) and (M, 2, 2): each move lists (station, new choice) for one station, or two."""
    n_stations, choices = len(xy_m), range(n_choices)
    nearest = np.asarray(cKDTree(xy_m).query(xy_m, k=N_PARTNERS + 1)[1]).tolist()
    partners = {(min(a, b), max(a, b)) for a, row in enumerate(nearest) for b in row}
    singles = list(itertools.product(range(n_stations), choices))
    pairs = [
        (a, i, b, j)
        for a, b in sorted(partners)
        if a < b < n_stations
        for i, j in itertools.product(choices, choices)
    ]
    return np.reshape(singles, (-1, 1, 2)), np.array(pairs, np.int64).reshape(-1, 2, 2)


def _apply(plan: Ints, moves: Ints) -> Ints:
    plans = np.tile(plan, (len(moves), 1))
    np.put_along_axis(plans, moves[..., 0], moves[..., 1], axis=1)
    return plans
