"""Playing one episode of one policy."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from smallcell_baselines.playing.blame import noting_the_episode
from smallcell_baselines.playing.views import fresh_game
from smallcell_baselines.policies.base import Policy
from smallcell_baselines.results.statistics import FIGURES
from smallcell_env import Settings
from smallcell_env.toolkit import FIGURE_NAMES, RATIO_WEIGHTS, ClusterEnv, Floats, Ints

MAX_CURVE_POINTS = 100
# Gives the policy random numbers that are independent of the network's.
POLICY_STREAM = 1
# What a slot counts, results give for a day.
COUNTS, SECONDS_PER_DAY = ("start_ups", "thrown_away"), 86_400


def play(env: ClusterEnv, policy: Policy, seed: int) -> Iterator[tuple[Ints, Floats]]:
    """Play the episode of `seed`. After each step, yield who acted and their rewards."""
    with noting_the_episode(policy, seed):
        observations, members = env.reset_arrays(seed)
        policy.reset(env, np.random.default_rng([seed, POLICY_STREAM]))
        truncated = False
        while not truncated:
            acting = members
            observations, members, rewards, truncated = env.step_arrays(
                policy.act(observations, acting)
            )
            policy.learn(rewards)
            yield acting, rewards


def measure_episode(settings: Settings, policy: Policy, seed: int) -> dict[str, Any]:
    """The figures of one episode, played by a fresh copy of `policy`. Every slot counts."""
    return measure_in(*fresh_game(policy, settings), seed)


def measure_in(env: ClusterEnv, policy: Policy, seed: int) -> dict[str, Any]:
    """`measure_episode` in a `fresh_game`, whose environment the caller may watch."""
    settings, slots = env.settings, []
    for _ in play(env, policy, seed):
        slots += env.simulator.slot_figures[0, : env.simulator.step_length[0]].tolist()
    if len(slots) != settings.max_cycles:
        raise ValueError(f"{type(policy).__name__} has stepped or reset self.env: act must not")
    return summarise_series(
        settings, dict(zip(FIGURE_NAMES, np.array(slots).T.copy(), strict=True))
    )


def summarise_series(
    settings: Settings, series: dict[str, Floats], first_scored: int | None = None
) -> dict[str, Any]:
    """An episode's results, from each figure's value in each slot.

    first_scored: the slot from which the means are taken, if not the middle one
    """
    slots_per_day = SECONDS_PER_DAY / settings.slot_s
    by_day = {f"{name}_per_day": series[name] * slots_per_day for name in COUNTS}
    figures = _summarise(series | by_day, first_scored)
    return figures if settings.target_rate_bps else figures | {"under_target": np.nan}


def summarise_slots(slots: list[dict[str, float]]) -> dict[str, Any]:
    return _summarise({name: np.array([slot[name] for slot in slots]) for name in FIGURE_NAMES})


def _summarise(series: dict[str, Floats], first_scored: int | None = None) -> dict[str, Any]:
    """Means over the second half, the cost over the whole, and the cost over time."""
    n_slots = len(series["cost"])
    first_scored = n_slots // 2 if first_scored is None else first_scored
    half = {name: values[first_scored:] for name, values in series.items()}
    figures = {name: float(half[name].mean()) for name in FIGURES if name in half}
    for name, weight in RATIO_WEIGHTS.items():
        if half[weight].any():
            figures[name] = float(np.average(half[name], weights=half[weight]))
    starts, lengths = curve_bins(n_slots)
    curve = np.add.reduceat(series["cost"], starts) / lengths
    return figures | {"cost_from_start": float(series["cost"].mean()), "curve": curve.tolist()}


def curve_bins(n_slots: int) -> tuple[Ints, Ints]:
    """The first slot and the length of each stretch that is one point of a curve."""
    edges = np.linspace(0, n_slots, min(n_slots, MAX_CURVE_POINTS) + 1).round().astype(np.int64)
    return edges[:-1], np.diff(edges)
