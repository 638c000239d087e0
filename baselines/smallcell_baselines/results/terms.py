"""The terms under which each policy of a table played."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import pandas as pd


class Terms(NamedTuple):
    """The first three are the policy's to choose, or the user's."""

    clustering: str  # a method, "none" or "own"
    slots_per_step: int | str  # or, for several runs that differ, such as "1/6"
    observation: str
    changed_settings: str = ""  # those that it changed, though only the user may


def with_terms(figures: pd.DataFrame, terms: Mapping[str, Terms] | None) -> pd.DataFrame:
    """A table with a row for each label, and the terms as further columns if they are known."""
    if not terms:
        return figures
    return figures.join(pd.DataFrame(list(terms.values()), list(terms), list(Terms._fields)))


def is_ranked(figures: pd.DataFrame) -> "pd.Series[bool]":
    """For each row, whether its policy played the same problem as the others."""
    changed: Any = figures.get("changed_settings", pd.Series("", figures.index))
    return pd.Series(changed == "")


def differing_terms(figures: pd.DataFrame) -> dict[str, list[str]]:
    """By heading, the cells of each term in which the rows differ, and any marks."""
    names = [name for name in Terms._fields[:3] if name in figures and figures[name].nunique() > 1]
    columns = {name.replace("slots_per_step", "step"): [*map(str, figures[name])] for name in names}
    if not is_ranked(figures).all():
        columns["not ranked"] = [
            f"changes {one}" if one else "" for one in figures["changed_settings"]
        ]
    return columns
