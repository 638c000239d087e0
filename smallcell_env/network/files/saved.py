"""Tables as a run saves them. They load exactly as they were: nothing is merged or questioned."""

import csv
import io
import math
from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any

import numpy as np
from pydantic import Field

from smallcell_env.csv_text import as_text
from smallcell_env.network.files.columns import PROFILE, SITES, USERS
from smallcell_env.network.files.numbers import numbers
from smallcell_env.network.files.positions import coordinates
from smallcell_env.network.files.read_options import ReadOptions
from smallcell_env.network.files.rows import Rows, join
from smallcell_env.network.files.sites import read_tiers, site_table
from smallcell_env.network.files.sources import read_rows
from smallcell_env.network.files.users import read_demand_bps
from smallcell_env.network.tables import SITE_FIGURES, DailyProfile, SiteTable, Table, UserTable
from smallcell_env.options import Options
from smallcell_env.settings import MAX_USERS

_SCHEMAS = {"sites": SITES, "users": USERS, "traffic_profile": PROFILE}
Degrees = Annotated[float, Field(ge=-180, le=180)]


class _Entry(Options):
    """What stands for a saved table in settings.toml."""

    saved_table: str
    origin_deg: tuple[Degrees, Degrees] | None = None


def saved_table(file_name: str, table: Table) -> tuple[dict[str, Any], bytes]:
    """The table's entry in settings.toml, and the content of its file."""
    columns: dict[str, Any] = {}
    if isinstance(table, SiteTable):
        columns["station"] = np.arange(len(table))
        columns["name"] = np.array([as_text(name) for name in table.name], object)
        columns["tier"] = np.where(table.is_macro, "macro", "small")
    if isinstance(table, SiteTable | UserTable):
        columns["source_row"], (columns["x_m"], columns["y_m"]) = table.row, table.xy_m.T
    for name in (*SITE_FIGURES, "demand_bps", "hour", "level"):
        if hasattr(table, name):
            columns[name] = [None if math.isnan(x) else x for x in getattr(table, name).tolist()]
    text = io.StringIO()
    cells = (c.tolist() if isinstance(c, np.ndarray) else c for c in columns.values())
    csv.writer(text).writerows([columns.keys(), *zip(*cells, strict=True)])
    entry = _Entry(saved_table=file_name, origin_deg=getattr(table, "origin_deg", None))
    return entry.model_dump(exclude_none=True), text.getvalue().encode()


def read_saved_table(setting: str, values: dict[str, Any], folder: Path) -> Table:
    if "saved_table" not in values:
        raise ValueError(f'{setting} must be the name of a file, as in {setting} = "{setting}.csv"')
    entry = _Entry(**values)
    rows = _saved_rows(setting, folder / entry.saved_table)
    if setting == "traffic_profile":
        return DailyProfile(numbers(rows, "hour", 0, 24), numbers(rows, "level", 0, 1))
    xy_m = coordinates(rows, in_degrees=False)
    source_row = numbers(rows, "source_row", 0, 1e12).astype(np.int64)
    if setting == "users":
        return UserTable(xy_m, read_demand_bps(rows), source_row)
    is_macro = read_tiers(rows)
    order = np.argsort(~is_macro, kind="stable")
    sites = site_table(rows, xy_m, is_macro, order, entry.origin_deg)
    return replace(sites, row=source_row[order])


def _saved_rows(setting: str, path: Path) -> Rows:
    parts, n_rows = [], 0
    for rows in read_rows(setting, path, _SCHEMAS[setting], ReadOptions()):
        parts.append(rows)
        if (n_rows := n_rows + len(rows)) > MAX_USERS:
            raise ValueError(f"{path}: it is over the limit of {MAX_USERS:,} rows")
    needed = {"hour"} if setting == "traffic_profile" else {"x_m", "y_m", "source_row"}
    if missing := needed - rows.cells.keys():
        raise ValueError(f"{path}: a saved table needs the column {min(missing)}")
    return join(parts)
