"""What the benchmark measures, and its statistics."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from scipy import stats

from networks import started
from smallcell_baselines import Policy, benchmark, load_results, make_policy
from smallcell_baselines.reports.plots import literal
from smallcell_baselines.results.results import choose_reference
from smallcell_baselines.results.statistics import FIGURES, paired_change, summarise
from smallcell_env import load_settings

QUICK = {"seeds": 3, "max_cycles": 10, "n_jobs": 1}


class EveryOtherSlot(Policy):
    """Keeps count on itself, so an episode played by a used copy would differ."""

    n_slots = 0

    def act(self, observations, members):
        self.n_slots += 1
        return np.full((*members.shape, 2), self.n_slots % 2)


class Impatient(EveryOtherSlot):
    def act(self, observations, members):
        self.env.step_arrays(pairs := super().act(observations, members))
        return pairs


def test_a_policy_that_steps_the_environment_is_refused():
    with pytest.raises(ValueError, match="Impatient has stepped"):
        benchmark(policies=[Impatient()], **QUICK)


def test_figures_are_those_of_the_snapshots():
    settings = {"scenario": "diurnal", "max_cycles": 7, "mean_demand_bps": 3e6, "start_hour": 9}
    results = benchmark(policies=[EveryOtherSlot()], seeds=2, first_seed=4, n_jobs=1, **settings)
    env, slots = started(seed=5, **settings), []
    for t in range(1, 8):
        env.step(dict.fromkeys(env.agents, np.full(8, t % 2)))
        slots.append(env.snapshot())
    late = slots[3:]
    held = np.minimum([slot.load for slot in late], 0.99)
    expected = {
        "seed": 5,
        "cost": np.mean([slot.upsilon + slot.penalty for slot in late]),
        "cost_from_start": np.mean([slot.upsilon + slot.penalty for slot in slots]),
        "power_w": np.mean([slot.power_w for slot in late]),
        "load": np.minimum([slot.load for slot in late], 1).mean(),
        "flows": (held / (1 - held)).mean(),
        "asleep": 0.5,
        "switches": 1.0,
        "dropped": sum(s.dropped @ s.demand_bps for s in late)
        / sum(s.demand_bps.sum() for s in late),
    }
    assert expected["dropped"] > 0
    assert results.episodes.iloc[1][list(expected)].to_dict() == pytest.approx(expected)


def test_results_do_not_depend_on_the_workers_or_the_other_policies():
    alone = benchmark("dense", "regret", **QUICK).episodes
    mixed = benchmark("dense", ["random", EveryOtherSlot(), "regret"], **QUICK | {"n_jobs": 2})
    pd.testing.assert_frame_equal(
        mixed.episodes[6:].reset_index(drop=True), alone, check_exact=True
    )


def test_a_method_overrides_the_scenarios_clustering():
    policies = "classical,classical:none,classical:p2p,regret,regret:spectral,regret:none"
    cost = benchmark(policies=policies, **QUICK).summary["cost"]
    assert cost["classical"] == cost["classical:none"] < cost["classical:p2p"]
    assert cost["regret"] == cost["regret:spectral"] != cost["regret:none"]


def test_options_reach_the_policy():
    by_name = benchmark(policies="regret", options={"regret": {"kappa": 1e4}}, **QUICK)
    by_hand = benchmark(policies=[make_policy("regret", kappa=1e4), "regret"], **QUICK)
    assert by_name.summary["cost"]["regret"] == by_hand.summary["cost"]["Regret"]
    assert by_name.summary["cost"]["regret"] != by_hand.summary["cost"]["regret"]


def test_summary_of_worked_costs():
    costs = {"classical": [4.0, 6.0, 8.0], "mine": [2.0, 7.0, 6.0], "oracle": [1.0, 2.0, 3.0]}
    rows = [
        dict.fromkeys(FIGURES, cost) | {"policy": policy, "seed": seed}
        for policy in costs
        for seed, cost in enumerate(costs[policy])
    ]
    mine = summarise(pd.DataFrame(rows), "classical").loc["mine"]
    expected = {"cost": 5, "cost_ci": 4.3027 * (7 / 3) ** 0.5, "change": -1 / 6, "won": 2 / 3}
    assert mine[list(expected)].to_dict() == pytest.approx(expected, rel=1e-4)
    assert mine["place"] == pytest.approx(0.25)


def test_the_paired_interval_ignores_what_the_pairs_share():
    rng = np.random.default_rng(0)
    reference = rng.uniform(1, 3, 200)
    values = 0.9 * reference + rng.normal(0, 0.05, 200)
    change, low, high = paired_change(values, reference)
    delta_method = stats.sem(values - (1 + change) * reference) / reference.mean()
    assert (change - low, high - change) == pytest.approx([1.96 * delta_method] * 2, rel=0.08)


@pytest.mark.draws
def test_saved_results_and_settings_load_again(tmp_path):
    label = '=HYPERLINK("x") $\\oops$ [red]'
    results = benchmark("hotspot", {label: "random", "NA": "asleep"}, out=tmp_path, **QUICK)
    loaded = load_results(tmp_path)
    pd.testing.assert_frame_equal(loaded.episodes, results.episodes, check_exact=True)
    assert label in str(loaded) == str(results)
    assert load_settings(tmp_path / "settings.toml") == load_settings("hotspot", max_cycles=10)
    for table in ("results.csv", "summary.csv", "curves.csv"):
        assert pd.read_csv(tmp_path / table)["policy"][0] == f"'{label}"
    plots = {path.name for path in tmp_path.glob("*.png")}
    assert plots == {
        "cost.png",
        "cost_split.png",
        "cost_over_time.png",
        "energy_against_dropped.png",
    }


def test_a_label_is_never_read_as_mathematics():
    figure = Figure()
    figure.text(0, 0, literal(r"$\oops$"))
    figure.draw_without_rendering()
    figure.text(0, 0, r"$\oops$")
    with pytest.raises(ValueError, match="oops"):
        figure.draw_without_rendering()


@pytest.mark.parametrize("start", ["Total,,2", "paper,asleep,0"])
def test_a_row_added_to_saved_results_is_refused(tmp_path, start):
    benchmark(policies="asleep", out=tmp_path, **QUICK)
    with (tmp_path / "results.csv").open("a") as file:
        file.write(start + ",0.5" * len(FIGURES))
    with pytest.raises(ValueError, match="one row for each policy and seed"):
        load_results(tmp_path)


def test_results_of_format_1_open():
    folder = Path(__file__).parents[2] / "stored/format-1/results"
    results = load_results(folder)
    assert results.episodes.shape == (4, 3 + len(FIGURES))
    assert results.episodes["kwh_per_day"].isna().all()
    assert results.summary["asleep"].to_dict() == {"classical": 0, "asleep": 1}
    assert load_settings(folder / "settings.toml") == load_settings("paper", max_cycles=4)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"policies": "regert"}, "the nearest is 'regret'"),
        ({"policies": "regret:kmean"}, "the nearest is 'kmeans'"),
        ({"policies": "random,random"}, "given twice"),
        ({"policies": []}, "no policy"),
        ({"policies": [EveryOtherSlot]}, "instance of Policy"),
        ({"reference": "oracle"}, "not among the policies"),
        ({"options": {"regret": {"kapa": 1}}}, "the nearest is 'kappa'"),
        ({"options": {"oracle": {"n_restarts": 1}}}, "not among the policies"),
        ({"options": {"classical": {"power_level": 3}}}, "power_level=3"),
        ({"seeds": 0}, "seeds=0"),
        ({"first_seed": -1}, "first_seed=-1"),
        ({"n_jobs": 0}, "n_jobs=0"),
    ],
)
def test_bad_arguments_are_refused_before_anything_is_written(arguments, message, tmp_path):
    with pytest.raises(ValueError, match=message):
        benchmark(out=tmp_path / "out", **QUICK | arguments)
    assert not (tmp_path / "out").exists()


def test_a_reference_may_leave_out_its_path_if_that_is_clear():
    labels = ["classical", "timers=a.toml", "ppo", "ppo=b", "mine=c", "mine=d"]
    assert choose_reference(labels, "timers") == "timers=a.toml"
    assert choose_reference(labels, "ppo") == "ppo"
    with pytest.raises(ValueError, match="'mine' is not among the policies"):
        choose_reference(labels, "mine")
