"""A list of sites or of cells, as a table of stations."""

from dataclasses import replace
from typing import Any

import numpy as np

from smallcell_env.csv_text import from_text
from smallcell_env.network.files import positions
from smallcell_env.network.files.columns import SITES, plain_name
from smallcell_env.network.files.filters import Filter
from smallcell_env.network.files.numbers import numbers
from smallcell_env.network.files.projection import Origin, earth_centred, project
from smallcell_env.network.files.read_options import ReadOptions
from smallcell_env.network.files.rows import Rows, join, tell
from smallcell_env.network.files.sources import read_rows
from smallcell_env.network.files.text import repair
from smallcell_env.network.tables import SITE_FIGURES, SiteTable
from smallcell_env.records import Bools, Floats, Ints
from smallcell_env.settings import MAX_STATIONS

MAX_KEPT_ROWS = 500_000
MAX_UNCROPPED_RADIUS_M = 50_000.0
# An outlier is at least this far from the middle, and this many times as far as all nearer sites.
OUTLIER_DISTANCE_M, OUTLIER_FACTOR = 5000.0, 5.0
_TIERS = dict.fromkeys(("", "small", "micro", "pico", "femto", "sbs"), False) | {
    "macro": True,
    "mbs": True,
}
_FLAGS = dict.fromkeys(("", "0", "false", "no", "n"), False) | dict.fromkeys(
    ("1", "true", "yes", "y"), True
)


def read_sites(source: Any, options: ReadOptions) -> SiteTable:
    rows, points = _chosen_rows(source, options)
    in_degrees = positions.has_degrees(rows)
    if not in_degrees:
        positions.check_not_degrees(rows, points)
    elif positions.has_metres(rows):
        tell(rows.source, "it has x and y too, but latitude and longitude were used")
    centre = options.crop_centre or _middle_of_one_network(rows, points)
    is_macro = read_tiers(rows)
    order = _station_order(rows, points, is_macro)
    xy_m = project(points, centre) if in_degrees else points
    return site_table(rows, xy_m, is_macro, order, centre if in_degrees else None)


def crop_sites(sites: SiteTable, options: ReadOptions) -> SiteTable:
    """Crop a table that has been read already."""
    if options.radio or options.operator:
        raise ValueError("loaded sites have no radio or operator: give their file again, as sites=")
    crop = positions.Crop(options, sites.origin_deg)
    kept = np.flatnonzero(crop.keeps(sites.xy_m))
    crop.report("the loaded sites")
    columns = {c: getattr(sites, c)[kept] for c in ("xy_m", "is_macro", "row", *SITE_FIGURES)}
    return replace(sites, name=tuple(sites.name[index] for index in kept), **columns)


def site_table(
    rows: Rows, xy_m: Floats, is_macro: Bools, order: Ints, origin_deg: Origin | None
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
    )


def read_tiers(rows: Rows) -> Bools:
    """Whether each row is a macro."""
    column = rows.one_of("tier", "is_macro")
    # A column called "type" may as well say "rooftop".
    if column is None and any("macro" in cell.lower() for cell in rows.cells.get("type", ())):
        column = "type"
    if column is None:
        return np.zeros(len(rows), bool)
    meanings, choice = _TIERS, "macro, small, micro, pico or femto"
    if column == "is_macro":
        meanings, choice = _FLAGS, "true or false"
    is_macro = np.zeros(len(rows), bool)
    for index, text in enumerate(rows.texts(column)):
        word = plain_name(text.removesuffix(".0")).removesuffix("cell") or text
        if word not in meanings:
            raise rows.fault(index, column, f"must be {choice}")
        is_macro[index] = meanings[word]
    return is_macro


