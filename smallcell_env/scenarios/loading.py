"""The way from a name or a file to settings."""

import os
import warnings
from collections.abc import Collection, Iterable
from pathlib import Path
from typing import Any, TypeAlias

from smallcell_env.core.options import unknown_name
from smallcell_env.scenarios.building import build_settings, check_names
from smallcell_env.scenarios.named import MACRO_IN_WATTS, SCENARIOS, is_in_watts
from smallcell_env.scenarios.peak_load import traffic_for_peak_load
from smallcell_env.scenarios.toml_file import ScenarioFile, read_scenario_file
from smallcell_env.settings import REPLACED_BY_TABLE, Settings
from smallcell_env.settings.needs import warn_of_idle_settings
from smallcell_env.settings.tables import SiteTable, Table

Scenario: TypeAlias = str | os.PathLike[str] | Settings
"""What can be given as a scenario: a name, the path of a TOML file, or a `Settings` object."""


def load_settings(scenario: Scenario = "paper", **overrides: Any) -> Settings:
    """Read a scenario, apply any overrides, and return its frozen `Settings`.

    scenario: a scenario's name, the path of a TOML file, or a `Settings` object
    **overrides: any settings. `sites`, `users`, `traffic_profile` and `cell_traffic` take a file or
        a DataFrame. Reading options, such as `columns` and `crop_centre`, say how to read those
    """
    return load_scenario(scenario, overrides)[0]


def load_scenario(scenario: Scenario, overrides: dict[str, Any]) -> tuple[Settings, bool]:
    """The settings, and whether the scenario gave them all, as an object or a saved file does."""
    check_names(overrides)
    given, is_whole = list(overrides), isinstance(scenario, Settings)
    if isinstance(scenario, Settings):
        base, had_macros = dict(scenario), scenario.macro_count > 0
        settings = build_settings(base, overrides, scenario._chosen)
    elif not isinstance(scenario, str | os.PathLike):
        raise ValueError(f"scenario={scenario!r} must be a name, a TOML file or Settings")
    elif isinstance(scenario, str) and scenario in SCENARIOS:
        base = SCENARIOS[scenario].settings
        settings, had_macros = build_settings(base, overrides, ()), base.get("n_macros") != 0
    else:
        settings, file = _load_file(Path(scenario).expanduser(), overrides)
        given, is_whole = given + file.chosen, file.is_saved
        base = file.values if is_whole else file.base
        sites = base.get("sites")
        has_saved_macros = isinstance(sites, SiteTable) and bool(sites.is_macro.any())
        had_macros = has_saved_macros or base.get("n_macros") != 0
    if settings.macro_count and not had_macros and is_in_watts(base):
        settings = _with_fitting_macros(settings, given)
    if settings.peak_load is not None:
        settings = _at_peak_load(settings, given)
    warn_of_idle_settings(settings, given, stacklevel=4)
    _warn_of_unused(settings, overrides)
    _warn_of_unused_path_loss(settings, overrides)
    return settings, is_whole


def _with_fitting_macros(settings: Settings, given: Collection[str]) -> Settings:
    """`campus` has no macro of its own, and the paper's would draw less than its small cells."""
    return settings.changed(
        {
            name: value
            for name, value in MACRO_IN_WATTS.items()
            if name not in given and getattr(settings, name) == Settings.model_fields[name].default
        }
    )


def _at_peak_load(settings: Settings, given: Collection[str]) -> Settings:
    scaled = settings.changed(traffic_for_peak_load(settings))
    if "n_users" in given and scaled.n_users != settings.n_users:
        warnings.warn(
            f"n_users={settings.n_users}: no effect, as peak_load decides; set peak_load to none "
            "to use it",
            stacklevel=4,
        )
    return scaled


def _load_file(path: Path, overrides: dict[str, Any]) -> tuple[Settings, ScenarioFile]:
    if path.suffix.lower() != ".toml" and not path.is_file():
        raise unknown_name("scenario", str(path), SCENARIOS)
    values, chosen, *_ = file = read_scenario_file(path, overrides)
    try:
        settings = build_settings(values, overrides, chosen)
    except ValueError as error:
        if str(error).partition("=")[0] in overrides:
            raise
        raise ValueError(f"{path}: {error}") from None
    # An override may put a table in place of the file's own layout, as it may for a named scenario.
    _warn_of_unused(settings, chosen, [name for name in chosen if name not in overrides])
    return settings, file


def _warn_of_unused(
    settings: Settings, given: Iterable[str], tables: Iterable[str] = REPLACED_BY_TABLE
) -> None:
    for table in tables:
        unused = [name for name in REPLACED_BY_TABLE.get(table, ()) if name in given]
        if unused and getattr(settings, table) is not None:
            values = {name: getattr(settings, name) for name in unused}
            listing = ", ".join(
                name if isinstance(one, Table) else f"{name}={one}" for name, one in values.items()
            )
            hint = "; to crop it, set crop_centre and crop_radius_m" if "radius_m" in unused else ""
            warnings.warn(
                f"{listing}: no effect, as the table of {table} decides{hint}",
                stacklevel=4,
            )


def _warn_of_unused_path_loss(settings: Settings, given: Iterable[str]) -> None:
    tiers = ("small",) if settings.n_outside_macros else ("small", "macro")
    figures = ("path_loss_at_1km_db", "path_loss_per_decade_db", "min_user_distance_m")
    unused = [f"{tier}_{name}" for tier in tiers for name in figures if f"{tier}_{name}" in given]
    if unused and settings.path_loss is not None:
        warnings.warn(f"{', '.join(unused)}: no effect, as path_loss decides", stacklevel=4)
