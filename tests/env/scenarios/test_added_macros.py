"""A macro that is added to `campus` is the macro of `urban`."""

import pandas as pd
import pytest

from networks import started
from smallcell_env import load_settings
from smallcell_env.toolkit import settings_files

SITES = pd.DataFrame({"x_m": [0, 200], "y_m": 0, "tier": ["macro", "small"]})


def idle_watts(scenario, **changes):
    return started(scenario, n_users=0, crowds_per_day=0, **changes).snapshot().power_w[0]


def saved(settings, folder):
    for name, content in settings_files(settings).items():
        (folder / name).write_bytes(content)
    return folder / "settings.toml"


def test_it_draws_260_watts_however_it_is_added(tmp_path):
    SITES.to_csv(tmp_path / "mine.csv", index=False)
    (tmp_path / "mine.toml").write_text('scenario = "campus"\nsites = "mine.csv"')
    (tmp_path / "one.toml").write_text('scenario = "campus"\nn_macros = 1')
    campus = load_settings("campus")
    watts = [
        idle_watts("campus", sites=SITES),
        idle_watts("campus", n_macros=1),
        idle_watts(campus, sites=SITES),
        idle_watts(tmp_path / "mine.toml"),
        idle_watts(tmp_path / "one.toml"),
        idle_watts(saved(campus, tmp_path), sites=SITES),
    ]
    assert watts == pytest.approx([260] * 6)


def test_the_users_own_figure_stays_and_so_does_the_papers_macro(tmp_path):
    own = load_settings("campus", sites=SITES, macro_base_power_dbm=40)
    assert idle_watts(own) == idle_watts(saved(own, tmp_path)) == pytest.approx(10)
    assert idle_watts("dense", sites=SITES) == pytest.approx(10)


@pytest.mark.parametrize(("scenario", "dbm"), [("dense", 40), ("campus", 54.15)])
def test_no_setting_of_small_cells_changes_the_macro(scenario, dbm, tmp_path):
    of_campus = {n: value for n, value in load_settings("campus") if n.startswith("small_")}
    others = {
        "small_path_loss_at_1km_db": 150,
        "small_base_power_dbm": 45,
        "small_efficiency": 0.38,
    }
    for cells in ({"small_efficiency": 1 / 2.6}, of_campus, others):
        without = load_settings(scenario, **cells)
        for settings in (
            load_settings(scenario, n_macros=1, **cells),
            load_settings(without, n_macros=1),
            load_settings(saved(without, tmp_path), n_macros=1),
        ):
            assert settings.macro_base_power_dbm == pytest.approx(dbm, abs=0.01)
