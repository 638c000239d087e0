"""The `smallcell` command. Each subcommand loads only the libraries that it needs."""

import tomllib
from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import Annotated, Any

import typer
from typer import Option

from smallcell_baselines.checking.sanity import SETTLING_SLOTS, probe, warn_if_degenerate
from smallcell_baselines.comparison.bench import DEFAULT_POLICIES, DEFAULT_SEEDS, Contest
from smallcell_baselines.playing.entrants import read_entrants
from smallcell_baselines.playing.fairness import warn_of_partial_day
from smallcell_baselines.playing.request import Request
from smallcell_baselines.policies.catalogue import MAIN_RULES, TUNABLE
from smallcell_baselines.policies.own_code import is_code, load_named
from smallcell_baselines.policies.ranked import LEADERBOARD_SCENARIOS, TUNED_SCENARIOS
from smallcell_baselines.replay.page import REPLAY_OUT, replay_episode
from smallcell_baselines.reports.brief import brief
from smallcell_baselines.results.results import Results
from smallcell_baselines.results.tables import text_table
from smallcell_baselines.runs.jobs import Workers
from smallcell_baselines.runs.run_folder import REPORT
from smallcell_baselines.studies.leaderboard import (
    LEADERBOARD_SEEDS,
    make_leaderboard,
)
from smallcell_baselines.training.recipe import Recipe, warn_of_the_trap
from smallcell_baselines.tuning.tune import TUNING_SEEDS, tune_all
from smallcell_env import __version__, load_settings
from smallcell_env.toolkit import FUNCTION_SETTINGS, SCENARIOS, readings, require_extra

TUNING_OUT, LEADERBOARD_OUT = Path("runs/tuned.toml"), Path("runs/leaderboard")
STUDY_OUT, MAP_OUT = Path("runs/study"), Path("runs/map.png")
ALL_TUNED = ",".join(TUNED_SCENARIOS)
ON_THE_LEADERBOARD = ",".join(LEADERBOARD_SCENARIOS)
ALL_TUNABLE = ",".join(TUNABLE)

tell = partial(print, flush=True)  # a pipe would hold the lines back
app = typer.Typer(add_completion=False, pretty_exceptions_enable=False, rich_markup_mode=None)

ScenarioName = Annotated[
    str, Option(help="A name from `smallcell scenarios`, or the path of a TOML file.")
]
ScenarioNames = Annotated[str, Option(help="Scenario names, separated by commas.")]
Assignments = Annotated[
    list[str] | None,
    Option(
        "--set",
        metavar="KEY=VALUE",
        help="Change a setting, as in `--set n_users=65`, or a policy's option, as in `--set "
        "regret.kappa=100`. You can give it several times.",
    ),
]
Seeds = Annotated[int, Option(min=1, help="The number of episodes that each policy plays.")]
Jobs = Annotated[int, Option(help="The number of local processes, or -1 for one on each core.")]
Scheduler = Annotated[
    str | None,
    Option(
        metavar="ADDRESS",
        help="The address of a Dask scheduler, whose workers then play the episodes.",
    ),
]
Page = Annotated[
    Path | None,
    Option(
        exists=True,
        dir_okay=False,
        help="A page of the manual, whose tables are rewritten with the results.",
    ),
]
RESUMES = "If a run was stopped, the same command continues it."


@app.callback(invoke_without_command=True)
def overview(
    context: typer.Context,
    version: Annotated[bool, Option("--version", help="Show the version.")] = False,
) -> None:
    """Compare, train and watch policies that save energy in small-cell networks."""
    if version or context.invoked_subcommand is None:
        print(__version__ if version else context.get_help())
        raise typer.Exit


