"""Sectors and bands play alike in every view, and through copies."""

import pickle

import gymnasium as gym
import numpy as np
import pytest
from numpy.testing import assert_allclose

from networks import assert_same, play, started
from smallcell_env import smallcell_v0, stations_v0
from smallcell_env.envs.sb3 import ClusterVecEnv, StationVecEnv

FEW = {"n_users": 60, "slots_per_step": 3, "recluster_every_slots": 2, "reward": "team"}


def all_on(space):
    return np.resize([2, 1], space.shape)


@pytest.mark.parametrize("scenario", ["carriers", "hetnet"])
def test_every_view_plays_the_same_step(scenario):
    stations = stations_v0.parallel_env(scenario, **FEW)
    stations.reset(seed=4)
    reward = stations.step(dict.fromkeys(stations.agents, 3))[1][stations.agents[0]]

    turns = smallcell_v0.env(scenario, **FEW)
    turns.reset(seed=4)
    for agent in turns.agent_iter(len(turns.agents)):
        turns.step(all_on(turns.action_space(agent)))
    assert_same(turns.unwrapped.snapshot(), stations.snapshot())

    central = gym.make("SmallCell-v0", scenario=scenario, **FEW)
    central.reset(seed=4)
    assert_allclose(central.step(all_on(central.action_space))[1], reward, rtol=1e-6)

    batch = gym.make_vec("SmallCell-v0", 2, scenario=scenario, **FEW)
    batch.reset(seed=3)
    batch.step(all_on(batch.action_space))
    assert_same(batch.unwrapped.snapshot(1), stations.snapshot())


@pytest.mark.parametrize("scenario", ["carriers", "hetnet"])
def test_the_sb3_batches_play_as_the_single_views(scenario):
    same = FEW | {"start_hour": 20, "max_cycles": 1440}
    for view, kind in ((stations_v0, StationVecEnv), (smallcell_v0, ClusterVecEnv)):
        env = view.parallel_env(scenario, **same)
        batch = kind(scenario, n_networks=2, seed=1_000_003, **same)
        env.reset_arrays(seed=1_000_004), batch.reset(), batch.action_space.seed(0)
        for _ in range(3):
            actions = np.array([batch.action_space.sample() for _ in range(batch.num_envs)])
            second = np.s_[batch.num_envs // 2 :]
            observations, _, rewards, *_ = env.step_arrays(actions[second])
            all_observations, all_rewards, *_ = batch.step(actions)
            assert_allclose(all_observations[second], observations, rtol=1e-6)
            assert_allclose(all_rewards[second], rewards, rtol=1e-6)


def test_a_copy_and_a_restored_state_go_on_alike():
    env = started("hetnet", **FEW)
    copy, saved = pickle.loads(pickle.dumps(env)), env.save_state()
    played = list(play(env, 2))
    assert_same(list(play(copy, 2)), played)
    env.restore_state(saved)
    assert_same(list(play(env, 2)), played)
