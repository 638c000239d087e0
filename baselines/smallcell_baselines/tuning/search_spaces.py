"""The options that tuning may change for each policy, and where it starts."""

import inspect
from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

from smallcell_baselines.policies.catalogue import make_policy
from smallcell_baselines.policies.own_code import is_code, load_named
from smallcell_baselines.policies.rules.counter_rule import CounterRuleOptions
from smallcell_baselines.policies.rules.threshold import ThresholdOptions
from smallcell_baselines.policies.tuned import TunedPolicy, tuned_options
from smallcell_baselines.tuning.optimiser import Choice, Ranges, check_ranges
from smallcell_env import Settings
from smallcell_env.toolkit import unknown_name


class SearchSpace(NamedTuple):
    """What tuning searches for one policy."""

    ranges: Ranges
    starts: Sequence[Choice] = ()  # an option that a start leaves out is at mid-range
    # A rule forgets its past within minutes, so only the scored half of an episode is played.
    needs_whole_episodes: bool = True


# Given the settings, and the options that have been found for other policies on them.
SpaceMaker = Callable[[Settings, Mapping[str, Choice]], SearchSpace]

_LOAD, _NEED, _CHANCE = (0.002, 1.0), (0.005, 3.0), (0.03, 1.0)
_HOLDS = [0, 1, 2, 3, 4, 6, 9, 13, 20, 30]
_STEP_FLOORS = [0.0, 0.02, 0.05, 0.1, 0.2, 0.3, 0.45, 0.6, 1.0]
_EXPONENT, _FLAG = (0.3, 1.0), [False, True]


def space_of(policy: str, settings: Settings, found: Mapping[str, Choice]) -> SearchSpace:
    """The space of a policy as typed for `bench`. A baseline also starts from its shipped options.

    found: the options that have been found for other policies on these settings
    """
    head, _, code = policy.partition("=")
    name = head.partition(":")[0]
    if is_code(code):
        return _own_space(code)
    if code or name not in SPACES:
        error = unknown_name("policy to tune", policy, SPACES)
        raise ValueError(f"{error}; your own is given as mine=FILE.py:CLASS")
    space = SPACES[name](settings, found)
    shipped = make_policy(name)
    assert isinstance(shipped, TunedPolicy)
    return space._replace(starts=[dict(shipped.options_for(settings)), *space.starts])


def usual_policies(settings: Settings) -> list[str]:
    """The baselines that are tuned on a scenario if none is named: those for its observation."""
    if settings.observation == "counters":
        return ["regret-tuned", "counter-rule", "schedule"]
    return [name for name in SPACES if name != "counter-rule"]


def _own_space(code: str) -> SearchSpace:
    """The `search_space` of the user's FILE.py:CLASS. The search starts at its defaults."""
    maker = load_named(code)
    if not hasattr(maker, "search_space"):
        raise ValueError(
            f"{code} does not say what to tune: give the class an attribute such as "
            'search_space = {"sleep_below": (0.01, 0.5), "deep": [False, True]}'
        )
    check_ranges(maker.search_space, f"search_space of {code}")
    defaults = {
        name: argument.default
        for name, argument in inspect.signature(maker).parameters.items()
        if name in maker.search_space and argument.default not in (argument.empty, None)
    }
    return SearchSpace(maker.search_space, [defaults, {}])


def _levels(settings: Settings) -> list[int]:
    """The indices of the power levels in rising order, with the highest as −1."""
    return [*range(len(settings.power_levels) - 1), -1]


def _threshold(settings: Settings, found: Mapping[str, Choice]) -> SearchSpace:
    is_deep = settings.has_deep_sleep
    signals = ["own", "mixed", "offloaded", *["reach"] * is_deep]
    ranges: Ranges = {
        "signal": signals,
        "deep": _FLAG if is_deep else [False],
        "sleep_below": _LOAD,
        "wake_above": _LOAD,
        "sleep_chance": _CHANCE,
        "power_level": _levels(settings),
    }
    common = {"deep": is_deep, "sleep_chance": 0.3, "power_level": -1}
    starts = [
        common | {"signal": signal, "sleep_below": load / 3, "wake_above": load}
        for signal in signals
        for load in (0.045, 0.15, 0.45)
    ]
    return SearchSpace(ranges, starts, needs_whole_episodes=False)


def _timers(settings: Settings, found: Mapping[str, Choice]) -> SearchSpace:
    signals = ["offloaded", *["reach"] * settings.has_deep_sleep]
    ranges: dict[str, Any] = {
        "signal": signals,
        "busy_weight": (0.0, 2.0),
        "sleep_below": _NEED,
        "sleep_after_slots": _HOLDS,
        "sleep_chance": _CHANCE,
        "wake_above": _NEED,
        "wake_chance": _CHANCE,
        "power_level": _levels(settings),
    }
    if settings.has_deep_sleep:
        ranges |= {
            "start_above": _NEED,
            "start_after_slots": _HOLDS[:7],
            "deep_after_slots": _HOLDS,
            "shortfall_weight": [0.0, 0.1, 0.25, 0.5, 1.0, 1.5, 2.5, 4.0, 6.0, 10.0],
            "alert_above": [0.06, 0.1, 0.13, 0.16, 0.2, 0.25, 0.35, 1.0],
        }
    common = {"busy_weight": 1.0, "shortfall_weight": 0.5, "alert_above": 1.0, "power_level": -1}
    holds = {"sleep_after_slots": 2, "deep_after_slots": 2, "start_after_slots": 0}
    starts = [
        common
        | holds
        | {"signal": signal, "sleep_chance": 0.5, "wake_chance": 1.0}
        | {"sleep_below": need / 4, "wake_above": need / 2, "start_above": need}
        for signal in signals
        for need in (0.08, 0.2, 0.6)
    ]
    threshold = found.get("threshold") or tuned_options("threshold", settings)
    return SearchSpace(ranges, [as_timers(threshold), *starts], needs_whole_episodes=False)


