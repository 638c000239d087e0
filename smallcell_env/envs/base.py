"""What the views share: episodes, their limits, inspection and rendering."""

from contextlib import nullcontext
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from smallcell_env.core.options import whole_number
from smallcell_env.core.records import DEEP_SLEEP, FIGURE_NAMES, Floats
from smallcell_env.envs.actions import as_numbers
from smallcell_env.misuse.of_settings import warn_of_short_episodes, with_fixed_settings
from smallcell_env.observing.observations import Observations, observe_only_network, state_names
from smallcell_env.settings import Settings
from smallcell_env.simulator import SavedState, Simulator
from smallcell_env.simulator.own_functions import seat_rewards, station_rewards
from smallcell_env.simulator.snapshot import Snapshot

if TYPE_CHECKING:
    from smallcell_env.drawing.viewer import Viewer

RENDER_MODES = ["rgb_array", "human"]
RENDER_FPS = 10
# Lets a power pass that was rounded, or worked out from dBm in another way.
POWER_TOLERANCE = 1e-6
# So many episodes without a new seed are taken for training.
TRAINING_EPISODES = 10


@with_fixed_settings
class Episodes:
    """Holds a simulator, and knows when its episodes may be played."""

    def _set_up(self, simulator: Simulator, render_mode: str | None) -> None:
        if render_mode is not None and render_mode not in RENDER_MODES:
            raise ValueError(f"render_mode={render_mode!r} must be 'rgb_array', 'human' or None")
        self.render_mode = render_mode
        self._simulator = simulator
        self._max_cycles = simulator.settings.max_cycles
        self._started = False
        self._viewer: Viewer | None = None

    @property
    def settings(self) -> Settings:
        """The settings that this environment was made with. They cannot be changed."""
        return self._simulator.settings

    @property
    def simulator(self) -> Simulator:
        """The networks behind this view, for planners and trainers that may see everything."""
        return self._simulator

    @property
    def max_cycles(self) -> int:
        """The length of an episode in slots. You may assign to it."""
        return self._max_cycles

    @max_cycles.setter
    def max_cycles(self, slots: int) -> None:
        self._max_cycles = whole_number("max_cycles", slots, least=1)
        self._simulator.end_slot[:] = self._max_cycles

    @property
    def state_names(self) -> tuple[str, ...]:
        """The name of each entry of the state, in order."""
        return state_names(self._simulator)

    def _require_reset(self, call: str) -> None:
        if not self._started:
            raise RuntimeError(f"call reset() before {call}()")

    def _draw(self, n: int) -> NDArray[np.uint8] | None:
        if self.render_mode is None:
            raise RuntimeError("render() needs a render_mode: pass 'rgb_array' or 'human'")
        self._require_reset("render")
        if self._viewer is None:
            from smallcell_env.drawing.viewer import Viewer  # loads Matplotlib

            self._viewer = Viewer(
                self.render_mode == "human", RENDER_FPS, self.settings.has_deep_sleep
            )
        return self._viewer.show(self._simulator, n)

    def _close_viewer(self) -> None:
        if self._viewer is not None:
            self._viewer.close()
            self._viewer = None

    def __getstate__(self) -> dict[str, Any]:
        return self.__dict__ | {"_viewer": None}  # a window cannot be copied