@app.command()
def bench(
    scenario: ScenarioName = "paper",
    policies: Annotated[
        str,
        Option(
            help="The policies, separated by commas. Name a baseline, such as `timers`, or add a "
            "clustering method, as in `regret:p2p`. Give a trained agent as `LABEL=PATH`, "
            "several training runs as `LABEL=PATH+PATH`, and your own code as "
            "`LABEL=FILE.py:CLASS`."
        ),
    ] = DEFAULT_POLICIES,
    seeds: Seeds = DEFAULT_SEEDS,
    first_seed: Annotated[int, Option(min=0, help="The seed of the first episode.")] = 0,
    reference: Annotated[
        str | None,
        Option(
            help="The policy that the others are compared with. By default it is `classical`, "
            "which is always on, or else the first."
        ),
    ] = None,
    assignments: Assignments = None,
    out: Annotated[
        Path | None,
        Option(help=f"The folder for the results. By default it is one under `runs/`. {RESUMES}"),
    ] = None,
    jobs: Jobs = -1,
    scheduler: Scheduler = None,
    budget: Annotated[
        float | None,
        Option(
            help="The share of users who may be under their target rate, such as 0.01. The "
            "policies that keep within it are ranked by their energy."
        ),
    ] = None,
    is_brief: Annotated[
        bool, Option("--brief", help=f"Print one short table, and leave the rest to {REPORT}.")
    ] = False,
) -> None:
    """Compare policies on the same episodes.

    It prints each policy's cost, energy and service with 95% intervals, and saves the tables, plots
    and a report.
    """
    overrides, options = read_assignments(assignments)
    contest = Contest.of(scenario, policies, seeds, first_seed, options, overrides)
    out = out or contest.default_folder()
    warn_if_degenerate(contest.settings)
    warn_of_partial_day(contest.settings)

    def announce(results: Results) -> None:
        parts = (brief(results) if is_brief else str(results), contest.verdict(results))
        print("\n\n".join(filter(None, parts)), end="\n\n", flush=True)

    contest.run(Workers(jobs, scheduler), out, reference, budget, announce)
    print(f"To see why each policy costs what it does, open {out / REPORT}")
    print(f"Results, plots and a LaTeX table are in {out}")


@app.command()
def replay(
    policies: Annotated[
        str,
        Option(help="The policies, written as for `bench`, such as `mine=agent.py:Agent,timers`."),
    ],
    scenario: ScenarioName = "paper",
    seed: Annotated[
        int, Option(min=0, help="The seed of the episode, which is the same episode as in `bench`.")
    ] = 0,
    assignments: Assignments = None,
    out: Annotated[Path, Option(help="The .html file to write.")] = REPLAY_OUT,
) -> None:
    """Show one episode under each policy, slot by slot.

    It writes one HTML page, on which you can see why a policy loses.
    """
    overrides, options = read_assignments(assignments)
    print(replay_episode(scenario, policies, seed, out, options, overrides))
    print(f"\nOpen {out} in a browser")


@app.command()
def check(
    scenario: Annotated[
        str, typer.Argument(help="A name from `smallcell scenarios`, or the path of a TOML file.")
    ],
    assignments: Assignments = None,
    out: Annotated[Path, Option(help="The .png file for the map of the network.")] = MAP_OUT,
) -> None:
    """Check that a network makes sense before you use it.

    It says what was read from your files, draws a map, and plays some trial slots.
    """
    from smallcell_baselines.checking.description import report
    from smallcell_baselines.playing.film import film

    overrides, options = read_assignments(assignments)
    if options:
        raise ValueError(f"check plays no policy, but options were set for {min(options)}")
    with readings() as tables:
        settings = load_settings(scenario, **overrides)
    tried = probe(settings)
    print(report(settings, tables, tried))
    (all_on,) = read_entrants(["classical"], tried.busiest_settings, {})
    film(all_on, tried.busiest_seed, out, SETTLING_SLOTS, n_frames=1)
    print(f"\nThe map of the busiest trial, with all on, is in {out}")


