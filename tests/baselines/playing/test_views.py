"""Policies and models of any view and step meet in one table, as they play in their own set-up."""

import json

import gymnasium as gym
import numpy as np
import pytest
from PIL import Image
from sb3_contrib import ARS, MaskablePPO
from stable_baselines3 import DQN, PPO
from stable_baselines3.common.vec_env import DummyVecEnv, VecNormalize
from torch import nn

from smallcell_baselines import (
    Controller,
    Policy,
    benchmark,
    equilibrium_gap,
    make_policy,
    record_episode,
)
from smallcell_baselines.playing.entrants import read_entrants
from smallcell_baselines.playing.episode import measure_episode, play
from smallcell_baselines.playing.film import film
from smallcell_baselines.playing.side_by_side import measure_episodes
from smallcell_baselines.playing.views import env_for
from smallcell_baselines.policies.agents.actor import actor_of
from smallcell_baselines.policies.catalogue import POLICIES
from smallcell_env import load_settings, smallcell_v0, stations_v0
from smallcell_env.envs.sb3 import ClusterVecEnv, StationVecEnv

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

SEED, N_SLOTS = 1_000_000, 26  # no step here divides the episode
SMALL = load_settings(
    "urban",
    n_small_cells=5,
    n_users=40,
    wake_slots=3,
    max_cycles=N_SLOTS,
    start_hour="random",
    recluster_every_slots=7,
)
BRIEF = {"n_steps": 4, "batch_size": 4, "n_epochs": 1, "seed": 0}


def entrant_of(policy, settings=SMALL, **options):
    (entrant,) = read_entrants({"mine": policy}, settings, {"mine": options} if options else {})
    return entrant


def cost_of(entrant, seed=SEED):
    return measure_episode(entrant.settings, entrant.policy, seed)["cost_from_start"]


