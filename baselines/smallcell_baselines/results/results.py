"""The results of a benchmark: in memory, as a table, and on disk."""

import html
import os
import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import pandas as pd

from smallcell_baselines.results import budget, tables
from smallcell_baselines.results.diagnosis import diagnose
from smallcell_baselines.results.statistics import FIGURES, LATER_FIGURES, summarise
from smallcell_baselines.results.tables import Table
from smallcell_baselines.results.terms import Terms, is_ranked
from smallcell_baselines.runs.run_folder import MANIFEST, RunFolder, read_manifest
from smallcell_env.toolkit import as_text, from_text

EPISODE_COLUMNS = ("scenario", "policy", "seed", *FIGURES)
MAX_CHANGE_LENGTH = 60  # of one, in a title
CURVE_COLUMNS = ("policy", "slot", "cost", "cost_ci")
# For the columns that are not plain floats. One seed has no interval, and a figure may be unknown.
CELL_READERS: dict[str, Callable[[str], Any]] = {
    "scenario": from_text,
    "policy": from_text,
    "seed": int,
    "run": int,
    **dict.fromkeys(("cost_ci", *LATER_FIGURES), lambda cell: float(cell or "nan")),
}


@dataclass(frozen=True, eq=False, repr=False)
class Results:
    """What a benchmark found. `print` it to see the tables."""

    episodes: pd.DataFrame
    """A row for each policy and seed, with that episode's figures, as in results.csv. Several
    training runs of one policy are told apart by the column `run`."""
    curves: pd.DataFrame
    """The mean cost over time, in the columns `policy`, `slot`, `cost` and `cost_ci`. If the
    traffic follows the day, there is also `hours`."""
    reference: str
    """The label of the policy that the others are compared with."""
    budget: float | None = None
    """The share of users who may be under their target rate, or None."""
    terms: Mapping[str, Terms] | None = None
    """By label, the `clustering`, `slots_per_step` and `observation` with which each policy played,
    and its `changed_settings`, for which it is not ranked. Releases up to 0.3.0 saved none."""
    changes: tuple[str, ...] = ()
    """The settings and options that were given beside the scenario, such as `n_users=65`."""

    @cached_property
    def summary(self) -> pd.DataFrame:
        """One row per policy: means, 95% intervals, and the comparison with the reference."""
        summary = summarise(self.episodes, self.reference, self.terms)
        if self.budget is not None:
            summary["within_budget"] = (summary["under_target"] <= self.budget) & is_ranked(summary)
        return summary

    def __str__(self) -> str:
        texts = (tables.text_table(*one) for one in self.tables())
        return "\n\n".join(filter(None, [self.title(), *texts, self.budget_ranking()]))

    __repr__ = __str__

    def _repr_html_(self) -> str:
        title = f"<p>{html.escape(self.title())}</p>"
        shown = [*self.tables(), tables.details(self.summary, tables.WHY)]
        ranking = (
            f"<pre>{html.escape(self.budget_ranking())}</pre>" if self.budget is not None else ""
        )
        return "".join([title, *map(tables.html_table, shown), ranking])

    def to_latex(self) -> str:
        """The comparison, with energy and service, as a tabular for the booktabs package."""
        footer = self._played() if self.changes or self.episodes["seed"].min() else ""
        table = tables.for_a_paper(self.summary, self.reference)
        return tables.latex_table(table, self.title(), footer)

    def explain(self) -> str:
        """Where each policy's cost arises: in energy or service, and by start-ups thrown away."""
        table = tables.text_table(*tables.details(self.summary, tables.WHY))
        return f"{table}\n\n{tables.wrapped(diagnose(self.summary, self.episodes))}".rstrip()

    def budget_ranking(self) -> str:
        """The policies within the budget by their kWh, and those over it. Empty without one."""
        if self.budget is None:
            return ""
        ranking = budget.ranking(self.episodes, self.summary)
        table = f"{budget.heading(self.budget)}:\n\n{tables.text_table(*ranking)}\n\n"
        remarks = tables.wrapped(budget.remarks(self.summary, self.budget))
        return (table + remarks if ranking.rows else remarks).rstrip()

    def title(self) -> str:
        """The line above the tables."""
        return f"{self._played()}: means over the second half of an episode, ± 95%"

    def _played(self) -> str:
        """The scenario with all that was set, and the seeds."""
        cut = (
            one if len(one) <= MAX_CHANGE_LENGTH else f"{one[:MAX_CHANGE_LENGTH]}…"
            for one in self.changes
        )
        changes = f" with {', '.join(cut)}" if self.changes else ""
        n_seeds, first = self.episodes["seed"].nunique(), self.episodes["seed"].min()
        seeds = f"{n_seeds} {'seeds' if n_seeds > 1 else 'seed'}"
        start = f" from {first}" if first else ""
        return f"{self.episodes['scenario'].iloc[0]}{changes}, {seeds}{start}"

    def tables(self) -> list[Table]:
        """The cells of the tables that `print` shows."""
        details = (tables.details(self.summary, figures) for figures in tables.DETAILS)
        return [tables.comparison(self.summary, self.reference), *details]

    def __setstate__(self, state: dict[str, Any]) -> None:
        """An earlier release's summary has other columns, and is worked out again."""
        vars(self).update({name: value for name, value in state.items() if name != "summary"})

    def save(self, folder: RunFolder) -> None:
        """Write the tables into a run's folder. `benchmark(out=...)` does this for you."""
        folder.write("curves.csv", csv_bytes(self.curves))
        folder.write("summary.csv", csv_bytes(self.summary.reset_index()))
        folder.write("summary.txt", f"{self}\n".encode())
        folder.write("summary.tex", self.to_latex().encode())
        folder.note(reference=self.reference, budget=self.budget, changes=list(self.changes))
        folder.note(terms={label: one._asdict() for label, one in (self.terms or {}).items()})
        folder.write("results.csv", csv_bytes(self.episodes))


