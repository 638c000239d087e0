"""Lists of cells, with antennas and bands in the spellings of planning tools and registers."""

import itertools

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from file_helpers import advised, refused, told, write
from smallcell_env import load_settings
from smallcell_env.readers import sites as site_reader
from smallcell_env.readers.cell_traffic import read_cell_traffic
from smallcell_env.readers.formats.read_options import ReadOptions
from smallcell_env.readers.saved import read_saved_table, saved_table
from smallcell_env.readers.sites import read_sites
from smallcell_env.toolkit import ClusterEnv, settings_files

pytestmark = pytest.mark.filterwarnings("error::UserWarning")
# Sites and sectors have the same numbers, on purpose.
CELLS = pd.DataFrame(
    itertools.product([1, 2], [1, 2, 3], ["L800", "L2100"]), columns=["Site", "Sector", "Band"]
).assign(
    x_m=lambda rows: 400 * rows["Site"],
    y_m=0,
    Azimuth=lambda rows: 120 * rows["Sector"] - 60,
    tier="small",
)
TIMES = pd.DataFrame({"time": pd.date_range("2024-03-04", periods=4, freq="6h")})
TRACE = TIMES.merge(CELLS[["Site", "Sector", "Band"]].assign(load=range(1, 13)), "cross")


def cells_of(source, **options):
    return read_sites(source, ReadOptions(sectors=True, **options))


def cell(row, **options):
    return cells_of(pd.DataFrame({"x_m": [0], "y_m": 0, "tier": "small"} | row), **options)


def loads_of(trace, sites):
    return read_cell_traffic(trace, sites, ReadOptions()).load[0].tolist()


@pytest.mark.parametrize(
    ("columns", "figure", "value"),
    [
        ({"Azimuth (°)": 120}, "azimuth_deg", 120),
        ({"TX_ANT_AZIM": 360}, "azimuth_deg", 0),
        ({"Bearing": "-30°"}, "azimuth_deg", 330),
        ({"azimuth": "Omni"}, "azimuth_deg", np.nan),
        ({"azimuth": 0, "tx_ant_horiz_beamwidth": 360}, "azimuth_deg", np.nan),
        ({"Height (m)": "32,5"}, "height_m", 32.5),
        ({"Antenna Height (ft)": 100}, "height_m", 30.48),
        ({"Rad Center": "100'"}, "height_m", 30.48),
        ({"height": 60, "structure_height": 50, "tx_ant_height": "30 m"}, "height_m", 30),
        ({"HEIGHT": 0}, "height_m", np.nan),
        ({"tilt_deg": 6}, "tilt_deg", 6),
        ({"M-Tilt": -1, "E-Tilt": 6}, "tilt_deg", 5),
        ({"Mechanical Downtilt (°)": 2, "Additional Electrical Downtilt (°)": 4}, "tilt_deg", 6),
        ({"MDT": None, "Electrical tilt (0.1°)": 45}, "tilt_deg", 4.5),
        ({"Total tilt": 8, "Mechanical tilt": 2}, "tilt_deg", 8),
        ({"tx_ant_elevation_angle": -4}, "tilt_deg", 4),
        ({"frequency_ghz": 3.5}, "frequency_ghz", 3.5),
        ({"frequency_mhz": 1842.5}, "frequency_ghz", 1.8425),
        ({"FREQUENCY": 778_000_000}, "frequency_ghz", 0.778),
        ({"tx_frequency": "2.1 GHz", "rx_frequency": 1950}, "frequency_ghz", 2.1),
        ({"EARFCNDL": 1300, "Band": "B3"}, "frequency_ghz", 1.815),
        ({"earfcn": 6300}, "frequency_ghz", 0.806),
        ({"NR-ARFCN": 640_000}, "frequency_ghz", 3.6),
        ({"nrarfcn": 428_000}, "frequency_ghz", 2.14),
        *(
            ({"Band": name}, "frequency_ghz", ghz)
            for name, ghz in {
                **dict.fromkeys(("L1800", "LTE 1800", "4G_1800", 1800, "1,8 GHz"), 1.8),
                **dict.fromkeys(("B3", "Band 3", "LTE_B03", 3, "B3 (1800 MHz)"), 1.8425),
                **{"n78": 3.55, "5G N3500": 3.5, "3.5G": 3.5, "26 GHz": 26},
            }.items()
        ),
        ({"Frequency Band": "E-UTRA Band 20 - 10MHz"}, "frequency_ghz", 0.806),
        ({"Frequency Band": "2110 FDD - 15 MHz (E-UTRA Band 1)"}, "bandwidth_mhz", 15),
        ({"bandwidth_mhz": 1.4}, "bandwidth_mhz", 1.4),
        ({"dlChannelBandwidth": 20_000}, "bandwidth_mhz", 20),
        ({"BANDWIDTH": 20_000_000}, "bandwidth_mhz", 20),
        ({"Bandwidth (kHz)": 200}, "bandwidth_mhz", 0.2),
        ({"DL BW": "20M"}, "bandwidth_mhz", 20),
        ({"DlBandWidth": "CELL_BW_N50"}, "bandwidth_mhz", 10),
    ],
)
def test_spellings_and_units(columns, figure, value):
    assert_allclose(getattr(cell(columns), figure), [value])


