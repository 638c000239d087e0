"""The manual's tables say what the code does, and its code and links work."""

import ast
import pkgutil
import re
import runpy
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose

from smallcell_baselines.policies.ranked import LEADERBOARD_SCENARIOS
from smallcell_env import Settings, smallcell_v0, stations_v0
from smallcell_env.core.records import FIGURE_NAMES
from smallcell_env.observing.observations import CLUSTER_FEATURES, PLACE_FEATURES
from smallcell_env.observing.outlook import PLANNING_FEATURES
from smallcell_env.observing.sensing import STATION_FEATURES
from smallcell_env.toolkit import SCENARIOS

DOCS = Path(__file__).parents[1] / "docs"
PAGES = [DOCS.parent / "README.md", *sorted(DOCS.glob("*.md"))]
DEFAULTS = dict(Settings())


def read(page):
    return (DOCS / page).read_text(encoding="utf-8")


def code_on(page):
    return "".join(re.findall(r"```python\n(.*?)```", page.read_text(encoding="utf-8"), re.DOTALL))


def section(page, heading):
    """The text from a heading to the next."""
    return read(page).split(f"# {heading}\n")[1].split("\n#")[0]


def rows(text):
    """The table rows that start with code, each cell as the list of its code spans."""
    lines = (line for line in text.splitlines() if line.startswith("| `"))
    return [[re.findall("`(.+?)`", cell) for cell in line.split("|")[1:-1]] for line in lines]


def test_every_setting_is_listed_once_with_its_default():
    tables = read("settings.md").split("## The entries of a band")[0]
    listed = [
        pair for names, values, *_ in rows(tables) for pair in zip(names, values, strict=True)
    ]
    assert {name: ast.literal_eval(value) for name, value in listed} == DEFAULTS
    assert len(listed) == len(DEFAULTS)


def test_the_reference_is_what_the_code_says():
    command = [sys.executable, DOCS.parent / "tools/write_reference.py", "--check"]
    result = subprocess.run(command, capture_output=True, text=True)
    assert result.returncode == 0, result.stderr


@pytest.mark.parametrize("scenario", SCENARIOS)
def test_a_scenarios_row_has_its_sizes(scenario):
    stations, clusters = stations_v0.parallel_env(scenario), smallcell_v0.parallel_env(scenario)
    agents = stations.possible_agents
    cells = (
        *(len(agents), *stations.observation_space(agents[0]).shape),
        *(stations.action_space(agents[0]).n, stations.settings.slots_per_step),
        *clusters.observation_space("cluster_0").shape,
        *(*clusters.action_space("cluster_0").shape, f"`{clusters.settings.reward}`"),
    )
    assert f"| `{scenario}` | {' | '.join(map(str, cells))} |" in section("scenarios.md", "Sizes")
    assert section("scenarios.md", f"`{scenario}`").strip()


def leaderboard(scenario):
    """Each policy's cost, kWh and percentage of ill-served users, but for the planners'."""
    pattern = r"^\| `([^`]+)` \| (\S+) .* \| (\S+) \| (\S+)% \|$"
    headings = re.findall(rf"^### (`{scenario}`.*)", read("leaderboard.md"), re.MULTILINE)
    text = "".join(section("leaderboard.md", heading) for heading in headings)
    found = re.findall(pattern, text, re.MULTILINE)
    return {policy: [float(figure) for figure in figures] for policy, *figures in found}


@pytest.mark.parametrize("scenario", LEADERBOARD_SCENARIOS)
def test_the_score_to_beat_is_the_leaderboards_best(scenario):
    entry, table = section("scenarios.md", f"`{scenario}`"), leaderboard(scenario)
    score, policy = re.search(r"To beat:\*\* (\S+), by `(.+?)`", entry).groups()
    assert float(score) == table[policy][0] == min(cost for cost, *_ in table.values())


def test_the_readmes_figures_are_the_leaderboards():
    shown = np.array(re.findall(r"([\d.]+), ([\d.]+) kWh, ([\d.]+)%", read("../README.md")), float)
    kinds = ("classical", "regret$", "regret-", "timers", "stock", "ppo")
    best = np.array(
        [
            min(row for policy, row in leaderboard(scenario).items() if re.match(kind, policy))
            for kind in kinds
            for scenario in ("urban", "campus")
        ]
    )
    assert_allclose(shown[:, 0], best[:, 0])
    assert_allclose(shown[:, 1:], best[:, 1:], atol=0.051)


def test_the_tutorials_rule_throws_away_what_the_page_says(tmp_path):
    page = read("tutorial.md")
    hasty, why, patient = re.findall(r"```python\n(.*?)```", page, re.DOTALL)
    (tmp_path / "agent.py").write_text(hasty + patient, encoding="utf-8")
    command = [sys.executable, "-c", why]
    result = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert result.returncode == 0, result.stderr
    begun, thrown_away = re.findall(r"(\d+)\.0\n", result.stdout)[:2]
    assert f"begins {begun} start-ups in this day, and **throws away** {thrown_away} " in page


def listed_names(heading, page="observations.md"):
    return tuple(name for row in rows(section(page, heading)) for name in row[0])


def test_every_observation_entry_is_listed_in_order():
    assert listed_names("Each member's entries") == STATION_FEATURES
    assert listed_names("The cluster's entries") == CLUSTER_FEATURES
    assert listed_names("Entries to plan with") == PLANNING_FEATURES
    assert listed_names("State") == PLACE_FEATURES


def test_every_figure_is_listed():
    assert sorted(listed_names("Figures", "inspection.md")) == sorted(FIGURE_NAMES)


def test_the_worked_slot_is_what_its_script_prints(capsys, monkeypatch):
    monkeypatch.setattr(sys, "argv", ["one_slot.py"])
    runpy.run_path(DOCS.parent / "examples/one_slot.py")
    shown = re.findall(r"```text\n(.*?)```", read("one-slot.md"), re.DOTALL)
    assert capsys.readouterr().out == "\n".join(shown)


def test_the_functions_that_the_model_page_names_exist():
    paths = re.findall(r"`((?:model|clustering|network)\.\w+\.\w+)`", read("model.md"))
    assert paths
    for path in paths:
        assert callable(pkgutil.resolve_name(f"smallcell_env.{path}"))


def test_the_index_lists_every_page_once():
    listed = re.findall(r"^- \[.+?\]\(([\w-]+\.md)\)", read("index.md"), re.MULTILINE)
    assert sorted([*listed, "index.md"]) == sorted(page.name for page in DOCS.glob("*.md"))


def anchors(page):
    headings = re.findall(r"^#+ (.+)", page.read_text(encoding="utf-8"), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for link in re.findall(r"\]\((?!http)(.+?)\)", page.read_text(encoding="utf-8")):
        file, _, anchor = link.partition("#")
        target = page.parent / file if file else page
        assert target.exists(), link
        assert not anchor or anchor in anchors(target), link


# The tutorial's code is in several files, and has its own test.
RUNNABLE = [page for page in PAGES if code_on(page) and page.name != "tutorial.md"]


@pytest.mark.parametrize("page", RUNNABLE, ids=lambda page: page.name)
def test_the_code_on_a_page_runs(page):
    command = [sys.executable, "-c", code_on(page)]
    result = subprocess.run(command, cwd=DOCS.parent, capture_output=True, text=True)
    assert result.returncode == 0, result.stderr