class Blinker(Policy):
    """By the clock: two stretches of four slots on, then one in deep sleep."""

    def __init__(self, view, slots_per_step):
        self.view, self.slots_per_step = view, slots_per_step

    def act(self, observations, members):
        sleeps = (self.env.simulator.slot[0] // 4 + members) % 3 == 0
        if self.view == "stations":
            return np.where(sleeps[:, 0], 4, 3)
        return np.stack([np.full(members.shape, 2), 1 + sleeps], axis=-1)


def test_the_same_orders_score_the_same_in_every_view_and_step(tmp_path):
    views = ("clusters", "stations", "central")
    policies = {f"{view} {step}": Blinker(view, step) for view in views for step in (1, 2, 4)}
    results = benchmark(SMALL, policies | {"on": "classical"}, seeds=2, n_jobs=1, out=tmp_path)
    steps = json.loads((tmp_path / "run.json").read_text())["slots_per_step"]
    assert (steps["on"], steps["stations 4"], steps["central 2"]) == (1, 4, 2)
    for table in (results.episodes, results.curves):
        own = {label: rows.drop(columns="policy") for label, rows in table.groupby("policy")}
        assert not np.allclose(own.pop("on")["cost"], own["clusters 1"]["cost"])
        for rows in own.values():
            np.testing.assert_allclose(*(t.select_dtypes(float) for t in (rows, own["clusters 1"])))


def test_a_station_policy_gets_the_defaults_of_its_view():
    theirs = stations_v0.parallel_env("urban").settings
    assert entrant_of(Blinker("stations", None), load_settings("urban")).settings == theirs
    longer = load_settings("urban", slots_per_step=3)
    assert entrant_of(Blinker("stations", None), longer).settings.slots_per_step == 3
    with pytest.raises(ValueError, match="stations"):
        entrant_of(Blinker("station", None))


def batch(view, **changes):
    settings = load_settings(SMALL, slots_per_step=2, reward="team", **changes)
    if view == "central":
        return DummyVecEnv([lambda: gym.make("SmallCell-v0", scenario=settings)])
    kind = StationVecEnv if view == "stations" else ClusterVecEnv
    return kind(settings, n_networks=1, stagger=False)


def cost_in_sb3(model, envs):
    envs.seed(SEED)
    seen, total = envs.reset(), 0.0
    for _ in range(N_SLOTS // 2):
        is_masked = isinstance(model, MaskablePPO)
        masks = {"action_masks": np.stack(envs.env_method("action_masks"))} if is_masked else {}
        seen, rewards, *_ = envs.step(model.predict(seen, deterministic=True, **masks)[0])
        total -= rewards[0]
    return total / (N_SLOTS // 2)


def lively(model):
    """An untrained model whose choices depend on what it sees."""
    for weights in model.policy.parameters():
        weights.data *= 5
    return model


@pytest.mark.parametrize("view", ["clusters", "stations", "central"])
@pytest.mark.parametrize("algorithm", [PPO, DQN, MaskablePPO])
def test_a_model_plays_in_the_view_and_at_the_step_of_its_training(algorithm, view, tmp_path):
    is_discrete = algorithm is DQN and view != "stations"
    envs = batch(view, discrete_actions=is_discrete, action_masks=algorithm is MaskablePPO)
    options = {"buffer_size": 60, "seed": 0} if algorithm is DQN else BRIEF
    model = lively(algorithm("MlpPolicy", envs, **options))
    model.save(tmp_path / "model.zip")
    greedy = entrant_of(f"mine={tmp_path}", deterministic=True)
    assert cost_of(greedy) == pytest.approx(cost_in_sb3(model, envs), rel=1e-5)

    _, policy, settings = entrant_of(f"mine={tmp_path}")
    assert policy.plays_many == (view != "central")
    if policy.plays_many:
        alone = [measure_episode(settings, policy, seed) for seed in (4, 1)]
        np.testing.assert_equal(measure_episodes(settings, policy, (4, 1)), alone)


@pytest.mark.parametrize("view", ["clusters", "stations", "central"])
@pytest.mark.parametrize("activation", [nn.Tanh, nn.ELU])  # NumPy plays only the first
def test_a_masked_model_never_throws_a_start_up_away(activation, view, tmp_path):
    envs, network = batch(view, action_masks=True), {"activation_fn": activation}
    MaskablePPO("MlpPolicy", envs, policy_kwargs=network, **BRIEF).save(tmp_path / "model.zip")
    for masks, is_thrown in [(None, False), ("unused", True)]:
        _, _, is_deep, is_waking = states_of(f"mine={tmp_path}", SMALL, masks=masks)
        assert (is_waking[:-1] & is_deep[1:]).any() == is_thrown


def test_the_numpy_actor_draws_with_the_models_chances():
    model = PPO("MlpPolicy", envs := batch("stations"), **BRIEF)
    model.policy.action_net.weight.data *= 200
    seen = envs.reset()[:1]
    chances = model.policy.get_distribution(model.policy.obs_to_tensor(seen)[0]).distribution.probs
    drawn = actor_of(model.policy).choose(seen.repeat(20_000, 0), 1, np.random.default_rng(0))
    assert np.bincount(drawn[:, 0]) / 20_000 == pytest.approx(chances[0].tolist(), abs=0.012)


@pytest.mark.parametrize("norm_obs", [False, True])
def test_a_station_models_statistics_are_used_if_it_had_any(norm_obs, tmp_path):
    envs = VecNormalize(batch("stations"), norm_obs=norm_obs, norm_reward=False)
    model = lively(PPO("MlpPolicy", envs, **BRIEF).learn(20))
    model.save(tmp_path / "model.zip")
    if norm_obs:
        envs.save(tmp_path / "vecnormalize.pkl")
    envs.training = False
    played = cost_of(entrant_of(f"mine={tmp_path}", deterministic=True))
    assert played == pytest.approx(cost_in_sb3(model, envs), rel=1e-5)


def test_masks_of_the_users_own_are_asked_for(tmp_path):
    class OwnMasks(StationVecEnv):
        def action_masks(self):
            return np.ones((self.num_envs, 5), bool)

    envs = OwnMasks(SMALL, n_networks=1, action_masks=True)
    MaskablePPO("MlpPolicy", envs, **BRIEF).save(tmp_path / "model.zip")
    with pytest.raises(ValueError, match=r"model\.predict\(observations, action_masks="):
        make_policy(f"mine={tmp_path}")


def test_a_step_that_is_unknown_is_asked_for_and_a_known_one_is_kept(tmp_path):
    model = lively(PPO("MlpPolicy", batch("stations"), **BRIEF))
    model.save(marked := tmp_path / "marked.zip")
    for space in (model.observation_space, model.action_space):
        del space.smallcell_view
    model.save(bare := tmp_path / "bare.zip")
    longer = load_settings(SMALL, slots_per_step=5)
    for settings, options in [(SMALL, {}), (SMALL, {"view": "stations"}), (longer, {})]:
        with pytest.raises(ValueError, match="`slots_per_step`"):
            entrant_of(f"mine={bare}", settings, **options).rehearse()
    told = entrant_of(f"mine={bare}", view="stations", slots_per_step=2, deterministic=True)
    with pytest.warns(UserWarning, match="no effect on mine, which plays at its own step of 2"):
        assert cost_of(entrant_of(f"mine={marked}", longer, deterministic=True)) == cost_of(told)
    with pytest.raises(ValueError, match="trained at slots_per_step=2, not 3"):
        make_policy(f"mine={marked}", slots_per_step=3)
    with pytest.raises(ValueError, match="plays at slots_per_step=2"):
        next(play(stations_v0.parallel_env("urban"), told.policy, 0))


@pytest.mark.parametrize("name", ["ppo", "oracle", "hindsight"])
def test_those_that_decide_in_every_slot_keep_doing_so(name):
    longer = load_settings(SMALL, slots_per_step=4)
    assert cost_of(entrant_of(name, longer)) == cost_of(entrant_of(name))
    with pytest.raises(ValueError, match="plays at slots_per_step=1"):
        measure_episode(longer, make_policy(name), 0)


@pytest.mark.parametrize("name", [name for name, one in POLICIES.items() if one.plays_many])
def test_longer_steps_side_by_side_are_those_played_alone(name):
    _, policy, settings = entrant_of(name, load_settings(SMALL, slots_per_step=4))
    alone = [measure_episode(settings, policy, seed) for seed in (4, 1)]
    np.testing.assert_equal(measure_episodes(settings, policy, (4, 1)), alone)


def states_of(name, settings, **options):
    """The environment, and (slots, C) whether each small cell was on, deep asleep or waking."""
    _, policy, settings = entrant_of(name, settings, **options)
    env, slots = env_for(policy, settings), []
    env.simulator.after_slot = lambda: slots.append(env.snapshot())
    list(play(env, policy, SEED))
    states = np.array([(one.tx_power_w > 0, one.is_deep, one.is_waking) for one in slots])
    return env, *states[..., 1:].swapaxes(0, 1)


@pytest.mark.parametrize("step", [1, 2, 3])
def test_the_timers_count_slots_at_any_step(step):
    idle = load_settings(SMALL, slots_per_step=step, mean_demand_bps=0.0, target_rate_bps=1)
    rule = {"sleep_after_slots": 6, "deep_after_slots": 12, "sleep_chance": 1, "sleep_below": 0.1}
    _, is_on, is_deep, _ = states_of("timers", idle, **rule, alert_above=1, shortfall_weight=0)
    assert (is_on.sum(axis=0) == 6).all()
    assert (is_deep.argmax(axis=0) == 18).all()


@pytest.mark.parametrize("step", [1, 2])
def test_the_schedule_reads_the_hour_of_a_random_start(step):
    day = load_settings(SMALL, slots_per_step=step, slot_s=3600, wake_slots=0, clustering=None)
    rule = {"night_from_hour": 2, "night_until_hour": 9, "awake_by_night": 0, "awake_by_day": 1}
    env, is_on, *_ = states_of("schedule", day, **rule)
    hours = (env.simulator.start_hours[0] + np.arange(N_SLOTS) // step * step) % 24
    assert env.simulator.start_hours[0] > 1
    assert is_on[:, 0].tolist() == ((hours < 2) | (hours >= 9)).tolist()


def test_the_regret_learner_holds_for_slots_not_steps():
    settings = load_settings(SMALL, slots_per_step=2, wake_slots=0, clustering=None)
    settings = load_settings(settings, recluster_every_slots=100)
    _, is_on, *_ = states_of("regret", settings, hold_slots=4)
    changes = 1 + np.flatnonzero((is_on[1:] != is_on[:-1]).any(axis=1))
    assert np.gcd.reduce(changes) == 4


def test_hindsight_plans_for_the_hour_that_was_drawn():
    _, policy, settings = entrant_of("hindsight")
    env = env_for(policy, settings)
    costs = [env.figures()["cost"] for _ in play(env, policy, SEED)]
    assert np.mean(costs) == pytest.approx(policy.planned_cost, rel=1e-4)


def test_a_film_shows_the_slots_within_a_step(tmp_path):
    for view, step in [("clusters", 1), ("stations", 4)]:
        film(entrant_of(Blinker(view, step)), 0, tmp_path / f"{view}.gif", n_slots=6, n_frames=2)
    assert Image.open(tmp_path / "stations.gif").n_frames == 2
    assert (tmp_path / "stations.gif").read_bytes() == (tmp_path / "clusters.gif").read_bytes()


@pytest.mark.parametrize(("policy", "step"), [("regret", 2), (Blinker("stations", 1), 1)])
def test_the_equilibrium_gap_refuses_another_game(policy, step):
    with pytest.raises(ValueError, match="clusters play in every slot"):
        equilibrium_gap(policy, "dense", slots_per_step=step)


@pytest.mark.parametrize(
    ("policy", "step", "form"),
    [
        ("timers", 2, {}),
        ("regret", 1, {"discrete_actions": True}),
        ("ppo", 1, {"continuous_actions": True}),
        ("oracle", 1, {}),
        (Blinker("stations", 2), 2, {}),
        (Blinker("central", 2), 2, {}),
    ],
)
def test_a_controller_plays_the_benchmarks_episode(policy, step, form):
    settings = load_settings(SMALL, slots_per_step=step)
    env = gym.make("SmallCell-v0", scenario=settings, **form)
    controller, rewards = Controller(policy, env), []
    env.reset(seed=SEED)
    controller.reset(seed=SEED)
    for _ in range(N_SLOTS // step):
        action = controller.act()
        assert action in env.action_space
        rewards.append(env.step(action)[1])
    assert -np.mean(rewards) == pytest.approx(cost_of(entrant_of(policy, settings)), rel=1e-5)
    env.reset()
    with pytest.raises(RuntimeError, match="after each env"):
        controller.act()


@pytest.mark.parametrize("name", ["timers", "threshold", "schedule", "ppo"])
def test_a_baseline_refuses_the_gymnasium_views_state(name):
    central, seats = gym.make("SmallCell-v0", scenario=SMALL), smallcell_v0.parallel_env(SMALL)
    state, (_, members) = central.reset(seed=0)[0], seats.reset_arrays(0)
    for env, given in [(central.unwrapped, np.arange(1, 6)[None]), (seats, members)]:
        (policy := make_policy(name)).reset(env, np.random.default_rng(0))
        with pytest.raises(ValueError, match="Controller"):
            policy.act(state[None], given)


def controlled(policy, env, explores=False):
    """The episode's mean cost under a controller, and what its policy observed in each step."""
    controller, costs, seen = Controller(policy, env), [], []
    env.reset(seed=SEED)
    controller.reset(seed=SEED)
    act = controller._policy.act
    controller._policy.act = lambda *given: seen.append(given[0]) or act(*given)
    for step in range(N_SLOTS // env.unwrapped.settings.slots_per_step):
        action = controller.act()
        env.step(dict.fromkeys(action, step % 5) if explores else action)
        costs.append(env.unwrapped.figures()["cost"])
    return np.mean(costs), seen


@pytest.mark.parametrize("view", ["central", "stations"])
@pytest.mark.parametrize(
    "policy",
    [
        make_policy("counter-rule", sleep_after_slots=2, sleep_below=0.3, pressure_below=0.9),
        make_policy("regret-tuned", team_reward=True, kappa=1e4),
        "timers",
    ],
)
def test_a_controller_gives_a_policy_its_own_observation_and_reward(policy, view):
    settings = load_settings(SMALL, slots_per_step=2)
    central = gym.make("SmallCell-v0", scenario=settings)
    env = central if view == "central" else stations_v0.parallel_env(settings)
    cost = controlled(policy, env)[0]
    assert cost == pytest.approx(cost_of(entrant_of(policy, settings)), rel=1e-5)
    assert cost != pytest.approx(cost_of(entrant_of("classical", settings)), rel=0.02)


def test_a_controllers_counters_are_of_the_actions_that_were_played():
    ideal, counted = (
        controlled("counter-rule", stations_v0.parallel_env(SMALL, observation=kind), True)[1]
        for kind in ("ideal", "counters")
    )
    np.testing.assert_allclose(ideal, counted)


def test_a_controller_tells_of_terms_that_it_cannot_give():
    with pytest.warns(UserWarning, match="has this environment's clustering"):
        Controller("classical", gym.make("SmallCell-v0", scenario=SMALL))


def test_a_step_that_the_user_set_holds_for_a_policy_of_stations():
    def step_on(scenario, **settings):
        entrant = entrant_of(Blinker("stations", None), load_settings(scenario, **settings))
        return entrant.settings.slots_per_step

    assert (step_on("urban", slots_per_step=1), step_on("hetnet", wake_slots=20)) == (1, 21)
    with pytest.warns(UserWarning, match="slots_per_step=1: no effect on mine"):
        entrant_of(Blinker("stations", 2), load_settings("urban", slots_per_step=1))


class Grouper(Policy):
    """Puts all its stations together once it has acted, through a method or through a closure."""

    def __init__(self, by_closure):
        self.by_closure, self.has_acted = by_closure, False

    def labels(self, *_):
        return np.arange(5) // (2 if self.has_acted else 1)

    def action_settings(self, settings):
        return {"clustering": (lambda *_: self.labels()) if self.by_closure else self.labels}

    def act(self, observations, members):
        self.has_acted = True
        return np.ones((*members.shape, 2), int)


@pytest.mark.parametrize("by_closure", [False, True])
def test_a_clustering_function_stays_with_its_policy(by_closure):
    stations = record_episode(SMALL, policy := Grouper(by_closure), link_range_m=2000).stations
    n_clusters = stations[stations["station"] > 0].groupby("slot")["cluster"].nunique()
    assert (n_clusters.iloc[0], n_clusters.iloc[-1], policy.has_acted) == (5, 3, False)


def test_a_model_of_an_algorithm_without_an_optimiser_plays(tmp_path):
    envs = batch("central", discrete_actions=True)
    model = ARS("MlpPolicy", envs, zero_policy=False, seed=0)
    lively(model).save(tmp_path / "model.zip")
    greedy = entrant_of(f"mine={tmp_path}", deterministic=True)
    assert cost_of(greedy) == pytest.approx(cost_in_sb3(model, envs), rel=1e-5)


def test_a_start_up_time_has_no_effect_on_the_schedule_without_deep_sleep():
    day = load_settings(SMALL, deep_sleep_share=None, slot_s=3600, start_hour=0)
    rule = {"awake_by_night": 0, "awake_by_day": 1}
    costs = [
        cost_of(entrant_of("schedule", load_settings(day, wake_slots=n), **rule)) for n in (0, 3)
    ]
    assert costs[0] == costs[1]


def test_a_controller_tells_of_the_longer_step_of_the_stations_view():
    env = stations_v0.parallel_env("urban")
    with pytest.warns(UserWarning, match="timers has this environment's slots_per_step"):
        Controller("timers", env)
    with pytest.raises(ValueError, match="ppo needs an environment with slots_per_step=1"):
        Controller("ppo", env)
