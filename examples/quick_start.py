"""Play one episode in which every cluster acts at random."""

from smallcell_env import smallcell_v0

env = smallcell_v0.parallel_env(scenario="hotspot", max_cycles=200)
observations, infos = env.reset(seed=0)
for agent, info in infos.items():
    members = info["members"][info["members"] >= 0]
    if len(members):
        print(f"{agent} holds stations {members.tolist()}")

costs = []
while env.agents:
    actions = {agent: env.action_space(agent).sample() for agent in env.agents}
    observations, rewards, terminations, truncations, infos = env.step(actions)
    costs.append(env.figures()["cost"])

print(f"Mean cost per station: {sum(costs) / len(costs):.3f}")
print(f"Loads in the last slot: {env.snapshot().load.round(2)}")
