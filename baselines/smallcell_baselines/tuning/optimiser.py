"""CMA-ES from several starts, over a policy's options, judged by noisy episodes."""

import itertools
import math
from collections.abc import Callable, Mapping, Sequence
from numbers import Real
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from smallcell_baselines.policies.search_space import Choice, Ranges
from smallcell_env.toolkit import FIRST_TRAINING_SEED, Floats

N_STARTS = 3
RACE_SHARE = 0.45  # of the trials, in which the starts race; the winner has the rest
FIRST_SPREAD = 0.15  # of candidates around a start, as a share of each range
POPULATION = 12
N_FINALISTS = 3
SIGNIFICANT_DIGITS = 2
# The price of service under a budget: the share of the power that the whole budget is worth.
FIRST_PRICE, PRICE_STEP = 0.15, 0.6
# The edge of a budget is sought on more seeds, as service differs widely between networks. The
# search halves a line that reaches so many of a generation's spreads each way.
EDGE_SEEDS_FACTOR, N_HALVINGS, EDGE_REACH = 4, 6, 4.0


class Outcome(NamedTuple):
    """One choice's means over some episodes."""

    cost: float
    power_w: float
    under_target: float
    under_target_error: float  # the standard error of that mean

    def keeps_to(self, budget: float) -> bool:
        """With a standard error to spare, so that it is likely to on other episodes too."""
        return self.under_target + self.under_target_error <= budget


# Plays each choice on these seeds.
Judge: TypeAlias = Callable[[Sequence[Choice], range], list[Outcome]]


def check_ranges(ranges: object, source: str) -> None:
    """Refuse what is not `Ranges`, naming the `source`."""
    if not (isinstance(ranges, Mapping) and ranges):
        raise ValueError(f"the {source} must be a dict with an entry for each option to tune")
    for name, values in ranges.items():
        if not isinstance(values, tuple):
            # A file of options could not hold None.
            is_valid = isinstance(values, list | range) and len(values) > 0 and None not in values
        else:
            is_numbers = all(isinstance(end, Real) and not isinstance(end, bool) for end in values)
            is_valid = is_numbers and len(values) == 2 and -np.inf < values[0] < values[1] < np.inf
        if not is_valid:
            raise ValueError(
                f"in the {source}, {name}={values!r} must be a tuple (lowest, highest) or a list "
                "of values other than None"
            )


