"""A user's program against release 0.3.0: the names, arguments and flags that 0.2.0 lacked.

Run it in an empty folder. It ends without an error under that release, and under every later one.
"""

import importlib
import json
import runpy
from pathlib import Path

import gymnasium as gym
import numpy as np

from smallcell_baselines import (
    Controller,
    Episode,
    Policy,
    benchmark,
    make_policy,
    record_episode,
    write_replay,
)
from smallcell_env import Settings, load_settings, stations_v0, toolkit
from smallcell_env.envs.safe_rl import safe_rl
from smallcell_env.envs.sb3 import StationVecEnv

HERE = Path(__file__).parent
smallcell = runpy.run_path(str(HERE.parent / "release-0.2.0/program.py"))["smallcell"]

TOOLKIT = (
    *("CONTINUOUS_STATES", "RATIO_WEIGHTS", "CentralEnv", "RecordType", "Records2D", "View"),
    *("StationBatch", "StationEnv", "busiest_hour_load", "consumed_power_w", "dormant_power_w"),
    *("dtype_of", "full_power_w", "next_start_up_left", "upsilon", "view_of", "zero_records"),
)
DEFAULTS = {
    "wrap_around": False, "small_cells_per_group": 1, "group_radius_m": 50.0, "channel": "paper",
    "macro_propagation": "uma", "macro_sectors": 1, "macro_height_m": 25.0, "small_height_m": 10.0,
    "macro_tilt_deg": 12.0, "antenna_rows": 10, "indoor_share": 0.8, "high_loss_share": 0.5,
    "macro_bands": None, "small_bands": None, "peak_load": None, "action_masks": False,
    "slots_per_step": 1, "observation": "ideal",
}  # fmt: skip
# Pickles name these.
MODULES = (
    *("comparison.results", "comparison.recording", "comparison.controller", "policies.views"),
    *("training.train", "training.team_ppo", "training.team_batch", "training.stock_ppo"),
    *("training.station_batch", "training.recipe", "training.tune", "policies.agents.actor"),
)
TINY = 'scenario = "urban"\nn_small_cells = 3\nn_users = 8\nmax_cycles = 12\n'
AGENT = """
import numpy as np
from smallcell_baselines import Policy

class Agent(Policy):
    view = "stations"
    search_space = {"choice": [1, 3]}

    def __init__(self, choice=3):
        self.choice = choice

    def act(self, observations, members):
        return np.full(len(members), self.choice)
"""


class Masked(Policy):
    view, slots_per_step, uses_masks = "stations", 2, True

    def act(self, observations, members):
        return self.env.action_masks().argmax(axis=1)


class Central(Policy):
    view = "central"

    def act(self, observations, members):
        return np.ones(2 * members.shape[1], int)


def use_the_environment():
    assert Settings(**DEFAULTS) == Settings()
    assert load_settings("tiny.toml", peak_load=0.1).n_users != 8
    env = safe_rl(stations_v0.parallel_env("tiny.toml", start_hour="random", action_masks=True))
    env.reset(seed=0)
    infos = env.step(dict.fromkeys(env.agents, 3))[4]
    assert {"cost", "n_users", "cluster", "action_mask"} <= set(infos["station_1"])
    assert toolkit.view_of(env.action_space("station_1")) == toolkit.View("stations", 6, True)
    assert env.unwrapped.observe_arrays()[1].shape == (3, 1)
    stations_v0.env("tiny.toml", observation="counters").reset(seed=0)
    envs = safe_rl(StationVecEnv("tiny.toml", n_networks=2, stagger=False))
    envs.reset()
    assert envs.step(np.zeros(6, int))[1].shape == (6,)


def use_the_toolkit():
    assert set(TOOLKIT) <= set(toolkit.__all__)
    settings = load_settings("tiny.toml")
    assert toolkit.StationBatch(settings, seeds=[0, 1]).step(np.ones(6, int)).shape == (6,)
    assert 0 < toolkit.busiest_hour_load(settings) < 1
    for module in MODULES:
        importlib.import_module(f"smallcell_baselines.{module}")


def use_baselines():
    options = json.loads((HERE / "options.json").read_text())["urban"]
    options |= {"foresight": {"n_trials": 1}, "regret": {"hold_slots": 2, "team_reward": True}}
    policies = {name: name for name in options} | {"masked": Masked(), "central": Central()}
    results = benchmark("tiny.toml", policies, options=options, seeds=2, n_jobs=1, budget=0.5)
    assert {"energy_cost", "thrown_away_per_day", "within_budget"} <= set(results.summary)
    assert "energy cost" in results.explain()
    assert "budget" in results.budget_ranking()
    assert make_policy("timers", release="0.2.0").options_for("urban").sleep_below > 0
    assert Masked().view_in(load_settings("urban")) == ("stations", 2, True)

    record_episode("tiny.toml", "timers", seed=1, options={"sleep_below": 0.2}).save("day.npz")
    assert len(Episode.load("day.npz").slots) == 12
    write_replay("tiny.toml", "classical,timers", seed=1, out="python.html", options={})

    env = gym.make("smallcell_env:SmallCell-v0", scenario="tiny.toml")
    controller = Controller("timers", env, sleep_below=0.2)
    env.reset(seed=0)
    controller.reset(seed=0)
    env.step(controller.act())


def use_the_command():
    Path("agent.py").write_text(AGENT)
    small = "--scenario tiny.toml --steps 24 --set ppo.seats_per_batch=6"
    for line in (
        f"train --out a {small} --learner team --set ppo.penalty_factor=1.3",
        f"train --out b {small} --learner stock --set ppo.rollout_slots=4",
        f"train --out c {small} --learner stations --set ppo.from_shipped=true",
        "tune --out tuned.toml --scenarios tiny.toml --policies one-awake,mine=agent.py:Agent "
        "--seeds 2 --trials 2 --budget 0.5 --jobs 1",
        "bench --scenario tiny.toml --policies one-awake=tuned.toml,a=a,b=b/model.zip --brief "
        "--set b.view=stations --set b.slots_per_step=6 --set b.masks=unused --budget 0.5 "
        "--seeds 2 --jobs 1 --out bench",
        "replay --scenario tiny.toml --policies timers,a=a --seed 1 --set n_users=9 --out day.html",
        "calibrate --drops 1 --out calibration.png",
    ):
        output, status = smallcell(line)
        assert status == 0, (line, output)
    for file in ("a/weights.npz", "b/model.zip", "bench/report.html", "day.html", "python.html"):
        assert Path(file).exists(), file

    # This would run for long. It takes all its flags, and then stops at the bad number.
    output, status = smallcell(
        "assess tiny.toml --loads 0.1 --held-out 2024-03-04 --effort 0.1 --set radius_m=200 "
        "--out assess --jobs 0"
    )
    assert (status, "jobs=0" in output) == (1, True), output


if __name__ == "__main__":
    Path("tiny.toml").write_text(TINY)
    use_the_environment()
    use_the_toolkit()
    use_baselines()
    use_the_command()
