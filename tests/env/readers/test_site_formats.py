"""Site lists as GIS programs, portals, registers, Excel and archivers write them."""

import bz2
import gzip
import json
import lzma

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.spatial.distance import pdist

from file_helpers import CASES, advised, refused, told, workbook, write, zipped
from smallcell_env import load_settings
from smallcell_env.readers.formats.angles import degrees_of
from smallcell_env.toolkit import settings_files

pytestmark = pytest.mark.filterwarnings("error::UserWarning")
CLEAN = (CASES / "four-sites.csv").read_text()
FOUR = load_settings("dense", sites=CASES / "four-sites.csv").sites
ROWS = pd.read_csv(CASES / "four-sites.csv").to_numpy().tolist()
SHEET = [["name", "lat", "lon"], *ROWS]


def assert_is_the_four(source, **options):
    sites = load_settings("dense", sites=source, **options).sites
    assert sites.name == tuple("ABCD")
    assert_allclose(sites.xy_m, FOUR.xy_m, atol=1e-6)


def table(header, row):
    return "\n".join([header, *(row.format(name, lat=lat, lon=lon) for name, lat, lon in ROWS)])


def features(kind="Point", point=lambda lat, lon: [lon, lat], **properties):
    return [
        {
            "type": "Feature",
            "geometry": {"type": kind, "coordinates": point(lat, lon)},
            "properties": {"name": name, **properties},
        }
        for name, lat, lon in ROWS
    ]


def collection(items, **members):
    return json.dumps({"type": "FeatureCollection", "features": items, **members}, indent=1)


def test_the_clean_file():
    assert pdist(FOUR.xy_m).max() == pytest.approx(446.9, abs=0.05)


@pytest.mark.parametrize(
    "name",
    [
        *("four-sites.geojson", "four-sites.xlsx", "four-sites.zip"),
        *("one-column.csv", "wkt.csv", "degrees-minutes.csv"),
    ],
)
def test_the_cases(name):
    assert_is_the_four(CASES / name)


FORMS = {
    "EWKT with a height": table("name;WKT", "{};SRID=4326;POINT Z ({lon} {lat} 9)")
    .replace("SRID=4326;P", '"SRID=4326;P')
    .replace("9)", '9)"'),
    "a multipoint": table("the_geom,name", "MULTIPOINT (({lon} {lat})),{}"),
    "a portal's pair and shape": table(
        "name;Geo Point;Geo Shape", '{};{lat},{lon};"{{""coordinates"": [{lon}, {lat}]}}"'
    ),
    "a shape alone": table(
        "name,geo_shape", '{},"{{""coordinates"": [{lon}, {lat}], ""type"": ""Point""}}"'
    ),
    "a pair after an address": table("name,Location", '{},"1 Main St\nTown\n({lat}, {lon})"'),
    "a pair in brackets": table("name,Location", '{},"({lat}, {lon})"'),
    "a pair named by its order": table("name,LonLat", "{},{lon} {lat}"),
    "a pair with hemispheres": table("name,GPS", "{},{lat}°N {lon}°E"),
    "a pair with decimal commas": table("name\tposition", "{}\t{lat}; {lon}").replace(".", ","),
    "a title called Location": "Location\n" + CLEAN,
    "a hemisphere column": table("name,lat,lat_dir,lon,lon_dir", "{},{lat},N,{lon},E"),
    "GeoJSON with other coordinates": collection(features(X=1, Y=2, lat=0, extra={"a": [1]})),
    "GeoJSON with a height": collection(features(point=lambda lat, lon: [lon, lat, 30])),
    "GeoJSON multipoints": collection(features("MultiPoint", lambda lat, lon: [[lon, lat]])),
    "GeoJSON in UTF-16": collection(features()).encode("utf-16"),
    "GeoJSON lines": "".join(f"\x1e{json.dumps(one)}\n" for one in features()),
    "gzipped GeoJSON": gzip.compress(collection(features()).encode()),
    "JSON records": pd.DataFrame(ROWS, columns=SHEET[0]).to_json(orient="records"),
    "Esri JSON": json.dumps(
        {
            "features": [
                {"attributes": {"name": n}, "geometry": {"x": x, "y": y}} for n, y, x in ROWS
            ]
        }
    ),
    "bzip2": bz2.compress(CLEAN.encode()),
    "xz": lzma.compress(CLEAN.encode()),
    "a workbook with notes": workbook(Notes=[["About"], ["us"]], Data=[["Title"], [], *SHEET]),
    "a workbook of text": workbook(A=[[str(one).replace(".", ",") for one in r] for r in SHEET]),
    "a macOS archive": zipped({"d/": "", "d/s.csv": CLEAN, "__MACOSX/d/._s.csv": b"\0\5"}),
    "a Windows archive": zipped({"d\\S.TXT": CLEAN.encode("utf-16"), "Thumbs.db": b"\0\1\2"}),
    "a workbook in an archive": zipped({"a.xlsx": workbook(A=SHEET), "terms.pdf": b"%PDF\0"}),
    "GeoJSON in an archive": zipped({"a.geojson": collection(features())}),
}


