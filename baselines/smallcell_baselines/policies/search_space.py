"""What tuning may change of a policy, and where it starts."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple, TypeAlias

from smallcell_env import Settings

Choice: TypeAlias = dict[str, Any]  # a value for each option
# By option: a tuple (lowest, highest), or a list of the values that it may take.
Ranges: TypeAlias = Mapping[str, Sequence[Any]]

CHANCES, FLAG, HOLDS = (0.03, 1.0), [False, True], [0, 1, 2, 3, 4, 6, 9, 13, 20, 30]


class SearchSpace(NamedTuple):
    ranges: Ranges
    starts: Sequence[Choice] = ()  # an option that a start leaves out is at mid-range
    # A rule forgets its past within minutes, so only the scored half of an episode is played.
    needs_whole_episodes: bool = True

    @property
    def n_free(self) -> int:
        """The number of options that have more than one value to try."""
        return sum(len(values) > 1 for values in self.ranges.values())


def levels(settings: Settings) -> list[int]:
    """The indices of the power levels in rising order, with the highest as −1."""
    return [*range(len(settings.power_levels) - 1), -1]
