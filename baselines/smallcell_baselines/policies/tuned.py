"""The options that `smallcell tune` found for each scenario."""

import tomllib
from functools import cache
from pathlib import Path
from typing import Any

from smallcell_env import Settings, load_settings

TUNED_FILE = Path(__file__).with_name("tuned.toml")


def tuned_options(policy: str, settings: Settings) -> dict[str, Any]:
    """Those of the tuned scenario that differs from `settings` in the fewest settings."""
    given = dict(settings)

    def differences(scenario: str) -> int:
        return sum(value != given[name] for name, value in _settings_of(scenario))

    by_scenario = _tuned()[policy]
    return dict(by_scenario[min(by_scenario, key=differences)])


@cache
def _settings_of(scenario: str) -> Settings:
    return load_settings(scenario)


@cache
def _tuned() -> dict[str, Any]:
    return tomllib.loads(TUNED_FILE.read_text(encoding="utf-8"))
