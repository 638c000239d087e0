"""The arrays that a saved state holds, and the names by which later code can read them."""

from functools import reduce
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from smallcell_env.clustering.partition import Clusterer
from smallcell_env.network.far_field import FarField
from smallcell_env.settings import Settings

# Raise it when a saved field changes its meaning, and convert in `migration`. A new one needs none.
VERSION = 1
# What steps and resets change. Add at the end, as releases up to 0.3.0 saved these without names.
SAVED = (
    *("stations", "users", "crowds", "links", "blocks", "block_links", "members", "heads", "slot"),
    *("last.stations", "last.users", "last.figures", "last.rewards", "own_team_rewards", "extras"),
    *("meters", "relations", "_traffic.sites", "_traffic.first_day", "constants", "tally.played"),
    *("tally.slot_figures", "tally.station_rewards", "tally.acting", "own_rewards"),
)

Arrays = dict[str, NDArray[Any]]
Forms = dict[str, tuple[np.dtype[Any], tuple[int, ...]]]  # each array's type and shape


class SavedState(NamedTuple):
    """For `Simulator.restore`. Its fields are not public."""

    settings: Settings
    content: tuple[bytes, ...]
    clusterers: dict[int, Clusterer]
    far_fields: dict[int, FarField]
    # The defaults are for the pickles of releases that lack these.
    is_from_0_2: bool = True
    version: int = 0
    forms: Forms | None = None


def arrays_of(simulator: Any) -> Arrays:
    """Those of SAVED that a simulator has, or that the attributes in a pickle of one have."""
    found = {
        name: reduce(lambda owner, part: getattr(owner, part, None), name.split("."), simulator)
        for name in SAVED
    }
    if simulator.settings.start_hour != "random":
        del found["constants"]
    if not callable(simulator.settings.reward):
        del found["own_rewards"]
    if (figures := found["tally.slot_figures"]) is not None:
        found["tally.slot_figures"] = figures.view(simulator.last.figures.dtype)[..., 0]
    return {name: array for name, array in found.items() if array is not None}
