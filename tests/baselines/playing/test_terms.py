"""No policy wins by a setting of its own without the table showing it."""

import json
import re

import numpy as np
import pandas as pd
import pytest

from smallcell_baselines import Policy, Results, benchmark, load_results, write_replay
from smallcell_baselines.reports.verdict import verdict
from smallcell_baselines.results.diagnosis import best_two
from smallcell_baselines.results.terms import Terms
from smallcell_baselines.tuning.tune import _terms_in_words
from smallcell_env import load_settings

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

QUICK = {"seeds": 2, "n_jobs": 1, "max_cycles": 30}


class Changer(Policy):
    """Keeps all on, under settings of its own."""

    view = "stations"

    def __init__(self, **changes):
        self.changes = changes

    def action_settings(self, settings):
        return self.changes

    def act(self, observations, members):
        return np.full(len(members), 3)


def peek(snapshot):
    return snapshot.load[:, None].clip(0, 1)


@pytest.mark.parametrize(
    ("scenario", "name", "value"),
    [
        ("urban", "small_base_power_dbm", 40),
        ("urban", "shortfall_penalty", 0),
        ("urban", "max_cycles", 12),
        ("urban", "overhead_w_per_m", 0),
        ("carriers", "slots_per_step", 5),
        (load_settings("urban", observation="counters"), "observation", "ideal"),
        ("carriers", "extra_observations", peek),
    ],
)
def test_a_policy_that_changes_the_problem_plays_but_is_not_ranked(scenario, name, value, tmp_path):
    policies = {"mine": Changer(**{name: value}), "classical": "classical", "random": "random"}
    with pytest.warns(UserWarning, match=f"mine changes {name} for itself"):
        benchmark(scenario, policies, out=tmp_path, budget=0.9, **QUICK)
    results = load_results(tmp_path)
    row = pd.read_csv(tmp_path / "summary.csv", index_col="policy").loc["mine"]
    assert (row["changed_settings"], row["within_budget"], row["cost"] > 0) == (name, False, True)
    assert row[["change", "change_low", "won", "place"]].isna().all()
    assert all(table.rows[0][-1] == f"changes {name}" for table in results.tables())
    assert "not ranked" in results.to_latex()
    assert not re.search(r"mine(?!=agent)", verdict(results) + results.budget_ranking())
    assert not re.search("mine (costs|ties)|(than|with) mine", results.explain())


def test_a_policy_that_is_not_ranked_is_no_reference():
    policies = {"mine": Changer(small_base_power_dbm=40), "random": "random"}
    assert benchmark("urban", policies, **QUICK).reference == "random"
    with pytest.warns(UserWarning, match="none is compared with it"):
        results = benchmark("urban", policies, reference="mine", **QUICK)
    assert results.summary["change"].isna().all()


def test_a_label_hides_no_other_policy(tmp_path):
    policies = {"classical": "random", "mix": ["timers", "hindsight"]}
    title = benchmark("urban", policies, out=tmp_path, **QUICK).title()
    assert "classical played by Random, mix played by Timers and Hindsight" in title
    assert "Always on" not in (tmp_path / "report.html").read_text(encoding="utf-8")


def test_a_policys_own_choices_are_ranked_and_shown_where_they_differ(tmp_path):
    own = Changer(clustering="kmeans", observation="counters", reward="cluster")
    results = benchmark("urban", {"timers": "timers", "mine": own}, out=tmp_path, **QUICK)
    saved = pd.read_csv(tmp_path / "summary.csv")[["clustering", "slots_per_step", "observation"]]
    assert saved.to_numpy().tolist() == [["p2p", 1, "ideal"], ["kmeans", 6, "counters"]]
    assert results.summary["change"].notna().all()
    assert "& clustering & step & observation" in results.to_latex()
    assert "<td>kmeans</td><td>6</td>" in (tmp_path / "report.html").read_text(encoding="utf-8")
    forms = json.loads((tmp_path / "run.json").read_text())["played_forms"]
    assert (forms["mine"]["view"], forms["mine"]["reward"]) == ("stations", "cluster")
    assert "clustering" not in str(benchmark("urban", "timers,threshold", **QUICK))


def test_what_the_user_set_is_in_the_title_and_in_the_latex(tmp_path):
    call = {"first_seed": 1_000_000, "options": {"timers": {"sleep_below": 0.9}}, "n_users": 9}
    benchmark("urban", "timers", out=tmp_path, **QUICK | call)
    results = load_results(tmp_path)
    shown = "urban with max_cycles=30, n_users=9, timers.sleep_below=0.9, 2 seeds from 1000000"
    assert str(results).startswith(shown)
    assert "{l}{" + shown.replace("_", r"\_") in results.to_latex()


def test_a_replay_and_the_tuner_tell_the_terms_too(tmp_path):
    policies = {"mine": Changer(small_base_power_dbm=40), "timers": "timers"}
    text = write_replay("urban", policies, out=tmp_path / "day.html", max_cycles=6)
    assert "changes small_base_power_dbm" in text
    assert "more than" not in text
    with pytest.raises(ValueError, match="cannot share a page"):
        write_replay("urban", [Changer(n_users=9)], out=tmp_path / "day.html")
    words = _terms_in_words("timers:none", {}, load_settings("urban"))
    assert words == "clustering none, slots_per_step 1, observation ideal"


def results_of(costs, clusterings=None):
    rows = [("a", label, *pair) for label in costs for pair in enumerate(costs[label])]
    episodes = pd.DataFrame(rows, columns=["scenario", "policy", "seed", "cost"])
    terms = {label: Terms(one, 1, "ideal") for label, one in (clusterings or {}).items()}
    return Results(episodes, pd.DataFrame(), next(iter(costs)), None, terms)


@pytest.mark.parametrize(
    ("second", "words"),
    [([1.1, 2.2, 3.3], "b has the least cost. The next is c"), ([0.8, 2.5, 3], "b and c tie")],
)
def test_the_verdict_pairs_the_two_best(second, words):
    results = results_of({"a": [5, 6, 7], "c": second, "b": [1, 2, 3]})
    assert best_two(results.summary, results.episodes).startswith(words)


def test_place_is_measured_against_a_planner_under_the_same_clustering():
    costs = {"classical": 10, "hindsight": 6, "hindsight:none": 2, "a": 8, "b": 8, "c": 8}
    clusterings = dict(zip(costs, ["none", "p2p", "none", "p2p", "none", "kmeans"], strict=True))
    places = results_of({one: [costs[one]] * 2 for one in costs}, clusterings).summary["place"]
    np.testing.assert_equal(places.to_numpy(), [0, 1, 1, 0.5, 0.25, np.nan])
