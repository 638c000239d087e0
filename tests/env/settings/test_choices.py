"""The table of a station's choices."""

import numpy as np
import pytest

from smallcell_env import load_settings
from smallcell_env.toolkit import DEEP_SLEEP, station_choices


def test_choices_run_from_light_sleep_through_the_levels_to_deep_sleep():
    choices = station_choices(load_settings("urban", power_levels=(0.5, 1.0)))
    assert choices.pairs.tolist() == [[0, 0], [0, 1], [1, 1], [0, 2]]
    assert (len(choices), choices.levels, choices.highest, choices.deepest) == (
        4,
        slice(1, 3),
        2,
        3,
    )
    assert choices.orders_w([2.0, 4.0]).tolist() == [[0, 1, 2, DEEP_SLEEP], [0, 2, 4, DEEP_SLEEP]]


@pytest.mark.parametrize(("scenario", "deepest"), [("paper", 0), ("urban", 4)])
def test_a_pair_gives_its_number_back(scenario, deepest):
    choices = station_choices(load_settings(scenario))
    assert np.array_equal(choices.number(*choices.pairs.T), np.arange(len(choices)))
    assert choices.number(-1, [0, 1, 2]).tolist() == [0, 3, deepest]
