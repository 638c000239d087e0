"""The loop of Algorithm 1 but for the learning, over a batch of networks."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext
from functools import cached_property
from typing import Any

import numpy as np

from smallcell_env.clustering.partition import Clusterer
from smallcell_env.core.compiled import compiled_source_digest
from smallcell_env.core.record_arrays import Records, as_bytes
from smallcell_env.core.records import Bools, Floats, Station, User
from smallcell_env.network import traffic
from smallcell_env.network.crowds import admit_crowds, new_crowds
from smallcell_env.network.relations import relate
from smallcell_env.settings import Settings
from smallcell_env.simulator import batch, long_step, meters
from smallcell_env.simulator.arrays import BatchArrays, Outcomes
from smallcell_env.simulator.calls import Call, Calls
from smallcell_env.simulator.hooks import hooks_of
from smallcell_env.simulator.migration import migrate, restore_by_name
from smallcell_env.simulator.saving import VERSION, Arrays, Forms, SavedState, arrays_of
from smallcell_env.simulator.threads import run_split
from smallcell_env.simulator.traffic import traffic_of
from smallcell_env.simulator.trials import try_alone


class Simulator(BatchArrays):
    """The state of B = `n_networks` networks under the same settings. Every view is built on one.

    No network can affect another. The state is in arrays of records, such as the (B, S) `stations`
    and the (B, U) `users`. `last` holds the outcomes of the slot that was just played.

    settings: with a `peak_load`, they must come from `load_settings`, which applies it
    n_threads: the threads that share the networks. It changes no result
    """

    # If set, it is called after every slot, while `last` holds that slot.
    after_slot: Callable[[], None] | None = None

    def __init__(
        self, settings: Settings, n_networks: int = 1, n_threads: int | None = None
    ) -> None:
        super().__init__(settings, n_networks, n_threads)
        self.calls, self._traffic = Calls(self), traffic_of(self)
        # `observing` keeps its writers here, and the names of the entries that they first wrote.
        self.observers: dict[bool, Any] = {}
        self.entries: frozenset[str] | None = None
        self._traffic_moves = settings.traffic_moves
        self._everyone = np.ones(n_networks, bool)
        self._slots_until_due = 0  # no network re-clusters sooner
        self._hook_up()
        if settings.extra_observations is not None:
            self.reset(0, np.random.default_rng(0))  # its first answer tells n

    def __getstate__(self) -> dict[str, Any]:
        # These hold views of the arrays, which a copy would part from them.
        bound = ("calls", "observers", "_saved", "_forms")
        state = {name: value for name, value in vars(self).items() if name not in bound}
        return state | {"_version": VERSION, "_code": compiled_source_digest()}

    def __setstate__(self, state: dict[str, Any]) -> None:
        if state.get("_code") != compiled_source_digest():
            migrate(self, state)
            return
        self.__dict__ = state.copy()
        self.tally = self._new_tally()
        self.calls, self.observers = Calls(self), {}
        if self.tally is not None:
            for then, now in zip(state["tally"], self.tally, strict=True):
                now[...] = then

    def reset(self, n: int, rng: np.random.Generator) -> None:
        """Draw a new episode in network n. Its last slot is a trial with all on at full power."""
        settings = self.settings
        stations = self.layout.draw(rng)
        users = traffic.new_users(settings, self.users.shape[1], rng)
        traffic.draw_hotspots(settings, stations, rng)
        if settings.start_hour == "random":
            self.start_hours[n] = rng.uniform(0, 24)
        self._traffic.admit(self, n, stations, users, rng)
        if has_crowds := self.crowds.size:
            scene = (self.constants[n : n + 1], self.layout.area, self.profile, stations, users)
            admit_crowds(*scene, crowds := new_crowds(settings, users))
        self.install(n, stations, traffic.neighbours_together(settings, users))
        if has_crowds:
            self.crowds[n] = crowds

    def install(self, n: int, stations: Records[Station], users: Records[User]) -> None:
        """Start an episode in network n with these stations and users."""
        settings = self.settings
        batch.begin(stations, users, float(settings.initial_load_estimate))
        clusterer = Clusterer(settings, stations)
        # First, because the user's method may raise.
        clusterer.recluster(stations, self.members[n], self.heads[n])
        self.clusterers[n], self._slots_until_due = clusterer, 0
        batch.take_in(
            n, stations, users, self.stations, self.users, self.slot, self.calls.full_power_w
        )
        for hook in self.hooks:
            hook.before_start(self, n)
        self.calls.start(n)
        if self.meters is not None and self.relations is not None:
            # The trial is not counted, as its users are those of the coming slot.
            as_bytes(self.meters[n])[:] = 0
            self.relations[n] = relate(settings, self.layout, stations)
        for hook in self.hooks:
            hook.after_start(self, n)

    def step(
        self, orders_w: Floats, playing: Bools | None = None, then: Call | None = None
    ) -> None:
        """Play a step in all networks, or in those `playing`, and `then` run a kernel over all.

        After a step of several slots, the figures and rewards in `last` are their means.

        orders_w: (B, S) transmit powers, with 0 for light sleep and DEEP_SLEEP for deep
        """
        is_plain = playing is None and orders_w is self.orders_w and not self._steps_in_python
        is_one_slot = self.tally is None and self.after_slot is None
        if is_plain and is_one_slot and self._slots_until_due > 1:
            self._slots_until_due -= 1
            if self.n_threads == 1:
                self.calls.step(0, self.n_networks, then)
            else:
                run_split(self.calls.step, self.n_networks, self.n_threads, then)
            return
        self._step_in_stages(orders_w, self._everyone if playing is None else playing)
        if then is not None:
            self.run(*then)

    @contextmanager
    def all_or_nothing(self) -> Iterator[None]:
        """If the block raises, as the user's own code may, it has changed nothing."""
        before = self.save()
        try:
            yield
        except BaseException:
            self.restore(before)
            raise

    def evaluate(self, n: int, orders_w: Floats) -> Outcomes:
        """What the next slot of network n would be under each row of (rows, S) orders.

        The station and user outcomes are those of the last row alone.
        """
        outcomes = self._new_outcomes(len(orders_w), 1)
        self._try(n, orders_w, outcomes)
        return outcomes

    def evaluate_each(self, orders_w: Floats, playing: Bools) -> Floats:
        """(B,) the cost of the next slot under (B, S) orders, in the networks `playing`."""
        outcomes = self._new_outcomes(self.n_networks, 1)
        arguments: Call = (*self.calls.played, playing, False, orders_w, *outcomes)
        batch.play(0, self.n_networks, self.constants, self.bands, *arguments)
        return outcomes.figures["cost"]

    def evaluate_alone(
        self, orders_w: Floats, other_w: Floats, load_estimate: Floats
    ) -> tuple[Floats, Floats, Floats]:
        """Try the next slot with one station at a time doing otherwise, in each of J ways.

        Returns three (B, S, J) arrays: the network's summed cost, the load of that station, and the
        greatest load.

        orders_w: (B, S) as for `step`
        other_w: (B, S, J) orders that the station follows at once, or NaN for no trial
        load_estimate: (B, S) the load estimate that it advertises in its own trials
        """
        if {orders_w.shape, other_w.shape[:-1], load_estimate.shape} != {self.stations.shape}:
            raise ValueError(f"every array must begin with the shape {self.stations.shape}")
        network = (self.constants, self.bands, self.stations, self.users, self.links)
        return try_alone(*network, orders_w, other_w, load_estimate)

    def move_traffic(self, playing: Bools) -> None:
        """Bring the users and their links to the coming slot, in the (B,) networks `playing`."""
        self._traffic.move(self, playing)
        for hook in self.hooks:
            hook.after_move(self, playing)
        self.run(batch.measure, *self.calls.channel, playing)

    def recluster(self, n: int) -> None:
        """Form the clusters of network n anew, from its present load estimates."""
        self._recluster_some(0, 1, [n])

    def save(self) -> SavedState:
        """A copy of all that steps and resets change."""
        content = tuple(array.tobytes() for array in self._saved.values())
        kept = (self.clusterers.copy(), self.far_fields.copy())
        return SavedState(self.settings, content, *kept, False, VERSION, self._forms)

    def restore(self, saved: SavedState) -> None:
        """Go back to a saved state, which can be used again."""
        fits = saved.settings is self.settings or saved.settings == self.settings
        if fits and saved.forms == self._forms and saved.version == VERSION:
            for name, content in zip(saved.forms, saved.content, strict=True):
                as_bytes(self._saved[name])[:] = np.frombuffer(content, np.uint8)
        elif not (fits and restore_by_name(self, saved)):
            raise ValueError("the state was saved under other settings, or from another batch size")
        self.clusterers, self.far_fields = saved.clusterers.copy(), saved.far_fields.copy()
        self._slots_until_due = 0

    def follow(self, other: "Simulator") -> None:
        """Take over the networks of a simulator whose agents may observe, earn or act otherwise.

        What only this one counts, such as its counters, stays as it is.
        """
        for name in self._saved.keys() & other._saved.keys() - {"constants"}:
            as_bytes(self._saved[name])[:] = as_bytes(other._saved[name])
        self.start_hours[:], self._slots_until_due = other.start_hours, 0
        self.clusterers, self.far_fields = other.clusterers.copy(), other.far_fields.copy()
        if self.relations is not None and other.relations is None:
            for n in range(self.n_networks):
                self.relations[n] = relate(self.settings, self.layout, self.stations[n])

    @cached_property
    def _saved(self) -> Arrays:
        return arrays_of(self)

    @cached_property
    def _forms(self) -> Forms:
        return {name: (array.dtype, array.shape) for name, array in self._saved.items()}

    def _hook_up(self) -> None:
        self.hooks = hooks_of(self.settings)
        self.calls_own_code = bool(self.settings.own_functions)
        self._steps_in_python = bool(self.hooks) or self._traffic.needs_python

    def _play_slot(self, orders_w: Floats, playing: Bools) -> None:
        network = (self.constants, self.bands, *self.calls.played)
        self.run(batch.play, *network, playing, True, orders_w, *self.last)
        if self.calls.counted is not None:
            self.run(meters.count, *self.calls.counted, playing)
        self._slots_until_due -= 1
        if self._slots_until_due <= 0:
            period = self.settings.recluster_every_slots
            phase = self.slot % period
            due = np.flatnonzero((phase == 0) & playing).tolist()
            if due and self.settings.clustering is not None:
                self._recluster_all(due)
            self._slots_until_due = period - int(phase.max())
        for hook in self.hooks:
            hook.before_move(self)
        if self._traffic_moves:
            self.move_traffic(playing)
        for hook in self.hooks:
            hook.after_slot(self, playing)
        if self.after_slot is not None:
            self.after_slot()

    def _recluster_all(self, due: list[int]) -> None:
        is_alone = self.calls_own_code or self.tally is not None  # then few are due at a time
        run_split(
            self._recluster_some, len(due), 1 if is_alone else min(self.n_threads, len(due)), due
        )

    def _recluster_some(self, first: int, stop: int, due: list[int]) -> None:
        stations, members, heads = self.stations, self.members, self.heads
        own = due[first:stop]
        Clusterer.recluster_each(
            [(self.clusterers[n], stations[n], members[n], heads[n]) for n in own]
        )
        if self.bands is not None:
            for n in own:
                who = np.flatnonzero(self.users["present"][n] & self.users["is_measured"][n])
                network = (stations[n], self.users[n], self.links[n])
                batch.rehome(self.constants, self.bands, *network, who)

    def _step_in_stages(self, orders_w: Floats, playing: Bools) -> None:
        may_raise = self.calls_own_code and self._step_calls_own_code()
        with self.all_or_nothing() if may_raise else nullcontext():
            if self.tally is None:
                self._play_slot(orders_w, playing)
            else:
                self._play_slots(orders_w, playing, self.tally)
            for hook in self.hooks:
                hook.after_step(self, playing)

    def _step_calls_own_code(self) -> bool:
        """The user's clustering runs only now and then, and saving a batch takes time."""
        settings = self.settings
        if list(settings.own_functions) != ["clustering"]:
            return True
        period = settings.recluster_every_slots
        return bool((self.slot % period + settings.slots_per_step >= period).any())

    def _play_slots(self, orders_w: Floats, playing: Bools, tally: long_step.Tally) -> None:
        """Orders stay with their stations, even if the clusters are formed anew on the way."""
        long_step.begin(self.slot, self.end_slot, playing, tally)
        if self._steps_in_python or self.after_slot is not None:
            while (going := tally.played < tally.wanted).any():
                self._play_slot(orders_w, going)
                long_step.add_slots(self.constants, tally, going, self.own_rewards)
            return
        self.orders_w[...], self._slots_until_due = orders_w, 0
        run_split(self.calls.hold, self.n_networks, self.n_threads)
        while due := np.flatnonzero(tally.must_recluster).tolist():
            self._recluster_all(due)
            self.calls.hold(0, self.n_networks)

    def _try(self, n: int, orders_w: Floats, outcomes: Outcomes) -> None:
        own = (
            self.calls.played
            if self.n_networks == 1
            else [rows[n : n + 1] for rows in self.calls.played]
        )
        arguments: Call = (
            self.constants,
            self.bands,
            *own,
            self._everyone,
            False,
            orders_w,
            *outcomes,
        )
        batch.play(0, len(orders_w), *arguments)
