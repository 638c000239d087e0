"""A map of the slot just played."""

from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.cm import ScalarMappable
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.colors import PowerNorm, to_rgba
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Circle, Patch
from matplotlib.ticker import MaxNLocator
from mpl_toolkits.axes_grid1.anchored_artists import AnchoredSizeBar
from numpy.typing import NDArray
from scipy.spatial import ConvexHull

from smallcell_env.core.records import NOBODY, Floats
from smallcell_env.drawing.sector_map import BAND_COLOURS, band_colours, draw_wedges, needs_wedge
from smallcell_env.network.area import ring
from smallcell_env.network.layout import Layout
from smallcell_env.simulator import Simulator
from smallcell_env.simulator.snapshot import Snapshot

SIZE_INCHES, DPI = (8.0, 6.4), 100
MAP_BOX, LOAD_BAR_BOX = (0.015, 0.02, 0.73, 0.9), (0.775, 0.11, 0.2, 0.022)
INK, GROUND, USER, DROPPED, CLUSTER = "#22262b", "#f3f2ee", "#3d6f9e", "#d4202c", "#3f9c74"
LOAD_COLOURS = ScalarMappable(PowerNorm(0.5, 0, 1), colormaps["YlOrBr"])
DEEP, WAKING = "#22304f", "#7fd0e8"
MAX_LABELLED_STATIONS = 30


class Viewer:
    def __init__(self, in_window: bool, fps: int, has_deep_sleep: bool) -> None:
        self._in_window, self._frame_s = in_window, 1 / fps
        if in_window:
            from matplotlib import pyplot

            self._figure = pyplot.figure(figsize=SIZE_INCHES, dpi=DPI)
        else:
            self._figure = Figure(figsize=SIZE_INCHES, dpi=DPI)
            self._canvas = FigureCanvasAgg(self._figure)
        self._map = self._figure.add_axes(MAP_BOX)
        self._map.set(aspect="equal")
        self._map.set_axis_off()
        self._title = self._figure.text(0.02, 0.955, "", fontsize=11, color=INK)
        self._has_deep_sleep = has_deep_sleep

    def show(self, simulator: Simulator, n: int) -> NDArray[np.uint8] | None:
        """Draw network n in the window, or return it as an (H, W, 3) array."""
        axes, snapshot = self._map, simulator.snapshot(n)
        if not self._figure.legends:
            _add_legend(self._figure, self._has_deep_sleep, _band_keys(simulator, snapshot))
        for artist in [*axes.collections, *axes.patches, *axes.texts, *axes.artists]:
            artist.remove()
        # Markers shrink as the network grows.
        scale = float(np.clip(30 / (snapshot.site.max() + 1), 0.03, 1.0) ** 0.7)
        width_m = _draw_ground(axes, simulator.layout, simulator.settings.users)
        _draw_clusters(axes, snapshot, margin_m=0.028 * width_m * scale**0.6)
        _draw_users(axes, snapshot, simulator.layout.wrap_shifts_m, scale)
        _draw_stations(axes, snapshot, simulator.layout.max_power_w, scale, width_m)
        self._title.set_text(_title(simulator, n))

        if not self._in_window:
            self._canvas.draw()  # type: ignore[no-untyped-call]
            return np.array(self._canvas.buffer_rgba())[..., :3].copy()  # type: ignore[no-untyped-call]
        canvas = self._figure.canvas
        canvas.draw_idle()
        if canvas.required_interactive_framework:  # without a screen there is nothing to wait for
            self._figure.show()
            canvas.start_event_loop(self._frame_s)
        return None

    def close(self) -> None:
        if self._in_window:
            from matplotlib import pyplot

            pyplot.close(self._figure)


