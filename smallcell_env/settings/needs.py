"""The settings that have an effect only beside another, or that seem to be in another unit."""

import warnings
from collections.abc import Collection, Iterator
from typing import Any

from smallcell_env.settings.radio_checks import doubts_about_cells, radio_needs

# By the end of a name: its unit, and the value below which millions were probably meant.
_LEAST_LIKELY = {"hz": ("Hz", 1e4), "bps": ("bit/s", 1e3)}


def warn_of_idle_settings(settings: Any, given: Collection[str], stacklevel: int) -> None:
    """Warn of each of the `given` settings that is not at its default, and has no effect."""
    for name, need in unmet_needs(settings).items():
        value = getattr(settings, name)
        if name in given and value != type(settings).model_fields[name].default:
            shown = f"{value:g}" if type(value) in (int, float) else value
            shown = "[…]" if isinstance(value, tuple) else shown
            warnings.warn(f"{name}={shown}: no effect without {need}", stacklevel=stacklevel)
    for doubt in _doubts_about_units(settings, given):
        warnings.warn(doubt, stacklevel=stacklevel)
    if {"sites", "macro_bands", "small_bands"} & set(given):
        for doubt in doubts_about_cells(settings):
            warnings.warn(doubt, stacklevel=stacklevel)


def _doubts_about_units(settings: Any, given: Collection[str]) -> Iterator[str]:
    for name, value in settings:
        for one, number in _numbers_in(name, value) if name in given else ():
            unit, least = _LEAST_LIKELY.get(one.rpartition("_")[2], ("", 0))
            if unit and 0 < (number or 0) < least:
                yield f"{one}={number:g} is only {number:g} {unit}: for M{unit}, write {number:g}e6"


def _numbers_in(name: str, value: Any) -> list[tuple[str, Any]]:
    is_bands = name.endswith("_bands")
    return [pair for band in value or () for pair in band] if is_bands else [(name, value)]


def unmet_needs(settings: Any) -> dict[str, str]:
    """For each setting that can have no effect among these `Settings`, what it lacks."""
    n_small_cells = settings.n_stations - settings.macro_count
    is_drawn = settings.sites is None  # a table of sites has a warning of its own
    has_hotspots = settings.hotspot_share or settings.users or settings.cell_traffic
    turns_over = settings.follows_the_day or settings.mean_stay_s is not None
    needs: dict[str, tuple[Any, ...]] = {
        "one macro or none; macro_spacing_m sets the size of a grid": (
            not is_drawn or settings.n_macros <= 1,
            "radius_m",
        ),
        "several macros": (not is_drawn or settings.n_macros > 1, "macro_spacing_m"),
        "small cells to place": (not is_drawn or n_small_cells, "layout_seed"),
        "a macro": (settings.macro_count, "macro_control"),
        "both macros and small cells": (settings.macro_count and n_small_cells, "small_bias_db"),
        "n_outside_macros": (
            settings.n_outside_macros,
            "outside_macro_radii",
            "outside_macro_load",
        ),
        "hotspot_share": (has_hotspots, "hotspot_concentration"),
        "hotspot_share or crowds_per_day": (
            has_hotspots or settings.crowds_per_day,
            "hotspot_radius_m",
        ),
        "hotspot_share, and users who arrive: set mean_stay_s or traffic_profile": (
            has_hotspots and (turns_over or settings.start_hour not in (0, 24)),
            "hotspot_shift",
        ),
        "crowds_per_day": (settings.crowds_per_day, "crowd_users", "crowd_stay_s", "crowd_ramp_s"),
        "more stations than exact_up_to_stations": (
            settings.n_stations > settings.exact_up_to_stations,
            "n_strong_links",
        ),
        "deep_sleep_share": (settings.has_deep_sleep, "wake_slots"),
        "target_rate_bps": (settings.target_rate_bps, "shortfall_penalty"),
        "interference='load'": (
            settings.interference == "load" or settings.n_outside_macros,
            "pilot_share",
        ),
        "association_load_exponent": (settings.association_load_exponent, "min_spare_share"),
        "energy_weight": (settings.energy_weight, "power_scale_w"),
    }
    needs |= radio_needs(settings)
    return {name: need for need, (is_met, *names) in needs.items() if not is_met for name in names}
