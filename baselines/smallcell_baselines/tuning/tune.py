"""Tuning policies' options on training seeds."""

import shlex
import warnings
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import joblib
import tomli_w

from smallcell_baselines.results.budget import check_budget
from smallcell_baselines.runs.jobs import Workers
from smallcell_baselines.runs.run_folder import RunFolder, describe, open_run, write_whole
from smallcell_baselines.tuning.optimiser import Choice, Outcome, search
from smallcell_baselines.tuning.search_spaces import SPACES, space_of, usual_policies
from smallcell_baselines.tuning.trials import Trials
from smallcell_env import Settings, load_settings
from smallcell_env.toolkit import settings_files

TUNING_SEEDS = 32
# By default each option that is searched adds so many trials, and fewer where seeds are few.
TRIALS_AN_OPTION, TRIALS_AN_OPTION_AND_SEED = 40, 2
SHARE_FROM_A_START = 0.25  # of those, where the search is given options that are nearly right
KWH_PER_WATT_DAY = 24 / 1000


@dataclass(frozen=True)
class Tuner:
    """Tunes policies on one scenario.

    n_seeds: the training episodes that choose the winner. A trial plays a quarter as many
    n_trials: how many choices of options are tried for each policy
    budget: the share of users who may be under target. If given, power counts and not the cost
    sample_slots: if given, a rule's episode is just so many slots, each at another hour of the day
    """

    settings: Settings
    n_seeds: int
    workers: Workers
    n_trials: int | None = None
    budget: float | None = None
    sample_slots: int | None = None

    def __post_init__(self) -> None:
        if self.budget == 0:
            raise ValueError("budget=0 leaves nothing to trade: give a share such as 0.001")
        if self.budget is not None:
            check_budget(self.budget, self.settings)

    def tune_each(
        self, policies: Sequence[str], episodes: Path
    ) -> Iterator[tuple[str, Choice, Outcome]]:
        """Each policy with its best options and their outcome, as it comes."""
        found: dict[str, Choice] = {}
        # `timers` starts from what was found for `threshold`.
        for policy in sorted(policies, key=lambda policy: _name(policy) == "timers"):
            found[_name(policy)], outcome = self.tune_in(episodes, policy, found=found)
            yield policy, found[_name(policy)], outcome

    def tune_in(self, episodes: Path, policy: str, **hints: Any) -> tuple[Choice, Outcome]:
        """`tune`, keeping what it plays in a folder of its own under `episodes`."""
        run = {"command": "tune", "policy": policy, "sample_slots": self.sample_slots}
        files = settings_files(self.settings)
        # An edit of the user's file starts afresh.
        source = Path(policy.partition("=")[2].rpartition(":")[0]).expanduser()
        digest = joblib.hash((describe(run, files), source.is_file() and source.read_bytes()))
        with open_run(episodes / f"{_name(policy)}-{digest[:8]}", run, files) as folder:
            return self.tune(policy, folder, **hints)

    def tune(
        self,
        policy: str,
        folder: RunFolder | None = None,
        start: Choice | None = None,
        found: Mapping[str, Choice] | None = None,
    ) -> tuple[Choice, Outcome]:
        """The best options for a policy, typed as for `bench`, and their outcome in training.

        start: options that were tuned for like settings, from which a short search is made
        found: the options that have been found for other policies on these settings
        """
        space = space_of(policy, self.settings, found or {})
        n_options = sum(len(values) > 1 for values in space.ranges.values())
        n_trials = n_options * min(TRIALS_AN_OPTION, TRIALS_AN_OPTION_AND_SEED * self.n_seeds)
        starts = space.starts
        if start is not None:
            starts, n_trials = [starts[0] | start], round(SHARE_FROM_A_START * n_trials)
        length = (space.needs_whole_episodes, self.sample_slots)
        judge = Trials(policy, self.settings, self.workers, folder, *length)
        best, outcome = search(
            space.ranges, starts, judge, self.n_seeds, self.n_trials or n_trials, self.budget
        )
        if self.budget is not None and not outcome.keeps_to(self.budget):
            warnings.warn(
                f"no options were found with which {_name(policy)} safely keeps to the budget of "
                f"{self.budget:.2%}. The nearest leave {outcome.under_target:.2%} of users under "
                "target, and are kept",
                stacklevel=2,
            )
        return dict(sorted(best.items())), outcome


