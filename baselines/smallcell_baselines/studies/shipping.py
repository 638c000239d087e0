"""Training the agents that ship with the package."""

from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import Any

from smallcell_baselines.policies.agents.station_network import WEIGHTS_FILE
from smallcell_baselines.policies.tuned import EASY_SCENARIOS, TUNED_SCENARIOS
from smallcell_baselines.runs.jobs import Workers
from smallcell_baselines.runs.run_folder import write_whole
from smallcell_baselines.training.recipe import FOR_HOTSPOT, Recipe
from smallcell_baselines.training.train import train
from smallcell_env import load_settings
from smallcell_env.toolkit import unknown_name

# The stations' learner saves plain arrays. Under light load, clusters need no price of their own.
FOR_EASY_SCENARIOS: dict[str, Any] = {
    "learner": "stations",
    "cluster_price": 0.0,
    "steps": 1_500_000,
}
OWN_RECIPES: dict[str, dict[str, Any]] = dict.fromkeys(EASY_SCENARIOS, FOR_EASY_SCENARIOS) | {
    "hotspot": FOR_HOTSPOT,
    "carriers": {"penalty_factor": 1.3},  # at 1, about 2% of the users are under target
}


def ship(
    scenarios: Sequence[str], steps: int | None, workers: Workers, out: Path, to: Path
) -> None:
    """Train with seed 0 under `out`, as the energy study does, and copy the weights into `to`."""
    trainings = {}
    for scenario in scenarios:
        if scenario not in TUNED_SCENARIOS:
            raise unknown_name("scenario", scenario, TUNED_SCENARIOS)
        own = OWN_RECIPES.get(scenario, {})
        own = own if steps is None else {**own, "steps": steps}
        recipe = Recipe(**own)
        folder = out / scenario / "ppo-0"
        trainings[scenario] = partial(train, load_settings(scenario), folder, 0, recipe, False)
    workers.run(trainings, title="Models")
    to.mkdir(parents=True, exist_ok=True)
    for scenario in scenarios:
        write_whole(to / f"{scenario}.npz", (out / scenario / "ppo-0" / WEIGHTS_FILE).read_bytes())
