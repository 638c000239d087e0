"""How the saving depends on the load: in words, as a table and as a plot."""

import textwrap
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import pandas as pd

from smallcell_baselines.reports.plots import image_bytes, new_plot
from smallcell_baselines.reports.verdict import WIDTH, fails_with_all_on, has_collapsed
from smallcell_baselines.results.diagnosis import best_two
from smallcell_baselines.results.results import Results, csv_bytes
from smallcell_baselines.results.statistics import by_episode, paired_change
from smallcell_baselines.results.tables import text_table
from smallcell_baselines.results.terms import differing_terms
from smallcell_baselines.studies.assessment.plan import Days

MAX_LISTED_DAYS = 7
PAIRS = (("agent", "ppo"), ("agent", "timers"), ("agent", "threshold"), ("timers", "threshold"))


class Level(NamedTuple):
    """The comparison at one `peak_load`."""

    load: float
    n_users: int
    results: Results
    has_gained: bool  # if not, `agent` is the shipped one, which was better on the training days

    def saving(self, policy: str) -> float:
        """The share of always on's energy that the policy saves. NaN if service collapses."""
        summary = self.results.summary
        row, always_on = summary.T[policy], summary.T["classical"]
        saved = 1 - summary["kwh_per_day"][policy] / summary["kwh_per_day"]["classical"]
        return float("nan") if has_collapsed(row, always_on) else float(saved)


def files(levels: Sequence[Level], days: Days) -> dict[str, bytes]:
    """The report's files by name."""
    summary = pd.concat(map(_rows, levels))
    axes = new_plot("peak_load", "Energy saved against always on (%)")
    for policy, own in summary[summary["policy"] != "classical"].groupby("policy", sort=False):
        axes.plot(own["peak_load"], 100 * own["saving"], marker="o", label=policy)
    axes.set_xticks([level.load for level in levels])
    axes.legend(frameon=False)
    return {
        "report.txt": f"{text(levels, days)}\n".encode(),
        "summary.csv": csv_bytes(summary),
        "saving.png": image_bytes(axes),
    }


def _rows(level: Level) -> pd.DataFrame:
    rows = level.results.summary.reset_index()
    rows.insert(0, "peak_load", level.load)
    rows.insert(2, "saving", rows["policy"].map(level.saving))
    return rows


def text(levels: Sequence[Level], days: Days) -> str:
    """What was done, a table for the energy, the service and the cost, and what they say."""
    policies = list(levels[0].results.summary.index)

    def table(title: str, rows: Sequence[str], cell: Callable[[Level, str], str]) -> str:
        header = [title, *(f"peak_load {level.load:g}" for level in levels)]
        return text_table(header, [[row, *(cell(level, row) for level in levels)] for row in rows])

    pairs = [" against ".join(pair) for pair in PAIRS if pair[1] in policies]
    tables = [
        table("kWh a day (saving)", policies, _energy),
        table("Users under target (traffic dropped)", policies, _service),
        table("Cost (95% interval)", pairs, _change),
    ]
    if terms := differing_terms(levels[0].results.summary):
        tables.append(
            text_table(["Terms of play", *terms], list(zip(policies, *terms.values(), strict=True)))
        )
    findings = [textwrap.fill(one, WIDTH) for one in _findings(levels)]
    return "\n\n".join([textwrap.fill(_method(levels, days), WIDTH), *tables, "\n".join(findings)])


def _method(levels: Sequence[Level], days: Days) -> str:
    results = levels[0].results
    played = f"the same {results.episodes['seed'].nunique()} episodes"
    start = (
        "going on from the shipped agent, ppo"
        if "ppo" in results.summary.index
        else "from scratch, as the shipped agent does not fit this network"
    )
    where = (
        f"on {_listed(days.training)}. All then played {played}, drawn from the days held out: "
        f"{_listed(days.held_out)}. The intervals are over those episodes, not over other weeks."
        if days.held_out
        else f"on training seeds. All then played {played} of other seeds. No days were held out, "
        "as there is no cell_traffic."
    )
    users = ", ".join(f"{level.n_users:,}" for level in levels)
    return (
        f"At each load, threshold and timers were tuned, and agent was trained ({start}), {where} "
        f"The agent's training used the simulator's what-if trials. The loads have up to {users} "
        "users. Always on is classical."
    )


def _listed(dates: Sequence[str]) -> str:
    if len(dates) > MAX_LISTED_DAYS:
        return f"{len(dates)} of the days from {dates[0]} to {dates[-1]}"
    return ", ".join(dates)


def _energy(level: Level, policy: str) -> str:
    saving, kwh = level.saving(policy), level.results.summary["kwh_per_day"][policy]
    note = "service collapses" if pd.isna(saving) else f"{saving:.0%}"
    return f"{kwh:.1f}" if policy == "classical" else f"{kwh:.1f} ({note})"


def _service(level: Level, policy: str) -> str:
    under, dropped = (level.results.summary[name][policy] for name in ("under_target", "dropped"))
    return f"{'no target' if pd.isna(under) else f'{under:.2%}'} ({dropped:.2%})"


def _change(level: Level, pair: str) -> str:
    costs = (by_episode(level.results.episodes, one, "cost") for one in pair.split(" against "))
    change, low, high = paired_change(*costs)
    return f"{change:+.1%} ({100 * low:+.1f} to {100 * high:+.1f})"


def _findings(levels: Sequence[Level]) -> Iterator[str]:
    for level in levels:
        summary, at = level.results.summary, f"At peak_load {level.load:g}"
        best = str(summary["cost"].idxmin())
        if best == "classical":
            yield f"{at}, always on has the least cost."
        elif pd.isna(saving := level.saving(best)):
            yield f"{at}, {best} has the least cost, but it lets service collapse."
        else:
            yield f"{at}, {best} has the least cost, and saves {saving:.0%} of the energy."
        yield f"  {best_two(summary, level.results.episodes)}"
        if not level.has_gained:
            yield "  Training gained nothing on the training days, so agent is the shipped one."
        if fails_with_all_on(summary.T["classical"]):
            yield "  Service fails even with all on: this load is too heavy to quote a saving."
    if len(levels) > 1:
        yield "Quote the saving at your network's own load or, if you do not know it, the range."
