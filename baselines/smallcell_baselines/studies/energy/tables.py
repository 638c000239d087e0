"""The energy study's tables, as Markdown."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path

import pandas as pd

from smallcell_baselines.results.results import Results
from smallcell_baselines.results.statistics import worst_ratios
from smallcell_baselines.results.tables import change_cell
from smallcell_baselines.runs.pages import markdown_table
from smallcell_baselines.training.train import CURVE_FILE


def against(results: Results, reference: str) -> dict[str, str]:
    """Each policy's change in cost, with the paired interval."""
    summary = replace(results, reference=reference).summary
    cells = {str(label): change_cell(row) for label, row in summary.iterrows()}
    return cells | {reference: ""}


def scenario_table(results: Results, references: Sequence[str]) -> str:
    """The trained agents, the oracle and the references. The leaderboard has the other policies."""
    summary, episodes = results.summary.sort_values("cost"), results.episodes
    changes = [against(results, reference) for reference in references]
    worst = worst_ratios(episodes, "classical")
    has_target = summary["under_target"].notna().all()
    rows = [
        [
            f"`{label}`",
            *(change[str(label)] for change in changes),
            f"{worst[str(label)]:.2f}",
            f"{row['kwh_per_day']:.2f}",
            f"{row['under_target' if has_target else 'dropped']:.2%}",
        ]
        for label, row in summary.iterrows()
        if str(label).startswith(("ppo", "oracle")) or label in references
    ]
    compared = [f"Against `{name}`" for name in references]
    service = "Under target" if has_target else "Dropped"
    return markdown_table(["Policy", *compared, "Worst", "kWh a day", service], rows)


def scenario_notes(results: Results, folder: Path) -> str:
    episodes = results.episodes
    curves = [pd.read_csv(path) for path in folder.glob(f"*/{CURVE_FILE}")]
    minutes = max(curve["seconds"].iloc[-1] for curve in curves) / 60
    notes = f"{episodes['seed'].nunique()} seeds. No model trained for over {minutes:.1f} minutes."
    under_target = episodes["under_target"][episodes["policy"] == "classical"].max()
    if pd.notna(under_target):
        notes += f" In its worst episode `classical` leaves {under_target:.2%} under target."
    return notes


def wake_table(by_wake_slots: Mapping[int, Results], labels: Sequence[str]) -> str:
    rows = []
    for slots, results in by_wake_slots.items():
        best, changes = results.summary.loc["hindsight"], against(results, "hindsight")
        own = f"{best['cost']:.4f}, at {best['kwh_per_day']:.2f} kWh"
        rows.append([slots, own, *(changes[label] for label in labels)])
    return markdown_table(["`wake_slots`", "`hindsight`", *(f"`{one}`" for one in labels)], rows)