def tune_all(
    scenarios: Sequence[str],
    n_seeds: int,
    workers: Workers,
    out: Path,
    report: Callable[[str], None],
    policies: Sequence[str] = tuple(SPACES),
    overrides: Mapping[str, Any] | None = None,
    *,
    n_trials: int | None = None,
    budget: float | None = None,
) -> None:
    """Tune the policies on each scenario into the TOML file `out`, and `report` each result."""
    tuners = {
        name: Tuner(load_settings(name, **overrides or {}), n_seeds, workers, n_trials, budget)
        for name in scenarios
    }
    tuned: dict[str, dict[str, Choice]] = {}
    for policy in policies:  # so that a fault shows before anything is played
        space_of(policy, tuners[scenarios[0]].settings, {})
        if _name(policy) in tuned:
            raise ValueError(f"the policy {_name(policy)!r} is given twice")
        tuned[_name(policy)] = {}
    for scenario, tuner in tuners.items():
        own = usual_policies(tuner.settings) if list(policies) == list(SPACES) else policies
        for policy, best, outcome in tuner.tune_each(own, out.parent / f"{out.stem}-episodes"):
            tuned[_name(policy)][scenario] = best
            report(f"{scenario}, {_name(policy)}: {_in_words(outcome, tuner)} with {best}")
    tuned = {name: tables for name, tables in tuned.items() if tables}

    words = ["smallcell", "tune", "--scenarios", ",".join(scenarios), "--seeds", str(n_seeds)]
    flags = {"--trials": n_trials, "--budget": budget}
    words += ["--policies", ",".join(policies)] * (list(policies) != list(SPACES))
    words += [word for flag, value in flags.items() if value for word in (flag, str(value))]
    sets = [word for pair in (overrides or {}).items() for word in ("--set", "{}={}".format(*pair))]
    command = " ".join(shlex.join(words + sets).splitlines())
    write_whole(out, f"# Written by `{command}`\n\n{tomli_w.dumps(tuned)}".encode())
    if len(scenarios) == 1:
        options = {policy: tuned[_name(policy)][scenarios[0]] for policy in own}
        sets += ["--budget", str(budget)] * (budget is not None)
        report(f"Compare on fresh episodes: {_bench_command(scenarios[0], options, out, sets)}")


def tune_resumably(
    policy: str,
    settings: Settings,
    n_seeds: int,
    workers: Workers,
    episodes: Path,
    start: Choice | None = None,
) -> tuple[Choice, float]:
    """`tune`, keeping each episode in a folder of its own under `episodes`."""
    best, outcome = Tuner(settings, n_seeds, workers).tune_in(episodes, policy, start=start)
    return best, outcome.cost


def tune(
    policy: str,
    settings: Settings,
    n_seeds: int,
    workers: Workers,
    folder: RunFolder | None = None,
    start: Choice | None = None,
) -> tuple[Choice, float]:
    """The best options that `Tuner` finds, and their mean cost on the training seeds."""
    best, outcome = Tuner(settings, n_seeds, workers).tune(policy, folder, start)
    return best, outcome.cost


def _name(policy: str) -> str:
    """NAME in NAME, NAME:METHOD or NAME=FILE.py:CLASS."""
    return policy.partition("=")[0].partition(":")[0]


def _in_words(outcome: Outcome, tuner: Tuner) -> str:
    if tuner.budget is None:
        return f"cost {outcome.cost:.4f}"
    kwh_per_day = outcome.power_w * tuner.settings.n_stations * KWH_PER_WATT_DAY
    return f"{kwh_per_day:.1f} kWh a day and {outcome.under_target:.2%} under target"


def _bench_command(scenario: str, options: Mapping[str, Choice], out: Path, rest: list[str]) -> str:
    """A baseline reads its options from the file `out`, and the user's own policy from `--set`."""
    typed, sets = ["classical"], []
    for policy, own in options.items():
        typed.append(policy if "=" in policy else f"{policy}={out}")
        for name, value in own.items() if "=" in policy else ():
            text = str(value).lower() if isinstance(value, bool) else repr(value)
            sets += ["--set", f"{_name(policy)}.{name}={text}"]
    words = ["smallcell", "bench", "--scenario", scenario, "--policies", ",".join(typed)]
    return shlex.join(words + sets + rest)
