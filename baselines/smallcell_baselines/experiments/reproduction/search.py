"""Choosing the reading that comes closest to the paper."""

import statistics

import pandas as pd

from smallcell_baselines.experiments.reproduction.checks import Figure
from smallcell_baselines.experiments.reproduction.claims import CLAIMS
from smallcell_baselines.experiments.reproduction.lab import Lab
from smallcell_baselines.experiments.reproduction.readings import ALTERNATIVES, DEFAULT, Reading
from smallcell_baselines.experiments.reproduction.study import Study

# The claims for which the paper quotes numbers.
SCORED_CLAIMS = (1, 2, 4, 5, 6, 7)


def search(lab: Lab, shipped: Reading, max_rounds: int) -> pd.DataFrame:
    """Every reading tried, the closest first, with its `score` and its gap on each claim.

    From the default, each round takes up or gives up the one alternative that lowers the score
    most. `shipped` is scored too, but the search does not start from it.
    """
    rows: dict[str, dict[str, object]] = {}

    def score(reading: Reading, round_number: int | None) -> float:
        gaps = gaps_by_claim(Study(str(reading), reading, lab))
        mean_gap = statistics.fmean(gaps.values())
        row = {"reading": str(reading), "round": round_number, "score": mean_gap}
        rows.setdefault(str(reading), row | {f"claim_{n}": gap for n, gap in gaps.items()})
        return mean_gap

    best, best_score = DEFAULT, score(DEFAULT, 0)
    for round_number in range(1, max_rounds + 1):
        neighbours = [best.toggled(name) for name in ALTERNATIVES]
        scores = [score(reading, round_number) for reading in neighbours]
        if min(scores) >= best_score:
            break
        best, best_score = neighbours[scores.index(min(scores))], min(scores)
    score(shipped, None)
    table = pd.DataFrame(list(rows.values())).astype({"round": "Int64"})
    return table.sort_values("score", kind="stable", ignore_index=True)


def gaps_by_claim(study: Study) -> dict[int, float]:
    """The mean distance of our figures from the paper's, in percentage points."""
    return {
        claim.number: statistics.fmean(
            check.gap_points for check in claim.checks(study) if isinstance(check, Figure)
        )
        for claim in CLAIMS
        if claim.number in SCORED_CLAIMS
    }
