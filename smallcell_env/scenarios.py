"""The named scenarios, and the way from a name or a file to settings."""

import os
from pathlib import Path
from typing import Any, NamedTuple, TypeAlias

from smallcell_env.options import unknown_name
from smallcell_env.scenario_file import read_scenario_file
from smallcell_env.settings import Settings

Scenario: TypeAlias = str | os.PathLike[str] | Settings

# Training and tuning use the seeds from here up, and evaluation those below.
FIRST_TRAINING_SEED = 1_000_000


class NamedScenario(NamedTuple):
    summary: str
    settings: dict[str, Any]  # where they differ from the defaults


_SMALL_CLUSTERS = {"clustering": "p2p", "max_cluster_size": 4, "overhead_w_per_m": 0.5e-3}
_HOTSPOT = _SMALL_CLUSTERS | {
    "n_outside_macros": 6,
    "n_users": 60,
    "mean_demand_bps": 700e3,
    "hotspot_share": 0.8,
    "reward": "attributed",
}

SCENARIOS = {
    "paper": NamedScenario("The paper's network, on which all asleep is the optimum", {}),
    "dense": NamedScenario(
        "No macro, so some small cells must stay awake",
        _SMALL_CLUSTERS
        | {
            "n_macros": 0,
            "n_small_cells": 16,
            "radius_m": 250.0,
            "n_users": 80,
            "mean_demand_bps": 360e3,
            "hotspot_share": 0.5,
        },
    ),
    "hotspot": NamedScenario("Heavy hot spots that the macro cannot carry alone", _HOTSPOT),
    "diurnal": NamedScenario(
        "Two days of users who arrive, walk and leave; switching has a cost",
        _HOTSPOT
        | {
            "traffic_profile": "earth",
            "hotspot_shift": True,
            "mean_stay_s": 1800.0,
            "user_speed_mps": 1.4,
            "switch_cost": 0.05,
            "min_load_estimate_step": 0.1,
            "max_cycles": 2880,
        },
    ),
    "city": NamedScenario(
        "Many macros on a hexagonal grid",
        _SMALL_CLUSTERS
        | {
            "n_macros": 19,
            "n_small_cells": 380,
            "n_users": 3800,
            "mean_demand_bps": 200e3,
            "hotspot_share": 0.8,
            "reward": "attributed",
        },
    ),
}


def load_settings(scenario: Scenario = "paper", **overrides: Any) -> Settings:
    """The settings of a named scenario, a TOML file or other settings, with overrides."""
    return Settings(**_values_of(scenario) | overrides)


def _values_of(scenario: Scenario) -> dict[str, Any]:
    if isinstance(scenario, Settings):
        return dict(scenario)
    if not isinstance(scenario, str | os.PathLike):
        raise ValueError(f"scenario={scenario!r} must be a name, a TOML file or Settings")
    if isinstance(scenario, str) and scenario in SCENARIOS:
        return SCENARIOS[scenario].settings
    path = Path(scenario)
    if path.suffix.lower() != ".toml" and not path.is_file():
        raise unknown_name("scenario", str(scenario), SCENARIOS)
    values = read_scenario_file(path)
    base = values.pop("scenario", "paper")
    if base not in list(SCENARIOS):
        raise ValueError(f"{path}: {unknown_name('scenario', base, SCENARIOS)}")
    return SCENARIOS[base].settings | values
