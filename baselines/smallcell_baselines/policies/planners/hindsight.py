"""A planner that knows all the episode's traffic. Its plan is a good one, and no bound."""

import itertools
from typing import Annotated, Any

import numpy as np
from pydantic import Field

from smallcell_baselines.policies.base import ON, Policy
from smallcell_baselines.policies.planners.sleep_plan import (
    Prices,
    best_states,
    gaps_cost,
    prices_of,
    sleep_between,
)
from smallcell_env.toolkit import (
    NOBODY,
    Bools,
    ClusterEnv,
    Floats,
    Ints,
    Lookahead,
    Observations,
    Options,
    Records,
    station_choices,
)

OFF = 0
# Gains below the accuracy of the loads are noise.
MIN_GAIN = 1e-9
# Between sweeps replays are exact. Within one, ρ̂ has settled when it is this near what it was.
LOAD_TOLERANCE = 0.01
# Changes that lie this far apart are judged apart.
SETTLING_SLOTS = 8


class HindsightOptions(Options):
    """A planner that knows the whole episode's traffic, and plans for one station at a time."""

    n_sweeps: Annotated[int, Field(ge=1, le=1000)] = 3
    """The number of passes over all the stations."""


class Hindsight(Policy):
    """Plans the whole episode at `reset`, and then plays the plan as any policy plays."""

    slots_per_step = 1

    def __init__(self, **options: Any) -> None:
        self.options = HindsightOptions(**options)

    def reset(self, env: ClusterEnv, rng: np.random.Generator) -> None:
        super().reset(env, rng)
        self._pairs, self.planned_cost = Planner(env).plan(self.options.n_sweeps)
        self._slot = 0

    def act(self, observations: Observations, members: Ints) -> Ints:
        self._slot += 1
        pairs: Ints = self._pairs[self._slot - 1][members]
        return pairs