@pytest.mark.parametrize("form", FORMS)
def test_other_forms(form, tmp_path):
    assert_is_the_four(write(tmp_path, FORMS[form], "sites"))


@pytest.mark.parametrize("name", ["wkt.csv", "four-sites.geojson", "four-sites.xlsx"])
def test_users_come_in_the_same_forms(name):
    users = load_settings("dense", sites=CASES / "four-sites.csv", users=CASES / name).users
    assert_allclose(users.xy_m, FOUR.xy_m, atol=1e-6)


@pytest.mark.parametrize(
    "text",
    [
        *("37°48'36\"S", "S 37° 48′ 36″", "37 48 36 S", "37-48-36.0S", "-37:48:36", "374836S"),
        *("37S48'36\"", "37°48.6'S", "37,81° S", "37d48'36''s", "37 deg 48' 36.00\" S"),
    ],
)
def test_degrees_minutes_and_seconds(text):
    assert degrees_of(text, "lat") == pytest.approx(-37.81, abs=1e-12)


@pytest.mark.parametrize(
    "text", ["37°60'S", "37°48'E", "-37°48'S", "37.5°30'", "3748", "N", "1°2'3\"4"]
)
def test_what_is_no_latitude(text):
    assert "row 0: lat" in refused(sites=pd.DataFrame({"lat": [text], "lon": 0}))


@pytest.mark.parametrize(
    "parts", [("degrees", "minutes", "seconds", "direction"), ("DEG", "MIN", "SEC", "DIR")]
)
def test_a_registers_columns_for_each_part(parts, tmp_path):
    header = ",".join(f"{axis}_{part}" for axis in ("lat", "long") for part in parts)
    sites = load_settings(sites=write(tmp_path, f"{header}\n37,48,36,S,0,30,0,W")).sites
    assert sites.origin_deg == pytest.approx((-37.81, -0.5))


@pytest.mark.parametrize(
    "content",
    [workbook(Old=SHEET[:3], New=SHEET), zipped({"Old": CLEAN.partition("C")[0], "d/New": CLEAN})],
    ids=["workbook", "archive"],
)
def test_several_tables_are_named_and_asked_about(content, tmp_path):
    message = refused(sites=(path := write(tmp_path, content, "a#b")))
    assert "several tables, 'Old', '" in message
    assert load_settings(sites=message.split("as in ")[1]).n_stations == 2
    assert_is_the_four(f"{path}#{message.split(chr(39))[3]}")
    assert "has no table 'Gone', but 'Old'" in refused(sites=f"{path}#Gone")


def test_a_list_in_a_cell_is_asked_about(tmp_path):
    path = write(tmp_path, table("name,coordinates", '{},"[{lon}, {lat}]"'))
    assert_is_the_four(path, columns=advised(refused(sites=path), "columns"))


def test_projected_points(tmp_path):
    items = features(point=lambda lat, lon: [1e5 * lon, 1e5 * lat])
    settings, news = told(sites=write(tmp_path, collection(items)))
    assert ("taken as metres" in news, settings.sites.xy_m[0, 0]) == (True, 1_630_000)
    crs = {"type": "name", "properties": {"name": "urn:ogc:def:crs:EPSG::3857"}}
    assert "in Web Mercator" in refused(sites=write(tmp_path, collection(items, crs=crs)))
    outlines = collection(features("LineString", lambda lat, lon: [[lon, lat]] * 2))
    assert "'LineString' must be one point" in refused(sites=write(tmp_path, outlines))


def test_a_row_without_a_position(tmp_path):
    nowhere = {"type": "Feature", "geometry": None, "properties": {"name": "X"}}
    geojson = write(tmp_path, collection([*features()[:2], nowhere, *features()[2:]]))
    for path in (CASES / "row-without-position.csv", geojson):
        settings, news = told(sites=path)
        assert settings.sites == FOUR
        assert "left out 1 of 5 rows, without a position; the first is row 4 ('X')" in news
        assert len(told(sites=CASES / "four-sites.csv", users=path)[0].users) == 4


def test_another_language():
    message = refused(sites=(path := CASES / "other-language.csv"))
    assert ("`encoding`" in message, "columns=" in message, message.isascii()) == (True,) * 3
    columns = {"latitude": "纬度", "longitude": "经度"}
    settings = load_settings(sites=path, encoding="gbk", columns=columns)
    assert_allclose(settings.sites.xy_m, FOUR.xy_m)


def test_columns_outrank_the_usual_names_and_must_be_found(tmp_path):
    path = write(tmp_path, table("name,lat,lon,better", "{},0,{lon},{lat}"))
    assert_is_the_four(path, columns={"lat": "Better"})
    assert "no table that has a lat has that title" in refused(
        sites=CASES / "four-sites.csv", columns={"lat": "beter"}
    )
    assert "a key is our name" in refused(sites=path, columns={"better": "lat"})


