"""A Stable-Baselines3 VecEnv in which all clusters share one policy."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from smallcell_env.core.extras import require_extra
from smallcell_env.core.options import whole_number
from smallcell_env.core.records import FIGURES, Bools, Floats, Ints, as_bytes
from smallcell_env.envs import observations as obs
from smallcell_env.envs.actions import action_space
from smallcell_env.envs.observations import Observations
from smallcell_env.envs.seat_infos import SeatInfos
from smallcell_env.envs.vector import ManyNetworks
from smallcell_env.scenarios import Scenario, load_settings
from smallcell_env.scenarios.named import FIRST_TRAINING_SEED
from smallcell_env.simulator import Simulator

require_extra("rl", "stable_baselines3")

from stable_baselines3.common.monitor import Monitor  # noqa: E402
from stable_baselines3.common.vec_env.base_vec_env import VecEnv, VecEnvIndices  # noqa: E402

__all__ = ["ClusterVecEnv"]


class FinalInfo(dict[str, Any]):
    """Keeps the network's score when a `VecMonitor` puts the seat's own return in its place."""

    def copy(self) -> "FinalInfo":
        return FinalInfo(self)

    def __setitem__(self, key: str, value: Any) -> None:
        if key == "episode" and key in self:
            value["r"] = self[key]["r"]
        super().__setitem__(key, value)


class ClusterVecEnv(ManyNetworks, VecEnv):
    """Each seat of each network is one of SB3's environments: network × seats + seat.

    It is its own `Monitor`, and scores every seat's episode as the benchmark scores its network. A
    seat's own return would mislead: most seats are empty, and a cluster can pass its cost on.

    seat_infos: if false, an info is empty until its episode ends, which is faster
    """

    _late_costs: Floats
    _late_slots: Ints

    def __init__(
        self,
        scenario: Scenario = "paper",
        *,
        n_networks: int = 8,
        seed: int | None = None,
        n_threads: int | None = None,
        render_mode: str | None = None,
        seat_infos: bool = True,
        **overrides: Any,
    ) -> None:
        settings = load_settings(scenario, **overrides)
        n_networks = whole_number("n_networks", n_networks, least=1)
        self._set_up_batch(Simulator(settings, n_networks, n_threads), render_mode, central=False)
        self._n_seats = settings.n_seats
        self._actions: Any = None
        self._new_infos = SeatInfos(self._simulator, seat_infos)
        VecEnv.__init__(
            self,
            n_networks * settings.n_seats,
            obs.seat_space(self._simulator),
            action_space(settings, settings.seat_size),
        )
        self.metadata = {"render_modes": ["rgb_array"]}
        self.seed(seed)
        self._start_scoring()

    def __setstate__(self, state: dict[str, Any]) -> None:
        self.__dict__ = state
        if "_late_costs" not in state:  # from release 0.1.0
            self._start_scoring()
        if "_new_infos" not in state:
            self._new_infos = SeatInfos(self._simulator, True)

    @property
    def observation_names(self) -> tuple[str, ...]:
        return obs.observation_names(self._simulator)

    def seed(self, seed: int | None = None) -> Sequence[int | None]:
        """Seed the next reset. A seed below 1,000,000 stands for training seeds of its own."""
        self._next_seed = None
        if seed is None:
            return [None] * self.num_envs
        seed = whole_number("seed", seed, least=0)
        if seed < FIRST_TRAINING_SEED:
            seed = FIRST_TRAINING_SEED + seed * self._simulator.n_networks
        self._next_seed = seed
        return [seed + env // self._n_seats for env in range(self.num_envs)]

    def figures(self) -> dict[str, Floats]:
        """(networks,) each summary figure of the slot just played."""
        self._require_reset("figures")
        return {name: self._figures[name].copy() for name in self._figures.dtype.names or ()}

    def reset(self) -> Observations:
        with self._guard():
            self._restart(np.ones(self._simulator.n_networks, bool), self._next_seed)
        self._next_seed = None
        self._keep_figures()
        self.reset_infos = self._new_infos()
        self._start_scoring()
        return self._observe()

    def step_async(self, actions: Any) -> None:
        self._actions = actions

    def step_wait(self) -> tuple[Observations, Any, Bools, list[dict[str, Any]]]:
        self._require_reset("step")
        with self._guard(slots_ahead=1):
            return self._step()

    def get_images(self) -> Sequence[Any]:
        return [self._draw(n) for n in range(self._simulator.n_networks)]

    def close(self) -> None:
        self._close_viewer()

    def get_attr(self, attr_name: str, indices: VecEnvIndices = None) -> list[Any]:
        return [getattr(self, attr_name) for _ in self._get_indices(indices)]

    def set_attr(self, attr_name: str, value: Any, indices: VecEnvIndices = None) -> None:
        if len(set(self._get_indices(indices))) != self.num_envs:
            raise ValueError(f"the seats share one batch: {attr_name} can only be set for all")
        setattr(self, attr_name, value)

    def env_method(
        self, method_name: str, *args: Any, indices: VecEnvIndices = None, **kwargs: Any
    ) -> list[Any]:
        """Call a method of the batch once, and give its result for each index."""
        result = getattr(self, method_name)(*args, **kwargs)
        return [result for _ in self._get_indices(indices)]

    def env_is_wrapped(self, wrapper_class: Any, indices: VecEnvIndices = None) -> list[bool]:
        return [wrapper_class is Monitor for _ in self._get_indices(indices)]

    def _step(self) -> tuple[Observations, Any, Bools, list[dict[str, Any]]]:
        simulator = self._simulator
        orders_w = self._decoder.decode(self._actions, (self.num_envs,), self._name_seat)
        observations, rewards = self._play(orders_w)
        observations = observations.reshape(self.num_envs, -1)
        rewards = rewards.reshape(-1).astype(np.float32)
        self._keep_figures()
        is_late = simulator.slot > self._max_cycles // 2
        self._late_costs = self._late_costs + is_late * self._figures["cost"]
        self._late_slots = self._late_slots + is_late
        infos = self._new_infos()
        ended = simulator.slot >= self._max_cycles
        dones = np.repeat(ended, self._n_seats)
        if ended.any():
            ended_seats = np.flatnonzero(dones).tolist()
            for env in ended_seats:
                infos[env] = self._final_info(env, infos[env], observations[env])
            self._restart(ended)
            self._late_costs[ended] = self._late_slots[ended] = 0
            observations, first_infos = self._observe(), self._new_infos()
            for env in ended_seats:
                self.reset_infos[env] = first_infos[env]
        return observations, rewards, dones, infos

    def _start_scoring(self) -> None:
        """The benchmark's cost is the mean over the second half of an episode."""
        self._late_costs = np.zeros(self._simulator.n_networks)
        self._late_slots = np.zeros(self._simulator.n_networks, np.int64)

    def _keep_figures(self) -> None:
        """A restart writes over the simulator's."""
        self._figures = as_bytes(self._simulator.last.figures).copy().view(FIGURES)

    def _final_info(
        self, env: int, info: dict[str, Any], observation: Observations
    ) -> dict[str, Any]:
        network = env // self._n_seats
        episode = {
            "r": -self._late_costs.item(network) / self._late_slots.item(network),
            "l": self._simulator.slot.item(network),
        }
        truncated = {"TimeLimit.truncated": True}
        return FinalInfo(info | truncated, terminal_observation=observation, episode=episode)

    def _play(self, orders_w: Floats) -> tuple[Observations, Floats]:
        """Play a slot, and return the observations and rewards by network and seat."""
        observations = obs.observe_seats(self._simulator, after=(orders_w, None))
        return observations, self._simulator.last.rewards

    def _observe(self) -> Observations:
        return obs.observe_seats(self._simulator).reshape(self.num_envs, -1)

    def _name_seat(self, env: int) -> str:
        return f"cluster_{env % self._n_seats} in network {env // self._n_seats}"
