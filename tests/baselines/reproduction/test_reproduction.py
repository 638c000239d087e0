"""`reproduce` at a tiny size, and the rules by which it judges."""

import itertools
import json
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from networks import started
from smallcell_baselines import benchmark, make_policy
from smallcell_baselines.cli import main
from smallcell_baselines.reproduction import command, probes, reproduce, search
from smallcell_baselines.reproduction.charts import CHARTS
from smallcell_baselines.reproduction.checks import Estimate, Figure, Trend, verdict
from smallcell_baselines.reproduction.claims import CLAIMS
from smallcell_baselines.reproduction.findings import Finding
from smallcell_baselines.reproduction.readings import CLOSEST, DEFAULT, Reading
from smallcell_baselines.runs.jobs import Workers
from smallcell_env import load_settings

PAGE = Path(__file__).parents[3] / "docs" / "reproduction.md"
TINY = command.Size(n_networks=2, n_slots=12, n_search_networks=1, max_search_rounds=1)
HERE = Workers(n_jobs=1, progress=False)
NAMES = {
    "classical": "classical",
    "random": "random",
    "no clusters": "regret:none",
    "k-means": "regret:kmeans",
    "spectral": "regret:spectral",
    "P2P": "regret:p2p",
}


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    """A folder with a finished run in out/, and the docs page as that run rewrote it."""
    folder = tmp_path_factory.mktemp("reproduce")
    page = Path(shutil.copy(PAGE, folder))
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(command, "FULL", TINY)
        reproduce(folder / "out", HERE, False, page)
    return folder


def journal(out):
    return [json.loads(line) for line in (out / "episodes.jsonl").read_text().splitlines()]


def test_every_figure_comes_as_png_pdf_and_csv(run):
    images = list((run / "out").glob("*.png"))
    assert len(images) == 9
    for image in images:
        assert image.read_bytes().startswith(b"\x89PNG")
        assert image.with_suffix(".pdf").read_bytes().startswith(b"%PDF")
        numbers = pd.read_csv(image.with_suffix(".csv"))
        assert set(numbers["reading"]) == {"default", "paper-closest"}
        assert set(numbers["networks"]) == {TINY.n_networks}
        assert numbers.notna().all(axis=None)


def test_the_table_and_the_page_have_all_twelve_claims(run):
    claims = pd.read_csv(run / "out" / "claims.csv")
    assert list(claims["claim"]) == list(range(1, 13))
    assert claims[["paper", "ours", "verdict"]].notna().all(axis=None)
    page = (run / PAGE.name).read_text(encoding="utf-8")
    for claim in claims.fillna("").itertuples():
        assert f"| {claim.verdict} | {claim.verdict_closest} | {claim.cause} |" in page
    assert "2 networks a point" in page
    for name in command.PAGE_IMAGES:
        assert f"(images/reproduction/{name})" in page
        assert (run / "images" / "reproduction" / name).is_file()


@pytest.mark.parametrize(("reading", "scenario"), [("default", "paper"), ("paper-closest",) * 2])
def test_the_numbers_are_those_that_bench_gives(run, reading, scenario):
    arguments = {"seeds": 2, "n_users": 65, "max_cycles": TINY.n_slots, "n_jobs": 1}
    cost = benchmark(scenario, NAMES, progress=False, **arguments).summary["cost"]

    plotted = pd.read_csv(run / "out" / "cost_against_users.csv")
    plotted = plotted[(plotted["reading"] == reading) & (plotted["n_users"] == 65)]
    assert dict(zip(plotted["series"], plotted["cost"], strict=True)) == pytest.approx(dict(cost))

    checks = pd.read_csv(run / "out" / "checks.csv")
    checks = checks.query("claim == 2 and role == 'claim' and reading == @reading")
    changes = 100 * (cost["spectral"] / cost.drop("spectral") - 1)
    assert list(checks["percent"]) == pytest.approx(list(changes))


