"""Any policy of the benchmark as the one controller of the Gymnasium view."""

import copy
from typing import Any

import gymnasium
import numpy as np

from smallcell_baselines.playing.episode import POLICY_STREAM
from smallcell_baselines.policies.base import DEEP, LIGHT, ON, Policy
from smallcell_baselines.policies.catalogue import make_policy
from smallcell_baselines.policies.views import env_for
from smallcell_env import Settings
from smallcell_env.toolkit import CONTINUOUS_STATES, DEEP_SLEEP, CentralEnv, Floats


class Controller:
    """Plays any policy as the one controller of an environment from `gymnasium.make`.

        controller = Controller("timers", env)
        env.reset(seed=0)
        controller.reset(seed=0)
        env.step(controller.act())

    The policy acts on a copy of the network in its own view, which is brought up to date before
    each action. So you may play other actions than it gives, as for exploration.

    policy: a name as on the command line, or a `Policy`
    **options: the options of a named policy
    """

    def __init__(self, policy: str | Policy, env: gymnasium.Env[Any, Any], **options: Any) -> None:
        if not isinstance(central := getattr(env, "unwrapped", None), CentralEnv):
            raise ValueError('a Controller needs the environment of gym.make("SmallCell-v0")')
        if options and not isinstance(policy, str):
            raise ValueError(f"the policy is made already, so it cannot take {', '.join(options)}")
        self._env = central
        self._fresh = make_policy(policy, **options) if isinstance(policy, str) else policy
        self._copy = env_for(self._fresh, central.settings)
        self._policy: Policy | None = None

    def reset(self, seed: int | None = None) -> None:
        """Start an episode, after `env.reset`. With its seed, it plays as in the benchmark."""
        self._catch_up()
        self._policy = copy.deepcopy(self._fresh)
        entropy = None if seed is None else [seed, POLICY_STREAM]
        self._policy.reset(self._copy, np.random.default_rng(entropy))
        self._last_slot = -1

    def act(self) -> Any:
        """The action for the environment as it now stands. Call it once for each step."""
        slot = self._env.simulator.slot.item(0)
        if self._policy is None or slot <= self._last_slot:
            raise RuntimeError("call reset() after each env.reset(), and act() once for each step")
        self._catch_up()
        self._last_slot = slot
        actions = self._policy.act(*self._copy.observe_arrays())
        self._policy.learn(self._copy.step_arrays(actions)[2])
        settings, orders_w = self._env.settings, self._copy.simulator.orders_w[0]
        own = slice(settings.first_controllable, None)
        return _action_for(orders_w[own], self._env.max_power_w[own], settings)

    def _catch_up(self) -> None:
        self._copy.max_cycles = self._env.max_cycles
        self._copy.restore_state(self._env.save_state())


def _action_for(orders_w: Floats, max_power_w: Floats, settings: Settings) -> Any:
    """The controller's action that gives the controllable stations these orders."""
    levels, shares = np.array(settings.power_levels), orders_w / max_power_w
    states = np.select([orders_w == DEEP_SLEEP, orders_w > 0], [DEEP, ON], LIGHT)
    if settings.continuous_actions:
        powers = np.interp(shares, levels[[0, -1]], [-1, 1])
        continuous = CONTINUOUS_STATES[2 + settings.has_deep_sleep][states]
        return np.column_stack([powers, continuous]).ravel().astype(np.float32)
    indices = np.abs(shares[:, None] - levels).argmin(axis=1)
    if not settings.discrete_actions:
        return np.column_stack([indices, states]).ravel()
    digits = np.choose(states, [0, 1 + indices, 1 + len(levels)])
    base = len(levels) + 1 + settings.has_deep_sleep
    return digits @ base ** np.arange(len(digits))
