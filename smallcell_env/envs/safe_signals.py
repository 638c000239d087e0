"""The reward and the constraint of `safe_rl`, from the figures of one network or of several."""

from collections.abc import Mapping
from typing import Any

HOURS_PER_DAY = 24


def minus_kilowatts(figures: Mapping[str, Any]) -> Any:
    return -figures["kwh_per_day"] / HOURS_PER_DAY


def constraint(figures: Mapping[str, Any]) -> dict[str, Any]:
    """The entries that an info gains."""
    return {"cost": figures["under_target"], "n_users": figures["n_users"]}
