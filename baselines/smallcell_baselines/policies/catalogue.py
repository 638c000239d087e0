"""The policies by name."""

from collections.abc import Mapping
from inspect import signature
from pathlib import Path
from typing import Any, Literal, NamedTuple

from smallcell_baselines.policies.agents.saved_agent import WEIGHTS_FILE
from smallcell_baselines.policies.agents.shipped import ShippedPPO, ShippedRegret
from smallcell_baselines.policies.agents.station_actor import open_weights
from smallcell_baselines.policies.agents.trained import Trained
from smallcell_baselines.policies.base import Policy
from smallcell_baselines.policies.options_file import read_options
from smallcell_baselines.policies.own_code import load_own_policy
from smallcell_baselines.policies.planners.foresight import Foresight
from smallcell_baselines.policies.planners.hindsight import Hindsight
from smallcell_baselines.policies.planners.oracle import Oracle
from smallcell_baselines.policies.regret_learning.regret import Regret, TunedRegret
from smallcell_baselines.policies.rules.asleep import Asleep
from smallcell_baselines.policies.rules.classical import Classical
from smallcell_baselines.policies.rules.counter_rule import CounterRule
from smallcell_baselines.policies.rules.one_awake import OneAwake
from smallcell_baselines.policies.rules.random import Random
from smallcell_baselines.policies.rules.schedule import Schedule
from smallcell_baselines.policies.rules.threshold import Threshold
from smallcell_baselines.policies.rules.timers import Timers
from smallcell_baselines.policies.tuned import TunedPolicy
from smallcell_baselines.policies.typed import TypedPolicy
from smallcell_baselines.runs.run_folder import MANIFEST, SETTINGS_FILE
from smallcell_env import Settings
from smallcell_env.toolkit import unknown_name


class Baseline(NamedTuple):
    """All that the commands know of one of our policies."""

    make: type[Policy]
    kind: Literal["plain", "rule", "regret", "planner", "agent"]
    # The leaderboard plays it, and `tune` tunes it, on the scenarios with these observations.
    observations: tuple[str, ...] = ("ideal", "counters")
    description: str = ""  # in a verdict


_IDEAL, _COUNTERS = ("ideal",), ("counters",)
BASELINES = {
    "classical": Baseline(Classical, "plain"),
    "random": Baseline(Random, "plain", _IDEAL),
    "asleep": Baseline(Asleep, "plain"),
    "regret": Baseline(Regret, "regret", _IDEAL, "the paper's learner"),
    "regret-tuned": Baseline(TunedRegret, "regret", description="the paper's learner"),
    "regret-trained": Baseline(ShippedRegret, "agent", description="regret learning, trained"),
    "threshold": Baseline(Threshold, "rule", _IDEAL, "a threshold on load"),
    "timers": Baseline(Timers, "rule", _IDEAL, "the operators' timers"),
    "counter-rule": Baseline(CounterRule, "rule", _COUNTERS),
    "schedule": Baseline(Schedule, "rule"),
    "one-awake": Baseline(OneAwake, "rule", _IDEAL),
    "oracle": Baseline(Oracle, "planner", _IDEAL),
    "foresight": Baseline(Foresight, "planner", _COUNTERS),
    "hindsight": Baseline(Hindsight, "planner", _IDEAL),
    "ppo": Baseline(ShippedPPO, "agent", description="the shipped RL agent"),
}
POLICIES = {name: baseline.make for name, baseline in BASELINES.items()}
TUNABLE = tuple(name for name, make in POLICIES.items() if issubclass(make, TunedPolicy))
WITHOUT_OPTIONS = tuple(name for name, make in POLICIES.items() if not signature(make).parameters)
# By observation, the rule that a newcomer is told to compare with.
MAIN_RULES = {"ideal": "timers", "counters": "counter-rule"}


def baselines_for(settings: Settings, *kinds: str) -> list[str]:
    """The names of the baselines that suit a scenario's observation, of these kinds or of any."""
    return [
        name
        for name, one in BASELINES.items()
        if settings.observation in one.observations and one.kind in (kinds or [one.kind])
    ]


def make_policy(name: str, **options: Any) -> Policy:
    """Make a policy from its name on the command line.

    name: a baseline such as "timers", a trained model as `LABEL=PATH`, or your code as
        `LABEL=FILE.py:CLASS`. `NAME=FILE.toml` is a baseline with the options that `smallcell tune`
        wrote to that file
    **options: the policy's options, such as `sleep_below=0.2`
    """
    typed = TypedPolicy.read(name)
    if typed.source is None:
        return _baseline(name, options)
    return policy_from(typed, options)


def policy_from(typed: TypedPolicy, options: Mapping[str, Any], scenario: str = "") -> Policy:
    """`make_policy`, for a scenario whose name picks the options from a file that has several."""
    if typed.source is None:
        return _baseline(typed.name, options)
    if typed.source.lower().endswith(".toml"):
        return _baseline(typed.name, read_options(typed, scenario) | dict(options))
    model = Path(typed.source).expanduser()
    if typed.is_code and not model.exists():
        return load_own_policy(typed.source, **options)
    if model.suffix == ".py":
        raise ValueError(f"name the policy in that file, as in {typed}:Agent")
    weights = model if model.suffix == ".npz" else model / WEIGHTS_FILE
    policy = open_weights(weights, **options) if weights.is_file() else Trained(model, **options)
    folder = model if model.is_dir() else model.parent
    if (folder / MANIFEST).exists():
        policy.settings_file = str(folder / SETTINGS_FILE)
    return policy


def _baseline(name: str, options: Mapping[str, Any]) -> Policy:
    if name not in POLICIES:
        error = unknown_name("policy", name, POLICIES)
        raise ValueError(
            f"{error}; a trained model is given as ppo=DIR, and code as mine=FILE.py:CLASS"
        )
    if options and name in WITHOUT_OPTIONS:
        raise ValueError(f"{name} has no options, but was given {', '.join(options)}")
    try:
        return POLICIES[name](**options)
    except ValueError as error:
        raise ValueError(f"{name}: {error}") from None
