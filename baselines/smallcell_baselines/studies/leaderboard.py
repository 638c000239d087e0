"""Every policy on every scenario."""

import html
from collections.abc import Iterable, Sequence
from functools import partial
from pathlib import Path
from typing import NamedTuple, TypeAlias

from smallcell_baselines.comparison.bench import Contest
from smallcell_baselines.playing.entrants import Given
from smallcell_baselines.policies.catalogue import MAIN_RULES, baselines_for, make_policy
from smallcell_baselines.policies.planners.oracle import Oracle
from smallcell_baselines.policies.ranked import RANKED, nearest_scenario
from smallcell_baselines.policies.rules.classical import Classical
from smallcell_baselines.results.results import Results, load_results
from smallcell_baselines.results.statistics import worst_ratios
from smallcell_baselines.results.tables import change_cell, with_interval
from smallcell_baselines.runs.jobs import Workers
from smallcell_baselines.runs.machine import machine
from smallcell_baselines.runs.pages import (
    around_section,
    markdown_table,
    rewrite_section,
    write_markdown,
)
from smallcell_baselines.training.recipe import Recipe
from smallcell_env import Settings, load_settings
from smallcell_env.toolkit import require_extra

SECTION = "leaderboard"
LEADERBOARD_SEEDS, N_TRAINING_RUNS = 300, 3
PLANNER_SHARE = 0.1  # of a scenario's seeds
OVERVIEW = (
    *("Scenario", "Always on", "Tuned regret learning", "The best rule"),
    *("Stock PPO", "Shipped PPO", "kWh that the shipped PPO saves"),
)


class Board(NamedTuple):
    """What one scenario adds to the page."""

    overview: list[str]  # its row in the table across scenarios
    details: str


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
    boards = [_section(one, n_seeds, steps, workers, out / Path(one).stem) for one in scenarios]
    overview = markdown_table(OVERVIEW, [board.overview for board in boards])
    parts = [overview, f"Measured with {machine()}.", *(board.details for board in boards)]
    text = "\n\n".join(parts)
    write_markdown(out / "leaderboard.md", text)
    if page:
        rewrite_section(page, SECTION, text)
    return text


def _section(scenario: str, n_seeds: int, steps: int | None, workers: Workers, out: Path) -> Board:
    settings = load_settings(scenario)
    is_shipped = scenario in RANKED and steps is None
    recipe = Recipe() if steps is None else Recipe(steps=steps)
    ppo: list[Given] = ["ppo"] if is_shipped else [*_train(scenario, "ppo", recipe, workers, out)]
    ranked, (policies, planners) = RANKED[nearest_scenario(settings)], _opponents(settings)
    reference = (
        ranked.reference if ranked.reference in policies else MAIN_RULES[settings.observation]
    )

    def play(policies: Lineup, n_seeds: float, folder: str) -> Results:
        policies = {"classical": "classical", **policies, reference: reference, "ppo": ppo}
        contest = Contest.of(scenario, policies, max(round(n_seeds), 1), 0, {}, {})
        return contest.run(workers, out / folder, reference)

    n_played = n_seeds * ranked.share_of_seeds
    if is_shipped and ranked.stock:
        n_steps, is_deterministic = ranked.stock
        runs = _train(scenario, "stock-ppo", Recipe(learner="stock", steps=n_steps), workers, out)
        policies["stock-ppo"] = [make_policy(run, deterministic=is_deterministic) for run in runs]
    results = play(policies, n_played, "bench")
    planned = play(planners, n_played * PLANNER_SHARE, "planners")

    service = "Under target" if settings.target_rate_bps else "Dropped"
    header = ["Policy", "Cost", "Worst 5%", f"Against `{reference}`", "kWh a day", service]
    rows = [*_rows(results, results.summary.index, ""), *_rows(planned, list(planners), "†")]
    n_all, n_planned = (one.episodes["seed"].nunique() for one in (results, planned))
    worst = worst_ratios(results.episodes, "classical")["ppo"]
    notes = (
        f"{n_all} episodes; † the first {n_planned}. "
        f"At worst `ppo` costs {worst:.2f} times `classical`."
    )
    best_rule = results.summary["cost"].filter(baselines_for(settings, "rule")).idxmin()
    if "stock-ppo" in policies:
        notes += f" `stock-ppo` is the mean of {N_TRAINING_RUNS} trainings."
        for other in (str(best_rule), "ppo"):
            row = load_results(out / "bench", other).summary.T["stock-ppo"]
            notes += f" Against `{other}` it has {change_cell(row)}."
    if settings.observation == "counters":
        row = load_results(out / "bench", "regret-tuned").summary.T["ppo"]
        notes += f" Against `regret-tuned` it has {change_cell(row)}."
    if settings.observation == "counters" and settings.target_rate_bps:
        worst_service = results.episodes.groupby("policy")["under_target"].max()
        notes += (
            f" In its worst episode it leaves {worst_service['ppo']:.1%} of users under target,"
            f" and `{reference}` {worst_service[reference]:.1%}."
        )
    opening = f'<details markdown="1">\n<summary>Every policy on {html.escape(scenario)}</summary>'
    details = [f"### `{scenario}`", opening, markdown_table(header, rows), notes, "</details>"]
    return Board(_overview(scenario, results, str(best_rule)), "\n\n".join(details))


def _opponents(settings: Settings) -> tuple[Lineup, Lineup]:
    """Those that play all the seeds, and the planners."""
    policies: Lineup = {name: name for name in baselines_for(settings, "plain", "rule", "regret")}
    planners: Lineup = {name: name for name in baselines_for(settings, "planner")}
    if "oracle" in planners:
        planners["oracle"] = Oracle(avoid_trap=True)
        for index, share in enumerate(settings.power_levels[:-1]):
            policies[f"on at {share:.0%}"] = Classical(power_level=index)
    return policies, planners


def _overview(scenario: str, results: Results, best_rule: str) -> list[str]:
    costs, kwh = results.summary["cost"].map("{:.4f}".format), results.summary["kwh_per_day"]
    return [
        f"`{scenario}`",
        costs["classical"],
        costs["regret-tuned"],
        f"{costs[best_rule]}, `{best_rule}`",
        costs.get("stock-ppo", ""),
        costs["ppo"],
        f"{1 - kwh['ppo'] / kwh['classical']:.0%}",
    ]


def _train(scenario: str, label: str, recipe: Recipe, workers: Workers, folder: Path) -> list[str]:
    require_extra("rl", "stable_baselines3")
    from smallcell_baselines.training.train import train

    settings = load_settings(scenario)
    trainings = {
        f"{label}-{seed}": partial(train, settings, folder / f"{label}-{seed}", seed, recipe, False)
        for seed in range(N_TRAINING_RUNS)
    }
    return [f"ppo={folder / name}" for name in sorted(workers.run(trainings, title="Models"))]


def _rows(results: Results, labels: Iterable[str], mark: str) -> list[list[str]]:
    summary = results.summary.loc[list(labels)].sort_values("cost")
    service = "under_target" if summary["under_target"].notna().all() else "dropped"
    return [
        [
            f"`{label}`{mark}",
            with_interval(row, "cost"),
            f"{row['cost_worst']:.4f}",
            "" if label == results.reference else change_cell(row),
            f"{row['kwh_per_day']:.2f}",
            f"{row[service]:.2%}",
        ]
        for label, row in summary.iterrows()
    ]
