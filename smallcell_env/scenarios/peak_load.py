"""`peak_load`: finding the amount of traffic that loads the stations as much as was asked."""

import math
import warnings
from collections import deque
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from smallcell_env.core.records import Floats
from smallcell_env.network.traced_traffic import timetable
from smallcell_env.scenarios.named import FIRST_TRAINING_SEED
from smallcell_env.settings import MAX_LINKS, MAX_USERS, Settings
from smallcell_env.settings.tables import CellTraffic
from smallcell_env.simulator import Simulator

# A trial plays some slots in which the load estimates settle, and then the busiest hour. A few do
# for most networks, but under heavy load users take longer to spread over several bands.
FEW_SETTLING_SLOTS, SETTLING_SLOTS, SLOTS_PER_HOUR = 4, 24, 8
SLOT_H = 1 / SLOTS_PER_HOUR
# It has enough networks to hold about so many users, which gives the load to about 3%.
SAMPLED_USERS, MIN_NETWORKS, MAX_NETWORKS = 10_000, 2, 200
MAX_TRIALS, MAX_STEP_FACTOR = 12, 8.0
# Relative misses of the load: the search stops within the first, is made again with longer trials
# beyond the second, and gives up beyond the third.
TOLERANCE, MAX_SETTLED_MISS, MAX_MISS = 0.015, 0.05, 0.1
# These have no bearing on the load with all on. A trial leaves them at their defaults, so that
# settings which differ only in them share one search.
UNRELATED = (
    *("traffic_days", "max_cycles", "slots_per_step", "action_masks", "switch_cost", "reward"),
    *("continuous_actions", "discrete_actions", "extra_observations", "wake_slots"),
)

_found: deque[tuple[Settings, dict[str, Any]]] = deque(maxlen=16)


def traffic_for_peak_load(settings: Settings) -> dict[str, Any]:
    """The changes under which, with all on, the busiest hour's mean load is `peak_load`.

    They set `n_users`, or with a table of `users` their demand. The busiest hour is sought in
    all the days of `cell_traffic`, so that any choice of `traffic_days` has the same scale.
    """
    trial = _trial_settings(settings, SETTLING_SLOTS)
    for known, changes in tuple(_found):
        if known.path_loss is trial.path_loss and known == trial:
            return changes
    find = _find_user_count if trial.users is None else _find_demand
    changes = find(_trial_settings(settings, FEW_SETTLING_SLOTS))
    if not math.isclose(
        _measure(trial.changed(changes)), trial.peak_load or 0, rel_tol=MAX_SETTLED_MISS
    ):
        changes = find(trial)
    _found.append((trial, changes))
    return changes


def busiest_hour_load(settings: Settings) -> float:
    """The stations' mean load in the busiest hour, with all on at full power and no clusters."""
    return _measure(
        _trial_settings(settings, SETTLING_SLOTS).changed({"n_users": settings.n_users})
    )


