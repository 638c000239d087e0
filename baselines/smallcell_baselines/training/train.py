"""A training run: its schedule, checkpoints and logs, whichever learner it has."""

import pickle
import time
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from dataclasses import dataclass
from pathlib import Path
from pkgutil import resolve_name
from typing import Protocol, cast

import cloudpickle
import pandas as pd

from smallcell_baselines.policies.agents.saved_agent import WEIGHTS_FILE
from smallcell_baselines.policies.agents.sb3_files import MODEL_FILE
from smallcell_baselines.reports.plots import image_bytes, new_plot
from smallcell_baselines.results.results import csv_bytes
from smallcell_baselines.runs.progress import progress_bar
from smallcell_baselines.runs.run_folder import RunFolder, open_run, read_manifest
from smallcell_baselines.training.learners import LEARNERS, usual_learner
from smallcell_baselines.training.own_functions import check_own_functions
from smallcell_baselines.training.recipe import Recipe
from smallcell_baselines.training.tensorboard_log import tensorboard_log
from smallcell_env import Settings, load_settings
from smallcell_env.toolkit import FIRST_TRAINING_SEED, Floats, require_extra, settings_files

CHECKPOINT_FILE, CURVE_FILE = "checkpoint.pkl", "learning_curve.csv"
CURVE_FIGURES = ("cost", "asleep", "dropped", "kwh_per_day", "under_target", "deep")
CHECKPOINT_EVERY_S = 20.0
# Keeps the networks of one training seed apart from those of the next.
SEEDS_PER_RUN = 10_000


class Trainer(Protocol):
    """A learner at work. It is made from the settings, the recipe, and two seeds.

    Those are of its first weights and its first network. Once pickled, it goes on exactly as if it
    had not stopped.
    """

    steps_per_update: int

    def update(self, learning_rate: float, entropy_weight: float) -> dict[str, Floats]:
        """Collect a rollout and learn from it. Returns the figures of its slots."""

    def files(self) -> dict[str, bytes]:
        """What a finished run holds, by name. The model comes last."""


@dataclass
class Checkpoint:
    learner: Trainer
    curve: list[dict[str, float]]


def train(settings: Settings, out: Path, seed: int, recipe: Recipe, progress: bool = True) -> None:
    """Train into the folder `out`, or go on from the checkpoint there."""
    recipe = _as_begun(recipe, settings, out).for_scenario(settings)
    learner = LEARNERS[recipe.learner]
    if learner.needs_pytorch:
        require_extra("rl", "stable_baselines3")
    environment = "stations_v0" if learner.is_public else "smallcell_v0"
    run = {"command": "train", "environment": environment, "seed": seed, "recipe": dict(recipe)}
    run["power_levels"] = settings.power_levels
    with open_run(out, run, settings_files(settings), {"recipe": dict(Recipe())}) as folder:
        is_finished = (out / MODEL_FILE).exists() or (out / WEIGHTS_FILE).exists()
        holds_training = is_finished or (out / CHECKPOINT_FILE).exists()
        check_own_functions(settings, folder, holds_training)
        if folder.other_software and holds_training:
            warnings.warn(
                f"{out} holds training done with {folder.other_software}, which is kept: to train "
                "afresh, choose another folder",
                stacklevel=2,
            )
        if is_finished:
            return
        with _one_thread() if learner.needs_pytorch else nullcontext():
            _train(settings, folder, seed, recipe, progress)


@contextmanager
def _one_thread() -> Iterator[None]:
    """That is faster for so small a network, and the same on every machine."""
    import torch

    n_threads = torch.get_num_threads()
    torch.set_num_threads(1)
    try:
        yield
    finally:
        torch.set_num_threads(n_threads)


