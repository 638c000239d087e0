"""The benchmark's plots, and the style that all our plots share."""

import io
from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd
from matplotlib import rc_context
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, PercentFormatter

from smallcell_baselines.results.results import Results
from smallcell_baselines.results.terms import is_ranked
from smallcell_baselines.runs.files import MAKER

# Okabe and Ito's colours, which stay apart for colour-blind readers, and two more.
COLOURS = (
    *("#000000", "#E69F00", "#0072B2", "#009E73", "#D55E00"),
    *("#CC79A7", "#56B4E9", "#8c8c8c", "#7b3294", "#a6a000"),
)
MARKERS = "osD^vPX"
# Beyond this ratio of the largest cost to the least, a linear axis hides the good policies.
MAX_LINEAR_RATIO = 6
BAR_HEIGHT, PART_COLOURS = 0.65, ("#0072B2", "#D55E00")
# Energy against service: the two figures, with their axes' labels.
DROPPED = {"power_w": "Power per station (W)", "dropped": "Traffic dropped"}
UNDER_TARGET = {"kwh_per_day": "kWh a day", "under_target": "Users under target"}
METADATA = {"png": {"Software": MAKER}, "pdf": {"Creator": MAKER, "CreationDate": None}}


def new_plot(x_label: str, y_label: str, size_inches: tuple[float, float] = (7.5, 4.2)) -> Axes:
    axes = Figure(figsize=size_inches, dpi=150, layout="constrained").add_subplot()
    axes.set(xlabel=x_label, ylabel=y_label, axisbelow=True)
    axes.spines[["top", "right"]].set_visible(False)
    axes.grid(alpha=0.25)
    return axes


def image_bytes(axes: Axes, image_format: str = "png") -> bytes:
    figure, file = axes.get_figure(), io.BytesIO()
    assert isinstance(figure, Figure)
    # Publishers refuse Matplotlib's Type 3 fonts, and a date would make equal plots differ.
    with rc_context({"pdf.fonttype": 42}):
        figure.savefig(file, format=image_format, metadata=METADATA.get(image_format))
    figure.set_layout_engine("none")  # another format need not lay it out again
    return file.getvalue()


def style(index: int) -> dict[str, Any]:
    return {"color": COLOURS[index % len(COLOURS)], "marker": MARKERS[index % len(MARKERS)]}


def literal(label: object) -> str:
    """A label that Matplotlib will not read as mathematics."""
    return str(label).replace("$", r"\$")


def add_legend(axes: Axes, handles: Iterable[Any], labels: Iterable[object]) -> None:
    names = [literal(label) for label in labels]
    legend = axes.legend(
        list(handles), ["-"] * len(names), loc="upper left", bbox_to_anchor=(1, 1), frameon=False
    )
    for text, name in zip(legend.get_texts(), names, strict=True):
        text.set_text(name)  # afterwards, as some versions drop a label that starts with "_"


def benchmark_plots(results: Results) -> dict[str, bytes]:
    """Each plot as PNG and as vector PDF, by file name."""
    plots = {
        "cost": _cost(results),
        "cost_split": _cost_split(results),
        "cost_over_time": _cost_over_time(results),
        "energy_against_dropped": _energy_against(results, DROPPED),
    }
    if results.summary["under_target"].notna().all():
        plots["energy_against_under_target"] = _energy_against(results, UNDER_TARGET)
    if results.summary["start_ups_per_day"].any():
        plots["start_ups"] = _start_ups(results)
    episodes = results.episodes
    title = f"{literal(episodes['scenario'].iloc[0])}, {episodes['seed'].nunique()} seeds"
    for axes in plots.values():
        axes.set_title(f"{title}, with 95% intervals", loc="left", fontsize=10)
    return {
        f"{name}.{kind}": image_bytes(axes, kind)
        for name, axes in plots.items()
        for kind in ("png", "pdf")
    }


def _cost(results: Results) -> Axes:
    summary = results.summary
    notes = [
        "reference" if label == results.reference else "" if pd.isna(change) else f"{change:+,.1%}"
        for label, change in summary["change"].items()
    ]
    colours = [style(row)["color"] for row in range(len(summary))]
    return _bar_plot(
        summary, "cost", "Cost per station", notes, {"cost": summary["cost"]}, [colours]
    )


def _cost_split(results: Results) -> Axes:
    summary = results.summary
    energy, service = summary["energy_cost"], summary["service_cost"]
    notes = [f"{one:.3f} + {other:.3f}" for one, other in zip(energy, service, strict=True)]
    parts = {"energy cost": energy, "service cost": service}
    return _bar_plot(summary, "cost", "Cost per station", notes, parts, PART_COLOURS)


