"""Regret learning with contexts: its equations, its training and its file."""

import math
import subprocess
import sys

import numpy as np
import pytest

from smallcell_baselines import benchmark, make_policy
from smallcell_baselines.policies.regret_learning.contexts import Contexts, draw
from smallcell_baselines.training import train as training
from smallcell_baselines.training.context_regret import RegretTables
from smallcell_baselines.training.recipe import Recipe
from smallcell_env import load_settings

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

SMALL = load_settings(
    "urban", n_small_cells=4, n_users=8, crowds_per_day=0, max_cycles=240, clustering=None
)


def trained(folder, settings=SMALL, steps=2000):
    recipe = Recipe(learner="regret", steps=steps, seats_per_batch=64)
    training.train(settings, folder, 0, recipe, progress=False)
    return f"mine={folder}"


def test_a_context_is_one_range_of_each_entry():
    contexts = Contexts.of({"flag": (0.5,), "load": (0.1, 0.4)})
    entries = np.array([[0, 0.0], [0, 0.2], [1, 0.05], [1, 0.9]])
    assert contexts.number(3 * entries - 1).tolist() == [0, 1, 3, 5]


def test_a_draw_follows_the_chances():
    luck = (np.arange(100) + 0.5) / 100
    assert np.bincount(draw(np.tile([0.2, 0, 0.8], (100, 1)), luck)).tolist() == [20, 0, 80]


def test_one_update_by_hand():
    tables = RegretTables(n_contexts=2, n_actions=2)
    tables.learn(np.array([0, 0, 1]), np.array([1.0, 3.0, -2.0]), step=0.25, kappa=1.0)
    # The utilities are 2 and −2, so the strategy earns 0. The regrets move half way to them.
    best = math.e / (math.e + 1)
    np.testing.assert_allclose(tables.utility, [[2, -2], [0, 0]])
    np.testing.assert_allclose(tables.regret, [[1, -1], [0, 0]])
    np.testing.assert_allclose(tables.strategy[:, 0], [0.5 + 0.25 * (best - 0.5), 0.5])


def test_it_learns_to_cost_less_than_always_on_and_than_at_its_start(tmp_path):
    policies = {"classical": "classical", "new": trained(tmp_path / "new", steps=1)}
    policies["mine"] = trained(tmp_path / "mine", steps=160_000)
    for reference in ("classical", "new"):
        results = benchmark(SMALL, policies, seeds=8, n_jobs=1, reference=reference)
        assert results.summary["change_high"]["mine"] < 0


def test_it_resumes_to_the_same_tables(tmp_path, monkeypatch):
    def stop(*_):
        raise KeyboardInterrupt

    whole = trained(tmp_path / "whole")
    with monkeypatch.context() as patch:
        patch.setattr(training, "CHECKPOINT_EVERY_S", 0)
        patch.setattr(training, "_write_curve", stop)
        with pytest.raises(KeyboardInterrupt):
            trained(tmp_path / "cut")
    assert make_policy(trained(tmp_path / "cut")).fingerprint() == make_policy(whole).fingerprint()


def test_it_trains_and_plays_without_pytorch(tmp_path):
    program = (
        "import sys; sys.modules['torch'] = sys.modules['stable_baselines3'] = None\n"
        "from smallcell_baselines.cli import main\n"
        "from smallcell_baselines import benchmark\n"
        "main('train --scenario dense --learner regret --steps 1 --out mine'.split())\n"
        "print(benchmark('dense', 'a=mine', seeds=1, max_cycles=2, n_jobs=1).title())"
    )
    command = [sys.executable, "-c", program]
    result = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert "dense with max_cycles=2" in result.stdout, result.stderr


@pytest.mark.parametrize(
    "damage",
    [
        {"strategy": np.ones((48, 3))},
        {"strategy": np.full((5, 3), 1 / 3)},
        {"edges": np.zeros((2, 2))},
    ],
)
def test_a_damaged_file_is_refused(damage, tmp_path):
    trained(tmp_path, steps=1)
    with np.load(tmp_path / "weights.npz") as saved:
        np.savez(tmp_path / "bad.npz", **dict(saved) | damage)
    with pytest.raises(ValueError, match="not a usable weights file"):
        make_policy(f"mine={tmp_path / 'bad.npz'}")


@pytest.mark.parametrize("scenario", ["urban", "campus", "carriers", "hetnet"])
def test_the_shipped_one_beats_always_on(scenario):
    results = benchmark(scenario, "classical,regret-trained", seeds=4, max_cycles=300, n_jobs=1)
    assert results.summary["change_high"]["regret-trained"] < 0


def test_where_none_ships_the_error_says_how_to_train_one():
    with pytest.raises(ValueError, match="--learner regret"):
        benchmark("dense", "regret-trained", seeds=1)
