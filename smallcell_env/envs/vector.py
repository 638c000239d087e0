"""The Gymnasium view of a whole batch, stepped as one."""

import copy
from collections.abc import Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager, nullcontext
from typing import Any

import numpy as np
from gymnasium.vector import AutoresetMode, VectorEnv
from gymnasium.vector.utils import batch_space

from smallcell_env.core.options import unknown_name, whole_number
from smallcell_env.core.records import FIGURE_NAMES, Bools, Floats
from smallcell_env.envs import masks
from smallcell_env.envs.actions import ActionDecoder, action_space
from smallcell_env.envs.base import RENDER_FPS, Episodes
from smallcell_env.envs.view_mark import marked
from smallcell_env.misuse.of_settings import warn_of_options, warn_of_short_episodes
from smallcell_env.misuse.of_wrappers import warn_of_late_limit
from smallcell_env.observing import observations as obs
from smallcell_env.observing.observations import Observations
from smallcell_env.scenarios import Scenario, load_settings
from smallcell_env.simulator import Simulator
from smallcell_env.simulator.snapshot import Snapshot

Seeds = int | Sequence[int | None] | None
UNGUARDED = nullcontext()


class ManyNetworks(Episodes):
    """A batch in which each network has its own random generator, as it would alone."""

    def _set_up_batch(self, simulator: Simulator, render_mode: str | None, decoder: Any) -> None:
        if render_mode == "human":
            raise ValueError("a batch renders only to arrays: use render_mode='rgb_array'")
        self._set_up(simulator, render_mode)
        self._decoder = decoder
        self._rngs: dict[int, np.random.Generator] = {}

    def snapshot(self, network: int) -> Snapshot:
        """Every station and user of one network of the batch, in the slot that was just played."""
        self._require_reset("snapshot")
        return self._simulator.snapshot(range(self._simulator.n_networks)[network])

    def _restart(self, which: Bools, seed: Seeds = None) -> None:
        """Reset some networks. One seed stands for seed, seed + 1, … across the batch."""
        if seed is None:
            seeds: Sequence[int | None] = [None] * len(which)
        elif isinstance(seed, Sequence | np.ndarray) and not isinstance(seed, str):
            seeds = [None if one is None else whole_number("seed", one, least=0) for one in seed]
            if len(seeds) != len(which):
                raise ValueError(f"{len(seeds)} seeds were given for {len(which)} networks")
        else:
            first = whole_number("seed", seed, least=0)
            seeds = range(first, first + len(which))
        for n in np.flatnonzero(which).tolist():
            if seeds[n] is not None or n not in self._rngs:
                self._rngs[n] = np.random.default_rng(seeds[n])
            self._simulator.reset(n, self._rngs[n])
        self._started = True

    def _guard(self, is_step: bool = False) -> AbstractContextManager[None]:
        """Undoes a reset, or a step that may lead to one, if the user's own code raises."""
        simulator = self._simulator
        if simulator.calls_own_code and (
            not is_step
            or (simulator.slot + self.settings.slots_per_step >= simulator.end_slot).any()
        ):
            return self._all_or_nothing()
        return UNGUARDED

    @contextmanager
    def _all_or_nothing(self) -> Iterator[None]:
        before = self.__dict__ | {"_rngs": copy.deepcopy(self._rngs)}
        try:
            with self._simulator.all_or_nothing():
                yield
        except BaseException:
            self.__dict__.update(before)
            raise


