"""What the replay page's script is given to draw: recorded episodes, packed small."""

import base64
import gzip
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from smallcell_baselines.playing.recorder import STATES
from smallcell_baselines.playing.recording import Episode
from smallcell_env import Settings
from smallcell_env.toolkit import ClusterEnv, Floats, Ints

# The page's states: those of a station, and a start-up that is later thrown away.
STARTING, THROWN_AWAY = STATES.index("starting up"), len(STATES)
ABSENT = -2  # in place of a user's server
# The figures that are shown, and the step to which each is rounded.
SLOT_STEPS = {"energy_cost": 1e-6, "service_cost": 1e-6, "kwh_per_day": 1e-4, "n_users": 1}
STATION_STEPS = {
    "load": 1e-3,
    "power_w": 0.1,
    "tx_power_w": 0.001,
    "service_cost": 1e-4,
    "n_users": 1,
    "n_under_target": 1,
    "cluster": 1,
}
N_WORST_MOMENTS = 4
# Two worst moments are at least this share of the episode apart.
MOMENT_GAP = 1 / 48
# Cells within this share of the map's width would hide each other, and so are fanned out.
HIDING_GAP = 0.015


def page_content(episodes: Sequence[Episode], settings: Settings) -> dict[str, Any]:
    """Plain data for JSON. The episodes have one seed, and so the same stations and traffic."""
    first = episodes[0]
    places_m = pd.concat([first.layout[["x_m", "y_m"]], first.users[["x_m", "y_m"]]])
    low_m, high_m = places_m.min().to_numpy(), places_m.max().to_numpy()
    width_m = max(float((high_m - low_m).max()), 1.0)
    return {
        "n_slots": len(first.slots),
        "first_scored": int(first.slots["scored"].argmax()),
        "first_hour": float(first.slots["hour"].iloc[0]) if settings.follows_the_day else None,
        "slot_hours": settings.slot_s / 3600,
        "has_target": bool(settings.target_rate_bps),
        "has_deep_sleep": settings.has_deep_sleep,
        "centre_m": ((low_m + high_m) / 2).tolist(),
        "width_m": width_m,
        "layout": _layout(first.layout, settings, HIDING_GAP * width_m),
        "wrap_shifts_m": ClusterEnv(settings).simulator.layout.wrap_shifts_m.tolist(),
        "demand_mbps": pack(first.slots["demand_bps"] / 1e6, 1e-3),
        "user_x_m": pack(_by_user(first, "x_m", 0), width_m / 2000),
        "user_y_m": pack(_by_user(first, "y_m", 0), width_m / 2000),
        "policies": [_policy(one, bool(settings.target_rate_bps)) for one in episodes],
    }


def pack(values: ArrayLike, step: float = 1) -> dict[str, Any]:
    """Numbers rounded to multiples of `step`, as gzipped 32-bit integers in base 64.

    All the lowest bytes come first, then all the second bytes and so on, which packs far tighter.
    """
    numbers = np.asarray(values, float).ravel()
    step = max(step, float(np.abs(numbers).max(initial=0)) / 2e9)
    planes = np.round(numbers / step).astype("<i4").view(np.uint8).reshape(-1, 4).T
    packed = gzip.compress(planes.tobytes(), compresslevel=4, mtime=0)
    return {"step": step, "packed": base64.b64encode(packed).decode()}


def worst_moments(slots: pd.DataFrame) -> list[int]:
    """The scored slots of the highest cost, worst first. No two are of the same incident."""
    cost, moments = slots["cost"].where(slots["scored"]).dropna(), list[int]()
    while len(cost) and len(moments) < N_WORST_MOMENTS:
        moments.append(int(cost.index[int(cost.argmax())]))
        cost = cost[np.abs(cost.index.to_numpy() - moments[-1]) > MOMENT_GAP * len(slots)]
    return moments


def _policy(episode: Episode, has_target: bool) -> dict[str, Any]:
    stations, slots = episode.stations, episode.slots
    scored = stations[stations["slot"].isin(slots["slot"][slots["scored"]])].groupby("station")
    is_ill_served = _by_user(episode, "under_target" if has_target else "dropped", 0) > 0
    return {
        "label": episode.policy,
        "worst_moments": worst_moments(slots),
        "slots": {name: pack(slots[name], step) for name, step in SLOT_STEPS.items()},
        "stations": {"state": pack(page_states(episode))}
        | {name: pack(_by_station(episode, name), step) for name, step in STATION_STEPS.items()},
        "totals": scored[["energy_cost", "service_cost"]].mean().to_dict("list")
        | scored[["begins_start_up", "throws_start_up_away"]].sum().to_dict("list"),
        "server": pack(_by_user(episode, "server", ABSENT)),
        "is_ill_served": pack(is_ill_served),
    }


def page_states(episode: Episode) -> Ints:
    """(S, slots) indices into STATES, or THROWN_AWAY all through a start-up that is lost."""
    n_slots = len(episode.slots)
    states = episode.stations["state"].cat.codes.to_numpy(np.int64).reshape(n_slots, -1).T.copy()
    throws_away = _by_station(episode, "throws_start_up_away") > 0
    for slot in reversed(range(1, n_slots)):
        is_lost = throws_away[:, slot] | (states[:, slot] == THROWN_AWAY)
        states[is_lost & (states[:, slot - 1] == STARTING), slot - 1] = THROWN_AWAY
    return np.asarray(states)


def _by_station(episode: Episode, column: str) -> Floats:
    """(S, slots)"""
    return episode.stations[column].to_numpy(float).reshape(len(episode.slots), -1).T


def _by_user(episode: Episode, column: str, if_absent: float) -> Floats:
    """(U, slots), in which order a user's unchanging values stand together and pack well."""
    user, slot = (episode.users[name].to_numpy() for name in ("user", "slot"))
    values = np.full((user.max(initial=0) + 1, len(episode.slots)), float(if_absent))
    values[user, slot] = episode.users[column]
    return values


def _layout(layout: pd.DataFrame, settings: Settings, gap_m: float) -> dict[str, list[Any]]:
    """Each cell's name and mast, and the steps by which it fans out the way that it faces."""
    xy_m, facing_deg = layout[["x_m", "y_m"]].to_numpy(), layout["azimuth_deg"].fillna(0)
    spot = pd.Series((np.linalg.norm(xy_m - xy_m[:, None], axis=2) < gap_m).argmax(axis=1))
    shares_mast = layout.duplicated(["x_m", "y_m"], keep=False)
    is_sector = layout["azimuth_deg"].notna() & spot.duplicated(keep=False)
    n_steps = layout.groupby([spot, facing_deg]).cumcount() + is_sector
    names = [f"{ghz:g} GHz" if settings.n_bands > 1 else "" for ghz in settings.cells.frequency_ghz]
    bands = [names[band] for band in layout["band"]]
    kinds = [
        [
            cell["name"],
            "macro" if cell["is_macro"] else "small cell",
            f"site {cell['site']}" if is_shared else "",
            band,
            f"facing {cell['azimuth_deg']:.0f}°" if pd.notna(cell["azimuth_deg"]) else "",
            "" if cell["is_controllable"] else "always on",
        ]
        for cell, is_shared, band in zip(layout.to_dict("records"), shares_mast, bands, strict=True)
    ]
    return {name: layout[name].tolist() for name in ("is_macro", "x_m", "y_m")} | {
        "kind": [", ".join(filter(None, words)) for words in kinds],
        "band": bands,
        "steps_east": (n_steps * np.sin(np.radians(facing_deg))).tolist(),
        "steps_north": (n_steps * np.cos(np.radians(facing_deg))).tolist(),
    }
