"""Measure the environment's speed and memory beside mobile-env.

Run it on an idle machine. The contestants take turns, and each figure is a median over the turns,
so that a change in the machine's pace moves both sides of a ratio.
"""

import json
import os
import shutil
import subprocess
import sys
import tempfile
import warnings
from functools import partial
from pathlib import Path
from statistics import median
from typing import Any

import gymnasium as gym
import numpy as np
import psutil
from episodes import (
    BATCH_SIZE,
    CITY,
    N_ACTIONS,
    SMALL,
    Episode,
    batch_episode,
    parallel_episode,
    seconds_per_step,
)
from reports import report, report_ratio, report_speed

import smallcell_env
from smallcell_env import load_settings, smallcell_v0
from smallcell_env.toolkit import Simulator

CITY_TIMES_10 = CITY | {"n_macros": 190, "n_small_cells": 3800, "n_users": 38_000}
N_TURNS = 7
FIRST_STEP = """
import time
started = time.perf_counter()
from smallcell_env import smallcell_v0
env = smallcell_v0.parallel_env()
env.reset(seed=0)
env.step({agent: env.action_space(agent).sample() for agent in env.agents})
print(time.perf_counter() - started)
"""


def mobile_env_episode() -> Episode:
    env = gym.make("mobile_env:mobile-large-ma-v0").unwrapped  # no checking wrappers, as for ours
    env.action_space.seed(0)
    actions = [env.action_space.sample() for _ in range(N_ACTIONS)]

    def episode() -> int:
        env.reset()
        n_steps, truncated = 0, False
        while not truncated:
            *_, truncated, _ = env.step(actions[n_steps % N_ACTIONS])
            n_steps += 1
        return n_steps

    return episode


def bare_slots(**settings: Any) -> Episode:
    """The slot alone, on one thread: no actions to read, observations, clusters or resets."""
    simulator, rng = Simulator(load_settings(**settings), BATCH_SIZE, 1), np.random.default_rng(0)
    for n in range(BATCH_SIZE):
        simulator.reset(n, rng)
    shares = rng.choice([0, 0, 0, 0.25, 0.5, 1], (N_ACTIONS, *simulator.stations.shape))
    shares[..., : simulator.settings.first_controllable] = 1
    orders_w = shares * simulator.layout.max_power_w
    start = simulator.save()

    def episode() -> int:
        simulator.restore(start)
        for slot in range(N_ACTIONS):
            simulator.step(orders_w[slot])
        return N_ACTIONS * BATCH_SIZE

    return episode


def measure_speeds() -> None:
    one_period = {"n_slots": 100}  # a whole episode of the larger city takes half a minute
    episodes = {
        "mobile-env large": mobile_env_episode(),
        "PettingZoo": parallel_episode(**SMALL),
        "batch": batch_episode(None),
        "batch on one thread": batch_episode(1),
        "bare slot on one thread": bare_slots(**SMALL),
        "diurnal": parallel_episode(scenario="diurnal"),
        "urban": parallel_episode(scenario="urban"),
        "city": parallel_episode(**CITY, **one_period),
        "city x 10": parallel_episode(**CITY_TIMES_10, **one_period),
    }
    turns = [
        {name: seconds_per_step(one) for name, one in episodes.items()} for _ in range(N_TURNS)
    ]
    for name in episodes:
        report_speed(name, [turn[name] for turn in turns])
    for slow, fast, bound, target in (
        ("mobile-env large", "PettingZoo", "at least", 600),
        ("mobile-env large", "batch", "at least", 5000),
        ("mobile-env large", "city", "at least", 15),
        ("urban", "diurnal", "at most", 1.3),
        ("city x 10", "city", "at most", 12),
    ):
        pairs = [(turn[slow], turn[fast]) for turn in turns]
        report_ratio(f"time of {slow} against {fast}", pairs, bound, target)


def replayed_costs(policy_name: str, seed: int) -> np.ndarray:
    """The far field's cost and the exact one, under the actions chosen in the exact model."""
    from smallcell_baselines import make_policy

    envs = [
        smallcell_v0.parallel_env("city", max_cycles=200, exact_up_to_stations=n) for n in (0, 399)
    ]
    sparse, exact = envs
    sparse.reset(seed)
    observations, members = exact.reset_arrays(seed)
    policy, costs = make_policy(policy_name), []
    policy.reset(exact, np.random.default_rng(seed))
    while exact.agents:
        actions = policy.act(observations, members)
        sparse.step_arrays(actions)
        observations, members, rewards, _ = exact.step_arrays(actions)
        policy.learn(rewards)
        costs.append([env.figures()["cost"] for env in envs])
    return np.mean(costs[100:], axis=0)


