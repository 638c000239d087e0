"""`observation="counters"`, against counters worked out from the snapshots of single slots."""

import copy
import pickle

import gymnasium as gym
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from networks import site_table, user_table
from smallcell_env import load_settings, smallcell_v0, stations_v0
from smallcell_env.envs.sb3 import StationVecEnv
from smallcell_env.toolkit import StationBatch

BUSY = {"observation": "counters", "start_hour": 21, "recluster_every_slots": 4, "max_cycles": 20}


def load_feature(snapshot):
    return np.minimum(snapshot.load, 1)[:, None]


def plain_counters(slots, target_bps, full_power_w):
    """Each station's reported entries after these snapshots, as docs/counters.md defines them."""
    cells = []
    for b in range(len(slots[0].load)):
        loads = [min(slot.load[b], 1) for slot in slots]
        rates = np.concatenate([slot.throughput_bps[slot.server == b] for slot in slots])
        carried = np.mean([(s.demand_bps * (1 - s.dropped))[s.server == b].sum() for s in slots])
        users, rate = len(rates) / len(slots), rates.mean() if len(rates) else 0
        cells.append(
            {
                "awake": float(slots[-1].tx_power_w[b] > 0),
                "load": np.mean(loads) ** 0.5,
                "users": users / (users + 10),
                "traffic": carried / (carried + 20e6),
                "power": min(np.mean([slot.power_w[b] for slot in slots]) / full_power_w[b], 1),
                "peak_load": max(loads) ** 0.5,
                "under_target": np.mean(rates < target_bps) ** 0.5 if len(rates) else 0,
                "throughput": rate / (rate + 20e6),
                "uptime": np.mean([slot.tx_power_w[b] > 0 for slot in slots]),
                "deep": float(slots[-1].is_deep[b]),
            }
        )
    return cells


def named(env, observations):
    """Stations' observations as a dict of columns from 0 to 1."""
    return dict(zip(env.observation_names, (observations.T + 1) / 3, strict=True))


@pytest.mark.parametrize(
    "changes",
    [{}, {"slots_per_step": 1}, {"extra_observations": load_feature}],
    ids=["compiled", "single slots", "own functions"],
)
def test_counters_are_those_of_the_steps_snapshots(changes):
    env = stations_v0.parallel_env("urban", **BUSY, **changes)
    twin = stations_v0.parallel_env("urban", **BUSY | {"observation": "ideal"}, slots_per_step=1)
    env.reset(seed=3)
    twin.reset(seed=3)
    xy_m, stations = twin.snapshot().station_xy, twin.simulator.stations[0]
    full_power_w = stations["max_power_w"] / stations["efficiency"] + stations["base_power_w"]
    rng, under_target = np.random.default_rng(0), 0
    while env.agents:
        actions, slots = rng.integers(5, size=12), []
        seen = named(env, env.step_arrays(actions)[0])
        for _ in range(env.simulator.step_length[0]):
            twin.step_arrays(actions)
            slots.append(twin.snapshot())
        cells = plain_counters(slots, 2e6, full_power_w)
        state = dict(zip(env.state_names, env.state(), strict=True))
        under_target += seen["under_target"].sum()
        for b in range(1, 13):
            nearest = 1 + np.argsort(np.linalg.norm(xy_m[1:] - xy_m[b], axis=1))[1:7]
            for name, value in cells[b].items():
                assert seen[name][b - 1] == pytest.approx(value, abs=1e-6), name
                assert state[f"station_{b}.{name}"] == pytest.approx(value, abs=1e-6)
                if f"cover_{name}" in seen:
                    pool = max if name in ("peak_load", "under_target") else np.mean
                    around = pool([cells[other][name] for other in nearest])
                    assert seen[f"neighbours_{name}"][b - 1] == pytest.approx(around, abs=1e-6)
                    assert seen[f"cover_{name}"][b - 1] == pytest.approx(cells[0][name], abs=1e-6)
    assert under_target > 0


def test_nothing_tells_of_the_coming_slot():
    """Networks whose traffic parts in the slot after a step look alike until it is played."""
    env = stations_v0.parallel_env("urban", **BUSY)
    first = [env.reset_arrays(seed)[0] for seed in (0, 1)]
    for name in ("load", "users", "traffic", "cover_load", "neighbours_peak_load", "uptime"):
        assert all((named(env, one)[name] == 0).all() for one in first)

    def part(slot):
        if twin.simulator.slot[0] == slot:
            twin.simulator.users["demand_bps"] *= 3
            twin.simulator.move_traffic(np.ones(1, bool))

    twin = copy.deepcopy(env)
    twin.simulator.after_slot = lambda: part(6)
    all_on = np.full(12, 3)
    assert_array_equal(env.step_arrays(all_on)[0], twin.step_arrays(all_on)[0])
    assert_array_equal(env.state(), twin.state())
    assert not np.allclose(env.step_arrays(all_on)[0], twin.step_arrays(all_on)[0])


