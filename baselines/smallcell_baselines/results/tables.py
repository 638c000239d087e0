"""A benchmark's summary as tables: for the terminal, a notebook and a paper."""

import html
import re
import textwrap
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import pandas as pd
from rich.cells import cell_len

from smallcell_baselines.results.latex import escape_latex
from smallcell_baselines.results.statistics import EXPLAINING_FIGURES
from smallcell_baselines.results.terms import differing_terms

# The heading and the format of each figure in the table.
COLUMNS = {
    "cost": ("cost", ".4f"),
    "kwh_per_day": ("kWh a day", ".2f"),
    "bits_per_joule": ("bit/J", ",.0f"),
    "under_target": ("under target", ".2%"),
    "dropped": ("dropped", ".1%"),
    "power_w": ("watts", ".2f"),
    "load": ("load", ".3f"),
    "flows": ("flows", ".3f"),
    "asleep": ("asleep", ".0%"),
    "deep": ("deep", ".0%"),
    "switches": ("switches", ".3f"),
    "energy_cost": ("energy cost", ".4f"),
    "service_cost": ("service cost", ".4f"),
    "start_ups_per_day": ("start-ups a day", ",.0f"),
    "thrown_away_per_day": ("thrown away", ",.0f"),
}
# The tables after the comparison: in users' terms, and for a station.
DETAILS = (
    ("kwh_per_day", "bits_per_joule", "under_target", "dropped"),
    ("power_w", "load", "flows", "asleep", "deep", "switches"),
)
# The table that says where a cost arises.
WHY = ("cost", *EXPLAINING_FIGURES)
# A column of deep sleep is shown only if the figure beside it is not all zero.
NEEDS = {"deep": "deep"} | dict.fromkeys(EXPLAINING_FIGURES[2:], "start_ups_per_day")
TEXT_WIDTH = 100


class Table(NamedTuple):
    headings: list[str]
    rows: list[list[str]]

    def with_terms(self, summary: pd.DataFrame) -> "Table":
        """With a column for each term of play in which its rows, those of `summary`, differ."""
        terms = differing_terms(summary)
        rows = [[*row, *cells] for row, *cells in zip(self.rows, *terms.values(), strict=True)]
        return Table([*self.headings, *terms], rows)


def comparison(summary: pd.DataFrame, reference: str) -> Table:
    has_place = bool(summary["place"].notna().any())
    rows = []
    for label, row in summary.iterrows():
        versus = [f"{row['change']:+.1%}", change_interval(row), f"{row['won']:.0%}"]
        versus = ["", "", ""] if label == reference or pd.isna(row["won"]) else versus
        place = [f"{row['place']:.2f}" if pd.notna(row["place"]) else ""]
        cost = [with_interval(row, "cost"), f"{row['cost_worst']:.4f}"]
        rows.append([_named(label, row), *cost, *versus, *place[:has_place]])
    versus = [f"against {reference}", "95% interval", "won", *["place"] * has_place]
    return Table(["policy", "cost", "worst 5%", *versus], rows).with_terms(summary)


def details(summary: pd.DataFrame, figures: Sequence[str]) -> Table:
    """Those of the figures that were measured, and deep sleep only if there was any."""
    shown = [name for name in figures if name in summary and summary[name].notna().any()]
    shown = [name for name in shown if name not in NEEDS or summary[NEEDS[name]].any()]
    rows = [
        [str(label), *(with_interval(row, name) for name in shown)]
        for label, row in summary.iterrows()
    ]
    return Table(["policy", *(COLUMNS[name][0] for name in shown)], rows).with_terms(summary)


def for_a_paper(summary: pd.DataFrame, reference: str) -> Table:
    """The comparison, with energy and service in the place of `won` and `place`."""
    service = "under_target" if summary["under_target"].notna().all() else "dropped"
    left, right = comparison(summary, reference), details(summary, ("kwh_per_day", service))
    end = left.headings.index("won", 1)
    rows = [first[:end] + second[1:] for first, second in zip(left.rows, right.rows, strict=True)]
    return Table(left.headings[:end] + right.headings[1:], rows)


def with_interval(row: "pd.Series[float]", figure: str) -> str:
    style, half_width = COLUMNS[figure][1], row.get(f"{figure}_ci")
    return f"{row[figure]:{style}}" + (f" ±{half_width:{style}}" if pd.notna(half_width) else "")


def change_interval(row: "pd.Series[float]") -> str:
    low, high = row["change_low"], row["change_high"]
    return f"{low:+.1%} to {high:+.1%}" if pd.notna(low) else ""


def change_cell(row: "pd.Series[float]") -> str:
    if pd.isna(row["change"]):
        return ""
    interval = change_interval(row).replace("%", "")
    return f"{row['change']:+.1%} ({interval})" if interval else f"{row['change']:+.1%}"


def text_table(
    headings: Sequence[str], rows: Iterable[Sequence[str]], last_is_text: bool = False
) -> str:
    """A table for the terminal: names in the first column, and figures in the others."""
    lines = [headings, *rows]
    widths = [max(map(cell_len, column)) for column in zip(*lines, strict=True)]
    text_columns = (0, len(headings) - 1) if last_is_text else (0,)

    def padded(place: int, cell: str) -> str:
        gap = " " * (widths[place] - cell_len(cell))
        return cell + gap if place in text_columns else gap + cell

    first, *rest = ("  ".join(map(padded, range(len(line)), line)).rstrip() for line in lines)
    return "\n".join([first, "-" * (sum(widths) + 2 * len(widths) - 2), *rest])


def wrapped(sentences: Iterable[str]) -> str:
    """Sentences for the terminal, each beginning a line."""
    return "\n".join(textwrap.fill(one, TEXT_WIDTH, subsequent_indent="  ") for one in sentences)


def html_table(table: Table) -> str:
    def line(cells: Sequence[str], tag: str) -> str:
        # Notebooks read text between dollars as mathematics, unless each stands apart.
        safe = (html.escape(cell).replace("$", "<span>$</span>") for cell in cells)
        return "<tr>" + "".join(f"<{tag}>{cell}</{tag}>" for cell in safe) + "</tr>"

    body = "".join(line(row, "td") for row in table.rows)
    return f"<table><thead>{line(table.headings, 'th')}</thead><tbody>{body}</tbody></table>"


def latex_table(table: Table, note: str, footer: str = "") -> str:
    """A tabular for the booktabs package. The `note` is a comment, and the `footer` is printed."""

    def line(cells: Sequence[str]) -> str:
        name, *figures = map(escape_latex, cells)
        signed = (re.sub(r"(?<!\S)-(?=\d)", "$-$", figure) for figure in figures)
        return " & ".join([name, *signed]) + r" \\"

    return "\n".join(
        [
            rf"% {' '.join(note.split())}. Needs \usepackage{{booktabs}}.",
            rf"\begin{{tabular}}{{l{'r' * (len(table.headings) - 1)}}}",
            *(r"\toprule", line(table.headings), r"\midrule"),
            *map(line, table.rows),
            r"\bottomrule",
            *(
                [rf"\multicolumn{{{len(table.headings)}}}{{l}}{{{escape_latex(footer)}}} \\"]
                if footer
                else []
            ),
            *(r"\end{tabular}", ""),
        ]
    )


def _named(label: object, row: "pd.Series[float]") -> str:
    return f"{label} ({row['runs']:.0f} runs)" if row["runs"] > 1 else str(label)
