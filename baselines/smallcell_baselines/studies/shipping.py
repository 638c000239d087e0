"""Training the agents that ship with the package."""

from collections.abc import Sequence
from functools import partial
from pathlib import Path

from smallcell_baselines.policies.agents.saved_agent import WEIGHTS_FILE
from smallcell_baselines.policies.agents.shipped import file_name
from smallcell_baselines.policies.catalogue import POLICIES
from smallcell_baselines.policies.ranked import RANKED, TUNED_SCENARIOS, settings_of
from smallcell_baselines.policies.typed import TypedPolicy
from smallcell_baselines.runs.files import write_output
from smallcell_baselines.runs.jobs import Workers
from smallcell_baselines.training.recipe import Recipe
from smallcell_baselines.training.train import train
from smallcell_env.toolkit import unknown_name


def ship(
    scenarios: Sequence[str],
    steps: int | None,
    workers: Workers,
    out: Path,
    to: Path,
    agents: Sequence[str] = (),
) -> None:
    """Train with seed 0 under `out`, as the energy study does, and copy the weights into `to`.

    agents: those to train, as they are typed. By default they are all that a scenario has
    """
    trainings, folders = {}, {}
    for scenario in scenarios:
        if scenario not in TUNED_SCENARIOS:
            raise unknown_name("scenario", scenario, TUNED_SCENARIOS)
        own = RANKED[scenario].agents
        for agent in agents or own:
            if agent not in own:
                raise unknown_name(f"agent of {scenario}", agent, own)
            typed, name = TypedPolicy.read(agent), file_name(scenario, agent)
            has_clusters = typed.method is None and POLICIES[typed.name].uses_clusters
            settings = settings_of(scenario if has_clusters else f"{scenario}:none")
            recipe = Recipe(**(own[agent] if steps is None else {**own[agent], "steps": steps}))
            folders[name] = out / scenario / f"{agent.replace(':', '-')}-0"
            trainings[name] = partial(train, settings, folders[name], 0, recipe, False)
    workers.run(trainings, title="Models")
    for name, folder in folders.items():
        write_output(to / name, (folder / WEIGHTS_FILE).read_bytes(), mark="power_levels.npy")
