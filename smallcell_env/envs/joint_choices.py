"""One number for the choices of several stations, as DQN and QMIX need it.

The number has a digit for each station, the first one's lowest. A digit is a station's choice.
"""

from typing import Any

import numpy as np
from gymnasium import spaces
from numpy.typing import ArrayLike

from smallcell_env.core.records import Ints
from smallcell_env.settings import Settings
from smallcell_env.settings.choices import station_choices

# On our spaces, and so in a saved model: tells its digits from those of somebody's own wrapper.
MARK = "smallcell_member_choices"


def choice_space(settings: Settings, n_stations: int) -> spaces.Space[Any]:
    base = len(station_choices(settings))
    if base**n_stations >= 2**63:
        raise ValueError(
            f"discrete_actions cannot number the {base}^{n_stations} joint choices of "
            f"{n_stations} stations: use seats with a small max_cluster_size"
        )
    space: spaces.Space[Any] = spaces.Discrete(base**n_stations)
    setattr(space, MARK, base)
    return space


def is_choice_space(space: spaces.Space[Any], settings: Settings) -> bool:
    """Whether `discrete_actions` made this space, with the choices that `settings` give."""
    return getattr(space, MARK, None) == len(station_choices(settings))


def pairs_of(numbers: ArrayLike, settings: Settings, n_stations: int) -> Ints:
    """Turn `Discrete` action numbers of any shape into (..., n_stations, 2) pairs.

    A pair is an index into `power_levels`, and then 0 for light sleep, 1 for ON or 2 for deep
    sleep.
    """
    pairs = station_choices(settings).pairs
    base = len(pairs)
    digits = np.asarray(numbers, np.int64)[..., None] // base ** np.arange(n_stations) % base
    return np.asarray(pairs[digits])
