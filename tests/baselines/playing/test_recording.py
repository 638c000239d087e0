"""Recorded episodes, and the figures that explain a cost."""

import numpy as np
import pandas as pd
import pytest

from smallcell_baselines import Episode, Policy, benchmark, record_episode
from smallcell_baselines.replay.content import THROWN_AWAY, page_states
from smallcell_baselines.results.statistics import FIGURES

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


@pytest.mark.parametrize(
    ("arguments", "message"),
    [({"seed": -1}, "seed=-1"), ({"max_cycles": 10**6}, "lower max_cycles")],
)
def test_bad_arguments_are_refused(arguments, message):
    with pytest.raises(ValueError, match=message):
        record_episode("urban", "asleep", **arguments)