def as_timers(threshold: Choice) -> Choice:
    """The options under which `timers` acts most like `threshold` does under these."""
    rule = ThresholdOptions(**threshold)
    return {
        "signal": "reach" if rule.signal == "reach" else "offloaded",
        "busy_weight": 0.0,
        "shortfall_weight": 0.0,
        "sleep_below": rule.sleep_below,
        "sleep_after_slots": 0,
        "deep_after_slots": 0 if rule.deep else 10**9,
        "wake_above": rule.wake_above,
        "start_above": rule.wake_above,
        "start_after_slots": 0,
        "alert_above": 1.0,
        "sleep_chance": rule.sleep_chance,
        "wake_chance": 1.0,
        "power_level": rule.power_level,
    }


def _counter_rule(settings: Settings, found: Mapping[str, Choice]) -> SearchSpace:
    step, factor = settings.slots_per_step, (0.2, 5.0)
    holds = [step * n_steps for n_steps in _HOLDS[1 : 10 if step == 1 else 6]]
    ranges: dict[str, Any] = {
        "sleep_below": (0.01, 1.0),
        "pressure_below": (0.05, 6.0),
        "wake_above": (0.05, 6.0),
        "sleep_after_slots": holds,
        "wake_after_slots": holds[:3],
        "peak_weight": (0.0, 1.0),
        "mates_weight": (0.0, 4.0),
        "neighbour_weight": (0.0, 1.5),
        "complaint_weight": (0.1, 100.0),
        "sleep_chance": (0.05, 1.0),
        "wake_chance": (0.05, 1.0),
        "power_level": _levels(settings),
    }
    if settings.has_deep_sleep:
        ranges["deep_after_slots"] = [0, *holds]
    if settings.follows_the_day:
        ranges |= {"night_from_hour": (0.0, 5.0), "night_until_hour": (6.0, 12.0)}
        ranges |= {"night_sleep_factor": factor, "night_wake_factor": factor}
    if len(set(settings.cells.band[settings.first_controllable :])) > 1:
        ranges |= {"wide_sleep_factor": factor, "wide_wake_factor": factor}
    plain = dict(CounterRuleOptions(sleep_after_slots=step, wake_after_slots=step))
    starts = [
        plain | {"sleep_below": own, "pressure_below": 0.7 * busy, "wake_above": busy}
        for own in (0.04, 0.1, 0.25)
        for busy in (0.4, 0.6, 0.85)
    ]
    return SearchSpace(ranges, starts, needs_whole_episodes=False)


def _regret(settings: Settings, found: Mapping[str, Choice]) -> SearchSpace:
    ranges: dict[str, Any] = {
        "max_joint_size": [1, 2, 3, 4],
        "kappa": (10.0, 1e7),
        **dict.fromkeys(("utility_exponent", "regret_exponent", "strategy_exponent"), _EXPONENT),
        **dict.fromkeys(("min_utility_step", "min_regret_step", "min_strategy_step"), _STEP_FLOORS),
        **dict.fromkeys(("start_at_first_reward", "step_by_visits", "merge_off"), _FLAG),
    }
    # Deep sleep pays, and a start-up is repaid, only if an action is held for many slots.
    ranges |= {"hold_slots": [1, 2, 3, 6, 10, 15, 25, 40, 60], "team_reward": _FLAG}
    if settings.has_deep_sleep:
        ranges["deep_sleep"] = _FLAG
    usual = tuned_options("regret-tuned", settings)
    starts = [
        usual | {"team_reward": is_team, "deep_sleep": is_deep, "hold_slots": slots}
        for is_team in _FLAG
        for is_deep, slots in ((False, 1), (False, 3), (False, 10), (True, 6), (True, 15))
    ]
    return SearchSpace(ranges, starts)


def _schedule(settings: Settings, found: Mapping[str, Choice]) -> SearchSpace:
    has_bands = settings.n_bands > 1 and settings.seat_size == 1
    n_awake = list(range(min(settings.n_bands if has_bands else settings.seat_size, 8) + 1))
    ranges: Ranges = {
        "awake_by_day": n_awake,
        "awake_by_night": n_awake,
        "keep": ["busiest", "first", *["last"] * has_bands],
        "power_level": _levels(settings),
        "night_from_hour": (0.0, 5.0),
        "night_until_hour": (6.0, 18.0),
    }
    common = {"keep": "busiest", "power_level": -1, "night_from_hour": 2.0, "night_until_hour": 9.0}
    starts = [common | {"awake_by_day": n, "awake_by_night": (n + 1) // 2} for n in n_awake]
    return SearchSpace(ranges, starts)


def _one_awake(settings: Settings, found: Mapping[str, Choice]) -> SearchSpace:
    return SearchSpace({"power_level": _levels(settings)})


def _oracle(settings: Settings, found: Mapping[str, Choice]) -> SearchSpace:
    # Its one option has no effect while switching is free.
    ranges = {"horizon_slots": [2.0, 3.0, 5.0, 10.0, 20.0]}
    return SearchSpace(ranges if settings.switch_cost else {})


# `threshold` comes before `timers`, which starts from it.
SPACES: dict[str, SpaceMaker] = {
    "regret-tuned": _regret,
    "threshold": _threshold,
    "timers": _timers,
    "counter-rule": _counter_rule,
    "schedule": _schedule,
    "one-awake": _one_awake,
    "oracle": _oracle,
}
