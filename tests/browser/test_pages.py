"""The HTML pages in headless Chromium. `make browser` runs these."""

import itertools
import math
import shutil
import threading
import warnings
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path

import pandas as pd
import pytest
from playwright.sync_api import expect, sync_playwright

from smallcell_baselines import benchmark, record_episode, write_replay

LAPTOP = {"width": 1366, "height": 768}
WIDTHS, PHONE = (1440, 1024, 683, 390), {"width": 390, "height": 844}
SITE = Path(__file__).parents[2] / "build/site"
DAY = {"max_cycles": 1440}
MARKUP = "</script><img src=x onerror=console.error(1)><b>bold</b>"
COLOURS = {
    "on": {"#f2b134"},
    "light sleep": {"#b3b5ba"},
    "starting up": {"#7fd0e8", "#e0218a"},
    "deep sleep": {"#22304f"},
}


@pytest.fixture(scope="module")
def browser():
    with sync_playwright() as playwright:
        installed = shutil.which("chromium") or shutil.which("chromium-browser")
        yield playwright.chromium.launch(executable_path=installed)


@pytest.fixture
def visit(browser):
    """Opens a file. The test fails if the page logs an error or asks for anything else."""
    page, faults = browser.new_page(viewport=LAPTOP), []
    page.set_default_timeout(120_000)  # for a busy machine
    page.on("console", lambda message: message.type == "error" and faults.append(message.text))
    page.on("pageerror", faults.append)

    def open_file(path, width=LAPTOP["width"]):
        page.set_viewport_size(LAPTOP | {"width": width})
        page.on("request", lambda asked: asked.url != path.as_uri() and faults.append(asked.url))
        page.goto(path.as_uri())
        if page.locator("#slider").count():
            page.wait_for_selector("body[data-ready]")
        return page

    yield open_file
    page.close()
    assert faults == []


@pytest.fixture(scope="module")
def urban(tmp_path_factory):
    path = tmp_path_factory.mktemp("replay") / "day.html"
    write_replay("urban", {MARKUP: "regret", "timers": "timers"}, 3, path, **DAY)
    return path, [record_episode("urban", name, 3, **DAY) for name in ("regret", "timers")]


@pytest.fixture(scope="module")
def networks(urban, tmp_path_factory):
    """Replays by kind: of single cells, of a wrapped grid, and of two lists of named sectors."""
    folder = tmp_path_factory.mktemp("networks")
    write_replay("carriers", "asleep", out=folder / "carriers.html", max_cycles=30, start_hour=20)
    cells = [
        {"name": f"Market Square {x_m} {deg}", "x_m": x_m, "y_m": y_m, "azimuth_deg": deg}
        for x_m, y_m in ((0, 0), (400, 30), (180, 380), (260, 330))
        for deg in (0, 120, 240)
    ]
    sectors = pd.DataFrame(cells).assign(tier="small")
    near = sectors.drop(columns="azimuth_deg").assign(x_m=sectors["x_m"] + sectors.index % 3)
    for name, sites in (("sectors", sectors), ("near", near)):
        own = {"sites": sites, "sectors": name == "sectors", "channel": "3gpp", "max_cycles": 4}
        with warnings.catch_warnings(action="ignore"):  # that the sites are close
            write_replay("campus", "timers", out=folder / f"{name}.html", **own)
    return {"urban": urban[0]} | {path.stem: path for path in folder.iterdir()}


@pytest.fixture(scope="module")
def report(tmp_path_factory):
    folder = tmp_path_factory.mktemp("run")
    policies = {MARKUP: "regret", "regret-tuned": "regret-tuned", "timers": "timers"}
    benchmark("urban", policies, seeds=2, max_cycles=60, out=folder, n_jobs=1, budget=0.01)
    return folder / "report.html"


def boxes(locator):
    return locator.evaluate_all("all => all.map(one => one.getBoundingClientRect().toJSON())")


def centre(box):
    return box["x"] + box["width"] / 2, box["y"] + box["height"] / 2


def markers(page):
    return page.locator(".map").first.locator(".trace").last.locator(".point")


def drawn(section, plot):
    """The traces that Plotly is showing."""
    return section.locator(plot).evaluate("plot => plot.data.map(one => ({...one, z: null}))")


