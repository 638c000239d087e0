"""Bad input gets one clear line and changes nothing; odd but valid input stays finite."""

import gymnasium as gym
import numpy as np
import pytest

from networks import assert_same, random_actions, site_table, started, user_table
from smallcell_env import Settings, load_settings, smallcell_v0


def make_central(**settings):
    return gym.make("SmallCell-v0", **settings).unwrapped


def make_vector(**settings):
    return gym.make_vec("SmallCell-v0", **{"num_envs": 2} | settings)


MAKERS = {
    "parallel": smallcell_v0.parallel_env,
    "aec": smallcell_v0.env,
    "gymnasium": make_central,
    "vector": make_vector,
}
# Two stations in one cluster, so that a seat's action has the layout of the controller's.
PAIR = {"sites": site_table([(0, 0), (200, 0), (260, 60)]), "clustering": "p2p"}
GOOD_ACTION = [1, 1, 0, 0]


def step(view, env, action):
    """Play a slot in which the occupied seat, or the batch's last network, takes `action`."""
    if view == "aec":
        env.step(action)
        env.step(None)
        return env.last()
    wrapped = {"parallel": {"cluster_0": action}, "vector": [GOOD_ACTION, action]}
    return env.step(wrapped.get(view, action))


def refusal(error, match, call, *args, **kwargs):
    with pytest.raises(error, match=match) as caught:
        call(*args, **kwargs)
    assert "\n" not in str(caught.value)


@pytest.fixture(params=MAKERS)
def view(request):
    return request.param


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"n_user": 5}, "unknown setting 'n_user'; the nearest is 'n_users'"),
        ({"scenario": "hotspots"}, "unknown scenario 'hotspots'; the nearest is 'hotspot'"),
        ({"scenario": 3}, "scenario=3"),
        ({"n_users": -1}, "n_users=-1 .* 0 to 1e"),
        ({"n_users": 2.5}, "n_users=2.5 .*integer"),
        ({"n_users": True}, "n_users=True"),
        ({"n_users": None}, "n_users=None"),
        ({"n_users": np.zeros((2, 2))}, "n_users="),
        ({"distance_weight": 1.5}, "distance_weight=1.5 .* 0 to 1"),
        ({"radius_m": float("nan")}, "radius_m=nan"),
        ({"mean_demand_bps": float("inf")}, "mean_demand_bps=inf"),
        ({"max_cluster_size": 0}, "max_cluster_size=0 .* 1 to 50000"),
        ({"recluster_every_slots": 0}, "recluster_every_slots=0"),
        ({"reward": "selfish"}, "reward='selfish' .*'attributed'"),
        ({"clustering": "k-means"}, "clustering='k-means' .*'kmeans'"),
        ({"clustering": dict}, "clustering=.* a function"),
        ({"power_levels": ()}, r"power_levels=\(\)"),
        ({"power_levels": (1, 0.5)}, "power_levels=.* rising"),
        ({"power_levels": (0, 1)}, "power_levels=.* from 1e-6 to 1"),
        ({"n_small_cells": 0}, "no station is controllable"),
        ({"n_small_cells": 500, "radius_m": 100}, "n_small_cells=500 cannot fit in radius_m=100"),
        ({"radius_m": 70}, "cannot fit in radius_m=70"),
        ({"n_small_cells": 5000, "radius_m": 1e4}, "max_cluster_size"),
        ({"render_mode": "ansi"}, "render_mode='ansi'"),
    ],
)
@pytest.mark.filterwarnings("ignore:.*render_mode")
def test_bad_settings(view, settings, message):
    refusal(ValueError, message, MAKERS[view], **settings)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"num_envs": 0}, "num_envs=0"),
        ({"num_envs": 10**9}, "too many"),
        ({"n_threads": 0}, "n_threads=0"),
        ({"autoreset_mode": "next"}, "autoreset_mode 'next'.*NextStep"),
        ({"render_mode": "human"}, "rgb_array"),
    ],
)
def test_bad_batch_settings(settings, message):
    refusal(ValueError, message, make_vector, **settings)


def test_settings_and_snapshots_are_frozen():
    with pytest.raises(ValueError, match="frozen"):
        load_settings().n_users = 3
    with pytest.raises(ValueError, match="read-only"):
        started().snapshot().load[0] = 1


def test_a_layout_that_jams_is_refused_at_reset():
    env = smallcell_v0.parallel_env(n_macros=0, n_small_cells=2, radius_m=19)
    refusal(ValueError, "only 1 of n_small_cells=2 fit", env.reset, seed=0)


