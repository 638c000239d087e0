"""report.html: a benchmark's verdict, tables, plots and settings on one page."""

import base64
import warnings
from collections.abc import Iterator, Mapping
from html import escape

from smallcell_baselines.playing.request import Request
from smallcell_baselines.reports.meanings import explained_table
from smallcell_baselines.reports.web_page import CONTENT_POLICY, bullets, element, web_page
from smallcell_baselines.results import budget, tables
from smallcell_baselines.results.diagnosis import diagnose
from smallcell_baselines.results.results import Results
from smallcell_baselines.results.terms import is_ranked
from smallcell_baselines.runs.run_folder import REPORT, SETTINGS_FILE, RunFolder

HOW_TO_REPLAY = (
    "Each command writes a page that shows a policy's costliest episode slot by slot, beside "
    "another policy. Run it in the folder where you ran the benchmark."
)


def write_report(
    folder: RunFolder, results: Results, verdict: str, images: Mapping[str, bytes], request: Request
) -> None:
    """Write the page. `images` holds the plots by file name, of which the PNGs are shown."""
    path = folder.path / REPORT
    if path.exists() and CONTENT_POLICY.encode() not in path.read_bytes():
        warnings.warn(f"{path} was not written by smallcell, so it is left as it is", stacklevel=2)
        return
    settings = (folder.path / SETTINGS_FILE).read_text(encoding="utf-8", errors="replace")
    comparison, *details = map(explained_table, results.tables())
    parts = [
        comparison,
        element("pre", verdict) if verdict else "",
        *_within_budget(results),
        element("h2", "Where the cost arises"),
        explained_table(tables.details(results.summary, tables.WHY)),
        bullets(diagnose(results.summary, results.episodes)),
        element("h2", "Watch the worst episodes"),
        element("p", HOW_TO_REPLAY),
        *_worst_episodes(results, request),
        element("h2", "Plots"),
        *(_image(name, image) for name, image in images.items() if name.endswith(".png")),
        element("h2", "All figures"),
        *details,
        element("h2", "Settings"),
        f"<details>{element('summary', SETTINGS_FILE)}{element('pre', settings)}</details>",
    ]
    folder.write(REPORT, web_page(results.title(), parts))


def _within_budget(results: Results) -> Iterator[str]:
    if results.budget is not None:
        yield element("h2", budget.heading(results.budget))
        if (ranking := budget.ranking(results.episodes, results.summary)).rows:
            yield tables.html_table(ranking)
        yield bullets(budget.remarks(results.summary, results.budget))


def _worst_episodes(results: Results, request: Request) -> Iterator[str]:
    """Each policy is shown beside the cheapest of the others."""
    ranked = results.summary[is_ranked(results.summary)].sort_values("cost").index
    for label, own in results.episodes.groupby("policy", sort=False):
        worst = own.iloc[own["cost"].to_numpy().argmax()]
        labels = [str(label), *ranked.drop([label], errors="ignore")[:1]]
        yield element("p", f"{label}: seed {worst['seed']}, with a cost of {worst['cost']:.4f}")
        yield element("pre", request.replay_command(labels, int(worst["seed"])))


def _image(name: str, png: bytes) -> str:
    words = escape(name.removesuffix(".png").replace("_", " "))
    return f'<img alt="{words}" src="data:image/png;base64,{base64.b64encode(png).decode()}">'
