"""From what the user typed to policies, each with the settings that it plays under."""

import copy
import inspect
import os
import warnings
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple, TypeAlias

import joblib

from smallcell_baselines.playing.episode import play
from smallcell_baselines.policies.base import Policy
from smallcell_baselines.policies.catalogue import make_policy
from smallcell_baselines.policies.own_code import is_code
from smallcell_baselines.policies.views import env_for
from smallcell_env import Settings, load_settings
from smallcell_env.toolkit import CLUSTERING_METHODS, unknown_name

METHODS = ("none", *CLUSTERING_METHODS)

# A list in the place of one policy holds its training runs, which make one row of the results.
Given: TypeAlias = str | Policy
Policies: TypeAlias = str | Iterable[Given] | Mapping[str, Given | Sequence[Given]]
PolicyOptions: TypeAlias = Mapping[str, Mapping[str, Any]]


class Entrant(NamedTuple):
    label: str
    policy: Policy
    settings: Settings

    def rehearse(self) -> None:
        """Play one step, so that a misfit shows, and kernels compile, before any worker starts."""
        env = env_for(self.policy, self.settings)
        try:
            next(play(env, copy.deepcopy(self.policy), seed=0))
        except ValueError as error:
            if type(error) is not ValueError:
                raise
            raise ValueError(f"{self.label}: {error}") from error

    @property
    def is_all_ours(self) -> bool:
        return not self.settings.own_functions and _is_ours(self.policy)

    @property
    def has_whole_fingerprint(self) -> bool:
        """The user's code can change through globals, closures or files, and none would show."""
        is_vouched_for = _is_ours(self.policy) or hasattr(self.policy, "fingerprint")
        return is_vouched_for and not self.settings.own_functions

    def fingerprint(self) -> str:
        """Changes with the clustering, and with the class or the options of one of our policies."""
        policy, clustering = self.policy, self.settings.clustering
        method = clustering if clustering is None or isinstance(clustering, str) else "own"
        if hasattr(policy, "fingerprint"):
            return f"{method} {policy.fingerprint()}"
        if not _is_ours(policy):
            return f"{method} {type(policy).__qualname__}"
        options = getattr(policy, "options", None)
        state = {} if options is None else {"options": options.model_dump(exclude_unset=True)}
        return f"{method} {joblib.hash((inspect.getsource(type(policy)), state))}"


def _is_ours(policy: Policy) -> bool:
    is_patched = any(map(inspect.isroutine, vars(policy).values()))
    return type(policy).__module__.startswith("smallcell_baselines.") and not is_patched


def read_entrants(policies: Policies, settings: Settings, options: PolicyOptions) -> list[Entrant]:
    """The training runs of one policy come one after another, under the same label."""
    labelled = [(label, _runs(given)) for label, given in with_labels(policies)]
    labels = [label for label, _ in labelled]
    if not labels:
        raise ValueError("no policy was given")
    for label, runs in labelled:
        if labels.count(label) > 1:
            raise ValueError(f"the policy {label!r} is given twice")
        if not runs:
            raise ValueError(f"the policy {label!r} is an empty list")
    typed = [given for _, runs in labelled for given in runs if isinstance(given, str)]
    names = [_split(given)[0].partition("=")[0] for given in typed]
    for name in options:
        if name not in names and name not in (
            label for label, runs in labelled if isinstance(runs[0], str)
        ):
            raise ValueError(f"options were set for {name!r}, which is not among the policies")
    entrants = [_entrant(label, one, settings, options) for label, runs in labelled for one in runs]
    known = [
        (one.label, one.fingerprint()) for one in entrants if hasattr(one.policy, "fingerprint")
    ]
    for label, fingerprint in known:
        if known.count((label, fingerprint)) > 1:
            raise ValueError(f"the policy {label!r} has the same run twice")
    return entrants


def with_labels(policies: Policies) -> list[tuple[str, Given | Sequence[Given]]]:
    """Each policy as it was given, after the label that it has in results."""
    if isinstance(policies, str):
        policies = [name.strip() for name in policies.split(",")]
    if isinstance(policies, Policy):
        policies = [policies]
    if isinstance(policies, Mapping):
        return list(policies.items())
    return [(_label(given), given) for given in policies]


def _label(given: Given) -> str:
    """As typed, but LABEL alone for code and for several runs, whose paths are long."""
    if not isinstance(given, str):
        return type(given).__name__
    name, method = _split(given)
    label, _, path = name.partition("=")
    if is_code(path) or len(_runs(given)) > 1:
        return f"{label}:{method}" if method else label
    return given


def _runs(given: Given | Sequence[Given]) -> list[Given]:
    """LABEL=A+B stands for LABEL=A and LABEL=B."""
    if not isinstance(given, str):
        return list(given) if isinstance(given, list | tuple) else [given]  # type: ignore[list-item]
    name, method = _split(given)
    label, _, paths = name.partition("=")
    file = Path(paths.rpartition(":")[0] if is_code(paths) else paths).expanduser()
    if "+" not in paths or os.path.exists(file) or os.path.exists(f"{file}.zip"):  # noqa: PTH110
        return [given]
    if len(set(runs := paths.split("+"))) < len(runs):
        raise ValueError(f"{given} has the same run twice")
    return [f"{label}{f':{method}' if method else ''}={path}" for path in runs]


def _entrant(label: str, given: Given, settings: Settings, options: PolicyOptions) -> Entrant:
    if isinstance(given, str):
        name, method = _split(given)
        policy = make_policy(name, **options.get(label, options.get(name.partition("=")[0], {})))
    elif isinstance(given, Policy):
        policy, suffix = given, label.rpartition(":")[2]
        method = suffix if ":" in label and suffix in METHODS else None
    else:
        raise ValueError(f"the policy {label!r} must be a name or an instance of Policy")
    if method is None and not policy.uses_clusters:
        method = "none"
    changes = _view_settings(label, policy, settings) | policy.action_settings(settings)
    changes |= {"clustering": method} if method else {}
    return Entrant(label, policy, load_settings(settings, **changes) if changes else settings)


def _view_settings(label: str, policy: Policy, settings: Settings) -> dict[str, Any]:
    """What the policy's view and step change. None of it changes an episode's network or users."""
    view = policy.view_in(settings)
    wanted: dict[str, Any] = {
        "slots_per_step": view.slots_per_step,
        "action_masks": view.action_masks,
    }
    if view.name == "stations":
        wanted |= {"continuous_actions": False, "discrete_actions": False}
        wanted |= {} if callable(settings.reward) else {"reward": "team"}
    if settings.slots_per_step not in (1, view.slots_per_step):
        warnings.warn(
            f"slots_per_step={settings.slots_per_step}: no effect on {label}, which plays at its "
            f"own step of {view.slots_per_step}. A shorter step is an advantage, so for an equal "
            "contest give all policies the same",
            stacklevel=2,
        )
    return {name: value for name, value in wanted.items() if value != getattr(settings, name)}


def _split(typed: str) -> tuple[str, str | None]:
    """The name and the method in NAME, NAME:METHOD, NAME:METHOD=PATH or NAME=PATH:METHOD."""
    head, equals, path = typed.partition("=")
    name, has_method, method = head.partition(":")
    if not equals and is_code(typed) and method not in METHODS and "." in name:
        raise ValueError(f"give your policy a label, as in mine={typed}")
    if has_method and method not in METHODS:
        raise unknown_name("clustering method", method, METHODS)
    folder, has_suffix, suffix = path.rpartition(":")
    if not has_method and has_suffix and suffix in METHODS and not Path(path).exists():
        path, method = folder, suffix
    return name + equals + path, method or None
