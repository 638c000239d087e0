"""Warnings of settings that are given in the wrong place, or that spoil a training."""

import difflib
import sys
import warnings
from collections.abc import Mapping
from typing import Any, TypeVar

from smallcell_env.settings import Settings
from smallcell_env.settings.crowd_room import SECONDS_PER_DAY

View = TypeVar("View", bound=type)
# The methods through which Stable-Baselines3 and Gymnasium assign on the user's behalf.
SETTERS = ("set_attr", "set_wrapper_attr")


def warn_of_options(options: Mapping[str, Any] | None) -> None:
    """Warn of options for `reset` that look like settings. Others may be meant for a wrapper."""
    for key in options or ():
        for name in difflib.get_close_matches(str(key), Settings.model_fields, n=1, cutoff=0.8):
            _warn_of_no_effect(f"the option {key!r} of reset", name)


def _warn_of_no_effect(attempt: str, name: str) -> None:
    other_way = ", or assign to max_cycles" if name == "max_cycles" else ""
    warnings.warn(
        f"{attempt}: no effect, as an environment keeps its settings. Make a new one with {name}= "
        f"as a keyword{other_way}",
        stacklevel=4,
    )


class _FixedSetting:
    """Reads as the setting, and warns of an assignment. A subclass may still use the name."""

    def __init__(self, name: str) -> None:
        self._name = name

    def __get__(self, env: Any, kind: type | None = None) -> Any:
        if env is None:
            return self
        if self._name in vars(env):
            return vars(env)[self._name]
        return getattr(getattr(env, "unwrapped", env).settings, self._name)

    def __set__(self, env: Any, value: Any) -> None:
        caller = sys._getframe(1)
        is_own = caller.f_locals.get("self") is env and caller.f_code.co_name not in SETTERS
        if is_own or self._name in vars(env):
            vars(env)[self._name] = value
        else:
            _warn_of_no_effect(f"assigning to {self._name}", self._name)


def with_fixed_settings(view: View) -> View:
    """Make each setting an attribute of a view that warns when it is assigned to.

    A `__setattr__` would do the same, but would slow every step.
    """
    for name in Settings.model_fields:
        if not hasattr(view, name):
            setattr(view, name, _FixedSetting(name))
    return view


def warn_of_short_episodes(settings: Settings, n_slots: int) -> None:
    """For episodes of `n_slots`, if the user has not chosen `start_hour`."""
    minutes = round(n_slots * settings.slot_s / 60)
    if settings.follows_the_day and settings.start_hour == 0 and 60 * minutes < SECONDS_PER_DAY:
        warnings.warn(
            f"every episode runs from 00:00 to {minutes // 60:02}:{minutes % 60:02}, so an agent "
            "never meets the rest of the day: pass start_hour='random', or start_hour=0 to keep it",
            stacklevel=4,
        )
