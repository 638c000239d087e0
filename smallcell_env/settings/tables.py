"""Sites, users and traffic as the simulator takes them: clean, and in metres."""

import datetime
from dataclasses import dataclass, field, fields
from typing import Any

import numpy as np

from smallcell_env.core.records import Bools, Floats, Ints

SITE_FIGURES = ("max_power_dbm", "base_power_dbm", "efficiency", "sleep_share")
# The figures of a cell's antenna and band, each with its least and greatest value.
RADIO_FIGURES = {
    "azimuth_deg": (0.0, 360.0),
    "height_m": (1.5, 1000.0),
    "tilt_deg": (-90.0, 90.0),
    "frequency_ghz": (0.1, 100.0),
    "bandwidth_mhz": (1e-6, 1e6),
}
_COLUMN_TYPES: dict[Any, type] = {Floats: np.float64, Ints: np.int64, Bools: np.bool_}


@dataclass(frozen=True, eq=False)
class Table:
    """Read-only columns, compared by value."""

    def __post_init__(self) -> None:
        for spec in fields(self):
            if spec.type not in _COLUMN_TYPES:
                continue
            column: Any = np.array(getattr(self, spec.name), _COLUMN_TYPES[spec.type])
            if spec.name == "row" and column.size == 0:
                column = np.arange(len(self))
            widths = {"xy_m": (2,), "load": column.shape[-1:]}
            shape = (len(self), *widths.get(spec.name, ()))
            if column.shape != shape:
                raise ValueError(f"{spec.name} must have the shape {shape}, not {column.shape}")
            if spec.type is Floats:
                column[np.isnan(column)] = np.nan  # NaNs differ in their bits
            column.flags.writeable = False
            object.__setattr__(self, spec.name, column)

    def _content(self) -> tuple[Any, ...]:
        values = (getattr(self, spec.name) for spec in fields(self) if spec.compare)
        return tuple(v.tobytes() if isinstance(v, np.ndarray) else v for v in values)

    def __eq__(self, other: Any) -> bool:
        return type(other) is type(self) and self._content() == other._content()

    def __hash__(self) -> int:
        return hash(self._content())

    def __len__(self) -> int:
        return len(getattr(self, fields(self)[0].name))


def _no_rows() -> Ints:
    return np.zeros(0, np.int64)


def _no_figures() -> Floats:
    return np.zeros(0)


def _no_flags() -> Bools:
    return np.zeros(0, bool)


def station_order(is_macro: Bools, always_on: Bools) -> Ints:
    """How a SiteTable sorts rows: those always on first, and in each part the macros first."""
    return np.lexsort((~is_macro, ~always_on))


