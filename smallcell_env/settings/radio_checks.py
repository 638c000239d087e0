"""The combinations of channel, sectors and bands that cannot be played, or have no effect."""

import json
import tomllib
from collections.abc import Iterator, Mapping
from contextlib import suppress
from typing import Any

import numpy as np

from smallcell_env.settings.cells import DEFAULT_FREQUENCY_GHZ, Band

MAX_BANDS = 32
_EXAMPLE = "[{frequency_ghz=0.8}, {frequency_ghz=3.5, bandwidth_hz=60e6}]"


def read_bands(given: Any) -> tuple[Band, ...] | None:
    """A list of bands, from tables or from the command line's TOML or JSON."""
    if given is None or str(given).lower() == "none":
        return None
    if isinstance(given, str):
        with suppress(ValueError):
            given = json.loads(given) if '":' in given else tomllib.loads(f"x={given}")["x"]
    is_list = isinstance(given, list | tuple) and 0 < len(given) <= MAX_BANDS
    if not is_list or not all(isinstance(one, Mapping | Band) for one in given):
        raise ValueError(f"must be a list of 1 to {MAX_BANDS} tables, such as {_EXAMPLE}")
    try:
        bands = tuple(Band(**{str(name): x for name, x in dict(one).items()}) for one in given)
    except ValueError as error:
        raise ValueError(f"has a bad band: {error}") from None
    if len({band.frequency_ghz for band in bands}) < len(bands):
        raise ValueError("has a frequency twice")
    return bands


def grid_rings(n_sites: int) -> int:
    """The rings around the middle site of a full hexagonal grid, or 0 if this is none."""
    rings = int((n_sites / 3) ** 0.5)
    return rings if 3 * rings * (rings + 1) + 1 == n_sites else 0


def check_radio(settings: Any) -> None:
    """Raise a ValueError for `Settings` whose radio cannot be played."""
    has_own_loss = settings.path_loss is not None
    if settings.wrap_around:
        if settings.sites is not None or not grid_rings(settings.n_macros):
            raise ValueError(
                "wrap_around needs a full hexagonal grid, with n_macros of 7, 19, 37, … and no "
                "sites: set wrap_around=False"
            )
        if settings.n_outside_macros:
            raise ValueError("a wrapped grid has no outside: set n_outside_macros=0")
        if has_own_loss:
            raise ValueError("wrap_around cannot wrap your path_loss: set wrap_around=False")
    if settings.n_bands > 1 and settings.observation != "counters":
        raise ValueError(
            f"the cells are on {settings.n_bands} bands, which needs observation='counters'"
        )
    if settings.n_outside_macros and settings.n_bands > 1:
        raise ValueError("outside macros do not work with several bands: set n_outside_macros=0")
    if settings.macro_sectors > 1 and settings.channel == "paper" and not has_own_loss:
        raise ValueError("macro_sectors=3 needs channel='3gpp', as the paper's has no antennas")
    if settings.macro_sectors > 1 and settings.n_outside_macros and has_own_loss:
        raise ValueError("outside macros have no sectors beside path_loss: set n_outside_macros=0")
    if settings.links_per_user < settings.n_stations and (cause := needs_every_link(settings)):
        raise ValueError(
            f"the far field of a large network does not work with {cause}: set "
            f"exact_up_to_stations={settings.n_stations}, or use fewer cells"
        )


def needs_every_link(settings: Any) -> str | None:
    """What keeps a network from having a far field, if anything does."""
    causes = {
        "several bands": settings.n_bands > 1,
        "channel='3gpp'": settings.uses_3gpp,
        "wrap_around": settings.wrap_around,
    }
    return next((name for name in causes if causes[name]), None)


def check_sectors_have_antennas(settings: Any) -> None:
    """Raise a ValueError if a site list's sectors would be equal omnidirectional cells."""
    if settings.sites is not None and settings.channel == "paper" and settings.path_loss is None:
        cells = settings.cells
        facing = (cells.site * settings.n_bands + cells.band)[~np.isnan(cells.azimuth_deg)]
        if len(np.unique(facing)) < len(facing):
            raise ValueError(
                "the sectors of a site list need channel='3gpp', as the paper's has no antennas"
            )


