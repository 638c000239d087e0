"""The scenarios that ship with the package."""

import math
from typing import Any, NamedTuple

FIRST_TRAINING_SEED = 1_000_000
"""Training and tuning use the seeds from here up. Those below are kept for evaluation."""


class NamedScenario(NamedTuple):
    summary: str
    settings: dict[str, Any]  # where they differ from the defaults


def _dbm(watts: float) -> float:
    return 30 + 10 * math.log10(watts)


_SMALL_CLUSTERS = {"clustering": "p2p", "max_cluster_size": 4, "overhead_w_per_m": 0.5e-3}
_HOTSPOT = _SMALL_CLUSTERS | {
    "n_outside_macros": 6,
    "n_users": 60,
    "mean_demand_bps": 700e3,
    "hotspot_share": 0.8,
    "reward": "attributed",
}
# EARTH's stations with two antennas, and 3GPP's channel. docs/model.md has the sources.
_IN_WATTS = _SMALL_CLUSTERS | {
    "small_max_power_dbm": 41.0,
    "small_efficiency": 1 / 2.6,
    "small_base_power_dbm": _dbm(112),
    "small_sleep_share": 0.7,
    "deep_sleep_share": 0.1,
    "wake_slots": 5,
    "small_path_loss_at_1km_db": 155.7,
    "small_path_loss_per_decade_db": 36.7,
    "noise_dbm_per_hz": -165.0,
    "shadowing_db": 4.0,
    "pilot_share": 0.1,
    "spectral_efficiency_factor": 1.2,
    "max_spectral_efficiency": 8.8,
    "mean_demand_bps": 450e3,
    "traffic_profile": "earth",
    "mean_stay_s": 600.0,
    "crowds_per_day": 12.0,
    "min_spare_share": 0.05,
    "min_load_estimate_step": 0.1,
    "reward": "attributed",
    "energy_weight": 1.0,
    "load_weight": 0.0,
    "power_scale_w": 1000.0,
    "outage_penalty": 0.1,
    "target_rate_bps": 2e6,
    "shortfall_penalty": 0.1,
    "max_cycles": 2880,
}
# The macro that goes with these small cells.
MACRO_IN_WATTS = {
    "macro_efficiency": 1 / 4.7,
    "macro_base_power_dbm": _dbm(260),
    "macro_path_loss_at_1km_db": 138.1,
}
_DENSE = _SMALL_CLUSTERS | {
    "n_macros": 0,
    "n_small_cells": 16,
    "radius_m": 250.0,
    "n_users": 80,
    "mean_demand_bps": 360e3,
    "hotspot_share": 0.5,
}
# 3GPP's grid of three-sector sites. Every cell is an agent, and none cooperate.
_SECTORED_GRID = {
    "channel": "3gpp",
    "macro_sectors": 3,
    "macro_spacing_m": 500.0,
    "wrap_around": True,
    "n_small_cells": 0,
    "macro_control": True,
    "clustering": None,
    "max_cluster_size": 1,
    "noise_dbm_per_hz": -165.0,
}
# The large-scale calibration of TR 38.901: the strongest cell serves, and all others interfere.
_CALIBRATION = _SECTORED_GRID | {
    "n_macros": 19,
    "macro_bands": [{"frequency_ghz": 6.0, "bandwidth_hz": 20e6}],
    "n_users": 570,
    "interference": "full",
    "association_load_exponent": 0.0,
}
_FOR_THE_PAPERS_CHANNEL = ("path_loss", "shadowing")
_OPERATOR = {
    name: value
    for name, value in (_SECTORED_GRID | _IN_WATTS | MACRO_IN_WATTS).items()
    if not any(word in name for word in _FOR_THE_PAPERS_CHANNEL)
} | {
    "n_macros": 7,
    "high_loss_share": 0.2,
    "observation": "counters",
    "slots_per_step": 15,
    "wake_slots": 1,
    "n_users": 500,
    "hotspot_shift": True,
    "crowds_per_day": 24.0,
    "outage_penalty": 0.25,
    "shortfall_penalty": 0.25,
}

