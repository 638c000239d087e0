"""Collect an episode with TorchRL, under one untrained policy that all clusters share."""

import torch
from tensordict.nn import NormalParamExtractor, TensorDictModule
from torchrl.collectors import Collector
from torchrl.envs import PettingZooWrapper
from torchrl.modules import MLP, ProbabilisticActor, TanhNormal

from smallcell_env import smallcell_v0

SEED = 1_000_000  # lower seeds are kept for evaluation
SLOTS = 150
torch.manual_seed(SEED)

# Clustering by load alone makes the clusters change at the re-clustering after slot 100.
clusters = smallcell_v0.parallel_env(
    "dense", distance_weight=0, max_cycles=SLOTS, continuous_actions=True
)
env = PettingZooWrapper(clusters, return_state=True)  # the seats form one group, "cluster"

observation_size = env.observation_spec["cluster", "observation"].shape[-1]
action_size = env.full_action_spec["cluster", "action"].shape[-1]
network = torch.nn.Sequential(
    MLP(observation_size, 2 * action_size, num_cells=[64, 64]), NormalParamExtractor()
)
parameters = [("cluster", "loc"), ("cluster", "scale")]
policy = ProbabilisticActor(
    TensorDictModule(network, in_keys=[("cluster", "observation")], out_keys=parameters),
    in_keys=parameters,
    out_keys=[("cluster", "action")],
    distribution_class=TanhNormal,
    return_log_prob=True,
)

collector = Collector(env, policy, frames_per_batch=SLOTS, total_frames=SLOTS)
collector.reset(seed=SEED)
rollout = next(iter(collector))
collector.shutdown()

rewards = rollout["next", "cluster", "reward"]  # (slots, seats, 1)
members = rollout["next", "cluster", "info", "members"]  # (slots, seats, K)
changed = (members[0] != members[-1]).any(dim=-1)
print(f"mean reward {rewards.mean():.4f}; {changed.sum()} of {len(changed)} seats changed members")
