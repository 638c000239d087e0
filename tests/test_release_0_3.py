"""Today's code does what release 0.3.0 added, and opens what it stored."""

import gzip
import json
import pickle
import runpy
import shutil
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest

from smallcell_baselines import Episode, load_results
from smallcell_baselines.cli import main
from smallcell_env import smallcell_v0
from test_release import assert_as_stored, assert_close

RELEASE = Path(__file__).parent / "stored/release-0.3.0"
record = SimpleNamespace(**runpy.run_path(str(RELEASE / "record.py")))
COSTS = json.loads((RELEASE / "costs.json").read_text())

# Later releases may warn of more.
pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


@pytest.fixture
def objects():
    return pickle.loads(gzip.decompress((RELEASE / "objects.pkl.gz").read_bytes()))


@pytest.fixture(scope="module")
def went_on():
    with np.load(RELEASE / "objects_go_on.npz") as stored:
        return dict(stored)


@pytest.mark.parametrize("view", record.VIEWS)
@pytest.mark.parametrize("case", record.CASES)
def test_a_trajectory_is_as_it_was(case, view):
    assert_as_stored(record.trajectory(case, view), RELEASE, f"{case}/{view}/")


@pytest.mark.parametrize("scenario", record.TUNED)
def test_every_policy_costs_what_it_did(scenario):
    played = record.episode_costs(scenario)
    assert played.keys() == COSTS[scenario].keys()
    for policy, costs in played.items():
        assert_close(costs, COSTS[scenario][policy], policy)


def test_a_program_written_for_the_release_runs(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    runpy.run_path(str(RELEASE / "program.py"), run_name="__main__")
    assert (tmp_path / "bench/results.csv").exists()


@pytest.mark.parametrize("name", record.ENVS)
def test_a_pickled_environment_goes_on_as_it_would_have(name, objects, went_on):
    assert_close(record.go_on(name, objects[name]), went_on[name])
    objects[name].reset()


@pytest.mark.parametrize("name", ["parallel", "stations"])
def test_a_saved_state_goes_on_in_a_new_environment(name, objects, went_on):
    env = type(objects[name])(objects[name].settings)
    env.restore_state(objects["saved states"][name])
    assert_close(record.go_on(name, env), went_on[name])


def test_a_policy_pickled_at_play_goes_on_as_it_would_have(objects, went_on):
    for name, (policy, seen) in objects["at play"].items():
        assert_close(record.second.play_on(policy, seen)[0], went_on[f"{name} at play"], name)
    assert_close(record.control_on(*objects["controller"]), went_on["controller"])


def test_pickled_policies_cost_what_they_did(objects):
    for label, costs in record.episode_costs("urban", objects["policies"]).items():
        assert_close(costs, COSTS["urban"][label], label)


def test_other_pickles_open_whole(objects):
    assert objects["settings"] == record.small_carriers()
    smallcell_v0.parallel_env(objects["settings"]).reset(seed=0)
    for field in ("load", "power_w", "band", "sinr_db"):
        now = objects["parallel"].snapshot()
        assert_close(getattr(objects["snapshot"], field), getattr(now, field), field)
    assert "schedule" in objects["results"].to_latex()
    assert "budget" in str(objects["results"])


def test_a_recording_opens_whole(objects):
    now = record.recording()
    for then in (Episode.load(RELEASE / "recording.npz"), objects["episode"]):
        assert_close([now.figures[name] for name in then.figures], list(then.figures.values()))
        for name in ("slots", "stations", "users", "layout"):
            table = getattr(then, name)
            pd.testing.assert_frame_equal(getattr(now, name)[table.columns], table, rtol=1e-4)


@pytest.mark.parametrize("name", record.RUNS)
def test_the_same_command_accepts_its_saved_run_and_keeps_it(name, tmp_path):
    folder = shutil.copytree(RELEASE / name, tmp_path / name)
    main([*record.RUNS[name].split(), "--out", str(folder)])
    if name == "results":
        then, now = (load_results(one).episodes for one in (RELEASE / name, folder))
        assert_close(now["cost"], then["cost"])
    else:
        kept = [(one / "weights.npz").read_bytes() for one in (folder, RELEASE / name)]
        assert kept[0] == kept[1]
