"""Tianshou's DQN on `dense`, with one Q-network that all clusters share.

Tianshou's PettingZooEnv is for games of turns, and would lose the rewards of clusters that act at
once. So this fills the replay buffer itself, with a transition for each cluster.

    python examples/recipes/tianshou_dqn.py [STEPS [FOLDER]]
"""

import sys
from pathlib import Path

import numpy as np
import torch
from tianshou.algorithm import DQN
from tianshou.algorithm.modelfree.dqn import DiscreteQLearningPolicy
from tianshou.algorithm.optim import AdamOptimizerFactory
from tianshou.data import Batch, ReplayBuffer
from tianshou.utils.net.common import Net
from tianshou.utils.torch_utils import policy_within_training_step

from smallcell_baselines import Policy, benchmark
from smallcell_env import smallcell_v0

SEED = 1_000_000  # lower seeds are kept for evaluation
SLOTS_PER_UPDATE = 8


class Agent(Policy):
    def __init__(self, network):
        self.network = network

    def action_settings(self, settings):
        return {"discrete_actions": True}

    @torch.no_grad()
    def act(self, observations, members):
        return self.network(observations)[0].argmax(dim=1).numpy()


if __name__ == "__main__":
    n_steps = int(sys.argv[1]) if len(sys.argv) > 1 else 15_000
    out = Path(sys.argv[2] if len(sys.argv) > 2 else "runs/tianshou-dqn")
    if (out / "bench").exists():
        sys.exit(f"{out} holds a finished run: give STEPS and another FOLDER")
    out.mkdir(parents=True, exist_ok=True)
    torch.manual_seed(SEED)
    rng = np.random.default_rng(SEED)

    # Under the paper's reward a cluster gains by sleeping and leaving its users to the others, and
    # all learn to. An attributed reward charges it for them. Short episodes show more networks.
    env = smallcell_v0.parallel_env(
        "dense", discrete_actions=True, reward="attributed", max_cycles=20
    )
    seen, choices = env.observation_space("cluster_0"), env.action_space("cluster_0")
    network = Net(state_shape=seen.shape, action_shape=int(choices.n), hidden_sizes=[64, 64])
    policy = DiscreteQLearningPolicy(model=network, action_space=choices)
    # Without deep sleep, an action has next to no effect on later slots.
    dqn = DQN(policy=policy, optim=AdamOptimizerFactory(lr=1e-3), gamma=0.0)
    agent, buffer = Agent(network), ReplayBuffer(100_000, random_seed=SEED)

    observations, members = env.reset_arrays(SEED)
    for slot in range(n_steps):
        explores = rng.random(len(members)) < max(1 - 2 * slot / n_steps, 0.05)
        random_actions = rng.integers(choices.n, size=len(members))
        actions = np.where(explores, random_actions, agent.act(observations, members))
        after, next_members, rewards, truncated = env.step_arrays(actions)
        for seat in np.flatnonzero(members[:, 0] >= 0):  # an empty seat has nothing to teach
            step = {"obs": observations[seat], "act": actions[seat], "obs_next": after[seat]}
            buffer.add(Batch(step, rew=10 * rewards[seat], terminated=False, truncated=truncated))
        observations, members = env.reset_arrays() if truncated else (after, next_members)
        if slot % SLOTS_PER_UPDATE == 0:
            with policy_within_training_step(policy):
                dqn.update(buffer, sample_size=512)

    policies = {"classical": "classical", "random": "random", "tianshou-dqn": agent}
    print(benchmark("dense", policies, seeds=30, out=out / "bench"))
