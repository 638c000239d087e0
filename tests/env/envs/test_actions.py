"""The forms that an action may take, and the agreement between the views."""

import copy

import gymnasium as gym
import joblib
import numpy as np
import pytest
from numpy.testing import assert_allclose

from networks import assert_same, random_actions, site_table, started
from smallcell_env import smallcell_v0

# With P2P, stations 1 and 3 share cluster_0, station 2 has cluster_1, and cluster_2 is empty.
SITES = site_table([(0, 0), (200, 0), (-250, 100), (260, 60)])


def powers_after(actions, **settings):
    env = started(sites=SITES, clustering="p2p", **settings)
    env.step(actions)
    return env.snapshot().tx_power_w[1:]


@pytest.mark.parametrize(
    "action",
    [
        [0, 1, 1, 1, 2, 0],
        np.array([0, 1, 1, 1, 0, 0], np.uint8),
        np.array([0, 1, 1, 1, 0, 0], np.float32),
        [(0, 1), (1, 1)],
        [(0, True), (1, True), (0, False)],
    ],
)
@pytest.mark.parametrize("empty_seat", [{}, {"cluster_2": None}, {"cluster_2": [np.nan] * 6}])
def test_discrete_forms(action, empty_seat):
    actions = {"cluster_0": action, "cluster_1": [2, 0] * 3} | empty_seat
    assert_allclose(powers_after(actions), [0.25, 0, 0.5])


@pytest.mark.parametrize(
    ("action", "expected_w"),
    [
        ([-1, 0.01, 1, 1, 0, 0], [0.25, 1]),
        ([0, 1, 1, 0, 0, 0], [0.625, 0]),
        ([(1, 1), (2, 0)], [0.5, 0]),  # in pairs, P is still an index
    ],
)
def test_continuous_forms(action, expected_w):
    actions = {"cluster_0": action, "cluster_1": [1.0] * 6}
    assert_allclose(powers_after(actions, continuous_actions=True)[[0, 2]], expected_w)


@pytest.mark.parametrize("macro_control", [False, True])
def test_the_gymnasium_view_plays_the_same_slots_for_the_team_reward(macro_control):
    settings = {"scenario": "diurnal", "macro_control": macro_control, "recluster_every_slots": 2}
    env, central = started(reward="team", **settings), gym.make("SmallCell-v0", **settings)
    central.reset(seed=0)
    rng = np.random.default_rng(0)
    for _ in range(5):
        _, rewards, *_ = env.step(random_actions(env, rng))
        share = (env.snapshot().tx_power_w / env.max_power_w)[0 if macro_control else 1 :]
        pairs = np.column_stack([np.searchsorted([0.3, 0.6], share), share > 0])
        state, reward, *_ = central.step(pairs.ravel())
        assert set(rewards.values()) == {reward}
        assert_same(state, env.state())
        assert_same(central.unwrapped.snapshot(), env.snapshot())


@pytest.mark.parametrize("continuous_actions", [False, True])
def test_the_aec_view_plays_the_same_slots(continuous_actions):
    settings = {"recluster_every_slots": 2, "continuous_actions": continuous_actions}
    env, aec = started(**settings), smallcell_v0.env(**settings)
    aec.reset(seed=0)
    rng = np.random.default_rng(0)
    for _ in range(5):
        actions = random_actions(env, rng)
        if continuous_actions:
            actions = {agent: rng.uniform(-1, 1, 20).astype(np.float32) for agent in actions}
        observations, rewards, *_, infos = env.step(actions)
        for action in actions.values():
            aec.step(action)
        assert_same({agent: aec.observe(agent) for agent in aec.agents}, observations)
        assert_same((aec.rewards, aec.infos), (rewards, infos))


def test_actions_are_still_checked_after_many_of_the_same_form():
    env = started("dense")
    good = np.ones((16, 8), np.int64)
    kept = [env.step_arrays(good)[0] for _ in range(3)]
    assert not np.shares_memory(kept[1], kept[2])
    twin, bad = copy.deepcopy(env), good.copy()
    bad[0, 1] = 2
    with pytest.raises(ValueError, match="cluster_0 has I = 2"):
        env.step_arrays(bad)
    good[:, 3] = 0
    assert_same(env.step_arrays(good), twin.step_arrays(good))
    assert not env.snapshot().tx_power_w.all()


def test_a_copy_by_joblib_goes_on_as_the_original(tmp_path):
    env, actions = started("diurnal"), np.ones((20, 8), int)
    env.step_arrays(actions)
    joblib.dump(env, tmp_path / "env")  # it saves an array anew wherever that is referred to
    twin = joblib.load(tmp_path / "env")
    for _ in range(3):
        assert_same(env.step_arrays(actions), twin.step_arrays(actions))
    assert_same(env.snapshot(), twin.snapshot())
