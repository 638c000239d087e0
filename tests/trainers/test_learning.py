"""`make recipes`: each recipe, run in full, beats always on."""

import subprocess
import sys
import time
from pathlib import Path

import pytest

from smallcell_baselines import load_results
from smallcell_baselines.results.tables import change_cell
from smallcell_env import smallcell_v0

RECIPES = Path(__file__).parents[2] / "examples/recipes"
ON_URBAN = (
    "sb3_ppo",
    "plain_ppo",
    "benchmarl_mappo",
    "sb3_dqn",
    "sb3_ppo_clusters",
    "sb3_ppo_gymnasium",
)
NAMES = (*ON_URBAN, "tianshou_dqn", "benchmarl_qmix")


@pytest.mark.parametrize("name", NAMES)
def test_a_recipe_learns(name, tmp_path):
    pytest.importorskip("benchmarl")
    started_s = time.monotonic()
    command = [sys.executable, RECIPES / f"{name}.py"]
    result = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert result.returncode == 0, result.stderr
    minutes = (time.monotonic() - started_s) / 60
    (folder,) = tmp_path.glob("runs/*/bench")
    others = ("classical", "timers" if name in ON_URBAN else "random")
    rows = [load_results(folder, other).summary.iloc[-1] for other in others]
    cells = [f"{rows[0]['cost']:.4f}", *map(change_cell, rows), f"{rows[0]['kwh_per_day']:.2f}"]
    cells.append(f"{rows[0]['under_target']:.1%}")
    print(f"\n| {name} | {' | '.join(cells)} | {minutes:.1f} |")
    assert all(row["change_high"] < 0 for row in (rows[:1] if name in ON_URBAN else rows))


@pytest.mark.parametrize("name", NAMES)
def test_a_recipe_leaves_a_finished_run_alone(name, tmp_path):
    pytest.importorskip("benchmarl")
    (tmp_path / "bench").mkdir()
    command = [sys.executable, RECIPES / f"{name}.py", "1", tmp_path]
    result = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert result.returncode == 1
    assert "holds a finished run" in result.stderr
    assert [path.name for path in tmp_path.rglob("*")] == ["bench"]


def test_tianshous_adapter_for_games_of_turns_is_warned_of():
    adapter = pytest.importorskip("tianshou.env.pettingzoo_env").PettingZooEnv
    with pytest.warns(UserWarning, match="tianshou_dqn.py"):
        env = adapter(smallcell_v0.env("dense", discrete_actions=True))
    assert env.step(255)[1][0] == 0


def test_torchrls_gym_wrapper_needs_categorical_actions():
    import gymnasium as gym
    from torchrl.envs import GymWrapper

    env = GymWrapper(gym.make("SmallCell-v0"), categorical_action_encoding=True)
    assert (env.rollout(3)["next", "reward"] < 0).all()


@pytest.mark.parametrize("budget", [0.01, 0.02])
def test_the_lagrangian_recipe_ends_within_a_fifth_of_its_budget(budget, tmp_path):
    pytest.importorskip("benchmarl")  # as only `make recipes` has the time for it
    command = [sys.executable, RECIPES / "lagrangian_ppo.py", str(budget)]
    subprocess.run(command, cwd=tmp_path, check=True)
    (folder,) = tmp_path.glob("runs/*/bench")
    agent = load_results(folder).summary.loc["lagrangian-ppo"]
    assert agent["under_target"] == pytest.approx(budget, rel=0.2)
