"""The `smallcell` command, as a user types it."""

import json
import os
import shlex
import sys
import tomllib
from functools import partial
from pathlib import Path

import pandas as pd
import pytest
from PIL import Image

from commands import start
from smallcell_baselines import benchmark, load_results
from smallcell_baselines.cli import main
from smallcell_baselines.cli.commands import read_assignments
from smallcell_baselines.studies import leaderboard
from smallcell_baselines.training.recipe import Recipe
from smallcell_baselines.tuning import trials
from smallcell_env.scenarios.named import SCENARIOS


@pytest.fixture
def smallcell(capsys, tmp_path, monkeypatch):
    """Runs a command line in an empty folder, and returns its status, output and errors."""
    monkeypatch.chdir(tmp_path)

    def run(line):
        status = 0
        try:
            main(shlex.split(line))
        except SystemExit as exit:
            status = exit.code
        return status, *capsys.readouterr()

    return run


def test_bench_compares_the_papers_methods_by_default(smallcell, tmp_path):
    status, output, _ = smallcell("bench --seeds 2 --set max_cycles=4 --jobs 1")
    (folder,) = (tmp_path / "runs").iterdir()
    assert status == 0
    assert str(load_results(folder)) in output
    learners = [f"regret:{method}" for method in ("none", "kmeans", "spectral", "p2p")]
    policies = pd.read_csv(folder / "results.csv")["policy"].unique().tolist()
    assert policies == ["classical", "random", *learners, "asleep"]
    assert smallcell("bench --seeds 2 --set max_cycles=5 --jobs 1")[0] == 0
    assert len(list((tmp_path / "runs").iterdir())) == 2


def test_bench_is_the_python_call(smallcell):
    smallcell(
        "bench --scenario dense --policies regret --seeds 2 --first-seed 7 --jobs 1 --out out "
        "--set max_cycles=9 --set regret.kappa=1e4"
    )
    options = {"regret": {"kappa": 1e4}}
    call = benchmark(
        "dense", "regret", seeds=2, first_seed=7, options=options, max_cycles=9, n_jobs=1
    )
    assert load_results("out").episodes.equals(call.episodes)


AGENT = """
import numpy as np
from smallcell_baselines import Policy

class Agent(Policy):
    def __init__(self, level=0):
        self.level = level

    def act(self, observations, members):
        return np.broadcast_to([self.level, {state}], (*members.shape, 2))
"""


def test_your_own_file_plays_on_workers_and_as_it_now_is(smallcell, tmp_path):
    line = "bench --policies classical,mine:none=agent.py:Agent --set mine.level=2 --seeds 2"
    for state in (1, 0):
        (tmp_path / "agent.py").write_text(AGENT.format(state=state))
        output = smallcell(f"{line} --set max_cycles=2 --jobs 2")[1]
        mine = load_results(output.split()[-1]).summary.loc["mine:none"]
        assert (mine["asleep"], mine["change"] == 0) == (1 - state, state)
    assert "nearest is 'Agent'" in smallcell("bench --policies mine=agent.py:agent")[2]
    assert "unexpected keyword" in smallcell(f"{line} --set mine.lvl=1")[2]


def test_two_versions_of_an_agent_keep_their_own_helpers(smallcell, tmp_path):
    line = "bench --policies old=v0/agent.py:Agent,new=v1/agent.py:Agent --seeds 1 --jobs 1"
    for states in ((0, 1), (1, 0)):
        for version, state in enumerate(states):
            (folder := tmp_path / f"v{version}").mkdir(exist_ok=True)
            (folder / "config.py").write_text(f"STATE = {state}")
            (folder / "agent.py").write_text("import config" + AGENT.format(state="config.STATE"))
        output = smallcell(f"{line} --set max_cycles=2")[1]
        assert (1 - load_results(output.split()[-1]).summary["asleep"]).tolist() == list(states)


