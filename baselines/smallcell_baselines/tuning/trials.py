"""Playing a policy under candidate options, for tuning."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np

from smallcell_baselines.playing.entrants import Entrant, read_entrants
from smallcell_baselines.playing.episode import measure_episode
from smallcell_baselines.playing.side_by_side import episodes_at_once, measure_episodes
from smallcell_baselines.policies.search_space import Choice
from smallcell_baselines.policies.typed import TypedPolicy
from smallcell_baselines.runs.jobs import Job, Workers
from smallcell_baselines.runs.run_folder import RunFolder
from smallcell_baselines.tuning.optimiser import Outcome
from smallcell_env import Settings

SETTLING_SLOTS = 60  # that are played before the scored half, where the rest is skipped
GOLDEN_RATIO = (5**0.5 - 1) / 2  # spreads any run of seeds evenly over the day


@dataclass(frozen=True)
class Trials:
    """The judge of a search. It plays nothing twice, and keeps what it plays in `folder`."""

    policy: str  # as typed for `bench`
    settings: Settings
    workers: Workers
    folder: RunFolder | None
    needs_whole_episodes: bool
    # If set, each seed is so many slots at an hour of its own, after a third as many to settle.
    sample_slots: int | None = None
    _known: dict[str, list[list[float]]] = field(default_factory=dict)

    def __call__(self, choices: Sequence[Choice], seeds: range) -> list[Outcome]:
        """Each choice's means over the episodes of these seeds."""
        name = TypedPolicy.read(self.policy).name
        play = partial(_play, self.needs_whole_episodes, self.sample_slots)
        jobs: dict[str, Job] = {}
        keys: list[list[str]] = []
        for choice in choices:
            (entrant,) = read_entrants([self.policy], self.settings, {name: choice})
            size = len(seeds) if self.sample_slots else max(episodes_at_once(entrant.settings), 1)
            n_bundles = math.ceil(len(seeds) / size)
            own = {
                f"{choice} {bundle}": partial(play, entrant, bundle)
                for bundle in (seeds[turn::n_bundles] for turn in range(n_bundles))
            }
            jobs |= {key: job for key, job in own.items() if key not in self._known}
            keys.append(list(own))
        # The user's code may have changed in a way that no digest shows.
        doubted = [] if entrant.is_all_ours else list(jobs)[:1]
        doubts = dict.fromkeys(doubted, f"its code, as {name} now plays otherwise")
        title = f"{name}, after {sum(map(len, self._known.values())):,} episodes"
        self._known.update(self.workers.run(jobs, self.folder, title, doubts))
        return [_outcome([row for key in own for row in self._known[key]]) for own in keys]


def _play(
    needs_whole_episodes: bool, sample_slots: int | None, entrant: Entrant, seeds: range
) -> list[list[float]]:
    """Each episode's cost, power and share of users under target, as the benchmark scores them."""
    policy, settings = entrant.policy, entrant.settings
    n_unscored = settings.max_cycles // 2
    if not (entrant.is_all_ours and policy.plays_many):
        episodes = [measure_episode(settings, policy, seed) for seed in seeds]
    elif sample_slots and not needs_whole_episodes:
        part = partial(_measure_part, entrant, sample_slots // 3, sample_slots)
        episodes = [part(24 * (seed * GOLDEN_RATIO % 1), [seed])[0] for seed in seeds]
    elif needs_whole_episodes or n_unscored <= SETTLING_SLOTS or settings.start_hour == "random":
        episodes = measure_episodes(settings, policy, seeds)
    else:
        hour = settings.start_hour + (n_unscored - SETTLING_SLOTS) * settings.slot_s / 3600
        n_scored = settings.max_cycles - n_unscored
        episodes = _measure_part(entrant, SETTLING_SLOTS, n_scored, hour % 24, seeds)
    return [[one[name] for name in ("cost", "power_w", "under_target")] for one in episodes]


def _measure_part(
    entrant: Entrant, n_settling: int, n_scored: int, start_hour: float, seeds: Sequence[int]
) -> list[dict[str, Any]]:
    changes = {"start_hour": start_hour, "max_cycles": n_settling + n_scored}
    part = entrant.settings.changed(changes)
    return measure_episodes(part, entrant.policy, seeds, first_scored=n_settling)


def _outcome(rows: list[list[float]]) -> Outcome:
    cost, power_w, under_target = np.array(rows).T
    error = float(under_target.std(ddof=1)) / math.sqrt(len(rows)) if len(rows) > 1 else 0.0
    return Outcome(float(cost.mean()), float(power_w.mean()), float(under_target.mean()), error)
