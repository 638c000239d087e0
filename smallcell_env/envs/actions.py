"""From (P, I) actions to orders: a transmit power, or a depth of sleep."""

import math
import reprlib
import warnings
from collections.abc import Callable
from typing import Any

import numpy as np
from gymnasium import spaces
from numpy.typing import NDArray

from smallcell_env.core.compiled import bind, jitable, kernel
from smallcell_env.core.record_arrays import Records2D
from smallcell_env.core.records import DEEP_SLEEP, NOBODY, Bools, Floats, Ints, Station
from smallcell_env.envs import joint_choices
from smallcell_env.settings import Settings
from smallcell_env.settings.choices import DEEP, ON, station_choices
from smallcell_env.simulator import Simulator

ALL_VALID = -1
NEEDS_DISCRETE = "; one number needs discrete_actions"
# Where there is deep sleep, a continuous I under this orders it.
DEEP_BELOW = -0.5
CONTINUOUS_STATES = {2: np.array([-1.0, 1.0]), 3: np.array([-0.25, 1.0, -1.0])}
"""The continuous action entries that stand for light sleep, ON and deep sleep, in that order.

The key is the number of states: 2 without deep sleep, and 3 with it.
"""


def action_space(settings: Settings, n_pairs: int) -> spaces.Space[Any]:
    """The space of an action that sets `n_pairs` stations, each by a pair of power and state.

    It is a `MultiDiscrete` of 2 · n_pairs entries. Under `continuous_actions` it is a `Box` of that
    size, and under `discrete_actions` one `Discrete` number.
    """
    if settings.continuous_actions:
        return spaces.Box(-1.0, 1.0, (2 * n_pairs,), np.float32)
    if settings.discrete_actions:
        return joint_choices.choice_space(settings, n_pairs)
    return spaces.MultiDiscrete([len(settings.power_levels), 2 + settings.has_deep_sleep] * n_pairs)


def as_numbers(action: Any, owner: str) -> Floats:
    try:
        array = np.asarray(action)
    except ValueError:
        raise ValueError(f"{owner} has rows of unequal length: {reprlib.repr(action)}") from None
    if array.dtype.kind not in "iufb":
        raise ValueError(f"{owner} must be numbers, not {reprlib.repr(action)}")
    return array.astype(np.float64, "C")