def test_your_own_reward_is_named_and_its_effects_are_told(smallcell, tmp_path):
    (tmp_path / "ideas.py").write_text("def watts(snapshot):\n    return -snapshot.power_w")
    own = "--scenario dense --set reward=ideas.py:watts --set max_cycles=2"
    assert (
        "regret learns from your reward" in smallcell(f"bench {own} --policies regret --jobs 1")[2]
    )
    train = f"train {own} --steps 1 --set ppo.seats_per_batch=16"
    assert "reward: no effect on training" in smallcell(f"{train} --learner seats --out a")[2]
    assert smallcell(f"{train} --out b --set ppo.reward=scenario")[::2] == (0, "")


def test_the_first_runs_explain_themselves(smallcell):
    assert "is the optimum" in smallcell("bench --seeds 1 --set max_cycles=9 --jobs 1")[1]
    line = "bench --scenario urban --policies classical,ppo --seeds 2 --set max_cycles=40 --jobs 1"
    output = smallcell(f"{line} --out b")[1]
    summary = load_results("b").summary
    saved, under_target = -summary["kwh_per_day"].diff()["ppo"], summary["under_target"]["ppo"]
    assert f"agent) saves {saved:.1f} kWh a day" in output
    assert f"with {under_target:.1%} under target" in output


@pytest.mark.parametrize(("encoding", "line"), [("cp1252", "scenarios"), ("ascii", "bench")])
def test_a_narrow_code_page_prints(encoding, line, tmp_path):
    quick = ["--seeds", 2, "--set", "max_cycles=2", "--jobs", 1] * (line == "bench")
    process = start(line, *quick, cwd=tmp_path, env=os.environ | {"PYTHONIOENCODING": encoding})
    output, errors = process.communicate()
    assert ("paper" in output, errors) == (True, "")


def test_tune_goes_on_where_it_was_stopped(smallcell, monkeypatch):
    measure, played = trials.measure_episodes, []

    def stop_at_the_third(settings, policy, seeds):
        played.append(policy.options.power_level)
        if len(played) == 3:
            raise KeyboardInterrupt
        return measure(settings, policy, seeds)

    monkeypatch.setattr(trials, "measure_episodes", stop_at_the_third)
    line = "tune --scenarios dense --policies one-awake --seeds 1 --set max_cycles=2 --jobs 1"
    assert [smallcell(line)[0] for _ in range(2)] == [130, 0]
    assert played == [0, 1, -1, -1]


def test_ship_and_bench_several_runs(smallcell):
    for name, steps in (("a", 1), ("b", 9000)):
        assert (
            smallcell(f"ship --scenarios paper --steps {steps} --out r{name} --to {name} --jobs 1")[
                0
            ]
            == 0
        )
    line = "bench --policies ppo=a/paper.npz+b/paper.npz --seeds 2 --set max_cycles=2 --jobs 1"
    assert "ppo (2 runs)" in smallcell(line)[1]


def test_a_quick_study_writes_each_kind_of_part(smallcell, tmp_path):
    status, output, errors = smallcell("study --quick --parts crowded,timeline --jobs 1 --out s")
    assert status == 0, errors
    kwh = load_results("s/crowded/bench").summary["kwh_per_day"]["oracle"]
    (row,) = (line for line in output.splitlines() if line.startswith("| `oracle` |"))
    assert f"| {kwh:.2f} |" in row
    with Image.open(tmp_path / "s/images/energy/timeline.png") as image:
        assert image.width > 1000


def test_values_are_toml_or_else_text():
    given = ["a=3", "b = [0.5, 1]", "c=true", "d=none", "e=../x=1.csv", "regret-tuned.kappa=1e3"]
    settings = {"a": 3, "b": [0.5, 1], "c": True, "d": "none", "e": "../x=1.csv"}
    assert read_assignments(given) == (settings, {"regret-tuned": {"kappa": 1000}})


def test_scenarios_lists_them_all(smallcell):
    rows = smallcell("scenarios")[1].splitlines()[2:]
    assert [row.split()[0] for row in rows] == list(SCENARIOS)


@pytest.mark.parametrize(("name", "kind", "n_frames"), [("a.png", "PNG", 1), ("b/a.gif", "GIF", 3)])
def test_render(smallcell, name, kind, n_frames):
    assert (
        smallcell(f"render --scenario urban --policy timers --slots 9 --frames 3 --out {name}")[0]
        == 0
    )
    with Image.open(name) as image:
        assert (image.format, image.n_frames, image.size) == (kind, n_frames, (800, 640))