def test_no_episode_is_played_twice_and_only_the_search_uses_training_seeds(run):
    keys = [record["key"] for record in journal(run / "out")]
    assert len(set(keys)) == len(keys)
    seeds = [int(key.rpartition(" ")[2]) for key in keys]
    assert set(seeds) == {0, 1, 1_000_000}
    pilot_seeds = {seed for key, seed in zip(keys, seeds, strict=True) if "pilot" in key}
    assert pilot_seeds == {1_000_000}


def test_a_killed_run_goes_on_on_a_dask_cluster_to_the_same_results(run, tmp_path, monkeypatch):
    distributed = pytest.importorskip("distributed")
    monkeypatch.setattr(command, "QUICK", TINY)
    monkeypatch.setattr(command, "CHARTS", {"cost_against_users": CHARTS["cost_against_users"]})
    done = run / "out"
    shutil.copy(done / "run.json", tmp_path)
    lines = (done / "episodes.jsonl").read_bytes().splitlines(keepends=True)
    kept = [line for number, line in enumerate(lines) if number % 40]
    (tmp_path / "episodes.jsonl").write_bytes(b"".join(kept) + lines[0][:30])

    loopback = {"host": "127.0.0.1", "protocol": "tcp", "dashboard_address": "127.0.0.1:0"}
    with distributed.LocalCluster(n_workers=1, processes=False, **loopback) as cluster:
        main(
            ["reproduce", "--quick", f"--out={tmp_path}", "--scheduler", cluster.scheduler_address]
        )
    assert len(journal(tmp_path)) == len(lines)
    for name in ("claims.csv", "checks.csv", "readings.csv", "cost_against_users.csv"):
        assert (tmp_path / name).read_bytes() == (done / name).read_bytes()


def test_a_run_of_another_size_is_not_mixed_in(run):
    with pytest.raises(ValueError, match="differs in n_networks, n_slots"):
        reproduce(run / "out", HERE, quick=True)


@pytest.mark.parametrize(
    ("quick", "content", "message"),
    [(True, "", "leave out --quick"), (False, None, "does not exist"), (False, "", "no section")],
)
def test_a_page_that_cannot_be_written_is_refused_at_once(tmp_path, quick, content, message):
    page = tmp_path / "page.md"
    if content is not None:
        page.write_text(content)
    with pytest.raises(ValueError, match=message):
        reproduce(tmp_path / "out", HERE, quick, page)
    assert not (tmp_path / "out").exists()


def shares(*values):
    return Estimate(np.array(values))


def test_a_figure_passes_within_5_points_of_the_number_or_the_range():
    cut = Estimate(np.array([1.0, 2.0]), np.array([2.0, 4.0]))
    assert str(cut) == "−50.0%"
    passes = [Figure("", cut, paper).passes for paper in (-55.1, -54.9, -45.1, -44.9)]
    assert passes == [False, True, True, False]
    gaps = [Figure("", shares(share), 12, 20).gap_points for share in (0.02, 0.15, 0.23)]
    assert gaps == pytest.approx([10, 0, 3])


def test_a_trend_passes_only_if_its_whole_interval_agrees():
    clear, noisy = shares(0.10, 0.11, 0.12), shares(-0.1, 0.1, 0.33)
    assert clear.interval == pytest.approx((11 - 2.484, 11 + 2.484), abs=1e-3)  # t = 4.303, s = 1
    assert Trend("", clear, is_up=True).passes
    assert Trend("", clear, is_up=False, baseline=14).passes
    assert not Trend("", clear, is_up=False, baseline=13).passes
    assert not Trend("", noisy, is_up=True).passes
    assert not Trend("", noisy, is_up=False).passes


def test_a_claim_holds_if_all_checks_pass_and_partly_if_half_do():
    hit, miss = Figure("", shares(0.5), 50), Figure("", shares(0.5), 0)
    assert verdict([hit, hit]) == "holds"
    assert verdict([hit, miss]) == "partly"
    assert verdict([hit, miss, miss]) == "does not hold"


