"""BenchMARL's MAPPO on `dense`, with one policy that all clusters share.

python examples/recipes/benchmarl_mappo.py [STEPS [FOLDER]]
"""

import sys
from dataclasses import replace
from pathlib import Path

import torch
from benchmarl.algorithms import MappoConfig
from benchmarl.experiment import Experiment, ExperimentConfig
from benchmarl.models import MlpConfig
from benchmarl_task import Agent, Task

from smallcell_baselines import benchmark

SEED = 1_000_000  # lower seeds are kept for evaluation

if __name__ == "__main__":
    n_steps = int(sys.argv[1]) if len(sys.argv) > 1 else 20_000
    out = Path(sys.argv[2] if len(sys.argv) > 2 else "runs/benchmarl-mappo")
    if (out / "bench").exists():
        sys.exit(f"{out} holds a finished run: give STEPS and another FOLDER")
    out.mkdir(parents=True, exist_ok=True)

    # Under the paper's reward a cluster gains by sleeping and leaving its users to the others, and
    # all learn to. An attributed reward charges it for them. Short episodes show more networks.
    scenario = {"scenario": "dense", "discrete_actions": True, "reward": "attributed"}
    task = Task("dense", scenario | {"max_cycles": 20})
    config = replace(
        ExperimentConfig.get_from_yaml(),
        gamma=0.0,  # without deep sleep, an action has next to no effect on later slots
        max_n_frames=n_steps,
        lr=2e-3,
        on_policy_n_envs_per_worker=50,
        on_policy_collected_frames_per_batch=1000,
        on_policy_minibatch_size=250,
        on_policy_n_minibatch_iters=4,
        evaluation=False,
        loggers=[],
        create_json=False,
        save_folder=str(out),
    )
    algorithm = MappoConfig.get_from_yaml()
    model = replace(MlpConfig.get_from_yaml(), num_cells=[64, 64], activation_class=torch.nn.ReLU)
    experiment = Experiment(task, algorithm, model, SEED, config)
    experiment.run()

    policies = {"classical": "classical", "random": "random", "mappo": Agent(experiment)}
    print(benchmark("dense", policies, seeds=30, out=out / "bench"))
