"""The learner in which stations are the agents: its signals, its weights file and its runs."""

import io
import sys

import numpy as np
import pandas as pd
import pytest
from tensorboard.backend.event_processing.event_accumulator import EventAccumulator

from networks import started
from smallcell_baselines import benchmark, make_policy
from smallcell_baselines.policies.agents.saved_agent import Entries
from smallcell_baselines.policies.agents.station_network import input_names
from smallcell_baselines.training import train as training
from smallcell_baselines.training.recipe import Recipe
from smallcell_baselines.training.sleep_advantages import sleep_advantages
from smallcell_baselines.training.what_if_batch import WhatIfBatch
from smallcell_env import load_settings
from smallcell_env.toolkit import member_features, station_entry_names

SMALL = load_settings("urban", n_small_cells=5, n_users=30, radius_m=220, max_cycles=120)


def trained(folder, settings=SMALL, **recipe):
    training.train(settings, folder, 0, Recipe(seats_per_batch=80, **recipe), progress=False)
    return f"ppo={folder}"


@pytest.fixture(scope="module")
def untrained(tmp_path_factory):
    trained(folder := tmp_path_factory.mktemp("untrained"), steps=1)
    return folder


def test_a_stations_inputs_come_from_its_own_seat_alone():
    env = started("urban")
    observations, members = env.reset_arrays(0)
    names = input_names(member_features(env.settings))
    entries = Entries.among(names, station_entry_names(env.simulator))
    inputs = entries.of_seats(observations, env.simulator)
    for seen, row in zip(observations, members, strict=True):
        entries = seen[:-5].reshape(4, 31)[row >= 0]
        for rank, own in enumerate(entries):
            mates = np.delete(entries, rank, axis=0) if len(entries) > 1 else np.zeros((1, 31))
            expected = np.concatenate([own, mates.mean(axis=0), mates.max(axis=0), seen[-5:]])
            assert inputs[row[rank] - 1] == pytest.approx(3 * expected - 1, abs=1e-6)


def test_a_saving_is_the_networks_cost_asleep_less_that_at_each_level():
    settings = load_settings(SMALL, wake_slots=1, association_load_exponent=0, min_spare_share=1e-6)
    batch, env = WhatIfBatch(settings, Recipe(seats_per_batch=5), 1_000_000), started(settings)
    for pairs in np.random.default_rng(0).integers(3, size=(8, 5, 2)):
        env.restore_state(batch.simulator.save())
        savings, slot = batch.step(pairs, np.full(5, 1)), batch.simulator.snapshot(0)
        for b in range(1, 6):
            left = env.simulator.stations["start_up_left"][0]
            before, left[b] = left[b], 0
            powers_w, deep = np.tile(slot.tx_power_w, (4, 1)), slot.is_deep & (np.arange(6) != b)
            powers_w[:, b] = env.max_power_w[b] * np.array([0, 0.25, 0.5, 1])
            costs, left[b] = 6 * env.evaluate_many(powers_w, deep)[0], before
            expected = costs[0] - (costs[1:] if slot.tx_power_w[b] else costs[2])
            assert savings[b - 1] == pytest.approx(expected, abs=1e-6)


@pytest.mark.parametrize("wake_slots", [1, 3])
def test_advantages_are_differences_of_plain_expected_returns(wake_slots):
    rng, n_slots, gamma, waking = np.random.default_rng(0), 9, 0.9, -1.0
    rewards, chances = rng.normal(size=(n_slots, 1, 3)), rng.dirichlet(np.ones(3), (n_slots, 1))
    rewards[..., -1], start_chance = 0, rng.random((n_slots, 1))

    def after(t, choice):
        return rewards[t, 0, choice] + gamma * (deep(t + 1) if choice == 2 else ready(t + 1))

    def ready(t):
        return sum(chances[t, 0, c] * after(t, c) for c in range(3)) if t < n_slots else 0

    def start(t):
        return waking * sum(gamma ** np.arange(wake_slots)) + gamma**wake_slots * ready(
            t + wake_slots
        )

    def deep(t):
        if t >= n_slots:
            return 0
        return start_chance[t, 0] * start(t) + (1 - start_chance[t, 0]) * gamma * deep(t + 1)

    found = sleep_advantages(
        rewards,
        chances,
        start_chance,
        np.zeros((n_slots + 1, 1)),
        np.array([waking]),
        wake_slots,
        gamma,
        1.0,
    )
    for t in range(n_slots):
        assert found.ready[t, 0] == pytest.approx([after(t, c) - after(t, 2) for c in range(3)])
        assert found.start[t, 0] == pytest.approx(start(t) - gamma * deep(t + 1))
        assert found.readiness[t, 0] == pytest.approx(ready(t) - deep(t))


def test_it_learns_to_save_energy(tmp_path, untrained):
    policies = {"classical": "classical", "untrained": f"ppo={untrained}"}
    policies["ppo"] = trained(tmp_path, steps=120_000)
    for reference in ("classical", "untrained"):
        results = benchmark(SMALL, policies, seeds=8, n_jobs=1, reference=reference)
        assert results.summary["change_high"]["ppo"] < 0
    assert results.summary["kwh_per_day"]["ppo"] < 0.9 * results.summary["kwh_per_day"]["classical"]


