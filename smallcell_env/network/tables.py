"""Sites, users and daily profiles as the simulator takes them: clean, and in metres."""

from dataclasses import dataclass, fields
from typing import Any

import numpy as np

from smallcell_env.records import Bools, Floats


@dataclass(frozen=True, eq=False)
class Table:
    """Read-only columns, compared by value."""

    def __post_init__(self) -> None:
        for field in fields(self):
            column = np.array(getattr(self, field.name))
            column.flags.writeable = False
            object.__setattr__(self, field.name, column)

    def _content(self) -> tuple[bytes, ...]:
        return tuple(getattr(self, field.name).tobytes() for field in fields(self))

    def __eq__(self, other: Any) -> bool:
        return type(other) is type(self) and self._content() == other._content()

    def __hash__(self) -> int:
        return hash(self._content())

    def __len__(self) -> int:
        return len(getattr(self, fields(self)[0].name))


@dataclass(frozen=True, eq=False)
class SiteTable(Table):
    """One row per station, macros first. A NaN figure stands for the tier's own."""

    xy_m: Floats  # (S, 2)
    is_macro: Bools
    max_power_dbm: Floats
    base_power_dbm: Floats
    efficiency: Floats
    sleep_share: Floats


@dataclass(frozen=True, eq=False)
class UserTable(Table):
    """One row per user. A NaN demand is drawn at random."""

    xy_m: Floats  # (U, 2)
    demand_bps: Floats


@dataclass(frozen=True, eq=False)
class DailyProfile(Table):
    """The share of the users who are present, linear between the given times of day."""

    hour: Floats  # rising, in [0, 24)
    level: Floats  # in [0, 1]

    def level_at(self, hour: Floats) -> Floats:
        return np.interp(hour, self.hour, self.level, period=24.0)


# The EARTH project's profile, as digitised in column thp_earth12 of
# github.com/tmc-calc/mob-traffic-ds.
EARTH_PROFILE = DailyProfile(
    hour=np.arange(24.0),
    level=np.ravel([
        [0.79, 0.62, 0.42, 0.28, 0.20, 0.16, 0.15, 0.19, 0.26, 0.39, 0.51, 0.59],
        [0.64, 0.65, 0.68, 0.72, 0.75, 0.78, 0.81, 0.86, 0.94, 0.99, 1.00, 0.92],
    ]),
)  # fmt: skip