def search(
    ranges: Ranges,
    starts: Sequence[Choice],
    judge: Judge,
    n_seeds: int,
    n_trials: int,
    budget: float | None = None,
) -> tuple[Choice, Outcome]:
    """The best choice found in about `n_trials`, and its outcome on training seeds.

    The best is the cheapest or, given a `budget` for the share of users under target, the one of
    least power within it. The best start is among the finalists, so it is never lost.
    """
    seeds = range(FIRST_TRAINING_SEED, FIRST_TRAINING_SEED + n_seeds)
    is_listed = not any(isinstance(values, tuple) for values in ranges.values())
    if is_listed and math.prod(map(len, ranges.values())) <= max(n_trials, POPULATION):
        every = [dict(zip(ranges, one, strict=True)) for one in itertools.product(*ranges.values())]
        return _best(every, judge(every, seeds), budget)

    def ranking(choices: Sequence[Choice]) -> list[int]:
        scores = [_score(one, budget) for one in judge(choices, seeds[: max(n_seeds // 2, 1)])]
        return sorted(range(len(choices)), key=scores.__getitem__)

    middle = _choice_at(ranges, np.full(len(ranges), 0.5))
    whole = [{name: start.get(name, middle[name]) for name in ranges} for start in starts]
    whole = [start for place, start in enumerate(whole) if start not in whole[:place]]
    best_starts = [whole[place] for place in ranking(whole)[:N_STARTS]]
    climbs = [_Climb(ranges, start, budget, seed) for seed, start in enumerate(best_starts)]

    # Each generation has seeds of its own, so that no choice is fitted to a few networks.
    n_each, n_generations = max(n_seeds // 4, 1), max(n_trials // POPULATION, 1)
    blocks = (range(first, first + n_each) for first in itertools.count(seeds.stop, n_each))
    n_racing = int(RACE_SHARE * n_generations / len(climbs))
    for block, climb in itertools.product(itertools.islice(blocks, n_racing), climbs):
        climb.advance(judge, block)
    winner = climbs[ranking([climb.centres[-1] for climb in climbs])[0]]
    for block in itertools.islice(blocks, n_generations - n_racing * len(climbs)):
        winner.advance(judge, block)

    if budget is None:
        finalists = [best_starts[0], *winner.centres[-N_FINALISTS:]]
    else:
        seeds = range(seeds.start, seeds.start + EDGE_SEEDS_FACTOR * n_seeds)
        finalists = [best_starts[0], *winner.near_the_edge(judge, seeds, budget)]
    return _best(finalists, judge(finalists, seeds), budget)


class _Climb:
    """One run of CMA-ES, in a unit cube with an axis for each option."""

    def __init__(self, ranges: Ranges, start: Choice, budget: float | None, seed: int) -> None:
        from cmaes import CMA  # slow to load

        self._ranges, self._budget, self._price = ranges, budget, FIRST_PRICE
        place = [_place_of(start[name], values) for name, values in ranges.items()]
        # CMA-ES needs two axes. A spare one is ignored.
        place += [0.5] * (len(place) == 1)
        self._cma = CMA(np.array(place), FIRST_SPREAD, seed=seed, population_size=POPULATION)
        self.centres = [start]  # the middle of each generation
        self._to_better_service = np.zeros(len(place))  # a running mean over the generations

    def advance(self, judge: Judge, seeds: range) -> None:
        """Play one generation, and move towards its better half."""
        points = [self._cma.ask() for _ in range(POPULATION)]
        outcomes = judge([_choice_at(self._ranges, point) for point in points], seeds)
        scores = [_score(outcome, self._budget, self._price) for outcome in outcomes]
        self._cma.tell(list(zip(points, scores, strict=True)))
        self.centres.append(_choice_at(self._ranges, self._cma.mean))
        if self._budget is not None:
            # A Lagrange multiplier: service gets dearer while the better half is over the budget.
            better = np.argsort(scores)[: POPULATION // 2]
            excess = np.mean([outcomes[one].under_target for one in better]) / self._budget - 1
            self._price *= math.exp(PRICE_STEP * min(float(excess), 1.0))
            by_service = np.array(points)[np.argsort([one.under_target for one in outcomes])]
            better_half, worse_half = by_service.reshape(2, POPULATION // 2, -1).mean(axis=1)
            self._to_better_service += (
                (better_half - worse_half) / 2 - self._to_better_service
            ) / 4

    def near_the_edge(self, judge: Judge, seeds: range, budget: float) -> list[Choice]:
        """Choices that close in on the budget, along the line on which service improves most."""
        low, high, tried = -EDGE_REACH, EDGE_REACH, []
        for _ in range(N_HALVINGS):
            middle = (low + high) / 2
            point = self._cma.mean + middle * self._to_better_service
            tried.append(_choice_at(self._ranges, point))
            is_within = judge(tried[-1:], seeds)[0].keeps_to(budget)
            low, high = (low, middle) if is_within else (middle, high)
        return tried


def _score(outcome: Outcome, budget: float | None, price: float = FIRST_PRICE) -> float:
    if budget is None:
        return outcome.cost
    return math.log1p(outcome.power_w) + price * outcome.under_target / budget


def _best(
    choices: Sequence[Choice], outcomes: Sequence[Outcome], budget: float | None
) -> tuple[Choice, Outcome]:
    """Where none keeps to the budget, the best is the one that comes nearest."""

    def rank(pair: tuple[Choice, Outcome]) -> tuple[bool, float]:
        outcome = pair[1]
        if budget is None:
            return False, outcome.cost
        is_over = not outcome.keeps_to(budget)
        return is_over, outcome.under_target if is_over else outcome.power_w

    return min(zip(choices, outcomes, strict=True), key=rank)


def _choice_at(ranges: Ranges, point: Floats) -> Choice:
    """A point outside the cube stands for the nearest in it, so that a range's ends get played."""
    places = np.clip(point, 0, 1).tolist()
    return {name: _value_at(at, ranges[name]) for name, at in zip(ranges, places, strict=False)}


def _value_at(place: float, values: Sequence[Any]) -> Any:
    """The value at a `place` from 0 to 1. A range of positive numbers is spaced by ratios."""
    if not isinstance(values, tuple):
        return values[min(int(place * len(values)), len(values) - 1)]
    low, high = values
    value = low * (high / low) ** place if low > 0 else low + (high - low) * place
    if isinstance(low, int) and isinstance(high, int):
        return round(value)
    # Short numbers are easy to quote. A narrow range far from zero needs more digits.
    digits = SIGNIFICANT_DIGITS + max(round(math.log10(max(-low, high) / (high - low))), 0)
    return float(min(max(float(f"{value:.{digits}g}"), low), high))


def _place_of(value: Any, values: Sequence[Any]) -> float:
    """The inverse of `_value_at`. A value that cannot be taken has the place of the nearest."""
    if isinstance(values, tuple):
        low, high = values
        value = min(max(value, low), high)
        scale = math.log if low > 0 else float
        return (scale(value) - scale(low)) / (scale(high) - scale(low))
    if value not in values:
        is_numbers = all(isinstance(one, Real) for one in (value, *values))
        value = min(values, key=lambda one: abs(one - value) if is_numbers else 0)
    return (values.index(value) + 0.5) / len(values)
