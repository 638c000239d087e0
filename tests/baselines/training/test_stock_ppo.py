"""`smallcell train` by the stock route: Stable-Baselines3's PPO on stations."""

import json
import subprocess
import sys

import numpy as np
import pytest

from smallcell_baselines import benchmark, make_policy
from smallcell_baselines.policies.agents import shipped
from smallcell_baselines.policies.ranked import RANKED
from smallcell_baselines.training import train as training
from smallcell_baselines.training.recipe import Recipe, warn_of_the_trap
from smallcell_env import load_settings

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

SMALL = load_settings("urban", n_small_cells=4, n_users=20, wake_slots=2, max_cycles=30)


def trained(folder, settings=SMALL, **options):
    recipe = Recipe(**{"steps": 256, "seats_per_batch": 16, "rollout_slots": 8} | options)
    training.train(settings, folder, 0, recipe, progress=False)
    return json.loads((folder / "run.json").read_text())["run"]["recipe"]


def costs(policies, settings=SMALL, **keywords):
    episodes = benchmark(settings, policies, seeds=3, n_jobs=1, **keywords).episodes
    return [own["cost"].tolist() for _, own in episodes.groupby("policy")]


def waking(snapshot):
    return snapshot.is_waking[:, None] * 1.0


@pytest.mark.parametrize("change", [{"extra_observations": waking}, {"observation": "counters"}])
def test_the_numpy_weights_play_as_the_model_and_only_on_their_observation(change, tmp_path):
    settings = load_settings(SMALL, **change)
    assert trained(tmp_path, settings)["learner"] == "stock"
    assert make_policy(f"a={tmp_path}").slots_per_step == 3
    of_weights, of_model = costs([f"a={tmp_path}", f"b={tmp_path / 'model.zip'}"], settings)
    assert of_weights == of_model
    with pytest.raises(ValueError, match="which a station here does not"):
        costs([f"a={tmp_path}"])


def test_the_weights_ignore_extras_that_they_never_saw_and_need_no_pytorch(tmp_path):
    trained(tmp_path, learner="stock")
    assert costs([f"a={tmp_path}"]) == costs([f"a={tmp_path}"], extra_observations=waking)
    program = (
        "import sys; from smallcell_baselines import benchmark\n"
        "benchmark('urban', 'a=' + sys.argv[1], seeds=1, max_cycles=4, n_jobs=1)\n"
        "assert 'torch' not in sys.modules"
    )
    subprocess.run([sys.executable, "-c", program, tmp_path], check=True, capture_output=True)


def test_its_weights_can_ship_as_the_policy_ppo(tmp_path, monkeypatch):
    trained(tmp_path, learner="stock")
    (tmp_path / "urban.npz").write_bytes((tmp_path / "weights.npz").read_bytes())
    monkeypatch.setattr(shipped, "SHIPPED_FOLDER", tmp_path)
    assert costs(["ppo"]) == costs([f"a={tmp_path}"])


@pytest.mark.parametrize("sign", [1, -1])
def test_it_learns_what_the_users_reward_asks_of_the_team(sign, tmp_path):
    def paid_to_the_macro_alone(snapshot):
        return sign * snapshot.is_macro * snapshot.is_deep.sum()

    settings = load_settings(SMALL, reward=paid_to_the_macro_alone)
    trained(tmp_path, settings, steps=2500, learning_rate=0.01, gamma=0.0)
    policy = make_policy(f"a={tmp_path}")
    deep = benchmark(SMALL, [policy], seeds=2, n_jobs=1).episodes["deep"].mean()
    assert deep > 0.9 if sign > 0 else deep < 0.05


def test_it_resumes_to_the_same_weights(tmp_path, monkeypatch):
    def stop(*_):
        raise KeyboardInterrupt

    trained(tmp_path / "whole", learner="stock")
    with monkeypatch.context() as patch:
        patch.setattr(training, "CHECKPOINT_EVERY_S", 0)
        patch.setattr(training, "_write_curve", stop)
        with pytest.raises(KeyboardInterrupt):
            trained(tmp_path / "cut", learner="stock")
    trained(tmp_path / "cut", learner="stock")
    whole, cut = (np.load(tmp_path / name / "weights.npz") for name in ("whole", "cut"))
    np.testing.assert_equal(dict(whole), dict(cut))


def test_a_released_command_with_a_reward_keeps_its_learner(tmp_path):
    settings = load_settings(SMALL, reward=lambda snapshot: -snapshot.power_w)
    assert Recipe(reward="scenario").for_scenario(settings).learner == "seats"
    trained(tmp_path, settings, steps=1, learner="stations")
    assert trained(tmp_path, settings, steps=1)["learner"] == "stations"


def test_our_learners_refuse_a_longer_step(tmp_path):
    with pytest.raises(ValueError, match="--learner stock"):
        trained(tmp_path, load_settings(SMALL, slots_per_step=2), learner="stations")


@pytest.mark.filterwarnings("error")
def test_hotspot_warns_of_the_trap_unless_its_advice_is_taken():
    with pytest.warns(UserWarning, match=r"ppo\.saturation_price=6.*ppo\.stay_on_above=0\.88"):
        warn_of_the_trap(Recipe(), load_settings("hotspot"))
    warn_of_the_trap(Recipe(**RANKED["hotspot"].agents["ppo"]), load_settings("hotspot"))
    for scenario in ("dense", "urban", "city"):
        warn_of_the_trap(Recipe(), load_settings(scenario))
