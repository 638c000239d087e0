"""The planner against exhaustive search, and its plan against the real environment."""

import itertools

import numpy as np
import pytest

from networks import started
from smallcell_baselines import benchmark, make_policy
from smallcell_baselines.playing.episode import play
from smallcell_baselines.policies.planners.sleep_plan import (
    PRICES,
    best_states,
    gaps_cost,
    sleep_between,
)

# Heavy users who come and go from slot to slot, so that it pays to sleep and to wake.
TINY = {
    "n_users": 5,
    "mean_demand_bps": 6e6,
    "radius_m": 400,
    "hotspot_concentration": 10,
    "mean_stay_s": 120,
    "start_hour": 11,
    "crowds_per_day": 0,
    "power_levels": (1.0,),
    "wake_slots": 2,
    "hotspot_share": 1,
    "clustering": None,
}


def played(env, seed, **options):
    policy = make_policy("hindsight", **options)
    slots = [(env.figures()["cost"], env.snapshot()) for _ in play(env, policy, seed)]
    return policy, np.mean([cost for cost, _ in slots]), [slot for _, slot in slots]


def least_cost(env, seed):
    """Over every sequence of joint actions. Without ρ̂ in (5), only the sleep states carry over."""
    env.reset(seed)
    n_cells, reached = env.settings.n_seats, [(0.0, env.save_state())]
    for _ in range(env.max_cycles):
        following = {}
        for (cost, state), joint in itertools.product(reached, np.ndindex((3,) * n_cells)):
            env.restore_state(state)
            env.step({f"cluster_{seat}": [(0, i)] for seat, i in enumerate(joint)})
            key = str(env.simulator.stations[["start_up_left", "last_tx_power_w"]])
            total = cost + env.figures()["cost"]
            if key not in following or total < following[key][0]:
                following[key] = total, env.save_state()
        reached = list(following.values())
    return min(cost for cost, _ in reached) / env.max_cycles


@pytest.mark.parametrize(("n_cells", "mean_excess"), [(1, 1e-5), (2, 0.01)])
def test_the_plan_against_exhaustive_search(n_cells, mean_excess):
    exact = {"association_load_exponent": 0, "min_spare_share": 1e-6, "switch_cost": 0.01}
    env, excess, n_waking = (
        started("urban", n_small_cells=n_cells, max_cycles=16, **TINY, **exact),
        [],
        0,
    )
    for seed in range(6):
        _, cost, slots = played(env, seed)
        excess.append(cost / least_cost(env, seed) - 1)
        n_waking += sum(slot.is_waking.sum() for slot in slots)
    assert n_waking
    assert min(excess) > -1e-5
    assert np.mean(excess) < mean_excess


@pytest.mark.parametrize(
    ("scenario", "settings"),
    [
        ("urban", {}),
        ("urban", {"wake_slots": 0, "macro_control": True, "power_levels": (0.3, 0.8)}),
        ("campus", {"switch_cost": 0.02, "exact_up_to_stations": 0, "n_strong_links": 8}),
        ("diurnal", {"n_small_cells": 8}),
    ],
)
def test_the_plan_costs_in_the_environment_what_was_planned(scenario, settings):
    env = started(scenario, max_cycles=45, recluster_every_slots=10, **settings)
    policy, cost, _ = played(env, seed=1)
    assert cost == pytest.approx(policy.planned_cost, rel=1e-6)
    assert cost <= played(env, seed=1, n_sweeps=2)[1]


def test_foresight_beats_the_rules_and_the_best_next_slot():
    policies = ["hindsight", "timers", "oracle"]
    episodes = benchmark("urban", policies, seeds=3, max_cycles=120, n_jobs=1).episodes
    costs = episodes.pivot(index="seed", columns="policy", values="cost_from_start")
    assert (costs["hindsight"] < costs["timers"]).all()
    assert (costs["timers"] < costs["oracle"]).all()


@pytest.mark.parametrize("wake_slots", [0, 1, 3])
def test_one_stations_programme_against_every_sequence(wake_slots):
    rng, prices = (
        np.random.default_rng(wake_slots),
        np.array([(-0.6, 0.3, 0.1, wake_slots)], PRICES),
    )

    def cost_of(states):
        cost, was_on = 0.0, True
        for t, state in enumerate(states):
            is_waking = state != 2 and 2 in states[max(t - wake_slots, 0) : t]
            is_on = state == 1 and not is_waking
            cost += on[t] if is_on else off[t] - 0.6 * (state == 2) + 0.3 * is_waking
            cost, was_on = cost + 0.1 * (is_on != was_on), is_on
        return cost

    for _ in range(5):
        on, off = rng.random(7), 3 * rng.random(7) ** 4
        states, cost = best_states(prices, 0, on, off)
        least = min(map(cost_of, itertools.product(range(3), repeat=7)))
        assert [cost, cost_of(states.tolist())] == pytest.approx([least, least])
        is_on = rng.random(30) < 0.25
        assert gaps_cost(prices, 0, is_on) == pytest.approx(sleep_between(prices, 0, is_on)[1])
