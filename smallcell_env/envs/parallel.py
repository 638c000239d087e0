"""The PettingZoo parallel environment, in which clusters are the agents."""

from collections.abc import Callable, Iterable, Mapping
from typing import Any

import numpy as np
from gymnasium import spaces
from numpy.typing import ArrayLike
from pettingzoo import ParallelEnv

from smallcell_env.core.options import unknown_name, whole_number
from smallcell_env.core.records import NOBODY, Bools, Floats, Ints
from smallcell_env.envs.base import RENDER_FPS, RENDER_MODES, OneNetwork
from smallcell_env.envs.masks import for_sampling
from smallcell_env.envs.seating import CLUSTERS
from smallcell_env.misuse.of_settings import warn_of_options
from smallcell_env.observing import observations as obs
from smallcell_env.observing.observations import Observations
from smallcell_env.scenarios import Scenario
from smallcell_env.simulator import SavedState, Simulator

Infos = dict[str, dict[str, Any]]


class ClusterEnv(OneNetwork, ParallelEnv[str, Observations, Any]):  # type: ignore[misc]
    """The PettingZoo parallel environment in which clusters are the agents.

    Clusters form anew during an episode, but trainers need fixed agents. So the agents are seats,
    `cluster_0`, `cluster_1` and so on, one for each controllable station. A cluster takes the seat
    of its lowest-numbered member. An empty seat observes zeros, and its action is ignored.

    An action has a pair of numbers for each member: an index into `power_levels`, and then 0 for
    light sleep, 1 for ON or 2 for deep sleep. `smallcell_v0.parallel_env` explains the arguments.
    """

    metadata = {  # noqa: RUF012
        "name": "smallcell_v0",
        "render_modes": RENDER_MODES,
        "render_fps": RENDER_FPS,
        "is_parallelizable": True,
    }
    _seating = CLUSTERS
    _after_restore: Callable[[], None] | None = None  # of the turn-by-turn view around this one

    def __init__(
        self, scenario: Scenario = "paper", *, render_mode: str | None = None, **overrides: Any
    ) -> None:
        settings = self._seating.load(scenario, overrides)
        self._set_up(Simulator(settings), render_mode)
        self._chose_start_hour = "start_hour" in overrides
        self._decoder = self._seating.decoder(self._simulator)
        self._rng: np.random.Generator | None = None  # made late, so that clones differ
        self.possible_agents = self._seating.agent_names(settings)
        self.agents: list[str] = []
        self.observation_spaces = dict.fromkeys(
            self.possible_agents, self._seating.observation_space(self._simulator)
        )
        self.action_spaces = {
            agent: self._seating.action_space(settings) for agent in self.possible_agents
        }
        self.state_space = obs.state_space(self._simulator)
        self._all_false = dict.fromkeys(self.possible_agents, False)

    @property
    def observation_names(self) -> tuple[str, ...]:
        """The name of each entry of an agent's observation, in order."""
        return self._seating.observation_names(self._simulator)

    @property
    def np_random(self) -> np.random.Generator:
        """The generator that draws each episode, as in Gymnasium. `reset(seed=...)` replaces it."""
        if self._rng is None:
            self._rng = np.random.default_rng()
        return self._rng

    @np_random.setter
    def np_random(self, rng: np.random.Generator) -> None:
        self._rng = rng

    def observation_space(self, agent: str) -> spaces.Space[Any]:
        """The `Box` of an agent's observations. It is the same for all agents."""
        self._check_agent(agent)
        return self.observation_spaces[agent]

    def action_space(self, agent: str) -> spaces.Space[Any]:
        """The space of an agent's actions. All agents have equal spaces."""
        self._check_agent(agent)
        return self.action_spaces[agent]

    def reset(
        self, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[dict[str, Observations], Infos]:
        """Start an episode, and return the observations and the infos, each as a dict by agent.

        seed: fixes the stations and all the traffic. Without it, the next network is drawn from the
            same random stream
        options: has no effect. To change a setting, make a new environment
        """
        warn_of_options(options)
        observations, members = self.reset_arrays(seed)
        return self._by_seat(observations), self._infos(members)

    def step(
        self, actions: Mapping[str, Any]
    ) -> tuple[dict[str, Observations], dict[str, float], dict[str, bool], dict[str, bool], Infos]:
        """Play one step under a dict of actions by agent.

        Returns the observations, rewards, terminations, truncations and infos, each as a dict by
        agent. An episode never terminates. It is truncated after `max_cycles` slots.
        """
        self._require_running()
        observations, simulator = self._advance(self._stack(actions)), self._simulator
        return (
            self._by_seat(observations),
            self._by_seat(self._seating.rewards(simulator).tolist()[0]),
            self._all_false.copy(),
            dict.fromkeys(self._all_false, True) if self._ended else self._all_false.copy(),
            self._infos(self._members()),
        )

    def reset_arrays(self, seed: int | None = None) -> tuple[Observations, Ints]:
        """Start an episode as `reset` does, but return arrays, which is faster.

        Returns the (agents, D) observations, and the (agents, K) members. A row of members has the
        numbers of that agent's stations, padded with −1.
        """
        if seed is not None:
            self._rng = np.random.default_rng(whole_number("seed", seed, least=0))
        self._start(self.np_random, seed is not None)
        self.agents = self.possible_agents.copy()
        return self.observe_arrays()

    def observe_arrays(self) -> tuple[Observations, Ints]:
        """The (agents, D) observations and (agents, K) members, such as after `restore_state`."""
        self._require_reset("observe_arrays")
        return self._seating.observe_only_network(self._simulator), self._members()

    def step_arrays(self, actions: ArrayLike) -> tuple[Observations, Ints, Floats, bool]:
        """Play one step as `step` does, but with arrays, which is faster.

        Returns the (agents, D) observations, the (agents, K) members, the (agents,) rewards, and
        whether the episode is truncated.

        actions: for clusters, (agents, 2K) numbers or (agents, K, 2) pairs. For stations, and under
            `discrete_actions`, (agents,) numbers
        """
        self._require_running()
        observations, rewards = self._advance(actions), self._seating.rewards(self._simulator)
        return observations, self._members(), rewards[0].copy(), self._ended

    def action_masks(self) -> Bools:
        """(agents, n) true for each action that is worth taking. It needs `action_masks=True`."""
        self._require_reset("action_masks")
        masks: Bools = self._seating.masks(self._simulator)[0]
        return masks

    def restore_state(self, state: SavedState) -> None:
        """Go back to what `save_state` gave, here or in an environment with the same settings."""
        super().restore_state(state)
        self.agents = [] if self._ended else self.possible_agents.copy()
        if self._after_restore is not None:
            self._after_restore()

    def _last_step(self) -> tuple[dict[str, Observations], dict[str, float], Infos]:
        """The observations, rewards and infos that led here. Before any step, rewards are 0."""
        simulator = self._simulator
        rewards = np.where(simulator.slot[0] > 0, self._seating.rewards(simulator)[0], 0.0)
        return (
            self._by_seat(self._seating.observe_only_network(simulator)),
            self._by_seat(rewards.tolist()),
            self._infos(self._members()),
        )

    def _advance(self, actions: ArrayLike) -> Observations:
        seats = self.possible_agents
        self._play(self._decoder.decode(actions, (len(seats),), seats.__getitem__))
        if self._ended:
            self.agents = []
        return self._seating.observe_only_network(self._simulator)

    def _members(self) -> Ints:
        members: Ints = self._seating.members(self._simulator)[0].copy()
        return members

    def _stack(self, actions: Mapping[str, Any]) -> ArrayLike:
        """(seats, 2K), or (seats,) numbers, from a dict of actions."""
        if type(actions) is not dict and not isinstance(actions, Mapping):
            raise ValueError(f"actions must be a dict by agent, not a {type(actions).__name__}")
        seats = self.possible_agents
        if len(actions) == len(seats):  # the usual case, read in one go
            try:
                stacked = np.array(list(map(actions.__getitem__, seats)))
            except (KeyError, ValueError):
                pass
            else:
                shape = () if self._decoder.takes_numbers else (2 * self._decoder.n_pairs,)
                if stacked.shape[1:] == shape and stacked.dtype.kind in "iuf":
                    return stacked
        for agent in actions:
            self._check_agent(agent)
        return [self._flat_action(seat, actions.get(agent)) for seat, agent in enumerate(seats)]

    def _flat_action(self, seat: int, action: Any) -> Floats:
        """One seat's action, checked. An empty seat's is ignored."""
        agent = self.possible_agents[seat]
        members = [b for b in self._members()[seat].tolist() if b != NOBODY]
        if not members:
            return np.zeros(2 * self._decoder.n_pairs)
        if action is None:
            held = f"; it holds stations {members}" if self._seating is CLUSTERS else ""
            raise ValueError(f"the action of {agent} is missing{held}")
        flat: Floats = self._decoder.flatten(action, len(members), agent)
        return flat

    def _by_seat(self, values: Iterable[Any]) -> dict[str, Any]:
        by_seat: dict[str, Any] = self._all_false.copy()  # a new dict would grow several times
        by_seat.update(zip(self.possible_agents, values))  # noqa: B905 (a strict zip is slow)
        return by_seat

    def _infos(self, members: Ints) -> Infos:
        infos = self._plain_infos(members)
        if self._simulator.settings.action_masks:
            for (agent, info), mask in zip(infos.items(), self.action_masks(), strict=True):
                info["action_mask"] = for_sampling(mask, self.action_spaces[agent])
        return infos

    def _plain_infos(self, members: Ints) -> Infos:
        heads = self._simulator.heads.tolist()[0]
        return self._by_seat([{"members": row, "head": head} for head, row in zip(heads, members)])  # noqa: B905

    def _check_agent(self, agent: str) -> None:
        if agent not in self._all_false:
            raise unknown_name("agent", agent, self.possible_agents)
