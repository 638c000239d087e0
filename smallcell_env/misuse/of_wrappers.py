"""Warnings of other libraries' wrappers that would give wrong numbers in silence.

An environment is not told what wraps it, so these look at who is calling.
"""

import inspect
import warnings
from collections.abc import Iterator
from typing import Any

from gymnasium.wrappers import TimeLimit

MAX_DEPTH = 30


def warn_of_late_limit(max_episode_steps: int, max_cycles: int, slots_per_step: int) -> None:
    if (max_episode_steps - 1) * slots_per_step >= max_cycles:
        warnings.warn(
            f"max_episode_steps={max_episode_steps}: no effect, as an episode ends after "
            f"max_cycles={max_cycles}; set max_cycles instead",
            stacklevel=3,
        )


def check_time_limits(env: Any) -> None:
    limits = [
        caller._max_episode_steps
        for caller in _callers()
        if isinstance(caller, TimeLimit) and caller.unwrapped is env
    ]
    warn_of_late_limit(min(limits, default=0), env.max_cycles, env.settings.slots_per_step)


def check_for_tianshou() -> None:
    kinds = (kind for caller in _callers() for kind in type(caller).__mro__)
    if any(kind.__module__ == "tianshou.env.pettingzoo_env" for kind in kinds):
        warnings.warn(
            "Tianshou's PettingZooEnv pays an agent in its own turn, before the slot is played, so "
            "every seat but the last earns 0: follow examples/recipes/tianshou_dqn.py instead",
            stacklevel=3,
        )


def _callers() -> Iterator[Any]:
    """The objects whose methods led to this call."""
    frame = inspect.currentframe()
    for _ in range(MAX_DEPTH):
        if frame is None:
            return
        if frame.f_code.co_varnames[:1] == ("self",):
            yield frame.f_locals.get("self")
        frame = frame.f_back
