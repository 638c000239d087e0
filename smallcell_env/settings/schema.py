"""`Settings`: the checks between the settings, and what follows from them."""

import math
import re
from collections.abc import Iterable, Mapping
from typing import Any, Self

from pydantic import field_validator, model_validator

from smallcell_env.core.options import Options
from smallcell_env.core.records import REWARDS
from smallcell_env.settings.cells import CellPlan, plan_cells
from smallcell_env.settings.crowd_room import CrowdRoom, crowd_room
from smallcell_env.settings.fields import MAX_STATIONS, SettingFields
from smallcell_env.settings.needs import warn_of_idle_settings
from smallcell_env.settings.radio_checks import check_radio, needs_every_link, read_bands
from smallcell_env.settings.tables import (
    EARTH_PROFILE,
    DailyProfile,
    Table,
)

MAX_LINKS = 50_000_000
MAX_MEMBER_PLACES = 1_000_000
# Discs dropped at random jam when they cover 0.547 of the plane, and slow down well before.
MAX_COVERED_SHARE = 0.5
ISO_DATE = r"\d{4}-\d\d-\d\d"
CLUSTERING_METHODS = ("spectral", "kmeans", "p2p")
"""The names of the built-in ways to form clusters."""
# Each setting that takes a table, and the settings that have no effect beside that table.
REPLACED_BY_TABLE = {
    "sites": (
        "n_macros",
        "n_small_cells",
        "radius_m",
        "macro_spacing_m",
        "macro_min_cell_distance_m",
        "small_min_cell_distance_m",
        "layout_seed",
    ),
    "users": ("n_users", "hotspot_share", "hotspot_concentration", "hotspot_shift"),
    "traffic_profile": (),
    "cell_traffic": (
        *("traffic_profile", "hotspot_share", "hotspot_concentration", "hotspot_shift"),
        *("crowds_per_day", "crowd_users", "crowd_stay_s", "crowd_ramp_s"),
    ),
}
FUNCTION_SETTINGS = ("clustering", "reward", "extra_observations", "path_loss")
"""The names of the settings that can hold the user's own code."""


def needs_reading(name: str, value: Any) -> bool:
    """Whether a setting's value stands for a table that has yet to be read."""
    if name not in REPLACED_BY_TABLE or value is None or isinstance(value, Table):
        return False
    if isinstance(value, str):
        return value.lower() != "none" and (name, value) != ("traffic_profile", "earth")
    return True


def guess_chosen(values: Mapping[str, Any]) -> tuple[str, ...]:
    """For settings that do not tell who chose them, as those that releases up to 0.3.0 saved."""
    return () if values.get("slots_per_step", 1) == 1 else ("slots_per_step",)


def _is_function(value: Any) -> bool:
    return callable(value) and not isinstance(value, type)


