"""The search for options, and the options that ship."""

import json
import math
import re
import shlex
import tomllib
import warnings
from pathlib import Path

import numpy as np
import pytest

from smallcell_baselines import benchmark, load_results, make_policy
from smallcell_baselines.cli import main
from smallcell_baselines.playing.episode import play
from smallcell_baselines.policies.options_file import add_options
from smallcell_baselines.policies.rules.timers import as_timers
from smallcell_baselines.policies.tuned import TUNED_FILE
from smallcell_baselines.runs import progress
from smallcell_baselines.runs.jobs import Workers
from smallcell_baselines.tuning import trials, tune
from smallcell_baselines.tuning.optimiser import Outcome, check_ranges, search
from smallcell_env import load_settings, smallcell_v0

RELEASED = json.loads((Path(__file__).parents[2] / "stored/release-0.2.0/options.json").read_text())
OWN_POLICY = """
import numpy as np
from smallcell_baselines import Policy

class Share(Policy):
    search_space = {"asleep": (0.0, 1.0), "deep": [False, True]}

    def __init__(self, asleep=0.0, deep=False):
        self.asleep, self.deep = asleep, deep

    def act(self, observations, members):
        sleeps = members <= self.asleep * self.env.settings.n_stations
        return np.stack([np.full(members.shape, 2), np.where(sleeps, 2 * self.deep, 1)], axis=2)
"""


def test_the_search_finds_the_bottom_of_a_noisy_bowl_and_leaves_a_worse_one():
    def judge(choices, seeds):
        noise = np.random.default_rng(seeds.start).normal(0, 0.01, len(choices))
        bowls = [
            math.log(c["x"] / 0.02) ** 2 + (c["n"] - 7) ** 2 / 10 + (c["kind"] != "good")
            for c in choices
        ]
        return [Outcome(cost, 0, 0, 0) for cost in bowls + noise]

    ranges = {"x": (0.001, 1.0), "n": (0, 20), "kind": ["bad", "worse", "good"]}
    starts = [{"x": 0.02, "n": 7, "kind": "bad"}, {"x": 0.5, "n": 15, "kind": "good"}]
    best, _ = search(ranges, starts, judge, n_seeds=4, n_trials=600)
    assert best == {"x": pytest.approx(0.02, rel=0.2), "n": 7, "kind": "good"}


@pytest.mark.parametrize("budget", [0.01, 0.04])
def test_under_a_budget_the_search_finds_the_least_power_that_keeps_to_it(budget):
    def judge(choices, seeds):  # the least power within the budget is at x = budget, y = 0.3
        return [
            Outcome(0, 50 * c["x"] ** -0.3 + 99 * (c["y"] - 0.3) ** 2, c["x"], 0) for c in choices
        ]

    _, outcome = search({"x": (0.001, 0.5), "y": (0.0, 1.0)}, [{}], judge, 4, 400, budget)
    assert outcome.under_target <= budget
    assert outcome.power_w == pytest.approx(50 * budget**-0.3, rel=0.04)


@pytest.mark.parametrize("values", [(1, 0), (0, 1, 2), ("a", "b"), (False, True), [], 3, "ab"])
def test_a_faulty_search_space_is_refused(values):
    with pytest.raises(ValueError, match=r"x=.* must be a tuple"):
        check_ranges({"x": values}, "space")


def test_tuning_improves_on_its_start_and_plays_only_training_seeds(monkeypatch):
    played, measure = [], trials.measure_episodes

    def watched(settings, policy, seeds):
        played.extend(seeds)
        return measure(settings, policy, seeds)

    monkeypatch.setattr(trials, "measure_episodes", watched)
    settings = load_settings("dense", max_cycles=30)
    options, (cost, *_) = tune.Tuner(settings, 4, Workers(1)).tune("threshold")
    assert min(played) == 1_000_000

    policies = {"start": make_policy("threshold"), "tuned": make_policy("threshold", **options)}
    costs = benchmark(settings, policies, seeds=4, first_seed=1_000_000, n_jobs=1).summary["cost"]
    assert cost == pytest.approx(costs["tuned"])
    assert cost < costs["start"]