@dataclass(frozen=True, eq=False)
class SiteTable(Table):
    """One row per station, in `station_order`. A NaN figure stands for the tier's own."""

    xy_m: Floats  # (S, 2)
    is_macro: Bools
    max_power_dbm: Floats
    base_power_dbm: Floats
    efficiency: Floats
    sleep_share: Floats
    name: tuple[str, ...] = ()
    row: Ints = field(default_factory=_no_rows, compare=False)  # in the file or the DataFrame
    origin_deg: tuple[float, float] | None = None  # the latitude and longitude of x = y = 0
    # For each station, the names and ids of all its rows, by which a trace may call it.
    other_names: tuple[tuple[str, ...], ...] = field(default=(), compare=False, repr=False)
    # Any of the columns below may be left out.
    always_on: Bools = field(default_factory=_no_flags)  # such a station is no agent
    azimuth_deg: Floats = field(default_factory=_no_figures)  # clockwise from north
    height_m: Floats = field(default_factory=_no_figures)  # of the antenna, above the ground
    tilt_deg: Floats = field(default_factory=_no_figures)  # below the horizon
    frequency_ghz: Floats = field(default_factory=_no_figures)
    bandwidth_mhz: Floats = field(default_factory=_no_figures)
    # Cells with the same number are on one mast. Left out, each row is a site of its own.
    site: Ints = field(default_factory=_no_rows)

    def __setstate__(self, state: dict[str, Any]) -> None:
        """A pickle of an earlier release lacks the columns that may be left out."""
        self.__dict__.update(state)
        self.__post_init__()

    def __post_init__(self) -> None:
        unset = dict.fromkeys(RADIO_FIGURES, np.full(len(self), np.nan))
        unset |= {"always_on": np.zeros(len(self)), "site": np.arange(len(self), dtype=float)}
        for name, column in unset.items():
            if np.size(getattr(self, name, ())) == 0:
                object.__setattr__(self, name, column)
        super().__post_init__()
        object.__setattr__(self, "name", tuple(self.name) or ("",) * len(self))
        if len(self.name) != len(self):
            raise ValueError(f"there are {len(self.name)} names for {len(self)} sites")
        if (np.diff(station_order(self.is_macro, self.always_on)) < 0).any():
            ahead = (
                ", and before them the stations that are always on" if self.always_on.any() else ""
            )
            raise ValueError(f"macros must come first in a SiteTable{ahead}")
        for name, (low, high) in RADIO_FIGURES.items():
            if ((getattr(self, name) < low) | (getattr(self, name) > high)).any():
                raise ValueError(f"{name} must be from {low:g} to {high:g} in a SiteTable")
        # Sites are numbered from 0, in the order of their first rows.
        _, first, number = np.unique(self.site, return_index=True, return_inverse=True)
        object.__setattr__(self, "site", first.argsort().argsort()[number])
        self.site.flags.writeable = False


@dataclass(frozen=True, eq=False)
class UserTable(Table):
    """One row per user, in the sites' frame. A NaN demand is drawn at random."""

    xy_m: Floats  # (U, 2)
    demand_bps: Floats
    row: Ints = field(default_factory=_no_rows, compare=False)


@dataclass(frozen=True, eq=False)
class DailyProfile(Table):
    """The share of the users who are present, linear between the given times of day."""

    hour: Floats  # rising, in [0, 24)
    level: Floats  # in [0, 1]

    def level_at(self, hour: Floats) -> Floats:
        return np.interp(hour, self.hour, self.level, period=24.0)


@dataclass(frozen=True, eq=False)
class CellTraffic(Table):
    """Each station's load at rising times, linear between them."""

    day: Ints  # the date's ordinal
    hour: Floats  # in [0, 24)
    load: Floats  # (times, S), in any one unit
    # The share of all this load, from 0 to 1, that the file lacked and the reader filled in.
    filled_share: float = field(default=0.0, compare=False)

    @property
    def dates(self) -> list[datetime.date]:
        return [datetime.date.fromordinal(day) for day in np.unique(self.day).tolist()]

    def on_days(self, wanted: tuple[str, ...] | None) -> Bools:
        """Which times are on these dates, or in these ranges such as 2023-01-09..2023-01-13."""
        is_wanted = np.full(len(self), wanted is None)
        for text in wanted or ():
            ends = [datetime.date.fromisoformat(end).toordinal() for end in text.split("..")]
            own = (self.day >= ends[0]) & (self.day <= ends[-1])
            if not own.any():
                span = f"{self.dates[0]} to {self.dates[-1]}"
                raise ValueError(
                    f"traffic_days has {text}, but cell_traffic has no such day in {span}"
                )
            is_wanted |= own
        return is_wanted


# The EARTH project's profile, as digitised in column thp_earth12 of
# github.com/tmc-calc/mob-traffic-ds.
EARTH_PROFILE = DailyProfile(
    hour=np.arange(24.0),
    level=np.ravel([
        [0.79, 0.62, 0.42, 0.28, 0.20, 0.16, 0.15, 0.19, 0.26, 0.39, 0.51, 0.59],
        [0.64, 0.65, 0.68, 0.72, 0.75, 0.78, 0.81, 0.86, 0.94, 0.99, 1.00, 0.92],
    ]),
)  # fmt: skip
