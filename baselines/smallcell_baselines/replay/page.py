"""The replay page: recording its episodes, and putting it together."""

import json
import os
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from importlib.resources import files
from pathlib import Path
from typing import Any

import pandas as pd

from smallcell_baselines.playing.entrants import (
    Entrant,
    Policies,
    PolicyOptions,
    read_entrants,
    terms_by_label,
)
from smallcell_baselines.playing.recording import Episode, record, scenario_name
from smallcell_baselines.playing.request import Request
from smallcell_baselines.replay.content import page_content
from smallcell_baselines.reports.meanings import explained_table
from smallcell_baselines.reports.web_page import bullets, element, web_page
from smallcell_baselines.results import tables
from smallcell_baselines.results.diagnosis import diagnose
from smallcell_baselines.results.terms import with_terms
from smallcell_baselines.runs.files import write_output
from smallcell_env import Settings, load_settings
from smallcell_env.toolkit import Scenario

REPLAY_OUT = Path("runs/replay.html")
# Beyond these a timeline cannot be read, or a browser grows slow.
MAX_STATIONS, MAX_POLICIES = 250, 12
MAX_ROWS = 5_000_000  # slots × (stations + users)
SIZES = ("max_cycles", "n_stations", "user_count")
FIGURES = (*tables.WHY, "kwh_per_day", "under_target", "dropped")


def write_replay(
    scenario: Scenario,
    policies: Policies,
    seed: int = 0,
    out: str | os.PathLike[str] = REPLAY_OUT,
    *,
    options: PolicyOptions | None = None,
    **settings: Any,
) -> str:
    """Write an HTML page that shows the episode of `seed` under each policy, slot by slot.

    The arguments are those of `benchmark`. It returns the page's table and findings as text.
    """
    return replay_episode(scenario, policies, seed, Path(out), options or {}, settings)


def replay_episode(
    scenario: Scenario,
    policies: Policies,
    seed: int,
    out: Path,
    options: PolicyOptions,
    overrides: Mapping[str, Any],
) -> str:
    """`write_replay`, with the settings apart, so that none can be taken for an argument."""
    from plotly.offline import get_plotlyjs  # only this page needs Plotly

    settings = load_settings(scenario, **overrides)
    if out.suffix.lower() not in (".html", ".htm"):
        raise ValueError(f"{out} must end in .html")
    entrants = read_entrants(policies, settings, options, name := scenario_name(scenario))
    _require_room(settings, len(entrants))
    _require_one_network(entrants, settings)
    entrants = list(_told_apart(entrants))
    episodes = [record(name, entrant, seed) for entrant in entrants]
    figures = pd.DataFrame([one.figures for one in episodes], [one.policy for one in episodes])
    figures = with_terms(figures, terms_by_label(entrants, settings))
    table = tables.details(figures, FIGURES)
    findings = diagnose(figures, figures.assign(policy=figures.index, seed=seed))
    note = "Means over the second half of this one episode, which is what the benchmark scores."
    changes = ", ".join(Request(scenario, {}, options, overrides).changes())
    note = f"With {changes}. {note}" if changes else note
    parts = [element("p", note), explained_table(table), bullets(findings)]
    title = f"{name}, seed {seed}"
    parts += [f"<script>{get_plotlyjs()}</script>", *_player(episodes, settings)]
    write_output(out, web_page(f"Replay of {title}", parts), mark="<title>Replay of ")
    return "\n\n".join(
        filter(None, [f"{title}. {note}", tables.text_table(*table), tables.wrapped(findings)])
    )


def _require_room(settings: Settings, n_policies: int) -> None:
    if n_policies > MAX_POLICIES:
        raise ValueError(f"a replay shows {MAX_POLICIES} policies at most, not {n_policies}")
    if settings.n_stations > MAX_STATIONS:
        raise ValueError(
            f"a replay shows {MAX_STATIONS} stations at most, and this network has "
            f"{settings.n_stations:,}: replay a part of it, or use record_episode in Python"
        )
    max_slots = MAX_ROWS // (settings.n_stations + settings.user_count)
    if settings.max_cycles > max_slots:
        raise ValueError(
            f"a replay of this network has room for {max_slots:,} slots, not "
            f"{settings.max_cycles:,}: add --set max_cycles={max_slots}, or use record_episode"
        )


def _require_one_network(entrants: Sequence[Entrant], settings: Settings) -> None:
    """The page draws the same slots, stations and users for all."""
    for label, _, own in entrants:
        if any(getattr(own, size) != getattr(settings, size) for size in SIZES):
            raise ValueError(
                f"{label} changes the size of the network or of the episode, so it cannot share a "
                "page: give that setting with --set"
            )


def _told_apart(entrants: Sequence[Entrant]) -> Iterator[Entrant]:
    """The training runs of one policy share a label, but each has a row of its own here."""
    n_runs, seen = Counter(one.label for one in entrants), Counter[str]()
    for entrant in entrants:
        seen[label := entrant.label] += 1
        yield (
            entrant._replace(label=f"{label}, run {seen[label]}") if n_runs[label] > 1 else entrant
        )


def _player(episodes: Sequence[Episode], settings: Settings) -> list[str]:
    markup, script = (
        files(__package__).joinpath(name).read_text(encoding="utf-8")
        for name in ("player.html", "player.js")
    )
    # Without a "<", no name can close the script element that holds it.
    content = json.dumps(page_content(episodes, settings), allow_nan=False).replace("<", r"\u003c")
    return [
        markup,
        f'<script type="application/json" id="content">{content}</script>',
        f'<script type="module">{script}</script>',
    ]
