"""Any Stable-Baselines3 model acts in the benchmark as it does in its own training set-up."""

import copy
import pickle
import shutil

import gymnasium as gym
import numpy as np
import pytest
from sb3_contrib import RecurrentPPO
from stable_baselines3 import DQN, PPO, SAC
from stable_baselines3.common.callbacks import CheckpointCallback
from stable_baselines3.common.vec_env import VecFrameStack, VecNormalize

from smallcell_baselines import benchmark, make_policy
from smallcell_baselines.playing.entrants import read_entrants
from smallcell_baselines.playing.episode import play
from smallcell_baselines.policies.agents import sb3_files
from smallcell_env import load_settings
from smallcell_env.envs.sb3 import ClusterVecEnv
from smallcell_env.toolkit import ClusterEnv

SEED = 1_000_000
SMALL = load_settings("dense", n_small_cells=6, n_users=30, max_cycles=6)
BRIEF = {"n_steps": 4, "batch_size": 24, "n_epochs": 1, "seed": 0}


def seats(settings=SMALL, **changes):
    return ClusterVecEnv(settings, n_networks=1, **changes)


def in_the_benchmark(path, settings=SMALL, **options):
    """Each slot's transmit powers."""
    chosen = {"mine": options | {"deterministic": True}}
    (entrant,) = read_entrants([f"mine={path}"], settings, chosen)
    env = ClusterEnv(entrant.settings)
    return np.array([env.snapshot().tx_power_w for _ in play(env, entrant.policy, SEED)])[:-1]


def in_sb3(model, envs):
    if statistics := model.get_vec_normalize_env():
        statistics.training = False
    envs.seed(SEED)
    seen, state, powers_w = envs.reset(), None, []
    members, is_new = envs.unwrapped.simulator.members[0].copy(), None
    for _ in range(SMALL.max_cycles - 1):
        actions, state = model.predict(seen, state, is_new, deterministic=True)
        seen, before = envs.step(actions)[0], members
        members = envs.unwrapped.simulator.members[0].copy()
        is_new = (members != before).any(axis=1)
        powers_w.append(envs.unwrapped.snapshot(0).tx_power_w)
    return np.array(powers_w)


@pytest.mark.parametrize(
    "wrap",
    [
        lambda envs: VecFrameStack(envs, 3),
        lambda envs: VecNormalize(VecFrameStack(envs, 3)),
        lambda envs: VecFrameStack(VecNormalize(envs), 3),
    ],
)
@pytest.mark.filterwarnings("error")
def test_stacked_frames(wrap, tmp_path):
    model = PPO("MlpPolicy", envs := wrap(seats()), **BRIEF).learn(24)
    model.save(tmp_path / "mine.zip")
    if statistics := model.get_vec_normalize_env():
        statistics.save(tmp_path / "vecnormalize.pkl")
    assert np.array_equal(in_the_benchmark(tmp_path), in_sb3(model, envs))


@pytest.mark.parametrize(("algorithm", "form"), [(DQN, "discrete"), (SAC, "continuous")])
def test_a_model_brings_its_own_form_of_action(algorithm, form, tmp_path):
    envs = seats(**{f"{form}_actions": True})
    model = algorithm("MlpPolicy", envs, buffer_size=60, seed=0)
    model.save(tmp_path / "mine.zip")
    assert np.array_equal(in_the_benchmark(tmp_path), in_sb3(model, envs))


def test_somebodys_own_numbering_is_not_guessed(tmp_path):
    envs = seats(discrete_actions=True)
    envs.action_space = gym.spaces.Discrete(256)
    model = DQN("MlpPolicy", envs, buffer_size=60, seed=0)
    model.save(tmp_path / "mine.zip")
    with pytest.raises(ValueError, match="set discrete_actions=true"):
        in_the_benchmark(tmp_path)
    as_advised = load_settings(SMALL, discrete_actions=True)
    assert np.array_equal(in_the_benchmark(tmp_path, as_advised), in_sb3(model, envs))


def test_a_recurrent_model_remembers_until_its_cluster_changes(tmp_path):
    def by_load(xy_m, load_estimate, similarity):
        return (load_estimate > np.median(load_estimate)).astype(int)

    settings = load_settings(SMALL, clustering=by_load, recluster_every_slots=3)
    small = {"policy_kwargs": {"lstm_hidden_size": 8}}
    model = RecurrentPPO("MlpLstmPolicy", envs := seats(settings), **BRIEF, **small)
    model.policy.lstm_actor.weight_hh_l0.data *= 20  # so that its memory decides
    model.save(tmp_path / "mine.zip")
    played = in_the_benchmark(tmp_path, settings)
    assert np.array_equal(played, in_sb3(model, envs))
    predict = model.predict
    model.predict = lambda seen, state, _, **others: predict(seen, None, None, **others)
    assert not np.array_equal(played, in_sb3(model, envs))
    model.predict = lambda seen, state, _, **others: predict(seen, state, None, **others)
    assert not np.array_equal(played, in_sb3(model, envs))


