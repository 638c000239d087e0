"""The Gymnasium environment, in which one controller sets every station."""

from typing import Any

import gymnasium

from smallcell_env.core.options import whole_number
from smallcell_env.core.records import Bools
from smallcell_env.envs import masks
from smallcell_env.envs.actions import ActionDecoder, action_space
from smallcell_env.envs.base import RENDER_FPS, RENDER_MODES, OneNetwork
from smallcell_env.envs.view_mark import marked
from smallcell_env.misuse.of_settings import warn_of_options
from smallcell_env.misuse.of_wrappers import check_time_limits
from smallcell_env.observing import observations as obs
from smallcell_env.observing.observations import Observations
from smallcell_env.scenarios import Scenario, load_settings
from smallcell_env.simulator import Simulator


class CentralEnv(OneNetwork, gymnasium.Env[Observations, Any]):
    """The Gymnasium environment, in which one controller sets every controllable station.

    `gymnasium.make("smallcell_env:SmallCell-v0")` makes it. The controller observes the whole
    state, and earns minus the mean cost of all stations. An action has a pair of numbers for each
    station: an index into `power_levels`, and then 0 for light sleep, 1 for ON or 2 for deep sleep.

    scenario: a scenario's name, the path of a TOML file, or a `Settings` object
    render_mode: "rgb_array" for pictures, "human" for a window, or None
    **overrides: any settings, which override the scenario's
    """

    metadata = {"render_modes": RENDER_MODES, "render_fps": RENDER_FPS}  # noqa: RUF012

    def __init__(
        self, scenario: Scenario = "paper", *, render_mode: str | None = None, **overrides: Any
    ) -> None:
        settings = load_settings(scenario, **overrides)
        masks.check_maskable(settings, settings.n_seats)
        self._set_up(Simulator(settings), render_mode)
        self._chose_start_hour = "start_hour" in overrides
        self._decoder = ActionDecoder(self._simulator, central=True)
        box: Any = marked(obs.state_space(self._simulator), "central", settings)
        self.observation_space = self.state_space = box
        self.action_space = marked(action_space(settings, settings.n_seats), "central", settings)

    @property
    def observation_names(self) -> tuple[str, ...]:
        """The name of each entry of the observation, which is the state, in order."""
        return self.state_names

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Observations, dict[str, Any]]:
        """Start an episode, and return the observation and an info.

        The info has the figures of a trial slot with all on, so leave it out of averages.

        seed: fixes the stations and all the traffic
        options: has no effect. To change a setting, make a new environment
        """
        warn_of_options(options)
        if not self._started:
            check_time_limits(self)
        super().reset(seed=None if seed is None else whole_number("seed", seed, least=0))
        self._start(self.np_random, seed is not None)
        return self.state(), self._info()

    def step(self, action: Any) -> tuple[Observations, float, bool, bool, dict[str, Any]]:
        """Play one step, and return the observation, reward, termination, truncation and info.

        The info has the step's `figures`. An episode never terminates. It is truncated after
        `max_cycles` slots.
        """
        self._require_running()
        self._play(self._decoder.decode(action, (), lambda _: "the controller"))
        info, own_rewards = self._info(), self._simulator.own_team_rewards
        reward = -info["cost"] if own_rewards is None else own_rewards.item(0)
        return self.state(), reward, False, self._ended, info

    def action_masks(self) -> Bools:
        """A flat mask over the values of each entry of the action, true for those worth choosing.

        It needs `action_masks=True`, and has the form that sb3-contrib's `MaskablePPO` takes.
        """
        self._require_reset("action_masks")
        mask: Bools = masks.central_masks(self._simulator)[0]
        return mask

    def _info(self) -> dict[str, Any]:
        info: dict[str, Any] = self.figures()
        if self._simulator.settings.action_masks:
            info["action_mask"] = masks.for_sampling(self.action_masks(), self.action_space)
        return info
