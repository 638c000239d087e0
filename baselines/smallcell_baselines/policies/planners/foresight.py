"""A planner that knows the coming step's traffic. Its plan is a good one, and no bound."""

from typing import Annotated, Any

import numpy as np
from pydantic import Field

from smallcell_baselines.policies.base import Policy
from smallcell_baselines.policies.planners.oracle import orders_of
from smallcell_env.toolkit import (
    NOBODY,
    ClusterEnv,
    Floats,
    Ints,
    Observations,
    Options,
    Simulator,
    station_choices,
)

MOVES = ("wake", "sleep", "wake", "sleep", "swap", "level")
# Keeps every station in the draw: those without load, and those whose users want for nothing.
LOAD_FLOOR, BILL_FLOOR_SHARE = 0.02, 0.02


class ForesightOptions(Options):
    """A planner that knows the coming step's traffic, and tries changes to its last orders."""

    n_trials: Annotated[int, Field(ge=1, le=100_000)] = 24
    """The number of changes that it tries in each step."""


class Foresight(Policy):
    """Plays the coming step on a copy of the network, and keeps each change that lowers its cost.

    A plan gives each controllable station 0 for its deepest sleep, or 1 + its power level. The
    search goes on from the last step's plan.
    """

    view = "stations"

    def __init__(self, **options: Any) -> None:
        self.options = ForesightOptions(**options)

    def reset(self, env: ClusterEnv, rng: np.random.Generator) -> None:
        super().reset(env, rng)
        settings = env.settings
        self._copy, self._first = Simulator(settings), settings.first_controllable
        self._top = station_choices(settings).highest
        self._plan = np.full(settings.n_seats, self._top)

    def act(self, observations: Observations, members: Ints) -> Ints:
        self._now = self.env.simulator.save()
        cost, bills, loads = self._outcome(self._plan)
        for trial in range(self.options.n_trials):
            plan = self._changed(MOVES[trial % len(MOVES)], bills, loads)
            if (plan != self._plan).any() and (outcome := self._outcome(plan))[0] < cost:
                self._plan, (cost, bills, loads) = plan, outcome
        return np.where(self._plan, self._plan, station_choices(self.env.settings).deepest)

    def _outcome(self, plan: Ints) -> tuple[float, Floats, Floats]:
        """The coming step's cost, and each controllable station's bill and last load."""
        copy = self._copy
        copy.restore(self._now)
        copy.step(orders_of(plan[None], self.env))
        bills, loads = -copy.station_rewards[0], copy.last.stations["load"][0].copy()
        return copy.last.figures["cost"][0], bills[self._first :], loads[self._first :]

    def _changed(self, move: str, bills: Floats, loads: Floats) -> Ints:
        """The plan after one move. Idle stations are likelier to sleep, and missed ones to wake."""
        plan = self._plan.copy()
        is_on = plan > 0
        if move in ("wake", "swap") and not is_on.all():
            missed = bills - bills[~is_on].min() + BILL_FLOOR_SHARE * abs(bills).mean()
            plan[woken := self._draw(missed * ~is_on)] = self._top
            if move == "swap" and len(rivals := self._rivals(woken)):
                plan[self.rng.choice(rivals)] = 0
        elif move == "level" and is_on.any():
            plan[self._draw(is_on.astype(float))] = self.rng.integers(1, self._top + 1)
        elif is_on.any():
            plan[self._draw(is_on / (loads + LOAD_FLOOR))] = 0
        return plan

    def _rivals(self, seat: int) -> Ints:
        """The awake stations that one could relieve: in its sector, or else nearby."""
        simulator, b = self.env.simulator, self._first + seat
        others = simulator.stations["nearby"][0, b]
        if simulator.relations is not None and simulator.relations["sector"][0, b, 0] != NOBODY:
            others = simulator.relations["sector"][0, b]
        seats = others[others >= self._first] - self._first
        return np.asarray(seats[self._plan[seats] > 0])

    def _draw(self, weights: Floats) -> int:
        return int(np.argmax(weights * self.rng.exponential(size=len(weights)) ** -1))
