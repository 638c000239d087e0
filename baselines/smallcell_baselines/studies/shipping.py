"""Training the agents that ship with the package."""

from collections.abc import Sequence
from functools import partial
from pathlib import Path

from smallcell_baselines.policies.agents.saved_agent import WEIGHTS_FILE
from smallcell_baselines.policies.ranked import RANKED, TUNED_SCENARIOS
from smallcell_baselines.runs.files import write_output
from smallcell_baselines.runs.jobs import Workers
from smallcell_baselines.training.recipe import Recipe
from smallcell_baselines.training.train import train
from smallcell_env import load_settings
from smallcell_env.toolkit import unknown_name


def ship(
    scenarios: Sequence[str], steps: int | None, workers: Workers, out: Path, to: Path
) -> None:
    """Train with seed 0 under `out`, as the energy study does, and copy the weights into `to`."""
    trainings = {}
    for scenario in scenarios:
        if scenario not in TUNED_SCENARIOS:
            raise unknown_name("scenario", scenario, TUNED_SCENARIOS)
        own = RANKED[scenario].training
        recipe = Recipe(**(own if steps is None else {**own, "steps": steps}))
        folder = out / scenario / "ppo-0"
        trainings[scenario] = partial(train, load_settings(scenario), folder, 0, recipe, False)
    workers.run(trainings, title="Models")
    for scenario in scenarios:
        weights = (out / scenario / "ppo-0" / WEIGHTS_FILE).read_bytes()
        write_output(to / f"{scenario}.npz", weights, mark="power_levels.npy")
