"""From a chart to its numbers, and from those to a PNG and a PDF."""

import math
from collections.abc import Sequence
from typing import Any

import matplotlib as mpl
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from smallcell_baselines.reports.plots import image_bytes, style
from smallcell_baselines.reproduction.charts import Chart
from smallcell_baselines.reproduction.lab import PAPER_METHODS
from smallcell_baselines.reproduction.study import Study
from smallcell_baselines.results.results import csv_bytes
from smallcell_baselines.results.statistics import half_width

# Two columns of a journal page.
WIDTH_INCHES, ROW_INCHES, LEGEND_INCHES = 7.2, 2.3, 0.7
# Curves often coincide here, so they differ in their dashes and have open markers.
DASHES = ("-", "--", "-", "--", "-.", ":")
STYLE: dict[Any, Any] = {
    "font.size": 8.5,
    "axes.titlesize": 9,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.grid": True,
    "grid.alpha": 0.25,
    "pdf.fonttype": 42,  # publishers refuse Type 3 fonts
}


def chart_files(name: str, chart: Chart, studies: Sequence[Study]) -> dict[str, bytes]:
    table = pd.concat([_means(chart, study) for study in studies])
    with mpl.rc_context(STYLE):
        figure = _draw(chart, table)
        axes = figure.axes[0]
        png = image_bytes(axes, "png")
        figure.set_layout_engine("none")  # the layout is slow, and the PDF can keep it
        pdf = image_bytes(axes, "pdf")
    return {f"{name}.png": png, f"{name}.pdf": pdf, f"{name}.csv": csv_bytes(table)}


def _means(chart: Chart, study: Study) -> pd.DataFrame:
    """The mean over networks at each point, and in `_ci` half the width of its 95% interval."""
    episodes = chart.episodes(study).assign(reading=study.name).sort_values(chart.x, kind="stable")
    points = episodes.groupby(["reading", "series", chart.x], sort=False)
    table = points.size().to_frame("networks")
    for y in chart.y_labels:
        table[y], table[f"{y}_ci"] = points[y].mean(), points[y].agg(half_width)
    return table.reset_index()


def _draw(chart: Chart, table: pd.DataFrame) -> Figure:
    n_rows, readings = len(chart.y_labels), table["reading"].unique()
    size_inches = (WIDTH_INCHES, n_rows * ROW_INCHES + LEGEND_INCHES)
    figure = Figure(figsize=size_inches, dpi=200, layout="constrained")
    panels = figure.subplots(n_rows, len(readings), sharex=True, sharey="row", squeeze=False)
    for row, (y, y_label) in zip(panels, chart.y_labels.items(), strict=True):
        row[0].set_ylabel(y_label)
        for axes, reading in zip(row, readings, strict=True):
            _draw_curves(axes, chart, table[table["reading"] == reading], y)
    for top, bottom, reading in zip(panels[0], panels[-1], readings, strict=True):
        top.set_title(reading)
        bottom.set_xlabel(chart.x_label)
    first: Axes = panels[0, 0]
    if chart.linear_below:
        first.set_xscale("symlog", linthresh=chart.linear_below)
    first.set(**chart.axes)
    first.minorticks_off()
    first.xaxis.set_major_formatter(_tick_label)
    handles, labels = first.get_legend_handles_labels()
    figure.legend(handles, labels, loc="outside lower center", ncols=len(labels), frameon=False)
    return figure


def _draw_curves(axes: Axes, chart: Chart, table: pd.DataFrame, y: str) -> None:
    for place, (name, curve) in enumerate(table.groupby("series", sort=False)):
        index = _style_index(str(name), place)
        look: dict[str, Any] = style(index) | {
            "linestyle": DASHES[index],
            "markerfacecolor": "none",
        }
        if chart.is_cdf:
            look |= {"marker": None, "drawstyle": "steps-post"}
        x, mean, reach = curve[chart.x], curve[y], curve[f"{y}_ci"]
        axes.plot(x, mean, label=name, linewidth=1.2, markersize=4.5, **look)
        band: dict[str, Any] = {"color": look["color"], "step": "post" if chart.is_cdf else None}
        axes.fill_between(x, mean - reach, mean + reach, alpha=0.15, linewidth=0, **band)


def _tick_label(value: float, _: float) -> str:
    if value < 1e4:
        return f"{value:g}"
    return "10" + "⁰¹²³⁴⁵⁶⁷⁸⁹"[round(math.log10(value))]


def _style_index(name: str, place: int) -> int:
    """A method looks the same in every figure."""
    if name in PAPER_METHODS:
        return PAPER_METHODS.index(name)
    return 0 if name == "optimum" else place
