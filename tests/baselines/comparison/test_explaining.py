"""The report, the replay, the findings and the budget. tests/browser has the pages at work."""

import html
import re
import shlex

import pandas as pd
import pytest

from smallcell_baselines import Results, benchmark, load_results, make_policy, write_replay
from smallcell_baselines.cli import main
from smallcell_baselines.replay.content import worst_moments
from smallcell_baselines.reports.plots import _cost_split, _start_ups, outliers
from smallcell_baselines.reports.verdict import verdict
from smallcell_baselines.results.statistics import FIGURES

QUICK = {"seeds": 2, "max_cycles": 24, "start_hour": 20, "n_jobs": 1}


def commands_in(report):
    return [html.unescape(one) for one in re.findall(r"<pre>(smallcell.*?)</pre>", report)]


def results_of(budget=None, **by_policy):
    """Two episodes for each policy, whose figures are 1% either side of those given."""
    rows = [
        dict.fromkeys(FIGURES, 0.0)
        | {name: value * (0.99 + 0.02 * seed) for name, value in figures.items()}
        | {"scenario": "urban", "policy": policy, "seed": seed}
        for policy, figures in by_policy.items()
        for seed in range(2)
    ]
    return Results(pd.DataFrame(rows), pd.DataFrame(), next(iter(by_policy)), budget)


def test_the_reports_command_replays_the_worst_episode(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "my ideas.py").write_text("def pay(slot):\n    return -slot.power_w\n")
    line = (
        "bench --scenario urban --policies regret:none,timers,asleep --seeds 3 --jobs 1 --out run "
        "--set max_cycles=24 --set start_hour=20 --set regret.kappa=3 --set timers.sleep_below=0 "
        "--set 'reward=my ideas.py:pay' --set power_levels=[0.5,1] --brief"
    )
    main(shlex.split(line))
    assert capsys.readouterr().out.count("\npolicy ") == 1
    costs = load_results("run").episodes.groupby("policy", sort=False)["cost"].max()
    commands = commands_in((tmp_path / "run/report.html").read_text(encoding="utf-8"))
    for command, (label, cost) in zip(commands, costs.items(), strict=True):
        main(shlex.split(command)[1:])
        assert re.search(rf"^{label} +{cost:.4f}", capsys.readouterr().out, re.MULTILINE)
    pages = [path.read_text(encoding="utf-8") for path in tmp_path.glob("runs/*.html")]
    assert len(pages) == len(commands)
    assert all("With max_cycles=24, start_hour=20, reward=" in page for page in pages)


def test_a_policy_object_is_replayed_from_python(tmp_path):
    benchmark("urban", {"<i>": make_policy("asleep")}, out=tmp_path, **QUICK)
    report = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert commands_in(report)[0].startswith("smallcell_baselines.write_replay(")
    assert "<i>" not in report


def test_a_report_of_the_users_own_is_left_alone(tmp_path):
    (tmp_path / "report.html").write_text("mine")
    with pytest.warns(UserWarning, match="left as it is"):
        benchmark(policies="asleep", out=tmp_path, **QUICK | {"start_hour": 0})
    assert (tmp_path / "report.html").read_text() == "mine"


def test_a_day_of_urban_is_a_small_page(tmp_path):
    write_replay("urban", "regret,timers,ppo", out=tmp_path / "day.html", max_cycles=1440)
    assert (tmp_path / "day.html").stat().st_size < 15e6


@pytest.mark.parametrize(
    ("scenario", "arguments", "message"),
    [
        ("city", {}, "250 stations at most, and this network has 399"),
        ("urban", {"max_cycles": 10**6}, "add --set max_cycles="),
        ("urban", {"out": "agent.py"}, "must end in .html"),
    ],
)
def test_a_replay_that_cannot_be_made_says_why(scenario, arguments, message):
    with pytest.raises(ValueError, match=message):
        write_replay(scenario, "asleep", **arguments)


def test_worst_moments_are_scored_and_apart():
    cost = pd.Series(0.0, range(480))
    cost[[10, 300, 301, 400, 250]] = 9, 5, 6, 4, 3
    slots = pd.DataFrame({"cost": cost, "scored": cost.index >= 240})
    assert worst_moments(slots)[:3] == [301, 400, 250]


