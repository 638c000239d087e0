"""A batch of networks that tells what each station is worth to its network, on or off."""

from functools import cached_property

import numpy as np

from smallcell_baselines.playing.episode import SECONDS_PER_DAY
from smallcell_baselines.policies.agents.saved_agent import Entries
from smallcell_baselines.policies.agents.station_network import input_names
from smallcell_baselines.policies.base import DEEP, ON
from smallcell_baselines.policies.planners.sleep_plan import prices_of
from smallcell_baselines.training.recipe import Recipe
from smallcell_env import Settings
from smallcell_env.envs.sb3 import staggered_ends
from smallcell_env.toolkit import (
    DEEP_SLEEP,
    Bools,
    Floats,
    Ints,
    Observations,
    Simulator,
    member_features,
    observe_seats,
    station_choices,
    station_entry_names,
)

LOAD_STEP, SAFE_LOAD = 0.3, 0.7


class WhatIfBatch:
    """Rows run over the controllable stations of the first network, then of the second, and on.

    A station's options are light sleep, and then each power level.
    """

    def __init__(self, settings: Settings, recipe: Recipe, seed: int) -> None:
        n_networks = max(recipe.seats_per_batch // settings.n_seats, 1)
        self.simulator = Simulator(settings, n_networks, n_threads=1)
        self._recipe, self._own = recipe, np.s_[:, settings.first_controllable :]
        self._rngs = [np.random.default_rng(seed + n) for n in range(n_networks)]
        for n in range(n_networks):
            self._restart(n)
        # The first episodes differ in length, so that a rollout holds all stages of one.
        self._age = recipe.episode_slots - staggered_ends(n_networks, recipe.episode_slots, 1)[::-1]
        # The ρ̂ that each station would have, had it been on. With its own, near 0, a sleeping
        # station would draw every user in a trial, and seem to make any overload worse.
        self._load_if_on = np.zeros((n_networks, settings.n_seats))
        choices = station_choices(settings)
        self._options_w = choices.orders_w(self.simulator.layout.max_power_w)[
            :, : choices.levels.stop
        ]
        self.prices = prices_of(self.simulator)[settings.first_controllable :]
        # What an idle slot of being on costs over the deepest sleep: the unit of all rewards.
        over_sleep = self.prices["waking"] - (self.prices["deep"] if settings.has_deep_sleep else 0)
        self.price_of_on = float(np.median(over_sleep)) or 1.0

    def inputs(self) -> Observations:
        """(rows, I) for a `StationNetwork`."""
        return self._entries.of_seats(observe_seats(self.simulator), self.simulator)

    @cached_property
    def _entries(self) -> Entries:
        names = input_names(member_features(self.simulator.settings))
        return Entries.among(names, station_entry_names(self.simulator))

    def step(self, pairs: Ints, likeliest_level: Ints) -> Floats:
        """Play (rows, 2) pairs. Returns (rows, levels): what each level saves against light sleep.

        That is the network's cost with the station in light sleep, less its cost with the station
        at that level, while the others act as they do. A station that does not transmit is tried
        at its likeliest level only, which then stands for all.
        """
        simulator, own, shape = self.simulator, self._own, self._load_if_on.shape
        choices = station_choices(simulator.settings)
        level, state = pairs.T.reshape(2, *shape)
        transmits = (state == ON) & (simulator.stations["start_up_left"][own] == 0)
        played = transmits * choices.number(level, ON)
        orders_w = simulator.stations["max_power_w"].copy()
        played_w = self._options_w[np.arange(-shape[1], 0), played]
        orders_w[own] = np.where(state == DEEP, DEEP_SLEEP, played_w)

        costs = self._try_options(
            orders_w, played, choices.number(likeliest_level.reshape(shape), ON)
        )
        if self._recipe.cluster_price:
            without_cluster, n_on = self._try_without_clusters(orders_w, transmits)
        simulator.step(orders_w)
        self._age += 1

        cost = simulator.last.figures["cost"][:, None] * simulator.settings.n_stations
        # But in light sleep, for the station in question, if it did not transmit.
        as_played = (
            cost + self._saturation_cost(simulator.last.stations["load"].max(axis=1))[:, None]
        )
        if simulator.has_deep_sleep:
            outcome, prices = simulator.last.stations[own], self.prices
            as_played = as_played - outcome["is_deep"] * prices["deep"]
            as_played -= outcome["is_waking"] * prices["waking"]
        costs = np.where(np.isnan(costs), as_played[..., None], costs)
        savings = costs[..., :1] - costs[..., 1:]
        if self._recipe.cluster_price:
            price, best = self._recipe.cluster_price * self.price_of_on, savings.max(axis=2)
            # In a cluster that sleeps, a station would be the first to wake, and bear it all.
            share = (np.where(n_on > 0, without_cluster - cost, best) - price) / np.maximum(n_on, 1)
            # A sleeping mate keeps its own saving, so that the clusters that stay are well staffed.
            savings -= (np.maximum(best - share, 0) * (transmits | (n_on == 0)))[..., None]
        return np.asarray(savings.reshape(len(pairs), -1))

    def renew(self) -> None:
        """Replace the networks whose episodes are over."""
        for n in np.flatnonzero(self._age >= self._recipe.episode_slots).tolist():
            self._restart(n)
            self._age[n] = 0

    def _try_options(self, orders_w: Floats, played: Ints, likeliest: Ints) -> Floats:
        """(B, C, options) the network's cost if one station alone took an option; NaN if played."""
        own, transmits, option = self._own, played > 0, np.arange(self._options_w.shape[1])
        is_played, likeliest = option == played[..., None], likeliest[..., None]
        is_tried = np.zeros((*orders_w.shape, len(option)), bool)
        is_tried[own] = np.where(transmits[..., None], ~is_played, option == likeliest)
        load_estimate = self.simulator.stations["load_estimate"].copy()
        load_estimate[own] = np.where(transmits, load_estimate[own], self._load_if_on)
        other_w = np.where(is_tried, self._options_w, np.nan)
        costs, loads, peaks = self.simulator.evaluate_alone(orders_w, other_w, load_estimate)
        costs += self._saturation_cost(peaks)

        load = np.take_along_axis(loads[own], likeliest, axis=2)[..., 0]
        settled = self._load_if_on + LOAD_STEP * (np.minimum(load, 1) - self._load_if_on)
        self._load_if_on = np.where(transmits, load_estimate[own], settled)
        at_likeliest = np.take_along_axis(costs[own], likeliest, axis=2)
        return np.where(is_tried[own] | is_played, costs[own], at_likeliest)

    def _saturation_cost(self, peak_load: Floats) -> Floats:
        """0 up to a safe load, and the recipe's price when the busiest station is full."""
        excess = (np.clip(peak_load, SAFE_LOAD, 1.0) - SAFE_LOAD) / (1.0 - SAFE_LOAD)
        return np.asarray(self._recipe.saturation_price * self.price_of_on * excess**2)

    def _try_without_clusters(self, orders_w: Floats, transmits: Bools) -> tuple[Floats, Ints]:
        """(B, C) the network's cost with the station's cluster asleep, and how many are on."""
        cluster, own = self.simulator.stations["cluster"][self._own], self._own
        costs, n_on = np.zeros(cluster.shape), np.zeros(cluster.shape, np.int64)
        for label in np.unique(cluster[transmits]):
            is_member, without_w = cluster == label, orders_w.copy()
            without_w[own][is_member & transmits] = 0.0
            count = (is_member & transmits).sum(axis=1)
            cost = self.simulator.evaluate_each(without_w, count > 0) * orders_w.shape[1]
            costs += is_member * cost[:, None]
            n_on += is_member * count[:, None]
        return costs, n_on

    def _restart(self, n: int) -> None:
        settings, rng = self.simulator.settings, self._rngs[n]
        self.simulator.reset(n, rng)
        if settings.follows_the_day:  # start at any time of day
            self.simulator.slot[n] = rng.integers(max(int(SECONDS_PER_DAY / settings.slot_s), 1))


StationBatch = WhatIfBatch  # its name in the checkpoints of releases up to 0.3.0