SCENARIOS = {
    "paper": NamedScenario("The paper's network, on which all asleep is the optimum", {}),
    "paper-closest": NamedScenario(
        "The reading that comes closest to the paper's results, as `smallcell reproduce` finds",
        {"interference": "full", "overhead_w_per_m": 0.0},
    ),
    "dense": NamedScenario("No macro, so some small cells must stay awake", _DENSE),
    "hotspot": NamedScenario("Heavy hot spots that the macro cannot carry alone", _HOTSPOT),
    "diurnal": NamedScenario(
        "Two days of users who arrive, walk and leave; switching has a cost",
        _HOTSPOT
        | {
            # With hotspot's 10 cells and demand, sleeping gains too little to tell policies apart.
            "n_small_cells": 20,
            "mean_demand_bps": 500e3,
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
    "urban": NamedScenario(
        "Kilowatt-hours under a macro: deep sleep is slow to leave, and crowds come and go",
        _IN_WATTS
        | MACRO_IN_WATTS
        | {
            "n_small_cells": 12,
            "radius_m": 290.0,
            "n_outside_macros": 6,
            "small_bias_db": 3.0,
            "n_users": 90,
            "hotspot_share": 0.8,
            # At 0.1 the cheapest policies leave nearly 3% of the users under target.
            "outage_penalty": 0.25,
            "shortfall_penalty": 0.25,
        },
    ),
    "campus": NamedScenario(
        "As urban, but with no macro to fall back on",
        _IN_WATTS
        | {
            "n_macros": 0,
            "n_small_cells": 16,
            "radius_m": 200.0,
            "n_users": 130,
            "hotspot_share": 0.5,
        },
    ),
    "crowded": NamedScenario(
        "Heavy load and constant interference, under which clusters pay",
        _DENSE
        | {
            "mean_demand_bps": 1e6,
            "interference": "full",
            "min_spare_share": 0.05,
            # With clusters of 4, no agent that we trained got past the tuned rules.
            "p2p_cluster_size": 8,
            "max_cluster_size": 8,
        },
    ),
    "carriers": NamedScenario(
        "An operator's sectors on three bands, of which two can sleep; agents see only counters",
        _OPERATOR
        | {
            "macro_bands": [
                {"frequency_ghz": 0.8, "bandwidth_hz": 10e6, "always_on": True},
                {"frequency_ghz": 2.1, "bandwidth_hz": 20e6},
                # These watts are our assumption. The other cells' are EARTH's.
                {
                    "frequency_ghz": 3.5,
                    "bandwidth_hz": 60e6,
                    "max_power_dbm": _dbm(120),
                    "base_power_dbm": _dbm(520),
                },
            ],
            "macro_sleep_share": 75 / 130,
            "clustering": None,
            "max_cluster_size": 1,
            "mean_demand_bps": 4e6,
            "hotspot_share": 0.3,
        },
    ),
    "hetnet": NamedScenario(
        "Groups of small cells on their own band, under sectored macros; agents see only counters",
        _OPERATOR
        | {
            "macro_control": False,
            "macro_bands": [{"frequency_ghz": 2.0, "bandwidth_hz": 10e6}],
            "small_bands": [{"frequency_ghz": 3.5, "bandwidth_hz": 20e6}],
            "n_small_cells": 56,
            "small_cells_per_group": 4,
            "small_min_cell_distance_m": 20.0,
            "mean_demand_bps": 1.4e6,
            "hotspot_share": 2 / 3,
        },
    ),
    "3gpp-uma": NamedScenario(
        "3GPP's calibration of urban macros, for checking the channel",
        _CALIBRATION | {"macro_max_power_dbm": 49.0},
    ),
    "3gpp-umi": NamedScenario(
        "3GPP's calibration of street canyons, for checking the channel",
        _CALIBRATION
        | {
            "macro_propagation": "umi",
            "macro_spacing_m": 200.0,
            "macro_height_m": 10.0,
            "macro_min_user_distance_m": 10.0,
            "macro_max_power_dbm": 44.0,
        },
    ),
}
"""The scenarios by name. Each has a `summary`, and the `settings` that differ from the defaults."""


def is_in_watts(values: dict[str, Any]) -> bool:
    """Whether settings are built on `urban` or `campus`, which a saved file does not say.

    Most of their channel, traffic and costs must be theirs. Their small cells do not count.
    """
    of_cells = ("deep_sleep_share", "wake_slots", *_SMALL_CLUSTERS)
    marks = [name for name in _IN_WATTS if not name.startswith("small_") and name not in of_cells]
    return 2 * sum(values.get(name) == _IN_WATTS[name] for name in marks) > len(marks)