def _chosen_rows(source: Any, options: ReadOptions) -> tuple[Rows, Floats]:
    """The rows that pass the filters and the crop, and their coordinates as written."""
    wanted = {"radio": options.radio, "operator": options.operator}
    filters = [Filter(setting, values) for setting, values in wanted.items() if values]
    parts: list[Rows] = []
    kept_points: list[Floats] = []
    places: set[tuple[float, ...]] = set()
    n_kept, crop = 0, None
    for rows in read_rows("sites", source, SITES, options):
        for row_filter in filters:
            rows = row_filter.apply(rows)
        in_degrees = positions.has_degrees(rows)
        origin_deg = options.crop_centre if in_degrees else None
        crop = crop or positions.Crop(options, origin_deg)
        points = positions.coordinates(rows, in_degrees)
        inside = crop.keeps(project(points, origin_deg) if origin_deg else points)
        parts.append(rows.only(inside))
        kept_points.append(points[inside])
        places.update(map(tuple, points[inside].tolist()))
        n_kept += len(parts[-1])
        if len(places) > MAX_STATIONS or n_kept > MAX_KEPT_ROWS:
            middle, _ = _middle(np.concatenate(kept_points), in_degrees)
            raise ValueError(
                f"{rows.source}: it is over the limit of {MAX_STATIONS:,} sites, in "
                f"{MAX_KEPT_ROWS:,} rows; {_crop_advice(options.crop_centre or middle, 1000)}"
            )
    for step in (*filters, crop):
        assert step is not None
        step.report(parts[0].source)
    return join(parts), np.concatenate(kept_points)


def _middle(points: Floats, in_degrees: bool) -> tuple[tuple[float, float], Floats]:
    """The coordinates of the most central site, and every site's distance from it in metres."""
    points_m = earth_centred(points) if in_degrees else points
    index = np.linalg.norm(points_m - np.median(points_m, axis=0), axis=1).argmin()
    first, second = points[index].tolist()
    return (first, second), np.linalg.norm(points_m - points_m[index], axis=1)


def _middle_of_one_network(rows: Rows, points: Floats) -> tuple[float, float]:
    """Users are drawn over the sites' area, which a single stray site would stretch."""
    places, first_row = np.unique(points, axis=0, return_index=True)
    middle, distance_m = _middle(places, positions.has_degrees(rows))
    rising_m = np.sort(distance_m)
    is_far = rising_m > MAX_UNCROPPED_RADIUS_M
    jumps = rising_m > np.maximum(OUTLIER_FACTOR * np.roll(rising_m, 1), OUTLIER_DISTANCE_M)
    n_core = max(2, len(places) // 2)
    is_far[n_core:] |= jumps[n_core:]
    if not is_far.any():
        return middle
    n_near = int(is_far.argmax())
    radius_m = 100 * (rising_m[n_near - 1] // 100 + 1) if jumps[n_near] else 2000
    raise ValueError(
        f"{rows.source}, row {rows.number[first_row[distance_m.argmax()]]}: this site is "
        f"{rising_m[-1] / 1000:,.0f} km from the middle of the sites (far off: "
        f"{len(places) - n_near:,} of {len(places):,}); correct it, or "
        f"{_crop_advice(middle, radius_m)}"
    )


def _crop_advice(centre: tuple[float, float], radius_m: float) -> str:
    return f"crop, as with crop_centre=[{centre[0]},{centre[1]}] and crop_radius_m={radius_m:.0f}"


def _station_order(rows: Rows, points: Floats, is_macro: Bools) -> Ints:
    """The index of one row for each position: macros first, and otherwise as in the file."""
    order = np.argsort(~is_macro, kind="stable")
    _, first = np.unique(points[order], axis=0, return_index=True)
    kept = order[np.sort(first)]
    if n_merged := len(rows) - len(kept):
        tell(
            rows.source,
            f"merged {n_merged:,} of {len(rows):,} rows into others at the same position, leaving "
            f"{len(kept):,} sites; each is as its first macro row has it, or else its first row",
        )
    return kept


def _names(rows: Rows) -> list[str]:
    column = "name" if "name" in rows.cells else "id"
    if column not in rows.cells:
        return [""] * len(rows)
    if any(repair(cell) != cell for cell in rows.cells[column]):
        tell(rows.source, "names are not UTF-8 and were read as cp1252; if wrong, set encoding")
    return [from_text(text) for text in rows.texts(column)]


def _power_dbm(rows: Rows, name: str) -> Floats:
    if rows.one_of(f"{name}_dbm", f"{name}_w") == f"{name}_w":
        return 10 * np.log10(_figure(rows, f"{name}_w", 1e-7, 1e6)) + 30
    return _figure(rows, f"{name}_dbm", -50, 100)


def _figure(rows: Rows, column: str, low: float, high: float) -> Floats:
    if column not in rows.cells:
        return np.full(len(rows), np.nan)
    return numbers(rows, column, low, high, optional=True)
