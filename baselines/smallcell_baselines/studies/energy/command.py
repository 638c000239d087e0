"""The parts of the energy study, each of which writes one section of its page."""

from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path
from typing import NamedTuple

from smallcell_baselines.playing.entrants import read_entrants
from smallcell_baselines.results.results import Results
from smallcell_baselines.runs.files import write_output, write_whole
from smallcell_baselines.runs.jobs import Workers
from smallcell_baselines.runs.pages import around_section, rewrite_section, write_markdown
from smallcell_baselines.studies.energy import pictures, tables
from smallcell_baselines.studies.energy.contests import FULL, MODELS, QUICK, RULES, Contests
from smallcell_env.toolkit import unknown_name

SWEPT = "urban"
CONTENDERS = ("hindsight", "ppo-0", "timers")
WAKE_SLOTS, PENALTIES = (0, 1, 5), (0.05, 0.25, 1.0)
DEMANDS_BPS, OVERHEADS_W_PER_M = (0.25e6, 0.5e6, 1e6, 1.5e6), (0.0, 0.5e-3, 3e-3, 10e-3)
# The oracle's search has settled by then, as the users stand still.
MAP_SLOTS = 40


class Section(NamedTuple):
    text: str
    image: bytes | None = None


def _scenario(scenario: str, contests: Contests) -> Section:
    results = contests.main(scenario)
    if "hindsight" in results.summary.index:
        references = ["timers", "hindsight"]
    else:
        opponents = results.summary["cost"][[*RULES, "regret-tuned"]]
        references = [str(opponents.idxmin()), "oracle:none"]
    notes = tables.scenario_notes(results, contests.out / scenario)
    return Section(f"{tables.scenario_table(results, references)}\n\n{notes}")


def _timeline(contests: Contests) -> Section:
    settings = contests.settings(SWEPT)
    models = contests.models(SWEPT, settings, {"ppo-0": MODELS["ppo-0"]})
    entrants = read_entrants(
        {label: models.get(label, label) for label in CONTENDERS}, settings, {}
    )
    return Section(f"The second day of seed 0 on `{SWEPT}`.", pictures.timeline(entrants, seed=0))


def _wake(contests: Contests) -> Section:
    results = {slots: contests.variant(SWEPT, wake_slots=slots) for slots in WAKE_SLOTS}
    table = tables.wake_table(results, [*CONTENDERS[1:], "oracle"])
    return Section(
        f"{table}\n\nAgainst `hindsight` on `{SWEPT}`, over {contests.size.n_variant_seeds} seeds."
    )


def _front(contests: Contests) -> Section:
    results = {p: contests.variant(SWEPT, outage_penalty=p, shortfall_penalty=p) for p in PENALTIES}
    title = f"{SWEPT} by penalty, {contests.size.n_variant_seeds} seeds, with 95% intervals"
    return Section("", pictures.front(results, CONTENDERS, title))


def _clusters(contests: Contests) -> Section:
    def row(overhead: float) -> list[Results]:
        results = []
        for demand in DEMANDS_BPS:
            changes = {"mean_demand_bps": demand, "overhead_w_per_m": overhead}
            settings = contests.settings("crowded", max_cycles=MAP_SLOTS, **changes)
            policies = {name: name for name in ("oracle:none", "oracle")}
            name = f"clusters-{demand:g}-{overhead:g}"
            results.append(contests.play(name, settings, policies, contests.size.n_map_seeds))
        return results

    title = f"oracle on crowded, {contests.size.n_map_seeds} seeds, with paired 95% intervals"
    results = [row(overhead) for overhead in OVERHEADS_W_PER_M]
    return Section("", pictures.cluster_map(results, DEMANDS_BPS, OVERHEADS_W_PER_M, title))


PARTS: dict[str, Callable[[Contests], Section]] = {
    **{scenario: partial(_scenario, scenario) for scenario in ("urban", "campus", "crowded")},
    "timeline": _timeline,
    "wake": _wake,
    "front": _front,
    "clusters": _clusters,
}


def study(
    parts: Sequence[str],
    out: Path,
    workers: Workers,
    quick: bool,
    page: Path | None,
    report: Callable[[str], None],
) -> None:
    """Run the parts in the folder `out`, and write them there and into `page`."""
    if quick and page:
        raise ValueError(f"a quick run is too small for {page}: leave out --quick or --page")
    for part in parts:  # fails now, and not after the training
        if part not in PARTS:
            raise unknown_name("part", part, PARTS)
        if page:
            around_section(page, part)
    contests = Contests(out, workers, QUICK if quick else FULL)
    for part in parts:
        text, image = PARTS[part](contests)
        if image is not None:
            text = f"![{part}](images/energy/{part}.png)\n\n{text}".strip()
            write_output(out / f"images/energy/{part}.png", image)
            if page:
                write_whole(page.parent / f"images/energy/{part}.png", image)
        write_markdown(out / f"{part}.md", text)
        if page:
            rewrite_section(page, part, text)
        report(f"{part}\n\n{text}\n")
