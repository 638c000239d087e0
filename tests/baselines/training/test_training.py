"""Training PPO, and playing Stable-Baselines3 models in the benchmark."""

from pathlib import Path

import gymnasium as gym
import numpy as np
import pandas as pd
import pytest
import torch
from stable_baselines3 import A2C, PPO, SAC
from stable_baselines3.common.vec_env import VecNormalize

from networks import started
from smallcell_baselines import benchmark, make_policy
from smallcell_baselines.cli import main
from smallcell_baselines.training import train as training
from smallcell_baselines.training.member_policy import PairDistribution
from smallcell_baselines.training.recipe import Recipe
from smallcell_baselines.training.training_env import DifferenceRewardEnv
from smallcell_env import load_settings
from smallcell_env.envs.sb3 import ClusterVecEnv

SMALL = load_settings("dense", n_small_cells=6, n_users=30, max_cycles=20)
STORED = Path(__file__).parents[2] / "stored/format-1/model"


def trained(folder, settings=SMALL, **recipe):
    training.train(settings, folder, 0, Recipe(seats_per_batch=192, **recipe), progress=False)
    return f"ppo={folder}"


def first_action(policy, settings, seed=0):
    env = started(settings)
    observations, members = env.reset_arrays(seed)
    policy.reset(env, np.random.default_rng(0))
    return observations, policy.act(observations, members), members


# A cluster's own reward leads to the network's optimum on `paper`, but need not on `dense`.
@pytest.mark.parametrize(
    ("reward", "settings"),
    [
        ("difference", SMALL),
        ("scenario", load_settings("paper", n_small_cells=6, n_users=30, max_cycles=20)),
    ],
    ids=["difference", "scenario"],
)
def test_ppo_learns(reward, settings, tmp_path):
    policies = {
        "random": "random",
        "untrained": trained(tmp_path / "untrained", settings, steps=1, learning_rate=0),
        "ppo": trained(tmp_path / "ppo", settings, steps=50_000, reward=reward),
    }
    for reference in ("random", "untrained"):
        results = benchmark(settings, policies, seeds=12, n_jobs=1, reference=reference)
        assert results.summary["change_high"]["ppo"] < 0
    assert (tmp_path / "ppo/learning_curve.png").exists()


def test_training_resumes_to_the_same_model(tmp_path, monkeypatch):
    trained(tmp_path / "whole", steps=6000)
    write_curve, n_checkpoints = training._write_curve, []

    def stop_at_the_second(*arguments):
        write_curve(*arguments)
        n_checkpoints.append(1)
        if len(n_checkpoints) == 2:
            raise KeyboardInterrupt

    monkeypatch.setattr(training, "CHECKPOINT_EVERY_S", 0)
    monkeypatch.setattr(training, "_write_curve", stop_at_the_second)
    with pytest.raises(KeyboardInterrupt):
        trained(tmp_path / "cut", steps=6000)
    with pytest.raises(ValueError, match="to its end"):
        make_policy(f"ppo={tmp_path / 'cut'}")
    early = pd.read_csv(tmp_path / "cut/learning_curve.csv")
    trained(tmp_path / "cut", steps=6000)

    assert pd.read_csv(tmp_path / "cut/learning_curve.csv")[:2].equals(early)
    whole, cut = (PPO.load(tmp_path / name / "model.zip").policy for name in ("whole", "cut"))
    assert np.array_equal(whole.parameters_to_vector(), cut.parameters_to_vector())
    with pytest.raises(ValueError, match="differs in recipe"):
        trained(tmp_path / "cut", steps=7000)


