"""Train one controller for all stations on the Gymnasium view. Needs the `rl` extra.

python examples/sb3_on_gymnasium.py [STEPS]
"""

import sys

import gymnasium as gym
from stable_baselines3 import PPO
from stable_baselines3.common.evaluation import evaluate_policy
from stable_baselines3.common.monitor import Monitor

N_SLOTS = 50
n_steps = int(sys.argv[1]) if len(sys.argv) > 1 else 30_000

env = Monitor(gym.make("smallcell_env:SmallCell-v0", scenario="paper", max_cycles=N_SLOTS))
# Seeds from 1,000,000 up are for training, and those below for evaluation.
model = PPO("MlpPolicy", env, gamma=0.0, n_steps=512, batch_size=128, seed=1_000_000)


def mean_cost():
    env.reset(seed=0)
    mean_return, _ = evaluate_policy(model, env, n_eval_episodes=10, deterministic=False)
    return -mean_return / N_SLOTS


print(f"Cost before training: {mean_cost():.4f}")
env.reset(seed=1_000_000)
model.learn(n_steps)
print(f"Cost after training:  {mean_cost():.4f}")
