"""Tune and train on some of a network's days, and compare on the others, at several loads."""

import warnings
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import tomli_w

from smallcell_baselines.comparison.bench import Contest
from smallcell_baselines.playing.fairness import warn_of_partial_day
from smallcell_baselines.policies.agents.shipped import ShippedPPO
from smallcell_baselines.policies.agents.station_network import StationNetwork
from smallcell_baselines.policies.base import Policy
from smallcell_baselines.policies.catalogue import make_policy
from smallcell_baselines.policies.options_file import HEADING
from smallcell_baselines.policies.search_space import Choice
from smallcell_baselines.policies.tuned import tuned_options
from smallcell_baselines.reports.verdict import why_not_assessed
from smallcell_baselines.runs.files import write_output
from smallcell_baselines.runs.jobs import Workers
from smallcell_baselines.runs.run_folder import open_run
from smallcell_baselines.studies.assessment import report
from smallcell_baselines.studies.assessment.plan import SAMPLE_SLOTS, Work, split_days
from smallcell_baselines.training.train import train
from smallcell_baselines.tuning.trials import Trials
from smallcell_baselines.tuning.tune import Tuner
from smallcell_env import Settings, load_settings
from smallcell_env.toolkit import FIRST_TRAINING_SEED, Simulator, settings_files

RULES = ("threshold", "timers")


def assess(
    scenario: str,
    overrides: Mapping[str, Any],
    loads: Sequence[float],
    held_out: Sequence[str] | None,
    effort: float,
    workers: Workers,
    out: Path,
    tell: Callable[[str], None],
) -> str:
    """Returns the report. All is kept under `out`, so that the same call goes on after a stop.

    loads: the values of `peak_load`, which replace the scenario's own amount of traffic
    held_out: dates or ranges of them; by default every third day
    effort: multiplies the tuning, the training and the episodes
    """
    if "peak_load" in overrides:
        raise ValueError("assess sets peak_load itself: give its values with --loads")
    if "n_users" in overrides:
        warnings.warn("n_users: no effect, as each of the loads decides it", stacklevel=2)
    settings, loads = load_settings(scenario, **overrides, peak_load=None), sorted(set(loads))
    if obstacle := why_not_assessed(settings):
        raise ValueError(
            f"{obstacle}. For this scenario, use smallcell tune, smallcell train and smallcell "
            "bench, with traffic_days"
        )
    days = split_days(settings, held_out)
    warn_of_partial_day(settings)
    training = {
        load: load_settings(settings, peak_load=load, traffic_days=days.training or None)
        for load in loads
    }
    work = Work.for_network(training[loads[len(loads) // 2]], effort)
    has_shipped = _shipped_agent_fits(settings)
    folders = {load: out / f"load-{load:g}" for load in loads}
    run = {"command": "assess", "loads": loads, "days": days, "effort": effort}
    with open_run(out, run, settings_files(settings)) as folder:
        tell("Training an agent for each load")
        recipe = work.recipe(from_shipped=has_shipped)
        jobs = {
            str(load): partial(train, training[load], folders[load] / "agent", 0, recipe, False)
            for load in reversed(loads)  # the slowest first
        }
        workers.run(jobs, title="Agents")

        levels = []
        for load, own in folders.items():
            tell(f"Tuning and comparing at peak_load={load:g}")
            policies: dict[str, str | Policy] = {"classical": "classical"}
            policies |= _tuned_rules(training[load], work, workers, own)
            agent = f"agent={own / 'agent'}"
            has_gained = not has_shipped or _beats_shipped(agent, training[load], work, workers)
            policies |= {"ppo": "ppo"} if has_shipped else {}
            policies["agent"] = agent if has_gained else "ppo"
            unseen = {"traffic_days": days.held_out} if days.held_out else {}
            contest = Contest.of(training[load], policies, work.n_episodes, 0, {}, unseen)
            with warnings.catch_warnings():
                warnings.filterwarnings("ignore", "(ppo|agent) was trained on")  # as is reported
                named = replace(contest, scenario=f"{Path(scenario).stem} at peak_load={load:g}")
                results = named.run(workers, own / "bench")
            levels.append(report.Level(load, contest.settings.user_count, results, has_gained))

        for name, content in report.files(levels, days).items():
            folder.write(name, content)
    return report.text(levels, days)


def _shipped_agent_fits(settings: Settings) -> bool:
    if not isinstance(network := ShippedPPO().network_for(settings), StationNetwork):
        return False  # training cannot go on from another learner's weights
    try:
        network.layers_for(Simulator(settings))
    except ValueError:
        return False
    return True


def _tuned_rules(settings: Settings, work: Work, workers: Workers, out: Path) -> dict[str, Policy]:
    tuner = Tuner(_scaled(settings), work.n_samples, workers, work.n_trials, None, SAMPLE_SLOTS)
    found = {
        rule: best_over_days(rule, options, tuner.settings, work.n_days, workers)
        for rule, options, _ in tuner.tune_each(RULES, out / "trials")
    }
    tables = tomli_w.dumps({rule: {out.name: options} for rule, options in found.items()})
    write_output(out / "tuned.toml", f"{HEADING}assess`\n\n{tables}".encode(), HEADING)
    return {rule: make_policy(rule, **options) for rule, options in found.items()}


def best_over_days(
    rule: str, found: Choice, settings: Settings, n_days: int, workers: Workers
) -> Choice:
    """The options that were found or those that ship, whichever cost less over whole days.

    A sample of the day starts with all on, and is too short to expose a rule that never wakes.
    """
    choices = [found, tuned_options(rule, settings)]
    seeds = range(FIRST_TRAINING_SEED, FIRST_TRAINING_SEED + n_days)
    ours, shipped = Trials(rule, settings, workers, None, False)(choices, seeds)
    return choices[shipped.cost < ours.cost]


def _beats_shipped(agent: str, settings: Settings, work: Work, workers: Workers) -> bool:
    """Whether it costs less on samples of the training days."""
    seeds = range(FIRST_TRAINING_SEED, FIRST_TRAINING_SEED + 2 * work.n_samples)
    ours, shipped = (
        Trials(policy, _scaled(settings), workers, None, False, SAMPLE_SLOTS)([{}], seeds)[0]
        for policy in (agent, "ppo")
    )
    return ours.cost < shipped.cost


def _scaled(settings: Settings) -> Settings:
    """The same traffic, without a `peak_load` for which it would be sought again."""
    return load_settings(settings, peak_load=None)