def radio_needs(settings: Any) -> dict[str, tuple[Any, ...]]:
    """By what they need: whether they have it, and then the settings that need it."""
    cells, uses_3gpp = settings.cells, settings.uses_3gpp
    has_macros, has_small_cells = cells.is_macro.any(), not cells.is_macro.all()
    is_drawn = settings.sites is None
    paper_losses = [
        f"{tier}_path_loss_{figure}_db"
        for tier in ("macro", "small")
        for figure in ("at_1km", "per_decade")
    ]
    return {
        "path_loss=None": (settings.path_loss is None, "channel"),
        "channel='paper'": (not uses_3gpp, "shadowing_db", *paper_losses),
        "channel='3gpp'": (uses_3gpp, "indoor_share", "high_loss_share"),
        "channel='3gpp' and macros": (
            uses_3gpp and has_macros,
            "macro_height_m",
            "macro_propagation",
        ),
        "channel='3gpp' and small cells": (uses_3gpp and has_small_cells, "small_height_m"),
        "channel='3gpp' and sectors": (
            uses_3gpp and not np.isnan(cells.azimuth_deg).all(),
            "macro_tilt_deg",
            "antenna_rows",
        ),
        "macros that have no azimuth": (
            has_macros and (is_drawn or len(cells.row) > len(settings.sites)),
            "macro_sectors",
        ),
        "macros": (has_macros or settings.small_bands is None, "macro_bands"),
        "small cells": (has_small_cells or settings.macro_bands is None, "small_bands"),
        "a band that has no width of its own": (
            settings.bandwidth_hz in cells.bandwidth_hz or not len(cells.row),
            "bandwidth_hz",
        ),
        "drawn small cells": (is_drawn and has_small_cells, "small_cells_per_group"),
        "small_cells_per_group": (settings.small_cells_per_group > 1, "group_radius_m"),
    }


def doubts_about_cells(settings: Any) -> Iterator[str]:
    """What is played otherwise than a site list or the bands may have meant."""
    cells, sites = settings.cells, settings.sites
    low_ghz = cells.frequency_ghz - cells.bandwidth_hz / 2e9
    high_ghz = cells.frequency_ghz + cells.bandwidth_hz / 2e9
    for band in np.flatnonzero(high_ghz[:-1] > low_ghz[1:] + 1e-9)[:1]:
        yield (
            f"the bands at {cells.frequency_ghz[band]:g} and {cells.frequency_ghz[band + 1]:g} GHz "
            "overlap, but will not interfere: for one band, give both the same frequency"
        )
    is_overruled = abs(cells.given_bandwidth_hz - cells.bandwidth_hz[cells.band]) > 0
    for band in np.unique(cells.band[is_overruled]):
        yield (
            f"the cells on {cells.frequency_ghz[band]:g} GHz differ in bandwidth, but a band has "
            f"one width: all take the commonest, {cells.bandwidth_hz[band] / 1e6:g} MHz"
        )
    if sites is None:
        return
    marked = sites.always_on[sites.is_macro]
    if marked.any() and not marked.all() and cells.always_on[cells.is_macro].all():
        yield (
            f"always_on marks {marked.sum()} of {len(marked)} macros, but the others stay on too: "
            "to control them, set macro_control=True"
        )
    antennas = ("azimuth_deg", "height_m", "tilt_deg")
    given = [name for name in antennas if not np.isnan(getattr(sites, name)).all()]
    if given and settings.channel == "paper" and settings.path_loss is None:
        yield f"{', '.join(given)} of the site list: no effect without channel='3gpp'"
    is_blank = np.isnan(sites.frequency_ghz)
    if is_blank.any() and not is_blank.all() and not (settings.macro_bands or settings.small_bands):
        yield (
            f"{is_blank.sum()} of {len(sites)} cells have no frequency, and are on "
            f"{DEFAULT_FREQUENCY_GHZ:g} GHz; macro_bands and small_bands give them others"
        )