class CentralVectorEnv(ManyNetworks, VectorEnv[Observations, Any, Any]):
    """The Gymnasium vector environment: many networks, each with one controller.

    `gymnasium.make_vec("smallcell_env:SmallCell-v0", num_envs)` makes it. Each network plays
    exactly as it would alone in a `CentralEnv`, which explains the other arguments.

    num_envs: the number of networks
    n_threads: the threads that share the networks. It changes no result. By default there are as
        many as there are cores and work for
    autoreset_mode: Gymnasium's "NextStep", "SameStep" or "Disabled"
    max_episode_steps: ends an episode after this many steps, if `max_cycles` has not ended it
    """

    def __init__(
        self,
        num_envs: int = 1,
        scenario: Scenario = "paper",
        *,
        n_threads: int | None = None,
        autoreset_mode: AutoresetMode | str = AutoresetMode.NEXT_STEP,
        max_episode_steps: int | None = None,
        render_mode: str | None = None,
        **overrides: Any,
    ) -> None:
        modes = [mode.value for mode in AutoresetMode]
        if autoreset_mode not in (*AutoresetMode, *modes):
            raise unknown_name("autoreset_mode", autoreset_mode, modes)
        settings = load_settings(scenario, **overrides)
        self.num_envs = whole_number("num_envs", num_envs, least=1)
        masks.check_maskable(settings, settings.n_seats)
        simulator = Simulator(settings, self.num_envs, n_threads)
        self._set_up_batch(simulator, render_mode, ActionDecoder(simulator, central=True))
        if max_episode_steps is not None:
            limit = whole_number("max_episode_steps", max_episode_steps, least=1)
            warn_of_late_limit(limit, self.max_cycles, settings.slots_per_step)
            self.max_cycles = min(self.max_cycles, limit * settings.slots_per_step)
        if "start_hour" not in overrides:
            warn_of_short_episodes(settings, self.max_cycles)
        self.metadata = {
            "render_modes": ["rgb_array"],
            "render_fps": RENDER_FPS,
            "autoreset_mode": AutoresetMode(autoreset_mode),
        }
        self.single_observation_space = marked(obs.state_space(simulator), "central", settings)
        self.single_action_space = marked(
            action_space(settings, settings.n_seats), "central", settings
        )
        self.observation_space = batch_space(self.single_observation_space, self.num_envs)
        self.action_space = batch_space(self.single_action_space, self.num_envs)
        self._ended = np.zeros(self.num_envs, bool)

    @property
    def observation_names(self) -> tuple[str, ...]:
        """The name of each entry of a network's observation, in order."""
        return self.state_names

    def reset(
        self, *, seed: Seeds = None, options: dict[str, Any] | None = None
    ) -> tuple[Observations, dict[str, Any]]:
        """Start new episodes, and return the (networks, D) observations and the infos.

        seed: a list with a seed for each network, or one seed s that stands for s, s + 1 and so on
        options: `{"reset_mask": mask}` resets only the networks that the (networks,) mask marks
        """
        warn_of_options(options)
        which = np.asarray((options or {}).get("reset_mask", np.ones(self.num_envs, bool)))
        if which.shape != (self.num_envs,) or which.dtype != bool:
            raise ValueError(f"reset_mask must be {self.num_envs} booleans, one for each network")
        if not which.all():
            self._require_reset("a partial reset")
        with self._guard():
            self._restart(which, seed)
        self._ended[which] = False
        if isinstance(seed, int | np.integer):
            super().reset(seed=int(seed))
        return obs.observe_state(self._simulator), self._infos(which)

    def step(self, actions: Any) -> tuple[Observations, Floats, Bools, Bools, dict[str, Any]]:
        """Play one step in every network, under one row of actions for each.

        Returns the (networks, D) observations, the (networks,) rewards, terminations and
        truncations, and infos that hold a (networks,) array for each figure.
        """
        self._require_reset("step")
        with self._guard(is_step=True):
            return self._step(actions)

    def _step(self, actions: Any) -> tuple[Observations, Floats, Bools, Bools, dict[str, Any]]:
        simulator, mode = self._simulator, self.metadata["autoreset_mode"]
        any_ended, playing = self._ended.any(), ~self._ended
        if any_ended and mode is AutoresetMode.DISABLED:
            raise RuntimeError("an episode has ended and autoreset is disabled: call reset()")
        who = playing if any_ended else None
        orders_w = self._decoder.decode(actions, (self.num_envs,), "network {}".format, who)
        state = obs.observe_state(simulator, after=(orders_w, who))
        if any_ended:
            self._restart(self._ended)
        own = simulator.own_team_rewards
        rewards = np.where(playing, -simulator.last.figures["cost"] if own is None else own, 0.0)
        truncated = simulator.slot >= self._max_cycles
        self._ended = truncated.copy()
        finals = self._restart_at_once(state) if mode is AutoresetMode.SAME_STEP else {}
        infos = self._infos(np.ones(self.num_envs, bool)) | finals
        if any_ended or finals:
            state = obs.observe_state(simulator)
        return state, rewards, np.zeros_like(truncated), truncated, infos

    def action_masks(self) -> Bools:
        """(networks, n) each network's mask, as in `CentralEnv`. It needs `action_masks=True`."""
        self._require_reset("action_masks")
        return masks.central_masks(self._simulator)

    def render(self) -> tuple[Any, ...]:
        """Each network's map, as (height, width, 3) bytes. It needs `render_mode="rgb_array"`."""
        return tuple(self._draw(n) for n in range(self.num_envs))

    def close_extras(self, **kwargs: Any) -> None:
        """Free what rendering has used. Gymnasium's `close` calls this."""
        self._close_viewer()

    def _restart_at_once(self, last_state: Observations) -> dict[str, Any]:
        """Reset the networks that have ended, and return their last observations and infos."""
        ended = self._ended
        if not ended.any():
            return {}
        final_obs = np.full(self.num_envs, None)
        for n in np.flatnonzero(ended):
            final_obs[n] = last_state[n]
        finals = {"final_obs": final_obs, "final_info": self._infos(ended)}
        self._restart(ended)
        self._ended = np.zeros_like(ended)
        return finals | {"_final_obs": ended.copy(), "_final_info": ended.copy()}

    def _infos(self, which: Bools) -> dict[str, Any]:
        figures = self._simulator.last.figures.view(float).reshape(self.num_envs, -1)
        values = np.multiply(figures.T, which, order="C")
        flags, infos = which[None].repeat(len(values), axis=0), {}
        for name, own, mask in zip(FIGURE_NAMES, values, flags):  # noqa: B905
            infos[name], infos[f"_{name}"] = own, mask
        if self._simulator.settings.action_masks:
            infos["action_mask"] = self.action_masks().astype(np.int8)
            infos["_action_mask"] = which.copy()
        return infos
