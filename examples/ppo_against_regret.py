"""Train one PPO policy for all clusters, and compare it with regret learning.

This is plain Stable-Baselines3, and needs the `rl` extra. `smallcell train` has a stronger recipe.

    python examples/ppo_against_regret.py [STEPS]
"""

import sys

from stable_baselines3 import PPO
from stable_baselines3.common.vec_env import VecNormalize

from smallcell_baselines import benchmark
from smallcell_env.envs.sb3 import ClusterVecEnv

if __name__ == "__main__":
    n_steps = int(sys.argv[1]) if len(sys.argv) > 1 else 1_000_000

    # An action has next to no effect on later slots, so γ = 0. Short episodes show more networks.
    envs = VecNormalize(ClusterVecEnv("dense", n_networks=32, max_cycles=50), gamma=0.0)
    model = PPO("MlpPolicy", envs, gamma=0.0, n_steps=16, batch_size=1024, n_epochs=4, seed=0)
    model.learn(n_steps)
    model.save("runs/example-ppo/model.zip")
    envs.save("runs/example-ppo/vecnormalize.pkl")

    policies = ["classical", "regret", "regret-tuned", "ppo=runs/example-ppo"]
    print(benchmark("dense", policies, seeds=4, reference="regret"))
