"""Why a policy costs more than the cheapest, in plain sentences."""

from collections.abc import Iterator

import pandas as pd

from smallcell_baselines.results.statistics import by_episode, paired_change
from smallcell_baselines.results.terms import is_ranked

# A policy that throws away a smaller share of its start-ups loses little by it.
NOTABLE_SHARE = 0.1
WHAT_IS_THROWN_AWAY = (
    "A start-up is thrown away when a station that is starting up is sent back to deep sleep. It "
    "has drawn power, has served nobody, and must start up all over again."
)
ONE_EPISODE = "One episode cannot rank policies, as another may turn out the other way."


def diagnose(figures: pd.DataFrame, episodes: pd.DataFrame) -> list[str]:
    """Whether each policy loses on energy or on service, and who throws start-ups away.

    figures: a row for each policy, by its label, with the columns of a benchmark's summary
    episodes: a row for each policy and seed, with its `cost`
    """
    return [*_gaps(figures, episodes), *start_up_findings(figures, NOTABLE_SHARE)]


def best_two(summary: pd.DataFrame, episodes: pd.DataFrame) -> str:
    """Whether the cheapest policy beats the next, by their paired interval. Empty without two."""
    ranked = summary["cost"][is_ranked(summary)].sort_values(kind="stable")
    if len(ranked) < 2 or ranked.iloc[0] <= 0:
        return ""
    if episodes["seed"].nunique() == 1:
        return ONE_EPISODE
    best, second = ranked.index[:2]
    change, low, high = paired_change(
        *(by_episode(episodes, one, "cost") for one in (second, best))
    )
    gap = f"costs {change:,.1%} more (95% interval {low:+,.1%} to {high:+,.1%})"
    if low > 0:
        return f"{best} has the least cost. The next is {second}, which {gap}."
    return f"{best} and {second} tie for the least cost: {second} {gap}. More seeds may part them."


def start_up_findings(figures: pd.DataFrame, least_share: float) -> list[str]:
    """A sentence for each policy that throws away more than this share, and what that means."""
    begun, shares = figures["start_ups_per_day"], share_thrown_away(figures)
    found = [
        f"{label} throws away {share:.0%} of its {begun.to_dict()[label]:,.0f} start-ups a day."
        for label, share in shares[shares > least_share].sort_values(ascending=False).items()
    ]
    return [*found, WHAT_IS_THROWN_AWAY] if found else []


def share_thrown_away(figures: pd.DataFrame) -> "pd.Series[float]":
    """By policy, and NaN for one that begins no start-up."""
    begun = figures["start_ups_per_day"]
    return (figures["thrown_away_per_day"] / begun.where(begun > 0)).clip(upper=1)


def _gaps(figures: pd.DataFrame, episodes: pd.DataFrame) -> Iterator[str]:
    # Results that an earlier release saved do not split the cost.
    ranked = figures[is_ranked(figures)].dropna(subset="energy_cost").sort_values("cost")
    if len(ranked) < 2 or (least := ranked.iloc[0])["cost"] <= 0:
        return
    is_single = episodes["seed"].nunique() == 1
    for label, row in ranked[ranked["cost"] > least["cost"]][::-1].iterrows():
        costs = (by_episode(episodes, one, "cost") for one in (label, least.name))
        change, low, high = paired_change(*costs)
        energy, service = (row[name] - least[name] for name in ("energy_cost", "service_cost"))
        parts = f"{energy:+.4f} in energy cost and {service:+.4f} in service cost"
        interval = f"95% interval {low:+,.1%} to {high:+,.1%}"
        if is_single or low > 0:
            yield (
                f"{label} costs {change:,.1%} more than {least.name} "
                f"{'in this episode' if is_single else f'({interval})'}, "
                f"mainly in {'energy' if energy > service else 'service'}: {parts}."
            )
        else:
            yield f"{label} ties with {least.name} ({change:+,.1%}, {interval}): {parts}."
    if is_single:
        yield ONE_EPISODE
