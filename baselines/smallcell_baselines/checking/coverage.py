"""The sites that nothing else covers: when one of them sleeps, its users lose their service."""

from dataclasses import replace
from typing import Any

import numpy as np

from smallcell_env import Settings
from smallcell_env.toolkit import FIRST_TRAINING_SEED, Ints, Simulator

USERS_PER_SITE, MAX_TRIAL_USERS = 30, 100_000
# Beyond so many sites, each trial puts several to sleep, which are seldom neighbours.
MAX_TRIALS = 128
MAX_LOST_SHARE = 0.5


def needed_rate_bps(settings: Settings) -> float:
    """The least rate at which a user counts as covered."""
    return max(settings.target_rate_bps or 0.0, settings.mean_demand_bps, 1.0)


def uncovered_sites(settings: Settings) -> Ints:
    """The numbers of the sites most of whose users lose their cover when all there sleep that can.

    The network is all but empty in these trials, so that only the signal decides, and not the load.
    """
    simulator = Simulator(_without_load(settings), n_threads=1)
    simulator.reset(0, np.random.default_rng(FIRST_TRAINING_SEED))
    site, full_w = settings.cells.site, simulator.layout.max_power_w
    n_sites, can_sleep = site.max() + 1, ~settings.cells.always_on
    needed_bps = needed_rate_bps(settings)
    users = simulator.evaluate(0, full_w[None].copy()).users[0]
    is_covered, home = users["rate_bps"] >= needed_bps, site[users["home"]]
    is_lost = np.zeros(len(users), bool)
    for trial in range(min(n_sites, MAX_TRIALS)):
        sleeps = (site % MAX_TRIALS == trial) & can_sleep
        rate_bps = simulator.evaluate(0, np.where(sleeps, 0.0, full_w)[None]).users[0]["rate_bps"]
        is_lost |= is_covered & (home % MAX_TRIALS == trial) & (rate_bps < needed_bps)
    n_lost, n_covered = (np.bincount(home, one, n_sites) for one in (is_lost, is_covered))
    return np.flatnonzero(n_lost > MAX_LOST_SHARE * n_covered)


def _without_load(settings: Settings) -> Settings:
    """Many users wherever the scenario has any, who all ask for next to nothing."""
    values: dict[str, Any] = dict(settings) | {
        "n_users": min(USERS_PER_SITE * settings.n_stations, MAX_TRIAL_USERS),
        "mean_demand_bps": 1.0,
        "hotspot_concentration": 1e6,
        "crowds_per_day": 0.0,
        "anchor": "awake",
        "reward": "cluster",
    }
    unset = ("peak_load", "traffic_profile", "traffic_days", "clustering", "extra_observations")
    values |= dict.fromkeys(unset)
    if (users := settings.users) is not None:
        values["users"] = replace(users, demand_bps=np.ones(len(users)))
    if (traces := settings.cell_traffic) is not None:
        has_traffic = np.atleast_2d(traces.load.any(axis=0)).astype(float)
        values["cell_traffic"] = replace(
            traces, day=traces.day[:1], hour=traces.hour[:1], load=has_traffic
        )
    return Settings.without_warnings(values)