def _title(simulator: Simulator, n: int) -> str:
    settings, slot, figures = simulator.settings, simulator.slot[n], simulator.last.figures[n]
    when = f"Slot {slot}"
    if settings.traffic_profile is not None:
        minutes = int(simulator.start_hours[n] * 60 + max(slot - 1, 0) * settings.slot_s / 60)
        when += f", {minutes // 60 % 24:02}:{minutes % 60:02}"
    if settings.target_rate_bps is not None:
        service = f"{figures['under_target']:.1%} of users under target"
    else:
        service = f"{figures['dropped']:.1%} dropped"
    return (
        f"{when}     cost {figures['cost']:.3f}     {figures['power_w']:.1f} W a station     "
        f"{figures['asleep']:.0%} asleep     {service}"
    )


def _draw_ground(axes: Axes, layout: Layout, users: Any) -> float:
    """Draw the area and a scale, and return the width in view, in metres."""
    if len(layout.area):
        corners = layout.area["corners_m"]
        axes.add_collection(PolyCollection(list(corners), color=GROUND, zorder=0))
        outline = corners.reshape(-1, 2)
    else:
        axes.add_patch(Circle((0, 0), layout.radius_m, color=GROUND, zorder=0))
        outline = ring(4, layout.radius_m)
    if users is not None:
        outline = np.concatenate([outline, users.xy_m])
    low, high = outline.min(axis=0), outline.max(axis=0)
    centre, width_m = (low + high) / 2, 1.12 * float((high - low).max())
    axes.set_xlim(centre[0] - width_m / 2, centre[0] + width_m / 2)
    axes.set_ylim(centre[1] - width_m / 2, centre[1] + width_m / 2)
    bar_m = MaxNLocator(7, steps=[1, 2, 5, 10]).tick_values(0, width_m)[1]
    label = f"{bar_m / 1000:g} km" if bar_m >= 1000 else f"{bar_m:g} m"
    axes.add_artist(AnchoredSizeBar(axes.transData, bar_m, label, "lower left", frameon=False))
    return width_m


def _draw_clusters(axes: Axes, snapshot: Snapshot, margin_m: float) -> None:
    labels, sizes = np.unique(snapshot.cluster, return_counts=True)
    outlines = []
    for label in labels[sizes > 1]:
        members_xy = snapshot.station_xy[snapshot.cluster == label]
        padded = (members_xy[:, None] + ring(16, margin_m)).reshape(-1, 2)
        outlines.append(padded[ConvexHull(padded).vertices])
    axes.add_collection(PolyCollection(outlines, color=CLUSTER, alpha=0.2, zorder=1))


def _draw_users(axes: Axes, snapshot: Snapshot, wrap_shifts_m: Floats, scale: float) -> None:
    served, dropped = snapshot.server != NOBODY, snapshot.dropped > 0
    user_xy, server = snapshot.user_xy[served], snapshot.server[served]
    # On a wrapped grid a line leads to the server's nearest image, which may be off the map.
    images = snapshot.station_xy[server, None] + np.vstack([[0, 0], wrap_shifts_m])
    nearest = np.linalg.norm(images - user_xy[:, None], axis=2).argmin(axis=1)
    lines = list(np.stack([user_xy, images[np.arange(len(server)), nearest]], axis=1))
    colours = list(band_colours(snapshot.band[server]))
    axes.add_collection(LineCollection(lines, colors=colours, lw=0.6 * scale**0.5, alpha=0.4))
    x_m, y_m = snapshot.user_xy.T
    axes.scatter(x_m[~dropped], y_m[~dropped], s=13 * scale, color=USER, linewidth=0, zorder=3)
    axes.scatter(x_m[dropped], y_m[dropped], s=26 * scale, color=DROPPED, marker="x", zorder=3)