def load_results(folder: str | os.PathLike[str], reference: str | None = None) -> Results:
    """Read the results that `smallcell bench` or `benchmark` saved in a folder.

    reference: the label of the policy to compare with. By default it is the one that was saved
    """
    path = Path(folder)
    manifest = read_manifest(path)
    if not (path / "results.csv").exists():
        raise ValueError(f"{path} holds no results.csv: run the same `smallcell bench` to its end")
    episodes, curves = (
        _read_csv(path / "results.csv", EPISODE_COLUMNS),
        _read_csv(path / "curves.csv", CURVE_COLUMNS),
    )
    keys = [name for name in ("policy", "run") if name in episodes]
    n_rows = len(episodes[keys].drop_duplicates()) * episodes["seed"].nunique()
    if len(episodes) != n_rows or episodes.duplicated([*keys, "seed"]).any():
        raise ValueError(f"{path / 'results.csv'} must have one row for each policy and seed")
    labels = list(episodes["policy"].unique())
    asked = _saved_reference(path, manifest, labels) if reference is None else reference
    try:
        terms = {label: Terms(**one) for label, one in manifest.get("terms", {}).items()}
    except (TypeError, AttributeError):
        raise ValueError(f"the terms in {path / MANIFEST} are damaged") from None
    reference, changes = choose_reference(labels, asked, terms), tuple(manifest.get("changes", ()))
    return Results(episodes, curves, reference, manifest.get("budget"), terms or None, changes)


def choose_reference(
    labels: list[str], asked: str | None, terms: Mapping[str, Terms] | None = None
) -> str:
    """The policy that the others are compared with: classical, or else the first that is ranked."""
    named = [label for label in labels if label.startswith(f"{asked}=")]
    if asked not in labels and len(named) == 1:  # NAME stands for the label NAME=PATH
        return named[0]
    if asked is not None and asked not in labels:
        raise ValueError(f"the reference {asked!r} is not among the policies: {', '.join(labels)}")
    ranked = [one for one in labels if not (terms and terms[one].changed_settings)] or labels
    return asked or ("classical" if "classical" in ranked else ranked[0])


def _saved_reference(path: Path, manifest: dict[str, Any], labels: list[str]) -> str | None:
    """Release 0.1.0 named it only in the table's heading."""
    if manifest.get("reference") in labels:
        return str(manifest["reference"])
    table = path / "summary.txt"
    text = table.read_text(encoding="utf-8", errors="replace") if table.exists() else ""
    found = re.search(r" against (.+?) +95% interval", text)
    return found[1] if found and found[1] in labels else None


def csv_bytes(table: pd.DataFrame) -> bytes:
    """A CSV file in which no text can be taken for a spreadsheet formula."""
    safe = table.map(lambda cell: as_text(cell) if isinstance(cell, str) else cell)
    return safe.to_csv(index=False, lineterminator="\n").encode()


def _read_csv(path: Path, columns: Sequence[str]) -> pd.DataFrame:
    """Cell by cell, because pandas would round the last digit and lose a policy labelled NA."""
    try:
        cells = pd.read_csv(path, dtype=str, keep_default_na=False, index_col=False)
        cells = cells.assign(**{name: "" for name in LATER_FIGURES if name not in cells})
        if missing := [name for name in columns if name not in cells]:
            raise ValueError(f"it has no column {missing[0]}")
        if cells.empty:
            raise ValueError("it has no rows")
        columns = [*columns, *(name for name in ("run", "hours") if name in cells)]
        read = {name: cells[name].map(CELL_READERS.get(name, float)) for name in columns}
    except ValueError as error:
        raise ValueError(f"{path} is not as `smallcell bench` wrote it: {error}") from None
    return pd.DataFrame(read)