@pytest.fixture(scope="module")
def checkpoints(tmp_path_factory):
    folder, envs = tmp_path_factory.mktemp("checkpoints"), VecNormalize(seats())
    model = PPO("MlpPolicy", envs, **BRIEF)
    model.learn(48, CheckpointCallback(4, folder, save_vecnormalize=True)).save(folder / "last")
    envs.save(folder / "vecnormalize.pkl")
    PPO("MlpPolicy", seats(), **BRIEF).learn(24).save(folder / "plain")
    return folder


@pytest.mark.parametrize(
    ("name", "statistics"),
    [
        ("rl_model_24_steps", "rl_model_vecnormalize_24_steps.pkl"),
        ("rl_model_48_steps", "rl_model_vecnormalize_48_steps.pkl"),
        ("last", "vecnormalize.pkl"),
        ("plain", None),
    ],
)
def test_each_model_gets_its_own_statistics(checkpoints, name, statistics):
    envs = VecNormalize.load(checkpoints / statistics, seats()) if statistics else seats()
    model = PPO.load(checkpoints / name, envs)
    assert np.array_equal(in_the_benchmark(checkpoints / name), in_sb3(model, envs))


def test_statistics_in_doubt_are_asked_for(checkpoints, tmp_path):
    shutil.copytree(checkpoints, tmp_path, dirs_exist_ok=True)
    best = (tmp_path / "rl_model_24_steps.zip").rename(tmp_path / "best_model.zip")
    with pytest.raises(ValueError, match=r"cannot tell which .* best_model_vecnormalize\.pkl"):
        make_policy(f"mine={best}")
    own, expected = "rl_model_vecnormalize_24_steps.pkl", checkpoints / "rl_model_24_steps"
    named = in_the_benchmark(best, statistics=str(tmp_path / own))
    (tmp_path / own).rename(tmp_path / "best_model_vecnormalize.pkl")
    assert np.array_equal([named, in_the_benchmark(best)], [in_the_benchmark(expected)] * 2)
    assert not np.array_equal(named, in_the_benchmark(best, statistics="unused"))


def test_a_seat_as_wide_as_the_state_is_still_a_seat(tmp_path):
    settings = load_settings("paper", n_small_cells=8, max_cluster_size=10, max_cycles=6)
    model = PPO("MlpPolicy", envs := seats(settings), **BRIEF)
    assert envs.observation_space == ClusterEnv(settings).state_space
    model.save(tmp_path / "mine.zip")
    assert np.array_equal(in_the_benchmark(tmp_path, settings), in_sb3(model, envs))


def test_a_model_that_fits_both_views_is_asked_which(tmp_path):
    settings = load_settings(SMALL, n_small_cells=1, max_cluster_size=1)
    model = PPO("MlpPolicy", envs := seats(settings), n_steps=4, batch_size=4, seed=0)
    del model.observation_space.smallcell_view, model.action_space.smallcell_view  # as in 0.2.0
    model.save(tmp_path / "mine.zip")
    with pytest.raises(ValueError, match="set its option `view`"):
        in_the_benchmark(tmp_path, settings)
    assert np.array_equal(in_the_benchmark(tmp_path, settings, view="seats"), in_sb3(model, envs))


def test_a_central_dqn_with_gymnasiums_stack_and_extras(tmp_path):
    def busy(snapshot):
        return np.minimum(snapshot.load, 1)[:, None]

    settings = load_settings(SMALL, n_small_cells=3, discrete_actions=True, extra_observations=busy)
    env = gym.wrappers.FrameStackObservation(gym.make("SmallCell-v0", scenario=settings), 2)
    model = DQN("MlpPolicy", copy.deepcopy(env), buffer_size=9, seed=0)
    model.save(tmp_path / "mine.zip")
    seen = env.reset(seed=SEED)[0]
    for powers_w in in_the_benchmark(tmp_path, settings):
        seen = env.step(model.predict(seen, deterministic=True)[0])[0]
        assert np.array_equal(env.unwrapped.snapshot().tx_power_w, powers_w)
    with pytest.raises(ValueError, match="extra_observations"):
        benchmark(settings, f"mine={tmp_path}", extra_observations=None)


def test_no_generator_is_unpickled():
    """NumPy 1.26 cannot read those of NumPy 2."""
    space = sb3_files.unpickle(pickle.dumps(gym.spaces.Discrete(3, seed=0)))
    assert space.n == 3
    assert not isinstance(space._np_random, np.random.Generator)
