"""A list of sites or of cells, as a table of stations."""

import itertools
import re
from dataclasses import replace
from typing import Any

import numpy as np

from smallcell_env.core.csv_text import from_text
from smallcell_env.core.records import Bools, Floats, Ints
from smallcell_env.readers import positions
from smallcell_env.readers.filters import Filter
from smallcell_env.readers.formats.columns import CELLS, SITES, Schema, plain_name
from smallcell_env.readers.formats.numbers import numbers
from smallcell_env.readers.formats.points import Points
from smallcell_env.readers.formats.read_options import ReadOptions
from smallcell_env.readers.formats.rows import Rows, is_missing, join, one_line, tell
from smallcell_env.readers.formats.sources import read_blocks
from smallcell_env.readers.formats.text import repair
from smallcell_env.readers.names import cell_names, names_by_station, row_labels
from smallcell_env.readers.projection import Origin, project
from smallcell_env.readers.sectors import radio_figures
from smallcell_env.readers.spacing import merged_into
from smallcell_env.readers.spread import crop_advice, middle_of_one_network, middle_site
from smallcell_env.readers.tiers import flag_of, read_tiers, tell_of_untiered
from smallcell_env.settings import MAX_STATIONS
from smallcell_env.settings.tables import RADIO_FIGURES, SITE_FIGURES, SiteTable, station_order

MAX_KEPT_ROWS = 500_000
FOR_SITE_FILES = ("radio", "operator", "default_tier", "merge_within_m", "sectors")
# Wide bounds on what a station of each tier transmits at most.
USUAL_POWER_DBM = {"macros": (30, 57), "small cells": (10, 44)}


def read_sites(source: Any, options: ReadOptions, has_antennas: bool = False) -> SiteTable:
    """The stations in a file or a DataFrame: one for each position, or with `sectors` each row.

    `has_antennas` says that the channel has a use for azimuths, heights, tilts and bands.
    """
    schema = CELLS if options.sectors or has_antennas else SITES
    rows, points = _chosen_rows(source, schema, options)
    in_degrees = positions.has_degrees(rows)
    if not in_degrees:
        positions.check_not_degrees(rows, points)
    elif positions.has_metres(rows):
        tell(rows.source, "it has x and y too, but latitude and longitude were used")
    centre = options.crop_centre or middle_of_one_network(rows, points)
    is_macro = read_tiers(rows, options.default_tier == "macro")
    xy_m = project(points, centre) if in_degrees else points
    leader = merged_into(rows, xy_m, is_macro, options)
    station_row = np.arange(len(rows)) if options.sectors else leader
    kept = np.unique(station_row)
    always_on = np.isin(station_row, station_row[read_always_on(rows)])  # if any of its rows is
    order = kept[station_order(is_macro[kept], always_on[kept])]
    figures = radio_figures(rows, leader, options, has_antennas)
    heights_m = figures.get("height_m", np.full(len(rows), np.nan))
    tell_of_untiered(rows, order, xy_m, heights_m, options.default_tier)
    origin_deg = centre if in_degrees else None
    sites = site_table(rows, xy_m[leader], is_macro, always_on, order, origin_deg)
    _tell_of_odd_powers(rows, sites)
    columns: dict[str, Any] = {name: values[order] for name, values in figures.items()}
    labels = row_labels(rows, options.sectors)
    if options.sectors:
        columns["name"] = cell_names(sites.name, [labels[index] for index in order])
    names = names_by_station(labels, station_row, order)
    return replace(sites, other_names=names, site=leader[order], **columns)


def crop_sites(sites: SiteTable, options: ReadOptions) -> SiteTable:
    """Crop a table that has been read already."""
    if any(getattr(options, name) for name in FOR_SITE_FILES):
        raise ValueError("loaded sites can only be cropped: give their file again, as sites=")
    crop = positions.Crop(options, sites.origin_deg)
    kept = np.flatnonzero(crop.keeps(sites.xy_m))
    crop.report("the loaded sites")
    every = ("xy_m", "is_macro", "row", "always_on", "site", *SITE_FIGURES, *RADIO_FIGURES)
    columns = {name: getattr(sites, name)[kept] for name in every}
    others = tuple(sites.other_names[index] for index in kept) if sites.other_names else ()
    names = tuple(sites.name[index] for index in kept)
    return replace(sites, name=names, other_names=others, **columns)


def site_table(
    rows: Rows,
    xy_m: Floats,
    is_macro: Bools,
    always_on: Bools,
    order: Ints,
    origin_deg: Origin | None,
) -> SiteTable:
    """The table whose stations are the rows at the indices `order`."""
    names = _names(rows)
    return SiteTable(
        xy_m=xy_m[order],
        is_macro=is_macro[order],
        max_power_dbm=_power_dbm(rows, "max_power")[order],
        base_power_dbm=_power_dbm(rows, "base_power")[order],
        efficiency=_figure(rows, "efficiency", 1e-6, 1)[order],
        sleep_share=_figure(rows, "sleep_share", 0, 1)[order],
        name=tuple(names[index] for index in order),
        row=rows.number[order],
        origin_deg=origin_deg,
        always_on=always_on[order],
    )