@pytest.mark.parametrize(
    ("continuous", "action", "message"),
    [
        (False, [0, 1], "shape|unequal length"),
        (False, [0, 1, 0, 1, 0, 1], "shape|unequal length"),
        (False, [(0, 1), (0,)], "unequal length"),
        (False, [np.zeros((2, 2)), np.zeros(3)], "unequal length"),
        (False, 1, "shape|unequal length"),
        (False, None, "missing|numbers|unequal length"),
        (False, ["0", "1", "0", "1"], "must be numbers"),
        (False, [3, 1, 0, 1], "P = 3 in pair 0.* from 0 to 2"),
        (False, [0, 1, -1, 1], "P = -1 in pair 1"),
        (False, [0.5, 1, 0, 1], "P = 0.5 in pair 0"),
        (False, [0, 1, 0, 2], r"I = 2 in pair 1.* 0 \(OFF\) or 1 \(ON\)"),
        (False, [0, np.nan, 0, 1], "I = nan in pair 0"),
        (False, [np.inf, 1, 0, 1], "P = inf in pair 0"),
        (True, [0, 1.01, 0, 1], "I = 1.01 in pair 0.* from -1 to 1"),
        (True, [0, 1.0000001, 0, 1], "I = 1.0000001 in pair 0"),
        (True, [0, 1, np.nan, 1], "P = nan in pair 1"),
    ],
)
def test_bad_actions_change_nothing(view, continuous, action, message):
    env, twin = (
        MAKERS[view](scenario="diurnal", max_cluster_size=2, continuous_actions=continuous, **PAIR)
        for _ in range(2)
    )
    env.reset(seed=0)
    twin.reset(seed=0)
    refusal(ValueError, message, step, view, env, action)
    assert_same(step(view, env, GOOD_ACTION), step(view, twin, GOOD_ACTION))


@pytest.mark.parametrize(
    ("actions", "message"),
    [
        ({}, r"cluster_0 is missing; it holds stations \[1, 2\]"),
        ({"cluster_1": GOOD_ACTION}, "cluster_0 is missing"),
        ({"cluster_0": GOOD_ACTION, "cluster_2": GOOD_ACTION}, "unknown agent 'cluster_2'"),
        ({"cluster_0": GOOD_ACTION, 1: GOOD_ACTION}, "unknown agent 1"),
        ({"cluster_0": [0, 1, 9, 1], "cluster_1": GOOD_ACTION}, "cluster_0 has P = 9"),
        ([GOOD_ACTION, GOOD_ACTION], "dict by agent"),
    ],
)
def test_bad_dicts_of_actions_change_nothing(actions, message):
    env, twin = started(**PAIR), started(**PAIR)
    refusal(ValueError, message, env.step, actions)
    assert_same(step("parallel", env, GOOD_ACTION), step("parallel", twin, GOOD_ACTION))


def test_unknown_agents():
    aec = smallcell_v0.env()
    aec.reset(seed=0)
    for call in (aec.observe, aec.action_space, aec.observation_space):
        refusal(ValueError, "unknown agent 'cluster0'; the nearest is", call, "cluster0")


@pytest.mark.parametrize("seed", [-1, 1.5, "1", "", True])
def test_bad_seeds_change_nothing(view, seed):
    env, twin = MAKERS[view](**PAIR), MAKERS[view](**PAIR)
    env.reset(seed=0)
    twin.reset(seed=0)
    refusal(ValueError, f"seed={seed!r}", env.reset, seed=seed)
    assert_same(step(view, env, GOOD_ACTION), step(view, twin, GOOD_ACTION))


def test_step_before_reset(view):
    refusal(RuntimeError, r"reset\(\) before step", step, view, MAKERS[view](**PAIR), GOOD_ACTION)


def test_inspection_before_reset():
    env, aec = smallcell_v0.parallel_env(render_mode="rgb_array"), smallcell_v0.env()
    calls = [env.state, env.snapshot, env.figures, env.render, aec.state, aec.last, aec.agent_iter]
    for call in [*calls, lambda: env.evaluate(env.max_power_w), lambda: aec.observe("cluster_0")]:
        refusal(RuntimeError, r"call reset\(\) before", call)


def test_step_after_the_end(view):
    extra = {"autoreset_mode": "Disabled"} if view == "vector" else {}
    env = MAKERS[view](max_cycles=1, **PAIR, **extra)
    env.reset(seed=0)
    first = step(view, env, GOOD_ACTION)
    refusal(RuntimeError, "episode has ended", step, view, env, GOOD_ACTION)
    if view == "aec":
        for _ in env.agent_iter():
            env.step(None)
        refusal(RuntimeError, "episode has ended", env.step, None)
    env.reset(seed=0)
    assert_same(step(view, env, GOOD_ACTION), first)


