"""The options that `smallcell tune` found for each scenario."""

import tomllib
from abc import abstractmethod
from collections.abc import Mapping
from functools import cache
from pathlib import Path
from typing import Any, ClassVar, Generic, Literal, TypeVar

import numpy as np

from smallcell_baselines.policies.base import Policy
from smallcell_baselines.policies.ranked import home_among
from smallcell_baselines.policies.search_space import Choice, SearchSpace
from smallcell_env import Settings, load_settings
from smallcell_env.toolkit import ClusterEnv, Options, Scenario

TUNED_FILE = Path(__file__).with_name("tuned.toml")
Chosen = TypeVar("Chosen", bound=Options)


class TunedOptions(Options):
    """Some baselines ship with options that were tuned for each scenario.

    An option that you do not give takes the value that was tuned for the nearest scenario. The
    defaults below hold only where no value was tuned. `make_policy("timers").options_for("urban")`
    shows what plays. See docs/tuning.md.
    """

    release: Literal["latest", "0.3.0", "0.2.0"] = "latest"
    """The release whose tuned values are used: `"latest"`, `"0.3.0"` or `"0.2.0"`."""


class TunedPolicy(Policy, Generic[Chosen]):
    """A policy whose options, where not given, are those tuned for the nearest scenario.

    Until an episode starts the scenario is unknown, so `options` holds None for those. From then
    on it holds what plays. `options_for` tells beforehand.
    """

    name: ClassVar[str]  # in the catalogue, and in tuned.toml
    options_type: type[Chosen]

    def __init__(self, **options: Any) -> None:
        given = self.options_type(**options).model_dump(exclude_unset=True)
        unknown = dict.fromkeys(self.options_type.model_fields.keys() - {"release"})
        self.options = self.options_type.model_construct(set(given), **unknown | given)

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        if "_options" in state:  # where release 0.2.0 kept those in play
            self._show(vars(self).pop("_options"))

    def options_for(self, scenario: Scenario) -> Chosen:
        """All the options that play on a scenario: its name, its file or its `Settings`."""
        settings = scenario if isinstance(scenario, Settings) else load_settings(scenario)
        return with_tuned(self.name, self.options, settings)

    @abstractmethod
    def space(self, settings: Settings, found: Mapping[str, Choice]) -> SearchSpace:
        """What tuning searches, given the options that it has found for other policies."""

    def home_in(self, settings: Settings) -> str | None:
        """The scenario whose options it plays with, unless it was given some of those."""
        release = getattr(self.options, "release", "latest")  # which old pickles lack
        tables = _tuned(release).get(self.name, {})
        tuned = tables.get(home := home_among(tables, settings), {})
        return home if tuned and not tuned.keys() & self.options.model_fields_set else None

    def reset(self, env: ClusterEnv, rng: np.random.Generator) -> None:
        self._show(self.options_for(env.settings))  # first, as another base class may read them
        super().reset(env, rng)

    def _show(self, played: Chosen) -> None:
        """Only those that were given count as set, so that another scenario gets its own."""
        given = self.options.model_fields_set
        self.options = self.options_type.model_construct(given, **dict(played))


def tuned_options(policy: str, settings: Settings, release: str = "latest") -> dict[str, Any]:
    """The options that a release ships for the policy on the nearest scenario."""
    tables = _tuned(release).get(policy, {})
    return dict(tables.get(home_among(tables, settings), {}))


def with_tuned(policy: str, options: Chosen, settings: Settings) -> Chosen:
    """`options`, in which those that were not given take the nearest scenario's tuned values."""
    given = options.model_dump(exclude_unset=True)
    return type(options)(**tuned_options(policy, settings, given.get("release", "latest")) | given)


@cache
def _tuned(release: str) -> dict[str, Any]:
    """By policy and scenario. An earlier release's file has only the tables that were replaced."""
    if release == "latest":
        return tomllib.loads(TUNED_FILE.read_text(encoding="utf-8"))
    file = TUNED_FILE.with_stem(f"tuned-{release}")
    replaced = tomllib.loads(file.read_text(encoding="utf-8")) if file.exists() else {}
    # No earlier release had options of their own for play without clusters.
    return {
        name: {home: table for home, table in tables.items() if ":" not in home}
        | replaced.get(name, {})
        for name, tables in _tuned("latest").items()
    }