@app.command()
def assess(
    scenario: Annotated[str, typer.Argument(help="Your TOML file, or a scenario's name.")],
    loads: Annotated[
        str,
        Option(
            help="The traffic levels to try, separated by commas. Each is a `peak_load`: the "
            "stations' mean load in the busiest hour, with all on."
        ),
    ] = "0.05,0.1,0.2",
    held_out: Annotated[
        str | None,
        Option(
            help="The days that are kept for the comparison, such as `2024-03-08..2024-03-10`. By "
            "default every third day is."
        ),
    ] = None,
    effort: Annotated[
        float, Option(help="Multiplies the amount of tuning, of training and of episodes.")
    ] = 1.0,
    assignments: Assignments = None,
    out: Annotated[
        Path | None,
        Option(help=f"The folder for the results. By default it is one under `runs/`. {RESUMES}"),
    ] = None,
    jobs: Jobs = -1,
) -> None:
    """Find out how much energy your own network could save.

    It tunes rules and trains an agent on some of the network's days, and compares them on the other
    days.
    """
    require_extra("rl", "stable_baselines3")
    from smallcell_baselines.studies.assessment import command

    overrides, options = read_assignments(assignments)
    if options:
        raise ValueError(f"assess finds the options itself, but some were set for {min(options)}")
    try:
        peak_loads = [float(load) for load in loads.split(",")]
    except ValueError:
        raise ValueError(f"--loads {loads} must be numbers, as in 0.05,0.1,0.2") from None
    days = [day.strip() for day in held_out.split(",")] if held_out else None
    out = out or Path("runs") / f"assess-{Path(scenario).stem}"
    chosen = (scenario, overrides, peak_loads, days, effort)
    print(f"\n{command.assess(*chosen, Workers(jobs), out, tell=tell)}")
    print(f"\nThe report, and each load's agent, options and benchmark, are in {out}")


@app.command()
def scenarios() -> None:
    """List the scenarios."""
    rows = []
    for name, scenario in SCENARIOS.items():
        settings = load_settings(name)
        sizes = (settings.n_macros, settings.n_small_cells, settings.n_users)
        rows.append([name, *map(str, sizes), scenario.summary])
    print(text_table(["scenario", "macros", "small cells", "users", ""], rows, last_is_text=True))


@app.command()
def train(
    out: Annotated[Path, Option(help=f"The folder for the model. {RESUMES}")],
    scenario: ScenarioName = "paper",
    seed: Annotated[
        int,
        Option(
            min=0,
            max=2**31,
            help="The seed of this training run. It picks the networks and the first weights.",
        ),
    ] = 0,
    steps: Annotated[
        int | None,
        Option(
            help="How long to train, as the environment's steps times its agents. The default "
            "depends on the scenario."
        ),
    ] = None,
    learner: Annotated[
        str | None,
        Option(
            help="How to train. `stock` is Stable-Baselines3's PPO on stations, and is the "
            "default for your own reward or observations. `team` is our PPO for large networks, "
            "and is the default on `carriers` and `hetnet`. `regret` is regret learning with "
            "contexts. `stations` and `seats` ask the simulator what other actions would have cost."
        ),
    ] = None,
    assignments: Assignments = None,
) -> None:
    """Train one policy that all agents share.

    Every learner but `regret` needs the `rl` extra. Give the options of the training as
    `--set ppo.NAME=VALUE`.
    """
    from smallcell_baselines.training.train import train as train_agent

    overrides, options = read_assignments(assignments)
    chosen: dict[str, Any] = options.pop("ppo", {}) | ({} if steps is None else {"steps": steps})
    chosen |= {} if learner is None else {"learner": learner}
    if options:
        raise ValueError(
            f"options were set for {', '.join(options)}, but only ppo.NAME sets those of training"
        )
    settings, recipe = load_settings(scenario, **overrides), Recipe(**chosen)
    warn_if_degenerate(settings)
    warn_of_the_trap(recipe, settings)
    train_agent(settings, out, seed, recipe)
    print(f"The model and its learning curve are in {out}")
    policies = f"classical,{MAIN_RULES[settings.observation]},mine={out}"
    only_for_training = ["reward"] if callable(settings.reward) else []
    request = Request(scenario, {}, {}, overrides)
    command = request.command("bench", "--policies", policies, leaving_out=only_for_training)
    print(f"Compare it with: {command}")


