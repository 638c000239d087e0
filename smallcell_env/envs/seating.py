"""Who the agents are: clusters or stations. The multi-agent views differ in nothing else.

Either way a network has one agent for each controllable station, and arrays begin (B, agents).
"""

from typing import Any

import numpy as np
from gymnasium import spaces

from smallcell_env.core.records import Bools, Floats, Ints
from smallcell_env.envs import masks
from smallcell_env.envs.actions import ActionDecoder, action_space
from smallcell_env.envs.station_actions import StationDecoder
from smallcell_env.envs.view_mark import marked
from smallcell_env.observing import observations as obs
from smallcell_env.observing import station_observations
from smallcell_env.observing.observations import Observations, Step
from smallcell_env.scenarios import Scenario, load_settings
from smallcell_env.scenarios.view_defaults import load_for_stations
from smallcell_env.settings import Settings
from smallcell_env.settings.choices import station_choices
from smallcell_env.simulator import Simulator


class Clusters:
    """Each cluster is an agent, in the seat of its lowest-numbered member."""

    name, bounds = "clusters", (0.0, 1.0)

    def load(self, scenario: Scenario, overrides: dict[str, Any], batch: bool = False) -> Settings:
        settings = load_settings(scenario, **overrides)
        masks.check_maskable(settings, settings.seat_size)
        return settings

    def agent_names(self, settings: Settings) -> list[str]:
        return [f"cluster_{seat}" for seat in range(settings.n_seats)]

    def observation_names(self, simulator: Simulator) -> tuple[str, ...]:
        return obs.observation_names(simulator)

    def observation_space(self, simulator: Simulator) -> spaces.Box:
        box = spaces.Box(*self.bounds, (len(self.observation_names(simulator)),), np.float32)
        return marked(box, self.name, simulator.settings)

    def action_space(self, settings: Settings) -> spaces.Space[Any]:
        return marked(action_space(settings, settings.seat_size), self.name, settings)

    def decoder(self, simulator: Simulator) -> Any:
        return ActionDecoder(simulator, central=False)

    def observe(self, simulator: Simulator, after: Step | None = None) -> Observations:
        return obs.observe_seats(simulator, after)

    def observe_only_network(self, simulator: Simulator) -> Observations:
        return obs.observe_only_network(simulator)

    def members(self, simulator: Simulator) -> Ints:
        """(B, agents, K) the stations that each agent gives orders to."""
        return simulator.members

    def rewards(self, simulator: Simulator) -> Floats:
        return simulator.last.rewards

    def masks(self, simulator: Simulator) -> Bools:
        return masks.group_masks(simulator, simulator.members)


class Stations(Clusters):
    """Each controllable station is an agent. Clusters still form, and schedule their users."""

    name, bounds = "stations", (station_observations.LOW, station_observations.HIGH)

    def load(self, scenario: Scenario, overrides: dict[str, Any], batch: bool = False) -> Settings:
        return load_for_stations(scenario, overrides, batch)

    def agent_names(self, settings: Settings) -> list[str]:
        return [f"station_{b}" for b in range(settings.first_controllable, settings.n_stations)]

    def observation_names(self, simulator: Simulator) -> tuple[str, ...]:
        return station_observations.station_entry_names(simulator)

    def action_space(self, settings: Settings) -> spaces.Space[Any]:
        return marked(spaces.Discrete(len(station_choices(settings))), self.name, settings)

    def decoder(self, simulator: Simulator) -> Any:
        return StationDecoder(simulator)

    def observe(self, simulator: Simulator, after: Step | None = None) -> Observations:
        return station_observations.by_station(obs.observe_seats(simulator, after), simulator)

    def observe_only_network(self, simulator: Simulator) -> Observations:
        seats = obs.observe_only_network(simulator)[None]
        return np.asarray(station_observations.by_station(seats, simulator)[0])

    def members(self, simulator: Simulator) -> Ints:
        n_networks, n_stations = simulator.stations.shape
        numbers = np.arange(n_stations - simulator.heads.shape[1], n_stations)
        return numbers[None, :, None].repeat(n_networks, axis=0)

    def rewards(self, simulator: Simulator) -> Floats:
        """The team's reward, its cluster's, or its own part of an attributed or a user's reward."""
        reward, seats = simulator.settings.reward, simulator.last.rewards
        if reward == "team":
            return seats
        first = simulator.settings.first_controllable
        if reward == "cluster":
            return np.take_along_axis(seats, simulator.acting_clusters[:, first:] - first, axis=1)
        return simulator.station_rewards[:, first:]

    def masks(self, simulator: Simulator) -> Bools:
        return masks.station_masks(simulator)[:, simulator.settings.first_controllable :]


CLUSTERS, STATIONS = Clusters(), Stations()
