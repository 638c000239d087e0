"""The fixed policies, the threshold rule, the oracle and their tuning."""

import itertools
import tomllib

import numpy as np
import pytest

from networks import site_table, started, user_table
from smallcell_baselines import benchmark, make_policy
from smallcell_baselines.playing.episode import play
from smallcell_baselines.policies.catalogue import TUNABLE
from smallcell_baselines.policies.ranked import RANKED, nearest_scenario, settings_of
from smallcell_baselines.policies.tuned import TUNED_FILE, with_tuned
from smallcell_env import load_settings, smallcell_v0


def powers(policy, scenario="paper", **settings):
    env = smallcell_v0.parallel_env(scenario, **settings)
    return np.array([env.snapshot().tx_power_w for _ in play(env, policy, seed=0)])


@pytest.mark.parametrize("continuous_actions", [False, True])
@pytest.mark.parametrize(
    ("name", "options", "small_cell_w"),
    [("classical", {}, 1.0), ("classical", {"power_level": 0}, 0.25), ("asleep", {}, 0.0)],
)
def test_fixed_policies(name, options, small_cell_w, continuous_actions):
    sent = powers(make_policy(name, **options), max_cycles=3, continuous_actions=continuous_actions)
    assert sent == pytest.approx(np.tile([10**1.6, *[small_cell_w] * 10], (3, 1)))


def test_random_is_full_power_half_of_the_time():
    sent = powers(make_policy("random"))[:, 1:]
    assert set(sent.ravel()) == {0.0, 1.0}
    assert sent.mean(axis=0) == pytest.approx(0.5, abs=0.05)


def test_fixed_policies_match_an_independent_implementation_of_the_model():
    summary = benchmark(
        policies="classical,random,asleep", seeds=100, max_cycles=40, n_jobs=1
    ).summary
    assert summary["cost"].tolist() == pytest.approx([0.0538, 0.0423, 0.0302], rel=0.02)


@pytest.mark.parametrize(
    ("sleep_below", "wake_above", "awake"),
    [(0.005, 0.005, [1, 1, 1, 1]), (0.5, 0.5, [0, 0, 0, 0]), (0.5, 0.005, [0, 1, 0, 1])],
)
def test_threshold_sleeps_under_one_load_and_wakes_over_another(sleep_below, wake_above, awake):
    rule = {"sleep_below": sleep_below, "wake_above": wake_above, "signal": "own"}
    network = {"sites": site_table([(0, 0), (300, 0)]), "users": user_table([(310, 0)], [3e6])}
    assert 0.005 < started(**network).snapshot().load[1] < 0.5
    sent = powers(make_policy("threshold", sleep_chance=1, **rule), max_cycles=4, **network)
    assert (sent[:, 1] > 0).tolist() == awake


@pytest.mark.parametrize("scenario", ["dense", "hotspot"])
def test_the_oracle_finds_the_exhaustive_optimum_of_small_networks(scenario):
    excess = []
    for seed in range(15):
        env = started(scenario, seed, n_small_cells=6)
        shares = np.array(list(itertools.product([0, 0.25, 0.5, 1], repeat=6)))
        plans = np.tile(env.max_power_w, (len(shares), 1))
        plans[:, -6:] *= shares
        best = env.evaluate_many(plans)[0].min()
        next(play(env, make_policy("oracle"), seed))
        excess.append(env.figures()["cost"] / best - 1)
    assert min(excess) > -1e-9
    assert np.median(excess) < 1e-4
    assert np.mean(excess) < 0.005


def test_the_oracle_switches_only_when_that_pays_over_its_horizon():
    def asleep(horizon_slots):  # a sleeping cell saves about 0.025 a slot
        policy = make_policy("oracle", horizon_slots=horizon_slots)
        return (powers(policy, switch_cost=0.2, max_cycles=2)[-1, 1:] == 0).mean()

    assert (asleep(2), asleep(100)) == (0, 1)


def test_tuned_options_are_those_of_the_nearest_scenario():
    tuned = tomllib.loads(TUNED_FILE.read_text())
    hard = {name for name in RANKED if RANKED[name].is_hard}
    for policy, by_scenario in tuned.items():
        assert hard <= set(by_scenario) or policy in ("oracle", "counter-rule")
        for scenario, options in by_scenario.items():
            found = with_tuned(
                policy, make_policy(policy).options, load_settings(settings_of(scenario), n_users=7)
            )
            assert found.model_dump(exclude_unset=True) == options
    assert tuned.keys() == set(TUNABLE)


def test_settings_that_the_release_knew_keep_their_tuned_options():
    assert nearest_scenario(load_settings("crowded", min_spare_share=1e-6)) == "dense"