class OneNetwork(Episodes):
    """The part of the PettingZoo and Gymnasium views that is the same in both."""

    _ended = False
    _chose_start_hour = False
    _n_unseeded = _longest_slots = 0  # of the episodes that were played

    @property
    def max_power_w(self) -> Floats:
        """(S,) each station's greatest transmit power, in watts."""
        return self._simulator.layout.max_power_w.copy()

    def state(self) -> Observations:
        """The whole network as one flat array of numbers from 0 to 1. `state_names` names them."""
        self._require_reset("state")
        return observe_only_network(self._simulator, central=True)

    def snapshot(self) -> Snapshot:
        """Every station and user in the slot that was just played, in physical units.

        After `reset` no slot has been played, so it shows a trial slot with all on at full power.
        """
        self._require_reset("snapshot")
        return self._simulator.snapshot(0)

    def figures(self) -> dict[str, float]:
        """The cost, power, load and other figures of the last step, as means over its slots."""
        self._require_reset("figures")
        return dict(zip(FIGURE_NAMES, self._simulator.last.figures.item(0), strict=True))

    def evaluate(self, tx_power_w: ArrayLike, deep: ArrayLike | None = None) -> Snapshot:
        """Try the next slot without playing it, and return the snapshot that it would have.

        tx_power_w: (S,) every station's transmit power in watts, macros included. 0 is light sleep
        deep: (S,) true for the stations that are ordered into deep sleep, whose power must be 0
        """
        self._require_reset("evaluate")
        return self._trial(self._checked_orders(tx_power_w, deep, ndim=1))

    def evaluate_many(
        self, tx_power_w: ArrayLike, deep: ArrayLike | None = None
    ) -> tuple[Floats, Floats]:
        """Try the next slot under each row of (rows, S) powers in watts, as `evaluate` does.

        Returns the (rows,) mean cost of a station, and the (rows, seats) rewards of the clusters.
        """
        self._require_reset("evaluate_many")
        orders_w, settings = self._checked_orders(tx_power_w, deep, ndim=2), self.settings
        outcomes = self._simulator.evaluate(0, orders_w)
        if callable(settings.reward):
            for row, snapshot in enumerate(map(self._trial, orders_w[:, None])):
                rewards = station_rewards(settings.reward, snapshot)
                outcomes.rewards[row] = seat_rewards(rewards, snapshot, settings.first_controllable)
        return outcomes.figures["cost"].copy(), outcomes.rewards

    def save_state(self) -> SavedState:
        """The episode as it stands, for `restore_state`. It is much cheaper than a deep copy."""
        self._require_reset("save_state")
        return self._simulator.save()

    def restore_state(self, state: SavedState) -> None:
        """Go back to what `save_state` gave, here or in an environment with the same settings."""
        if not isinstance(state, SavedState):
            raise ValueError(
                f"the state must come from save_state(), not be a {type(state).__name__}"
            )
        self._simulator.restore(state)
        self._started, self._ended = True, self._simulator.slot.item(0) >= self._max_cycles

    def render(self, *_: Any) -> Any:
        """Draw the map of the network, as `render_mode` says.

        Under "rgb_array" it returns (height, width, 3) bytes, and under "human" it draws in a
        window. Any argument, such as the one that RLlib passes, is ignored.
        """
        return self._draw(0)

    def close(self) -> None:
        """Close the window, if one is open."""
        self._close_viewer()

    def _trial(self, orders_w: Floats) -> Snapshot:
        outcomes = self._simulator.evaluate(0, orders_w)
        return Snapshot.of(self._simulator.stations[0], outcomes.stations[0], outcomes.users[0])

    def _start(self, rng: np.random.Generator, is_seeded: bool) -> None:
        simulator = self._simulator
        if not (is_seeded or self._chose_start_hour) and (n_slots := simulator.slot.item(0)):
            self._n_unseeded += 1
            self._longest_slots = max(self._longest_slots, n_slots)
            if self._n_unseeded == TRAINING_EPISODES:
                warn_of_short_episodes(self.settings, self._longest_slots)
        with simulator.all_or_nothing() if simulator.calls_own_code else nullcontext():
            simulator.reset(0, rng)
        self._started, self._ended = True, False
        if self.render_mode == "human":
            self.render()

    def _require_running(self) -> None:
        if self._ended or not self._started:
            self._require_reset("step")
            raise RuntimeError("the episode has ended: call reset() before step()")

    def _play(self, orders_w: Floats) -> None:
        self._simulator.step(orders_w)
        self._ended = self._simulator.slot.item(0) >= self._max_cycles
        if self.render_mode == "human":
            self.render()

    def _checked_orders(self, tx_power_w: ArrayLike, deep: ArrayLike | None, ndim: int) -> Floats:
        powers = self._checked_powers(tx_power_w, ndim)
        if deep is None:
            return powers
        flags, shape = as_numbers(deep, "deep"), powers.shape[-ndim:]
        if flags.shape not in (shape, shape[-1:]) or ((flags != 0) & (flags != 1)).any():
            raise ValueError(f"deep must be true or false for each power, in the shape {shape}")
        if flags.any() and not self.settings.has_deep_sleep:
            raise ValueError("deep sleep needs the setting deep_sleep_share")
        if (powers * flags).any():
            b = np.argwhere(powers * flags)[0, 1]
            raise ValueError(f"station {b} is ordered into deep sleep, so its tx_power_w must be 0")
        return np.where(flags, DEEP_SLEEP, powers)

    def _checked_powers(self, tx_power_w: ArrayLike, ndim: int) -> Floats:
        powers, limit_w = as_numbers(tx_power_w, "tx_power_w"), self._simulator.layout.max_power_w
        if powers.ndim != ndim or powers.shape[-1] != len(limit_w):
            raise ValueError(
                f"tx_power_w has shape {powers.shape}, but needs {'rows of ' if ndim > 1 else ''}"
                f"one power for each of the {len(limit_w)} stations, macros included"
            )
        powers = powers.reshape(-1, len(limit_w))
        is_valid = (powers >= 0) & (powers <= limit_w * (1 + POWER_TOLERANCE))
        if not is_valid.all():
            row, b = np.argwhere(~is_valid)[0]
            raise ValueError(
                f"tx_power_w of station {b} is {powers[row, b]}, "
                f"but must be from 0 to {limit_w[b]:.8g} W"
            )
        return powers
