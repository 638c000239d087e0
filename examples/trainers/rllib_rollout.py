"""Collect an episode with RLlib's env runner, in this process and without starting Ray."""

import os

import numpy as np
from ray.rllib.algorithms.ppo import PPOConfig
from ray.rllib.env.multi_agent_env_runner import MultiAgentEnvRunner
from ray.rllib.env.wrappers.pettingzoo_env import ParallelPettingZooEnv
from ray.tune.registry import register_env

from smallcell_env import smallcell_v0

SEED = 1_000_000  # lower seeds are kept for evaluation
os.environ["RAY_USAGE_STATS_ENABLED"] = "0"  # Ray reads this when it starts

register_env("smallcell", lambda given: ParallelPettingZooEnv(smallcell_v0.parallel_env(**given)))
config = (
    PPOConfig()
    # Clustering by load alone makes the clusters change at the re-clustering after slot 100.
    .environment(
        "smallcell", env_config={"scenario": "dense", "distance_weight": 0, "max_cycles": 150}
    )
    .multi_agent(policies={"shared"}, policy_mapping_fn=lambda *_, **__: "shared")
    .env_runners(num_env_runners=0)
    .debugging(seed=SEED)
)

runner = MultiAgentEnvRunner(config)
(episode,) = runner.sample(num_episodes=1)
runner.stop()

seats = episode.agent_episodes.values()
rewards = np.array([seat.get_rewards() for seat in seats])  # (seats, slots)
changed = [(seat.get_infos(0)["members"] != seat.get_infos(-1)["members"]).any() for seat in seats]
print(f"mean reward {rewards.mean():.4f}; {sum(changed)} of {len(changed)} seats changed members")
