"""The energy study's pictures."""

from collections.abc import Mapping, Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import CenteredNorm, ListedColormap
from matplotlib.figure import Figure
from matplotlib.patches import Patch
from matplotlib.ticker import PercentFormatter

from smallcell_baselines.playing.entrants import Entrant
from smallcell_baselines.playing.episode import SECONDS_PER_DAY, play
from smallcell_baselines.reports.plots import add_legend, image_bytes, literal, new_plot, style
from smallcell_baselines.results.results import Results
from smallcell_env import Snapshot
from smallcell_env.toolkit import ClusterEnv

STATES = {"Deep sleep": "#22304f", "Waking": "#7fd0e8", "Light sleep": "#b3b5ba", "On": "#f2b134"}


def front(by_penalty: Mapping[float, Results], labels: Sequence[str], title: str) -> bytes:
    """Energy against users under target: one line for each policy, and one point a penalty."""
    axes, lines = new_plot("Users under target", "kWh a day"), []
    for index, label in enumerate(labels):
        rows = [results.summary.loc[label] for results in by_penalty.values()]
        x, y, x_ci, y_ci = (
            np.array([row[name] for row in rows], float)
            for name in ("under_target", "kwh_per_day", "under_target_ci", "kwh_per_day_ci")
        )
        lines.append(axes.errorbar(x, y, y_ci, x_ci, elinewidth=0.5, **style(index))[0])
        for penalty, point in zip(by_penalty, zip(x, y, strict=True), strict=True):
            colour = style(index)["color"]
            axes.annotate(
                f"{penalty:g}", point, (5, 4), textcoords="offset points", size=8, c=colour
            )
    axes.xaxis.set_major_formatter(PercentFormatter(1))
    axes.set_xlim(left=0)
    axes.set_title(title, loc="left", fontsize=10)
    add_legend(axes, lines, labels)
    return image_bytes(axes)


def timeline(entrants: Sequence[Entrant], seed: int) -> bytes:
    """The traffic of an episode's last day, and beneath it every station's state by policy."""
    figure = Figure(figsize=(9, 1.9 + 1.5 * len(entrants)), dpi=130, layout="constrained")
    rows = figure.subplots(
        2 + len(entrants), sharex=True, height_ratios=[2, *[3] * (1 + len(entrants))]
    )
    for axes, entrant in zip(rows[2:], entrants, strict=True):
        env, settings = ClusterEnv(entrant.settings), entrant.settings
        episode = [(env.snapshot(), env.figures()) for _ in play(env, entrant.policy, seed)]
        slots, figures = zip(
            *episode[-max(round(SECONDS_PER_DAY / settings.slot_s), 1) :], strict=True
        )
        hours = (
            (settings.max_cycles - len(slots) + np.arange(len(slots) + 1)) * settings.slot_s / 3600
        )
        hours += settings.start_hour - (settings.start_hour + hours[0]) // 24 * 24
        span = (hours[0], hours[-1], settings.n_stations - 0.5, -0.5)
        _draw_states(axes, slots, span)
        kwh = np.mean([one["kwh_per_day"] for one in figures])
        n_under, n_users = np.sum(
            [(f["under_target"] * f["n_users"], f["n_users"]) for f in figures], 0
        )
        title = (
            f"{literal(entrant.label)}: {kwh:.1f} kWh, {n_under / max(n_users, 1):.1%} under target"
        )
        axes.set_title(title, loc="left", fontsize=10)

    demand_mbps = np.array([np.bincount(s.home, s.demand_bps, len(s.load)) for s in slots]).T / 1e6
    rows[0].stairs(demand_mbps.sum(axis=0), hours, fill=True, color="#3d6f9e")
    rows[0].set(ylabel="Mbit/s")
    rows[0].set_title("Traffic", loc="left", fontsize=10)
    rows[1].imshow(demand_mbps, "Blues", aspect="auto", extent=span, interpolation="nearest")
    rows[1].set_title("Its home stations: darker is more", loc="left", fontsize=10)
    for axes in rows[1:]:
        axes.set(ylabel="Station", yticks=range(0, settings.n_stations, 4))
    rows[-1].set(xlabel="Hour of the day")
    handles = [Patch(color=colour, label=state) for state, colour in STATES.items()]
    figure.legend(handles=handles, loc="outside lower center", ncols=len(STATES), frameon=False)
    return image_bytes(rows[0])


def _draw_states(
    axes: Axes, slots: Sequence[Snapshot], span: tuple[float, float, float, float]
) -> None:
    states = [np.select([s.is_deep, s.is_waking, s.tx_power_w == 0], [0, 1, 2], 3) for s in slots]
    colours = ListedColormap(list(STATES.values()))
    axes.imshow(
        np.transpose(states),
        colours,
        vmin=0,
        vmax=3,
        aspect="auto",
        extent=span,
        interpolation="nearest",
    )


def cluster_map(
    results: Sequence[Sequence[Results]],
    demands_bps: Sequence[float],
    overheads_w_per_m: Sequence[float],
    title: str,
) -> bytes:
    """The oracle's change in cost by clusters. `results` has a row for each overhead."""
    axes = new_plot("Demand of a user (Mbit/s)", "Overhead χ (mW/m)", (7.0, 4.2))
    rows = [[one.summary.loc["oracle"] for one in row] for row in results]
    changes = np.array([[row["change"] for row in own] for own in rows], float)
    image = axes.imshow(
        changes, "RdBu_r", norm=CenteredNorm(), origin="lower", aspect="auto", alpha=0.7
    )
    for y, x in np.ndindex(changes.shape):
        row = rows[y][x]
        text = f"{row['change']:+.0%}\n{row['change_low']:+.0%} to {row['change_high']:+.0%}"
        axes.text(x, y, text, ha="center", va="center", size=8)
    axes.set_xticks(range(len(demands_bps)), [f"{one / 1e6:g}" for one in demands_bps])
    axes.set_yticks(range(len(overheads_w_per_m)), [f"{one * 1e3:g}" for one in overheads_w_per_m])
    axes.grid(False)
    axes.set_title(title, loc="left", fontsize=10)
    axes.figure.colorbar(
        image, format=PercentFormatter(1), label="Cost with clusters, against without"
    )
    return image_bytes(axes)
