"""Why a policy costs more than the cheapest, in plain sentences."""

from collections.abc import Iterator

import pandas as pd

# A policy that throws away a smaller share of its start-ups loses little by it.
NOTABLE_SHARE = 0.1
WHAT_IS_THROWN_AWAY = (
    "A start-up is thrown away when a station that is starting up is sent back to deep sleep. It "
    "has drawn power, has served nobody, and must start up all over again."
)


def diagnose(figures: pd.DataFrame) -> list[str]:
    """Whether each policy loses on energy or on service, and who throws start-ups away.

    figures: a row for each policy, by its label, with the columns of a benchmark's summary
    """
    return [*_gaps(figures), *start_up_findings(figures, NOTABLE_SHARE)]


def start_up_findings(figures: pd.DataFrame, least_share: float) -> list[str]:
    """A sentence for each policy that throws away more than this share, and what that means."""
    begun, shares = figures["start_ups_per_day"], share_thrown_away(figures)
    found = [
        f"{label} throws away {share:.0%} of its {begun.to_dict()[label]:,.0f} start-ups a day."
        for label, share in shares[shares > least_share].sort_values(ascending=False).items()
    ]
    return found + [WHAT_IS_THROWN_AWAY] * bool(found)


def share_thrown_away(figures: pd.DataFrame) -> "pd.Series[float]":
    """By policy, and NaN for one that begins no start-up."""
    begun = figures["start_ups_per_day"]
    return (figures["thrown_away_per_day"] / begun.where(begun > 0)).clip(upper=1)


def _gaps(figures: pd.DataFrame) -> Iterator[str]:
    # Results that an earlier release saved do not split the cost.
    ranked = figures.dropna(subset="energy_cost").sort_values("cost")
    for label, row in ranked[::-1].iterrows():
        least = ranked.iloc[0]
        if row["cost"] > least["cost"] > 0:
            energy, service = (row[name] - least[name] for name in ("energy_cost", "service_cost"))
            yield (
                f"{label} costs {row['cost'] / least['cost'] - 1:,.1%} more than {least.name} "
                f"here, mainly in {'energy' if energy > service else 'service'}: {energy:+.4f} in "
                f"energy cost and {service:+.4f} in service cost."
            )
