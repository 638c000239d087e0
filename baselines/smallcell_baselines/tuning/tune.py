"""Tuning policies' options on training seeds."""

import warnings
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import joblib

from smallcell_baselines.playing.entrants import read_entrant
from smallcell_baselines.playing.request import Request, set_flags
from smallcell_baselines.playing.terms import terms_of
from smallcell_baselines.policies.catalogue import TUNABLE, baselines_for
from smallcell_baselines.policies.options_file import add_options, require_options_file, table_name
from smallcell_baselines.policies.search_space import Choice
from smallcell_baselines.policies.typed import TypedPolicy
from smallcell_baselines.results.budget import check_budget
from smallcell_baselines.runs.jobs import Workers
from smallcell_baselines.runs.run_folder import RunFolder, describe, open_run
from smallcell_baselines.tuning.optimiser import Outcome, search
from smallcell_baselines.tuning.search_spaces import space_of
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
        found: dict[str | None, dict[str, Choice]] = {}  # by clustering, and then by name
        # `timers` starts from what was found for `threshold`.
        for typed in sorted(map(TypedPolicy.read, policies), key=lambda one: one.name == "timers"):
            alike = found.setdefault(typed.method, {})
            alike[typed.name], outcome = self.tune_in(episodes, str(typed), found=alike)
            yield str(typed), alike[typed.name], outcome

    def tune_in(self, episodes: Path, policy: str, **hints: Any) -> tuple[Choice, Outcome]:
        """`tune`, keeping what it plays in a folder of its own under `episodes`."""
        run = {"command": "tune", "policy": policy, "sample_slots": self.sample_slots}
        files = settings_files(self.settings)
        # An edit of the user's file starts afresh.
        source = (typed := TypedPolicy.read(policy)).path
        digest = joblib.hash((describe(run, files), source.is_file() and source.read_bytes()))
        with open_run(episodes / f"{typed.name}-{digest[:8]}", run, files) as folder:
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
        n_trials = space.n_free * min(TRIALS_AN_OPTION, TRIALS_AN_OPTION_AND_SEED * self.n_seeds)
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
                f"no options were found with which {policy} safely keeps to the budget of "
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
    policies: Sequence[str] = TUNABLE,
    overrides: Mapping[str, Any] | None = None,
    *,
    n_trials: int | None = None,
    budget: float | None = None,
) -> None:
    """Tune the policies on each scenario into the TOML file `out`, and `report` each result."""
    require_options_file(out)
    overrides, is_all = overrides or {}, tuple(policies) == TUNABLE
    tuners = {
        name: Tuner(load_settings(name, **overrides), n_seeds, workers, n_trials, budget)
        for name in scenarios
    }
    heads = [TypedPolicy.read(policy).head for policy in policies]
    for policy, head in zip(policies, heads, strict=True):  # so that a fault shows before any play
        space_of(policy, tuners[scenarios[0]].settings, {})
        if heads.count(head) > 1:
            raise ValueError(f"the policy {head!r} is given twice")
    flags = {
        "--policies": not is_all and ",".join(policies),
        "--trials": n_trials,
        "--budget": budget,
    }
    words = [str(word) for pair in flags.items() if pair[1] for word in pair]
    request = Request(",".join(scenarios), {}, {}, overrides)
    command = request.command("tune", "--seeds", n_seeds, *words)
    for scenario, tuner in tuners.items():
        own = [name for name in policies if not is_all or name in baselines_for(tuner.settings)]
        found = {}
        for policy, best, outcome in tuner.tune_each(own, out.parent / f"{out.stem}-episodes"):
            found[typed := TypedPolicy.read(policy)] = best
            add_options(out, typed.name, table_name(scenario, typed.method), best, command)
            report(f"{scenario}, {typed.head}: {_in_words(outcome, tuner)} with {best}")
            report(f"  {_terms_in_words(policy, best, tuner.settings)}")
    if len(scenarios) == 1:
        words = [*_bench_words(found, out), *([] if budget is None else ["--budget", str(budget)])]
        report(f"Compare on fresh episodes: {request.command('bench', *words)}")


def _in_words(outcome: Outcome, tuner: Tuner) -> str:
    if tuner.budget is None:
        return f"cost {outcome.cost:.4f}"
    kwh_per_day = outcome.power_w * tuner.settings.n_stations * KWH_PER_WATT_DAY
    return f"{kwh_per_day:.1f} kWh a day and {outcome.under_target:.2%} under target"


def _terms_in_words(policy: str, options: Choice, settings: Settings) -> str:
    terms = terms_of(read_entrant(policy, settings, options).settings, settings)
    text = ", ".join(
        f"{name} {value}" for name, value in zip(terms._fields[:3], terms, strict=False)
    )
    changed = terms.changed_settings
    return f"{text}; not ranked, as it changes {changed}" if changed else text


def _bench_words(found: Mapping[TypedPolicy, Choice], out: Path) -> list[str]:
    """A baseline reads its options from the file `out`, if it can, and the others from `--set`."""
    can_read = out.suffix.lower() == ".toml" and "," not in str(out)
    typed = {
        one: one._replace(source=str(out)) if can_read and not one.source else one for one in found
    }
    options = {one.head: own for one, own in found.items() if typed[one] == one}
    return [
        "--policies",
        ",".join(["classical", *map(str, typed.values())]),
        *set_flags(options, {}),
    ]
