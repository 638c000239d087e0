"""Settings from values among which tables are still files or DataFrames."""

import warnings
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from smallcell_env.core.options import unknown_name
from smallcell_env.readers.cell_traffic import read_cell_traffic
from smallcell_env.readers.formats.columns import is_same_title
from smallcell_env.readers.formats.read_options import ReadOptions
from smallcell_env.readers.formats.sources import readings
from smallcell_env.readers.profile import read_profile
from smallcell_env.readers.sites import FOR_SITE_FILES, crop_sites, read_sites
from smallcell_env.readers.users import (
    LOADED_USERS,
    check_users_are_near,
    move_users,
    read_users,
)
from smallcell_env.settings import Settings, needs_reading
from smallcell_env.settings.tables import CellTraffic, SiteTable, UserTable

FOR_SITES = ("crop_centre", *FOR_SITE_FILES)
# The options for times and loads, and the tables on whose reading they have an effect.
FOR_TRAFFIC: dict[str, tuple[str, ...]] = dict.fromkeys(
    ("date_order", "time_zone"), ("cell_traffic", "traffic_profile")
)
FOR_TRAFFIC |= dict.fromkeys(("blanks", "repeats"), ("cell_traffic",))


def check_names(names: Iterable[str]) -> None:
    known = Settings.model_fields | ReadOptions.model_fields
    for name in names:
        if name not in known:
            raise unknown_name("setting", name, known)


def build_settings(
    base: dict[str, Any], overrides: dict[str, Any], chosen: Iterable[str]
) -> Settings:
    """Read the tables that are unread, and keep the users in the frame of the sites.

    chosen: the names in `base` that the user set
    """
    values = base | overrides
    options = ReadOptions(**{n: values.pop(n) for n in ReadOptions.model_fields if n in values})
    unread = [name for name, value in values.items() if needs_reading(name, value)]
    if (options.encoding or options.decimal or options.columns) and not unread:
        raise ValueError("encoding, decimal and columns need a file to read")
    for name, readers in FOR_TRAFFIC.items():
        if getattr(options, name) and set(readers).isdisjoint(unread):
            warnings.warn(f"{name}: no effect without a cell_traffic to read", stacklevel=2)
    with readings() as tables:
        users_source = _read_tables(values, base, overrides, unread, options)
    titles = {title for table in tables for title in table.titles.values()}
    for name, title in (options.columns or {}).items():
        if title and not any(is_same_title(title, one) for one in titles):
            raise ValueError(
                f"columns gives {name} as {title!r}, but no table that has a {name} has that title"
            )

    settings = Settings.without_warnings(values, [*chosen, *overrides])
    if users_source:
        check_users_are_near(settings, values["users"], users_source)
    return settings


def _read_tables(
    values: dict[str, Any],
    base: dict[str, Any],
    overrides: dict[str, Any],
    unread: list[str],
    options: ReadOptions,
) -> str | None:
    """Put tables in the place of files. Returns the source of any users that must be checked."""
    if "traffic_profile" in unread:
        _check_not_a_name(values["traffic_profile"])
        values["traffic_profile"] = read_profile(values["traffic_profile"], options)

    if "sites" in unread:
        values["sites"] = read_sites(values["sites"], options, values.get("channel") == "3gpp")
    elif given := [name for name in FOR_SITES if getattr(options, name)]:
        if not isinstance(values.get("sites"), SiteTable):
            raise ValueError(f"{' and '.join(given)}: options for reading sites need sites=")
        values["sites"] = crop_sites(values["sites"], options)
    sites, old_sites = _table_or_none(values.get("sites")), _table_or_none(base.get("sites"))

    origin_deg = sites.origin_deg if sites else None
    users, users_source = values.get("users"), None
    if "users" in unread:
        values["users"], users_source = read_users(users, origin_deg, options)
    elif isinstance(users, UserTable) and len(users):
        frame = sites if "users" in overrides else old_sites  # a new table is in the new frame
        if sites is not frame or options.crop_centre:
            values["users"], users_source = move_users(users, frame, sites, options), LOADED_USERS

    if "cell_traffic" in unread:
        values["cell_traffic"] = read_cell_traffic(values["cell_traffic"], sites, options)
    elif (
        isinstance(values.get("cell_traffic"), CellTraffic)
        and "cell_traffic" not in overrides
        and sites != old_sites
    ):
        raise ValueError("cell_traffic was read beside other sites: give its file again")
    return users_source


def _table_or_none(sites: Any) -> SiteTable | None:
    return sites if isinstance(sites, SiteTable) else None


def _check_not_a_name(profile: Any) -> None:
    if isinstance(profile, str) and profile.isalpha() and not Path(profile).exists():
        raise ValueError(f"traffic_profile={profile!r} must be 'earth', a file or a DataFrame")
