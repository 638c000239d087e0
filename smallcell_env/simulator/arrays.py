"""All that a batch of networks holds from one slot to the next."""

from collections.abc import Callable
from typing import Any, NamedTuple, cast

import numpy as np

from smallcell_env.clustering.partition import Clusterer
from smallcell_env.core import records
from smallcell_env.core.record_arrays import Records, Records2D, zero_records
from smallcell_env.core.records import Figures, Floats, Ints, StationOutcome, UserOutcome
from smallcell_env.model.fast import audience
from smallcell_env.network.channels import channel_of
from smallcell_env.network.far_field import FarField
from smallcell_env.network.layout import Layout
from smallcell_env.network.relations import RELATIONS, Relations
from smallcell_env.network.traffic import profile_points
from smallcell_env.settings import MAX_LINKS, Settings
from smallcell_env.simulator.constants import bands_of, constants_of
from smallcell_env.simulator.long_step import Tally, new_tally
from smallcell_env.simulator.meters import METER, Meter
from smallcell_env.simulator.snapshot import Snapshot
from smallcell_env.simulator.threads import run_split, thread_count

MAX_BATCH_LINKS = 10 * MAX_LINKS


class Outcomes(NamedTuple):
    """What slots came to, one row for each."""

    stations: Records2D[StationOutcome]  # (rows, S)
    users: Records2D[UserOutcome]  # (rows, U)
    figures: Records[Figures]  # (rows,)
    rewards: Floats  # (rows, seats)


class BatchArrays:
    """The arrays of B networks, which `Simulator` plays. They only ever change in place."""

    def __init__(self, settings: Settings, n_networks: int, n_threads: int | None) -> None:
        if settings._is_unscaled and settings.peak_load is not None:
            raise ValueError("peak_load has not been applied: pass load_settings(settings)")
        n_stations, n_users = settings.n_stations, settings.user_count
        n_links = settings.links_per_user
        if n_networks * max(n_users * n_links, 10 * n_stations) > MAX_BATCH_LINKS:
            raise ValueError(f"{n_networks:,} networks of this size are too many for one batch")
        self.settings = settings
        self.n_networks = n_networks
        self.n_threads = thread_count(n_threads, n_networks, n_users * n_links)
        self.layout = Layout(settings)
        self.constants = constants_of(settings, n_networks)
        self.channel, self.bands = channel_of(settings, self.layout), bands_of(settings)
        self.profile = profile_points(settings)
        self.has_deep_sleep = settings.has_deep_sleep

        self.stations = zero_records((n_networks, n_stations), records.STATION)
        self.users = zero_records((n_networks, n_users), records.USER)
        self.crowds = zero_records((n_networks, settings.crowd_room.n_crowds), records.CROWD)
        self.links = zero_records((n_networks, n_users, n_links), records.LINK)
        self.links["station"] = np.arange(n_links)
        n_blocks = audience.block_count(n_users)
        self.blocks = zero_records((n_networks, n_blocks), audience.BLOCK)
        self.block_links = zero_records((n_networks, n_blocks, n_links), audience.LINKS)
        self.members = np.zeros((n_networks, settings.n_seats, settings.seat_size), np.int64)
        self.heads = np.zeros((n_networks, settings.n_seats), np.int64)
        self.slot = np.zeros(n_networks, np.int64)  # slots played so far
        self.last = self._new_outcomes(n_networks, n_networks)
        self.orders_w = np.zeros(self.stations.shape)  # a step takes these the quickest
        self.end_slot = np.full(n_networks, settings.max_cycles)  # a step does not run past it
        self.tally = self._new_tally()

        # (B, S) under observation="counters": what each cell has counted, and its related cells.
        self.meters: Records2D[Meter] | None = None
        self.relations: Records2D[Relations] | None = None
        if settings.observation == "counters":
            self.meters = zero_records(self.stations.shape, METER)
            self.relations = zero_records(self.stations.shape, RELATIONS)

        # From the user's reward: (B,) the mean, and (B, S) each station's. Else None and (B, 0).
        self.own_team_rewards = np.zeros(n_networks) if callable(settings.reward) else None
        self.own_rewards = np.zeros((n_networks, n_stations * callable(settings.reward)))
        self.extras: Floats | None = None  # (B, S, n) from extra_observations

        # For each network, by its number. A reset replaces them.
        self.clusterers: dict[int, Clusterer] = {}
        self.far_fields: dict[int, FarField] = {}

    @property
    def start_hours(self) -> Floats:
        """(B,) the hour at which each network's episode began."""
        return self.constants["start_hour"]

    @property
    def slot_figures(self) -> Records2D[Figures]:
        """(B, slots_per_step) the figures of each slot of the last step, up to `step_length`."""
        if self.tally is None:
            return cast("Records2D[Figures]", self.last.figures[:, None])
        return cast("Records2D[Figures]", self.tally.slot_figures.view(records.FIGURES)[..., 0])

    @property
    def step_length(self) -> Ints:
        """(B,) the slots of the last step. The last step of an episode can be short."""
        return np.ones(self.n_networks, np.int64) if self.tally is None else self.tally.played

    @property
    def station_rewards(self) -> Floats:
        """(B, S) each station's own part of the last step's reward."""
        if self.tally is not None:
            return self.tally.station_rewards
        return self.own_rewards if self.own_rewards.size else -self.last.stations["bill"]

    @property
    def acting_clusters(self) -> Ints:
        """(B, S) each station's cluster when the last step began."""
        return self.last.stations["cluster"] if self.tally is None else self.tally.acting

    def snapshot(self, n: int) -> Snapshot:
        """Every station and user of network n, in the slot that was just played."""
        return Snapshot.of(self.stations[n], self.last.stations[n], self.last.users[n])

    def run(self, kernel: Callable[..., None], *args: Any) -> None:
        """Run a kernel over the whole batch, on the batch's threads."""
        if self.n_threads == 1:
            kernel(0, self.n_networks, *args)
        else:
            run_split(kernel, self.n_networks, self.n_threads, *args)

    def _new_tally(self) -> Tally | None:
        """For a step of several slots. It holds views of `last`."""
        length, last = self.settings.slots_per_step, self.last
        return new_tally(length, last.stations, last.figures, last.rewards) if length > 1 else None

    def _new_outcomes(self, n_rows: int, n_rows_in_full: int) -> Outcomes:
        return Outcomes(
            zero_records((n_rows_in_full, self.stations.shape[1]), records.STATION_OUTCOME),
            zero_records((n_rows_in_full, self.users.shape[1]), records.USER_OUTCOME),
            zero_records(n_rows, records.FIGURES),
            np.zeros((n_rows, self.members.shape[1])),
        )
