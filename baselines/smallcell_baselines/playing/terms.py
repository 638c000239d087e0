"""The settings under which a policy plays, and which of them it may choose."""

import copy
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from smallcell_baselines.policies.base import Policy
from smallcell_baselines.results.terms import Terms
from smallcell_env import Settings, load_settings
from smallcell_env.toolkit import View

# A policy may choose these. They leave the network, its traffic and the cost's prices as they are.
OWN_CHOICES = (
    *("continuous_actions", "discrete_actions", "action_masks", "reward"),
    *("clustering", "slots_per_step", "observation", "extra_observations"),
)


@dataclass(frozen=True)
class PolicysFunction:
    """A function that a policy gave as a setting, and the settings that it was asked about."""

    function: Callable[..., Any]
    asked_about: Settings

    def __call__(self, *arguments: Any) -> Any:
        return self.function(*arguments)


def playing_settings(policy: Policy, settings: Settings, method: str | None = None) -> Settings:
    """The user's settings, with what the policy's view and its `action_settings` change.

    method: the clustering that the user named for this policy
    """
    changes = view_changes(policy.view_in(settings), settings) | {
        name: PolicysFunction(value, settings) if callable(value) else value
        for name, value in policy.action_settings(settings).items()
    }
    if method or not policy.uses_clusters:
        changes["clustering"] = method or "none"
    return load_settings(settings, **changes) if changes else settings


def view_changes(view: View, settings: Settings) -> dict[str, Any]:
    """The settings that a view needs changed. None of them changes a network or its users."""
    wanted: dict[str, Any] = {
        "slots_per_step": view.slots_per_step,
        "action_masks": view.action_masks,
    }
    if view.name == "stations":
        wanted |= {"continuous_actions": False, "discrete_actions": False}
        wanted |= {} if callable(settings.reward) else {"reward": "team"}
    return {name: value for name, value in wanted.items() if value != getattr(settings, name)}


def terms_of(played: Settings, given: Settings) -> Terms:
    """The terms of a policy that plays under `played`, where the user gave all policies `given`."""
    changed = {name for name, value in played if value != getattr(given, name)}
    seen = changed & {"observation", "extra_observations"}
    unfair = changed - set(OWN_CHOICES)
    # Where the step is long, or only counters are observed, that is part of the problem.
    unfair |= {"slots_per_step"} if played.slots_per_step < given.slots_per_step else set()
    unfair |= seen if given.observation == "counters" else set()
    return Terms(
        clustering_name(played),
        played.slots_per_step,
        played.observation if played.extra_observations is None else f"{played.observation}+own",
        ", ".join(sorted(unfair)),
    )


def clustering_name(settings: Settings) -> str:
    method = settings.clustering
    return "none" if method is None else method if isinstance(method, str) else "own"


def fresh_copy(policy: Policy, settings: Settings) -> tuple[Policy, Settings]:
    """A copy for one episode, and settings in which any function of the policy's is the copy's."""
    policy = copy.deepcopy(policy)
    functions = {
        name: policy.action_settings(value.asked_about)[name]
        for name, value in settings
        if isinstance(value, PolicysFunction)
    }
    return policy, settings.changed(functions) if functions else settings
