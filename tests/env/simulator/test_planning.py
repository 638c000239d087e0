"""Saved states, trials and the lookahead, against playing the environment itself."""

import copy

import gymnasium as gym
import numpy as np
import pytest
from numpy.testing import assert_allclose

from networks import assert_same, play, started
from smallcell_env import smallcell_v0
from smallcell_env.toolkit import DEEP_SLEEP, Lookahead

BUSY = {"crowds_per_day": 60, "recluster_every_slots": 4, "distance_weight": 0, "wake_slots": 2}
FAR = {"exact_up_to_stations": 0, "n_strong_links": 5}


def total(slot):
    return (slot.upsilon + slot.penalty).sum()


@pytest.mark.parametrize("settings", [{}, FAR], ids=["exact", "far"])
def test_a_restored_state_goes_on_as_the_original_did(settings):
    env = started("urban", max_cycles=13, **BUSY, **settings)
    list(play(env, 3))
    saved, then = env.save_state(), (env.snapshot(), env.state())
    rest = list(play(env, 10, seed=1)), env.state()
    assert not env.agents
    fresh = smallcell_v0.parallel_env(env.settings)
    for other in (env, env, fresh):
        other.restore_state(saved)
        assert_same((other.snapshot(), other.state()), then)
        assert_same((list(play(other, 10, seed=1)), other.state()), rest)
        other.reset(seed=9)


def test_the_gymnasium_view_restores_too():
    env = gym.make("SmallCell-v0", scenario="campus").unwrapped
    env.reset(seed=0)
    saved, action = env.save_state(), env.action_space.sample()
    first = env.step(action)
    env.restore_state(saved)
    assert_same(env.step(action), first)


def test_a_state_of_other_settings_is_refused():
    with pytest.raises(ValueError, match="under other settings"):
        started("urban").restore_state(started("urban", wake_slots=1).save_state())
    with pytest.raises(ValueError, match="must come from save_state"):
        started("urban").restore_state(np.zeros(3))


def test_a_trial_alone_is_a_slot_in_which_that_station_is_ready():
    env = started("urban", **BUSY)
    list(play(env, 5, awake_share=0.4))
    simulator, orders_w = env.simulator, env.max_power_w * 0.5
    orders_w[3] = DEEP_SLEEP
    assert simulator.stations["start_up_left"].any()
    other_w = np.column_stack([env.max_power_w, np.zeros(13), np.full(13, np.nan)])
    (costs,), (loads,), (peaks,) = simulator.evaluate_alone(
        orders_w[None], other_w[None], np.full((1, 13), 0.3)
    )
    assert np.isnan(costs[:, 2]).all()
    for b, j in np.ndindex(13, 2):
        twin, trial_w = copy.deepcopy(env), orders_w.copy()
        twin.simulator.stations["start_up_left"][0, b], trial_w[b] = 0, other_w[b, j]
        twin.simulator.stations["load_estimate"][0, b] = 0.3
        slot = twin.evaluate(np.maximum(trial_w, 0), deep=trial_w < 0)
        assert (costs[b, j], loads[b, j]) == pytest.approx((total(slot), slot.load[b]))
        assert peaks[b, j] == pytest.approx(slot.load.max())


@pytest.mark.parametrize("settings", [{}, FAR], ids=["exact", "far"])
def test_the_lookahead_foresees_the_costs_and_changes_nothing(settings):
    env = started("urban", **BUSY | {"deep_sleep_share": None, "wake_slots": 0}, **settings)
    list(play(env, 2))
    twin = copy.deepcopy(env)
    lookahead = Lookahead(env.simulator, 15)
    slots = list(play(twin, 15))
    powers_w, costs = np.array([slot.tx_power_w for slot in slots]), list(map(total, slots))
    assert len({slot.cluster.tobytes() for slot in slots}) > 1
    lookahead.replay(np.tile(env.max_power_w, (15, 1)))
    for tolerance in (1e-9, 1e-9, 0):
        assert_allclose(lookahead.replay(powers_w, tolerance), costs)
    assert_allclose(lookahead.try_slots(np.array([3, 9]), powers_w), [costs[3], costs[9]])
    assert_same(list(play(env, 15)), slots)


def test_a_lookahead_too_large_for_memory_is_refused():
    with pytest.raises(ValueError, match="GB, over the limit"):
        Lookahead(started("urban").simulator, 10**7)
