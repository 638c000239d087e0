"""Playing many episodes of one policy at once, to the same results as one by one."""

import copy
from collections.abc import Sequence
from typing import Any, cast

import numpy as np

from smallcell_baselines.playing.episode import POLICY_STREAM, summarise_series
from smallcell_baselines.policies.base import Policy
from smallcell_env import Settings
from smallcell_env.toolkit import FIGURE_NAMES, ClusterBatch, ClusterEnv, Floats, Ints, StationBatch

# A bundle stays in the processor's cache, and takes a few seconds at most, as it is saved whole.
MAX_EPISODES, MAX_LINK_SLOTS, MAX_SLOTS = 34, 200_000_000, 100_000


class Streams:
    """Stands in for a generator: each episode's rows of a draw come from its own."""

    def __init__(self, seeds: Sequence[int]) -> None:
        self._rngs = [np.random.default_rng([seed, POLICY_STREAM]) for seed in seeds]

    def random(self, size: int | tuple[int, ...]) -> Floats:
        drawn = np.empty(size)
        for rng, own in zip(self._rngs, drawn.reshape(len(self._rngs), -1), strict=True):
            rng.random(out=own)
        return drawn

    def gumbel(self, size: tuple[int, int]) -> Floats:
        n_each = size[0] * size[1] // len(self._rngs)
        return np.concatenate([rng.gumbel(size=n_each) for rng in self._rngs]).reshape(size)

    def integers(self, high: int) -> Ints:
        return np.array([rng.integers(high) for rng in self._rngs])


def episodes_at_once(settings: Settings) -> int:
    link_slots = settings.user_count * settings.links_per_user * settings.max_cycles
    return min(MAX_EPISODES, MAX_LINK_SLOTS // max(link_slots, 1), MAX_SLOTS // settings.max_cycles)


def measure_episodes(
    settings: Settings, policy: Policy, seeds: Sequence[int], first_scored: int | None = None
) -> list[dict[str, Any]]:
    """`measure_episode` for each seed, by a policy that `plays_many`."""
    is_by_station = policy.view_in(settings).name == "stations"
    batch = (StationBatch if is_by_station else ClusterBatch)(settings, seeds)
    policy = copy.deepcopy(policy)
    policy.reset(cast(ClusterEnv, batch), cast(np.random.Generator, Streams(seeds)))
    step = settings.slots_per_step
    figures = batch.simulator.slot_figures.view(float).reshape(len(seeds), step, -1).swapaxes(0, 1)
    series, observations = np.empty((settings.max_cycles, *figures.shape[1:])), batch.observe()
    for slot in range(0, settings.max_cycles, step):
        policy.learn(batch.step(policy.act(observations, batch.members())))
        series[slot : slot + step] = figures[: settings.max_cycles - slot]
        if policy.observes:
            observations = batch.observe()
    return [
        summarise_series(settings, dict(zip(FIGURE_NAMES, own.copy(), strict=True)), first_scored)
        for own in series.transpose(1, 2, 0)
    ]
