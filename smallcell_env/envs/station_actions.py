"""From one number for each station to its order."""

from collections.abc import Callable
from typing import Any

import numpy as np

from smallcell_env.core.records import Floats
from smallcell_env.envs.actions import as_numbers
from smallcell_env.settings.choices import station_choices
from smallcell_env.simulator import Simulator


class StationDecoder:
    """Reads the actions of all the stations of a batch, which are numbers of `station_choices`."""

    takes_numbers = True

    def __init__(self, simulator: Simulator) -> None:
        settings = simulator.settings
        if settings.continuous_actions:
            raise ValueError("continuous_actions: a station's action is one number; use clusters")
        self._simulator, self._first = simulator, settings.first_controllable
        max_power_w = simulator.layout.max_power_w[self._first :]
        self._orders_w = station_choices(settings).orders_w(max_power_w)
        self._stations = np.arange(len(max_power_w))

    def decode(
        self, actions: Any, leading_shape: tuple[int, ...], name_row: Callable[[int], str]
    ) -> Floats:
        """The simulator's (B, S) orders, from one action for each controllable station."""
        numbers = as_numbers(actions, "the action")
        if numbers.shape not in (leading_shape, (*leading_shape, 1)):
            raise ValueError(
                f"the action has shape {numbers.shape}, but must have {leading_shape}: one number "
                "for each station"
            )
        choices = self._checked(numbers.ravel(), name_row).reshape(-1, len(self._stations))
        orders_w = self._simulator.orders_w
        orders_w[:, : self._first] = self._simulator.layout.max_power_w[: self._first]
        orders_w[:, self._first :] = self._orders_w[self._stations, choices]
        return orders_w

    def flatten(self, action: Any, n_members: int, owner: str) -> Any:
        """One station's action, checked."""
        numbers = as_numbers(action, f"the action of {owner}")
        if numbers.shape not in ((), (1,)):
            raise ValueError(f"the action of {owner} has shape {numbers.shape}, but is one number")
        return self._checked(numbers.ravel(), lambda _: owner)[0]

    def _checked(self, numbers: Floats, name_row: Callable[[int], str]) -> Any:
        n_choices = self._orders_w.shape[1]
        is_valid = (numbers >= 0) & (numbers < n_choices) & (numbers == np.floor(numbers))
        if not is_valid.all():
            row, choices = int(is_valid.argmin()), station_choices(self._simulator.settings)
            hint = f" or {choices.deepest} (deep sleep)" if choices.deepest else ""
            if not choices.deepest and numbers[row] == n_choices:
                hint = "; deep sleep needs deep_sleep_share"
            raise ValueError(
                f"the action of {name_row(row)} is {numbers[row]:.9g}, but must be 0 (light "
                f"sleep), 1 to {choices.highest} (ON at that power level){hint}"
            )
        return numbers.astype(np.intp)
