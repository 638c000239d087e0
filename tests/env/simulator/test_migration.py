"""What other code saved, with other fields and entries, is taken over by name."""

import pickle

import numpy as np
import pytest

from networks import play, started
from smallcell_env import stations_v0
from smallcell_env.toolkit import Record, carry_records, dtype_of, record_type, zero_records

SMALL = {"n_small_cells": 4, "n_users": 30, "slots_per_step": 2, "start_hour": "random"}


def without(records, *lacked):
    fields = {name: records.dtype[name] for name in records.dtype.names if name not in lacked}
    return carry_records(records, record_type(**fields))


def goes_on(env):
    return np.array([slot.power_w for slot in play(env, 4, seed=1)])


def test_a_new_field_takes_the_default_that_it_declares():
    class Cell(Record):
        load: float
        tilt_deg: float = 12.0
        band: int

    old = np.array([(2, 7.0, 0.5)], record_type(band=int, gone=float, load=float))
    assert carry_records(old, dtype_of(Cell)).tolist() == [(0.5, 12.0, 2)]
    assert zero_records(1, dtype_of(Cell)).tolist() == [(0.0, 12.0, 0)]


@pytest.mark.parametrize("observation", ["ideal", "counters"])
def test_a_pickle_with_fewer_fields_goes_on_as_it_would_have(observation):
    env = started("urban", observation=observation, **SMALL)
    goes_on(env)
    twin = pickle.loads(pickle.dumps(env))
    state = twin.simulator.__getstate__() | {"_code": "other"}
    state["constants"] = without(state["constants"], "pilot_share")
    state["stations"] = without(state["stations"], "bias")
    vars(twin.simulator).clear()
    twin.simulator.__setstate__(state)
    assert np.array_equal(twin.state(), env.state())
    assert np.array_equal(goes_on(twin), goes_on(env))


def test_a_saved_state_with_fewer_fields_goes_on_as_it_would_have():
    env, other = (started("urban", seed, **SMALL) for seed in (0, 1))
    saved, stations = env.save_state(), without(env.simulator.stations, "bias")
    forms = saved.forms | {"stations": (stations.dtype, stations.shape)}
    other.restore_state(
        saved._replace(content=(stations.tobytes(), *saved.content[1:]), forms=forms)
    )
    assert np.array_equal(goes_on(other), goes_on(env))
    with pytest.raises(ValueError, match="saved by a newer smallcell-env"):
        env.restore_state(saved._replace(version=saved.version + 1))


def test_a_pickle_keeps_the_entries_that_it_observed():
    env = stations_v0.parallel_env("urban", **SMALL)
    seen, state = env.reset_arrays(0)[0], env.state()
    env.simulator.entries -= {"guest_load", "day_sine"}
    twin = pickle.loads(pickle.dumps(env))
    kept = [env.observation_names.index(name) for name in twin.observation_names]
    assert len(kept) == seen.shape[1] - 4  # with the mates' mean and greatest
    assert np.array_equal(twin.observe_arrays()[0], seen[:, kept])
    assert np.array_equal(twin.state(), state[np.isin(env.state_names, twin.state_names)])
