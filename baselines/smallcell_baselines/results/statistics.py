"""Intervals, and paired comparisons between policies."""

import math
from collections.abc import Iterable, Mapping, Sequence

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import special

from smallcell_baselines.results.terms import Terms, is_ranked, with_terms
from smallcell_env.toolkit import Floats

# Results that release 0.1.0 saved lack these.
ENERGY_FIGURES = ("kwh_per_day", "bits_per_joule", "under_target", "deep")
# Those that release 0.2.0 saved lack these.
EXPLAINING_FIGURES = ("energy_cost", "service_cost", "start_ups_per_day", "thrown_away_per_day")
LATER_FIGURES = (*ENERGY_FIGURES, *EXPLAINING_FIGURES)
FIGURES = (
    *("cost", "cost_from_start", "power_w", "load", "flows", "asleep", "dropped", "switches"),
    *LATER_FIGURES,
)
COMPARISONS = ["change", "change_low", "change_high", "won"]
PLANNERS = ("hindsight", "oracle", "foresight")  # the first that played is the yardstick
CONFIDENCE = 0.95
N_RESAMPLES = 10_000
RESAMPLES_PER_BLOCK = 500
WORST_SHARE = 0.05


def half_width(values: ArrayLike) -> float:
    """Half the width of Student's 95% interval for the mean; NaN for a single episode.

    values: (episodes,), or (episodes, runs) for several training runs on the same episodes. The
    half-widths over episodes and over runs then add in squares, as in Banerjee's interval, which
    errs on the wide side however the spread is shared between the two.
    """
    sample = np.asarray(values, float)
    if sample.ndim == 2:
        over_runs = half_width(sample.mean(axis=0)) if sample.shape[1] > 1 else 0.0
        return float(np.hypot(half_width(sample.mean(axis=1)), over_runs))
    if len(sample) < 2:
        return np.nan
    standard_error = sample.std(ddof=1) / np.sqrt(len(sample))
    return float(special.stdtrit(len(sample) - 1, (1 + CONFIDENCE) / 2) * standard_error)


def paired_change(values: ArrayLike, reference: ArrayLike) -> tuple[float, float, float]:
    """mean(values) / mean(reference) − 1, and its 95% interval. Shapes are as for `half_width`.

    Student's interval for the ratio is too short on the side of a long tail, and the bootstrap's on
    both sides when episodes are few. So each end is the further of the two.
    """
    ours, theirs = (
        np.asarray(one, float).reshape(len(np.asarray(one)), -1) for one in (values, reference)
    )
    scale = theirs.mean()
    if scale == 0:
        return np.nan, np.nan, np.nan
    ratio = ours.mean() / scale
    if len(ours) < 2:
        return float(ratio - 1), np.nan, np.nan
    pairs = ours.mean(axis=1), theirs.mean(axis=1)
    student = half_width(pairs[0] - ratio * pairs[1]) / scale
    low, high = bootstrap_ratio(*pairs)
    over_runs = [
        half_width(one.mean(axis=0)) / scale for one in (ours, ratio * theirs) if one.shape[1] > 1
    ]
    below, above = (
        math.hypot(max(student, end), *over_runs) for end in (ratio - low, high - ratio)
    )
    return float(ratio - 1), float(max(ratio - below, 0) - 1), float(ratio - 1 + above)


def worst_mean(values: ArrayLike) -> float:
    """The mean of the highest 5% of the values, and of one at least."""
    ranked = np.sort(np.asarray(values, float), axis=None)
    return float(ranked[-math.ceil(WORST_SHARE * len(ranked)) :].mean())


def worst_ratios(episodes: pd.DataFrame, reference: str) -> dict[str, float]:
    """Each policy's greatest ratio of an episode's cost to the reference's."""
    theirs = by_episode(episodes, reference, "cost")
    labels = episodes["policy"].unique()
    return {label: float((by_episode(episodes, label, "cost") / theirs).max()) for label in labels}


def by_episode(episodes: pd.DataFrame, label: object, figure: str) -> Floats:
    """(episodes, runs) one policy's values of a figure, in the order of the seeds."""
    own = episodes[episodes["policy"] == label]
    own = own.sort_values(["seed", "run"] if "run" in own else "seed")
    values = own[figure].to_numpy(float) if figure in own else np.full(len(own), np.nan)
    return values.reshape(own["seed"].nunique(), -1)


def summarise(
    episodes: pd.DataFrame, reference: str, terms: Mapping[str, Terms] | None = None
) -> pd.DataFrame:
    """One row per policy: each figure's mean and `_ci`, and its cost against the reference's."""
    theirs, rows = by_episode(episodes, reference, "cost"), {}
    for label, own in episodes.groupby("policy", sort=False):
        row: dict[str, float] = {}
        for figure in FIGURES:
            values = by_episode(own, label, figure)
            row |= {figure: values.mean(), f"{figure}_ci": half_width(values)}
        cost = by_episode(own, label, "cost")
        change = (
            (0.0, 0.0, 0.0)
            if label == reference and cost.shape[1] > 1
            else paired_change(cost, theirs)
        )
        row["change"], row["change_low"], row["change_high"] = change
        row["won"] = (cost < theirs.mean(axis=1, keepdims=True)).mean() * (label != reference)
        row["place"] = np.nan
        row["cost_worst"], row["runs"] = worst_mean(cost), cost.shape[1]
        rows[label] = row
    summary = with_terms(pd.DataFrame.from_dict(rows, orient="index"), terms).rename_axis("policy")
    ranked = is_ranked(summary)
    summary.loc[~(ranked & ranked[reference]), COMPARISONS] = np.nan
    summary["place"] = _places(summary[ranked])
    return summary


def bootstrap_ratio(ours: Floats, theirs: Floats) -> Floats:
    """The percentile interval of the ratio of the means, from resampling the pairs."""
    rng, ratios = np.random.default_rng(0), []
    for _ in range(N_RESAMPLES // RESAMPLES_PER_BLOCK):
        drawn = rng.integers(len(ours), size=(RESAMPLES_PER_BLOCK, len(ours)))
        with np.errstate(divide="ignore", invalid="ignore"):
            ratios.append(ours[drawn].sum(axis=1) / theirs[drawn].sum(axis=1))
    return np.nanquantile(ratios, [(1 - CONFIDENCE) / 2, (1 + CONFIDENCE) / 2])


def _places(summary: pd.DataFrame) -> "pd.Series[float]":
    """0 at the cost of classical, and 1 at that of a planner under the same clustering."""
    costs = summary["cost"]
    clustering = summary["clustering"] if "clustering" in summary else pd.Series("", costs.index)

    def cost_of(names: Sequence[str], labels: Iterable[str]) -> float:
        by_length = sorted(labels, key=len)  # `oracle` before `oracle:none`
        found = (one for name in names for one in by_length if one.partition(":")[0] == name)
        return next((costs[label] for label in found), np.nan)

    classical = cost_of(["classical"], costs.index)
    best = clustering.map(lambda own: cost_of(PLANNERS, costs.index[clustering == own]))
    # Under deep sleep the oracle can lose to always on, and is then no yardstick.
    return pd.Series((classical - costs) / (classical - best.where(best < classical)), dtype=float)
