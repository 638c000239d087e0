"""The shipped agents, and keeping clear of the saturation trap."""

import subprocess
import sys
import tomllib
from pathlib import Path

import numpy as np
import pytest

from networks import started
from smallcell_baselines import benchmark, make_policy
from smallcell_baselines.policies.agents.shipped import SHIPPED_FOLDER
from smallcell_baselines.policies.ranked import TUNED_SCENARIOS
from smallcell_baselines.policies.tuned import TUNED_FILE
from smallcell_env import load_settings

STORED = Path(__file__).parents[2] / "stored/format-1/weights"


@pytest.mark.filterwarnings("error", "ignore:max_cycles=200 scores")
@pytest.mark.parametrize("scenario", TUNED_SCENARIOS)
def test_it_beats_always_on(scenario):
    results = benchmark(scenario, "classical,ppo", seeds=6, max_cycles=200, n_jobs=1)
    assert results.summary["change_high"]["ppo"] < 0


def test_it_needs_no_pytorch():
    program = (
        "import sys; sys.modules['torch'] = sys.modules['stable_baselines3'] = None\n"
        "from smallcell_baselines.cli import main\n"
        "from smallcell_baselines import benchmark\n"
        "print(benchmark('urban', 'ppo', seeds=1, max_cycles=2, n_jobs=1))"
    )
    result = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True)
    assert "ppo" in result.stdout, result.stderr


def test_it_warns_of_a_scenario_that_it_was_not_trained_on():
    with pytest.warns(UserWarning, match="trained on dense, a scenario that differs in n_users"):
        benchmark("dense", "ppo", seeds=1, max_cycles=2, n_jobs=1, n_users=5)


def test_weights_of_format_1_play():
    results = benchmark("urban", ["classical", f"ppo={STORED}"], seeds=3, max_cycles=99, n_jobs=1)
    assert results.summary["change"].iloc[1] < -0.1


@pytest.mark.parametrize("seed", [3_000_104, 3_000_122])
def test_a_network_on_which_the_oracle_is_trapped(seed):
    policies = {name: name for name in ("classical", "oracle")}
    policies["wary"] = make_policy("oracle", avoid_trap=True)
    call = {"seeds": 1, "first_seed": seed, "max_cycles": 200, "n_jobs": 1}
    change = benchmark("hotspot", policies, **call).summary["change"]
    assert change["wary"] < 0 < change["oracle"]


@pytest.mark.parametrize("seed", [4_001_278, 4_000_646])
def test_a_network_on_which_ppo_is_trapped_without_its_guard(seed):
    policies = {"classical": "classical", "ppo": "ppo", "bare": make_policy("ppo", stay_on_above=2)}
    change = benchmark("hotspot", policies, seeds=1, first_seed=seed, n_jobs=1).summary["change"]
    assert change["ppo"] < 0.1
    assert change["bare"] > 1


@pytest.mark.parametrize("deterministic", [False, True])
def test_at_a_limit_of_zero_only_stations_without_users_sleep(deterministic):
    env, policy = started("paper"), make_policy("ppo", stay_on_above=0, deterministic=deterministic)
    observations, members = env.reset_arrays(0)
    policy.reset(env, np.random.default_rng(0))
    for _ in range(80):
        observations, members, *_ = env.step_arrays(policy.act(observations, members))
    slot = env.snapshot()
    assert set(np.flatnonzero(slot.tx_power_w)) == {0, *slot.home}


def test_a_model_from_smallcell_train_warns_of_another_scenario():
    with pytest.warns(UserWarning, match="trained on a scenario that differs in n_macros"):
        benchmark("campus", f"ppo={STORED}", seeds=1, max_cycles=2, n_jobs=1)


def test_one_model_is_not_two_runs():
    with pytest.raises(ValueError, match="same run twice"):
        benchmark("urban", f"ppo={STORED}+{STORED / 'weights.npz'}")


def test_options_go_by_label_first():
    policies, call = {"a": "ppo", "b": "ppo"}, {"seeds": 1, "max_cycles": 9, "n_jobs": 1}
    costs = benchmark("dense", policies, options={"a": {"deterministic": True}}, **call).summary
    assert costs["cost"]["a"] != costs["cost"]["b"]
    assert costs["cost"]["b"] == benchmark("dense", "ppo", **call).summary["cost"]["ppo"]


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("scenario", ["urban", "carriers"])
def test_weights_find_their_entries_by_name(scenario):
    def cost(**settings):
        return benchmark(scenario, "ppo", seeds=1, max_cycles=45, n_jobs=1, **settings).summary[
            "cost"
        ]

    def noise(snapshot):
        return np.column_stack([snapshot.is_deep, snapshot.is_waking]) * 1.0

    assert cost(extra_observations=noise)["ppo"] == cost()["ppo"]


@pytest.mark.filterwarnings("error", "ignore:max_cycles=60 scores")
@pytest.mark.parametrize("scenario", ["urban", "campus"])
def test_without_clusters_each_plays_what_was_made_for_that(scenario):
    call = {"seeds": 1, "max_cycles": 60, "n_jobs": 1}
    own = f"ppo:none={SHIPPED_FOLDER / f'{scenario}-ppo-none.npz'}"
    plain = f"ppo:none={SHIPPED_FOLDER / f'{scenario}.npz'}"
    costs = benchmark(scenario, ["ppo:none", own, plain, "timers:none"], **call).summary["cost"]
    assert costs["ppo:none"] == costs[own] != costs[plain]

    tuned, without = tomllib.loads(TUNED_FILE.read_text()), load_settings(scenario, clustering=None)
    for name in ("timers", "threshold", "regret-tuned", "schedule"):
        for release, table in (("latest", f"{scenario}:none"), ("0.3.0", scenario)):
            played = dict(make_policy(name, release=release).options_for(without))
            assert played.items() >= tuned[name][table].items()


@pytest.mark.filterwarnings("ignore:max_cycles=2 scores")
@pytest.mark.parametrize(
    ("policy", "words"),
    [
        ("regret-trained", "--learner regret --set clustering=none"),
        ("ppo:none", "--set clustering=none"),
    ],
)
def test_the_advised_training_is_of_the_same_kind_of_agent(policy, words):
    with pytest.warns(UserWarning, match=f"train --scenario urban --out runs/agent {words} --set"):
        benchmark("urban", policy, seeds=1, max_cycles=2, n_jobs=1, n_users=30)
