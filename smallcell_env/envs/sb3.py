"""Stable-Baselines3 VecEnvs in which all clusters, or all stations, share one policy."""

import warnings
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from smallcell_env.core.extras import require_extra
from smallcell_env.core.options import whole_number
from smallcell_env.core.record_arrays import as_bytes
from smallcell_env.core.records import FIGURES, Bools, Floats, Ints
from smallcell_env.envs import scoring
from smallcell_env.envs.migration import open_vec_env
from smallcell_env.envs.seat_infos import SeatInfos
from smallcell_env.envs.seating import CLUSTERS, STATIONS
from smallcell_env.envs.vector import ManyNetworks
from smallcell_env.envs.view_mark import marked
from smallcell_env.misuse.of_settings import warn_of_options, warn_of_short_episodes
from smallcell_env.observing import observations as obs
from smallcell_env.observing.observations import Observations
from smallcell_env.scenarios import Scenario
from smallcell_env.scenarios.named import FIRST_TRAINING_SEED
from smallcell_env.simulator import Simulator

require_extra("rl", "stable_baselines3")

from stable_baselines3.common.monitor import Monitor  # noqa: E402
from stable_baselines3.common.vec_env.base_vec_env import VecEnv, VecEnvIndices  # noqa: E402

__all__ = ["ClusterVecEnv", "StationVecEnv"]


class FinalInfo(dict[str, Any]):
    """Keeps the network's score when a `VecMonitor` puts the seat's own return in its place."""

    score: float | None = None

    def copy(self) -> "FinalInfo":
        twin = FinalInfo(self)
        twin.score = self.score
        return twin

    def __setitem__(self, key: str, value: Any) -> None:
        if key == "episode" and self.score is not None:
            value["r"] = self.score
        super().__setitem__(key, value)