def _draw_stations(
    axes: Axes, snapshot: Snapshot, max_power_w: Floats, scale: float, width_m: float
) -> None:
    awake = snapshot.tx_power_w > 0
    fill = LOAD_COLOURS.to_rgba(np.minimum(snapshot.load, 1))
    fill[~awake] = (0.7, 0.71, 0.73, 1)
    fill[snapshot.is_deep], fill[snapshot.is_waking] = to_rgba(DEEP), to_rgba(WAKING)
    size = scale * (45 + 135 * snapshot.tx_power_w / max_power_w) * (1 + snapshot.is_macro)
    edge = np.where(awake, INK, "white")
    if snapshot.band.any():
        edge = np.where(awake, band_colours(snapshot.band), "white")
    draw_wedges(axes, snapshot, fill, radius_m=0.06 * width_m * scale**0.7)
    is_alone = ~needs_wedge(snapshot)
    for marker, tier in (("^", snapshot.is_macro & is_alone), ("o", ~snapshot.is_macro & is_alone)):
        x_m, y_m = snapshot.station_xy[tier].T
        style = {"edgecolors": list(edge[tier]), "linewidths": scale**0.5, "zorder": 4}
        axes.scatter(x_m, y_m, size[tier], fill[tier], marker=marker, **style)
    heads = snapshot.is_head & (np.bincount(snapshot.cluster)[snapshot.cluster] > 1)
    x_m, y_m = snapshot.station_xy[heads].T
    axes.scatter(x_m, y_m, s=50 * scale, color=INK, marker="*", linewidth=0, zorder=5)
    if len(awake) <= MAX_LABELLED_STATIONS:
        for number, xy in zip(np.flatnonzero(is_alone), snapshot.station_xy[is_alone], strict=True):
            axes.annotate(str(number), xy, (7, 6), textcoords="offset points", size=8, zorder=6)


def _band_keys(simulator: Simulator, snapshot: Snapshot) -> list[Any]:
    """The legend's entries for sectors, wrapping and bands, if there are any."""
    keys: list[Any] = []
    if needs_wedge(snapshot).any():
        keys.append(Patch(fc="#fee391", ec=USER, label="Wedge: a sector's cell"))
    if len(simulator.layout.wrap_shifts_m):
        keys.append(Line2D([], [], ls="", label="Lines off the map\nwrap around"))
    if simulator.settings.n_bands > 1:
        for band, ghz in enumerate(simulator.settings.cells.frequency_ghz[: len(BAND_COLOURS)]):
            keys.append(Line2D([], [], color=band_colours(band), label=f"{ghz:g} GHz"))
    return keys


def _add_legend(figure: Figure, has_deep_sleep: bool, band_keys: list[Any]) -> None:
    def mark(label: str, marker: str, size: float, fill: str, edge: str = INK) -> Line2D:
        return Line2D([], [], ls="", label=label, marker=marker, ms=size, mfc=fill, mec=edge)

    handles = [
        mark("Macro", "^", 13, "#fee391"),
        mark("Small cell, full power", "o", 13, "#fee391"),
        mark("Small cell, low power", "o", 9, "#fee391"),
        mark("Light sleep" if has_deep_sleep else "Asleep", "o", 7, "#b3b5ba", "white"),
        *[mark("Deep sleep", "o", 7, DEEP, "white"), mark("Waking", "o", 7, WAKING, "white")]
        * has_deep_sleep,
        Patch(color=CLUSTER, alpha=0.2, label="Cluster"),
        mark("Cluster head", "*", 7, INK),
        Line2D([], [], color=USER, lw=0.6, marker="o", ms=3, label="User, joined to server"),
        mark("User with traffic dropped", "x", 6, DROPPED, DROPPED),
        *band_keys,
    ]
    place: dict[str, Any] = {"loc": "upper left", "bbox_to_anchor": (0.745, 0.9)}
    spacing = 0.8 if band_keys else 1.2
    figure.legend(handles=handles, frameon=False, fontsize=8.5, labelspacing=spacing, **place)
    bar = figure.colorbar(
        LOAD_COLOURS,
        figure.add_axes(LOAD_BAR_BOX),
        orientation="horizontal",
        ticks=[0, 0.1, 0.5, 1],
    )
    bar.set_label("Load of an awake station", size=8.5)
    bar.ax.tick_params(labelsize=8)