@pytest.mark.parametrize("n_networks", [1, 3])
def test_a_difference_reward_is_the_saving_against_repeating_the_last_action(n_networks):
    envs = DifferenceRewardEnv("hotspot", n_networks=n_networks, seed=2_000_000)
    envs.reset()
    alone, rng = started("hotspot", 2_000_000), np.random.default_rng(0)
    for _ in range(4):
        actions, last_w = (
            rng.integers([3, 2] * 4, size=(envs.num_envs, 8)),
            alone.snapshot().tx_power_w,
        )
        _, rewards, *_ = envs.step(actions)
        played = envs.snapshot(0)
        for seat in range(10):
            repeat = alone.evaluate(np.where(played.cluster == seat + 1, last_w, played.tx_power_w))
            saved = sum(repeat.upsilon + repeat.penalty) - sum(played.upsilon + played.penalty)
            assert rewards[seat] == pytest.approx(saved, abs=1e-6)
        alone.step_arrays(actions[:10])


def test_the_pair_distribution_draws_what_it_scores():
    torch.manual_seed(0)
    logits = torch.tensor([[[0.4, 0.0, 1.0, -1.0]]])
    on = torch.tensor(0.4).sigmoid()
    chances = torch.cat([1 - on[None], on * logits[0, 0, 1:].softmax(0)])
    four = PairDistribution(logits.expand(4, 1, 4))
    scores = four.log_prob(torch.tensor([[2, 0], [0, 1], [1, 1], [2, 1]]))
    assert scores.exp().tolist() == pytest.approx(chances.tolist())
    assert four.entropy()[0].item() == pytest.approx(-(chances @ chances.log()).item())
    level, is_on = PairDistribution(logits.expand(20_000, 1, 4)).get_actions().T
    shares = ((level + 1) * is_on).bincount() / 20_000
    assert shares.tolist() == pytest.approx(chances.tolist(), abs=0.01)


@pytest.mark.parametrize(("algorithm", "continuous"), [(A2C, False), (SAC, True)])
def test_other_algorithms_load_with_their_normalisation(algorithm, continuous, tmp_path):
    settings = load_settings(SMALL, continuous_actions=continuous)
    envs = VecNormalize(ClusterVecEnv(settings, n_networks=1))
    small_buffer = {"buffer_size": 600} if algorithm is SAC else {}
    model = algorithm("MlpPolicy", envs, seed=0, **small_buffer).learn(60)
    model.save(tmp_path / "mine.zip")
    envs.save(tmp_path / "vecnormalize.pkl")
    policy = make_policy(f"mine={tmp_path}", deterministic=True)
    observations, action, _ = first_action(policy, settings)
    expected, raw = (
        model.predict(given, deterministic=True)[0]
        for given in (envs.normalize_obs(observations), observations)
    )
    assert np.array_equal(action, expected)
    assert not np.array_equal(action, raw)


def test_a_model_of_the_gymnasium_view_controls_the_same_stations(tmp_path):
    central = gym.make("SmallCell-v0", scenario=SMALL).unwrapped
    model = PPO("MlpPolicy", central, seed=0)
    model.save(tmp_path / "central.zip")
    policy = make_policy(f"ppo={tmp_path / 'central.zip'}", deterministic=True)
    _, action, _ = first_action(policy, SMALL)
    policy.env.step_arrays(action)
    central.step(model.predict(central.reset(seed=0)[0], deterministic=True)[0])
    assert np.array_equal(policy.env.snapshot().tx_power_w, central.snapshot().tx_power_w)


def test_continuous_actions_train_too(tmp_path):
    settings = load_settings(SMALL, continuous_actions=True)
    _, action, _ = first_action(make_policy(trained(tmp_path, settings, steps=1)), settings)
    assert (action.dtype, action.shape) == (np.float32, (6, 8))


def test_a_model_of_format_1_plays_on_another_network():
    results = benchmark("dense", ["random", f"ppo={STORED}"], seeds=5, max_cycles=20, n_jobs=1)
    assert results.summary["change_high"].iloc[1] < 0


