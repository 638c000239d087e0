"""What is measured in one episode. Every probe returns something that JSON can hold."""

import copy
import itertools
from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np

from smallcell_baselines.comparison.equilibrium import (
    equilibrium_gap,
    every_action,
    with_frozen_clusters,
)
from smallcell_baselines.playing.episode import play, summarise_slots
from smallcell_baselines.policies.base import Policy
from smallcell_baselines.policies.regret_learning.regret import Regret
from smallcell_env import Settings, Snapshot
from smallcell_env.toolkit import ClusterEnv, Floats

Probe: TypeAlias = Callable[[Settings, Policy, int], dict[str, Any]]

FIGURES = ("cost", "power_w", "load", "asleep", "dropped")
SLOTS_PER_SAMPLE = 20
POWER_GRID_W = np.geomspace(0.8, 200, 120)
LOAD_GRID = np.concatenate([[0], np.geomspace(1e-4, 1, 80)])
N_DOUBLINGS = 7


def performance(settings: Settings, policy: Policy, seed: int) -> dict[str, Any]:
    """The benchmark's figures, and the number and mean size of the small cells' clusters."""
    figures, _ = _play_and_sample(settings, policy, seed, settings.recluster_every_slots)
    return figures


def distributions(settings: Settings, policy: Policy, seed: int) -> dict[str, Any]:
    """`performance`, and the CDFs of a station's power and load in a slot, on fixed grids."""
    figures, samples = _play_and_sample(settings, policy, seed, SLOTS_PER_SAMPLE)
    return figures | {
        "power_cdf": _cdf(np.array([slot.power_w for slot in samples]), POWER_GRID_W),
        "load_cdf": _cdf(np.minimum([slot.load for slot in samples], 1), LOAD_GRID),
    }


def optimality(settings: Settings, policy: Policy, seed: int) -> dict[str, Any]:
    """The network's utility per station, and the best of all joint actions in the last state."""
    env = ClusterEnv(with_frozen_clusters(settings, seed))
    figures = summarise_slots([env.figures() for _ in play(env, copy.deepcopy(policy), seed)])
    actions = every_action(settings, settings.n_seats)
    tx_power_w = np.tile(env.max_power_w, (len(actions), 1))
    tx_power_w[:, settings.first_controllable :] *= actions
    costs, _ = env.evaluate_many(tx_power_w)
    return {"utility": -figures["cost"], "optimum": -float(costs.min())}


def equilibrium(settings: Settings, policy: Policy, seed: int) -> dict[str, Any]:
    gap = equilibrium_gap(policy, settings, seed=seed, every_slots=SLOTS_PER_SAMPLE)
    return {"epsilon": gap.epsilon}


def settling(settings: Settings, policy: Policy, seed: int) -> dict[str, Any]:
    """As t doubles, the total variation from π(t/2) to π(t), and from uniform play to π(t).

    Over a stretch of fixed length, the shrinking steps would make any learner look settled.
    """
    env, learner = ClusterEnv(with_frozen_clusters(settings, seed)), copy.deepcopy(policy)
    assert isinstance(learner, Regret)
    slots = sorted({settings.max_cycles >> n for n in range(N_DOUBLINGS + 1)} - {0})
    strategies = {
        slot: list(learner.strategies().values())
        for slot, _ in enumerate(play(env, learner, seed), start=1)
        if slot in slots
    }
    uniform = [np.full(len(strategy), 1 / len(strategy)) for strategy in strategies[slots[0]]]
    return {
        "slot": slots[1:],
        "drift": [_variation(strategies[a], strategies[b]) for a, b in itertools.pairwise(slots)],
        "from_uniform": [_variation(uniform, strategies[slot]) for slot in slots[1:]],
    }


def _variation(old: list[Floats], new: list[Floats]) -> float:
    """The probability that has moved to other actions, as a mean over the clusters."""
    return float(np.mean([abs(b - a).sum() / 2 for a, b in zip(old, new, strict=True)]))


def _play_and_sample(
    settings: Settings, policy: Policy, seed: int, every_slots: int
) -> tuple[dict[str, Any], list[Snapshot]]:
    env, slots, samples = ClusterEnv(settings), [], []
    sampled = range(settings.max_cycles - 1, settings.max_cycles // 2 - 1, -every_slots)
    for slot, _ in enumerate(play(env, copy.deepcopy(policy), seed)):
        slots.append(env.figures())
        if slot in sampled:
            samples.append(env.snapshot())
    summary = summarise_slots(slots)
    counts = np.array([len(set(slot.cluster[settings.first_controllable :])) for slot in samples])
    clusters = {"n_clusters": counts.mean(), "cluster_size": np.mean(settings.n_seats / counts)}
    return {name: summary[name] for name in FIGURES} | clusters, samples


def _cdf(values: Floats, grid: Floats) -> list[float]:
    shares = np.searchsorted(np.sort(values, axis=None), grid, side="right") / values.size
    return [round(share, 4) for share in shares.tolist()]