class ClusterVecEnv(ManyNetworks, VecEnv):
    """A Stable-Baselines3 VecEnv in which the clusters of many networks share one policy.

    Each agent of each network is one of SB3's environments. With A agents in a network, agent a of
    network n is environment n · A + a. `ClusterEnv` describes the agents, which it calls seats.

    It needs no `Monitor`: it gives every agent's episode the score that the benchmark would give
    its network. A seat's own return would mislead, because most seats are empty, and a cluster can
    pass its cost on.

    scenario: a scenario's name, the path of a TOML file, or a `Settings` object
    n_networks: the number of networks that are played side by side
    seed: seeds the first reset, as the method `seed` does
    n_threads: the threads that share the networks. It changes no result
    render_mode: "rgb_array" or None
    seat_infos: if false, an info is empty until its episode ends, which is faster
    stagger: if true, the first episodes are cut short, each by another share, so that the networks
        are never at the same point of theirs. Those episodes get no score
    **overrides: any settings, which override the scenario's
    """

    _seating = CLUSTERS
    _staggers = False
    _add_step: Callable[[], None] | None = None

    def __init__(
        self,
        scenario: Scenario = "paper",
        *,
        n_networks: int = 8,
        seed: int | None = None,
        n_threads: int | None = None,
        render_mode: str | None = None,
        seat_infos: bool = True,
        stagger: bool | None = None,
        **overrides: Any,
    ) -> None:
        settings = self._seating.load(scenario, overrides, batch=True)
        n_networks = whole_number("n_networks", n_networks, least=1)
        simulator = Simulator(settings, n_networks, n_threads)
        self._set_up_batch(simulator, render_mode, self._seating.decoder(simulator))
        if "start_hour" not in overrides:
            warn_of_short_episodes(settings, settings.max_cycles)
        self._staggers = self._staggers if stagger is None else stagger
        self._n_seats = settings.n_seats
        self._actions: Any = None
        self._new_infos = SeatInfos(simulator, seat_infos, self._seating is STATIONS)
        VecEnv.__init__(
            self,
            n_networks * settings.n_seats,
            self._seating.observation_space(simulator),
            self._seating.action_space(settings),
        )
        self.metadata = {"render_modes": ["rgb_array"]}
        self.seed(seed)
        self._totals = scoring.new_totals(n_networks)
        if type(self).action_masks is not ClusterVecEnv.action_masks:
            for space in (self.observation_space, self.action_space):  # the masks are not ours
                marked(
                    space, self._seating.name, settings.model_copy(update={"action_masks": False})
                )

    def __getstate__(self) -> dict[str, Any]:
        return super().__getstate__() | {"_add_step": None}  # it is bound to these very arrays

    __setstate__ = open_vec_env

    @property
    def observation_names(self) -> tuple[str, ...]:
        """The name of each entry of an observation, in order."""
        return self._seating.observation_names(self._simulator)

    def seed(self, seed: int | None = None) -> Sequence[int | None]:
        """Seed the next reset, and return each environment's seed.

        Seeds below 1,000,000 are kept for evaluation. So such a seed s stands for the training
        seeds from 1,000,000 + s · n_networks up, one for each network.
        """
        self._next_seed = None
        if seed is None:
            return [None] * self.num_envs
        seed = whole_number("seed", seed, least=0)
        if seed < FIRST_TRAINING_SEED:
            seed = FIRST_TRAINING_SEED + seed * self._simulator.n_networks
        self._next_seed = seed
        return [seed + env // self._n_seats for env in range(self.num_envs)]

    def figures(self) -> dict[str, Floats]:
        """(networks,) each summary figure of the step just played, as a mean over its slots."""
        self._require_reset("figures")
        return {name: self._figures[name].copy() for name in self._figures.dtype.names or ()}

    def state(self) -> Observations:
        """(networks, D) each network's state for a central critic, as in `state_names`."""
        self._require_reset("state")
        return obs.observe_state(self._simulator)

    def action_masks(self) -> Bools:
        """(num_envs, n) true for each action worth taking. It needs `action_masks=True`."""
        self._require_reset("action_masks")
        return self._seating.masks(self._simulator).reshape(self.num_envs, -1)

    def reset(self) -> Observations:
        """Start an episode in every network, and return the (num_envs, D) observations."""
        with self._guard():
            self._restart(np.ones(self._simulator.n_networks, bool), self._next_seed)
        self._next_seed = None
        self._keep_figures()
        self.reset_infos = self._infos()
        self._totals[:] = 0
        self._simulator.end_slot[:] = self._first_ends()
        return self._observe()

    def step_async(self, actions: Any) -> None:
        """Keep one action for each environment, for `step_wait` to play."""
        self._actions = actions

    def step_wait(self) -> tuple[Observations, Any, Bools, list[dict[str, Any]]]:
        """Play the kept actions, and return the observations, rewards, dones and infos.

        A network whose episode ends is reset at once. Its agents' infos then hold that episode's
        figures, and their `terminal_observation`.
        """
        self._require_reset("step")
        with self._guard(is_step=True):
            return self._step()

    def get_images(self) -> Sequence[Any]:
        """Each network's map, as (height, width, 3) bytes. It needs `render_mode="rgb_array"`."""
        return [self._draw(n) for n in range(self._simulator.n_networks)]

    def close(self) -> None:
        """Free what rendering has used."""
        self._close_viewer()

    def get_attr(self, attr_name: str, indices: VecEnvIndices = None) -> list[Any]:
        """An attribute of the batch, repeated for each of the `indices`."""
        return [getattr(self, attr_name) for _ in self._get_indices(indices)]

    def set_attr(self, attr_name: str, value: Any, indices: VecEnvIndices = None) -> None:
        """Set an attribute of the batch. The `indices` must cover all environments."""
        if len(set(self._get_indices(indices))) != self.num_envs:
            raise ValueError(f"the seats share one batch: {attr_name} can only be set for all")
        setattr(self, attr_name, value)

    def set_options(self, options: list[dict[str, Any]] | dict[str, Any] | None = None) -> None:
        """A reset takes no options, so this only warns of those that look like settings."""
        each = [options] if isinstance(options, dict) else options or []
        warn_of_options({key: value for own in each for key, value in own.items()})

    def env_method(
        self, method_name: str, *args: Any, indices: VecEnvIndices = None, **kwargs: Any
    ) -> list[Any]:
        """Call a method of the batch once. Each index gets its result, or its own row of masks."""
        result = getattr(self, method_name)(*args, **kwargs)
        if method_name == "action_masks" and np.ndim(result) == 2:
            return [result[env] for env in self._get_indices(indices)]
        return [result for _ in self._get_indices(indices)]

    def env_is_wrapped(self, wrapper_class: Any, indices: VecEnvIndices = None) -> list[bool]:
        """True only for `Monitor`, whose work this class does itself."""
        return [wrapper_class is Monitor for _ in self._get_indices(indices)]

    def _step(self) -> tuple[Observations, Any, Bools, list[dict[str, Any]]]:
        simulator = self._simulator
        orders_w = self._decoder.decode(self._actions, (self.num_envs,), self._name_seat)
        observations, rewards = self._play(orders_w)
        observations = observations.reshape(self.num_envs, -1)
        rewards = rewards.reshape(-1).astype(np.float32)
        self._keep_figures()
        self._add_step = self._add_step or scoring.step_adder(simulator, self._totals)
        self._add_step()
        infos = self._infos()
        ended = simulator.slot >= simulator.end_slot
        dones = np.repeat(ended, self._n_seats)
        if ended.any():
            for network in np.flatnonzero(ended).tolist():
                self._finish(network, infos, observations)
            self._restart(ended)
            self._totals[ended], simulator.end_slot[ended] = 0, self._max_cycles
            observations, first_infos = self._observe(), self._infos()
            for env in np.flatnonzero(dones).tolist():
                self.reset_infos[env] = first_infos[env]
        return observations, rewards, dones, infos

    def _first_ends(self) -> Any:
        """The slot at which each network's first episode ends."""
        if not self._staggers:
            return self._max_cycles
        n_networks, step = self._simulator.n_networks, self.settings.slots_per_step
        return staggered_ends(n_networks, self._max_cycles, step)

    def _infos(self) -> list[dict[str, Any]]:
        infos = self._new_infos()
        if self._simulator.settings.action_masks and self._new_infos.are_filled:
            for info, mask in zip(infos, self.action_masks(), strict=True):
                info["action_mask"] = mask
        return infos

    def _keep_figures(self) -> None:
        """A restart writes over the simulator's."""
        self._figures = as_bytes(self._simulator.last.figures).copy().view(FIGURES)

    def _finish(
        self, network: int, infos: list[dict[str, Any]], observations: Observations
    ) -> None:
        """Give the network's seats their final infos, with the figures of its episode."""
        figures, n_slots = (
            scoring.episode_figures(self._totals[network]),
            self._simulator.slot.item(network),
        )
        for env in range(network * self._n_seats, (network + 1) * self._n_seats):
            final = FinalInfo(infos[env] | figures, terminal_observation=observations[env])
            final["TimeLimit.truncated"], final.score = True, -figures["cost"]
            if n_slots >= self._max_cycles:
                final["episode"] = {
                    "r": final.score,
                    "l": -(-n_slots // self.settings.slots_per_step),
                }
            infos[env] = final

    def _play(self, orders_w: Floats) -> tuple[Observations, Floats]:
        """Play a step, and return the observations and rewards by network and seat."""
        observations = self._seating.observe(self._simulator, after=(orders_w, None))
        return observations, self._seating.rewards(self._simulator)

    def _observe(self) -> Observations:
        return self._seating.observe(self._simulator).reshape(self.num_envs, -1)

    def _name_seat(self, env: int) -> str:
        network, seat = divmod(env, self._n_seats)
        return f"{self._seating.agent_names(self.settings)[seat]} in network {network}"


class StationVecEnv(ClusterVecEnv):
    """A Stable-Baselines3 VecEnv in which the stations of many networks share one policy.

    Each controllable station of each network is one of SB3's environments, and acts as in
    `StationEnv`. The arguments and methods are those of `ClusterVecEnv`.

    Its defaults are those under which a stock trainer learns: the team's reward, a step that
    outlasts a start-up, a random hour at which each episode starts, and `stagger=True`. Keywords
    override them, and a `Settings` object is taken as it is.
    """

    _seating = STATIONS
    _staggers = True

    def __init__(self, scenario: Scenario = "paper", **arguments: Any) -> None:
        super().__init__(scenario, **arguments)
        settings = self.settings
        step = settings.start_up_slots + 1
        advice: dict[str, Any] = (
            {"reward": "team"} if settings.reward in ("cluster", "attributed") else {}
        )
        advice |= {"slots_per_step": step} if settings.slots_per_step < step else {}
        if kept := [name for name in advice if name not in arguments]:
            warnings.warn(
                f"these settings have {_listed({n: getattr(settings, n) for n in kept})}, under "
                f"which stock trainers learn poorly: pass {_listed({n: advice[n] for n in kept})}, "
                "or pass the present values to keep them",
                stacklevel=2,
            )


def staggered_ends(n_networks: int, n_slots: int, slots_per_step: int) -> Ints:
    """The slot at which each network's first episode ends, so that no two start together again."""
    n_steps = -(-np.arange(1, n_networks + 1) * n_slots // (n_networks * slots_per_step))
    return np.asarray(np.minimum(n_steps * slots_per_step, n_slots))


def _listed(values: dict[str, Any]) -> str:
    return ", ".join(f"{name}={value!r}" for name, value in values.items())