def measure_far_field() -> None:
    """The benchmark's cost over six episodes of 200 slots."""
    from smallcell_baselines import benchmark

    def report_error(name: str, sparse: Any, exact: Any, has_warned: bool = False) -> None:
        error, worst = sparse.mean() / exact.mean() - 1, abs(sparse / exact - 1).max()
        value = f"{error:+.2%} (worst episode {worst:.2%})" + ", warned" * has_warned
        is_met = bool(abs(error) <= 0.01 or has_warned)
        report(f"city against the exact model, {name}", value, "1%, or a warning", is_met)

    for policy in ("classical", "random", "threshold", "asleep", "regret"):
        play = partial(benchmark, "city", policy, seeds=6, max_cycles=200, n_jobs=1)
        with warnings.catch_warnings(record=True, action="always") as told:
            sparse, exact = (play(exact_up_to_stations=n).episodes.cost for n in (0, 399))
        report_error(policy, sparse, exact, any("beyond their" in str(one.message) for one in told))
    # The least difference in a reward sends a learner down another path, which a replay rules out.
    report_error("regret replayed", *np.transpose([replayed_costs("regret", s) for s in range(6)]))


def resident_mb() -> float:
    return psutil.Process().memory_info().rss / 1e6


def print_peak_memory(settings: dict[str, Any]) -> None:
    """In a process of its own: the peak MB allocated for the network, and resident in all."""
    import resource
    import tracemalloc

    def play() -> None:
        env = smallcell_v0.parallel_env(**settings)
        env.reset(seed=0)
        for _ in range(env.settings.recluster_every_slots + 1):
            env.step(dict.fromkeys(env.agents, np.ones(8, int)))

    play()
    in_all = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    tracemalloc.start()
    play()
    bytes_per_unit = 1 if sys.platform == "darwin" else 1024
    print(json.dumps([tracemalloc.get_traced_memory()[1] / 1e6, in_all * bytes_per_unit / 1e6]))


def in_new_process(*arguments: str, **keywords: Any) -> Any:
    return json.loads(subprocess.check_output([sys.executable, *arguments], **keywords))


def measure_peak_memory() -> None:
    (small, _), (large, in_all) = (
        in_new_process(__file__, json.dumps(settings)) for settings in (CITY, CITY_TIMES_10)
    )
    value = f"{large / small:.1f}x ({large:.0f} and {small:.0f} MB)"
    report("memory of city x 10 against city", value, "at most 13x", large <= 13 * small)
    report("whole process of city x 10", f"{in_all:.0f} MB", "under 2,000 MB", in_all < 2000)


def measure_growth() -> None:
    episode = parallel_episode(**SMALL)
    for _ in range(50):
        episode()
    before, n_steps = resident_mb(), 0
    while n_steps < 1_000_000:
        n_steps += episode()
    growth = resident_mb() - before
    report("growth over a million steps", f"{growth:+.2f} MB", "under 1 MB", growth < 1)


def measure_start_up() -> None:
    with tempfile.TemporaryDirectory() as folder:
        package = Path(folder, "smallcell_env")
        source = Path(smallcell_env.__file__).parent
        shutil.copytree(source, package, ignore=shutil.ignore_patterns("__pycache__"))
        # A file in the place of each cache folder keeps out even root, which a mode would not.
        for module in package.rglob("__init__.py"):
            module.with_name("__pycache__").touch()
        variables = os.environ | {"HOME": folder, "XDG_CACHE_HOME": folder, "NUMBA_CACHE_DIR": ""}
        cold, *warm = (
            in_new_process("-c", FIRST_STEP, cwd=folder, env=variables) for _ in range(6)
        )
    measure = "import to first step, read-only install"
    report(f"{measure}, first time", f"{cold:.1f} s", "20 s", cold <= 20)
    report(f"{measure}, compiled", f"{median(warm):.2f} s", "2 s", median(warm) <= 2)


if __name__ == "__main__":
    if len(sys.argv) > 1:
        print_peak_memory(json.loads(sys.argv[1]))
    else:
        measure_start_up()
        measure_peak_memory()
        measure_far_field()
        measure_growth()
        measure_speeds()