def test_a_key_of_columns_may_state_the_unit():
    assert cell({"Höhe": 100}, columns={"height_ft": "Höhe"}).height_m == pytest.approx(30.48)


@pytest.mark.parametrize(
    ("columns", "figure", "value"),
    [
        ({"Tilt": 8, "E-Tilt": 6}, "tilt_deg", 8),
        ({"RET": 60}, "tilt_deg", 6),
        ({"band": "B20", "bandwidth": 50}, "bandwidth_mhz", 10),
    ],
)
def test_what_is_in_doubt_gets_advice_that_works(columns, figure, value):
    with pytest.raises(ValueError, match="columns=") as error:
        cell(columns)
    assert getattr(cell(columns, columns=advised(str(error.value), "columns")), figure) == value


@pytest.mark.parametrize(
    "columns",
    [
        *({"azimuth": text} for text in (999, -1, "0/120/240")),
        *({"band": text} for text in ("low", "700/800", "B3+B7", "L18", "B99")),
        {"height": -3},
        {"frequency_ghz": 1800},
        {"earfcn": 19_300},  # an uplink
    ],
)
def test_what_cannot_be_read_is_refused_only_where_it_is_wanted(columns):
    frame = pd.DataFrame({"x_m": [0], "y_m": 0} | columns)
    assert f"row 0: {min(columns)}" in refused(sites=frame, sectors=True)
    assert len(read_sites(frame, ReadOptions(sectors=False))) == 1


@pytest.mark.parametrize(
    ("frame", "news"),
    [
        (CELLS.drop(columns="Band"), "6 of 12 cells have the site, azimuth and band of another"),
        (CELLS.assign(Band=["L800", "B1"] * 5 + ["L800", "L2100"]), "write them alike"),
        (CELLS.assign(tilt=-4), "most antennas point up"),
        (CELLS.assign(**{"Height AMSL": 140}), "'Height AMSL' was not read"),
    ],
)
def test_what_is_likely_a_slip_is_told(frame, news):
    with pytest.warns(UserWarning, match=news):
        cells_of(frame)


def test_each_row_is_a_cell_of_its_site():
    sites = cells_of(CELLS)
    assert (sites.site.tolist(), sites.name[:2]) == ([0] * 6 + [1] * 6, ("1 1 L800", "1 1 L2100"))
    assert_array_equal(sites.azimuth_deg, CELLS["Azimuth"])
    assert cells_of(CELLS.assign(y_m=CELLS["Sector"] - 1), merge_within_m=5) == sites


def test_without_sectors_the_rows_merge_as_they_did():
    settings, news = told(sites=CELLS)
    assert "('Azimuth', 'Band') were not read: set sectors=True" in news
    plain, news = told(sites=CELLS.drop(columns=["Azimuth", "Band"]))
    assert (settings.sites, "sectors" in news) == (plain.sites, False)
    assert "sectors" not in told(sites=CELLS, sectors=False)[1]