class Planner:
    """Improves a plan one station at a time, with the others and ρ̂ held as they last were.

    A plan gives each station in each slot one of its choices: OFF, or a power level.
    """

    def __init__(self, env: ClusterEnv) -> None:
        settings, stations = env.settings, env.simulator.stations[0]
        self._lookahead = Lookahead(env.simulator, env.max_cycles)
        self._prices, self._nearby = prices_of(env.simulator), stations["nearby"]
        self._first = settings.first_controllable
        self._choices = choices = station_choices(settings)
        self._choices_w, self._top = choices.orders_w(env.max_power_w), choices.highest
        self._plan = np.full((env.max_cycles, settings.n_stations), self._top)
        self._powers_w = np.tile(env.max_power_w, (env.max_cycles, 1))
        self._powers_w[:, self._first :] *= settings.power_levels[-1]
        # Each choice's cost, up to a constant for the slot. It holds until another station changes.
        self._tried = np.full((settings.n_stations, env.max_cycles, self._top + 1), np.nan)
        # The idlest go first, so that the busiest are the ones left on.
        self._order = self._first + np.argsort(env.snapshot().load[self._first :], kind="stable")
        self._replay()

    def plan(self, n_sweeps: int) -> tuple[Ints, float]:
        """The best (T, S, 2) pairs found, and their mean cost per station."""
        best, least = self._plan.copy(), np.inf
        for sweep in range(n_sweeps):
            self._tries_levels = sweep > 0 or n_sweeps == 1  # at first, most are about to sleep
            for b in self._order:
                for improve in (self._hand_over, self._replan) if sweep else (self._replan,):
                    before, costs = self._plan.copy(), self._costs.copy()
                    improve(b)
                    self._undo_what_failed(before, costs)
            if (cost := self._replay()) < least:
                best, least = self._plan.copy(), cost
        states = [sleep_between(self._prices, b, own != OFF)[0] for b, own in enumerate(best.T)]
        levels = self._choices.pairs[best, 0]
        return np.stack([levels, np.transpose(states)], axis=-1), least / best.size

    def _replay(self) -> float:
        """Bring ρ̂ and the clusters into line with the plan, and return its true cost."""
        self._costs = self._lookahead.replay(self._powers_w)
        return float(self._costs.sum() + self._sleep_cost(self._plan, self._order))

    def _undo_what_failed(self, before: Ints, costs_before: Floats) -> None:
        """Replay, and take back each group of changes that does not pay once ρ̂ has followed it."""
        differs = self._plan != before
        changed, stations = np.flatnonzero(differs.any(axis=1)), np.flatnonzero(differs.any(axis=0))
        if not len(changed):
            return
        gains = costs_before - self._lookahead.replay(self._powers_w, LOAD_TOLERANCE)
        starts = changed[np.diff(changed, prepend=-np.inf) > SETTLING_SLOTS].tolist()
        of_sleep = self._sleep_cost(self._plan, stations)
        for start, stop in itertools.pairwise([*starts, len(gains)]):
            changes = self._plan[start:stop].copy()
            self._plan[start:stop] = before[start:stop]
            if (undone := self._sleep_cost(self._plan, stations)) + gains[
                start:stop
            ].sum() < of_sleep:
                of_sleep = undone
            else:
                self._plan[start:stop] = changes
        for b in stations:
            self._powers_w[:, b] = self._choices_w[b, self._plan[:, b]]
        self._costs = self._lookahead.replay(self._powers_w, LOAD_TOLERANCE)

    def _sleep_cost(self, plan: Ints, stations: Ints) -> float:
        return sum(gaps_cost(self._prices, b, plan[:, b] != OFF) for b in stations)

    def _replan(self, b: int) -> None:
        """Give one station its best plan."""
        own, tried, slots = self._plan[:, b], self._tried[b], np.arange(len(self._plan))
        is_new = np.isnan(tried[slots, own])
        tried[is_new] = np.nan
        tried[slots[is_new], own[is_new]] = 0.0
        offset = self._costs - tried[slots, own]
        for choice in range(self._top + 1):
            # Lower powers are tried only where the station is on already, which saves most trials.
            is_wanted = np.isnan(tried[:, choice])
            if choice not in (OFF, self._top):
                is_wanted &= (own != OFF) & self._tries_levels
            wanted = np.flatnonzero(is_wanted)
            costs = self._try(wanted, {b: self._choices_w[b, choice]})
            tried[wanted, choice] = costs - offset[wanted]
        on_costs = np.nan_to_num(tried[:, 1:], nan=np.inf)
        states, _ = best_states(self._prices, b, on_costs.min(axis=1), tried[:, OFF].copy())
        choices = np.where(states == ON, 1 + on_costs.argmin(axis=1), OFF)
        changed = np.flatnonzero(choices != own)
        kept = tried[changed]
        self._change(b, changed, choices[changed], (tried[slots, choices] + offset)[changed])
        tried[changed] = kept

    def _hand_over(self, b: int) -> None:
        """Let a neighbour take over a stretch of b's duty, which neither gains by doing alone."""
        for other in self._nearby[b]:
            if other == NOBODY or other < self._first:
                continue
            is_on, other_is_on = self._plan[:, b] != OFF, self._plan[:, other] != OFF
            slots = np.flatnonzero(is_on & ~other_is_on)
            levels = self._plan[slots, b]
            costs = self._try(slots, {b: 0.0, other: self._choices_w[other, levels]})
            gains = self._costs[slots] - costs
            pays = _stretches_that_pay(self._prices, b, other, is_on, other_is_on, slots, gains)
            self._change(other, slots[pays], levels[pays], costs[pays])
            self._change(b, slots[pays], np.full(pays.sum(), OFF), costs[pays])

    def _try(self, slots: Ints, powers_w: dict[int, Any]) -> Floats:
        trial_w = self._powers_w.copy()
        for b, power_w in powers_w.items():
            trial_w[slots, b] = power_w
        return self._lookahead.try_slots(slots, trial_w)

    def _change(self, b: int, slots: Ints, choices: Ints, costs: Floats) -> None:
        self._plan[slots, b], self._powers_w[slots, b] = choices, self._choices_w[b, choices]
        self._costs[slots], self._tried[:, slots] = costs, np.nan


def _stretches_that_pay(
    prices: Records[Prices],
    b: int,
    other: int,
    is_on: Bools,
    other_is_on: Bools,
    slots: Ints,
    gains: Floats,
) -> Bools:
    """Which of the slots to hand over, one unbroken stretch at a time."""
    pays = np.zeros(len(slots), bool)
    starts = np.flatnonzero(np.diff(slots, prepend=-2) > 1).tolist()
    of_sleep = gaps_cost(prices, b, is_on) + gaps_cost(prices, other, other_is_on)
    for start, stop in itertools.pairwise([*starts, len(slots)]):
        stretch = slice(slots[start], slots[stop - 1] + 1)
        is_on[stretch], other_is_on[stretch] = False, True
        after = gaps_cost(prices, b, is_on) + gaps_cost(prices, other, other_is_on)
        if gains[start:stop].sum() + of_sleep - after > MIN_GAIN:
            pays[start:stop], of_sleep = True, after
        else:
            is_on[stretch], other_is_on[stretch] = True, False
    return pays
