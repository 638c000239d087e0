"""Copying each slot out of the simulator, and turning the copies into tables."""

from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from smallcell_env.toolkit import FIGURE_NAMES, NOBODY, Bools, Floats, Ints, Simulator

STATES = ("on", "light sleep", "starting up", "deep sleep")
USER_COLUMNS = ("x_m", "y_m", "home", "server", "demand_bps", "throughput_bps", "dropped")
# Slots × (stations + users). Each takes some 200 bytes while the tables are built.
MAX_ROWS = 20_000_000


class Recorder:
    """Call it after each slot of a simulator's only network."""

    def __init__(self, simulator: Simulator) -> None:
        self._simulator, settings = simulator, simulator.settings
        n_slots = settings.max_cycles
        if n_slots * (settings.n_stations + settings.user_count) > MAX_ROWS:
            raise ValueError(
                f"{n_slots:,} slots of {settings.n_stations:,} stations and "
                f"{settings.user_count:,} users are too many to record: lower max_cycles"
            )
        last = simulator.last
        self._kept = [
            np.zeros((n_slots, *own.shape[1:]), own.dtype)
            for own in (last.figures, last.stations, last.users)
        ]
        self._figures, self._stations, self._users = self._kept

    def __reduce__(self) -> tuple[type[None], tuple[()]]:
        """A planner's copy of the simulator is not recorded."""
        return type(None), ()

    def __call__(self) -> None:
        # Kept by number, so that a planner's trial slots are written over by the real ones.
        slot, last = self._simulator.slot.item(0) - 1, self._simulator.last
        if 0 <= slot < len(self._figures):
            now: tuple[NDArray[Any], ...] = (last.figures, last.stations, last.users)
            for kept, own in zip(self._kept, now, strict=True):
                # NumPy would copy records field by field, which is far slower.
                kept[slot : slot + 1].view(np.uint8)[...] = own.view(np.uint8)

    def slots(self) -> pd.DataFrame:
        """The network's figures. `hour` counts from the first midnight, and goes on past 24."""
        settings, slot = self._simulator.settings, np.arange(len(self._figures))
        hour = self._simulator.start_hours[0] + slot * settings.slot_s / 3600
        figures = {name: self._figures[name] for name in FIGURE_NAMES}
        return pd.DataFrame(
            {"slot": slot, "hour": hour, "scored": slot >= len(slot) // 2} | figures
        )

    def stations(self) -> pd.DataFrame:
        """Each station's state and figures. Users under target count at their home station."""
        own, users = self._stations, self._users
        slot, station = np.indices(own.shape)
        is_in_state = [own["tx_power_w"] > 0, own["is_waking"], own["is_deep"]]
        state = np.select(is_in_state, [0, 2, 3], default=1).ravel()
        before = {
            name: own[name][slot - 1, station] & (slot > 0) for name in ("is_deep", "is_waking")
        }
        columns = {
            **{name: own[name] for name in ("cluster", "tx_power_w", "load", "power_w")},
            "energy_cost": own["upsilon"],
            "service_cost": own["penalty"],
            "n_users": self._count(users["server"], users["server"] != NOBODY),
            "n_under_target": self._count(users["home"], self._is_under_target()),
            "home_demand_bps": self._count(users["home"], users["present"], users["demand_bps"]),
            "begins_start_up": before["is_deep"] & own["is_waking"],
            "throws_start_up_away": before["is_waking"] & own["is_deep"],
        }
        return pd.DataFrame(
            {"slot": slot.ravel(), "station": station.ravel()}
            | {"state": pd.Categorical.from_codes(state, pd.Index(STATES))}
            | {name: column.ravel() for name, column in columns.items()}
        )

    def users(self) -> pd.DataFrame:
        """Those present. `user` numbers a place, which another takes when its user has left."""
        is_present = self._users["present"]
        slot, user = np.nonzero(is_present)
        columns = {name: self._users[name][is_present] for name in USER_COLUMNS}
        is_under = self._is_under_target()[is_present]
        return pd.DataFrame({"slot": slot, "user": user} | columns | {"under_target": is_under})

    def layout(self) -> pd.DataFrame:
        """Where each station stands, and what kind it is."""
        settings, snapshot = self._simulator.settings, self._simulator.snapshot(0)
        station, (x_m, y_m) = np.arange(settings.n_stations), snapshot.station_xy.T
        cells, sites = settings.cells, settings.sites
        names = [sites.name[row] if sites else "" for row in cells.row]
        return pd.DataFrame(
            {"station": station, "name": pd.Categorical(names), "x_m": x_m, "y_m": y_m}
            | {
                "is_macro": cells.is_macro,
                "is_controllable": station >= settings.first_controllable,
            }
            | {"site": snapshot.site, "band": snapshot.band, "azimuth_deg": cells.azimuth_deg}
        )

    def _is_under_target(self) -> Bools:
        """(slots, U)"""
        is_slow = self._users["throughput_bps"] < (self._simulator.settings.target_rate_bps or 0)
        return np.asarray(self._users["present"] & is_slow)

    def _count(self, station: Ints, counts: Bools, weights: Floats | None = None) -> Ints:
        """(slots, S) the users that `counts` marks, by their `station`. All are (slots, U)."""
        shape = self._stations.shape
        place = (np.arange(shape[0])[:, None] * shape[1] + station)[counts]
        chosen = None if weights is None else weights[counts]
        return np.bincount(place, chosen, self._stations.size).reshape(shape)