@app.command()
def render(
    out: Annotated[
        Path, Option(help="The file to write: a .png of the last slot, or a .gif of the episode.")
    ],
    scenario: ScenarioName = "paper",
    policy: Annotated[str, Option(help="One policy, written as for `bench`.")] = "classical",
    seed: Annotated[int, Option(min=0, help="The seed of the episode.")] = 0,
    slots: Annotated[
        int | None,
        Option(min=1, help="The number of slots to play. By default it is the whole episode."),
    ] = None,
    frames: Annotated[
        int, Option(min=1, max=1000, help="The greatest number of frames in a GIF.")
    ] = 48,
    assignments: Assignments = None,
) -> None:
    """Draw a network, and a policy at work on it."""
    from smallcell_baselines.playing.film import film

    overrides, options = read_assignments(assignments)
    settings = load_settings(scenario, **overrides)
    entrant, *others = read_entrants([policy], settings, options, scenario)
    if others:
        raise ValueError(f"{policy} is several runs, but a film shows one")
    film(entrant, seed, out, slots, frames)
    print(f"Wrote {out}")


@app.command()
def calibrate(
    drops: Annotated[
        int, Option(min=1, help="How many times 570 users are placed in each scenario.")
    ] = 200,
    out: Annotated[Path, Option(help="The picture to write.")] = Path("runs/calibration.png"),
) -> None:
    """Check our 3GPP channel against 3GPP's reference curves."""
    from smallcell_baselines.studies.calibration import REFERENCE_DB, compare, draw, drop_users

    users = {scenario: drop_users(scenario, drops) for scenario in REFERENCE_DB}
    points = compare(users)
    typer.echo(points.round(2).to_string(index=False))
    draw(users, out)
    typer.echo(f"{points['is_met'].sum()} of {len(points)} reference points are met. See {out}")


@app.command()
def reproduce(
    out: Annotated[
        Path | None,
        Option(help=f"The folder for the results. By default it is one under `runs/`. {RESUMES}"),
    ] = None,
    quick: Annotated[
        bool,
        Option("--quick", help="Play only a few short episodes, to see that the command works."),
    ] = False,
    page: Page = None,
    jobs: Jobs = -1,
    scheduler: Scheduler = None,
) -> None:
    """Rerun the paper's experiments, and check its claims."""
    from smallcell_baselines.reproduction import reproduce as reproduce_paper

    out = out or Path("runs/reproduce-quick" if quick else "runs/reproduce")
    print(reproduce_paper(out, Workers(jobs, scheduler), quick, page))
    print(f"\nFigures and tables are in {out}")


@app.command()
def tune(
    out: Annotated[
        Path, Option(help=f"The TOML file that the tuned options are added to. {RESUMES}")
    ] = TUNING_OUT,
    scenarios: ScenarioNames = ALL_TUNED,
    seeds: Annotated[
        int, Option(min=1, help="The number of training episodes that choose the winner.")
    ] = TUNING_SEEDS,
    policies: Annotated[
        str,
        Option(
            help="The policies to tune, separated by commas. Name a baseline, or give "
            "`LABEL=FILE.py:CLASS` for a class of yours that has a `search_space`."
        ),
    ] = ALL_TUNABLE,
    assignments: Assignments = None,
    jobs: Jobs = -1,
    scheduler: Scheduler = None,
    trials: Annotated[
        int | None,
        Option(
            min=1,
            help="The number of sets of options to try for each policy. By default it is 40 for "
            "each option, and fewer below 20 seeds.",
        ),
    ] = None,
    budget: Annotated[
        float | None,
        Option(
            help="The share of users who may be under their target rate, such as 0.01. The search "
            "then looks for the least energy within it."
        ),
    ] = None,
) -> None:
    """Find the best options of a policy for a scenario.

    It tunes the rules, the regret learner or your own policy, and plays only training seeds.
    """
    overrides, options = read_assignments(assignments)
    if options:
        raise ValueError(f"tune finds the options itself, but some were set for {min(options)}")
    chosen = (scenarios.split(","), seeds, Workers(jobs, scheduler), out, tell)
    tune_all(*chosen, policies.split(","), overrides, n_trials=trials, budget=budget)
    print(f"Wrote {out}")


