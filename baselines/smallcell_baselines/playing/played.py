"""The options, the step and the form with which each policy really plays."""

from collections.abc import Sequence
from typing import Any

from smallcell_baselines.playing.entrants import Entrant
from smallcell_baselines.policies.tuned import TunedPolicy
from smallcell_env.toolkit import Options

FORMS = ("continuous_actions", "discrete_actions", "action_masks")
OURS = "smallcell_baselines."  # whose options JSON is sure to hold


def played_options(entrants: Sequence[Entrant]) -> dict[str, dict[str, Any]]:
    """By label, the given and the tuned values together. A further run is LABEL #2, and so on."""
    played = {}
    for label, (_, policy, settings) in _by_run(entrants).items():
        options = getattr(policy, "options", None)
        if isinstance(policy, TunedPolicy):
            options = policy.options_for(settings)
        if isinstance(options, Options) and type(options).__module__.startswith(OURS):
            played[label] = options.model_dump(mode="json")
    return played


def played_steps(entrants: Sequence[Entrant]) -> dict[str, int]:
    """By label as above, the slots for which each action was held."""
    return {label: one.settings.slots_per_step for label, one in _by_run(entrants).items()}


def played_forms(entrants: Sequence[Entrant]) -> dict[str, dict[str, Any]]:
    """By label as above, the view, the form of the actions and the reward that it was paid."""
    return {
        label: {"view": policy.view_in(settings).name}
        | {name: getattr(settings, name) for name in FORMS}
        | {"reward": "own" if callable(settings.reward) else settings.reward}
        for label, (_, policy, settings) in _by_run(entrants).items()
    }


def _by_run(entrants: Sequence[Entrant]) -> dict[str, Entrant]:
    by_run, labels = {}, []
    for entrant in entrants:
        labels.append(entrant.label)
        run = labels.count(entrant.label)
        by_run[f"{entrant.label} #{run}" if run > 1 else entrant.label] = entrant
    return by_run