@pytest.mark.parametrize(("observation", "is_hidden"), [("counters", True), ("ideal", False)])
def test_traffic_that_no_awake_cell_carried_leaves_no_trace(observation, is_hidden):
    """Under `anchor="pilot"`, the users of a sleeping cell go unserved."""
    sites, seen = site_table([[0, 0], [300, 0], [600, 0]], n_macros=0), []
    for demands_bps in ([1e6, 2e6, 1e5], [1e6, 2e6, 9e6]):
        users = user_table([[20, 0], [310, 0], [590, 0]], demands_bps)
        env = smallcell_v0.parallel_env(
            sites=sites, users=users, anchor="pilot", clustering=None, observation=observation
        )
        env.reset(seed=0)
        pairs = np.zeros((3, 3, 2), int)
        pairs[:2, 0] = 2, 1
        observations = [env.step_arrays(pairs)[0] for _ in range(3)]
        seen.append(np.append(observations, env.state()))
        assert env.snapshot().server.tolist() == [0, 1, -1]
    # The loads are solved to a tolerance, from a first guess that all the traffic went into.
    assert np.allclose(*seen, rtol=0, atol=1e-6) == is_hidden


def test_a_sleeping_cell_counts_nothing_and_a_full_one_no_more_than_full():
    env = stations_v0.parallel_env("urban", **BUSY, mean_demand_bps=5e6)
    env.reset(seed=0)
    seen = named(env, env.step_arrays(np.full(12, 4))[0])
    assert env.snapshot().load[0] > 1
    assert_allclose([seen["cover_load"], seen["cover_peak_load"]], 1)
    for name in ("load", "peak_load", "users", "traffic", "under_target", "throughput", "uptime"):
        assert (seen[name] == 0).all()


def test_counters_are_saved_restored_and_copied():
    env, actions = stations_v0.parallel_env("urban", **BUSY), np.arange(12) % 5
    env.reset(seed=0)
    env.step_arrays(actions)
    saved, state, twin = env.save_state(), env.state(), pickle.loads(pickle.dumps(env))
    following = env.step_arrays(actions)[0]
    env.reset(seed=1)
    env.restore_state(saved)
    for one in (env, twin):
        assert_array_equal(one.state(), state)
        assert_array_equal(one.step_arrays(actions)[0], following)


def test_batches_see_what_single_networks_see():
    env, actions = stations_v0.parallel_env("urban", **BUSY), np.arange(12) % 5
    env.reset(seed=1_000_001)
    observations = env.step_arrays(actions)[0]
    batch = StationBatch(env.settings, [1_000_000, 1_000_001])
    batch.step(np.tile(actions, 2))
    assert_array_equal(batch.observe()[12:], observations)
    vector = StationVecEnv(env.settings, n_networks=2, seed=1_000_000, stagger=False)
    vector.reset()
    assert_array_equal(vector.step(np.tile(actions, 2))[0][12:], observations)
    assert_array_equal(vector.state()[1], env.state())


@pytest.mark.parametrize("slots_per_step", [1, 3])
def test_the_central_views_agree_across_the_end_of_an_episode(slots_per_step):
    settings = load_settings("urban", **BUSY | {"max_cycles": 6}, slots_per_step=slots_per_step)
    single = gym.make("SmallCell-v0", scenario=settings)
    vector = gym.make_vec("SmallCell-v0", 2, scenario=settings)
    assert_array_equal(vector.reset(seed=4)[0][1], single.reset(seed=5)[0])
    vector.action_space.seed(0)
    ended = False
    for _ in range(9):
        actions = vector.action_space.sample()
        expected, _, _, ended, _ = (
            (single.reset()[0], 0, False, False, {}) if ended else single.step(actions[1])
        )
        assert_array_equal(vector.step(actions)[0][1], expected)
        assert expected in single.observation_space


def relations_on(scenario, **settings):
    env = stations_v0.parallel_env(scenario, n_users=5, crowds_per_day=0, **settings)
    env.reset(seed=0)
    return env.simulator.relations[0], env.snapshot()


def test_a_carrier_is_related_to_its_sector_and_to_those_around_it():
    relations, network = relations_on("carriers")
    for b in range(21, 63):
        in_sector = (network.site == network.site[b]) & (
            network.azimuth_deg == network.azimuth_deg[b]
        )
        cover, *carriers = np.flatnonzero(in_sector)
        assert relations["cover"][b] == cover
        assert relations["sector"][b].tolist() == [*{*carriers} - {b}, *[-1] * 6]
        neighbours = relations["neighbours"][b]
        assert len({*neighbours, b}) == 7
        assert (network.band[neighbours] == network.band[b]).all()
        assert (network.site[neighbours] == network.site[b]).sum() == 2
        assert_array_equal(relations["neighbour_covers"][b], neighbours % 21)
    # On the wrapped map, no sector lies at an edge: each is among the four nearest of four others.
    assert (np.bincount(relations["neighbours"][:21, :4].ravel()) == 4).all()


def test_a_small_cells_cover_is_a_macro_sector_that_faces_it():
    relations, network = relations_on("hetnet", wrap_around=False)
    covers = relations["cover"][21:, 0]
    east_m, north_m = (network.station_xy[21:] - network.station_xy[covers]).T
    turn_deg = np.degrees(np.arctan2(east_m, north_m)) - network.azimuth_deg[covers]
    assert (abs((turn_deg + 180) % 360 - 180) <= 60).all()
    assert (np.hypot(east_m, north_m) < 350).all()
    assert (relations["sector"] == -1).all()


def test_a_missing_entry_is_named():
    names = stations_v0.parallel_env("urban", observation="counters").observation_names
    assert names.index("is_macro") == 1
    with pytest.raises(ValueError, match="no entry 'fallback_load'"):
        names.index("fallback_load")
