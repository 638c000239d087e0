"""The position columns that sites and users share, and the crop."""

import numpy as np

from smallcell_env.core.records import Bools, Floats
from smallcell_env.readers.formats.columns import plain_name
from smallcell_env.readers.formats.numbers import numbers
from smallcell_env.readers.formats.read_options import ReadOptions
from smallcell_env.readers.formats.rows import Rows, listing, tell, trim
from smallcell_env.readers.projection import Origin, project

MAX_COORDINATE_M = 1e8
# As degrees, this is a whole region; as metres, it is no network.
MIN_SPREAD_M = 5.0


def has_degrees(rows: Rows) -> bool:
    return "lat" in rows.cells and "lon" in rows.cells


def has_metres(rows: Rows) -> bool:
    return "x_m" in rows.cells and "y_m" in rows.cells


def coordinates(rows: Rows, in_degrees: bool, optional: bool = False) -> Floats:
    """(n, 2) latitude and longitude, or x and y."""
    limits = {"lat": 90.0, "lon": 180.0}
    if not in_degrees:
        limits = {"x_m": MAX_COORDINATE_M, "y_m": MAX_COORDINATE_M}
    return np.column_stack(
        [numbers(rows, name, -most, most, optional) for name, most in limits.items()]
    )


def check_not_degrees(rows: Rows, xy: Floats) -> None:
    """GIS programs call longitude X and latitude Y."""
    is_unitless = not plain_name(rows.titles["x_m"]).endswith(("m", "metres", "meters"))
    if is_unitless and (abs(xy) <= 180).all() and 0 < np.ptp(xy, axis=0).max() < MIN_SPREAD_M:
        raise ValueError(
            f"{rows.source}: {rows.titles['x_m']} and {rows.titles['y_m']} span under "
            f"{MIN_SPREAD_M:g} m; call them lon and lat if they are degrees, or else x_m and y_m"
        )


class Placed:
    """Keeps the rows that have a position, and accounts for the rest."""

    def __init__(self) -> None:
        self._n_seen = self._n_out = 0
        self._first = ""

    def keep(self, rows: Rows, in_degrees: bool) -> tuple[Rows, Floats]:
        points = coordinates(rows, in_degrees, optional=True)
        is_placed = ~np.isnan(points.sum(axis=1))
        self._n_seen += len(rows)
        if is_placed.all():
            return rows, points
        if not self._n_out:
            index = int(is_placed.argmin())
            names = [trim(rows.cells[one][index]) for one in ("name", "id") if one in rows.cells]
            name = f" ({listing(names[:1])})" if any(names[:1]) else ""
            self._first = f"row {rows.number[index]}{name}"
        self._n_out += int((~is_placed).sum())
        return rows.only(is_placed), points[is_placed]

    def report(self, source: str) -> None:
        count = f"{self._n_out:,} of {self._n_seen:,} rows"
        if self._n_out > self._n_seen / 2:
            raise ValueError(f"{source}: {count} have no position; the first is {self._first}")
        if self._n_out:
            tell(source, f"left out {count}, without a position; the first is {self._first}")


class Crop:
    """Keeps what is within the user's circle, if there is one, and accounts for the rest."""

    def __init__(self, options: ReadOptions, origin_deg: Origin | None) -> None:
        self._centre, self._radius_m = options.crop_centre, options.crop_radius_m or np.inf
        self._centre_xy = np.array([self._centre or (0.0, 0.0)])
        if self._centre and origin_deg:
            if abs(self._centre[0]) > 90 or abs(self._centre[1]) > 180:
                raise ValueError(
                    f"crop_centre={self._centre} must be a latitude (-90 to 90) and then a "
                    "longitude (-180 to 180), as the sites are in degrees"
                )
            self._centre_xy = project(self._centre_xy, origin_deg)
        self._n_seen, self._n_kept, self._nearest_m = 0, 0, np.inf

    def keeps(self, xy_m: Floats) -> Bools:
        distance_m = np.hypot(*(xy_m - self._centre_xy).T)
        inside: Bools = distance_m <= self._radius_m
        self._n_seen += len(inside)
        self._n_kept += int(inside.sum())
        self._nearest_m = distance_m.min(initial=self._nearest_m)
        return inside

    def report(self, source: str) -> None:
        circle = f"{self._radius_m:g} m of crop_centre={self._centre}"
        if self._n_seen == 0:
            raise ValueError(f"{source}: it has no rows of data")
        if self._n_kept == 0:
            nearest = f"the nearest is {self._nearest_m / 1000:,.1f} km away"
            raise ValueError(f"{source}: no row is within {circle}; {nearest}")
        if n_out := self._n_seen - self._n_kept:
            tell(source, f"left out {n_out:,} of {self._n_seen:,} rows, not within {circle}")
