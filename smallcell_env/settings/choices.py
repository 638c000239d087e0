"""The numbers of a station's choices: light sleep, each power level, and any deep sleep."""

from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike

from smallcell_env.core.records import DEEP_SLEEP, Floats, Ints
from smallcell_env.settings.schema import Settings

LIGHT, ON, DEEP = range(3)  # the states


class StationChoices:
    """What a station can be ordered to do, by number. `station_choices` makes it.

    With L power levels, 0 is light sleep, 1 to L are ON at those levels, and L + 1 is any deep
    sleep. `len` gives the number of choices.
    """

    pairs: Ints
    """(n, 2) each choice's index into `power_levels`, and its state: 0 light, 1 ON or 2 deep."""
    shares: Floats
    """(n,) each choice's transmit power as a share of the greatest, which is 0 in sleep."""
    levels: slice
    """The choices that are ON, by rising power."""
    highest: int
    """The number of the highest power level."""
    deepest: int
    """The number of the deepest sleep: deep sleep if there is any, and otherwise light sleep."""

    def __init__(self, power_levels: tuple[float, ...], has_deep_sleep: bool) -> None:
        on = [(level, ON) for level in range(len(power_levels))]
        self.pairs = np.array([(0, LIGHT), *on, *[(0, DEEP)] * has_deep_sleep], np.int64)
        self.shares = np.array([0.0, *power_levels, *[0.0] * has_deep_sleep])
        self.levels, self.highest = slice(1, len(on) + 1), len(on)
        self.deepest = len(on) + 1 if has_deep_sleep else 0
        self._numbers = np.array([(0, level + 1, self.deepest) for level, _ in on], np.int64)
        self.pairs.flags.writeable = self.shares.flags.writeable = False  # all callers share them

    def __len__(self) -> int:
        return len(self.pairs)

    def number(self, level: ArrayLike, state: ArrayLike) -> Ints:
        """The choices that arrays of levels and states stand for. Level −1 is the highest."""
        numbers: Ints = self._numbers[np.asarray(level, np.intp), np.asarray(state, np.intp)]
        return numbers

    def orders_w(self, max_power_w: ArrayLike) -> Floats:
        """(stations, n) the order for each choice, from (stations,) greatest powers in watts."""
        on_w = np.multiply.outer(np.asarray(max_power_w), self.shares)
        return np.where(self.pairs[:, 1] == DEEP, DEEP_SLEEP, on_w)


_table = lru_cache(maxsize=64)(StationChoices)


def station_choices(settings: Settings) -> StationChoices:
    """The table of a station's choices under these settings."""
    return _table(settings.power_levels, settings.has_deep_sleep)