class ActionDecoder:
    """Reads the actions of all the seats of a batch, or of its central controllers.

    A flat action is as the action space has it. In a list of pairs, P is always an index. Under
    `discrete_actions`, one number stands for a list of pairs.
    """

    _n_states = 2  # the values of I
    takes_numbers = False

    def __init__(self, simulator: Simulator, central: bool) -> None:
        settings = simulator.settings
        self._simulator = simulator
        self._levels = np.array(settings.power_levels)
        self._continuous = settings.continuous_actions
        self._n_states = 2 + settings.has_deep_sleep
        self.takes_numbers = settings.discrete_actions
        self._everyone = np.ones(simulator.n_networks, bool)
        controllable = np.arange(settings.first_controllable, settings.n_stations)
        self._central_members = (
            np.tile(controllable, (simulator.n_networks, 1, 1)) if central else None
        )
        self.n_pairs = settings.n_seats if central else settings.seat_size
        # By the shape and type of actions: room for them, and the kernel that is bound to it.
        self._known: dict[tuple[Any, Any], tuple[Floats, Callable[[], int]]] = {}

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_known": None}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state, _known={})

    def decode(
        self,
        actions: Any,
        leading_shape: tuple[int, ...],
        name_row: Callable[[int], str],
        playing: Bools | None = None,
    ) -> Floats:
        """The simulator's orders, from actions (*leading_shape, 2K) or (*leading_shape, K, 2)."""
        simulator, is_array = self._simulator, type(actions) is np.ndarray and playing is None
        if is_array and (known := self._known.get((actions.shape, actions.dtype))):
            room, call = known  # for actions of a form that has passed the checks below
            room[...] = actions
            if call() == ALL_VALID:
                return simulator.orders_w
        stations, members = simulator.stations, self._central_members
        if members is None:
            members = simulator.members
        playing = self._everyone if playing is None else playing
        numbers = as_numbers(actions, "the action")
        continuous = self._continuous
        if numbers.shape != (*leading_shape, 2 * self.n_pairs):
            is_heeded = (
                (members[..., 0] != NOBODY) & playing[:, None] if self.takes_numbers else None
            )
            numbers = self._as_pairs(actions, numbers, leading_shape, name_row, is_heeded)
            continuous = False
        entries = numbers.ravel()
        arguments = (entries, continuous, self._levels, self._n_states, members, stations, playing)
        if (bad := _decode(*arguments, simulator.orders_w)) != ALL_VALID:
            row, place = divmod(bad, 2 * self.n_pairs)
            raise self._invalid(name_row(row), place, entries[bad], continuous)
        is_as_given = is_array and numbers.shape == actions.shape
        if is_as_given and (continuous == self._continuous or actions.dtype.kind != "f"):
            call = bind(_decode, *arguments, simulator.orders_w)
            self._known[actions.shape, actions.dtype] = numbers, call
        return simulator.orders_w

    def flatten(self, action: Any, n_members: int, owner: str) -> Floats:
        """One seat's action, flat or as pairs, checked and in the flat form."""
        numbers = as_numbers(action, f"the action of {owner}")
        if self.takes_numbers and numbers.shape in ((), (1,)):
            return self._pairs_of(np.reshape(action, 1), lambda _: owner).reshape(-1)
        flat = (2 * self.n_pairs,)
        is_flat = numbers.shape == flat
        if not is_flat and numbers.shape not in ((n_members, 2), (self.n_pairs, 2)):
            hint = "" if numbers.ndim else NEEDS_DISCRETE
            raise ValueError(
                f"the action of {owner} has shape {numbers.shape}, but must have "
                f"{() if self.takes_numbers else flat}, or one (P, I) pair for each of its "
                f"{n_members} members{hint}"
            )
        if self._continuous and not is_flat:
            self._check_pairs_are_indices(action, numbers, f"the action of {owner}", flat)
        continuous = self._continuous and is_flat
        entries = numbers.reshape(-1)
        for place, value in enumerate(entries.tolist()):
            if not _is_valid(value, place, continuous, len(self._levels), self._n_states):
                raise self._invalid(owner, place, value, continuous)
        if self._continuous and not is_flat:
            span = self._levels[-1] - self._levels[0] or 1.0
            share = (self._levels[numbers[:, 0].astype(int)] - self._levels[0]) / span
            state = CONTINUOUS_STATES[self._n_states][numbers[:, 1].astype(int)]
            entries = np.column_stack([2 * share - 1, state]).reshape(-1)
        return np.concatenate([entries, np.zeros(2 * self.n_pairs - len(entries))])

    def _as_pairs(
        self,
        given: Any,
        numbers: Floats,
        leading_shape: tuple[int, ...],
        name_row: Callable[[int], str],
        is_heeded: Bools | None,
    ) -> Floats:
        """Actions that are not flat. One number a row is taken if it is said which are heeded."""
        flat, paired = (*leading_shape, 2 * self.n_pairs), (*leading_shape, self.n_pairs, 2)
        if is_heeded is not None and numbers.shape in (leading_shape, (*leading_shape, 1)):
            heeded = np.where(is_heeded.reshape(-1), np.reshape(given, -1), 0)
            return self._pairs_of(heeded, name_row)
        if numbers.shape != paired:
            plain = leading_shape if self.takes_numbers else flat
            hint = NEEDS_DISCRETE if numbers.shape == leading_shape else ""
            raise ValueError(
                f"the action has shape {numbers.shape}, but must have {plain}, or {paired} as "
                f"pairs{hint}"
            )
        if self._continuous:
            self._check_pairs_are_indices(given, numbers, "the action", flat)
        return numbers

    def _pairs_of(self, numbers: NDArray[Any], name_row: Callable[[int], str]) -> Floats:
        settings = self._simulator.settings
        n_choices = len(station_choices(settings)) ** self.n_pairs
        is_valid = (numbers >= 0) & (numbers < n_choices)
        if numbers.dtype.kind == "f":  # beyond this a float has lost the first members' digits
            is_exact = numbers <= 2 ** (np.finfo(numbers.dtype).nmant + 1)
            is_valid &= (numbers == np.floor(numbers)) & is_exact
        if not is_valid.all():
            row = int(is_valid.argmin())
            raise ValueError(
                f"the action of {name_row(row)} is {numbers[row]}, but must be an integer from 0 "
                f"to {n_choices - 1}"
            )
        return joint_choices.pairs_of(numbers, settings, self.n_pairs).astype(float)

    def _check_pairs_are_indices(
        self, given: Any, pairs: Floats, owner: str, flat: tuple[int, ...]
    ) -> None:
        """Under a Box, floats in pairs may well be meant as continuous actions."""
        if np.asarray(given).dtype.kind != "f":
            return
        advice = f"give continuous actions in the shape {flat}, or indices as integers"
        if ((pairs < 0) | (pairs % 1 > 0)).any():
            raise ValueError(
                f"{owner} is in pairs, which hold indices, but has other numbers: {advice}"
            )
        warnings.warn(f"floats in pairs are read as indices: {advice}", stacklevel=2)

    def _invalid(self, owner: str, place: int, value: float, continuous: bool) -> ValueError:
        value = float(value)
        if continuous:
            allowed = "from -1 to 1"
        elif place % 2 and self._n_states == 3:
            allowed = "0 (light sleep), 1 (ON) or 2 (deep sleep)"
        elif place % 2:
            allowed = "0 (OFF) or 1 (ON)"
            if value == DEEP:
                allowed += "; 2, deep sleep, needs deep_sleep_share"
        else:
            allowed = f"an index into power_levels, from 0 to {len(self._levels) - 1}"
        return ValueError(
            f"the action of {owner} has {'PI'[place % 2]} = {value:.9g} in pair {place // 2}, "
            f"which must be {allowed}"
        )


