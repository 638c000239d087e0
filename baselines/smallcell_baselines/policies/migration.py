"""Gives a policy that an earlier release pickled what it lacks today."""

from typing import Any

from smallcell_env.toolkit import zero_records


def open_tuned_policy(policy: Any, state: dict[str, Any]) -> None:
    vars(policy).update(state)
    if "_options" in state:  # where release 0.2.0 kept those in play
        policy._show(vars(policy).pop("_options"))


def open_timers(policy: Any, state: dict[str, Any], rule: Any) -> None:
    """rule: the type of today's records of options, which those of 0.2.0 lacked a field of"""
    open_tuned_policy(policy, state)
    if (then := state.get("_rules")) is not None and then.dtype != rule:
        policy._rules = zero_records(len(then), rule)
        policy._rules["slots_per_step"] = 1
        for name in then.dtype.names:
            policy._rules[name] = then[name]