def test_a_merged_site_keeps_what_its_rows_share():
    with pytest.warns(UserWarning, match="merged") as news:
        sites = read_sites(CELLS[::2].assign(height=30), ReadOptions(), has_antennas=True)
    assert "2 merged sites lost" in str(news[-1].message)
    figures = [sites.azimuth_deg, sites.frequency_ghz, sites.height_m]
    assert_array_equal(figures, [[np.nan] * 2, [0.8] * 2, [30] * 2])


def test_a_trace_addresses_each_cell_also_after_saving(tmp_path):
    entry, content = saved_table("sites.csv", cells_of(CELLS))
    write(tmp_path, content, "sites.csv")
    saved = read_saved_table("sites", entry, tmp_path)
    assert saved == cells_of(CELLS)
    for sites in (saved, cells_of(CELLS)):
        assert loads_of(TRACE, sites) == list(range(1, 13))
        assert loads_of(
            TIMES.assign(**dict(zip(sites.name, range(12), strict=True))), sites
        ) == list(range(12))


def test_a_cell_goes_by_its_own_id_or_by_site_and_sector():
    one_band = CELLS[::2].assign(**{"Cell ID": [6, 5, 4, 3, 2, 1]})
    by_id = TIMES.merge(pd.DataFrame({"cell": range(1, 7), "load": range(1, 7)}), "cross")
    assert loads_of(by_id, cells_of(one_band)) == [6, 5, 4, 3, 2, 1]
    titles = {f"{site}_{sector}": 10 * site + sector for site in (1, 2) for sector in (1, 2, 3)}
    assert loads_of(TIMES.assign(**titles), cells_of(one_band)) == list(titles.values())


def test_a_sectors_trace_is_shared_by_its_bands():
    by_sector = TRACE[TRACE["Band"] == "L2100"].drop(columns="Band")
    with pytest.warns(UserWarning, match="6 traces each fit several cells"):
        assert loads_of(by_sector, cells_of(CELLS)) == np.repeat(range(1, 7), 2).tolist()


def test_a_cell_that_the_list_lacks_is_left_out():
    extra = TRACE[TRACE["load"] == 1].assign(Sector=4)
    with pytest.warns(UserWarning, match="left out 1 of 13 cells"):
        assert loads_of(pd.concat([TRACE, extra]), cells_of(CELLS)) == list(range(1, 13))


def test_the_limit_on_stations_counts_cells(monkeypatch):
    monkeypatch.setattr(site_reader, "MAX_STATIONS", 11)
    assert "over the limit of 11 cells" in refused(sites=CELLS, sectors=True)


def test_the_simulator_plays_the_cells_and_their_traces(tmp_path):
    cells = CELLS.assign(tier="macro", always_on=CELLS["Band"] == "L800", height="100 ft")
    south_of_2 = TRACE.assign(load=(TRACE["Site"] == 2) * (TRACE["Sector"] == 2) * 1.0)
    radio = {"channel": "3gpp", "observation": "counters", "macro_control": True, "n_users": 20}
    radio["n_outside_macros"] = 0
    settings = load_settings("urban", sites=cells, sectors=True, cell_traffic=south_of_2, **radio)
    for name, content in settings_files(settings).items():
        write(tmp_path, content, name)
    assert load_settings(tmp_path / "settings.toml") == settings

    env = ClusterEnv(settings)
    env.reset_arrays(0)
    slot, rows = env.snapshot(), cells.iloc[settings.sites.row]
    assert_allclose(slot.azimuth_deg, rows["Azimuth"])
    assert (slot.site.tolist(), slot.band.tolist()) == ([0, 0, 0, 1, 1, 1] * 2, [0] * 6 + [1] * 6)
    east_m, north_m = (slot.user_xy - (800, 0)).T
    assert len(north_m) == 20
    assert (np.degrees(np.arctan2(abs(east_m), -north_m)) <= 61).all()
