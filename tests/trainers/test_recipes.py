"""Each recipe's rollout must be what the plain environment gives for the same actions."""

import runpy
from pathlib import Path
from unittest.mock import Mock

import numpy as np
from numpy.testing import assert_array_equal

from smallcell_env import smallcell_v0

RECIPES = Path(__file__).parents[2] / "examples" / "trainers"
SEED = 1_000_000
SLOTS = 150
RECLUSTERING_SLOT = 100


def run(recipe):
    """The variables that a recipe leaves behind."""
    return runpy.run_path(str(RECIPES / f"{recipe}_rollout.py"), run_name="__main__")


def replay(actions, seed, **settings):
    """Arrays of (slots, seats, ...). Observations and members are those before each action."""
    env = smallcell_v0.parallel_env("dense", distance_weight=0, max_cycles=SLOTS, **settings)
    seats = env.possible_agents
    observations, infos = env.reset(seed=seed)
    steps = []
    for row in actions:
        before = observations, {seat: info["members"] for seat, info in infos.items()}
        observations, *outcome, infos = env.step(dict(zip(seats, row, strict=True)))
        steps.append([[by_seat[seat] for seat in seats] for by_seat in (*before, *outcome)])
    names = ("observations", "members", "rewards", "terminated", "truncated")
    return dict(zip(names, map(np.array, zip(*steps, strict=True)), strict=True))


def check_rollout(rollout, seed, **settings):
    assert len(rollout["actions"]) == SLOTS
    assert len(np.unique(rollout["actions"], axis=0)) == SLOTS
    for name, expected in replay(rollout["actions"], seed, **settings).items():
        # A trainer may keep its rewards in single precision.
        assert_array_equal(np.float32(rollout[name]), np.float32(expected), name, strict=True)

    members = rollout["members"]
    assert (members[:RECLUSTERING_SLOT] == members[0]).all()
    assert (members[RECLUSTERING_SLOT:] == members[-1]).all()
    is_taken = members[:, :, 0] >= 0
    assert (is_taken[0] != is_taken[-1]).any(), "no seat filled or emptied"
    assert_array_equal(rollout["rewards"] < 0, is_taken)

    assert not rollout["terminated"].any()
    assert not rollout["truncated"][:-1].any()
    assert rollout["truncated"][-1].all()


def test_torchrl():
    collected = run("torchrl")["rollout"]
    now, after = collected["cluster"], collected["next", "cluster"]
    rollout = {
        "observations": now["observation"],
        "members": now["info", "members"],
        "actions": now["action"],
        "rewards": after["reward"].squeeze(-1),
        "terminated": after["terminated"].squeeze(-1),
        "truncated": after["truncated"].squeeze(-1),
    }
    arrays = {name: tensor.numpy() for name, tensor in rollout.items()}
    check_rollout(arrays, SEED, continuous_actions=True)


def test_torchrl_takes_discrete_actions():
    from torchrl.envs import PettingZooWrapper, check_env_specs

    clusters = smallcell_v0.parallel_env("dense", distance_weight=0, max_cycles=SLOTS)
    env = PettingZooWrapper(clusters, return_state=True)
    check_env_specs(env, seed=SEED)
    collected = env.rollout(SLOTS, tensordict=env.reset(seed=SEED), auto_reset=False)
    expected = replay(collected["cluster", "action"].numpy(), SEED)["rewards"]
    assert_array_equal(collected["next", "cluster", "reward"].squeeze(-1), np.float32(expected))


def test_torchrl_keeps_to_the_masks_of_discrete_actions():
    from torchrl.envs import PettingZooWrapper

    clusters = smallcell_v0.parallel_env("dense", action_masks=True, discrete_actions=True)
    seats = PettingZooWrapper(clusters).rollout(10)["cluster"]
    assert not seats["action_mask"].all()
    assert seats["action_mask"].gather(-1, seats["action"][..., None]).all()


def test_rllib(monkeypatch):
    monkeypatch.setenv("RAY_USAGE_STATS_ENABLED", "0")
    import ray

    # Ray's own processes would be out of the guard's sight.
    start_ray = Mock(side_effect=RuntimeError("the recipe must not start Ray"))
    monkeypatch.setattr(ray, "init", start_ray)
    by_seat = run("rllib")["episode"].agent_episodes
    start_ray.assert_not_called()
    assert not ray.is_initialized()

    seats = [by_seat[f"cluster_{seat}"] for seat in range(len(by_seat))]
    is_last = np.arange(SLOTS) == SLOTS - 1
    rollout = {
        "observations": [seat.get_observations()[:-1] for seat in seats],
        "members": [[info["members"] for info in seat.get_infos()[:-1]] for seat in seats],
        "actions": [seat.get_actions() for seat in seats],
        "rewards": [seat.get_rewards() for seat in seats],
        "terminated": [is_last & seat.is_terminated for seat in seats],
        "truncated": [is_last & seat.is_truncated for seat in seats],
    }
    check_rollout({name: np.stack(rows, axis=1) for name, rows in rollout.items()}, SEED)


def test_supersuit():
    steps = run("supersuit")["rollout"]
    both = {name: np.array([step[name] for step in steps]) for name in steps[0]}
    for network in range(2):
        rollout = {name: np.split(rows, 2, axis=1)[network] for name, rows in both.items()}
        check_rollout(rollout, SEED + network)
