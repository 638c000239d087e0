"""The leaderboard's tables, as Markdown."""

import html
import re
from collections.abc import Iterator, Mapping
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import pandas as pd

from smallcell_baselines.policies.catalogue import BASELINES
from smallcell_baselines.policies.typed import TypedPolicy
from smallcell_baselines.results.results import Results
from smallcell_baselines.results.statistics import worst_ratios
from smallcell_baselines.results.tables import change_cell, with_interval
from smallcell_baselines.results.terms import differing_terms
from smallcell_baselines.runs.machine import machine
from smallcell_baselines.runs.pages import markdown_table, rewrite_section

SECTION = "leaderboard"
OVERVIEW = (
    *("Scenario", "Always on", "Regret learning", "The best rule"),
    *("Stock PPO", "Shipped PPO", "kWh that the shipped PPO saves"),
)


class Board(NamedTuple):
    """What one scenario adds to the page."""

    overview: list[str]  # its row in the table across scenarios
    details: str


def text_of(boards: Mapping[str, Board]) -> str:
    overview = markdown_table(OVERVIEW, [board.overview for board in boards.values()])
    details = (board.details for board in boards.values())
    return "\n\n".join([overview, f"Measured with {machine()}.", *details])


def rewrite(page: Path, boards: Mapping[str, Board]) -> None:
    """Put these scenarios on the page, which keeps the others that it has."""
    text = page.read_text(encoding="utf-8")
    kept = {}
    for details, name in re.findall(r"(^### `(.+?)`$.*?^</details>)", text, re.M | re.S):
        if row := re.search(rf"^\| (`{re.escape(name)}` .*) \|$", text, re.M):
            kept[name] = Board(row[1].split(" | "), details)
    rewrite_section(page, SECTION, text_of(kept | dict(boards)))


def board_of(scenario: str, results: Results, few: Results) -> Board:
    """few: the first seeds, which further policies played too"""
    others = few.summary.drop(results.summary.index).sort_values("cost")
    summary = pd.concat([results.summary.sort_values("cost"), others])
    service = "under_target" if summary["under_target"].notna().all() else "dropped"
    terms, places = differing_terms(summary), few.summary["place"].to_dict()
    header = [
        *("Policy", "Cost", "Worst 5%", f"Against `{results.reference}`", "Place"),
        *map(str.capitalize, terms),
        *("kWh a day", "Dropped" if service == "dropped" else "Under target"),
    ]
    rows = [
        [
            f"`{label}`†" if label in others.index else f"`{label}`",
            with_interval(row, "cost"),
            f"{row['cost_worst']:.4f}",
            "" if label == results.reference else change_cell(row),
            "" if pd.isna(places[label]) else f"{places[label]:.2f}",
            *cells,
            f"{row['kwh_per_day']:.2f}",
            f"{row[service]:.2%}",
        ]
        for (label, row), *cells in zip(summary.iterrows(), *terms.values(), strict=True)
    ]
    best, (n_all, n_few) = (
        _best(results),
        (one.episodes["seed"].nunique() for one in (results, few)),
    )
    notes = " ".join([f"{n_all} episodes; † the first {n_few}.", *_notes(results, best)])
    opening = f'<details markdown="1">\n<summary>Every policy on {html.escape(scenario)}</summary>'
    details = [f"### `{scenario}`", opening, markdown_table(header, rows), notes, "</details>"]
    return Board(_overview(scenario, results, best), "\n\n".join(details))


def _best(results: Results) -> dict[str, str]:
    """The label of the cheapest rule, regret learner, `ppo` and `stock-ppo` that played."""
    best: dict[str, str] = {}
    for label in results.summary.sort_values("cost").index:
        name = TypedPolicy.read(label).name
        is_rule = name in BASELINES and BASELINES[name].kind == "rule"
        best.setdefault("rule" if is_rule else "regret" if "regret" in name else name, label)
    return best


def _notes(results: Results, best: Mapping[str, str]) -> Iterator[str]:
    def against(label: str, other: str) -> str:
        row = replace(results, reference=other).summary.T[label]
        return f"Against `{other}` it has {change_cell(row)}."

    ppo, rule = best["ppo"], best["rule"]
    worst = worst_ratios(results.episodes, "classical")[ppo]
    yield f"At worst `{ppo}` costs {worst:.2f} times `classical`."
    yield from (
        against(ppo, other) for other in (rule, best["regret"]) if other != results.reference
    )
    worst_service = results.episodes.groupby("policy")["under_target"].max()
    if worst_service.notna().all():
        yield (
            f"In its worst episode it leaves {worst_service[ppo]:.1%} of users under target, and "
            f"`{rule}` {worst_service[rule]:.1%}."
        )
    if stock := best.get("stock-ppo"):
        yield f"`{stock}` is the mean of {results.summary['runs'][stock]:.0f} trainings."
        yield from (against(stock, other) for other in (rule, ppo) if other != results.reference)
    if "regret-trained" in results.summary.index:
        tuned = results.summary["cost"].filter(like="regret-tuned").idxmin()
        yield "`regret-trained` is one training."
        yield from (against("regret-trained", str(other)) for other in ("classical", tuned))


def _overview(scenario: str, results: Results, best: Mapping[str, str]) -> list[str]:
    costs, kwh = results.summary["cost"], results.summary["kwh_per_day"]
    kinds = ("regret", "rule", "stock-ppo", "ppo")
    return [
        f"`{scenario}`",
        f"{costs['classical']:.4f}",
        *(f"{costs[best[one]]:.4f}, `{best[one]}`" if one in best else "" for one in kinds),
        f"{1 - kwh[best['ppo']] / kwh['classical']:.0%}",
    ]
