"""What release 0.3.0 (commit 6940439) did beyond 0.2.0. Under it, this wrote the files beside it.

The tests call the same functions under today's code, and compare.
"""

import copy
import gzip
import json
import pickle
import runpy
import shutil
import warnings
from os.path import relpath
from pathlib import Path
from types import SimpleNamespace

import gymnasium as gym
import numpy as np

from smallcell_baselines import Controller, benchmark, make_policy, record_episode
from smallcell_baselines.cli import main
from smallcell_env import load_settings, smallcell_v0, stations_v0
from smallcell_env.envs.sb3 import ClusterVecEnv, StationVecEnv

HERE = Path(__file__).parent
second = SimpleNamespace(**runpy.run_path(str(HERE.parent / "release-0.2.0/record.py")))
first, action = second.earlier, second.earlier.action

BUSY = {"start_hour": 20.0, "crowds_per_day": 400, "crowd_ramp_s": 120}
CASES = {
    "urban": ("urban", second.EVENTFUL | {"slots_per_step": 3}),
    "counted": ("urban", BUSY | {"observation": "counters", "slots_per_step": 6}),
    "masked": ("campus", {"action_masks": True, "start_hour": "random", "slots_per_step": 2}),
    "carriers": ("carriers", BUSY),
    "hetnet": ("hetnet", BUSY),
}
# By scenario, the policies that played with every option given, and the others.
TUNED = {
    "urban": ("timers", "threshold", "counter-rule"),
    "campus": ("timers", "regret-tuned"),
    "carriers": ("counter-rule", "schedule", "regret-tuned"),
    "hetnet": ("counter-rule", "schedule", "regret-tuned"),
}
OTHERS = ("classical", "regret", "ppo", "foresight")
ENVS = ("parallel", "stations", "counted", "aec", "central", "vector", "sb3", "counting")
N_STEPS, MAX_ENTRIES, SEED = first.N_SLOTS, 1500, 3
TRAIN = "--scenario urban --set n_small_cells=4 --set n_users=20 --set ppo.seats_per_batch=8"
RUNS = {
    "actor": f"train {TRAIN} --steps 64 --learner team --set observation=counters",
    "stock": f"train {TRAIN} --steps 64 --learner stock --set ppo.rollout_slots=4",
    "results": "bench --scenario carriers --policies counter-rule,schedule --seeds 2 --jobs 1 "
    "--set max_cycles=30 --budget 0.05",
}
TUNE = "tune --scenarios urban --policies threshold --seeds 1 --trials 1 --jobs 1 "
TUNE += "--set max_cycles=8"


def stations(settings):
    env = stations_v0.parallel_env(settings)
    observations, _ = env.reset(seed=SEED)
    yield {"observations": list(observations.values())}
    for step in range(N_STEPS):
        actions = {a: action(env.action_space(a), step, i) for i, a in enumerate(env.agents)}
        observations, rewards, _, truncations, infos = env.step(actions)
        snapshot = env.snapshot()
        yield {
            "observations": list(observations.values()),
            "rewards": list(rewards.values()),
            "truncations": list(truncations.values()),
            "clusters": [info["cluster"] for info in infos.values()],
            "masks": [info.get("action_mask", 1) for info in infos.values()],
            "figures": [env.figures()[name] for name in ("cost", "kwh_per_day", "under_target")],
            "sinr_db": np.nan_to_num(snapshot.sinr_db),
        }


def station_batch(settings):
    envs = StationVecEnv(settings, n_networks=2, seed=SEED, reward="team")
    yield {"observations": envs.reset()}
    for step in range(N_STEPS + 2):
        actions = [action(envs.action_space, step, i) for i in range(envs.num_envs)]
        observations, rewards, dones, _ = envs.step(np.array(actions))
        yield {"observations": observations, "rewards": rewards, "truncations": dones}


VIEWS = {view.__name__: view for view in (stations, station_batch, first.parallel, first.central)}


