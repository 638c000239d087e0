"""`smallcell check`, and the warning of a scenario that poses no problem."""

import pytest
from PIL import Image

from file_helpers import CASES
from smallcell_baselines import benchmark
from smallcell_baselines.checking.sanity import probe
from smallcell_baselines.cli import main
from smallcell_env import load_settings

QUICK = {"policies": "classical", "seeds": 1, "max_cycles": 1, "n_jobs": 1}


@pytest.mark.parametrize("scenario", ["dense", "hotspot", "diurnal", "urban", "campus", "crowded"])
def test_our_problems_are_problems(scenario):
    assert probe(load_settings(scenario)).fault == ""


@pytest.mark.parametrize(
    ("scenario", "changes", "cause", "remedy"),
    [
        ("dense", {"mean_demand_bps": 5e7}, "overloaded.*Lower", {"mean_demand_bps": 5e5}),
        (
            "hotspot",
            {"mean_demand_bps": 1e4},
            "every cell asleep.*Raise",
            {"mean_demand_bps": 6e5},
        ),
        ("dense", {"n_users": 0}, "no traffic", {"n_users": 9}),
        (
            "dense",
            {"n_small_cells": 1, "power_levels": [1], "n_users": 5},
            "every cell on",
            {"n_small_cells": 9},
        ),
    ],
)
@pytest.mark.filterwarnings("error")
def test_a_degenerate_scenario_is_warned_of(scenario, changes, cause, remedy):
    with pytest.warns(UserWarning, match=cause):
        benchmark(scenario, **QUICK | changes)
    benchmark(scenario, **QUICK | changes | remedy)


def test_a_network_that_its_macro_can_nearly_carry_alone_is_not_overloaded():
    assert "overloaded" not in probe(load_settings(n_users=60, mean_demand_bps=2.6e6)).fault


def test_train_warns_too(tmp_path, capsys):
    tiny = "--steps 1 --set ppo.seats_per_batch=16 --set max_cycles=2 --set n_users=0"
    main([*f"train --scenario crowded {tiny} --out".split(), str(tmp_path)])
    assert "there is no traffic" in capsys.readouterr().err


def test_check_says_what_was_read(tmp_path, capsys):
    tables = [f"sites={CASES / 'four-sites.xlsx'}", f"cell_traffic={CASES / 'cells-long.csv'}"]
    settings = [word for one in (*tables, "columns.cell=Site") for word in ("--set", one)]
    main(["check", "dense", *settings, "--out", str(tmp_path / "map.png")])
    output = capsys.readouterr().out
    for fact in (
        "sites: 4 rows of",
        "'Latitude' as lat (degrees)",
        "cell_traffic: 32 rows of",
        "small cells: 4, which transmit 1 W",
        "extent: 297 m east to west, and 334 m north to south",
        "days: 2, 2023-01-12 to 2023-01-13",
        "a load of 1 stands for 18 Mbit/s",  # 80 users × 360 kbit/s at the peak of 1.6
        "100.0%",  # all asleep, with no macro
        "It makes sense",
    ):
        assert fact in output
    with Image.open(tmp_path / "map.png") as image:
        assert image.size == (800, 640)


@pytest.mark.filterwarnings("error")
def test_the_trials_draw_no_warning_about_the_far_field():
    probe(load_settings("city", max_cycles=200))