def test_it_resumes_to_the_same_weights_and_logs_each_update_once(tmp_path, monkeypatch):
    trained(tmp_path / "whole", steps=10_000)
    write_curve = training._write_curve

    def stop_at_the_second(folder, curve):
        write_curve(folder, curve)
        if len(curve) == 2:
            raise KeyboardInterrupt

    monkeypatch.setattr(training, "CHECKPOINT_EVERY_S", 0)
    monkeypatch.setattr(training, "_write_curve", stop_at_the_second)
    with pytest.raises(KeyboardInterrupt):
        trained(tmp_path / "cut", steps=10_000)
    trained(tmp_path / "cut", steps=10_000)
    whole, cut = (make_policy(f"ppo={tmp_path / name}") for name in ("whole", "cut"))
    assert whole.fingerprint() == cut.fingerprint()

    curve = pd.read_csv(tmp_path / "cut/learning_curve.csv")
    logged = EventAccumulator(str(tmp_path / "cut/tensorboard")).Reload().Scalars("training/cost")
    assert [event.step for event in logged] == curve["steps"].tolist()
    assert [event.value for event in logged] == pytest.approx(curve["cost"].tolist())


@pytest.mark.parametrize(
    ("changes", "recipe"),
    [
        ({"wake_slots": 0}, {}),
        ({"continuous_actions": True, "macro_control": True}, {}),
        ({"exact_up_to_stations": 0, "n_strong_links": 3, "switch_cost": 0.1}, {}),
        ({}, {"reward": "scenario"}),
        ({}, {"learner": "seats"}),
    ],
)
def test_other_settings_and_the_other_learner_train_and_play(changes, recipe, tmp_path):
    settings = load_settings(SMALL, max_cycles=10, **changes)
    results = benchmark(settings, trained(tmp_path, settings, steps=1, **recipe), seeds=1, n_jobs=1)
    assert 0 < results.summary["deep"].iloc[0] < 1
    assert (tmp_path / "model.zip").exists() == bool(recipe)


def test_released_scenarios_keep_their_learner():
    heavy = load_settings("dense", mean_demand_bps=1e6, interference="full")
    learners = [Recipe().for_scenario(load_settings(one)).learner for one in (heavy, "crowded")]
    assert learners == ["seats", "stations"]
    with pytest.warns(UserWarning, match="sleep_chance has no effect"):
        Recipe(sleep_chance=0.5).for_scenario(heavy)


def test_weights_play_on_another_network_without_pytorch(untrained, monkeypatch):
    monkeypatch.setitem(sys.modules, "stable_baselines3", None)
    results = benchmark("campus", f"ppo={untrained}", seeds=1, max_cycles=5, n_jobs=1)
    assert results.summary["asleep"].iloc[0] > 0


@pytest.mark.parametrize(
    ("scenario", "settings", "cause"),
    [
        ("dense", {}, "with deep_sleep_share"),
        ("urban", {"power_levels": (0.1, 0.5, 1)}, "power_levels"),
    ],
)
def test_weights_that_do_not_fit_are_refused(untrained, scenario, settings, cause):
    with pytest.raises(ValueError, match=f"does not fit the scenario: .*{cause}"):
        benchmark(scenario, f"ppo={untrained}", **settings)


@pytest.mark.parametrize(
    "damage",
    [
        {"format_version": 2},
        {"weights_1": np.zeros((3, 3))},
        {"biases_2": np.full(7, np.nan)},
        {"features": np.array([print], object)},
        {"weights_2": np.zeros((64, 2)), "biases_2": np.zeros(2)},
        {"sleep_chance": np.nan},
        None,
    ],
)
def test_a_damaged_weights_file_is_refused(untrained, damage, tmp_path):
    with np.load(untrained / "weights.npz") as saved:
        np.savez(file := io.BytesIO(), **dict(saved) | (damage or {}))
    (tmp_path / "w.npz").write_bytes(file.getvalue()[: None if damage else 500])
    with pytest.raises(ValueError, match="not a usable weights file"):
        make_policy(f"ppo={tmp_path / 'w.npz'}")


def test_a_full_station_is_charged_the_saturation_price():
    settings = load_settings("hotspot", mean_demand_bps=5e6, association_load_exponent=0)
    plain, wary = (
        WhatIfBatch(settings, Recipe(seats_per_batch=10, saturation_price=price), 1_000_000)
        for price in (0, 6)
    )
    charges = wary._saturation_cost(np.array([0.2, 0.7, 0.85, 1.0, 3.0])) / wary.price_of_on
    assert charges == pytest.approx([0, 0, 1.5, 6, 6])
    # With the macro full whatever one station does, the charge is in every trial, and cancels.
    asleep, levels = np.zeros((10, 2), int), np.zeros(10, int)
    assert wary.step(asleep, levels) == pytest.approx(plain.step(asleep, levels))
