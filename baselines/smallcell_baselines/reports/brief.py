"""A benchmark in one short table, as for a first run."""

from collections.abc import Iterator

from smallcell_baselines.results import tables
from smallcell_baselines.results.diagnosis import share_thrown_away, start_up_findings
from smallcell_baselines.results.results import Results

# docs/explain.md has the measurements behind this.
WHY_REGRET_LOSES = (
    "The paper's learner (regret) draws a new action in every slot, deep sleep among them, so its "
    "cells are hardly ever ready. That is why it does so much worse here than always on."
)
# From this share of start-ups thrown away, they are worth a mention in so short a text.
MOST = 0.5


def brief(results: Results) -> str:
    """The rest is in the folder's report.html."""
    table = tables.text_table(*tables.for_a_paper(results.summary, results.reference))
    why = tables.wrapped(_why(results))
    parts = (results.title(), table, results.budget_ranking(), why)
    return "\n\n".join(filter(None, parts))


def _why(results: Results) -> Iterator[str]:
    yield from start_up_findings(results.summary, MOST)
    is_urban = results.episodes["scenario"].iloc[0] == "urban"
    if is_urban and share_thrown_away(results.summary).get("regret", 0.0) > MOST:
        yield WHY_REGRET_LOSES
