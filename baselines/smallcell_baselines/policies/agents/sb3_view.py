"""The view, step and masks that an SB3 model was trained with, from its spaces or its options."""

import inspect
from typing import Any, Literal

from smallcell_baselines.policies.agents.saved_agent import ModelOptions
from smallcell_env.toolkit import Slots, View, view_of


class TrainedOptions(ModelOptions):
    """A saved Stable-Baselines3 model also has these options.

    The last three are only for a model that was trained behind a wrapper which replaced its spaces.
    Otherwise the spaces tell them. See docs/trainers.md.
    """

    statistics: str | None = None
    """The path of the model's `VecNormalize` file, or `"unused"`. By default it is looked for."""
    view: Literal["seats", "stations", "central"] | None = None
    """Who the agents were in training: `"seats"` for clusters, `"stations"`, or `"central"`."""
    slots_per_step: Slots | None = None
    """The number of slots that a step lasted in training."""
    masks: Literal["environment", "unused"] | None = None
    """Whether a `MaskablePPO` plays with the masks of the `"environment"`, or leaves them
    `"unused"`."""


def mark_of(saved: dict[str, Any]) -> View | None:
    """The mark on a saved model's spaces. A model of release 0.2.0 or before has none."""
    return view_of(saved["action_space"]) or view_of(saved["observation_space"])


def trained_view(mark: View | None, options: TrainedOptions) -> tuple[str | None, int | None]:
    """The view's name and its slots a step, each None if neither the mark nor an option tells."""
    name, step = "clusters" if options.view == "seats" else options.view, options.slots_per_step
    if mark is None:
        if name == "stations" and step is None:
            raise ValueError("set its option `slots_per_step` to the step of its training")
        return name, step
    if name not in (None, mark.name):
        raise ValueError(f"it was trained on the view of {mark.name}, so leave `view` out")
    if step not in (None, mark.slots_per_step):
        raise ValueError(f"it was trained at slots_per_step={mark.slots_per_step}, not {step}")
    return mark.name, mark.slots_per_step


def needs_masks(network: Any, mark: View | None, options: TrainedOptions) -> bool:
    """Whether it plays with the environment's masks. Raises if it had masks that are not those."""
    if "action_masks" not in inspect.signature(network.predict).parameters:
        if options.masks == "environment":
            raise ValueError("its algorithm takes no masks, so leave `masks` out")
        return False
    if options.masks is None and not (mark and mark.action_masks):
        raise ValueError(
            "it takes action masks, and was not trained with those of action_masks=True. To supply "
            "your own, write a Policy whose act calls model.predict(observations, "
            "action_masks=...). Or set its option `masks` to 'environment' or 'unused'"
        )
    return options.masks != "unused"
