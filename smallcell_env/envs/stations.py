"""The PettingZoo parallel environment in which stations are the agents."""

from smallcell_env.core.records import Ints
from smallcell_env.envs.parallel import ClusterEnv, Infos
from smallcell_env.envs.seating import STATIONS


class StationEnv(ClusterEnv):
    """The PettingZoo parallel environment in which stations are the agents.

    Each controllable station is the agent `station_<its number>` for the whole episode. An action
    is one number. With L power levels, 0 is light sleep, 1 to L are ON at those levels, and L + 1
    is deep sleep, if the scenario has it. Each entry of an observation runs from −1 to 2.

    Unless you choose otherwise, the reward is the team's and `station_step` gives the step. A
    `Settings` object is taken as it is. Under your own `reward` function a station earns its own
    entry, so give every station the mean to make a team of them.

    The methods are those of `ClusterEnv`, with one member for each agent.
    """

    metadata = ClusterEnv.metadata | {"name": "stations_v0"}
    _seating = STATIONS

    def _plain_infos(self, members: Ints) -> Infos:
        clusters = self._simulator.stations["cluster"][0, -len(members) :].tolist()
        return self._by_seat([{"cluster": cluster} for cluster in clusters])