def read_always_on(rows: Rows) -> Bools:
    """Whether each row is marked as always on. A blank is not."""
    texts = rows.texts("always_on") if "always_on" in rows.cells else [""] * len(rows)
    flags = [False if is_missing(text) else flag_of(text) for text in texts]
    if None in flags:
        raise rows.fault(flags.index(None), "always_on", "must be true or false")
    return np.array(flags, bool)


def _chosen_rows(source: Any, schema: Schema, options: ReadOptions) -> tuple[Rows, Floats]:
    """The rows that pass the filters and the crop, and their coordinates as written."""
    wanted = {"radio": options.radio, "operator": options.operator}
    filters = [Filter(setting, values) for setting, values in wanted.items() if values]
    blocks, placed = (
        map(Points().in_two_columns, read_blocks(source, schema, options)),
        positions.Placed(),
    )
    first = next(blocks)
    in_degrees = positions.has_degrees(first)
    origin_deg = options.crop_centre if in_degrees else None
    crop = positions.Crop(options, origin_deg)
    kept_rows, kept_points, n_kept = [], [], 0
    places: set[tuple[float, ...]] = set()
    for rows in itertools.chain([first], blocks):
        for row_filter in filters:
            rows = row_filter.apply(rows)
        rows, points = placed.keep(rows, in_degrees)
        inside = crop.keeps(project(points, origin_deg) if origin_deg else points)
        kept_rows.append(rows.only(inside))
        kept_points.append(points[inside])
        places.update(map(tuple, points[inside].tolist()))
        n_kept += int(inside.sum())
        if (n_kept if options.sectors else len(places)) > MAX_STATIONS or n_kept > MAX_KEPT_ROWS:
            centre = options.crop_centre or middle_site(np.concatenate(kept_points), in_degrees)
            stations = "cells" if options.sectors else "sites"
            raise ValueError(
                f"{rows.source}: it is over the limit of {MAX_STATIONS:,} {stations} or "
                f"{MAX_KEPT_ROWS:,} rows; {crop_advice(centre)}"
            )
    for row_filter in filters:
        row_filter.report(first.source)
    placed.report(first.source)
    crop.report(first.source)
    return join(kept_rows), np.concatenate(kept_points)


def _names(rows: Rows) -> list[str]:
    column = next((name for name in ("name", "id", "node") if name in rows.cells), None)
    if column is None:
        return [""] * len(rows)
    if any(repair(cell) != cell for cell in rows.cells[column]):
        tell(rows.source, "names are not UTF-8 and were read as cp1252; if wrong, set encoding")
    return [from_text(one_line(cell)) for cell in rows.cells[column]]


def _tell_of_odd_powers(rows: Rows, sites: SiteTable) -> None:
    """A title such as Power may also mean the power drawn, the EIRP or the reference signal's."""
    column = rows.one_of("max_power_dbm", "max_power_w")
    if column is None or re.match("max(tx|transmit)?power", plain_name(rows.titles[column])):
        return
    for (tier, (low, high)), is_own in zip(
        USUAL_POWER_DBM.items(), (sites.is_macro, ~sites.is_macro), strict=True
    ):
        is_odd = is_own & ((sites.max_power_dbm < low) | (sites.max_power_dbm > high))
        if is_odd.any():
            first = is_odd.argmax()
            tell(
                rows.source,
                f"column {rows.titles[column]!r} was read as the most that a station transmits, "
                f"but {is_odd.sum():,} {tier} are outside the usual {low} to {high} dBm, as row "
                f"{sites.row[first]} is with {sites.max_power_dbm[first]:.3g} dBm. If it is the "
                f"power drawn, the EIRP or a reference signal's, set columns={{{column!r}: None}}; "
                f"if it is right, check the tiers and call it {column}",
            )


def _power_dbm(rows: Rows, name: str) -> Floats:
    if rows.one_of(f"{name}_dbm", f"{name}_w") == f"{name}_w":
        power_dbm: Floats = 10 * np.log10(_figure(rows, f"{name}_w", 1e-7, 1e6)) + 30
        return power_dbm
    return _figure(rows, f"{name}_dbm", -50, 100)


def _figure(rows: Rows, column: str, low: float, high: float) -> Floats:
    if column not in rows.cells:
        return np.full(len(rows), np.nan)
    is_percent = high == 1 and "%" in rows.titles[column] and "%" not in "".join(rows.cells[column])
    scale = 100 if is_percent else 1
    return numbers(rows, column, low * scale, high * scale, optional=True) / scale
