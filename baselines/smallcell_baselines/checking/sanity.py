"""Whether a scenario poses a problem at all, from a few trial slots."""

import warnings
from typing import NamedTuple

import numpy as np
import pandas as pd

from smallcell_baselines.policies.base import ON, as_pairs
from smallcell_env import Settings, load_settings
from smallcell_env.toolkit import DEEP_SLEEP, FIRST_TRAINING_SEED, SCENARIOS, ClusterEnv, Floats

ALL_ON, ALL_ASLEEP = "all on", "all asleep"
SETTLING_SLOTS, MAX_TRIED_STATIONS, N_RANDOM_PLANS = 5, 32, 4
# Trials through the day, on networks that stand still, and on those too large for either.
N_HOURS, N_STILL, N_LARGE, LARGE_STATIONS = 24, 6, 3, 128
MAX_DROPPED = 0.2


class Probe(NamedTuple):
    figures: pd.DataFrame  # for each trial and each of ALL_ON and ALL_ASLEEP
    busiest_seed: int
    busiest_settings: Settings
    fault: str  # empty if there is none


def probe(settings: Settings) -> Probe:
    with warnings.catch_warnings():
        # Putting all to sleep in a large network draws this, whatever the user's policies do.
        warnings.filterwarnings("ignore", ".*may prefer a station beyond")
        return _probe(settings)


def _probe(settings: Settings) -> Probe:
    n_trials = N_HOURS if settings.follows_the_day else N_STILL
    n_trials = N_LARGE if settings.n_stations > LARGE_STATIONS else n_trials
    rows, least_dropped, starts = [], [], []
    can_change = dict.fromkeys((ALL_ASLEEP, ALL_ON), False)
    for trial in range(n_trials):
        hour = (
            (21 + 24 * trial / n_trials) % 24 if settings.follows_the_day else settings.start_hour
        )
        with warnings.catch_warnings(action="ignore"):  # the user has had those of the settings
            own = load_settings(
                settings,
                start_hour=hour,
                max_cycles=2 * SETTLING_SLOTS,
                switch_cost=0,
                slots_per_step=1,
                peak_load=None,  # the traffic has its scale already
                clustering=None,
                extra_observations=None,
                reward="cluster",
            )
        starts.append((FIRST_TRAINING_SEED + trial, own))
        env = ClusterEnv(own)
        for name, state in ((ALL_ASLEEP, 0), (ALL_ON, ON)):
            _, members = env.reset_arrays(FIRST_TRAINING_SEED + trial)
            for _ in range(SETTLING_SLOTS):
                env.step_arrays(as_pairs(len(own.power_levels) - 1, state, members))
            rows.append(
                {
                    "trial": trial,
                    "plan": name,
                    "busiest": env.snapshot().load.max(),
                    **env.figures(),
                }
            )
            can_change[name] = can_change[name] or _one_change_helps(env, name == ALL_ON)
        others = _least_dropped(env, np.random.default_rng(trial))
        least_dropped.append(min(others, *(row["dropped"] for row in rows[-2:])))
    figures = pd.DataFrame(rows)
    demand_bps = figures["demand_bps"][figures["plan"] == ALL_ON].to_numpy()
    fault, amount = "", "n_users or mean_demand_bps" if settings.peak_load is None else "peak_load"
    if not demand_bps.any():
        fault = "there is nothing to decide, as there is no traffic"
    elif (dropped := np.average(least_dropped, weights=demand_bps)) > MAX_DROPPED:
        fault = (
            f"it is overloaded: the best of the plans tried still drops {dropped:.0%} of the "
            f"traffic. Lower {amount}, or check the sites' tiers and powers"
        )
    elif not can_change[ALL_ASLEEP] and not figures["dropped"][figures["plan"] == ALL_ASLEEP].any():
        fault = (
            "there is nothing to decide: with every cell asleep no traffic is dropped, and waking "
            f"one never paid. Raise {amount}"
        )
    elif not can_change[ALL_ON]:
        fault = (
            "there is nothing to decide: with every cell on, sleep or a lower power never paid for "
            f"any one of them. Lower {amount}"
        )
    return Probe(figures, *starts[demand_bps.argmax()], fault)


def warn_if_degenerate(settings: Settings) -> None:
    """Our own scenarios are known, and the docs say what each is good for."""
    given = dict(settings) | {"max_cycles": None}
    if any(given == dict(load_settings(name)) | {"max_cycles": None} for name in SCENARIOS):
        return
    if fault := probe(settings).fault:
        warnings.warn(f"in this scenario {fault}; `smallcell check` says more", stacklevel=3)


def _one_change_helps(env: ClusterEnv, all_on: bool) -> bool:
    """Whether any of the likeliest stations lowers the next slot's cost by doing otherwise."""
    settings, slot, full_w = env.settings, env.snapshot(), env.max_power_w
    first = settings.first_controllable
    asleep_w = DEEP_SLEEP if settings.has_deep_sleep and all_on else 0.0
    demand_bps = np.bincount(slot.home, slot.demand_bps, len(full_w))[first:]
    stations = first + np.argsort(demand_bps if all_on else -demand_bps)[:MAX_TRIED_STATIONS]
    plans = [slot.tx_power_w]
    for b in stations:
        for power_w in (asleep_w, *(level * full_w[b] for level in settings.power_levels)):
            plans.append(np.where(np.arange(len(full_w)) == b, power_w, slot.tx_power_w))
    costs = env.simulator.evaluate(0, np.array(plans)).figures["cost"]
    return bool(costs.min() < costs[0] * (1 - 1e-6))


def _least_dropped(env: ClusterEnv, rng: np.random.Generator) -> float:
    """Of all on at each level, and of some halves of the stations on at full power."""
    settings = env.settings
    levels = np.repeat(np.array(settings.power_levels)[:, None], settings.n_stations, axis=1)
    shares: Floats = np.vstack(
        [levels, rng.integers(2, size=(N_RANDOM_PLANS, settings.n_stations))]
    )
    shares[:, : settings.first_controllable] = 1
    return float(env.simulator.evaluate(0, shares * env.max_power_w).figures["dropped"].min())
