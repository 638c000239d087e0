"""Stable-Baselines3's DQN on `dense`, with one Q-network that all clusters share.

python examples/recipes/sb3_dqn.py [STEPS [FOLDER]]
"""

import sys
from pathlib import Path

from stable_baselines3 import DQN
from stable_baselines3.common.vec_env import VecNormalize

from smallcell_baselines import benchmark
from smallcell_env.envs.sb3 import ClusterVecEnv

if __name__ == "__main__":
    n_steps = int(sys.argv[1]) if len(sys.argv) > 1 else 500_000
    out = Path(sys.argv[2] if len(sys.argv) > 2 else "runs/sb3-dqn")
    if (out / "bench").exists():
        sys.exit(f"{out} holds a finished run: give STEPS and another FOLDER")
    out.mkdir(parents=True, exist_ok=True)

    # Under the paper's reward a cluster gains by sleeping and leaving its users to the others, and
    # all learn to. An attributed reward charges it for them. Short episodes show more networks.
    envs = ClusterVecEnv(
        "dense", n_networks=32, discrete_actions=True, reward="attributed", max_cycles=50
    )
    model = DQN(
        "MlpPolicy",
        VecNormalize(envs, norm_obs=False, gamma=0.0),
        gamma=0.0,  # without deep sleep, an action has next to no effect on later slots
        learning_rate=lambda remaining: 2e-3 * remaining,
        buffer_size=300_000,
        batch_size=1024,
        train_freq=1,
        gradient_steps=2,
        exploration_fraction=0.5,
        seed=0,
    )
    model.learn(n_steps).save(out / "model.zip")

    policies = {"classical": "classical", "random": "random", "sb3-dqn": f"dqn={out}"}
    print(benchmark("dense", policies, seeds=30, out=out / "bench"))