def test_tune_writes_options_for_every_tuned_policy(smallcell, tmp_path):
    (tmp_path / "tiny.toml").write_text("n_small_cells = 2\nmax_cycles = 6\nswitch_cost = 0.05")
    assert smallcell("tune --scenarios tiny.toml --seeds 1 --jobs 1 --out tuned.toml")[0] == 0
    tuned = tomllib.loads((tmp_path / "tuned.toml").read_text())
    assert {policy for policy in tuned if tuned[policy]["tiny.toml"]} == {
        *("regret-tuned", "threshold", "timers", "schedule", "one-awake", "oracle")
    }


def test_train_then_bench(smallcell):
    _, output, _ = smallcell(
        "train --scenario dense --out m --steps 1 --set ppo.seats_per_batch=32 --set n_users=9 "
        "--set max_cycles=7"
    )
    suggestion = output.partition("smallcell ")[2]
    assert smallcell(f"{suggestion} --seeds 1 --set max_cycles=2 --jobs 1 --out b")[0] == 0
    assert load_results("b").episodes["policy"].tolist() == ["classical", "timers", "mine=m"]
    assert "--set n_users=9" in suggestion
    assert json.loads(Path("m/run.json").read_text())["run"]["recipe"]["episode_slots"] == 7
    again = "train --scenario dense --out m --steps 1 --set ppo.seats_per_batch=32 --set n_users=9"
    assert "recipe" in smallcell(f"{again} --set max_cycles=7 --set ppo.episode_slots=120")[2]


def test_leaderboard_rewrites_its_section(smallcell, tmp_path, monkeypatch):
    monkeypatch.setattr(leaderboard, "Recipe", partial(Recipe, seats_per_batch=6))
    (tmp_path / "tiny.toml").write_text("n_small_cells = 3\nn_users = 5\nmax_cycles = 4")
    page = tmp_path / "page.md"
    other = ("| `urban` | 0.1 |  | 0.2 |", "### `urban`\n<details>\n| `ppo` | 1 |\n</details>")
    section = "\n".join(["stale", *other, ""])
    page.write_text(f"Above\n<!-- leaderboard -->{section}<!-- /leaderboard -->\nBelow")
    line = "leaderboard --scenarios tiny.toml --seeds 2 --steps 1 --jobs 1 --out o --page page.md"
    assert smallcell(line)[0] == 0
    text = page.read_text()
    assert (text[:5], text[-5:], "stale" in text) == ("Above", "Below", False)
    assert all(part in text for part in (*other, "| `timers:none` |", "| `regret-tuned:p2p`† |"))
    for label, cost in load_results("o/tiny/bench").summary["cost"].items():
        assert f"| `{label}` | {cost:.4f} ±" in text
    assert load_results("o/tiny/bench").summary["runs"]["ppo"] == 3


def test_leaderboard_plays_the_rules_that_counters_allow(smallcell, tmp_path, monkeypatch):
    monkeypatch.setattr(leaderboard, "Recipe", partial(Recipe, seats_per_batch=6))
    (tmp_path / "few.toml").write_text('scenario = "carriers"\nn_users = 20\nmax_cycles = 30')
    assert (
        smallcell("leaderboard --scenarios few.toml --seeds 6 --steps 1 --jobs 1 --out o")[0] == 0
    )
    text = (tmp_path / "o/leaderboard.md").read_text()
    change = load_results("o/few/bench", "regret-tuned").summary["change"]["ppo"]
    assert f"Against `regret-tuned` it has {change:+.1%}" in text
    assert "| Against `counter-rule` |" in text
    assert "| `foresight`† |" in text
    assert "In its worst episode it leaves" in text


def test_leaderboard_tells_of_no_target_where_there_is_none(smallcell, tmp_path, monkeypatch):
    monkeypatch.setattr(leaderboard, "Recipe", partial(Recipe, seats_per_batch=6))
    (tmp_path / "few.toml").write_text(
        'n_small_cells = 3\nobservation = "counters"\nmax_cycles = 4'
    )
    line = "leaderboard --scenarios few.toml --seeds 6 --steps 1 --jobs 1 --out o"
    assert smallcell(line)[0] == 0
    assert "under target" not in (tmp_path / "o/leaderboard.md").read_text()


