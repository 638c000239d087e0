"""Sectors, bands and groups become the right cells, and what cannot be played is refused."""

import numpy as np
import pandas as pd
import pytest
from scipy.spatial.distance import cdist, pdist

from networks import site_table, started
from smallcell_env import load_settings

LOW, HIGH = {"frequency_ghz": 0.8}, {"frequency_ghz": 3.5, "bandwidth_hz": 60e6}
TWO_BANDS = {"macro_bands": [LOW, HIGH], "observation": "counters"}


def with_columns(table, **columns):
    return type(table)(**vars(table) | columns)


def test_always_on_cells_come_first_and_a_band_outranks_its_tier():
    bands = [HIGH | {"max_power_dbm": 50, "always_on": False}, LOW]
    settings = load_settings(
        channel="3gpp", macro_sectors=3, n_small_cells=1, macro_bands=bands, observation="counters"
    )
    cells = settings.cells
    assert (settings.n_stations, settings.macro_count, settings.first_controllable) == (7, 6, 3)
    assert cells.band.tolist() == [0, 0, 0, 1, 1, 1, 1]  # the small cell shares the first listed
    assert cells.azimuth_deg[:6].tolist() == [60, 180, 300] * 2
    assert cells.max_power_dbm.tolist() == [46] * 3 + [50] * 3 + [30]
    assert cells.bandwidth_hz.tolist() == [10e6, 60e6]


def test_a_site_lists_blanks_get_the_sectors_and_bands_of_the_settings():
    table = site_table([[0, 0], [500, 0]], n_macros=2)
    table = with_columns(table, azimuth_deg=[np.nan, 45], frequency_ghz=[np.nan, 3.5])
    cells = load_settings(
        sites=table, channel="3gpp", macro_sectors=3, macro_control=True, **TWO_BANDS
    ).cells
    assert sorted(zip(cells.row, cells.band, cells.azimuth_deg, strict=True)) == [
        *((0, band, azimuth) for band in (0, 1) for azimuth in (60, 180, 300)),
        (1, 1, 45),
    ]


@pytest.mark.parametrize("text", ["[{frequency_ghz=0.8}]", '[{"frequency_ghz": 0.8}]'])
def test_bands_may_be_text(text):
    assert load_settings(macro_bands=text) == load_settings(macro_bands=[LOW])


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ({"macro_bands": [LOW, HIGH]}, "2 bands, which needs observation='counters'"),
        ({"macro_bands": [LOW, LOW]}, "a frequency twice"),
        ({"macro_bands": [0.8]}, "must be a list of 1 to 32 tables"),
        ({"macro_bands": [{"frequency_ghz": 800}]}, "frequency_ghz=800 .* 0.1 to 100"),
        ({"macro_bands": [{"frequency_mhz": 800}]}, "the nearest is 'frequency_ghz'"),
        ({"macro_bands": [{"bandwidth_hz": 5e6}]}, "frequency_ghz"),
        (TWO_BANDS | {"n_outside_macros": 6}, "set n_outside_macros=0"),
        (TWO_BANDS | {"exact_up_to_stations": 5, "n_strong_links": 4}, "far field.* several bands"),
        ({"scenario": "city", "channel": "3gpp"}, "set exact_up_to_stations=399"),
        ({"macro_sectors": 3}, "needs channel='3gpp'"),
        ({"macro_sectors": 2}, "must be 1 or 3"),
        ({"n_macros": 8, "wrap_around": True}, "full hexagonal grid"),
        ({"n_macros": 7, "wrap_around": True, "n_outside_macros": 1}, "has no outside"),
        ({"n_macros": 7, "wrap_around": True, "path_loss": np.add}, "cannot wrap your path_loss"),
    ],
)
def test_what_cannot_be_played_is_refused(settings, cause):
    with pytest.raises(ValueError, match=cause):
        load_settings(**settings)


def test_listed_sectors_need_antennas():
    table = with_columns(site_table([[0, 0]] * 2, 0), site=[0, 0], azimuth_deg=[0, 180])
    with pytest.warns(UserWarning, match="no effect"), pytest.raises(ValueError, match="3gpp"):
        started(sites=table)


@pytest.mark.parametrize(
    ("settings", "news"),
    [
        ({"indoor_share": 0.1}, "no effect without channel='3gpp'"),
        ({"channel": "3gpp", "shadowing_db": 4}, "no effect without channel='paper'"),
        ({"channel": "3gpp", "macro_tilt_deg": 4}, "no effect without .* sectors"),
        ({"scenario": "carriers", "bandwidth_hz": 5e6}, "no width of its own"),
        ({"scenario": "carriers", "macro_max_power_dbm": 40, "small_bands": [LOW]}, "small cells"),
        ({"macro_bands": [HIGH], "small_bands": [HIGH | {"bandwidth_hz": 20e6}]}, "commonest, 20"),
        (TWO_BANDS | {"small_bands": [{"frequency_ghz": 3.51}]}, "overlap, but will not interfere"),
    ],
)
def test_what_has_no_effect_gets_a_warning(settings, news):
    with pytest.warns(UserWarning, match=news):
        load_settings(**settings)


def test_small_cells_stand_in_groups_that_keep_their_distances():
    slot = started("hetnet", n_users=8).snapshot()
    small_xy = slot.station_xy[~slot.is_macro]
    assert max(pdist(group).max() for group in small_xy.reshape(14, 4, 2)) <= 100
    assert pdist(small_xy).min() >= 20
    assert cdist(small_xy, slot.station_xy[slot.is_macro]).min() >= 75
    with pytest.raises(ValueError, match="group_radius_m"):
        started("hetnet", group_radius_m=5)


def off_azimuth_deg(stations, users):
    own = stations[users["hotspot"]]
    bearing_deg = np.degrees(np.arctan2(users["x_m"] - own["x_m"], users["y_m"] - own["y_m"]))
    return abs((bearing_deg - own["azimuth_deg"] + 180) % 360 - 180)


def test_a_sectors_hot_spot_lies_in_front_of_it():
    simulator = started("carriers", hotspot_share=1, hotspot_radius_m=0.1).simulator
    users = simulator.users[0][simulator.users[0]["present"]]
    assert 50 < off_azimuth_deg(simulator.stations[0], users).max() < 61


def test_a_trace_puts_its_users_in_front_of_its_cell():
    sites = pd.DataFrame({"name": list("abc"), "x": 0, "y": 0, "azimuth": [0, 120, 240]})
    times = pd.date_range("2023-01-09", periods=24, freq="h")
    traffic = pd.DataFrame({"time": times, "a": 0.0, "b": 1.0, "c": 0.0})
    simulator = started(sites=sites, sectors=True, channel="3gpp", cell_traffic=traffic).simulator
    assert (simulator.users["hotspot"] == 1).all()
    assert off_azimuth_deg(simulator.stations[0], simulator.users[0]).max() <= 60


def test_the_map_shows_each_band():
    env = started("carriers", n_users=0, crowds_per_day=0, render_mode="rgb_array")
    ground = env.render()[:, :590].astype(int)  # without the legend
    for colour in ([0x2E, 0x8B, 0x6B], [0xA0, 0x46, 0x9B]):
        assert (abs(ground - colour).max(axis=2) < 25).sum() > 20


def test_the_legend_of_a_wrapped_map_is_not_cut_off():
    picture = started("carriers", render_mode="rgb_array").render()
    assert (picture[:, -3:] == 255).all()
