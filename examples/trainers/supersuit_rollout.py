"""Collect an episode from two networks with SuperSuit, under random actions."""

import numpy as np
import supersuit

from smallcell_env import smallcell_v0

SEED = 1_000_000  # lower seeds are kept for evaluation
SLOTS = 150

# Clustering by load alone makes the clusters change at the re-clustering after slot 100.
clusters = smallcell_v0.parallel_env("dense", distance_weight=0, max_cycles=SLOTS)
envs = supersuit.concat_vec_envs_v1(supersuit.pettingzoo_env_to_vec_env_v1(clusters), 2)

# Each seat of each network is one row. Network n gets the seed SEED + n.
observations, infos = envs.reset(seed=SEED)
envs.action_space.seed(SEED)
rollout = []
for _ in range(SLOTS):
    actions = np.array([envs.action_space.sample() for _ in range(envs.num_envs)])
    step = {
        "observations": observations,
        "members": np.array([info["members"] for info in infos]),
        "actions": actions,
    }
    observations, rewards, terminated, truncated, infos = envs.step(actions)
    rollout.append(step | {"rewards": rewards, "terminated": terminated, "truncated": truncated})
envs.close()

mean_reward = np.mean([step["rewards"] for step in rollout])
changed = (rollout[0]["members"] != rollout[-1]["members"]).any(axis=-1)
print(f"mean reward {mean_reward:.4f}; {changed.sum()} of {len(changed)} seats changed members")
