"""Play a day on your own sites, users and traffic. docs/your-data.md describes the files."""

from pathlib import Path

import numpy as np

from smallcell_env import load_settings, smallcell_v0

DATA = Path(__file__).parent / "data"

# data/town.toml holds the same scenario as a file.
settings = load_settings(
    "dense",
    sites=DATA / "sites.csv",
    users=DATA / "users.csv",
    traffic_profile=DATA / "day.csv",
    slot_s=600.0,
    max_cycles=144,
)
env = smallcell_v0.parallel_env(settings)
env.reset(seed=0)

# A power level and ON for each member of a cluster: here, all at full power all day.
all_on = np.tile([len(settings.power_levels) - 1, 1], settings.seat_size)
slots = []
while env.agents:
    env.step(dict.fromkeys(env.agents, all_on))
    slots.append(env.unwrapped.snapshot())

load = np.mean([slot.load for slot in slots], axis=0)
power_w = np.mean([slot.power_w for slot in slots], axis=0)
print(f"{'site':20} {'east (m)':>9} {'north (m)':>9} {'load':>6} {'power (W)':>9}")
for station, name in enumerate(settings.sites.name):
    x_m, y_m = settings.sites.xy_m[station]
    print(f"{name:20} {x_m:9.0f} {y_m:9.0f} {load[station]:6.3f} {power_w[station]:9.1f}")
