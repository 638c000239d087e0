"""The learner `team`: our PPO for many stations, through public views alone."""

import json

import numpy as np
import pytest
import torch
from numpy.testing import assert_allclose

from smallcell_baselines import benchmark
from smallcell_baselines.training import train as training
from smallcell_baselines.training.recipe import Recipe
from smallcell_baselines.training.team_ppo import N_TWINS, TeamPPO, without_shared_luck
from smallcell_env import load_settings

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

SMALL = load_settings("urban", n_small_cells=4, n_users=20, wake_slots=2, max_cycles=30)
SHORT = {"learner": "team", "steps": 256, "seats_per_batch": 32}


def trained(folder, settings=SMALL, **options):
    training.train(settings, folder, 0, Recipe(**SHORT | options), progress=False)
    return dict(np.load(folder / "weights.npz"))


def test_it_is_the_default_for_large_networks_under_counters_alone():
    def learner(scenario, **changes):
        return Recipe().for_scenario(load_settings(scenario, **changes)).learner

    assert [learner("carriers"), learner("hetnet")] == ["team", "team"]
    assert learner("urban", observation="counters") == "stock"
    assert Recipe(learner="stock").for_scenario(load_settings("carriers")).learner == "stock"


@pytest.mark.parametrize("reward", ["scenario", "difference"])
def test_it_refuses_a_reward_that_is_not_the_teams(reward):
    with pytest.raises(ValueError, match=r"leave ppo\.reward out"):
        Recipe(learner="team", reward=reward).for_scenario(SMALL)


def test_twins_meet_the_same_traffic_in_every_episode_and_act_apart():
    recipe = Recipe(**SHORT, rollout_slots=25).for_scenario(SMALL)  # an episode has 10 steps
    figures = TeamPPO(SMALL, recipe, 0, 1_000_000).update(1e-3, 0.0)
    demand, cost = (figures[name].reshape(25, N_TWINS, 2) for name in ("demand_bps", "cost"))
    assert np.ptp(demand, axis=1).max() == 0
    assert np.ptp(demand, axis=2).min() > 0
    assert np.ptp(cost, axis=1).min() > 0


def test_shared_luck_is_taken_out_as_least_squares_would():
    rng = np.random.default_rng(0)
    luck, own = rng.normal(0, 10, (50, 1, 40)), rng.normal(0, 1, (50, 4, 40))
    advantages = luck + own
    others = np.stack([np.delete(advantages, k, axis=1).mean(axis=1) for k in range(4)], axis=1)
    (slope,), *_ = np.linalg.lstsq(others.reshape(-1, 1), advantages.ravel(), rcond=None)
    left = without_shared_luck(torch.from_numpy(advantages)).numpy()
    assert_allclose(left, advantages - slope * others, atol=1e-9)
    assert np.corrcoef(left.ravel(), own.ravel())[0, 1] > 0.85


@pytest.mark.parametrize("sign", [1, -1])
def test_it_learns_what_the_users_reward_asks_of_the_team(sign, tmp_path):
    def paid_to_the_macro_alone(snapshot):
        return 1e4 * sign * snapshot.is_macro * snapshot.is_deep.sum()

    settings = load_settings(SMALL, reward=paid_to_the_macro_alone)
    trained(tmp_path, settings, steps=2500, learning_rate=0.01, gamma=0.0)
    deep = benchmark(SMALL, [f"a={tmp_path}"], seeds=2, n_jobs=1).episodes["deep"].mean()
    assert deep > 0.9 if sign > 0 else deep < 0.05


def test_it_resumes_to_the_same_weights(tmp_path, monkeypatch):
    def stop(*_):
        raise KeyboardInterrupt

    with monkeypatch.context() as patch:
        patch.setattr(training, "CHECKPOINT_EVERY_S", 0)
        patch.setattr(training, "_write_curve", stop)
        with pytest.raises(KeyboardInterrupt):
            trained(tmp_path / "cut")
    np.testing.assert_equal(trained(tmp_path / "cut"), trained(tmp_path / "whole"))


def test_a_penalty_factor_trains_as_the_higher_penalties_would(tmp_path):
    strict = load_settings(SMALL, target_rate_bps=1e8)
    doubled = load_settings(strict, outage_penalty=0.5, shortfall_penalty=0.5)
    by_factor = trained(tmp_path / "factor", strict, penalty_factor=2)
    np.testing.assert_equal(by_factor, trained(tmp_path / "doubled", doubled))
    assert (by_factor["weights_0"] != trained(tmp_path / "plain", strict)["weights_0"]).any()
    run = json.loads((tmp_path / "factor/run.json").read_text())["run"]
    assert (run["environment"], run["recipe"]["penalty_factor"]) == ("stations_v0", 2)


def test_a_penalty_factor_warns_where_there_is_no_penalty():
    with pytest.warns(UserWarning, match="penalty_factor has no effect"):
        Recipe(penalty_factor=2).for_scenario(load_settings("paper", outage_penalty=0))
