"""The rule that turns measurements into a verdict. It is the same for every claim."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property

from smallcell_baselines.results.statistics import bootstrap_ratio, half_width, paired_change
from smallcell_env.toolkit import Floats

TOLERANCE_POINTS = 5.0
HOLDS, PARTLY, FAILS = "holds", "partly", "does not hold"

# With this many networks the bootstrap alone covers. A quick run needs the wider interval.
MIN_FOR_BOOTSTRAP = 100


@dataclass(frozen=True, eq=False)
class Estimate:
    """In per cent: the mean of `values`, or its change from the mean of a paired `reference`."""

    values: Floats
    reference: Floats | None = None

    @property
    def percent(self) -> float:
        mean = self.values.mean()
        return 100 * float(mean if self.reference is None else mean / self.reference.mean() - 1)

    @cached_property
    def interval(self) -> tuple[float, float]:
        """At 95%."""
        if self.reference is None:
            reach = 100 * half_width(self.values)
            return self.percent - reach, self.percent + reach
        if len(self.values) >= MIN_FOR_BOOTSTRAP:
            low, high = bootstrap_ratio(self.values, self.reference) - 1
        else:
            _, low, high = paired_change(self.values, self.reference)
        return 100 * low, 100 * high

    def written(self, percent: float, style: str = ".1f") -> str:
        """A number on this estimate's scale: a change has a sign, unless it rounds to 0."""
        digits = f"{abs(percent):{style}}"
        sign = "−" if percent < 0 else "" if self.reference is None else "+"
        return sign * (float(digits) != 0) + digits

    def __str__(self) -> str:
        return f"{self.written(self.percent)}%"


def lowest(estimates: Iterable[Estimate]) -> Estimate:
    return min(estimates, key=lambda estimate: estimate.percent)


@dataclass(frozen=True)
class Figure:
    """A number, or a range. It passes if ours is within 5 points."""

    what: str
    ours: Estimate
    least: float
    most: float | None = None

    @property
    def expected(self) -> str:
        ends = (self.ours.written(end, "g") for end in (self.least, self.most) if end is not None)
        return " to ".join(ends) + "%"

    @property
    def gap_points(self) -> float:
        most = self.least if self.most is None else self.most
        return max(self.least - self.ours.percent, self.ours.percent - most, 0.0)

    @property
    def passes(self) -> bool:
        return self.gap_points <= TOLERANCE_POINTS


@dataclass(frozen=True)
class Trend:
    """A direction. It passes if our whole interval is on that side of the baseline."""

    what: str
    ours: Estimate
    is_up: bool
    baseline: float = 0.0

    @property
    def expected(self) -> str:
        return f"{'above' if self.is_up else 'below'} {self.ours.written(self.baseline, 'g')}%"

    @property
    def passes(self) -> bool:
        low, high = self.ours.interval
        return low > self.baseline if self.is_up else high < self.baseline


Check = Figure | Trend


def verdict(checks: Sequence[Check]) -> str:
    n_passed = sum(check.passes for check in checks)
    if n_passed == len(checks):
        return HOLDS
    return PARTLY if 2 * n_passed >= len(checks) else FAILS