def test_a_model_neither_reads_nor_moves_pytorchs_generator():
    actions = []
    for seed in (0, 1):
        policy = make_policy(f"ppo={STORED}")
        before = torch.manual_seed(seed).get_state()
        actions.append(first_action(policy, load_settings("dense"))[1])
        assert torch.equal(torch.get_rng_state(), before)
    assert np.array_equal(*actions)


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ({"max_cluster_size": 3}, "check max_cluster_size"),
        ({"power_levels": (0.1, 0.5, 1.0)}, r"trained with power_levels=\[0.25, 0.5, 1.0\]"),
    ],
)
def test_a_model_that_does_not_fit_is_refused(settings, cause):
    with pytest.raises(ValueError, match=f"does not fit the scenario: .*{cause}"):
        benchmark("dense", f"ppo={STORED}", **settings)


def test_what_is_no_model_is_refused(tmp_path):
    with pytest.raises(ValueError, match="0 found"):
        make_policy(f"ppo={tmp_path}")
    (tmp_path / "model.zip").write_text("not a model")
    with pytest.raises(ValueError, match="not a usable SB3 model"):
        make_policy(f"ppo={tmp_path}")


def test_dense_has_a_shorter_default_but_a_run_of_the_longer_goes_on(tmp_path, monkeypatch):
    recipes, dense = [], load_settings("dense")
    monkeypatch.setattr(training, "_train", lambda *given: recipes.append(given[3]))
    for folder, recipe in [("new", Recipe()), ("old", Recipe(steps=8_000_000)), ("old", Recipe())]:
        training.train(dense, tmp_path / folder, 0, recipe, progress=False)
    sizes = [(one.steps, one.seats_per_batch) for one in recipes]
    assert sizes == [(4_000_000, 2048), (8_000_000, 4096), (8_000_000, 4096)]


def test_the_demand_factor_is_for_training_alone():
    recipe = Recipe(learner="stations", demand_factor=1.5, seats_per_batch=10)
    hotspot = load_settings("hotspot")
    learner = training._new_learner(hotspot, 0, recipe.for_scenario(hotspot))
    assert learner._batch.simulator.settings.mean_demand_bps == 1050e3


@pytest.mark.parametrize("name", ["reward", "path_loss"])
def test_a_model_is_not_passed_off_as_that_of_a_changed_function(name, tmp_path):
    weight = [1.0]
    functions = {
        "reward": lambda slot: -slot.upsilon - weight[0] * slot.penalty,
        "path_loss": lambda stations, users, _: np.full(
            (len(users), len(stations)), 99 + weight[0]
        ),
    }
    settings = load_settings(SMALL, **{name: functions[name]})
    trained(tmp_path, settings, steps=1, reward="scenario")
    model = (tmp_path / "model.zip").read_bytes()
    with pytest.warns(UserWarning, match=f"is kept. Not every change to your {name}"):
        trained(tmp_path, settings, steps=1, reward="scenario")
    weight[0] = 2.0
    with pytest.raises(ValueError, match=f"differs in its {name}"):
        trained(tmp_path, settings, steps=1, reward="scenario")
    assert (tmp_path / "model.zip").read_bytes() == model


def test_the_seats_learner_looks_ahead_under_deep_sleep_and_says_what_to_expect():
    with pytest.warns(UserWarning, match="learns poorly"):
        assert Recipe(reward="scenario").for_scenario(load_settings("urban")).gamma == 0.97


def test_the_suggested_benchmark_has_the_settings_but_not_the_reward(tmp_path, capsys):
    (tmp_path / "idea.py").write_text("def mine(slot):\n    return -slot.power_w\n")
    sets = ("n_users=70", "ppo.reward=scenario", f"reward={tmp_path / 'idea.py'}:mine")
    arguments = ["train", "--scenario", "dense", "--steps", "1", "--out", str(tmp_path / "run")]
    main(arguments + [word for one in sets for word in ("--set", one)])
    assert capsys.readouterr().out.endswith("run --set n_users=70\n")
