"""The rules, the learners and the oracle where there is deep sleep."""

import itertools

import numpy as np
import pytest

from networks import started
from smallcell_baselines import make_policy
from smallcell_baselines.playing.episode import play

TIMERS = {
    "signal": "reach",
    "busy_weight": 0,
    "shortfall_weight": 0,
    "sleep_below": 0.1,
    "sleep_after_slots": 1,
    "deep_after_slots": 2,
    "wake_above": 0.2,
    "start_above": 0.4,
    "start_after_slots": 1,
    "alert_above": 0.5,
    "sleep_chance": 1,
    "wake_chance": 1,
}


def orders(name, options, sensed):
    """The values of I for one station that senses these entries, slot by slot."""
    env, policy = started("urban", n_small_cells=1, wake_slots=2), make_policy(name, **options)
    observations, members = env.reset_arrays(0)
    policy.reset(env, np.random.default_rng(0))
    told = ""
    for entries in sensed:
        for entry, value in entries.items():
            observations[0, env.observation_names.index(f"member_0.{entry}")] = value**0.5
        pairs = policy.act(observations, members)
        observations, members, _, _ = env.step_arrays(pairs)
        told += str(pairs[0, 0, 1])
    return told


def needs(*loads, **others):
    calm = {"nearby_surge": 0, "reach_fallback_busy": 0, "reach_shortfall": 0}
    return [calm | others | {"reach_fallback_load": load} for load in loads]


@pytest.mark.parametrize(
    ("options", "sensed", "expected"),
    [
        ({}, needs(0, 0.15, 0, 0, 0, 0, 0), "1110022"),  # both hold times
        ({}, needs(0, 0, 0.15, 0.25), "1001"),
        ({}, needs(0, 0, 0, 0, 0.3, 0.5, 0.3, 0.5, 0.5), "100222221"),
        ({}, needs(0, 0, 0, 0) + needs(0, 0, 0, nearby_surge=0.6), "1002000"),
        ({"busy_weight": 1}, needs(0.06, 0.06, 0.06, reach_fallback_busy=0.5), "111"),
        ({"shortfall_weight": 2}, needs(0, 0, 0, reach_shortfall=0.06), "111"),
        ({"deep_after_slots": 0, "sleep_after_slots": 0}, needs(0, 1, 1, 0, 0), "22102"),
    ],
)
def test_timers(options, sensed, expected):
    assert orders("timers", TIMERS | options, sensed) == expected


def test_the_threshold_rule_sees_a_start_up_through():
    options = {"signal": "reach", "deep": True, "sleep_below": 0.1, "wake_above": 0.2}
    assert orders("threshold", options | {"sleep_chance": 1}, needs(0, 0.3, 0, 0)) == "2112"


@pytest.mark.parametrize(
    ("name", "options"), [("timers", {"signal": "reach"}), ("threshold", {"deep": True})]
)
def test_an_option_that_needs_deep_sleep_is_refused_without_it(name, options):
    with pytest.raises(ValueError, match="only with deep_sleep_share"):
        next(play(started("dense"), make_policy(name, **options), 0))


def slots_of(name, scenario, settings, **options):
    env = started(scenario, **settings)
    return [env.snapshot() for _ in play(env, make_policy(name, **options), 0)]


def n_on_by_cluster(slot):
    clusters, sizes = np.unique(slot.cluster, return_counts=True)
    return np.bincount(slot.cluster, slot.tx_power_w > 0)[clusters], sizes


def test_the_schedule_follows_the_clock_and_leaves_no_cluster_dark():
    hours = {"night_from_hour": 23, "night_until_hour": 1, "awake_by_night": 1, "awake_by_day": 3}
    settings = {"start_hour": 22, "slot_s": 600, "max_cycles": 24, "wake_slots": 2}
    slots = slots_of("schedule", "campus", settings, keep="busiest", **hours)
    for t, slot in enumerate(slots):
        n_on, sizes = n_on_by_cluster(slot)
        assert n_on.min() >= 1
        if t not in (6, 7, 18, 19):  # while one relieves another
            assert (n_on == np.minimum(sizes, 1 if 6 <= t < 18 else 3)).all()
            assert (slot.is_deep == (slot.tx_power_w == 0)).all()
    demand = np.bincount(slots[0].home, slots[0].demand_bps, 16)
    for b in np.flatnonzero(slots[0].is_deep):
        assert demand[b] == demand[slots[0].cluster == slots[0].cluster[b]].min()


@pytest.mark.parametrize(("scenario", "options"), [("dense", {}), ("campus", {"power_level": 0})])
def test_one_awake_keeps_each_first_member_on_at_the_lowest_power(scenario, options):
    (slot,) = slots_of("one-awake", scenario, {"max_cycles": 1}, **options)
    is_first = slot.cluster == np.arange(16)
    assert slot.tx_power_w == pytest.approx(is_first * started(scenario).max_power_w / 4)
    assert (slot.is_deep == ~is_first & (scenario == "campus")).all()


@pytest.mark.parametrize("merge_off", [False, True])
@pytest.mark.parametrize("deep_sleep", [False, True])
def test_regret_plays_every_choice_that_it_has(merge_off, deep_sleep):
    env = started("urban", n_small_cells=1, max_cycles=150)
    policy = make_policy("regret", merge_off=merge_off, deep_sleep=deep_sleep, kappa=0)
    observations, members = env.reset_arrays(0)
    policy.reset(env, np.random.default_rng(0))
    seen = set()
    for _ in range(150):
        seen.add(tuple(policy.act(observations, members)[0, 0].tolist()))
        policy.learn(np.zeros(1))
    pairs = itertools.product(range(3), range(2 + deep_sleep))
    assert seen == {(level * (state == 1 or not merge_off), state) for level, state in pairs}
    assert len(policy.strategies()[(1,), 0]) == len(seen)


def test_a_held_action_earns_its_mean_reward():
    env = started("urban", n_small_cells=1)
    observations, members = env.reset_arrays(0)
    held, plain = make_policy("regret", hold_slots=3), make_policy("regret")
    for policy in (held, plain):
        policy.reset(env, np.random.default_rng(0))
    for rewards in -np.random.default_rng(1).random((20, 3, 1)):
        action = plain.act(observations, members)
        plain.learn(rewards.mean(axis=0))
        for reward in rewards:
            assert np.array_equal(held.act(observations, members), action)
            held.learn(reward)
    assert np.array_equal(*(policy.strategies()[(1,), 0] for policy in (held, plain)))


@pytest.mark.parametrize("wake_slots", [0, 2])
def test_the_oracle_plays_the_best_next_slot(wake_slots):
    env = started("urban", n_small_cells=3, n_users=30, wake_slots=wake_slots, start_hour=20)
    choices = np.array(list(itertools.product([-1, 0, 0.25, 0.5, 1], repeat=3)))
    shares = np.column_stack([np.ones(len(choices)), choices])
    slots = play(env, make_policy("oracle", horizon_slots=1), 0)
    for _ in range(25):
        best = env.evaluate_many(shares.clip(0) * env.max_power_w, deep=shares < 0)[0].min()
        next(slots)
        assert env.figures()["cost"] == pytest.approx(best, rel=1e-4)
