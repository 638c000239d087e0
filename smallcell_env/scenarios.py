"""The way from a name or a file to settings."""

import os
from pathlib import Path
from typing import Any, TypeAlias

from smallcell_env.named_scenarios import SCENARIOS
from smallcell_env.options import unknown_name
from smallcell_env.scenario_file import read_scenario_file
from smallcell_env.settings import Settings

Scenario: TypeAlias = str | os.PathLike[str] | Settings


def load_settings(scenario: Scenario = "paper", **overrides: Any) -> Settings:
    """The settings of a named scenario, a TOML file or other settings, with overrides."""
    return Settings(**_values_of(scenario) | overrides)


def _values_of(scenario: Scenario) -> dict[str, Any]:
    if isinstance(scenario, Settings):
        return dict(scenario)
    if not isinstance(scenario, str | os.PathLike):
        raise ValueError(f"scenario={scenario!r} must be a name, a TOML file or Settings")
    if isinstance(scenario, str) and scenario in SCENARIOS:
        return SCENARIOS[scenario].settings
    path = Path(scenario)
    if path.suffix.lower() != ".toml" and not path.is_file():
        raise unknown_name("scenario", str(scenario), SCENARIOS)
    values = read_scenario_file(path)
    base = values.pop("scenario", "paper")
    if base not in list(SCENARIOS):
        raise ValueError(f"{path}: {unknown_name('scenario', base, SCENARIOS)}")
    return SCENARIOS[base].settings | values
