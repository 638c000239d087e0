"""What `smallcell check` says of a user's own network, and the verdict of a benchmark on it."""

import shlex

import numpy as np
import pandas as pd
import pytest

from smallcell_baselines import benchmark, load_results
from smallcell_baselines.checking.coverage import uncovered_sites
from smallcell_baselines.cli import main
from smallcell_baselines.reports.verdict import verdict
from smallcell_env import load_settings

# Four sites that cover each other, and two that stand alone.
TOWN = pd.DataFrame(
    {
        "name": [*"ABCD", "Farm", "Mill"],
        "x_m": [0, 90, 0, 90, 1200, 0],
        "y_m": [0, 0, 90, 90, 0, 1200],
    }
)
MASTS = pd.DataFrame({"x_m": [0, 700, 350, 1050], "y_m": [0, 0, 600, 600]})
TRACE = pd.DataFrame({"hour": range(24)} | dict.fromkeys(TOWN["name"], 1.0))
OWN = "--set sites=town.csv --set cell_traffic=trace.csv"


@pytest.fixture
def smallcell(capsys, tmp_path, monkeypatch):
    """Runs a command line beside the files, and gives its output as one line, and its warnings."""
    monkeypatch.chdir(tmp_path)
    TOWN.to_csv("town.csv", index=False)
    TRACE.assign(A=TRACE["A"].where(TRACE["hour"] != 5)).to_csv("trace.csv", index=False)
    MASTS.to_csv("masts.csv", index=False)

    def run(line):
        main(shlex.split(line))
        output, errors = capsys.readouterr()
        return " ".join(output.split()), errors.splitlines()

    return run


def test_check_gives_watts_load_filled_share_and_lone_sites(smallcell):
    output, _ = smallcell(f"check campus {OWN} --set peak_load=0.2")
    # 112 W and 2.6 times 12.6 W, of which 70% and 10% remain asleep.
    assert "draws 145 W at full load, 112 W idle, 78.4 W asleep, 11.2 W in deep sleep" in output
    load = output.partition("busiest hour, with all on: ")[2].split()[0]
    assert float(load) == pytest.approx(0.2, rel=0.05)
    assert "lacked it: 0.7% of the traffic" in output  # one of 6 × 24 equal loads
    assert "nothing else covers 2 of the 6 sites that can sleep: Farm, Mill." in output
    assert "always_on" in output
    assert "makes sense" not in output


@pytest.mark.parametrize("cell_traffic", [None, TRACE])
def test_lone_sites_can_be_kept_on(cell_traffic):
    settings = load_settings("campus", sites=TOWN, cell_traffic=cell_traffic)
    assert uncovered_sites(settings).tolist() == [4, 5]
    kept = TOWN.assign(always_on=np.arange(6) > 3)
    assert not len(uncovered_sites(load_settings("campus", sites=kept, cell_traffic=cell_traffic)))


def test_a_mast_with_sectors_is_one_site_and_an_always_on_band_covers_it():
    masts = MASTS.assign(x_m=[0, 300, 150, 4500], y_m=[0, 0, 260, 0], tier="macro")
    own = {"sites": masts, "wrap_around": False, "hotspot_share": 1, "indoor_share": 0}
    assert uncovered_sites(load_settings("carriers", **own)).tolist() == []
    one_band = {"macro_bands": [{"frequency_ghz": 2.1}], "macro_control": True}
    assert uncovered_sites(load_settings("carriers", **own | one_band)).tolist() == [3]


def test_our_advice_for_masts_runs_without_a_warning(smallcell):
    masts = "--set sites=masts.csv --set default_tier=macro --set macro_control=true"
    output, warnings = smallcell(f"check urban {masts}")
    assert "macros: 4, which transmit 39.8 W each draws 447 W at full load, 260 W idle" in output
    assert warnings == []


def test_a_collapse_is_no_saving_and_a_borrowed_rule_is_not_tuned(smallcell):
    contest = "--policies classical,timers,asleep --seeds 2 --jobs 1 --set n_users=15 --out b"
    output, warnings = smallcell(f"bench --scenario campus {OWN} {contest}")
    summary = load_results("b").summary
    assert summary["kwh_per_day"]["asleep"] < summary["kwh_per_day"]["classical"]
    assert "asleep lets service collapse, with 100.0% under target and 100.0% of the" in output
    assert "asleep saves" not in output
    assert "timers (the operators' timers, borrowed from campus)" in output
    assert "tuned" not in output.partition("From the least cost up")[2].partition("To try")[0]
    (borrowed,) = (one for one in warnings if "timers" in one)
    assert "was tuned on campus, a scenario that differs in sites" in borrowed
    assert "smallcell tune" in borrowed


def test_a_rule_is_tuned_only_at_home_with_its_own_options(smallcell):
    line = "bench --scenario campus --policies classical,timers --seeds 1 --jobs 1"
    output, warnings = smallcell(line)
    assert ("(the operators' timers, tuned) saves" in output, warnings) == (True, [])
    output, warnings = smallcell(f"{line} --set timers.wake_above=0.9 --set n_users=99")
    assert ("(the operators' timers) " in output, warnings) == (True, [])


def test_a_collapse_is_told_without_a_target_rate_or_always_on():
    results = benchmark("dense", "asleep,random", seeds=1, max_cycles=2, n_jobs=1)
    assert "asleep lets service collapse, with 100.0% of the traffic dropped" in verdict(results)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    ("changes", "told"),
    [
        ({"max_cycles": 1440}, "max_cycles=1440 scores 12 hours from 12:00.*max_cycles=2880"),
        (
            {"slot_s": 900, "max_cycles": 96, "start_hour": 18},
            "12 hours from 06:00.*max_cycles=192",
        ),
        ({"slot_s": 900, "max_cycles": 192}, None),
        ({"slot_s": 3600, "max_cycles": 96}, None),
        ({"max_cycles": 10, "traffic_profile": None}, None),
        ({"max_cycles": 10, "start_hour": "random"}, None),
    ],
)
def test_scoring_part_of_a_day_gets_a_warning(changes, told):
    call = {"seeds": 1, "n_jobs": 1} | changes
    if told is None:
        assert benchmark("urban", "classical", **call).summary["kwh_per_day"]["classical"] > 30
    else:
        with pytest.warns(UserWarning, match=told):
            benchmark("urban", "classical", **call)
