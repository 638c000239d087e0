"""Strong links and an aggregate far field, against the exact model."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from networks import play, started

TOWN = {"n_macros": 7, "n_small_cells": 140, "n_users": 1400}
WALKING = {"user_speed_mps": 1.4, "mean_stay_s": 300, "traffic_profile": "earth"}


@pytest.mark.parametrize(
    "settings",
    [{}, WALKING, {"shadowing_db": 6}, {"interference": "full"}],
    ids=["static", "walking", "shadowing", "full"],
)
@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("awake_share", [0.5, 1.0])
def test_the_cost_is_within_one_percent_of_the_exact_models(settings, awake_share):
    sparse, exact = (
        started("city", exact_up_to_stations=limit, **TOWN, **settings) for limit in (128, 1000)
    )
    assert sparse._simulator.links.shape == (1, 1400, 16)
    assert exact._simulator.links.shape == (1, 1400, 147)
    episodes, costs = (play(env, 30, awake_share=awake_share) for env in (sparse, exact)), []
    for ours, theirs in zip(*episodes, strict=True):
        assert_array_equal(ours.user_xy, theirs.user_xy)
        assert (ours.home == theirs.home).mean() > 0.999
        costs.append([env.figures()["cost"] for env in (sparse, exact)])
    sparse_cost, exact_cost = np.mean(costs[15:], axis=0)
    assert sparse_cost == pytest.approx(exact_cost, rel=0.01)


def test_the_far_field_is_exact_when_all_of_a_tier_emit_alike():
    sparse, exact = (
        started("hotspot", interference="full", clustering=None, n_strong_links=5, **limit)
        for limit in ({"exact_up_to_stations": 0}, {})
    )
    assert sparse.settings.links_per_user == 5
    assert_allclose(sparse.snapshot().rate_bps, exact.snapshot().rate_bps, 1e-6)


def test_a_user_whose_links_all_sleep_is_unserved():
    env = started("dense", exact_up_to_stations=0, n_strong_links=1)
    slot = env.evaluate(np.eye(16)[3])
    assert_array_equal(slot.server, np.where(slot.home == 3, 3, -1))


def test_a_warning_comes_when_users_would_go_beyond_their_links():
    sparse, exact = (started("city", 3_000_001, exact_up_to_stations=n) for n in (128, 399))
    with pytest.warns(UserWarning, match="beyond their 16 links.*exact_up_to_stations=399") as told:
        pairs = list(zip(*(play(env, 4, awake_share=0) for env in (sparse, exact)), strict=True))
    assert len(told) == 1
    assert max((ours.anchor != theirs.anchor).mean() for ours, theirs in pairs) > 0.05
