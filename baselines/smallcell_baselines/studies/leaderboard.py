"""Every policy on every scenario, with clusters and without."""

from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import TypeAlias

import pandas as pd

from smallcell_baselines.comparison.bench import Contest
from smallcell_baselines.playing.entrants import Given
from smallcell_baselines.playing.terms import clustering_name
from smallcell_baselines.policies.catalogue import MAIN_RULES, baselines_for, make_policy
from smallcell_baselines.policies.planners.oracle import Oracle
from smallcell_baselines.policies.ranked import RANKED, nearest_scenario
from smallcell_baselines.policies.rules.classical import Classical
from smallcell_baselines.policies.typed import METHODS, TypedPolicy
from smallcell_baselines.results.results import Results
from smallcell_baselines.runs.jobs import Workers
from smallcell_baselines.runs.pages import around_section, write_markdown
from smallcell_baselines.studies.leaderboard_page import SECTION, Board, board_of, rewrite, text_of
from smallcell_baselines.training.recipe import Recipe
from smallcell_env import Settings, load_settings

LEADERBOARD_SEEDS, N_TRAINING_RUNS = 300, 3
FEW_SHARE = 0.1  # of a scenario's seeds, which the planners and the unusual clusterings play

Lineup: TypeAlias = dict[str, Given | list[Given]]


def make_leaderboard(
    scenarios: Sequence[str],
    n_seeds: int,
    steps: int | None,
    workers: Workers,
    out: Path,
    page: Path | None,
) -> str:
    """Compare in the folder `out`. Returns the tables, and writes them into `page`."""
    if page:
        around_section(page, SECTION)  # fails now, and not after the episodes
    boards = {one: _board(one, n_seeds, steps, workers, out / Path(one).stem) for one in scenarios}
    write_markdown(out / "leaderboard.md", text := text_of(boards))
    if page:
        rewrite(page, boards)
    return text


def _board(scenario: str, n_seeds: int, steps: int | None, workers: Workers, out: Path) -> Board:
    settings = load_settings(scenario)
    ranked, is_shipped = RANKED[nearest_scenario(settings)], scenario in RANKED and steps is None
    agents: Lineup = {name: name for name in ranked.agents} | _both(["ppo"], settings)
    if not is_shipped:
        recipe = Recipe() if steps is None else Recipe(steps=steps)
        agents = {"ppo": [*_train(settings, "ppo", recipe, workers, out)]}
    policies = _opponents(settings) | agents
    usual = (ranked.reference, TypedPolicy.read(ranked.reference).name)
    reference = next((one for one in usual if one in policies), MAIN_RULES[settings.observation])

    def play(policies: Lineup, share: float, folder: str) -> Results:
        n_played = max(round(n_seeds * ranked.share_of_seeds * share), 1)
        return Contest.of(scenario, policies, n_played, 0, {}, {}).run(workers, out / folder)

    played = [play(policies, 1, "bench")]
    contenders = [TypedPolicy.read(reference).name, *(["ppo"] if is_shipped else [])]
    few = play(_planners(settings) | _unusual(contenders, settings), FEW_SHARE, "planners")
    if is_shipped and ranked.stock:
        n_steps, is_deterministic = ranked.stock
        for typed in map(TypedPolicy.read, _both(["stock-ppo"], settings)):
            own = load_settings(settings, clustering=typed.method or settings.clustering)
            name, recipe = typed.head.replace(":", "-"), Recipe(learner="stock", steps=n_steps)
            runs = _train(own, name, recipe, workers, out)
            stock: list[Given] = [make_policy(run, deterministic=is_deterministic) for run in runs]
            played.append(play({typed.head: stock}, 1, name))
    return board_of(scenario, _joined(played, reference), _joined([*played, few], reference))


def _opponents(settings: Settings) -> Lineup:
    policies: Lineup = {name: name for name in baselines_for(settings, "plain")}
    if settings.observation == "ideal":
        for index, share in enumerate(settings.power_levels[:-1]):
            policies[f"on at {share:.0%}"] = Classical(power_level=index)
    return policies | _both(baselines_for(settings, "rule", "regret"), settings)


def _planners(settings: Settings) -> Lineup:
    planners = _both(baselines_for(settings, "planner"), settings)
    return planners | {one: Oracle(avoid_trap=True) for one in planners if one.startswith("oracle")}


def _both(names: Sequence[str], settings: Settings) -> Lineup:
    """Each under the scenario's clustering, and without any."""
    methods = [None] if settings.clustering is None else [None, "none"]
    labels = (TypedPolicy(name, method).head for name in names for method in methods)
    return {label: label for label in labels}


def _unusual(names: Sequence[str], settings: Settings) -> Lineup:
    """Each under the other ways to form clusters, if there is room for any."""
    usual = ("none", clustering_name(settings)) if settings.seat_size > 1 else METHODS
    labels = (f"{name}:{method}" for name in names for method in METHODS if method not in usual)
    return {label: label for label in labels}


def _joined(parts: Sequence[Results], reference: str) -> Results:
    """One comparison, on the seeds that all the parts played."""
    episodes = pd.concat([one.episodes.assign(run=one.episodes.get("run", 0)) for one in parts])
    n_seeds = min(one.episodes["seed"].nunique() for one in parts)
    terms = {label: own for one in parts for label, own in (one.terms or {}).items()}
    return Results(episodes[episodes["seed"] < n_seeds], parts[0].curves, reference, None, terms)


def _train(
    settings: Settings, label: str, recipe: Recipe, workers: Workers, folder: Path
) -> list[str]:
    from smallcell_baselines.training.train import train

    trainings = {
        f"{label}-{seed}": partial(train, settings, folder / f"{label}-{seed}", seed, recipe, False)
        for seed in range(N_TRAINING_RUNS)
    }
    return [f"ppo={folder / name}" for name in sorted(workers.run(trainings, title="Models"))]
