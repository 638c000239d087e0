"""The stations' step is the user's, or else one that outlasts a start-up."""

import copy
import pickle

import pytest

from smallcell_env import Settings, load_settings, stations_v0
from smallcell_env.toolkit import settings_files, station_step

CASES = [
    ("paper", {}, 1),
    ("urban", {}, 6),
    ("urban", {"slots_per_step": 1}, 1),
    ("urban", {"slots_per_step": 3}, 3),
    ("hetnet", {}, 15),
    ("hetnet", {"wake_slots": 20}, 21),
    ("hetnet", {"wake_slots": 20, "slots_per_step": 15}, 15),
]


def saved(settings, folder):
    (folder / "settings.toml").write_bytes(settings_files(settings)["settings.toml"])
    return folder / "settings.toml"


@pytest.mark.parametrize(("scenario", "given", "step"), CASES)
def test_the_step_is_the_same_however_the_settings_travel(scenario, given, step, tmp_path):
    settings = load_settings(scenario, **given)
    lines = [f'scenario = "{scenario}"', *(f"{name} = {value}" for name, value in given.items())]
    (tmp_path / "own.toml").write_text("\n".join(lines))
    for twin in (
        load_settings(settings, n_users=9),
        load_settings(tmp_path / "own.toml"),
        load_settings(saved(settings, tmp_path)),
        load_settings(scenario).model_copy(update=given),
        copy.deepcopy(settings),
        pickle.loads(pickle.dumps(settings)),
    ):
        assert station_step(twin) == step
    assert stations_v0.parallel_env(scenario, **given).settings.slots_per_step == step


def test_who_chose_a_value_makes_no_other_difference():
    usual, chosen = load_settings("urban"), load_settings("urban", slots_per_step=1)
    assert (usual, hash(usual), dict(usual)) == (chosen, hash(chosen), dict(chosen))
    assert b"chosen" not in settings_files(usual)["settings.toml"]
    assert station_step(Settings(deep_sleep_share=0.1, wake_slots=4, slots_per_step=1)) == 1


def test_the_view_takes_whole_settings_as_they_are(tmp_path):
    settings = load_settings("urban")
    for whole in (settings, saved(settings, tmp_path)):
        assert stations_v0.parallel_env(whole).settings == settings


@pytest.mark.parametrize(("then", "step"), [(1, 6), (3, 3)])
def test_in_a_releases_pickle_only_a_step_other_than_1_counts_as_chosen(then, step):
    state = load_settings("urban", slots_per_step=then).__getstate__()
    settings = Settings.__new__(Settings)
    settings.__setstate__(state | {"__pydantic_private__": None})
    assert station_step(settings) == step
