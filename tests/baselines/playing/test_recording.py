"""Recorded episodes, and the figures that explain a cost."""

import io
import tracemalloc
import zipfile

import numpy as np
import pandas as pd
import pytest

from smallcell_baselines import Episode, Policy, benchmark, record_episode
from smallcell_baselines.policies.agents.station_actor import open_weights
from smallcell_baselines.replay.content import THROWN_AWAY, page_states
from smallcell_baselines.results.statistics import FIGURES
from smallcell_baselines.runs import array_file

LIGHT, ON, DEEP = 0, 1, 2
BUSY = {"max_cycles": 48, "start_hour": 20}


class Script(Policy):
    """Gives every station the same orders, one for each slot."""

    def __init__(self, orders):
        self.orders = list(orders)

    def act(self, observations, members):
        return np.broadcast_to([0, self.orders.pop(0)], (*members.shape, 2))


@pytest.fixture(scope="module")
def episode():
    return record_episode("urban", "regret", 4, **BUSY)


@pytest.mark.parametrize(
    ("scenario", "name", "options", "settings"),
    [
        ("urban", "regret", {"kappa": 50}, BUSY),
        ("urban", "oracle", {}, {"max_cycles": 6}),
        ("urban", "random", {}, BUSY | {"slots_per_step": 5, "start_hour": "random"}),
        ("paper", "random", {}, {"max_cycles": 9}),
    ],
)
def test_it_is_the_benchmarks_episode(scenario, name, options, settings):
    row = benchmark(
        scenario, name, seeds=1, first_seed=4, options={name: options}, n_jobs=1, **settings
    ).episodes.iloc[0]
    figures = record_episode(scenario, name, 4, options=options, **settings).figures
    np.testing.assert_equal(figures, row[list(FIGURES)].to_dict())


def test_stations_and_users_add_up_to_the_slots(episode):
    slots, stations, users = episode.slots, episode.stations.groupby("slot"), episode.users
    assert (len(slots), len(episode.stations), len(episode.layout)) == (48, 48 * 13, 13)
    assert slots["service_cost"].min() < slots["service_cost"].max()
    pairs = [
        (slots["energy_cost"] + slots["service_cost"], slots["cost"]),
        (slots["energy_cost"], slots["power_w"] / 1000),  # on urban, kilowatts per station
        (stations["service_cost"].mean(), slots["service_cost"]),
        (stations["begins_start_up"].sum(), slots["start_ups"]),
        (stations["throws_start_up_away"].sum(), slots["thrown_away"]),
        (stations["home_demand_bps"].sum(), slots["demand_bps"]),
        (stations["n_under_target"].sum(), slots["under_target"] * slots["n_users"]),
        (stations["n_users"].sum(), (users["server"] >= 0).groupby(users["slot"]).sum()),
        (users.groupby("slot")["under_target"].mean(), slots["under_target"]),
        (slots["hour"], 20 + np.arange(48) / 60),
    ]
    for one, other in pairs:
        np.testing.assert_allclose(one, other)
    assert slots["cost"][slots["scored"]].mean() == pytest.approx(episode.figures["cost"])


def test_start_ups_of_a_worked_day():
    # With two slots to start up: one is cut short, one ends a slot too soon, and one is used.
    orders = [ON] * 12 + [DEEP, ON, DEEP, ON, ON, DEEP, DEEP, LIGHT, ON, ON, LIGHT, DEEP]
    played = record_episode("urban", Script(orders), max_cycles=24, wake_slots=2, slot_s=7200)
    own = played.stations.query("station == 5 and slot >= 12")
    assert "".join(state[0] for state in own["state"]) == "dsdssddssold"
    assert own["slot"][own["begins_start_up"]].tolist() == [13, 15, 19]
    assert own["slot"][own["throws_start_up_away"]].tolist() == [14, 17]
    assert played.figures["start_ups_per_day"] == pytest.approx(3 * 12)
    assert played.figures["thrown_away_per_day"] == pytest.approx(2 * 12)
    assert np.flatnonzero(page_states(played)[5] == THROWN_AWAY).tolist() == [13, 15, 16]


def test_a_saved_episode_loads_whole(episode, tmp_path):
    episode.save(tmp_path / "new/day.npz")
    loaded = Episode.load(tmp_path / "new/day.npz")
    assert (loaded.scenario, loaded.policy, loaded.seed) == ("urban", "regret", 4)
    assert loaded.figures == episode.figures
    for table in ("slots", "stations", "users", "layout"):
        pd.testing.assert_frame_equal(getattr(loaded, table), getattr(episode, table))


@pytest.mark.parametrize("kept", [0, 3, 2000])
def test_a_damaged_file_is_named(episode, tmp_path, kept):
    episode.save(path := tmp_path / "day.npz")
    path.write_bytes(path.read_bytes()[:kept])
    with pytest.raises(ValueError, match=r"day\.npz is damaged"):
        Episode.load(path)


def test_a_wrong_byte_anywhere_is_refused_or_does_no_harm(episode, tmp_path):
    episode.save(path := tmp_path / "day.npz")
    whole, refusals = path.read_bytes(), []
    for place in [*range(0, len(whole), len(whole) // 40), *range(-100, 0, 3)]:
        damaged = bytearray(whole)
        damaged[place] ^= 0xFF
        path.write_bytes(damaged)
        try:
            pd.testing.assert_frame_equal(Episode.load(path).users, episode.users)
        except ValueError as error:
            refusals.append(str(error))
    assert len(refusals) > 30
    assert all("day.npz is damaged" in refusal for refusal in refusals)


@pytest.mark.parametrize("load", [Episode.load, open_weights])
@pytest.mark.parametrize(
    ("length", "n_bytes", "method", "reason"),
    [
        (10**12, 8, zipfile.ZIP_DEFLATED, "claims a shape of"),
        (10**6, 8 * 10**6, zipfile.ZIP_DEFLATED, "unpacks to 16 MB, and there is room for 5"),
        (1, 8, zipfile.ZIP_BZIP2, "not packed as NumPy packs"),
    ],
)
def test_an_oversized_file_is_refused_before_memory_is_taken(
    tmp_path, monkeypatch, load, length, n_bytes, method, reason
):
    monkeypatch.setattr(array_file, "MAX_BYTES", 5 * 10**6)
    header = {"descr": "<f8", "fortran_order": False, "shape": (length,)}
    np.lib.format.write_array_header_1_0(start := io.BytesIO(), header)
    with zipfile.ZipFile(path := tmp_path / "big.npz", "w", method) as archive:
        for name in ("about.npy", "format_version.npy"):
            archive.writestr(name, start.getvalue() + bytes(n_bytes))
    tracemalloc.start()
    try:
        with pytest.raises(ValueError, match=rf"big\.npz .*{reason}"):
            load(path)
        assert tracemalloc.get_traced_memory()[1] < 10**6
    finally:
        tracemalloc.stop()


def test_a_later_format_asks_for_an_upgrade(tmp_path):
    np.savez(tmp_path / "day.npz", about='{"format_version": 2}')
    with pytest.raises(ValueError, match=r"day\.npz has format_version 2: upgrade"):
        Episode.load(tmp_path / "day.npz")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [({"seed": -1}, "seed=-1"), ({"max_cycles": 10**6}, "lower max_cycles")],
)
def test_bad_arguments_are_refused(arguments, message):
    with pytest.raises(ValueError, match=message):
        record_episode("urban", "asleep", **arguments)