class Settings(SettingFields, defer_build=False):
    """All the settings of a scenario, checked and frozen. `load_settings` makes them.

    Each setting is an attribute, and docs/settings.md explains them. The properties give what
    follows from them.
    """

    _chosen: tuple[str, ...] = ()  # the names that the user set
    _is_unscaled: bool = False  # it has a `peak_load` that `load_settings` has not applied

    def __init__(self, /, **values: Any) -> None:
        super().__init__(**values)
        self._chosen, self._is_unscaled = tuple(sorted(values)), self.peak_load is not None
        warn_of_idle_settings(self, values, stacklevel=3)

    @classmethod
    def without_warnings(cls, values: dict[str, Any], chosen: Iterable[str] | None = None) -> Self:
        """Validated settings, for a caller who knows better which of `values` the user gave.

        chosen: the names of those. If they are unknown, only a step other than 1 counts as chosen
        """
        settings = cls.__new__(cls)
        Options.__init__(settings, **values)
        settings._chosen = tuple(sorted(set(guess_chosen(values) if chosen is None else chosen)))
        return settings

    def is_chosen(self, name: str) -> bool:
        """Whether you gave this setting, as a keyword or in your scenario file."""
        return name in self._chosen

    def changed(self, changes: Mapping[str, Any]) -> Self:
        """A validated copy with changes that do not count as yours, and so bring no warnings."""
        return self.without_warnings({**dict(self), **changes}, self._chosen)

    def model_copy(self, *, update: Mapping[str, Any] | None = None, deep: bool = False) -> Self:
        """Pydantic's copy, which checks nothing. The settings in `update` count as chosen."""
        twin = super().model_copy(update=update, deep=deep)
        twin._chosen = tuple(sorted({*self._chosen, *(update or ())}))
        twin._is_unscaled = twin._is_unscaled or twin.peak_load not in (None, self.peak_load)
        return twin

    def __eq__(self, other: object) -> bool:
        """Only the values count, and not who chose them."""
        return type(other) is type(self) and vars(other) == vars(self)

    def __setstate__(self, state: dict[Any, Any]) -> None:
        private = {"_chosen": guess_chosen(state["__dict__"]), "_is_unscaled": False}
        private |= state.get("__pydantic_private__") or {}
        super().__setstate__(state | {"__pydantic_private__": private})

    @property
    def cells(self) -> CellPlan:
        """Each station's site, band, antenna and powers, as read-only columns."""
        return plan_cells(self)

    @property
    def n_bands(self) -> int:
        """The number of frequency bands."""
        return len(self.cells.frequency_ghz)

    @property
    def uses_3gpp(self) -> bool:
        """Whether 3GPP's channel gives the gains. Your own `path_loss` would replace it."""
        return self.channel == "3gpp" and self.path_loss is None

    @property
    def _splits_sites(self) -> bool:
        """If not, stations can be counted without `cells`, which takes longer."""
        return self.macro_sectors > 1 or bool(self.macro_bands or self.small_bands)

    @property
    def macro_count(self) -> int:
        """The number of macro cells, with one for each sector and band."""
        if self._splits_sites:
            return int(self.cells.is_macro.sum())
        return self.n_macros if self.sites is None else int(self.sites.is_macro.sum())

    @property
    def n_stations(self) -> int:
        """S, the number of stations. Each sector and band counts, and outside macros do not."""
        if self._splits_sites:
            return len(self.cells.row)
        return self.n_macros + self.n_small_cells if self.sites is None else len(self.sites)

    @property
    def regular_user_count(self) -> int:
        """The number of places for users who are in no crowd."""
        return self.n_users if self.users is None else len(self.users)

    @property
    def user_count(self) -> int:
        """U, the number of places for users, with those for crowds."""
        return self.regular_user_count + self.crowd_room.n_crowds * self.crowd_room.n_places

    @property
    def crowd_room(self) -> CrowdRoom:
        """How many crowds there is room for at one time, and how many users in each."""
        times_s = (self.crowd_stay_s, self.crowd_ramp_s)
        per_day = self.crowds_per_day if self.cell_traffic is None else 0.0
        return crowd_room(per_day, self.crowd_users, *times_s, self.daily_profile)

    @property
    def has_deep_sleep(self) -> bool:
        """Whether stations can go into deep sleep."""
        return self.deep_sleep_share is not None

    @property
    def start_up_slots(self) -> int:
        """The slots that a start-up takes: `wake_slots`, or 0 where there is no deep sleep."""
        return self.wake_slots if self.has_deep_sleep else 0

    @property
    def first_controllable(self) -> int:
        """The number of the first station that an agent controls. Those before it are always on."""
        if self._splits_sites:
            return int(self.cells.always_on.sum())
        if self.sites is None:
            return 0 if self.macro_control else self.macro_count
        return int((self.sites.always_on | (self.sites.is_macro & (not self.macro_control))).sum())

    @property
    def n_seats(self) -> int:
        """The number of controllable stations, which is also the number of agents."""
        return self.n_stations - self.first_controllable

    @property
    def seat_size(self) -> int:
        """K, the number of members that a cluster's action and observation have room for."""
        return self.max_cluster_size or self.n_seats

    @property
    def links_per_user(self) -> int:
        """L, the number of stations to which each user keeps a link."""
        if self.n_stations <= self.exact_up_to_stations:
            return self.n_stations
        return min(self.n_strong_links, self.n_stations)

    @property
    def daily_profile(self) -> DailyProfile | None:
        """The table that `traffic_profile` stands for, or None."""
        profile = self.traffic_profile
        return EARTH_PROFILE if isinstance(profile, str) else profile

    @property
    def follows_the_day(self) -> bool:
        """Whether the traffic depends on the time of day, through a profile or a trace."""
        return self.traffic_profile is not None or self.cell_traffic is not None

    @property
    def traffic_moves(self) -> bool:
        """Whether users arrive, leave or walk during an episode."""
        turns_over = self.follows_the_day or self.mean_stay_s is not None
        return turns_over or self.user_speed_mps > 0 or self.crowds_per_day > 0

    @property
    def own_functions(self) -> dict[str, Any]:
        """The settings that hold the user's own code, by name."""
        values = {name: getattr(self, name) for name in FUNCTION_SETTINGS}
        return {name: value for name, value in values.items() if not isinstance(value, str | None)}

    @model_validator(mode="before")
    @classmethod
    def _check_tables_are_read(cls, values: Any) -> Any:
        for name, value in dict(values).items():
            if needs_reading(name, value):
                raise ValueError(f"Settings reads no files or data: use load_settings({name}=...)")
        return values

    _read_bands = field_validator("macro_bands", "small_bands", mode="before")(read_bands)

    @field_validator("macro_sectors")
    @classmethod
    def _check_sectors(cls, n_sectors: int) -> int:
        if n_sectors not in (1, 3):
            raise ValueError("must be 1 or 3; a site list can give any other azimuths")
        return n_sectors

    @field_validator("clustering")
    @classmethod
    def _check_clustering(cls, method: Any) -> Any:
        if isinstance(method, str):
            is_valid = method in CLUSTERING_METHODS
        else:
            is_instance = not isinstance(method, type)
            is_method = callable(method) or hasattr(method, "fit_predict")
            is_valid = method is None or (is_instance and is_method)
        if not is_valid:
            raise ValueError(
                "must be 'spectral', 'kmeans', 'p2p', None, a function or a scikit-learn clusterer"
            )
        return method

    @field_validator("reward")
    @classmethod
    def _check_reward(cls, reward: Any) -> Any:
        if not (reward in REWARDS if isinstance(reward, str) else _is_function(reward)):
            raise ValueError("must be 'cluster', 'attributed', 'team' or a function")
        return reward

    @field_validator("extra_observations", "path_loss")
    @classmethod
    def _check_function(cls, function: Any) -> Any:
        if function is not None and not _is_function(function):
            raise ValueError("must be a function, or on the command line FILE.py:NAME")
        return function

    @model_validator(mode="after")
    def _check_actions(self) -> Self:
        if self.continuous_actions and self.discrete_actions:
            raise ValueError("continuous_actions and discrete_actions cannot both be true")
        if self.continuous_actions and self.action_masks:
            raise ValueError("continuous_actions cannot be masked: leave action_masks out")
        return self

    @field_validator("traffic_days", mode="before")
    @classmethod
    def _check_days(cls, days: Any) -> Any:
        if days is None or str(days).lower() == "none":
            return None
        if isinstance(days, str) or not hasattr(days, "__iter__"):
            days = str(days).split(",")
        texts = tuple(str(day).strip().removesuffix(" 00:00:00") for day in days)
        if not texts or not all(
            re.fullmatch(rf"{ISO_DATE}(\.\.{ISO_DATE})?", one) for one in texts
        ):
            raise ValueError(
                "must be dates such as 2023-01-09, or ranges such as 2023-01-09..2023-01-13"
            )
        return texts

    @model_validator(mode="after")
    def _check_cell_traffic(self) -> Self:
        if self.cell_traffic is None:
            if self.traffic_days is not None:
                raise ValueError("traffic_days needs cell_traffic")
        elif self.users is not None:
            raise ValueError("users and cell_traffic both say where the users are: give one")
        elif self.sites is None or self.cell_traffic.load.shape[1] != len(self.sites):
            raise ValueError("cell_traffic was read beside other sites: give its file again")
        else:
            self.cell_traffic.on_days(self.traffic_days)
        return self

    @field_validator("power_levels")
    @classmethod
    def _check_power_levels(cls, levels: tuple[float, ...]) -> tuple[float, ...]:
        if not levels or list(levels) != sorted(set(levels)) or levels[0] < 1e-6 or levels[-1] > 1:
            raise ValueError("must be rising fractions of the maximum power, from 1e-6 to 1")
        return levels

    @model_validator(mode="after")
    def _check_sizes(self) -> Self:
        if self.n_seats == 0:
            advice = "add small cells, or set macro_control"
            if self.sites is not None and self.sites.always_on.any():
                advice = "leave some out of always_on, and for macros set macro_control"
            raise ValueError(f"no station is controllable: {advice}")
        if self.n_stations > MAX_STATIONS:
            raise ValueError(f"{self.n_stations:,} stations are over the limit, {MAX_STATIONS:,}")
        if self.user_count * self.links_per_user > MAX_LINKS:
            most = MAX_LINKS // self.links_per_user - (self.user_count - self.regular_user_count)
            advice = f"use at most {most:,} users" if most > 0 else "use fewer or smaller crowds"
            if not needs_every_link(self):
                advice += ", or lower exact_up_to_stations and n_strong_links"
            raise ValueError(
                f"{self.user_count:,} users with {self.links_per_user} links each are over the "
                f"limit of {MAX_LINKS:,} links: {advice}"
            )
        if self.n_seats * self.seat_size > MAX_MEMBER_PLACES:
            raise ValueError(
                f"{self.n_seats:,} seats with room for {self.seat_size:,} members each are over "
                f"the limit of {MAX_MEMBER_PLACES:,} places: set a small max_cluster_size"
            )
        check_radio(self)
        return self

    @model_validator(mode="after")
    def _check_deep_sleep(self) -> Self:
        if self.deep_sleep_share is None:
            return self
        light = self.cells.sleep_share
        b = self.first_controllable + int(light[self.first_controllable :].argmin())
        if self.deep_sleep_share > light[b]:
            raise ValueError(
                f"deep_sleep_share={self.deep_sleep_share:g} would draw more than light sleep, "
                f"as the sleep_share of station {b} is {light[b]:g}"
            )
        return self

    @model_validator(mode="after")
    def _check_room(self) -> Self:
        """Small cells are discs as wide as their least distance, which must not overlap."""
        if self.sites is not None or self.n_small_cells == 0:
            return self
        half_gap_m = self.small_min_cell_distance_m / 2
        macro_gap_m = self.macro_min_cell_distance_m if self.n_macros else 0.0
        if self.n_macros > 1:
            size, reach_m = "macro_spacing_m", self.macro_spacing_m / math.sqrt(3)
            area_m2 = self.n_macros * self.macro_spacing_m**2 * math.sqrt(3) / 2
        else:
            size, reach_m = "radius_m", self.radius_m
            area_m2 = math.pi * (self.radius_m + half_gap_m) ** 2
        free_m2 = area_m2 - self.n_macros * math.pi * max(macro_gap_m - half_gap_m, 0.0) ** 2
        covered_m2 = (self.n_small_cells - 1) * math.pi * half_gap_m**2
        if reach_m <= macro_gap_m or covered_m2 > MAX_COVERED_SHARE * max(free_m2, 0.0):
            raise ValueError(
                f"n_small_cells={self.n_small_cells} cannot fit in {size}={getattr(self, size):g} "
                f"at {2 * half_gap_m:g} m from each other and {macro_gap_m:g} m from a macro"
            )
        return self
