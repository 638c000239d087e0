"""Intervals cover, several training runs make one row, and tables go into a paper."""

import itertools

import numpy as np
import pandas as pd
import pytest

from smallcell_baselines import Results, benchmark, load_results, make_policy
from smallcell_baselines.results import statistics
from smallcell_baselines.results.statistics import half_width, paired_change, summarise

QUICK = {"seeds": 3, "max_cycles": 6, "n_jobs": 1}


@pytest.fixture(scope="module")
def real_costs():
    call = {"seeds": 240, "first_seed": 1_000_000, "max_cycles": 20, "n_jobs": 1}
    costs = benchmark("hotspot", "threshold,classical", **call).episodes["cost"]
    return costs.to_numpy().reshape(2, -1)


@pytest.mark.parametrize("n_seeds", [2, 3, 5, 10, 30])
def test_the_interval_covers_at_any_number_of_seeds(n_seeds, real_costs, monkeypatch):
    monkeypatch.setattr(statistics, "N_RESAMPLES", 1000)
    truth, rng = real_costs[0].mean() / real_costs[1].mean() - 1, np.random.default_rng(0)
    drawn = (real_costs[:, rng.integers(240, size=n_seeds)] for _ in range(600))
    _, low, high = np.transpose([paired_change(*pairs) for pairs in drawn])
    assert ((low <= truth) & (truth <= high)).mean() >= 0.9


@pytest.mark.parametrize(
    ("over_runs", "over_episodes"), [(0.05, 0.005), (0.005, 0.05), (0.02, 0.1)]
)
def test_the_interval_of_three_runs_counts_both_spreads(over_runs, over_episodes, monkeypatch):
    monkeypatch.setattr(statistics, "N_RESAMPLES", 500)
    rng, held = np.random.default_rng(0), []
    for _ in range(400):
        theirs = rng.uniform(1, 2, 30)
        luck = rng.normal(0, over_episodes, (30, 1)) + rng.normal(0, over_runs, 3)
        ours = theirs[:, None] * (0.9 + luck)
        _, low, high = paired_change(ours, theirs)
        held.append([low < -0.1 < high, abs(ours.mean() - 1.35) < half_width(ours)])
    assert (np.mean(held, axis=0) >= 0.93).all()


def test_the_worst_5_percent_of_worked_costs():
    episodes = pd.DataFrame({"policy": "a", "seed": range(40), "cost": np.arange(40.0)[::-1]})
    assert summarise(episodes, "a")["cost_worst"]["a"] == 38.5
    assert summarise(episodes[:3], "a")["cost_worst"]["a"] == 39


def test_training_runs_are_one_row_and_load_again(tmp_path):
    runs = [make_policy("classical", power_level=level) for level in range(3)]
    together = benchmark("dense", {"random": "random", "mine": runs}, out=tmp_path, **QUICK)
    apart = benchmark("dense", dict(zip("abc", runs, strict=True)), **QUICK).summary
    row = together.summary.loc["mine"]
    assert (row["cost"], row["runs"]) == pytest.approx((apart["cost"].mean(), 3))
    assert row["cost_ci"] > 4.3 * apart["cost"].sem() > 0
    assert "mine (3 runs)" in str(together) == str(load_results(tmp_path))


def test_the_latex_table_of_worked_costs():
    costs = {"classical": [4.0, 6.0], "50% of a_b & $c": [2.0, 3.0]}
    rows = [
        {"scenario": "s", "policy": policy, "seed": seed, "cost": costs[policy][seed]}
        for policy, seed in itertools.product(costs, (0, 1))
    ]
    results = Results(pd.DataFrame(rows).assign(dropped=0.0), pd.DataFrame(), "classical")
    assert results.to_latex().splitlines()[1:] == [
        r"\begin{tabular}{lrrrrr}",
        r"\toprule",
        r"policy & cost & worst 5\% & against classical & 95\% interval & dropped \\",
        r"\midrule",
        r"classical & 5.0000 $\pm$12.7062 & 6.0000 &  &  & 0.0\% $\pm$0.0\% \\",
        r"50\% of a\_b \& \$c & 2.5000 $\pm$6.3531 & 3.0000 & $-$50.0\% & "
        r"$-$50.0\% to $-$50.0\% & 0.0\% $\pm$0.0\% \\",
        r"\bottomrule",
        r"\end{tabular}",
    ]


@pytest.mark.draws
def test_results_show_themselves_and_save_vector_figures(tmp_path):
    results = benchmark("urban", {"<b>mine</b>": "timers"}, out=tmp_path, jobs=1, **QUICK)
    assert "<td>&lt;b&gt;mine&lt;/b&gt;</td>" in results._repr_html_()
    assert all(heading in repr(results) for heading in ("kWh a day", "bit/J", "under target"))
    assert (tmp_path / "summary.tex").read_text() == results.to_latex()
    for name in ("cost", "cost_over_time", "energy_against_under_target"):
        content = (tmp_path / f"{name}.pdf").read_bytes()
        assert content.startswith(b"%PDF")
        assert b"/Subtype /Image" not in content
        assert b"/Type3" not in content