@app.command()
def leaderboard(
    out: Annotated[
        Path, Option(help=f"The folder for models and results. {RESUMES}")
    ] = LEADERBOARD_OUT,
    scenarios: ScenarioNames = ON_THE_LEADERBOARD,
    seeds: Seeds = LEADERBOARD_SEEDS,
    steps: Annotated[
        int | None,
        Option(
            help="Train three new agents for this many steps, and play them in place of the "
            "shipped `ppo`."
        ),
    ] = None,
    page: Page = None,
    jobs: Jobs = -1,
) -> None:
    """Compare the baselines on the leaderboard's scenarios."""
    print(make_leaderboard(scenarios.split(","), seeds, steps, Workers(jobs), out, page))


@app.command()
def study(
    out: Annotated[
        Path | None,
        Option(help=f"The folder for the results. By default it is one under `runs/`. {RESUMES}"),
    ] = None,
    parts: Annotated[
        str | None,
        Option(
            help="The parts to run, separated by commas: any of urban, campus, crowded, timeline, "
            "wake, front and clusters. By default all are run."
        ),
    ] = None,
    quick: Annotated[
        bool,
        Option("--quick", help="Play only a few short episodes, to see that the command works."),
    ] = False,
    page: Page = None,
    jobs: Jobs = -1,
) -> None:
    """Rerun the energy study of the manual.

    It trains and compares on urban, campus and crowded, and draws the results in watts.
    """
    require_extra("rl", "stable_baselines3")
    from smallcell_baselines.studies.energy import command

    out = out or (Path("runs/study-quick") if quick else STUDY_OUT)
    chosen = list(command.PARTS) if parts is None else parts.split(",")
    command.study(chosen, out, Workers(jobs), quick, page, report=tell)
    print(f"Models, episodes, tables and pictures are in {out}")


@app.command()
def ship(
    to: Annotated[Path, Option(help="The folder for the weights, with one file for each agent.")],
    out: Annotated[Path, Option(help=f"The folder for the training. {RESUMES}")] = STUDY_OUT,
    scenarios: ScenarioNames = ALL_TUNED,
    steps: Annotated[
        int | None, Option(help="How long to train each agent, as for `train`.")
    ] = None,
    jobs: Jobs = -1,
    policies: Annotated[
        str | None,
        Option(help="The agents to train, such as `ppo:none,regret-trained`. By default all are."),
    ] = None,
) -> None:
    """Retrain the agents that come with the package."""
    from smallcell_baselines.studies import shipping

    shipping.ship(
        scenarios.split(","), steps, Workers(jobs), out, to, policies.split(",") if policies else ()
    )
    print(f"The weights are in {to}")


def read_assignments(
    assignments: Sequence[str] | None,
) -> tuple[dict[str, Any], dict[str, dict[str, Any]]]:
    """The settings, and the options by policy. A value is read as TOML, or else is text."""
    overrides: dict[str, Any] = {}
    options: dict[str, dict[str, Any]] = {}
    for assignment in assignments or ():
        key, equals, text = (part.strip() for part in assignment.partition("="))
        if not (key and equals and text):
            raise ValueError(f"--set {assignment} must have the form KEY=VALUE")
        if key == "scenario":
            raise ValueError("give the scenario with --scenario, not with --set")
        try:
            value = tomllib.loads(f"value = {text}")["value"]
        except tomllib.TOMLDecodeError:
            value = text
        if key in FUNCTION_SETTINGS and is_code(text):
            value = load_named(text)
        policy, _, name = key.rpartition(".")
        if policy == "columns":
            overrides.setdefault(policy, {})[name] = value if isinstance(value, str) else text
        else:
            (options.setdefault(policy, {}) if policy else overrides)[name] = value
    return overrides, options