def test_a_cause_that_its_experiment_does_not_bear_out_says_so():
    hit, miss = [Figure("", shares(0.01), 0)], [Figure("", shares(0.2), 0)]
    claim, checks = CLAIMS[2], {"a": miss, "b": miss}
    assert Finding(claim, checks, {"a": hit, "b": hit}).cause.startswith("At 65 users")
    unshown = Finding(claim, checks, {"a": hit, "b": miss}).cause
    assert unshown.startswith("Not shown by this run (b)")
    assert unshown.endswith("1.0% [20.0%].")
    assert Finding(claim, checks, {}).cause == "No cause has been shown."


def test_the_search_can_give_a_change_up_and_ignores_a_slight_gain(monkeypatch):
    scores = {
        (): 30,
        ("kappa",): 20,
        ("anchor", "kappa"): 15,
        ("anchor", "kappa", "overhead"): 10,
        ("anchor", "overhead"): 5,
        ("anchor", "interference", "overhead"): 4.9,
    }

    def gaps(study):
        return {1: scores.get(tuple(sorted(study.reading.changes)), 40)}

    monkeypatch.setattr(search, "gaps_by_claim", gaps)
    found = search.search(None, max_rounds=8)
    assert found.winner == Reading({"anchor": "pilot", "overhead": "neighbourhood"})
    assert found.is_complete
    assert not search.search(None, max_rounds=2).is_complete


@pytest.mark.parametrize(
    ("winner", "is_complete", "words"),
    [
        (CLOSEST, True, "which is `paper-closest`"),
        (DEFAULT, True, "no longer the closest"),
        (DEFAULT, False, "cut short"),
    ],
)
def test_the_summary_says_whether_the_shipped_reading_won(winner, is_complete, words):
    assert words in command.summary_text(TINY, search.Search(winner, is_complete, pd.DataFrame()))


def test_the_docs_were_written_by_a_full_run_that_chose_the_shipped_reading():
    page = PAGE.read_text(encoding="utf-8")
    assert f"{command.FULL.n_networks} networks a point" in page
    assert f"chose `{CLOSEST}`, which is `paper-closest`" in page


def test_the_optimum_is_the_best_of_all_joint_actions():
    # With n = 0 the loads play no part in association, so the optimum is the same in every slot.
    network = {"n_small_cells": 2, "hotspot_share": 1.0, "association_load_exponent": 0}
    settings = load_settings(mean_demand_bps=1e6, clustering=None, max_cycles=2, **network)
    env = started(settings)
    slots = [
        env.evaluate(env.max_power_w * (1, *action))
        for action in itertools.product((0, 0.25, 0.5, 1), repeat=2)
    ]
    costs = [np.mean(slot.upsilon + slot.penalty) for slot in slots]
    assert min(costs) < costs[0]
    measured = probes.optimality(settings, make_policy("asleep"), 0)
    assert measured == pytest.approx({"utility": -costs[0], "optimum": -min(costs)}, rel=1e-4)


def test_the_cdfs_of_all_asleep_are_a_step_for_the_cells_and_one_for_the_macro():
    measured = probes.distributions(load_settings(max_cycles=2), make_policy("asleep"), 0)
    power_cdf, asleep_w = np.array(measured["power_cdf"]), 10**0.3 / 2
    assert set(power_cdf[asleep_w > probes.POWER_GRID_W]) == {0}
    assert power_cdf[probes.POWER_GRID_W.searchsorted([asleep_w, 10, 100])] == pytest.approx(
        [10 / 11, 10 / 11, 1], abs=1e-4
    )
    assert measured["load_cdf"][0] == pytest.approx(10 / 11, abs=1e-4)


def test_strategies_move_only_if_the_learner_prefers_some_action():
    settings = load_settings(clustering=None, max_cycles=256)
    still, keen = (probes.settling(settings, make_policy("regret", kappa=k), 0) for k in (0, 1e4))
    assert still["slot"] == [4, 8, 16, 32, 64, 128, 256]
    assert still["drift"] + still["from_uniform"] == pytest.approx([0] * 14, abs=1e-9)
    # All the weight on the three OFF actions of six is half-way from uniform.
    assert keen["from_uniform"][-1] > 0.4
    assert keen["drift"][0] > 0.1
