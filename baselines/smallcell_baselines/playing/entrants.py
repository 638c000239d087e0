"""From what the user typed to policies, each with the settings that it plays under."""

import inspect
import warnings
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple, TypeAlias

import joblib

from smallcell_baselines.playing.episode import play
from smallcell_baselines.playing.terms import playing_settings, terms_of
from smallcell_baselines.playing.views import fresh_game
from smallcell_baselines.policies.base import Policy
from smallcell_baselines.policies.catalogue import policy_from
from smallcell_baselines.policies.typed import METHODS, TypedPolicy
from smallcell_baselines.results.terms import Terms
from smallcell_env import Settings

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
        try:
            next(play(*fresh_game(self.policy, self.settings), seed=0))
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


def read_entrants(
    policies: Policies, settings: Settings, options: PolicyOptions, scenario: str = ""
) -> list[Entrant]:
    """The training runs of one policy come one after another, under the same label.

    scenario: the name of the settings, which picks the options from a file that has several
    """
    labelled = [(label, _runs(given)) for label, given in with_labels(policies)]
    labels = [label for label, _ in labelled]
    if not labels:
        raise ValueError("no policy was given")
    for label, runs in labelled:
        if labels.count(label) > 1:
            raise ValueError(f"the policy {label!r} is given twice")
        if not runs:
            raise ValueError(f"the policy {label!r} is an empty list")
    named = [
        (label, one.name)
        for label, runs in labelled
        for one in runs
        if isinstance(one, TypedPolicy)
    ]
    for name in options:
        if not any(name in pair for pair in named):
            raise ValueError(f"options were set for {name!r}, which is not among the policies")
    entrants = [
        _entrant(label, one, settings, options, scenario)
        for label, runs in labelled
        for one in runs
    ]
    known = [
        (one.label, one.fingerprint()) for one in entrants if hasattr(one.policy, "fingerprint")
    ]
    for label, fingerprint in known:
        if known.count((label, fingerprint)) > 1:
            raise ValueError(f"the policy {label!r} has the same run twice")
    return entrants


def read_entrant(
    policy: Given, settings: Settings, options: Mapping[str, Any] | None, scenario: str = ""
) -> Entrant:
    """One policy with its own options, for what plays a single training run."""
    label = TypedPolicy.read(policy).head if isinstance(policy, str) else type(policy).__name__
    own = {label: options} if options else {}
    entrant, *others = read_entrants({label: policy}, settings, own, scenario)
    if others:
        raise ValueError(f"{label} is several training runs, but an episode is played by one")
    return entrant


def terms_by_label(entrants: Sequence[Entrant], given: Settings) -> dict[str, Terms]:
    """Where the runs of one policy differ in a term, it lists what each of them has."""
    runs: dict[str, list[Terms]] = {}
    for entrant in entrants:
        runs.setdefault(entrant.label, []).append(terms_of(entrant.settings, given))

    def joined(values: Sequence[Any]) -> Any:
        different = list(dict.fromkeys(filter(None, values)))
        return different[0] if len(different) == 1 else "/".join(map(str, different))

    return {label: Terms(*map(joined, zip(*own, strict=True))) for label, own in runs.items()}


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
    typed = TypedPolicy.read(given)
    return typed.head if len(typed.runs()) > 1 or typed.is_code else given


def _runs(given: Given | Sequence[Given]) -> list[Any]:
    runs = given if isinstance(given, list | tuple) else [given]
    return [
        run
        for one in runs
        for run in (TypedPolicy.read(one).runs() if isinstance(one, str) else [one])
    ]


def _entrant(
    label: str, given: object, settings: Settings, options: PolicyOptions, scenario: str
) -> Entrant:
    if isinstance(given, TypedPolicy):
        own = options.get(label, options.get(given.name, {}))
        policy, method = policy_from(given, own, scenario), given.method
    elif isinstance(given, Policy):
        policy, suffix = given, label.rpartition(":")[2]
        method = suffix if ":" in label and suffix in METHODS else None
    else:
        raise ValueError(f"the policy {label!r} must be a name or an instance of Policy")
    entrant = Entrant(label, policy, playing_settings(policy, settings, method))
    step = entrant.settings.slots_per_step
    is_asked = settings.is_chosen("slots_per_step") or settings.slots_per_step != 1
    if changed := terms_of(entrant.settings, settings).changed_settings:
        warnings.warn(
            f"{label} changes {changed} for itself, which only you may do, for all policies "
            "alike. It plays, but gets no rank, saving or verdict",
            stacklevel=2,
        )
    if is_asked and step != settings.slots_per_step:
        warnings.warn(
            f"slots_per_step={settings.slots_per_step}: no effect on {label}, which plays at its "
            f"own step of {step}. A shorter step is an advantage, so for an equal contest give all "
            "policies the same",
            stacklevel=2,
        )
    return entrant