def assert_map_shows(section, episode, slot):
    traces = {trace.get("name"): trace for trace in drawn(section, ".map")}
    stations, users = (own[own["slot"] == slot] for own in (episode.stations, episode.users))
    for state, colour in zip(stations["state"], traces["stations"]["marker"]["color"], strict=True):
        assert colour in COLOURS[state]
    for name, own in (("ill served", users["under_target"]), ("served", ~users["under_target"])):
        assert traces[name]["x"] == pytest.approx(users["x_m"][own].tolist(), abs=0.5)
        assert traces[name]["y"] == pytest.approx(users["y_m"][own].tolist(), abs=0.5)
    figures, now = episode.slots.iloc[slot], section.locator(".now").inner_text()
    assert f"{users['under_target'].sum()} of {figures['n_users']:.0f} users" in now
    shown = [float(now.split(f"{part} cost ")[1].split(",")[0]) for part in ("energy", "service")]
    assert shown == pytest.approx([figures["energy_cost"], figures["service_cost"]], abs=6e-5)


def test_the_slider_moves_each_map_to_what_was_recorded(visit, urban):
    path, episodes = urban
    page = visit(path)
    for slot, clock in ((0, "day 1, 00:00"), (245, "day 1, 04:05"), (1439, "day 1, 23:59")):
        page.locator("#slider").fill(str(slot))
        expect(page.locator("#clock")).to_have_text(clock)
        for section, episode in zip(page.locator(".policy").all(), episodes, strict=True):
            assert_map_shows(section, episode, slot)


def test_the_table_and_the_bars_are_the_recorded_figures(visit, urban):
    path, (_, timers) = urban
    page = visit(path)
    cells = page.locator("tbody tr").last.locator("td").all_inner_texts()
    costs = [f"{timers.figures[name]:.4f}" for name in ("cost", "energy_cost", "service_cost")]
    assert cells[:5] == ["timers", *costs, f"{timers.figures['start_ups_per_day']:,.0f}"]
    bars = [one["x"] for one in drawn(page.locator(".policy").last, ".timeline")[-2:]]
    means = [sum(bar) / len(bar) for bar in bars]
    assert means == pytest.approx([timers.figures["energy_cost"], timers.figures["service_cost"]])


def test_a_worst_moment_is_jumped_to_and_a_station_tells_its_figures(visit, urban):
    path, (_, timers) = urban
    page = visit(path)
    section, worst = page.locator(".policy").last, timers.slots["cost"][720:].idxmax()
    section.locator(".moments button").first.click()
    expect(page.locator("#slider")).to_have_value(str(worst))
    assert_map_shows(section, timers, worst)
    section.locator(".map .trace").last.locator(".point").first.hover(force=True)
    macro = timers.stations[timers.stations["slot"] == worst].iloc[0]
    label = page.locator("#tip")
    expect(label).to_contain_text(f"draws {macro['power_w']:.1f} W")
    expect(label).to_contain_text(f"load {macro['load']:.3f}, serves {macro['n_users']} users")


def test_a_click_on_a_timeline_moves_the_slider_and_a_drag_zooms_all(visit, urban):
    page = visit(urban[0])
    area = page.locator(".timeline .nsewdrag").first
    area.scroll_into_view_if_needed()
    box = area.bounding_box()
    x, y = box["x"] + box["width"] / 4, box["y"] + box["height"] / 2
    page.mouse.move(x, y)
    expect(page.locator("#tip")).to_be_visible()
    page.mouse.click(x, y)
    page.wait_for_function("() => Math.abs(slider.valueAsNumber - 360) < 6")
    page.wait_for_timeout(400)  # or the next press would make a double click
    page.mouse.down()
    page.mouse.move(x + box["width"] / 4, y, steps=4)
    page.mouse.up()
    page.wait_for_function("() => Math.abs(slider.max - 720) < 6")
    hours = page.locator(".timeline").last.evaluate("plot => plot.layout.xaxis.range")
    assert hours == pytest.approx([6, 12], abs=0.1)
    page.locator("#whole").click()
    expect(page.locator("#slider")).to_have_attribute("max", "1439")


def test_a_name_stays_text_in_the_replay(visit, urban):
    page = visit(urban[0])
    expect(page.locator(".policy h2").first).to_have_text(MARKUP)
    expect(page.locator("tbody td").first).to_have_text(MARKUP)
    assert page.locator("img, b").count() == 0


def test_a_replay_shows_what_was_set(visit, tmp_path):
    policies, options = {MARKUP: "timers"}, {MARKUP: {"sleep_below": 0.2}}
    own = {"max_cycles": 4, "reward": lambda slot: -slot.power_w}
    write_replay("urban", policies, out=tmp_path / "page.html", options=options, **own)
    shown = f"With max_cycles=4, reward from Python, {MARKUP}.sleep_below=0.2."
    expect(visit(tmp_path / "page.html").locator("p").first).to_contain_text(shown)


