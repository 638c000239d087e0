"""`smallcell reproduce`, from the first episode to the last file."""

from pathlib import Path
from typing import NamedTuple

from smallcell_baselines.reproduction import tables
from smallcell_baselines.reproduction.charts import CHARTS
from smallcell_baselines.reproduction.claims import CLAIMS
from smallcell_baselines.reproduction.drawing import chart_files
from smallcell_baselines.reproduction.findings import Finding
from smallcell_baselines.reproduction.lab import Lab
from smallcell_baselines.reproduction.readings import CLOSEST, DEFAULT
from smallcell_baselines.reproduction.search import Search, search
from smallcell_baselines.reproduction.study import Study
from smallcell_baselines.results.results import csv_bytes
from smallcell_baselines.runs.files import write_whole
from smallcell_baselines.runs.jobs import Workers
from smallcell_baselines.runs.pages import around_section, rewrite_section
from smallcell_baselines.runs.run_folder import open_run
from smallcell_env.toolkit import FIRST_TRAINING_SEED

PAGE_SECTIONS = ("summary", "verdicts", "figures", "readings")
PAGE_IMAGES = ("cost_against_users.png", "utility_against_kappa.png")


class Size(NamedTuple):
    n_networks: int
    n_slots: int
    n_search_networks: int
    max_search_rounds: int


FULL = Size(n_networks=100, n_slots=1000, n_search_networks=12, max_search_rounds=8)
QUICK = Size(n_networks=3, n_slots=200, n_search_networks=1, max_search_rounds=1)


def reproduce(out: Path, workers: Workers, quick: bool = False, page: Path | None = None) -> str:
    """Rerun the paper's experiments, save the figures and tables in `out`, and give the verdicts.

    The same call goes on where it was stopped. `page` is a docs page whose tables to rewrite.
    """
    if page is not None:
        _check_page(page, quick)
    size = QUICK if quick else FULL
    with open_run(out, {"command": "reproduce", **size._asdict()}) as folder:
        training_seeds = range(FIRST_TRAINING_SEED, FIRST_TRAINING_SEED + size.n_search_networks)
        found = search(Lab(workers, folder, training_seeds, size.n_slots), size.max_search_rounds)

        lab = Lab(workers, folder, range(size.n_networks), size.n_slots)
        studies = [Study("default", DEFAULT, lab), Study("paper-closest", CLOSEST, lab)]
        findings = [Finding.of(claim, studies) for claim in CLAIMS]
        summary = summary_text(size, found)
        text = f"{tables.terminal_text(findings)}\n\n{summary}"

        files = {"summary.txt": f"{text}\n".encode(), "readings.csv": csv_bytes(found.tried)}
        for name, chart in CHARTS.items():
            files |= chart_files(name, chart, studies)
        files["checks.csv"] = csv_bytes(tables.checks_table(findings))
        files["claims.csv"] = csv_bytes(tables.claims_table(findings))
        for name, content in files.items():
            folder.write(name, content)
    if page is not None:
        _write_page(page, {"summary": summary} | tables.page_tables(findings, found), files)
    return text


def summary_text(size: Size, found: Search) -> str:
    scale = f"{size.n_networks} networks a point, and {size.n_slots} slots an episode."
    if not found.is_complete:
        return f"{scale}\nThe search was cut short: only a full run can confirm `paper-closest`."
    chosen = f"Of {len(found.tried)} readings tried, the search chose `{found.winner}`"
    if found.winner == CLOSEST:
        return f"{scale}\n{chosen}, which is `paper-closest`."
    return f"{scale}\n{chosen}, so `paper-closest` (`{CLOSEST}`) is no longer the closest."


def _check_page(page: Path, quick: bool) -> None:
    """Refuse before the run, and not after it."""
    if quick:
        raise ValueError(f"a quick run is too small for {page}: leave out --quick or --page")
    if not page.is_file():
        raise ValueError(f"the page {page} does not exist")
    for name in PAGE_SECTIONS:
        around_section(page, name)


def _write_page(page: Path, sections: dict[str, str], files: dict[str, bytes]) -> None:
    for name in PAGE_SECTIONS:
        rewrite_section(page, name, sections[name])
    images = page.parent / "images" / "reproduction"
    for name in PAGE_IMAGES:
        write_whole(images / name, files[name])