@pytest.mark.parametrize(
    ("tx_power_w", "message"),
    [
        ([1, 1], "each of the 3 stations"),
        ([[1, 1, 1]], "shape"),
        ([1, -0.1, 1], "station 1 is -0.1"),
        ([1, 1, 1.1], "station 2 is 1.1.* 0 to 1 W"),
        ([np.nan, 1, 1], "station 0 is nan"),
        ("full", "must be numbers"),
    ],
)
def test_bad_powers(tx_power_w, message):
    refusal(ValueError, message, started(**PAIR).evaluate, tx_power_w)


def test_bad_time_limit(view):
    refusal(ValueError, "max_cycles=0", setattr, MAKERS[view](), "max_cycles", 0)


def assert_finite(snapshot):
    arrays = vars(snapshot).copy()
    for name in ("sinr_db", "coupling_gain_db"):
        assert np.array_equal(np.isneginf(arrays[name]), snapshot.server < 0)
        arrays[name] = arrays[name][snapshot.server >= 0]
    assert all(np.isfinite(array).all() for array in arrays.values())


def assert_sound(env):
    """Finite rewards and in-bounds observations with all asleep, all awake and in between."""
    rng = np.random.default_rng(0)
    for awake_share in (0, 1, 0.5):
        observations, rewards, *_ = env.step(random_actions(env, rng, awake_share))
        assert np.isfinite(list(rewards.values())).all()
        assert all(env.observation_space(agent).contains(o) for agent, o in observations.items())
        assert env.state_space.contains(env.state())
        assert np.isfinite(list(env.figures().values())).all()
        assert_finite(env.snapshot())


EDGE_CASES = {
    "no users": {"n_users": 0},
    "one small cell": {"n_small_cells": 1},
    "one station": {"n_macros": 0, "n_small_cells": 1},
    "only a macro": {"n_small_cells": 0, "macro_control": True, "hotspot_share": 1},
    "no links": {"link_range_m": 0},
    "no macro": {"n_macros": 0},
    "heavy overload": {"mean_demand_bps": 1e12, "n_users": 300},
    "one level": {"power_levels": (1,)},
    "all in one spot": {"sites": site_table([(0, 0)] * 7), "users": user_table([(0, 0)], [1e6])},
    "no signal": {"small_path_loss_at_1km_db": 250, "noise_dbm_per_hz": 0, "radius_m": 1e6},
    "no noise": {"noise_dbm_per_hz": -250, "bandwidth_hz": 1, "small_max_power_dbm": 100},
    "one link a user": {"exact_up_to_stations": 0, "n_strong_links": 1, "scenario": "diurnal"},
    "sparse and empty": {"exact_up_to_stations": 0, "n_strong_links": 2, "n_users": 0},
}


@pytest.mark.parametrize("case", EDGE_CASES)
@pytest.mark.parametrize("clustering", ["spectral", "kmeans", "p2p", None])
@pytest.mark.filterwarnings("error", "ignore:.*beyond their 1 links", "ignore:.* is only ")
def test_edge_cases_stay_finite(case, clustering):
    assert_sound(started(clustering=clustering, recluster_every_slots=1, **EDGE_CASES[case]))


SIZES = ("n_macros", "n_small_cells", "n_users")
BOUNDS = [
    (name, getattr(constraint, bound))
    for name, field in Settings.model_fields.items()
    for constraint in field.metadata
    for bound in ("ge", "le")
    if hasattr(constraint, bound) and name not in SIZES
]


@pytest.mark.filterwarnings("error", "ignore:.*no effect", "ignore:.* is only ")
def test_every_setting_stays_finite_at_the_ends_of_its_range():
    base = {"scenario": "diurnal", "clustering": "kmeans", "recluster_every_slots": 1}
    refused, slow = [], {"recluster_every_slots": 1000}  # for steps of 10,000 slots
    for name, value in BOUNDS:
        try:
            settings = load_settings(
                **base | {name: value} | (slow if name == "slots_per_step" else {})
            )
            env = started(settings)  # only a draw shows that a group of small cells has no room
        except ValueError:
            refused.append(name)
            continue
        env.max_cycles = 5 * settings.slots_per_step
        assert_sound(env)
    assert len(BOUNDS) > 80
    assert refused == [
        "radius_m",
        "small_cells_per_group",
        "macro_min_cell_distance_m",
        "small_min_cell_distance_m",
    ]
