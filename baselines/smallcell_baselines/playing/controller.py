"""Any policy of the benchmark, played on an environment of the user's."""

import warnings
from functools import cached_property
from typing import Any

import numpy as np

from smallcell_baselines.playing.entrants import read_entrant
from smallcell_baselines.playing.episode import POLICY_STREAM
from smallcell_baselines.playing.views import fresh_game
from smallcell_baselines.policies.base import DEEP, LIGHT, ON, Policy
from smallcell_env import Settings
from smallcell_env.toolkit import (
    CONTINUOUS_STATES,
    DEEP_SLEEP,
    CentralEnv,
    StationEnv,
    station_choices,
)

# In these the policy's copy of a network can differ from the environment, as they leave it alone.
OWN_TERMS = ("observation", "reward", "action_masks", "discrete_actions", "continuous_actions")


class Controller:
    """Plays any policy on an environment from `gymnasium.make` or `stations_v0.parallel_env`.

        controller = Controller("timers", env)
        env.reset(seed=0)
        controller.reset(seed=0)
        env.step(controller.act())

    The policy acts on a copy of the network, with its own view, observation and reward. The copy is
    brought up to date before each action, so you may play other actions, as for exploration.

    policy: a name as on the command line, or a `Policy`
    **options: the options of a named policy
    """

    _before: Any = None  # the copy before its last step, if it alone keeps counters

    def __init__(self, policy: str | Policy, env: Any, **options: Any) -> None:
        if not isinstance(inner := getattr(env, "unwrapped", None), CentralEnv | StationEnv):
            raise ValueError(
                'a Controller needs the environment of gym.make("SmallCell-v0") or of '
                "stations_v0.parallel_env"
            )
        if options and not isinstance(policy, str):
            raise ValueError(f"the policy is made already, so it cannot take {', '.join(options)}")
        self._env, given = inner, inner.settings
        with warnings.catch_warnings(action="ignore"):  # those are about a benchmark's table
            label, self._fresh, wanted = read_entrant(policy, given, options)
        step, view = given.slots_per_step, self._fresh.view_in(given)
        # Only a policy for stations can ask for one step, and take another.
        if view.slots_per_step != step and (view.name != "stations" or self._fresh.slots_per_step):
            raise ValueError(
                f"{label} needs an environment with slots_per_step={view.slots_per_step}"
            )
        is_views_own = 1 < step == given.start_up_slots + 1 and not given.is_chosen(
            "slots_per_step"
        )
        if isinstance(inner, StationEnv) and is_views_own and view.name != "stations":
            wanted = wanted.changed({"slots_per_step": 1})
        if wanted.continuous_actions and not given.continuous_actions:
            raise ValueError(f"{label} needs an environment with continuous_actions=True")
        self._settings = given.changed({name: getattr(wanted, name) for name in OWN_TERMS})
        if other := [name for name, value in wanted if value != getattr(self._settings, name)]:
            warnings.warn(
                f"{label} has this environment's {' and '.join(other)}, and so plays otherwise "
                "than in the benchmark",
                stacklevel=2,
            )
        self._policy: Policy | None = None

    def reset(self, seed: int | None = None) -> None:
        """Start an episode, after `env.reset`. With its seed, it plays as in the benchmark."""
        self._copy, self._policy = fresh_game(self._fresh, self._settings)
        self._copy.reset_arrays(0)
        self._before, self._last_slot = None, -1
        self._catch_up()
        entropy = None if seed is None else [seed, POLICY_STREAM]
        self._policy.reset(self._copy, np.random.default_rng(entropy))

    def act(self) -> Any:
        """What to give `env.step` as the environment now stands. Call it once for each step."""
        slot = self._env.simulator.slot.item(0)
        if self._policy is None or slot <= self._last_slot:
            raise RuntimeError("call reset() after each env.reset(), and act() once for each step")
        self._catch_up()
        self._last_slot = slot
        if self._settings.observation != self._env.settings.observation:
            self._before = self._copy.save_state()
        actions = self._policy.act(*self._copy.observe_arrays())
        self._policy.learn(self._copy.step_arrays(actions)[2])
        return self._action()

    @cached_property
    def _settings(self) -> Settings:
        """For a controller that release 0.3.0 pickled."""
        return self._copy.settings

    def _catch_up(self) -> None:
        self._env.figures()  # raises before the environment's first reset
        own, played = self._copy.simulator, self._env.simulator
        if self._before is not None and (own.orders_w != played.orders_w).any():
            own.restore(self._before)
            own.step(played.orders_w)  # to count what was played, and not what we gave
        self._copy.max_cycles = self._env.max_cycles
        own.follow(played)
        self._copy.restore_state(own.save())  # which tells it whether the episode is over

    def _action(self) -> Any:
        """The environment's action that gives the orders which the copy has just played."""
        settings = self._env.settings
        own, levels = slice(settings.first_controllable, None), np.array(settings.power_levels)
        orders_w = self._copy.simulator.orders_w[0, own]
        shares = orders_w / self._env.max_power_w[own]
        states = np.select([orders_w == DEEP_SLEEP, orders_w > 0], [DEEP, ON], LIGHT)
        if settings.continuous_actions:
            powers = np.interp(shares, levels[[0, -1]], [-1, 1])
            continuous = CONTINUOUS_STATES[2 + settings.has_deep_sleep][states]
            return np.column_stack([powers, continuous]).ravel().astype(np.float32)
        indices, choices = (
            np.abs(shares[:, None] - levels).argmin(axis=1),
            station_choices(settings),
        )
        numbers = choices.number(indices, states)
        if isinstance(self._env, StationEnv):
            return dict(zip(self._env.possible_agents, numbers.tolist(), strict=True))
        if settings.discrete_actions:
            return numbers @ len(choices) ** np.arange(len(numbers))
        return np.column_stack([indices, states]).ravel()