@jitable
def _is_valid(value: float, place: int, continuous: bool, n_levels: int, n_states: int) -> bool:
    if continuous:
        return -1.0 <= value <= 1.0
    return 0.0 <= value < (n_states if place % 2 else n_levels) and value == math.floor(value)


@kernel
def _decode(
    entries: Floats,
    continuous: bool,
    levels: Floats,
    n_states: int,
    members: Ints,
    stations: Records2D[Station],
    playing: Bools,
    orders_w: Floats,
) -> int:
    """Fill in the orders. Returns the index of the first invalid entry, or ALL_VALID."""
    n_networks, n_seats, n_pairs = members.shape
    for n in range(n_networks):
        for b in range(stations.shape[1]):
            orders_w[n, b] = stations[n, b].max_power_w
        for seat in range(n_seats):
            if not playing[n] or members[n, seat, 0] == NOBODY:
                continue
            start = 2 * n_pairs * (n * n_seats + seat)
            for place in range(2 * n_pairs):
                if not _is_valid(entries[start + place], place, continuous, len(levels), n_states):
                    return int(start + place)
            for rank in range(n_pairs):
                if members[n, seat, rank] == NOBODY:
                    break
                level, state = entries[start + 2 * rank], entries[start + 2 * rank + 1]
                if continuous:
                    share = levels[0] + (level + 1.0) / 2.0 * (levels[-1] - levels[0])
                    is_on, is_deep = state > 0.0, n_states == 3 and state < DEEP_BELOW
                else:
                    share, is_on, is_deep = levels[int(level)], state == ON, state == DEEP
                b = members[n, seat, rank]
                orders_w[n, b] = DEEP_SLEEP if is_deep else orders_w[n, b] * (share * is_on)
    return ALL_VALID
