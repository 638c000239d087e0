"""Sectors and bands on the map: a wedge for each cell, and a ring of wedges for each band."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import PatchCollection
from matplotlib.patches import Wedge

from smallcell_env.core.records import NOBODY, Bools, Floats
from smallcell_env.simulator.snapshot import Snapshot

BAND_COLOURS = np.array(["#3d6f9e", "#2e8b6b", "#a0469b", "#7a6a1f", "#5b5bd6", "#555555"])
MAX_WEDGE_DEG = 104.0


def band_colours(bands: Any) -> Any:
    """The colour of each of these band numbers."""
    return BAND_COLOURS[bands % len(BAND_COLOURS)]


def needs_wedge(snapshot: Snapshot) -> Bools:
    """(S,) whether a cell faces one way, or shares its site."""
    shares_site = np.bincount(snapshot.site)[snapshot.site] > 1
    return np.asarray(shares_site | (snapshot.azimuth_deg != NOBODY))


def draw_wedges(axes: Axes, snapshot: Snapshot, fill: Floats, radius_m: float) -> None:
    """Draw the cells that need a wedge, in their (S, 4) colours. The lowest band is innermost."""
    cells, wedges = np.flatnonzero(needs_wedge(snapshot)), []
    for b in cells:
        on_site = snapshot.site == snapshot.site[b]
        bands = np.unique(snapshot.band[on_site])
        ring_m = radius_m * (1.0 if snapshot.is_macro[b] else 0.5) / (len(bands) + 0.4)
        outer_m = ring_m * (np.searchsorted(bands, snapshot.band[b]) + 1.4)
        n_sectors = (on_site & (snapshot.band == snapshot.band[b])).sum()
        half_deg = min(MAX_WEDGE_DEG, 320 / n_sectors) / 2
        if snapshot.azimuth_deg[b] == NOBODY:
            half_deg = 180.0
        middle_deg = 90 - snapshot.azimuth_deg[b]  # Matplotlib turns the other way, from east
        arc = middle_deg - half_deg, middle_deg + half_deg
        wedges.append(Wedge(tuple(snapshot.station_xy[b]), outer_m, *arc, width=0.86 * ring_m))
    edges = list(band_colours(snapshot.band[cells]))
    style: dict[str, Any] = {"facecolors": fill[cells], "edgecolors": edges, "linewidths": 0.8}
    axes.add_collection(PatchCollection(wedges, zorder=4, **style))