def test_the_wait_for_compiling_is_announced_once_and_only_if_there_is_one(tmp_path):
    (tmp_path / "twice.py").write_text(
        "import numba, smallcell_baselines as baselines\n"
        "@numba.njit(cache=True)\n"
        "def same(x): return x\n"
        "same(1), same(1.0)\n"
        "class Mine(baselines.Policy):\n"
        "    def act(self, observations, members): raise ValueError('enough')"
    )

    def notes():
        words = ["bench", "--policies", "mine=twice:Mine", "--jobs", "1"]
        return start(*words, cwd=tmp_path).communicate()[1].count("note: compiling")

    assert [notes(), notes()] == [1, 0]


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("bnech", "bnech"),
        ("bench --seeds many", "--seeds"),
        ("bench --scenario papre", "the nearest is 'paper'"),
        ("bench --scenario gone.toml", "gone.toml"),
        ("bench --set n_user=3", "the nearest is 'n_users'"),
        ("bench --set n_users=-1", "n_users=-1"),
        ("bench --set n_users", "KEY=VALUE"),
        ("bench --set scenario=dense", "scenario"),
        ("bench --set n_small_cells=500 --set radius_m=100", "cannot fit"),
        ("bench --set sites=gone.csv", "gone.csv"),
        ("bench --policies ppo=gone", "gone"),
        ("bench --policies mine", "ppo=DIR"),
        ("bench --policies agent.py:Agent", "mine=agent.py:Agent"),
        ("bench --policies mine=agent.py", "mine=agent.py:Agent"),
        ("bench --policies mine=gone.py:Agent", "no file gone.py"),
        ("bench --policies mine=gone.module:Agent", "gone"),
        ("bench --policies mine=json:JSONDecoder", "must be a smallcell_baselines.Policy"),
        ("bench --policies mine=smallcell_baselines:Policy", "no method act"),
        ("bench --policies ppo=a+a", "same run twice"),
        ("ship --to w --scenarios city", "unknown scenario"),
        ("render --out map.jpg", ".png or .gif"),
        ("train", "--out"),
        ("train --out m --steps 0", "steps=0"),
        ("train --out m --set regret.kappa=1", "only ppo"),
    ],
)
def test_a_mistake_is_one_line_and_writes_nothing(smallcell, tmp_path, line, cause):
    status, output, errors = smallcell(line)
    assert status in (1, 2)
    assert (output, errors.count("\n")) == ("", 1)
    assert errors.startswith("smallcell: error: ")
    assert cause in errors
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("line", "module", "extra"),
    [
        ("train --out m", "stable_baselines3", "rl"),
        ("bench --policies ppo=m", "stable_baselines3", "rl"),
        ("bench --scheduler tcp://127.0.0.1:1", "distributed", "dask"),
    ],
)
def test_a_missing_extra_says_how_to_install_it(smallcell, monkeypatch, line, module, extra):
    monkeypatch.setitem(sys.modules, module, None)
    status, _, errors = smallcell(line)
    assert status == 1
    assert f'pip install ".[{extra}]"' in errors


@pytest.mark.parametrize("brief", [[], ["--brief"]])
def test_a_budget_with_always_on_gives_the_verdict_and_the_report(brief, tmp_path, capsys):
    line = "bench --scenario urban --policies classical,timers --budget 0.5 --seeds 2 --jobs 1"
    main([*line.split(), "--set", "max_cycles=20", "--out", str(tmp_path), *brief])
    output = capsys.readouterr().out
    assert "Within a budget of 50%" in output
    assert "All played the same 2 episodes" in output
    assert "Within a budget of 50%" in (tmp_path / "report.html").read_text(encoding="utf-8")


def test_assess_says_that_it_needs_a_step_of_one_slot(tmp_path, capsys):
    with pytest.raises(SystemExit):
        main(["assess", "urban", "--set", "slots_per_step=6", "--out", str(tmp_path)])
    assert "it needs slots_per_step=1" in capsys.readouterr().err