def _start_ups(results: Results) -> Axes:
    summary = results.summary
    begun, lost = summary["start_ups_per_day"], summary["thrown_away_per_day"]
    notes = [f"{one:,.0f} thrown away" for one in lost]
    parts = {"thrown away": lost, "completed": (begun - lost).clip(lower=0)}
    colours = PART_COLOURS[::-1]
    return _bar_plot(summary, "start_ups_per_day", "Start-ups a day", notes, parts, colours)


def _bar_plot(
    summary: pd.DataFrame,
    figure: str,
    x_label: str,
    notes: Iterable[str],
    parts: "dict[str, pd.Series[float]]",
    colours: Iterable[Any],
) -> Axes:
    """A bar for each policy, with its interval and a note. An outlier's is shrunk to fit."""
    axes = new_plot(x_label, "", (7.5, 1.4 + 0.38 * len(summary)))
    values, half_widths = summary[figure], summary[f"{figure}_ci"].fillna(0)
    is_cut = outliers(values)
    ends = values + half_widths
    edge = (1.3 if is_cut.any() else 1) * ends[~is_cut].max() or 1.0
    scale, left, bars = (edge / values).where(is_cut, 1), 0 * values, []
    for part, colour in zip(parts.values(), colours, strict=True):
        width = part * scale  # so that a shrunk bar keeps its parts' shares
        bars.append(axes.barh(range(len(part)), width, BAR_HEIGHT, left, color=colour, alpha=0.7))
        left = left + width
    if len(parts) > 1:
        add_legend(axes, bars, parts)
    shown = np.flatnonzero(~is_cut)
    axes.errorbar(values.iloc[shown], shown, xerr=half_widths.iloc[shown], fmt="none", c="k", lw=1)
    for row, (end, note) in enumerate(zip(ends, notes, strict=True)):
        if is_cut.iloc[row]:
            axes.plot(edge, row, ">", color="k", zorder=3)
            end, note = edge, f"shrunk; {values.iloc[row]:,.4g} in all\n{note}"
        axes.annotate(note, (end, row), (7, 0), textcoords="offset points", va="center", size=8)
    axes.set_yticks(range(len(summary)), [literal(label) for label in _labels(summary)])
    axes.set(xlim=(0, 1.28 * edge), ylim=(len(summary) - 0.4, -0.6))
    axes.grid(False, axis="y")
    return axes


def _labels(summary: pd.DataFrame) -> list[str]:
    return [
        str(label) if one else f"{label} (not ranked)" for label, one in is_ranked(summary).items()
    ]


def outliers(values: "pd.Series[float]") -> "pd.Series[bool]":
    """The values so far above the usual ones that, on one scale, those could not be told apart."""
    usual = values[values > 0].quantile(0.5, interpolation="lower")
    return values.gt(MAX_LINEAR_RATIO * usual if len(values) > 2 else np.inf)


def _cost_over_time(results: Results) -> Axes:
    curves, lines = results.curves, []
    time = "hours" if "hours" in curves else "slot"
    axes = new_plot("Hours into the episode" if time == "hours" else "Slot", "Cost per station")
    for index, (_, curve) in enumerate(curves.groupby("policy", sort=False)):
        slot, cost, half_width = curve[time], curve["cost"], curve["cost_ci"]
        lines += axes.plot(slot, cost, lw=1.3, ms=4, markevery=(index, 10), **style(index))
        band = (np.maximum(cost - half_width, cost / 2), cost + half_width)
        axes.fill_between(slot, *band, color=style(index)["color"], alpha=0.1, lw=0)
    if curves["cost"].max() > MAX_LINEAR_RATIO * curves["cost"].min() > 0:
        axes.set_yscale("log")
        axes.yaxis.set_minor_locator(LogLocator(subs=(2, 5)))
        axes.yaxis.set_major_formatter("{x:g}")
        axes.yaxis.set_minor_formatter("{x:g}")
    add_legend(axes, lines, _labels(results.summary))
    return axes


def _energy_against(results: Results, figures: dict[str, str]) -> Axes:
    energy, service = figures
    axes = new_plot(figures[energy], figures[service])
    points = []
    for index, (_, policy) in enumerate(results.summary.iterrows()):
        share, half_width = policy[service], np.nan_to_num(policy[f"{service}_ci"])
        bars = {"xerr": policy[f"{energy}_ci"], "yerr": [[min(half_width, share)], [half_width]]}
        points.append(axes.errorbar(policy[energy], share, lw=0.8, **bars, **style(index))[0])
    axes.set_yscale("symlog", linthresh=0.01)
    axes.set_yticks([0, 0.005, 0.01, 0.03, 0.1, 0.3, 1])
    axes.yaxis.set_major_formatter(PercentFormatter(1, decimals=1))
    axes.set_ylim(-0.001, max(1.5 * (results.summary[service].max() + 0.005), 0.012))
    add_legend(axes, points, _labels(results.summary))
    return axes