def test_a_sites_name_stays_text(visit, tmp_path):
    sites = pd.DataFrame({"name": [MARKUP, "b"], "x_m": [0, 90], "y_m": [0, 50], "tier": "small"})
    write_replay("campus", "classical", out=tmp_path / "own.html", sites=sites, max_cycles=4)
    page = visit(tmp_path / "own.html")
    page.locator(".map .trace").last.locator(".point").first.hover(force=True)
    expect(page.locator("#tip")).to_contain_text(MARKUP)


@pytest.mark.parametrize("scenario", ["paper", "diurnal", "campus", "hetnet"])
def test_other_kinds_of_network_are_drawn(visit, tmp_path, scenario):
    write_replay(scenario, "random", out=tmp_path / "page.html", max_cycles=30)
    page = visit(tmp_path / "page.html")
    n_stations = len(record_episode(scenario, "random", max_cycles=1).layout)
    assert page.locator(".map .trace").last.locator(".point").count() == n_stations
    assert page.evaluate("document.documentElement.scrollWidth") <= LAPTOP["width"]


@pytest.mark.parametrize(("kind", "width"), [("urban", 1024), ("sectors", 390)])
def test_every_stations_box_is_whole(visit, networks, kind, width):
    page = visit(networks[kind], width)
    page.locator(".map").first.evaluate("map => map.scrollIntoView({block: 'end'})")
    for station, marker in enumerate(boxes(markers(page))):
        page.mouse.move(*centre(marker))
        expect(page.locator("#tip")).to_contain_text(f"Station {station},")
        (tip,) = boxes(page.locator("#tip"))
        assert 0 <= tip["left"] < tip["right"] <= width
        assert 0 <= tip["top"] < tip["bottom"] <= LAPTOP["height"]


def test_a_maps_zoom_is_shared_and_kept_until_it_is_undone(visit, urban):
    def ranges():
        script = "maps => maps.map(({layout}) => [...layout.xaxis.range, ...layout.yaxis.range])"
        return page.locator(".map").evaluate_all(script)

    def zoom_in():
        page.mouse.move(x - 60, y - 20)
        page.mouse.down()
        page.mouse.move(x + 30, y + 40, steps=4)
        page.mouse.up()
        expect(undo).to_be_visible()
        page.wait_for_timeout(400)  # or the next press would make a double click

    page = visit(urban[0])
    page.locator(".map").first.evaluate("map => map.scrollIntoView({block: 'end'})")
    whole, undo = ranges(), page.locator(".whole-map").first
    x, y = centre(page.locator(".map .nsewdrag").first.bounding_box())
    zoom_in()
    zoomed, other = ranges()
    assert zoomed == other
    assert zoomed[1] - zoomed[0] == pytest.approx((whole[0][1] - whole[0][0]) / 3, rel=0.05)
    for button in ("#forward", "#back", "#whole"):
        page.locator(button).click()
        assert ranges() == [zoomed, zoomed]
    undo.click()
    assert ranges() == whole
    x, y = centre(page.locator(".map .nsewdrag").first.bounding_box())
    zoom_in()
    page.mouse.dblclick(x, y, delay=30)
    expect(undo).to_be_hidden()
    assert ranges() == whole


@pytest.mark.parametrize("kind", ["urban", "sectors", "near"])
def test_no_number_and_no_station_hides_another(visit, networks, kind):
    page = visit(networks[kind])
    numbers, cells = boxes(page.locator(".map").first.locator(".textpoint")), boxes(markers(page))
    assert len(numbers) >= len(cells) - 2 >= 10
    (area,) = boxes(page.locator(".map .nsewdrag").first)
    for one in numbers + cells:
        assert area["left"] - 1 < one["left"] < one["right"] < area["right"] + 1
        assert area["top"] - 1 < one["top"] < one["bottom"] < area["bottom"] + 1
    for one, other in itertools.combinations(numbers + cells, 2):
        gap_x = max(one["left"] - other["right"], other["left"] - one["right"])
        assert max(gap_x, one["top"] - other["bottom"], other["top"] - one["bottom"]) > -1


def test_a_line_takes_the_short_way_on_a_wrapped_map_and_the_legend_says_so(visit, networks):
    page = visit(networks["carriers"])
    traces = {trace["name"]: trace for trace in drawn(page, ".map")}
    assert len(traces["stations"]["x"]) == markers(page).count() == 63
    for name in ("links", "wrapped links"):
        ends = list(zip(traces[name]["x"], traces[name]["y"], strict=True))
        assert 0 < max(map(math.dist, ends[::3], ends[1::3])) < 900  # the map is 1,500 m across
    expect(page.locator("#shapes")).to_contain_text("the map wraps around")


