"""`peak_load` scales the traffic to the load that was asked for."""

import numpy as np
import pandas as pd
import pytest

from file_helpers import CASES
from networks import play, started, user_table
from smallcell_env import Settings, load_settings
from smallcell_env.toolkit import Simulator, settings_files

pytestmark = pytest.mark.filterwarnings("error")

# Two days by the hour. The second has a brief spike at 06:00, and is busiest from 18 to 20 h.
LEVEL = np.r_[np.full(24, 1.0), np.full(24, 0.5)]
LEVEL[[42, 43, 44]] = 3
TIMES = pd.date_range("2024-03-04", periods=48, freq="h")
TRACE = pd.DataFrame({"time": TIMES, "A": LEVEL, "B": 2 * LEVEL, "C": LEVEL, "D": LEVEL / 2})
SPIKE = pd.DataFrame({"time": TIMES[30] + pd.to_timedelta([1, 2, 3], "min"), "A": [1, 20, 1]})
TRACED = {
    "sites": CASES / "four-sites.csv",
    "cell_traffic": pd.concat([TRACE, SPIKE.assign(B=1, C=1, D=1)]).sort_values("time"),
}


def load_with_all_on(settings, n_seeds, **changes):
    """Over an hour of one-minute slots after ten to settle, on seeds that the search never saw."""
    loads = []
    for seed in range(n_seeds):
        env = started(settings, seed, clustering=None, power_levels=[1], **changes)
        loads += [np.minimum(slot.load, 1).mean() for slot in play(env, 70, awake_share=1)][10:]
    return np.mean(loads)


@pytest.mark.parametrize("peak_load", [0.1, 0.4])
def test_a_traces_busiest_hour_has_the_load(peak_load):
    settings = load_settings("campus", peak_load=peak_load, **TRACED)
    load = load_with_all_on(settings, 6, traffic_days="2024-03-05", start_hour=18.5)
    assert load == pytest.approx(peak_load, rel=0.06)


def test_a_profiles_busiest_hour_has_the_load():
    settings = load_settings("campus", peak_load=0.2, layout_seed=3)
    assert load_with_all_on(settings, 20, start_hour=21) == pytest.approx(0.2, rel=0.08)


def test_users_have_time_to_spread_over_several_bands():
    settings = load_settings("carriers", peak_load=0.45)
    load = load_with_all_on(settings, 4, start_hour=21, slots_per_step=1)
    assert load == pytest.approx(0.45, rel=0.06)


def test_a_simulator_refuses_a_load_that_was_not_applied():
    for settings in (Settings(peak_load=0.1), Settings().model_copy(update={"peak_load": 0.1})):
        with pytest.raises(ValueError, match=r"peak_load .* pass load_settings\(settings\)"):
            Simulator(settings)
        assert Simulator(load_settings(settings)).users.shape[1] > 2 * settings.n_users


def test_all_days_and_ways_to_load_have_one_scale(tmp_path):
    settings = load_settings("campus", peak_load=0.1, **TRACED)
    for name, content in settings_files(settings).items():
        (tmp_path / name).write_bytes(content)
    assert load_settings(tmp_path / "settings.toml") == load_settings(settings) == settings
    for days in ("2024-03-04", "2024-03-05"):
        chosen = load_settings("campus", peak_load=0.1, traffic_days=days, slot_s=900, **TRACED)
        assert chosen.n_users == settings.n_users
    assert load_settings(settings, peak_load=0.4).n_users > 2 * settings.n_users


def test_a_table_of_users_has_its_demands_scaled():
    users = user_table([(20, 0), (0, 50), (-80, 10)], [1e5, 3e5, np.nan])
    settings = load_settings("dense", users=users, peak_load=0.05, layout_seed=1)
    demand_bps = settings.users.demand_bps
    assert [demand_bps[1], settings.mean_demand_bps] == pytest.approx(demand_bps[0] * np.r_[3, 3.6])
    assert load_with_all_on(settings, 50) == pytest.approx(0.05, rel=0.1)
    assert load_settings(settings) == settings


def test_n_users_beside_it_gets_a_warning():
    with pytest.warns(UserWarning, match="n_users=7: no effect, as peak_load decides"):
        load_settings("campus", peak_load=0.1, n_users=7, **TRACED)


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"mean_demand_bps": 0}, "there is no traffic"),
        ({"mean_demand_bps": 1e9}, "the nearest is .*lower mean_demand_bps"),
    ],
)
def test_a_load_that_cannot_be_reached_is_refused(changes, cause):
    with pytest.raises(ValueError, match=f"peak_load=0.01 cannot be reached.*{cause}"):
        load_settings("dense", peak_load=0.01, **changes)