@pytest.mark.parametrize(
    ("column", "title"),
    [("max_power_dbm", "Power (dBW)"), ("max_power_w", "Power_mW"), ("lon", "Longitude (W)")],
)
def test_a_title_in_another_unit_is_refused(column, title):
    frame = pd.DataFrame({"lat": [1], "lon": 1, title: 16})
    assert f"column {title!r}" in refused(sites=frame, columns={column: title})


def test_a_demand_in_another_unit_gets_advice_that_works():
    users = pd.DataFrame({"x_m": [0], "y_m": 0, "Rate (kb/s)": 2500})
    assert "demand_kbps" in refused(users=users, columns={"demand": "Rate (kb/s)"})
    assert (
        load_settings(users=users, columns={"demand_kbps": "Rate (kb/s)"}).users.demand_bps == 2.5e6
    )


def test_hemispheres_and_percentages_in_their_own_places(tmp_path):
    path = write(tmp_path, "lat,NS,lon,EW,Sleep share (%)\n33.75,S,70.99,W,0.5")
    sites = load_settings(sites=path).sites
    assert (sites.origin_deg, sites.sleep_share.tolist()) == ((-33.75, -70.99), [0.005])


@pytest.mark.parametrize(
    "text", ["x,y,Layer\n0,0,Macro\n90,0,Pico", "x,y,Art\n0,0,Makro\n90,0,Mikro"]
)
def test_tiers_under_another_title_are_pointed_out(text, tmp_path):
    _, news = told(sites=(path := write(tmp_path, text)))
    assert load_settings(sites=path, columns=advised(news, "columns")).macro_count == 1


def test_sectors():
    settings, news = told(sites=CASES / "sectors.csv")
    assert settings.n_stations == 12
    merged, _ = told(sites=CASES / "sectors.csv", merge_within_m=advised(news, "merge_within_m"))
    assert merged.sites.name == ("A1", "B1", "C1", "D1")
    assert load_settings("dense", sites=CASES / "sectors.csv", merge_within_m=0).n_stations == 12


def test_merging_makes_no_chains():
    street = pd.DataFrame({"x_m": np.arange(6) * 8, "y_m": 0})
    assert told(sites=street, merge_within_m=10)[0].sites.xy_m[:, 0].tolist() == [0, 16, 32]


@pytest.mark.filterwarnings("error")
def test_high_antennas_without_a_tier_may_be_masts():
    street = pd.DataFrame({"x_m": [0, 200, 400], "y_m": 0, "height_m": [25, 30, 8]})
    settings, news = told(sites=street, channel="3gpp")
    assert (settings.macro_count, "2 of 3 stand 20 m high or more" in news) == (0, True)
    load_settings("dense", sites=street, channel="3gpp", default_tier="small")
    load_settings("dense", sites=street.assign(height_m=8), channel="3gpp")


def test_masts():
    settings, news = told(sites=CASES / "masts.csv")
    assert (settings.macro_count, "1.2 km apart" in news) == (0, True)
    remedy = {name: advised(news, name) for name in ("default_tier", "macro_control")}
    masts = load_settings("dense", sites=CASES / "masts.csv", **remedy)
    assert (masts.macro_count, masts.n_seats) == (9, 9)
    some = pd.DataFrame({"x": [0, 900], "y": 0, "tier": ["pico", ""]})
    assert load_settings(sites=some, default_tier="macro").sites.row.tolist() == [1, 0]


def test_no_formula_runs_and_a_name_stays_text(tmp_path):
    content = workbook(A=[["name", "x", "y"], ["+cmd|x", 0, 0], ["b", 90, 0], ["c", "=1+1", 0]])
    settings, news = told(sites=write(tmp_path, content))
    assert (settings.sites.name, "row 4 ('c')" in news) == (("+cmd|x", "b"), True)
    assert "formulas have no saved value" in news
    assert b"'+cmd|x" in settings_files(settings)["sites.csv"]


@pytest.mark.parametrize(
    ("text", "remedy"),
    [
        (CLEAN.replace("lat,lon", "Y,X"), lambda text: text.replace("Y,X", "lat,lon")),
        (CLEAN.replace("A,", "A,,"), lambda text: text.replace("A,,", '"A",')),
        (
            table("name,lat,Latitude,lon", "{},{lat},{lat},{lon}"),
            lambda text: text.replace("Lati", ""),
        ),
    ],
    ids=["call them lon and lat", "needs quotes", "keep one"],
)
def test_advice_to_change_the_file_works(text, remedy, tmp_path, request):
    assert request.node.callspec.id in refused(sites=write(tmp_path, text))
    assert_is_the_four(write(tmp_path, remedy(text)))