def _find_user_count(trial: Settings) -> dict[str, Any]:
    crowd_places = trial.user_count - trial.regular_user_count
    most = min(MAX_USERS, MAX_LINKS // trial.links_per_user - crowd_places)
    n_users = _solve(
        lambda n_users: _measure(trial.changed({"n_users": n_users})),
        trial,
        first=4 * trial.n_stations,
        allowed=lambda n_users: min(max(round(n_users), 1), most),
    )
    return {"n_users": int(n_users)}


def _find_demand(trial: Settings) -> dict[str, Any]:
    """Demands that are right already stay as they are, so that loading again changes nothing."""
    users = trial.users
    assert users is not None

    def scaled(factor: float) -> dict[str, Any]:
        table = replace(users, demand_bps=factor * users.demand_bps)
        return {"users": table, "mean_demand_bps": factor * trial.mean_demand_bps}

    factor = _solve(
        lambda factor: _measure(trial.changed(scaled(factor))),
        trial,
        first=1.0,
        allowed=lambda factor: min(factor, 1e12 / max(trial.mean_demand_bps, 1.0)),
    )
    return scaled(factor)


def _solve(
    load_at: Callable[[float], float],
    trial: Settings,
    first: float,
    allowed: Callable[[float], float],
) -> float:
    """The amount of traffic whose load is nearest `peak_load`, by secants between logarithms."""
    wanted = trial.peak_load
    assert wanted is not None
    misses: dict[float, float] = {}  # log(load ÷ wanted) by amount
    amount, slope = allowed(first), 1.0
    while amount not in misses and len(misses) < MAX_TRIALS:
        if not (load := load_at(amount)):
            raise ValueError(f"peak_load={wanted:g} cannot be reached, as there is no traffic")
        miss = math.log(load / wanted)
        if misses:
            last, last_miss = next(reversed(misses.items()))
            slope = min(max((miss - last_miss) / math.log(amount / last), 0.25), 3.0)
        misses[amount] = miss
        if abs(miss) > TOLERANCE:
            factor = min(max(math.exp(-miss / slope), 1 / MAX_STEP_FACTOR), MAX_STEP_FACTOR)
            amount = allowed(amount * factor)
    amount = min(misses, key=lambda one: abs(misses[one]))
    if abs(misses[amount]) > MAX_MISS:
        advice = (
            "lower mean_demand_bps, or any crowds_per_day"
            if misses[amount] > 0 or amount < 1 / MAX_MISS
            else "lower it, as too many stations have little traffic or none"
        )
        raise ValueError(
            f"peak_load={wanted:g} cannot be reached, and the nearest is "
            f"{wanted * math.exp(misses[amount]):.3g}: {advice}"
        )
    return amount


def _measure(trial: Settings) -> float:
    n_networks = SAMPLED_USERS // max(trial.user_count, 1)
    simulator = Simulator(trial, min(max(n_networks, MIN_NETWORKS), MAX_NETWORKS), n_threads=1)
    for n in range(simulator.n_networks):
        simulator.reset(n, np.random.default_rng(FIRST_TRAINING_SEED + n))
    simulator.orders_w[:] = simulator.layout.max_power_w
    loads = []
    with warnings.catch_warnings():
        # The search may pass through loads that the user never plays.
        warnings.filterwarnings("ignore", ".*may prefer a station beyond")
        for _ in range(trial.max_cycles):
            simulator.step(simulator.orders_w)
            loads.append(simulator.last.figures["load"].mean())
    return float(np.mean(loads[-SLOTS_PER_HOUR:]))


def _trial_settings(settings: Settings, n_settling_slots: int) -> Settings:
    """The same network without clusters, in an episode that ends with its busiest hour."""
    fields = Settings.model_fields
    changes = {name: fields[name].default for name in UNRELATED if name in fields}
    changes |= {"clustering": None, "n_users": 0, "slot_s": 3600 * SLOT_H, "start_hour": 0.0}
    changes["max_cycles"] = n_slots = n_settling_slots + SLOTS_PER_HOUR
    if settings.cell_traffic is not None:
        changes["cell_traffic"] = _busiest_traces(settings.changed({"traffic_days": None}), n_slots)
    elif (profile := settings.daily_profile) is not None:
        hours = _busiest_slots(profile.hour, profile.level, 24.0)
        changes["start_hour"] = float(hours[0] - n_settling_slots * SLOT_H) % 24
    return settings.changed(changes)


def _busiest_traces(settings: Settings, n_slots: int) -> CellTraffic:
    """A day whose first slots have the busiest hour's mean loads. Its noon keeps the scale."""
    hours, chances = (values[1:-1] for values in timetable(settings))
    period_h, total = 24 * (hours[-1] // 24 + 1), chances.sum(axis=1)
    slots = _busiest_slots(hours, total, period_h)
    # For each slot, the row before it, the row after it, and how far it lies between the two.
    place = np.interp(
        (slots - hours[0]) % period_h + hours[0],
        [*hours, hours[0] + period_h],
        np.arange(len(hours) + 1),
    )
    before, share = place.astype(int), (place % 1)[:, None]
    mean = (1 - share) * chances[before % len(hours)] + share * chances[(before + 1) % len(hours)]
    load = [mean.mean(axis=0), mean.mean(axis=0), chances[total.argmax()]]
    day_h = np.array([0.0, n_slots * SLOT_H + 0.5, 12.0])
    return CellTraffic(np.ones(3, np.int64), day_h, np.array(load))


def _busiest_slots(hours: Floats, level: Floats, period_h: float) -> Floats:
    """(SLOTS_PER_HOUR,) times that span the hour in which a periodic level is highest."""
    starts = np.arange(0, period_h, SLOT_H)
    slots = starts[:, None] + SLOT_H * (np.arange(SLOTS_PER_HOUR) + 0.5)
    busiest: Floats = slots[np.interp(slots, hours, level, period=period_h).sum(axis=1).argmax()]
    return busiest