def trajectory(case, view):
    scenario, overrides = CASES[case]
    step = load_settings(scenario, **overrides).slots_per_step
    settings = load_settings(scenario, max_cycles=N_STEPS * step, **overrides)
    series = {}
    for step in VIEWS[view](settings):
        for name, value in step.items():
            series.setdefault(name, []).append(np.ravel(value))
    joined = {name: np.concatenate(parts) for name, parts in series.items()}
    return {
        f"{case}/{view}/{name}": values[:: len(values) // MAX_ENTRIES | 1].astype(np.float32)
        for name, values in joined.items()
    }


def policies(scenario):
    options = json.loads((HERE / "options.json").read_text())[scenario]
    options["foresight"] = {"n_trials": 2}
    return {name: make_policy(name, **options.get(name, {})) for name in TUNED[scenario] + OTHERS}


def models():
    files = {"stock": "stock", "zip": "stock/model.zip", "threshold": "tuned.toml"}
    return {f"saved {name}": f"{name}={relpath(HERE / file)}" for name, file in files.items()}


def episode_costs(scenario, players=None):
    """By policy, the (cost, cost_from_start, kwh_per_day) of two episodes."""
    players = players or policies(scenario) | (models() if scenario == "urban" else {})
    with warnings.catch_warnings(action="ignore"):  # the agents were trained on other settings
        results = benchmark(scenario, players, seeds=2, n_jobs=1, max_cycles=60, start_hour=8.8)
    return {
        label: own[["cost", "cost_from_start", "kwh_per_day"]].to_numpy().tolist()
        for label, own in results.episodes.groupby("policy")
    }


def go_on(name, env):
    """Play three steps, and return the last observations."""
    like = {"stations": "parallel", "counted": "sb3", "counting": "parallel"}
    return first.go_on(like.get(name, name), env)


def small_carriers():
    sizes = {"n_macros": 1, "wrap_around": False, "n_users": 16, "crowd_users": 3}
    return load_settings("carriers", **BUSY | sizes | {"start_hour": "random"})


def small_urban(**more):
    sizes = {"n_small_cells": 4, "n_users": 12, "crowd_users": 3, "start_hour": "random"}
    return load_settings("urban", **second.EVENTFUL | sizes | more)


def recording():
    return record_episode(small_carriers(), "counter-rule", SEED, max_cycles=30)


def objects():
    """What a user may have pickled. The environments are three steps into an episode."""
    settings, counted = small_carriers(), small_urban(observation="counters", slots_per_step=3)
    envs = {
        "parallel": smallcell_v0.parallel_env(settings),
        "stations": stations_v0.parallel_env(small_urban(slots_per_step=3, action_masks=True)),
        "counted": StationVecEnv(counted, n_networks=2, seed=SEED, reward="team"),
        "aec": stations_v0.env(settings),
        "central": gym.make("SmallCell-v0", scenario=settings).unwrapped,
        "vector": gym.make_vec("SmallCell-v0", 2, scenario=counted),
        "sb3": ClusterVecEnv(settings, n_networks=2, seed=SEED),
        "counting": stations_v0.parallel_env(counted),
    }
    for name, env in envs.items():
        env.reset() if name in ("sb3", "counted") else env.reset(seed=SEED)
        go_on(name, env)
    actor = make_policy(f"actor={relpath(HERE / 'actor')}")
    at_play = {
        name: _at_play(one, smallcell_v0, settings)
        for name, one in policies("carriers").items()
        if name in TUNED["carriers"]
    }
    at_play |= {
        "actor": _at_play(actor, stations_v0, small_urban(observation="counters", wake_slots=5)),
        "foresight": _at_play(policies("urban")["foresight"], stations_v0, counted),
        "timers": _at_play(policies("urban")["timers"], smallcell_v0, small_urban()),
        "zip": _at_play(make_policy(models()["saved zip"]), stations_v0, small_urban(wake_slots=5)),
    }
    return envs | {
        "settings": settings,
        "snapshot": envs["parallel"].snapshot(),
        "saved states": {name: envs[name].save_state() for name in ("parallel", "stations")},
        "results": benchmark(settings, "schedule,random", seeds=2, max_cycles=30, budget=0.5),
        "episode": recording(),
        "policies": policies("urban") | {n: make_policy(typed) for n, typed in models().items()},
        "at play": at_play,
        "controller": _controlled(small_urban()),
    }


def _at_play(policy, view, settings):
    """A policy in the midst of an episode, and what it has just observed."""
    env = view.parallel_env(settings, slots_per_step=policy.view_in(settings).slots_per_step)
    seen = env.reset_arrays(SEED)
    policy.reset(env, np.random.default_rng(SEED))
    return policy, second.play_on(policy, seen)


def _controlled(settings):
    env = gym.make("SmallCell-v0", scenario=settings).unwrapped
    controller = Controller(policies("urban")["timers"], env)
    env.reset(seed=SEED)
    controller.reset(seed=SEED)
    control_on(controller, env)
    return controller, env


def control_on(controller, env):
    return [env.step(controller.act())[0] for _ in range(3)][-1]


def _write_options():
    options = {
        scenario: {name: dict(make_policy(name).options_for(scenario)) for name in names}
        for scenario, names in TUNED.items()
    }
    (HERE / "options.json").write_text(json.dumps(options, indent=1) + "\n")


def _write_runs():
    main([*TUNE.split(), "--out", relpath(HERE / "tuned.toml")])
    shutil.rmtree(HERE / "tuned-episodes")
    for name, line in RUNS.items():
        main([*line.split(), "--out", str(HERE / name)])
        shutil.rmtree(HERE / name / "tensorboard", ignore_errors=True)
        for pattern in ("*.png", "*.pdf", "*.html", "*lock*"):
            for file in (HERE / name).glob(pattern):
                file.unlink()


if __name__ == "__main__":
    _write_options()
    _write_runs()
    arrays = {k: v for case in CASES for view in VIEWS for k, v in trajectory(case, view).items()}
    np.savez_compressed(HERE / "trajectories.npz", **arrays)
    costs = {scenario: episode_costs(scenario) for scenario in TUNED}
    (HERE / "costs.json").write_text(json.dumps(costs) + "\n")
    recording().save(HERE / "recording.npz")
    kept = objects()
    (HERE / "objects.pkl.gz").write_bytes(gzip.compress(pickle.dumps(kept), mtime=0))
    went_on = {name: go_on(name, kept[name]) for name in ENVS} | {
        f"{name} at play": second.play_on(*copy.deepcopy(one))[0]
        for name, one in kept["at play"].items()
    }
    went_on["controller"] = control_on(*kept["controller"])
    np.savez_compressed(HERE / "objects_go_on.npz", **went_on)