def test_the_legend_has_the_shapes_that_the_map_has(visit, urban):
    keys = visit(urban[0]).locator("#shapes span")
    shapes = {key.inner_text(): key.locator("i").get_attribute("class") for key in keys.all()}
    assert (shapes["macro"], shapes["small cell"], shapes["user"]) == ("diamond", "square", "user")
    assert not any("wraps" in name or "mast" in name for name in shapes)


def test_a_row_names_its_station_and_state_and_rings_it_on_the_map(visit, networks):
    page = visit(networks["carriers"])
    rows = page.locator(".timeline .nsewdrag").first
    rows.evaluate("rows => rows.scrollIntoView({block: 'end'})")
    box = rows.bounding_box()
    page.mouse.move(box["x"] + box["width"] * 20.5 / 30, box["y"] + box["height"] * 47.5 / 63)
    expect(page.locator("#tip")).to_contain_text("Station 47, macro, site 1, 3.5 GHz, facing")
    expect(page.locator("#tip")).to_contain_text("day 1, 20:20: light sleep")
    ring = page.locator(".ring")
    assert centre(ring.bounding_box()) == pytest.approx(centre(boxes(markers(page))[47]), abs=1)
    page.mouse.move(0, 0, steps=3)
    expect(ring).to_be_hidden()
    expect(page.locator("#tip")).to_be_hidden()


def assert_fits(page, width):
    """Nothing but a table is wider than the window, and each of a table's names is on one line."""
    page.wait_for_function(f"() => document.documentElement.scrollWidth <= {width}", timeout=20_000)
    heights = [box["height"] for box in boxes(page.locator("tr"))]
    assert max(heights) < 30


@pytest.mark.parametrize("kind", ["urban", "carriers"])
def test_a_replay_fits_any_window(visit, networks, kind):
    page = visit(networks[kind], WIDTHS[0])
    for width in WIDTHS:
        page.set_viewport_size(LAPTOP | {"width": width})
        page.wait_for_function("() => traffic.layout.width === traffic.clientWidth")
        assert_fits(page, width)
        rows, traffic = (
            page.locator(f"{plot} .nsewdrag").first.bounding_box()
            for plot in (".timeline", "#traffic")
        )
        assert rows["width"] > max(0.33 * width, 200)
        assert (rows["x"], rows["width"]) == pytest.approx((traffic["x"], traffic["width"]), abs=1)


@pytest.mark.parametrize("width", WIDTHS)
def test_the_report_fits_any_window(visit, report, width):
    assert_fits(visit(report, width), width)


def test_the_report_shows_its_plots_and_keeps_names_as_text(visit, report):
    page = visit(report)
    widths = page.locator("img").evaluate_all("images => images.map(one => one.naturalWidth)")
    assert len(widths) == len(list(report.parent.glob("*.png"))) > 0
    assert all(widths)
    expect(page.locator("tbody td").first).to_have_text(MARKUP)


def test_the_report_explains_its_columns(visit, report):
    page = visit(report)
    headings, terms = (set(page.locator(tag).all_inner_texts()) for tag in ("th", "dt"))
    assert {"won", "worst 5%"} < terms
    assert all(name == "policy" or "against" in name for name in headings - terms)


@pytest.fixture
def manual(browser):
    """The site of `make docs` on a phone. Its search needs a server."""
    assert SITE.exists(), "run `make docs` first"
    handler = partial(SimpleHTTPRequestHandler, directory=SITE)
    with ThreadingHTTPServer(("127.0.0.1", 0), handler) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        page = browser.new_page(viewport=PHONE, base_url=f"http://127.0.0.1:{server.server_port}")
        yield page
        page.close()
        server.shutdown()


@pytest.mark.parametrize("name", ["settings", "commands", "observations"])
def test_a_table_of_the_manual_is_read_on_a_phone_without_scrolling_sideways(manual, name):
    manual.goto(f"/{name}.html")
    assert max(cell["right"] for cell in boxes(manual.locator("table.prose td"))) <= PHONE["width"]
    assert min(cell["width"] for cell in boxes(manual.locator("td.long"))) > 300


@pytest.mark.parametrize("name", ["wake_slots", "sleep_below", "fallback_load"])
def test_a_search_leads_to_the_row(manual, name):
    manual.goto(f"/search.html?q={name}")
    manual.locator("ul.search a").first.click()
    row = manual.locator("tr:target")
    expect(row.locator("td").first).to_contain_text(name)
    expect(row).to_be_in_viewport(ratio=0.9)
