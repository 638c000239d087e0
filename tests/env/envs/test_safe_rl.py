"""The safe-RL wrapper pays minus the kilowatts, and costs the share under target, in every view."""

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env

from smallcell_env import smallcell_v0, stations_v0
from smallcell_env.envs.safe_rl import safe_rl
from smallcell_env.envs.sb3 import StationVecEnv

BUSY = {
    "scenario": "urban",
    "start_hour": 7,
    "target_rate_bps": 2e7,
    "max_cycles": 3,
    "n_users": 60,
    "slots_per_step": 1,
}
SEED = 1_000_000


def from_the_slot(snapshot):
    share = (snapshot.throughput_bps < 2e7).mean()
    assert 0 < share < 1
    return pytest.approx([-snapshot.power_w.sum() / 1000, share, len(snapshot.home)])


@pytest.fixture(scope="module")
def expected():
    """The reward, cost and users of each slot, with all small cells in light sleep."""
    env = gym.make("SmallCell-v0", **BUSY).unwrapped
    env.reset(seed=SEED)
    asleep = np.zeros(env.action_space.shape, int)
    return [from_the_slot(env.step(asleep) and env.snapshot()) for _ in range(3)]


def test_one_controller(expected):
    env = safe_rl(gym.make("SmallCell-v0", **BUSY))
    env.reset(seed=SEED)
    for slot in expected:
        _, reward, _, _, info = env.step(np.zeros(env.action_space.shape, int))
        assert [reward, info["cost"], info["n_users"]] == slot
    with pytest.warns(UserWarning, match="different from the unwrapped"):
        check_env(env, skip_render_check=True)


@pytest.mark.parametrize("mode", ["NextStep", "SameStep"])
def test_gymnasiums_batch(expected, mode):
    envs = safe_rl(gym.make_vec("SmallCell-v0", 2, **BUSY, autoreset_mode=mode))
    envs.reset(seed=SEED)
    for slot in expected + [[0, 0, 0]] * (mode == "NextStep"):
        _, rewards, _, _, infos = envs.step(np.zeros(envs.action_space.shape, int))
        assert [rewards[0], infos["cost"][0], infos["n_users"][0]] == slot


def test_stations_in_parallel(expected):
    env = safe_rl(stations_v0.parallel_env(**BUSY))
    env.reset(seed=SEED)
    for slot in expected:
        _, rewards, _, _, infos = env.step(dict.fromkeys(env.agents, 0))
        for agent, info in infos.items():
            assert [rewards[agent], info["cost"], info["n_users"]] == slot


@pytest.mark.parametrize("view", [stations_v0, smallcell_v0])
def test_a_step_with_arrays(expected, view):
    env = safe_rl(view.parallel_env(**BUSY))
    env.reset_arrays(SEED)
    asleep = np.zeros((12, *env.action_space(env.agents[0]).shape), int)
    for slot in expected:
        _, _, rewards, _ = env.step_arrays(asleep)
        assert [*set(rewards), *env.constraint().values()] == slot


def test_the_batch_for_sb3(expected):
    envs = safe_rl(StationVecEnv(**BUSY, n_networks=2, seed=SEED, stagger=False))
    envs.reset()
    for slot in expected:
        _, rewards, _, infos = envs.step(np.zeros(24, int))
        assert [rewards[11], infos[11]["cost"], infos[11]["n_users"]] == slot
        assert rewards[11] != rewards[12]


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (smallcell_v0.parallel_env, "needs target_rate_bps"),
        (lambda: smallcell_v0.env("urban"), "parallel"),
        (lambda: gym.make("CartPole-v1"), "view of smallcell-env"),
    ],
)
def test_what_it_cannot_wrap_is_refused(make, message):
    with pytest.raises(ValueError, match=message):
        safe_rl(make())
