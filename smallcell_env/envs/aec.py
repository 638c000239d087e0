"""The PettingZoo AEC form of the environment."""

import copy
from typing import Any, NamedTuple

from pettingzoo.utils.agent_selector import AgentSelector
from pettingzoo.utils.conversions import parallel_to_aec_wrapper

from smallcell_env.core.records import Bools
from smallcell_env.envs.migration import open_aec_env
from smallcell_env.envs.parallel import ClusterEnv
from smallcell_env.misuse.of_settings import with_fixed_settings
from smallcell_env.misuse.of_wrappers import check_for_tianshou
from smallcell_env.observing.observations import Observations
from smallcell_env.simulator import SavedState

# What PettingZoo's wrapper keeps of the round in play.
TURN = (
    *("agents", "agent_selection", "rewards", "terminations", "truncations", "infos", "_actions"),
    *("_observations", "_cumulative_rewards", "_agent_selector", "_skip_agent_selection"),
)


class SavedTurn(NamedTuple):
    """For `ClusterAECEnv.restore_state`. Its fields are not public."""

    state: SavedState
    turn: dict[str, Any]


@with_fixed_settings
class ClusterAECEnv(parallel_to_aec_wrapper[str, Observations, Any]):  # type: ignore[misc]
    """The PettingZoo AEC environment, in which clusters or stations act in turn.

    Each action is checked in its agent's turn, so a bad one can be given again. `unwrapped` is the
    parallel environment, which has `snapshot`, `figures` and the other ways to look inside.
    """

    env: ClusterEnv

    def __init__(self, parallel_env: ClusterEnv) -> None:
        super().__init__(parallel_env)
        parallel_env._after_restore = self._begin_round

    __setstate__ = open_aec_env

    @property
    def max_cycles(self) -> int:
        """The length of an episode in slots. You may assign to it."""
        return self.env.max_cycles

    @max_cycles.setter
    def max_cycles(self, slots: int) -> None:
        self.env.max_cycles = slots

    def reset(self, seed: int | None = None, options: dict[str, Any] | None = None) -> None:
        """Start an episode at the first agent's turn. A seed fixes stations and traffic."""
        if not self.env._started:
            check_for_tianshou()
        super().reset(seed, options)

    def step(self, action: Any) -> None:
        """Take the action of `agent_selection`, and play the step if that agent is the last.

        Once the episode is truncated, each agent's action must be None.
        """
        self.env._require_reset("step")
        if not self.agents:
            self.env._require_running()
        agent = self.agent_selection
        if not self.truncations[agent]:
            action = self.env._flat_action(self.possible_agents.index(agent), action)
        elif action is not None:
            raise RuntimeError(f"the episode has ended: the action of {agent} must be None")
        super().step(action)

    def observe(self, agent: str) -> Observations:
        """(D,) an agent's observation. It does not show what others have chosen in this round."""
        self.env._require_reset("observe")
        self.env._check_agent(agent)
        observation: Observations = self._observations[agent].copy()
        return observation

    def action_masks(self) -> Bools:
        """(n,) the mask of the agent whose turn it is. It needs `action_masks=True`."""
        mask: Bools = self.env.action_masks()[self.possible_agents.index(self.agent_selection)]
        return mask

    def save_state(self) -> SavedTurn:
        """The episode as it stands, with whose turn it is and the actions given in this round."""
        state = self.env.save_state()
        return SavedTurn(state, copy.deepcopy({name: vars(self).get(name) for name in TURN}))

    def restore_state(self, state: SavedTurn | SavedState) -> None:
        """Go back to what `save_state` gave. One from `unwrapped` goes to its round's start."""
        if isinstance(state, SavedTurn):
            self.env.restore_state(state.state)
            self.__dict__.update(copy.deepcopy(state.turn))
        else:
            self.env.restore_state(state)

    def _begin_round(self) -> None:
        """Make it the first agent's turn, after the step that the network has last played."""
        self._observations, self.rewards, self.infos = self.env._last_step()
        self.agents = self.env.agents.copy() or sorted(self.possible_agents)
        self._actions = dict.fromkeys(self.possible_agents)
        self._cumulative_rewards = self.rewards.copy()
        self.terminations = dict.fromkeys(self.possible_agents, False)
        self.truncations = dict.fromkeys(self.possible_agents, not self.env.agents)
        self._agent_selector = AgentSelector(self.agents.copy())
        self.agent_selection, self._skip_agent_selection = self._agent_selector.reset(), None

    def last(self, observe: bool = True) -> Any:
        """The observation, reward, termination, truncation and info of the agent in turn."""
        self.env._require_reset("last")
        return super().last(observe)

    def agent_iter(self, max_iter: int = 2**63) -> Any:
        """Yield the agent whose turn it is, to the episode's end or for `max_iter` turns."""
        self.env._require_reset("agent_iter")
        return super().agent_iter(max_iter)

    def render(self, *_: Any) -> Any:
        """Draw the map of the network, as the parallel environment does."""
        return self.env.render()