def _as_begun(recipe: Recipe, settings: Settings, out: Path) -> Recipe:
    """A run goes on under the defaults of the release that began it."""
    try:
        saved = {"learner": "seats", **read_manifest(out)["run"]["recipe"]}
    except (ValueError, KeyError, TypeError, OSError):  # `open_run` says what is wrong
        return recipe
    given = recipe.model_dump(exclude_unset=True)
    if not given and (saved["learner"], saved.get("steps")) == ("seats", recipe.steps):
        return Recipe(steps=recipe.steps)  # release 0.1.0 had this default on `dense` too
    if "learner" not in given and LEARNERS[usual_learner(settings, given)].is_public:
        return Recipe(**given, learner=saved["learner"])  # 0.2.0 had no such learner
    return recipe


def _train(
    settings: Settings, folder: RunFolder, seed: int, recipe: Recipe, progress: bool
) -> None:
    checkpoint = folder.path / CHECKPOINT_FILE
    if checkpoint.exists():
        state = _read_checkpoint(checkpoint)
    else:
        state = Checkpoint(_new_learner(settings, seed, recipe), [])
    folder.note_sitting()
    learner, curve = state.learner, state.curve
    n_updates, last_saved = -(-recipe.steps // learner.steps_per_update), time.monotonic()
    next_step = (len(curve) + 1) * learner.steps_per_update
    is_logged = LEARNERS[recipe.learner].needs_pytorch  # which writes TensorBoard's files
    with progress_bar(progress) as bar, tensorboard_log(folder.path, next_step, is_logged) as log:
        task = bar.add_task("Training", total=n_updates, completed=len(curve))
        for update in range(len(curve), n_updates):
            started = time.monotonic()
            figures = learner.update(*recipe.schedule(remaining=1 - update / n_updates))
            seconds = (curve[-1]["seconds"] if curve else 0.0) + time.monotonic() - started
            steps = (update + 1) * learner.steps_per_update
            point = {name: float(figures[name].mean()) for name in CURVE_FIGURES}
            curve.append({"steps": steps, "seconds": seconds, **point})
            log(steps, point)
            bar.update(task, advance=1, description=f"Training, cost {point['cost']:.4f}")
            if time.monotonic() - last_saved > CHECKPOINT_EVERY_S:
                folder.write(CHECKPOINT_FILE, cloudpickle.dumps(state))
                _write_curve(folder, curve)
                last_saved = time.monotonic()

    _write_curve(folder, curve)
    for name, content in learner.files().items():
        folder.write(name, content)
    checkpoint.unlink(missing_ok=True)


def _read_checkpoint(file: Path) -> Checkpoint:
    try:
        saved = pickle.loads(file.read_bytes())
        return Checkpoint(saved.learner, saved.curve)
    except Exception as error:  # unpickling can raise anything
        raise ValueError(
            f"{file} is damaged, or from another version ({error!r}): delete it to train afresh"
        ) from None


def _new_learner(settings: Settings, seed: int, recipe: Recipe) -> Trainer:
    switch_cost = settings.switch_cost / recipe.switch_horizon_slots
    changes = {"max_cycles": recipe.episode_slots, "switch_cost": switch_cost}
    if recipe.demand_factor != 1:
        changes["mean_demand_bps"] = settings.mean_demand_bps * recipe.demand_factor
    if recipe.penalty_factor != 1:
        for name in ("outage_penalty", "shortfall_penalty"):
            changes[name] = getattr(settings, name) * recipe.penalty_factor
    # The traffic has its scale already, and peak_load would undo the demand's factor.
    settings = load_settings(settings, discrete_actions=False, peak_load=None, **changes)
    first_network = FIRST_TRAINING_SEED + SEEDS_PER_RUN * (seed + 1)
    make = resolve_name(f"{__package__}.{LEARNERS[recipe.learner].trainer}")
    return cast(Trainer, make(settings, recipe, seed, first_network))


def _write_curve(folder: RunFolder, curve: list[dict[str, float]]) -> None:
    table = pd.DataFrame(curve)
    axes = new_plot("Steps, over all agents (millions)", "Cost per station, in training")
    axes.plot(table["steps"] / 1e6, table["cost"], color="#0072B2")
    folder.write(CURVE_FILE, csv_bytes(table))
    folder.write("learning_curve.png", image_bytes(axes))
