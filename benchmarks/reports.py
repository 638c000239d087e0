"""The lines that the timing scripts print."""

from collections.abc import Sequence
from statistics import median


def report(measure: str, value: str, target: str = "", is_met: bool | None = None) -> None:
    verdict = {None: "", True: "met", False: "MISSED"}[is_met]
    print(f"{measure:50} {value:32} {target:16} {verdict}".rstrip(), flush=True)


def report_speed(measure: str, seconds_per_step: Sequence[float]) -> None:
    report(measure, f"{1 / median(seconds_per_step):,.0f} a second")


def report_ratio(
    measure: str, turns: Sequence[Sequence[float]], bound: str, target: float | None
) -> None:
    """The median and the range, over the turns, of the first time over the second."""
    ratios = [first / second for first, second in turns]
    ratio, digits = median(ratios), 0 if target and target > 100 else 2
    value = f"{ratio:,.{digits}f}x ({min(ratios):,.{digits}f} to {max(ratios):,.{digits}f})"
    if target is None:
        report(measure, value)
    else:
        is_met = ratio >= target if bound == "at least" else ratio <= target
        report(measure, value, f"{bound} {target:,}x", is_met)
