import numpy as np
import pytest

from smallcell_baselines import benchmark, make_policy
from smallcell_baselines.playing.episode import measure_episode
from smallcell_baselines.playing.side_by_side import measure_episodes
from smallcell_baselines.policies.catalogue import POLICIES
from smallcell_baselines.policies.rules.classical import Classical
from smallcell_env import load_settings
from smallcell_env.toolkit import observe_seats

SEEDS = [5, 0, 11]
AT_ONCE = [name for name, policy in POLICIES.items() if policy.plays_many]
AT_ONCE.remove("regret-trained")  # it has a step of its own, and so a test of its own
# Clusters then change often, and in other slots in each episode.
RESTLESS = {"recluster_every_slots": 7, "distance_weight": 0.5, "load_width": 0.2}


def assert_as_one_by_one(settings, policy):
    alone = [measure_episode(settings, policy, seed) for seed in SEEDS]
    np.testing.assert_equal(measure_episodes(settings, policy, SEEDS), alone)


@pytest.mark.parametrize("scenario", ["dense", "urban"])
@pytest.mark.parametrize("name", AT_ONCE)
def test_episodes_side_by_side_are_those_played_alone(name, scenario):
    counters = {"observation": "counters"} if name == "counter-rule" else {}
    settings = load_settings(scenario, max_cycles=40, **RESTLESS, **counters)
    assert_as_one_by_one(settings, make_policy(name))


@pytest.mark.parametrize("options", [{"hold_slots": 3}, {"memory_per_seat": 0, "kappa": 1e4}])
def test_one_episodes_new_clusters_do_not_disturb_another_learner(options):
    settings = load_settings("hotspot", max_cycles=300, **RESTLESS)
    assert_as_one_by_one(settings, make_policy("regret", **options))


def test_a_subclass_of_a_baseline_is_given_one_episode_with_its_observations():
    class Watcher(Classical):
        def act(self, observations, members):
            assert np.array_equal(observations, observe_seats(self.env.simulator)[0])
            return super().act(observations, members)

    policies = {"watcher": Watcher(), "classical": "classical"}
    results = benchmark("dense", policies, seeds=3, max_cycles=5, n_jobs=1)
    assert results.summary["cost"].nunique() == 1


def test_threads_give_the_results_of_one_job():
    one, two = (benchmark("dense", "regret,ppo", seeds=3, max_cycles=9, n_jobs=n) for n in (1, 2))
    assert one.episodes.equals(two.episodes)


def test_so_are_those_of_trained_regret_learning():
    settings = load_settings("urban", max_cycles=40, slots_per_step=6, clustering=None)
    assert_as_one_by_one(settings, make_policy("regret-trained"))
