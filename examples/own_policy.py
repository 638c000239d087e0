"""Put a policy of your own into the benchmark."""

import numpy as np

from smallcell_baselines import Policy, benchmark


class BusiestStaysAwake(Policy):
    """In each cluster, only the member that senses the most demand stays awake."""

    def act(self, observations, members):
        names = self.env.observation_names
        demand = observations[:, [name.endswith(".home_demand") for name in names]]
        pairs = np.zeros((*members.shape, 2), int)  # (seats, K, 2): the lowest power, and OFF
        pairs[np.arange(len(members)), demand.argmax(axis=1), 1] = 1
        return pairs


if __name__ == "__main__":
    policies = {"classical": "classical", "regret": "regret", "mine": BusiestStaysAwake()}
    print(benchmark("dense", policies, seeds=10, max_cycles=200))
