"""Where a batch's users come from: the scenario's daily profile, or each cell's own trace."""

from typing import Any

import numpy as np

from smallcell_env.core.record_arrays import Records, zero_records
from smallcell_env.core.records import Bools, Station, User
from smallcell_env.network.layout import Layout
from smallcell_env.network.spots import site_ranges_m, site_spots, spots_by_row
from smallcell_env.network.traced_traffic import SITE, day_count, follow_traces, timetable
from smallcell_env.network.traffic import admit_users
from smallcell_env.settings import Settings
from smallcell_env.simulator import batch
from smallcell_env.simulator.arrays import BatchArrays
from smallcell_env.simulator.own_spots import own_site_spots


class ProfileTraffic:
    """Users who follow the daily profile, with any hot spots and crowds."""

    needs_python = False  # a compiled step moves them itself

    def admit(
        self,
        state: BatchArrays,
        n: int,
        stations: Records[Station],
        users: Records[User],
        rng: np.random.Generator,
    ) -> None:
        """Let the (U,) users of network n's new episode arrive among its (S,) stations."""
        admit_users(state.constants[n : n + 1], state.layout.area, state.profile, stations, users)

    def move(self, state: BatchArrays, playing: Bools) -> None:
        """Let users arrive, walk and leave, in the (B,) networks `playing`."""
        scene = (state.constants, state.layout.area, state.profile, state.stations, state.users)
        state.run(batch.move, *scene, state.crowds, state.slot, playing)


class TracedTraffic:
    """Users who follow `cell_traffic`. Its methods are those of `ProfileTraffic`."""

    needs_python = True

    def __init__(self, settings: Settings, layout: Layout, n_networks: int) -> None:
        sites = (layout.fixed, settings.hotspot_radius_m, layout.radius_m)
        if settings.path_loss is None:
            spots = site_spots(*sites)
        else:
            spots = own_site_spots(settings.path_loss, layout.fixed, site_ranges_m(*sites))
        spots = spots_by_row(spots, settings.cells.row)
        self._tables = (*timetable(settings), spots)
        self.sites = zero_records((n_networks, len(spots)), SITE)
        self.first_day = np.zeros(n_networks, np.int64)

    def admit(
        self,
        state: BatchArrays,
        n: int,
        stations: Records[Station],
        users: Records[User],
        rng: np.random.Generator,
    ) -> None:
        self.sites[n], self.first_day[n] = 0, rng.integers(day_count(self._tables[0]))
        network: tuple[Any, ...] = (self.sites[n : n + 1], users[None], self.first_day[n : n + 1])
        network += (np.zeros(1, np.int64), np.ones(1, bool))  # at slot 0, and playing
        follow_traces(0, 1, state.constants[n : n + 1], *self._tables, *network)

    def move(self, state: BatchArrays, playing: Bools) -> None:
        networks = (self.sites, state.users, self.first_day, state.slot, playing)
        state.run(follow_traces, state.constants, *self._tables, *networks)


def traffic_of(state: BatchArrays) -> ProfileTraffic | TracedTraffic:
    """The source of users that a batch's settings ask for."""
    if state.settings.cell_traffic is None:
        return ProfileTraffic()
    return TracedTraffic(state.settings, state.layout, state.n_networks)
