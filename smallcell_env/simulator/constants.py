"""The settings in the form that compiled code reads."""

import numpy as np

from smallcell_env.core.record_arrays import Records, zero_records
from smallcell_env.core.records import CONSTANTS, REWARDS, Constants
from smallcell_env.model.bands import Bands
from smallcell_env.network.layout import dbm_to_w
from smallcell_env.settings import Settings


def constants_of(settings: Settings, n_networks: int = 1) -> Records[Constants]:
    """(B,) the settings under their own names, with 0 for None, and those derived from them.

    The networks differ only in `start_hour`, and only if that is drawn.
    """
    room, bandwidth_hz = settings.crowd_room, settings.cells.bandwidth_hz[0]
    derived = {
        "bandwidth_hz": bandwidth_hz,
        "noise_w": dbm_to_w(settings.noise_dbm_per_hz) * bandwidth_hz,
        "anchors_by_pilot": settings.anchor == "pilot",
        "full_interference": settings.interference == "full",
        "reward": REWARDS.index(settings.reward) if isinstance(settings.reward, str) else 0,
        "mean_stay_s": settings.mean_stay_s or np.inf,
        "max_spectral_efficiency": settings.max_spectral_efficiency or np.inf,
        "wake_slots": settings.start_up_slots,
        "start_hour": 0.0 if settings.start_hour == "random" else settings.start_hour,
        "crowd_places": room.n_places,
        "crowd_life_s": room.life_s,
        "crowd_rate_per_s": room.rate_per_s,
    }
    constants = zero_records(n_networks, CONSTANTS)
    for name in CONSTANTS.names or ():
        if name in derived:
            constants[name] = derived[name]
        elif not hasattr(Constants, name) or hasattr(settings, name):  # else its default stays
            constants[name] = getattr(settings, name) or 0
    return constants


def bands_of(settings: Settings) -> Bands | None:
    """None for a single band, whose width and noise are among the constants."""
    if settings.n_bands == 1:
        return None
    band, bandwidth_hz = settings.cells.band, settings.cells.bandwidth_hz.copy()
    noise_w = dbm_to_w(settings.noise_dbm_per_hz) * bandwidth_hz
    stations = np.argsort(band, kind="stable").astype(np.uint32)
    bounds = np.append(0, np.bincount(band).cumsum())
    anchors_serve = settings.clustering is None and settings.anchor == "awake"
    return Bands(bandwidth_hz, noise_w, stations, bounds, anchors_serve)
