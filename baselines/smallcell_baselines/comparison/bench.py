"""Comparing policies on the same episodes."""

import itertools
import math
import os
import warnings
from collections.abc import Callable, Collection, Iterator, Mapping
from contextlib import nullcontext
from dataclasses import dataclass
from functools import cached_property, partial
from pathlib import Path
from typing import Any

import joblib
import numpy as np
import pandas as pd

from smallcell_baselines.checking.sanity import warn_if_degenerate
from smallcell_baselines.playing.entrants import (
    Entrant,
    Policies,
    PolicyOptions,
    read_entrants,
    terms_by_label,
    with_labels,
)
from smallcell_baselines.playing.episode import curve_bins, measure_episode
from smallcell_baselines.playing.fairness import (
    misleading_labels,
    warn_of_handicaps,
    warn_of_partial_day,
)
from smallcell_baselines.playing.played import played_forms, played_options, played_steps
from smallcell_baselines.playing.recording import scenario_name
from smallcell_baselines.playing.request import Request
from smallcell_baselines.playing.side_by_side import episodes_at_once, measure_episodes
from smallcell_baselines.reports.report_page import write_report
from smallcell_baselines.reports.verdict import verdict
from smallcell_baselines.results.budget import check_budget
from smallcell_baselines.results.results import (
    CURVE_COLUMNS,
    EPISODE_COLUMNS,
    Results,
    choose_reference,
)
from smallcell_baselines.results.statistics import FIGURES, half_width
from smallcell_baselines.results.terms import Terms
from smallcell_baselines.runs.jobs import Job, Workers
from smallcell_baselines.runs.replays import spot_checks
from smallcell_baselines.runs.run_folder import RunFolder, describe, open_run
from smallcell_env import Settings, load_settings
from smallcell_env.toolkit import Scenario, settings_files, whole_number

PAPER_METHODS = "classical,random,regret:none,regret:kmeans,regret:spectral,regret:p2p"
DEFAULT_POLICIES = f"{PAPER_METHODS},asleep"
DEFAULT_SEEDS = 30
MAX_EPISODES = 1_000_000


def benchmark(
    scenario: Scenario = "paper",
    policies: Policies = DEFAULT_POLICIES,
    *,
    seeds: int = DEFAULT_SEEDS,
    first_seed: int = 0,
    reference: str | None = None,
    options: PolicyOptions | None = None,
    out: str | os.PathLike[str] | None = None,
    n_jobs: int = -1,
    scheduler: str | None = None,
    progress: bool = True,
    budget: float | None = None,
    **settings: Any,
) -> Results:
    """Compare policies by playing each on the same episodes, as `smallcell bench` does.

    scenario: a scenario's name, the path of a TOML file, or a `Settings` object
    policies: a list, or a dict by label, of names as on the command line and `Policy` objects. In a
        dict, a list holds several training runs of one policy, which make one row
    seeds, first_seed: the number of episodes, and the seed of the first
    reference: the label of the policy to compare with. By default it is "classical", or else the
        first
    options: the policies' options by label or name, as in {"regret": {"kappa": 100}}
    out: a folder for the results and plots. After a stop, the same call goes on from there
    n_jobs: the number of local processes, or −1 for one on each core
    scheduler: the address of a Dask scheduler, to use in place of local processes
    progress: whether to show how far the run has come
    budget: the share of users who may be under their target rate. The policies within it are ranked
        by their energy
    **settings: any settings, which override the scenario's
    """
    n_jobs = settings.pop("jobs", n_jobs)  # its name on the command line
    contest = Contest.of(scenario, policies, seeds, first_seed, options or {}, settings)
    warn_if_degenerate(contest.settings)
    warn_of_partial_day(contest.settings)
    folder = None if out is None else Path(out)
    return contest.run(Workers(n_jobs, scheduler, progress), folder, reference, budget)


