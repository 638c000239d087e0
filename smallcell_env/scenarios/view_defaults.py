"""Defaults of the stations' views, which outrank a named scenario's values but never the user's."""

from typing import Any

from smallcell_env.scenarios.loading import Scenario, load_scenario
from smallcell_env.settings import Settings


def station_step(settings: Settings) -> int:
    """The slots of a step when stations are the agents.

    It is the `slots_per_step` that you set. Otherwise it is the scenario's, or one slot more than a
    start-up takes if that is longer.
    """
    if settings.is_chosen("slots_per_step"):
        return settings.slots_per_step
    return max(settings.slots_per_step, settings.start_up_slots + 1)


def load_for_stations(scenario: Scenario, overrides: dict[str, Any], is_batch: bool) -> Settings:
    """`load_settings`, with the defaults under which a stock trainer learns."""
    settings, is_whole = load_scenario(scenario, overrides)
    if is_whole:
        return settings
    defaults = {"reward": "team", "slots_per_step": station_step(settings)}
    if is_batch and settings.follows_the_day:
        defaults["start_hour"] = "random"
    return settings.changed(
        {n: value for n, value in defaults.items() if not settings.is_chosen(n)}
    )
