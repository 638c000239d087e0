"""Action masks: true for the orders that are worth giving.

They rule out deep sleep during a start-up, which would throw the start-up away. If a station cannot
be ready within the step, every other order does the same, so only ON at full power is left of them.
"""

from typing import Any

import numpy as np
from gymnasium import spaces

from smallcell_env.core.records import NOBODY, Bools, Ints
from smallcell_env.settings import Settings
from smallcell_env.settings.choices import station_choices
from smallcell_env.simulator import Simulator

MAX_JOINT_CHOICES = 1_000_000


def check_maskable(settings: Settings, n_stations: int) -> None:
    """Refuse masks for an action of this many stations, if it has too many values to list."""
    base = len(station_choices(settings))
    if settings.action_masks and settings.discrete_actions and base**n_stations > MAX_JOINT_CHOICES:
        raise ValueError(
            f"action_masks cannot list the {base}^{n_stations} joint choices of {n_stations} "
            "stations: leave discrete_actions out"
        )


def station_masks(simulator: Simulator) -> Bools:
    """(B, S, choices) over light sleep, the power levels and any deep sleep."""
    settings, stations = simulator.settings, simulator.stations
    if not settings.action_masks:
        raise RuntimeError("action_masks() needs the setting action_masks=True")
    choices, left = station_choices(settings), stations["start_up_left"]
    masks = np.ones((*stations.shape, len(choices)), bool)
    masks[..., : choices.highest] = (left < settings.slots_per_step)[..., None]
    masks[..., choices.levels.stop :] = ~stations["is_waking"][..., None]
    return masks


def group_masks(simulator: Simulator, members: Ints) -> Bools:
    """(B, groups, n) for the actions of (B, groups, K) stations, flat as sb3-contrib wants them.

    A place without a member may only hold zeros.
    """
    settings, by_station = simulator.settings, station_masks(simulator)
    own = by_station[np.arange(len(members))[:, None, None], members]
    is_empty, choices = members == NOBODY, station_choices(settings)
    own[is_empty] = np.arange(own.shape[-1]) == 0
    if settings.discrete_actions:
        joint = own[:, :, 0]
        for rank in range(1, members.shape[2]):  # the first member's digit is the lowest
            joint = (own[:, :, rank, :, None] & joint[:, :, None]).reshape(*joint.shape[:2], -1)
        return np.asarray(joint)
    levels = own[..., choices.levels].copy()
    levels[is_empty, 0] = True
    states = np.concatenate([own[..., :1], own[..., choices.highest :]], -1)  # light, ON, deep
    return np.concatenate([levels, states], axis=-1).reshape(*members.shape[:2], -1)


def central_masks(simulator: Simulator) -> Bools:
    """(B, n) for the one controller of each network."""
    stations = np.arange(simulator.settings.first_controllable, simulator.settings.n_stations)
    return group_masks(simulator, np.tile(stations, (simulator.n_networks, 1, 1)))[:, 0]


def for_sampling(mask: Bools, space: spaces.Space[Any]) -> Any:
    """One flat mask in the form that `space.sample(mask)` takes, as PettingZoo's infos have it."""
    if isinstance(space, spaces.MultiDiscrete):
        return tuple(np.split(mask.astype(np.int8), np.cumsum(space.nvec)[:-1]))
    return mask.astype(np.int8)
