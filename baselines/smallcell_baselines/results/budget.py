"""Comparing energy at equal service: who uses the fewest kWh within a promise to the users."""

from collections.abc import Iterator
from numbers import Real

import pandas as pd

from smallcell_baselines.results import tables
from smallcell_baselines.results.statistics import by_episode, paired_change
from smallcell_baselines.results.terms import is_ranked
from smallcell_env import Settings


def check_budget(budget: object, settings: Settings) -> None:
    """A budget is the share of users who may be under their target rate."""
    if isinstance(budget, bool) or not isinstance(budget, Real) or not 0 <= float(budget) < 1:
        raise ValueError(f"budget={budget!r} must be a share from 0 to below 1: 0.01 stands for 1%")
    if not settings.target_rate_bps:
        raise ValueError("a budget counts the users under target, so it needs target_rate_bps")


def ranking(episodes: pd.DataFrame, summary: pd.DataFrame) -> tables.Table:
    """The policies within the budget, from the fewest kWh up, each paired with the first."""
    within, rows = summary[summary["within_budget"]].sort_values("kwh_per_day"), list[list[str]]()
    for label, row in within.iterrows():
        ours, first = (by_episode(episodes, one, "kwh_per_day") for one in (label, within.index[0]))
        change = pd.Series(paired_change(ours, first), ["change", "change_low", "change_high"])
        figures = [tables.with_interval(row, name) for name in ("kwh_per_day", "under_target")]
        rows.append([str(label), *figures, tables.change_cell(change) if rows else ""])
    return tables.Table(
        ["policy", "kWh a day", "under target", "kWh against the first"], rows
    ).with_terms(within)


def heading(budget: float) -> str:
    return f"Within a budget of {100 * budget:.4g}% of users under target, from the fewest kWh up"


def remarks(summary: pd.DataFrame, budget: float) -> Iterator[str]:
    """Who is over the budget, and of whom these episodes cannot tell for sure."""
    summary = summary[is_ranked(summary)]
    if not summary["within_budget"].any():
        yield "No policy keeps to the budget."
    over = summary[~summary["within_budget"]].sort_values("under_target")["under_target"]
    if len(over):
        yield f"Over the budget: {', '.join(f'{name} ({own:.2%})' for name, own in over.items())}."
    is_sure = (summary["under_target"] - budget).abs() >= summary["under_target_ci"]
    if not is_sure.all():
        yield (
            f"With more seeds, {', '.join(summary.index[~is_sure])} could fall on the other side "
            "of the budget."
        )