def test_the_findings_name_the_cause():
    starts = {"start_ups_per_day": 200}
    text = results_of(
        rule={"cost": 0.1, "energy_cost": 0.08, "service_cost": 0.02} | starts,
        hasty={"cost": 0.2, "energy_cost": 0.07, "service_cost": 0.13, "thrown_away_per_day": 150}
        | starts,
        on={"cost": 0.13, "energy_cost": 0.13},
    ).explain()
    text = " ".join(text.split())
    assert re.search(r"hasty costs 100.0% more than rule \(95% [^)]*\), mainly in service", text)
    assert re.search(r"on costs 30.0% more than rule \(95% [^)]*\), mainly in energy", text)
    assert re.findall(r"(\w+) throws away (\S+) of its (\d+)", text) == [("hasty", "75%", "200")]


def test_a_tie_is_called_a_tie():
    results = results_of(ppo={"cost": 0.1}, timers={"cost": 0.1})
    results.episodes["cost"] = [0.1, 0.1, 0.095, 0.107]
    assert "timers ties with ppo (+1.0%, 95% interval -" in results.explain()
    assert "more than" not in results.explain()


@pytest.mark.parametrize(("costs", "is_dearer"), [([0.095, 0.107], False), ([0.12, 0.121], True)])
def test_the_verdict_calls_no_tie_a_loss(costs, is_dearer):
    results = results_of(classical={"kwh_per_day": 40}, timers={"kwh_per_day": 30})
    results.episodes["cost"] = [0.1, 0.1, *costs]
    assert ("costs more than always on" in " ".join(verdict(results).split())) == is_dearer


def test_one_episode_ranks_nobody(tmp_path):
    replayed = write_replay("urban", "timers,asleep", out=tmp_path / "day.html", max_cycles=4)
    for text in (replayed, benchmark("urban", "timers,asleep", **QUICK | {"seeds": 1}).explain()):
        assert re.search(r"costs \S+ more than \w+ in this episode", text)
        assert "One episode cannot rank" in text


def test_a_budget_ranks_by_energy_those_within_it():
    results = results_of(
        budget=0.01,
        on={"cost": 1, "kwh_per_day": 40, "under_target": 0.001},
        frugal={"cost": 3, "kwh_per_day": 10, "under_target": 0.03},
        rule={"cost": 2, "kwh_per_day": 25, "under_target": 0.0099},
    )
    assert results.summary["within_budget"].tolist() == [True, False, True]
    text = results.budget_ranking()
    assert re.findall(r"^(\w+) +[\d.]+ ±", text, re.MULTILINE) == ["rule", "on"]
    assert "+60.0%" in text
    assert "Over the budget: frugal (3.00%)." in text
    assert "With more seeds, rule could" in text


def test_a_budget_is_saved_and_the_same_run_can_take_another(tmp_path):
    for budget, within in ((0.0, False), (0.9, True)):
        benchmark("urban", "timers", out=tmp_path, budget=budget, **QUICK | {"n_users": 200})
        assert pd.read_csv(tmp_path / "summary.csv")["within_budget"].tolist() == [within]
        assert load_results(tmp_path).budget == budget
    hours = load_results(tmp_path).curves["hours"]
    assert hours.tolist() == pytest.approx([(slot + 0.5) / 60 for slot in range(24)])


@pytest.mark.parametrize(
    ("scenario", "budget", "message"),
    [("urban", 1, "0.01 stands for 1%"), ("urban", "1%", "share"), ("paper", 0.01, "target_rate")],
)
def test_a_budget_without_meaning_is_refused(scenario, budget, message):
    with pytest.raises(ValueError, match=message):
        benchmark(scenario, "asleep", budget=budget, seeds=1)


@pytest.mark.parametrize("plot", [_cost_split, _start_ups])
def test_a_bar_that_does_not_fit_keeps_its_split(plot):
    def costing(first, second):
        costs = {"cost": first + second, "energy_cost": first, "service_cost": second}
        return costs | {"start_ups_per_day": first + second, "thrown_away_per_day": first}

    axes = plot(results_of(a=costing(8, 1), b=costing(7, 3), regret=costing(7, 93)))
    first, second = (bars[-1] for bars in axes.containers[:2])
    end = second.get_x() + second.get_width()
    assert first.get_width() / end == pytest.approx(0.07)
    assert end < axes.get_xlim()[1] < 100


def test_only_an_outlier_is_cut_from_a_plot():
    assert outliers(pd.Series([0.13, 1.7, 0.15, 0.09])).tolist() == [False, True, False, False]
    assert not outliers(pd.Series([0.0, 0.0, 90.0])).any()