def test_a_trial_that_skips_the_first_half_scores_the_same_hours():
    # Night has far less traffic than the evening, so other hours would show.
    settings = load_settings("urban", max_cycles=720, start_hour=18.0, crowds_per_day=0)
    late, whole = (
        trials.Trials("timers", settings, Workers(1), None, is_whole)([{}], range(12))[0]
        for is_whole in (False, True)
    )
    assert late.power_w == pytest.approx(whole.power_w, rel=0.03)


def test_the_printed_command_plays_what_was_tuned(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    Path("agent.py").write_text(OWN_POLICY)
    line = "tune --scenarios urban --policies mine=agent.py:Share,one-awake --seeds 1 --trials 24"
    main([*line.split(), "--set", "max_cycles=10", "--set", "n_users=4", "--jobs", "1"])
    output = capsys.readouterr().out
    tuned = tomllib.loads(Path("runs/tuned.toml").read_text())
    assert tuned["mine"]["urban"]["deep"]  # the macro carries four users alone

    command = shlex.split(output.partition("fresh episodes: smallcell ")[2].splitlines()[0])
    main([*command, "--seeds", "1", "--first-seed", "1000000", "--jobs", "1", "--out", "bench"])
    costs = load_results("bench").summary["cost"]
    assert f"urban, mine: cost {costs['mine']:.4f}" in output
    assert f"urban, one-awake: cost {costs['one-awake=runs/tuned.toml']:.4f}" in output


def test_a_budget_out_of_reach_gets_a_warning():
    settings = load_settings("campus", max_cycles=10, target_rate_bps=50e6)
    with pytest.warns(UserWarning, match="no options were found"):
        tune.Tuner(settings, 1, Workers(1), budget=1e-6).tune("one-awake")
    with pytest.raises(ValueError, match="needs target_rate_bps"):
        tune.Tuner(load_settings("dense"), 1, Workers(1), budget=0.01)


def test_timers_contains_threshold():
    options = {"signal": "reach", "deep": False, "sleep_below": 0.05, "wake_above": 0.2}
    options |= {"sleep_chance": 1.0, "power_level": -1}
    rules = [make_policy("threshold", **options), make_policy("timers", **as_timers(options))]
    summary = benchmark("urban", rules, seeds=2, max_cycles=100, n_jobs=1).summary
    assert summary["cost"]["Timers"] == pytest.approx(summary["cost"]["Threshold"])


@pytest.mark.parametrize("scenario", RELEASED)
def test_the_options_of_the_release_can_be_had(scenario):
    for name, then in RELEASED[scenario].items():
        now = dict(make_policy(name, release="0.2.0").options_for(scenario))
        assert now.items() >= then.items()
        assert not now.get("team_reward")


def test_options_show_what_plays_and_never_a_default_that_does_not(tmp_path):
    tuned, policy = tomllib.loads(TUNED_FILE.read_text()), make_policy("timers", wake_chance=0.77)
    assert (policy.options.sleep_below, policy.options.wake_chance) == (None, 0.77)
    for scenario in ("campus", "urban"):
        next(play(smallcell_v0.parallel_env(scenario), policy, seed=0))
        wanted = tuned["timers"][scenario] | {"wake_chance": 0.77}
        assert dict(policy.options).items() >= wanted.items()

    benchmark("urban", {"rule": policy}, seeds=1, max_cycles=2, n_jobs=1, out=tmp_path)
    played = json.loads((tmp_path / "run.json").read_text())["played_options"]
    assert played["rule"].items() >= wanted.items()


def run_tune(words, capsys):
    """Tune `one-awake`, and return the printed command's words."""
    small = "tune --policies one-awake --seeds 1 --jobs 1 --set max_cycles=4"
    main([*small.split(), *shlex.split(words)])
    return shlex.split(capsys.readouterr().out.partition("episodes: smallcell ")[2].split("\n")[0])


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_later_options_join_the_earlier_and_each_command_plays_its_own(
    tmp_path, monkeypatch, capsys
):
    monkeypatch.chdir(tmp_path)
    asked = ["urban", "campus", "urban --policies one-awake:none"]
    commands = [run_tune(f"--scenarios {one}", capsys) for one in asked]
    file = Path("runs/tuned.toml")
    tables = tomllib.loads(file.read_text())["one-awake"]
    assert list(tables) == ["urban", "campus", "urban:none"]
    levels = iter(range(3))
    file.write_text(re.sub(r"= -?\d", lambda _: f"= {next(levels)}", file.read_text()))
    for level, command in enumerate(commands):
        main([*command, "--seeds", "1", "--jobs", "1", "--out", f"bench-{level}"])
        played = json.loads(Path(f"bench-{level}/run.json").read_text())["played_options"]
        assert list(played.values())[-1]["power_level"] == level


def test_options_that_are_tuned_again_stay_as_a_comment(tmp_path):
    file = tmp_path / "tuned.toml"
    add_options(file, "timers", "a.toml", {"x": 1, "y": [1, 2]}, "smallcell tune first")
    add_options(file, "timers", "urban", {"x": 2}, "smallcell tune first")
    with pytest.warns(UserWarning, match="now a comment"):
        add_options(file, "timers", "a.toml", {"x": 3}, "smallcell tune second")
    assert tomllib.loads(file.read_text()) == {"timers": {"a.toml": {"x": 3}, "urban": {"x": 2}}}
    assert '# [timers."a.toml"]\n# x = 1\n' in file.read_text()


def test_a_scenario_file_is_refused_as_the_output_before_any_work(tmp_path, capsys):
    (own := tmp_path / "own.toml").write_text('scenario = "urban"\n')
    with pytest.raises(SystemExit):
        main(["tune", "--scenarios", str(own), "--out", str(own)])
    assert "not a file of tuned options" in capsys.readouterr().err
    assert (list(tmp_path.iterdir()), own.read_text()) == ([own], 'scenario = "urban"\n')


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize(
    "words",
    [
        "hetnet --set 'macro_bands=[{frequency_ghz=2.0,bandwidth_hz=2e7,always_on=true}]'",
        "urban --set reward=idea.py:mine --set peak_load=none --set hotspot_shift=true",
        "urban --out options.txt",
    ],
)
def test_the_printed_command_has_the_settings_as_typed(words, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    Path("idea.py").write_text("def mine(slot):\n    return -slot.power_w\n")
    main([*run_tune(f"--scenarios {words}", capsys), "--seeds", "1", "--jobs", "1", "--out", "b"])
    (tuned,) = Path().glob("**/*-episodes/*/settings.toml")
    assert Path("b/settings.toml").read_text() == tuned.read_text()


def test_a_pipe_gets_an_occasional_line_of_progress(tmp_path, monkeypatch, capsys):
    monkeypatch.setattr(progress, "LINE_EVERY_S", 0)
    tune.Tuner(load_settings("urban", max_cycles=4), 1, Workers(1)).tune("one-awake")
    assert "one-awake, after 0 episodes: 100%\n" in capsys.readouterr().err


def test_a_rule_that_was_tuned_for_nothing_like_the_scenario_gets_a_warning():
    call = {"seeds": 1, "n_jobs": 1, "n_users": 30, "start_hour": "random", "max_cycles": 2}
    remedy = "smallcell tune --scenarios urban --policies counter-rule --set n_users=30"
    with pytest.warns(UserWarning, match=f"counter-rule plays with defaults .*`{remedy}"):
        benchmark("urban", "counter-rule", **call)
    with warnings.catch_warnings(action="error"):
        benchmark("urban", [make_policy("counter-rule", sleep_below=0.2)], **call)
