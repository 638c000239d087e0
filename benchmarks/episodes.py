"""The work that is timed. It uses only what every release has."""

import time
from collections.abc import Callable
from typing import Any

import gymnasium as gym
import numpy as np

from smallcell_env import smallcell_v0

SMALL = {"n_small_cells": 12, "n_users": 30}  # with the macro, the size of mobile-env's large
CITY = {"scenario": "city"}
BATCH_SIZE, N_SB3_NETWORKS, N_ACTIONS = 256, 64, 50

Episode = Callable[[], int]  # resets, plays to the end, and returns the number of steps


def parallel_episode(**settings: Any) -> Episode:
    env, rng = smallcell_v0.parallel_env(**settings), np.random.default_rng(0)
    highs = env.action_space(env.possible_agents[0]).nvec
    drawn = rng.integers(highs, size=(N_ACTIONS, len(env.possible_agents), len(highs)))
    if (highs[1::2] > 2).all():  # at random, deep sleep would leave next to no station awake
        drawn[..., 1::2] %= 2
    actions = [dict(zip(env.possible_agents, rows, strict=True)) for rows in drawn]
    env.reset(seed=0)

    def episode() -> int:
        env.reset()
        for slot in range(env.max_cycles):
            env.step(actions[slot % N_ACTIONS])
        return env.max_cycles

    return episode


def batch_episode(n_threads: int | None, **settings: Any) -> Episode:
    envs = gym.make_vec("SmallCell-v0", BATCH_SIZE, n_threads=n_threads, **SMALL | settings)
    envs.action_space.seed(0)
    actions = [envs.action_space.sample() for _ in range(N_ACTIONS)]
    envs.reset(seed=0)

    def episode() -> int:
        envs.reset()
        for slot in range(envs.max_cycles):
            envs.step(actions[slot % N_ACTIONS])
        return envs.max_cycles * BATCH_SIZE

    return episode


def sb3_episode(scenario: str) -> Episode:
    from smallcell_env.envs.sb3 import ClusterVecEnv

    envs = ClusterVecEnv(scenario, n_networks=N_SB3_NETWORKS, seed=0)
    highs = envs.action_space.nvec
    actions = np.random.default_rng(0).integers(highs, size=(N_ACTIONS, envs.num_envs, len(highs)))
    envs.reset()

    def episode() -> int:
        for slot in range(envs.max_cycles):  # the last step resets
            envs.step(actions[slot % N_ACTIONS])
        return envs.max_cycles * N_SB3_NETWORKS

    return episode


def resets(scenario: str, n_resets: int = 100) -> Episode:
    env = smallcell_v0.parallel_env(scenario)
    env.reset(seed=0)

    def episode() -> int:
        for _ in range(n_resets):
            env.reset()
        return n_resets

    return episode


def seconds_per_step(episode: Episode, least_s: float = 1.0) -> float:
    started, n_steps = time.perf_counter(), 0
    while (elapsed := time.perf_counter() - started) < least_s:
        n_steps += episode()
    return elapsed / n_steps
