"""What a refusal or a warning advises can be followed."""

import re

import pytest

from smallcell_env import load_settings

pytestmark = pytest.mark.filterwarnings("error")


def test_a_network_that_needs_every_link_is_told_how_many_users_fit():
    with pytest.raises(ValueError, match=r"links: use at most [\d,]+ users$") as refusal:
        load_settings("carriers", n_users=1_000_000)
    most = int(re.search(r"at most (\S+)", str(refusal.value))[1].replace(",", ""))
    assert load_settings("carriers", n_users=most).n_users == most


def test_another_network_may_also_keep_fewer_links():
    large = {"n_small_cells": 99, "n_users": 1_000_000}
    with pytest.raises(ValueError, match="or lower exact_up_to_stations"):
        load_settings(**large)
    assert load_settings(**large, exact_up_to_stations=50).links_per_user == 16


@pytest.mark.parametrize("start_hour", ["Random", 25])
def test_a_wrong_start_hour_is_told_of_random(start_hour):
    with pytest.raises(ValueError, match="0 to 24; or it can be 'random'"):
        load_settings(start_hour=start_hour)


@pytest.mark.parametrize(
    "given",
    [
        {"bandwidth_hz": 60},
        {"macro_bands": [{"frequency_ghz": 2, "bandwidth_hz": 60}]},
        {"mean_demand_bps": 60},
        {"target_rate_bps": 60},
    ],
)
def test_a_number_that_seems_to_be_in_millions_gets_a_warning(given):
    with pytest.warns(UserWarning, match="=60 is only 60 .* write 60e6") as told:
        load_settings(**given)
    assert [warning.filename for warning in told] == [__file__]
