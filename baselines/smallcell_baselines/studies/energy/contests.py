"""Training, tuning and playing the policies that the energy study compares."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

from smallcell_baselines.comparison.bench import Contest
from smallcell_baselines.policies.base import Policy
from smallcell_baselines.policies.rules.timers import Timers, TimersOptions
from smallcell_baselines.policies.tuned import with_tuned
from smallcell_baselines.results.results import Results
from smallcell_baselines.runs.jobs import Workers
from smallcell_baselines.training.recipe import Recipe
from smallcell_baselines.training.train import train
from smallcell_baselines.tuning.tune import Tuner
from smallcell_env import Settings, load_settings

RULES = ("timers", "threshold", "schedule", "one-awake")
# Each model's label, its training seed, and what it changes in the recipe.
MODELS: dict[str, tuple[int, dict[str, Any]]] = {f"ppo-{seed}": (seed, {}) for seed in range(3)}
MYOPIC: dict[str, tuple[int, dict[str, Any]]] = {"ppo-γ0": (0, {"gamma": 0.0})}


@dataclass(frozen=True)
class Size:
    n_seeds: int  # for a scenario's own table
    n_variant_seeds: int  # for a point of a sweep
    n_tuning_seeds: int
    n_map_seeds: int
    recipe: Mapping[str, Any]
    overrides: Mapping[str, Any]


FULL = Size(100, 12, 24, 10, {}, {})
QUICK = Size(2, 2, 1, 2, {"steps": 1, "seats_per_batch": 32}, {"max_cycles": 12})


@dataclass(frozen=True)
class Contests:
    """Every model and episode is kept under `out`, so that none is made twice."""

    out: Path
    workers: Workers
    size: Size

    def settings(self, scenario: str, **changes: Any) -> Settings:
        return load_settings(scenario, **{**changes, **self.size.overrides})

    def models(
        self, name: str, settings: Settings, models: Mapping[str, tuple[int, dict[str, Any]]]
    ) -> dict[str, str]:
        """Train these models, and return them as policies by label."""
        folders = {label: self.out / name / label.replace("γ", "gamma") for label in models}
        jobs = {
            label: partial(
                train, settings, folders[label], seed, Recipe(**self.size.recipe, **own), False
            )
            for label, (seed, own) in models.items()
        }
        self.workers.run(jobs, title="Models")
        return {label: f"ppo={folder}" for label, folder in folders.items()}

    def play(
        self, name: str, settings: Settings, policies: Mapping[str, str | Policy], n_seeds: int
    ) -> Results:
        contest = Contest.of(settings, policies, n_seeds, 0, {}, {})
        return replace(contest, scenario=name).run(self.workers, self.out / name / "bench")

    def main(self, scenario: str) -> Results:
        """Every policy on a scenario as it ships."""
        settings = self.settings(scenario)
        names = ["classical", *RULES, "regret", "regret-tuned", "oracle"]
        names.append("hindsight" if settings.has_deep_sleep else "oracle:none")
        models = self.models(
            scenario, settings, MODELS | (MYOPIC if settings.has_deep_sleep else {})
        )
        policies = dict(zip(names, names, strict=True)) | models
        return self.play(scenario, settings, policies, self.size.n_seeds)

    def variant(self, scenario: str, **changes: Any) -> Results:
        """The main contenders under other settings, tuned and trained for those."""
        settings, n_seeds = self.settings(scenario, **changes), self.size.n_variant_seeds
        if settings == self.settings(scenario):
            return _first_seeds(self.main(scenario), n_seeds)
        name = "-".join([scenario, *(f"{key}={value}" for key, value in changes.items())])
        start = dict(with_tuned("timers", TimersOptions(), settings))
        tuner = Tuner(settings, self.size.n_tuning_seeds, self.workers)
        options, _ = tuner.tune_in(self.out / name, "timers", start=start)
        policies: dict[str, str | Policy] = {
            **{name: name for name in ("classical", "hindsight")},
            "timers": Timers(**options),
            **self.models(name, settings, {"ppo-0": MODELS["ppo-0"]}),
        }
        if "wake_slots" in changes:
            policies["oracle"] = "oracle"
        return self.play(name, settings, policies, n_seeds)


def _first_seeds(results: Results, n_seeds: int) -> Results:
    return replace(results, episodes=results.episodes[results.episodes["seed"] < n_seeds])