@dataclass(frozen=True)
class Contest:
    """All that decides the results of a benchmark."""

    scenario: str
    settings: Settings
    entrants: list[Entrant]
    seeds: range
    options: PolicyOptions
    request: Request

    @classmethod
    def of(
        cls,
        scenario: Scenario,
        policies: Policies,
        n_seeds: int,
        first_seed: int,
        options: PolicyOptions,
        overrides: Mapping[str, Any],
    ) -> "Contest":
        settings = load_settings(scenario, **overrides)
        first_seed = whole_number("first_seed", first_seed, least=0)
        seeds = range(first_seed, first_seed + whole_number("seeds", n_seeds, least=1))
        policies = list(policies) if isinstance(policies, Iterator) else policies  # read twice
        entrants = read_entrants(policies, settings, options, scenario_name(scenario))
        if n_seeds * len(entrants) > MAX_EPISODES:
            raise ValueError(f"seeds={n_seeds} makes more than {MAX_EPISODES:,} episodes")
        request = Request(scenario, dict(with_labels(policies)), options, overrides)
        return cls(scenario_name(scenario), settings, entrants, seeds, options, request)

    def default_folder(self) -> Path:
        """A folder of its own, so that a run never meets another's results."""
        digest = joblib.hash(describe(self._description(), settings_files(self.settings)))
        folder = Path("runs") / f"{Path(self.scenario).stem}-{digest[:8]}"
        if all(entrant.has_whole_fingerprint for entrant in self.entrants):
            return folder
        # The digest does not tell whether the user's code has changed since a run that is finished.
        numbered = (folder.with_name(f"{folder.name}-{number}") for number in itertools.count(1))
        return next(one for one in numbered if not (one / "results.csv").exists())

    def run(
        self,
        workers: Workers,
        out: Path | None,
        reference: str | None = None,
        budget: float | None = None,
        announce: Callable[[Results], None] | None = None,
    ) -> Results:
        """Play and save. `announce` gets the results before the plots, which take seconds."""
        if budget is not None:
            check_budget(budget, self.settings)
        reference = choose_reference(list(self._runs), reference, self._terms)
        if self._terms[reference].changed_settings and len(self._runs) > 1:
            warnings.warn(f"{reference} is not ranked, so none is compared with it", stacklevel=3)
        for entrant in self.entrants:
            entrant.rehearse()
        warn_of_handicaps(self.entrants, self.request)
        jobs = {
            _key(label, run, seed): partial(measure_episode, entrant.settings, entrant.policy, seed)
            for seed in self.seeds
            for label, runs in self._runs.items()
            for run, entrant in enumerate(runs)
        }
        run = open_run(out, self._description(), settings_files(self.settings)) if out else None
        with run or nullcontext() as folder:
            doubts = self._doubts(folder) if folder else None
            outcomes = workers.run(jobs, folder, doubts=doubts, bundler=self._bundles)
            results = self._collect(outcomes, reference, budget)
            if folder:
                results.save(folder)
                folder.note(
                    played_options=played_options(self.entrants),
                    slots_per_step=played_steps(self.entrants),
                    played_forms=played_forms(self.entrants),
                )
            if announce:
                announce(results)
            if folder:
                from smallcell_baselines.reports.plots import benchmark_plots  # slow to load

                images = benchmark_plots(results)
                for name, image in images.items():
                    folder.write(name, image)
                write_report(folder, results, self.verdict(results), images, self.request)
        return results

    def verdict(self, results: Results) -> str:
        return verdict(results, self.entrants, self.request)

    @cached_property
    def _terms(self) -> dict[str, Terms]:
        return terms_by_label(self.entrants, self.settings)

    @cached_property
    def _runs(self) -> dict[str, list[Entrant]]:
        by_label = itertools.groupby(self.entrants, lambda entrant: entrant.label)
        return {label: list(runs) for label, runs in by_label}

    def _bundles(self, wanted: Collection[str]) -> dict[tuple[str, ...], Job]:
        """Jobs that play several of the wanted episodes at once, for the policies that can."""
        bundles = []
        for label, runs in self._runs.items():
            for run, entrant in enumerate(runs):
                _, policy, settings = entrant
                seeds = [seed for seed in self.seeds if _key(label, run, seed) in wanted]
                size = episodes_at_once(settings)
                if not (seeds and size > 1 and entrant.is_all_ours and policy.plays_many):
                    continue
                n_bundles = math.ceil(len(seeds) / size)
                for turn in range(n_bundles):
                    own = seeds[turn::n_bundles]
                    keys = tuple(_key(label, run, seed) for seed in own)
                    bundles.append((turn, keys, partial(measure_episodes, settings, policy, own)))
        return {keys: job for _, keys, job in sorted(bundles, key=lambda bundle: bundle[0])}

    def _description(self) -> dict[str, Any]:
        return {
            "command": "bench",
            "environment": "smallcell_v0",
            "policies": {label: _fingerprint(runs) for label, runs in self._runs.items()},
            "options": {name: repr(sorted(own.items())) for name, own in self.options.items()},
            "first_seed": self.seeds.start,
            "seeds": len(self.seeds),
        }

    def _doubts(self, folder: RunFolder) -> dict[str, str]:
        """The saved episodes to play again: all of a policy's, unless it is surely the same."""
        doubts: dict[str, str] = {}
        saved = folder.finished
        for label, runs in self._runs.items():
            is_same = folder.last_run["policies"][label] == _fingerprint(runs)
            for run, entrant in enumerate(runs):
                keys = [key for seed in self.seeds if (key := _key(label, run, seed)) in saved]
                is_whole = all(saved[key].keys() >= set(FIGURES) for key in keys)
                if is_same and is_whole and entrant.has_whole_fingerprint:
                    is_certain = entrant.is_all_ours and not folder.other_software
                    keys = [] if is_certain else spot_checks(keys)
                doubts |= dict.fromkeys(keys, _difference(entrant))
        return doubts

    def _collect(self, outcomes: dict[str, Any], reference: str, budget: float | None) -> Results:
        starts, lengths = curve_bins(self.settings.max_cycles)
        rows, curves = [], []
        for label, runs in self._runs.items():
            costs = np.empty((len(starts), len(self.seeds), len(runs)))
            for run, (row, seed) in itertools.product(range(len(runs)), enumerate(self.seeds)):
                outcome = outcomes[_key(label, run, seed)]
                rows.append([self.scenario, label, seed, *(outcome[name] for name in FIGURES), run])
                # A policy may have changed the length of its episodes.
                points = np.arange(len(starts)) * len(outcome["curve"]) // len(starts)
                costs[:, row, run] = np.take(outcome["curve"], points)
            for slot, cost in zip(starts + (lengths + 1) / 2, costs, strict=True):
                curves.append([label, slot, cost.mean(), half_width(cost)])
        episodes = pd.DataFrame(rows, columns=[*EPISODE_COLUMNS, "run"])
        over_time = pd.DataFrame(curves, columns=CURVE_COLUMNS)
        if self.settings.follows_the_day:
            over_time["hours"] = (over_time["slot"] - 0.5) * self.settings.slot_s / 3600
        return Results(
            episodes if episodes["run"].any() else episodes.drop(columns="run"),
            over_time,
            reference,
            None if budget is None else float(budget),
            self._terms,
            (*self.request.changes(), *misleading_labels(self.entrants)),
        )


def _key(label: str, run: int, seed: int) -> str:
    return f"{label} {seed} in run {run}." if run else f"{label} {seed}"


def _fingerprint(runs: list[Entrant]) -> str:
    return " + ".join(entrant.fingerprint() for entrant in runs)


def _difference(entrant: Entrant) -> str:
    suspects = " or ".join(["its policies", *entrant.settings.own_functions])
    if entrant.is_all_ours:
        return f"{suspects}, as {entrant.label} now plays otherwise"
    return (
        f"{suspects}, as {entrant.label} now plays otherwise (after a change, or by random numbers "
        "that the seed does not fix)"
    )
