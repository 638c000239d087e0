"""The rule of operators' energy-saving features, which has only counters to go by."""

from collections.abc import Mapping
from typing import Annotated, Any

import numpy as np
from pydantic import Field

from smallcell_baselines.policies.base import (
    LIGHT,
    ON,
    as_pairs,
    by_member,
    deepest_sleep,
    level_index,
    member_names,
    require_seats,
)
from smallcell_baselines.policies.rules.schedule import Hour, is_between
from smallcell_baselines.policies.rules.timers import Hold
from smallcell_baselines.policies.search_space import (
    HOLDS,
    Choice,
    SearchSpace,
    levels,
)
from smallcell_baselines.policies.tuned import TunedOptions, TunedPolicy
from smallcell_env import Settings
from smallcell_env.toolkit import (
    NOBODY,
    Bools,
    ClusterEnv,
    Floats,
    Ints,
    Observations,
    Share,
)

Factor = Annotated[float, Field(ge=0, le=1000)]
TIMER = np.dtype(
    [("state", np.int64), ("slots_in_state", np.int64), ("slots_pressed", np.int64)],
)


class CounterRuleOptions(TunedOptions):
    """A cell sleeps when its own load and its pressure are low, and wakes when the pressure is
    high.

    A cell's cover is the always-on cell that takes over when it sleeps. Its pressure is the load of
    that cover or, if that is more, the weighted load of the other cells around it. See
    docs/counters.md.
    """

    sleep_below: Factor = 0.1
    """An awake cell wants to sleep only while its own load is below this."""
    pressure_below: Factor = 0.3
    """An awake cell wants to sleep only while its pressure is below this too."""
    wake_above: Factor = 0.5
    """A sleeping cell wants to wake while its pressure is above this."""
    sleep_after_slots: Hold = 15
    """The cell goes to sleep once it has wanted to for this many slots."""
    wake_after_slots: Hold = 0
    """The cell wakes once it has wanted to for this many slots."""
    deep_after_slots: Hold = 0
    """The number of slots of light sleep after which the cell goes into deep sleep."""
    peak_weight: Share = 0.5
    """How a load is read from the counters: at 0 as the step's mean, and at 1 as the step's
    peak."""
    mates_weight: Factor = 1.0
    """The weight in the pressure of the load of the other cells of its sector or cluster."""
    neighbour_weight: Factor = 0.5
    """The weight in the pressure of the load of the busiest neighbour, or neighbour's cover."""
    complaint_weight: Factor = 1.0
    """The pressure grows by this times the share of users under target. The share is that of the
    cover, the sector or the neighbours, whichever is worst."""
    night_from_hour: Hour = 2.0
    """The hour of the day at which the night begins."""
    night_until_hour: Hour = 8.0
    """The hour of the day at which the night ends."""
    night_sleep_factor: Factor = 1.0
    """At night, `sleep_below` is multiplied by this."""
    night_wake_factor: Factor = 1.0
    """At night, `pressure_below` and `wake_above` are multiplied by this."""
    wide_sleep_factor: Factor = 1.0
    """On the widest of several bands, `sleep_below` is multiplied by this."""
    wide_wake_factor: Factor = 1.0
    """On the widest of several bands, `pressure_below` and `wake_above` are multiplied by this."""
    sleep_chance: Share = 0.5
    """The chance that a cell which is due to sleep does so in a step. Below 1, neighbours seldom
    hand their users to each other at once."""
    wake_chance: Share = 1.0
    """The chance that a cell which is due to wake does so in a step. Below 1, neighbours seldom
    come for the same users at once."""
    power_level: int = -1
    """The transmit power of a station that is on, as an index into `power_levels`. −1 is the
    highest."""


class CounterRule(TunedPolicy[CounterRuleOptions]):
    """A cell sleeps when it and its cover are lightly loaded, and wakes when its cover is busy.

    Options that are not given take their tuned values. The benchmark gives it counters on any
    scenario.
    """

    plays_many = True
    name, options_type = "counter-rule", CounterRuleOptions

    def action_settings(self, settings: Settings) -> dict[str, Any]:
        return {"observation": "counters"}

    def space(self, settings: Settings, found: Mapping[str, Choice]) -> SearchSpace:
        step, factor = settings.slots_per_step, (0.2, 5.0)
        holds = [step * n_steps for n_steps in HOLDS[1 : 10 if step == 1 else 6]]
        ranges: dict[str, Any] = {
            "sleep_below": (0.01, 1.0),
            "pressure_below": (0.05, 6.0),
            "wake_above": (0.05, 6.0),
            "sleep_after_slots": holds,
            "wake_after_slots": holds[:3],
            "peak_weight": (0.0, 1.0),
            "mates_weight": (0.0, 4.0),
            "neighbour_weight": (0.0, 1.5),
            "complaint_weight": (0.1, 100.0),
            "sleep_chance": (0.05, 1.0),
            "wake_chance": (0.05, 1.0),
            "power_level": levels(settings),
        }
        if settings.has_deep_sleep:
            ranges["deep_after_slots"] = [0, *holds]
        if settings.follows_the_day:
            ranges |= {"night_from_hour": (0.0, 5.0), "night_until_hour": (6.0, 12.0)}
            ranges |= {"night_sleep_factor": factor, "night_wake_factor": factor}
        if len(set(settings.cells.band[settings.first_controllable :])) > 1:
            ranges |= {"wide_sleep_factor": factor, "wide_wake_factor": factor}
        plain = dict(CounterRuleOptions(sleep_after_slots=step, wake_after_slots=step))
        starts = [
            plain | {"sleep_below": own, "pressure_below": 0.7 * busy, "wake_above": busy}
            for own in (0.04, 0.1, 0.25)
            for busy in (0.4, 0.6, 0.85)
        ]
        return SearchSpace(ranges, starts, needs_whole_episodes=False)

    def reset(self, env: ClusterEnv, rng: np.random.Generator) -> None:
        super().reset(env, rng)
        if env.settings.observation != "counters":
            raise ValueError("counter-rule needs an environment with observation='counters'")
        self._columns = {name: i for i, name in enumerate(member_names(env))}
        self._level = level_index(self.options.power_level, env)
        self._timers = np.zeros(env.simulator.stations.size, TIMER)
        self._timers["state"] = ON

    def act(self, observations: Observations, members: Ints) -> Ints:
        settings, options, simulator = self.env.settings, self.options, self.env.simulator
        require_seats(observations, members, self.env)
        is_member = members != NOBODY
        seat, _ = np.nonzero(is_member)
        episode = seat // settings.n_seats
        cells = episode * settings.n_stations + members[is_member]
        hours = simulator.start_hours + simulator.slot * settings.slot_s / 3600
        is_night = is_between(hours, options.night_from_hour, options.night_until_hour)[episode]

        entries = by_member(observations, members)[is_member].astype(float)
        seen = {name: entries[:, column] for name, column in self._columns.items()}
        wants_sleep, wants_waking = self._wishes(seen, seat, episode, is_night)
        luck = self.rng.random(members.shape)[is_member]
        self._timers[cells] = timers = self._advanced(
            self._timers[cells], wants_sleep, wants_waking, luck
        )
        states = np.zeros_like(members)
        states[is_member] = timers["state"]
        return as_pairs(self._level, states, members)

    def _wishes(
        self, seen: dict[str, Floats], seat: Ints, episode: Ints, is_night: Bools
    ) -> tuple[Bools, Bools]:
        """(cells,) whether the last step speaks for sleep, and whether it speaks for waking."""
        options = self.options

        def load(prefix: str, uptime: Floats | float = 1.0) -> Floats:
            # Loads and shares are observed as square roots.
            mean, peak = seen[f"{prefix}load"] ** 2 / uptime, seen[f"{prefix}peak_load"] ** 2
            return np.asarray(mean + options.peak_weight * (peak - mean))

        has_counted = seen["uptime"] > 0
        own = load("", np.where(has_counted, seen["uptime"], 1.0))
        mates = np.maximum(load("sector_"), np.bincount(seat, own)[seat] - own)
        neighbours = np.maximum(seen["neighbours_peak_load"], seen["neighbour_covers_peak_load"])
        others = np.maximum(options.mates_weight * mates, options.neighbour_weight * neighbours**2)
        groups = ("cover", "sector", "neighbours")
        complaints = np.max([seen[f"{group}_under_target"] for group in groups], axis=0) ** 2
        pressure = np.maximum(load("cover_"), others) + options.complaint_weight * complaints

        widths = seen["bandwidth"].reshape(episode[-1] + 1, -1)
        is_wide = ((widths == widths.max()) & (widths > widths.min())).ravel()
        sleep_factor = options.night_sleep_factor**is_night * options.wide_sleep_factor**is_wide
        wake_factor = options.night_wake_factor**is_night * options.wide_wake_factor**is_wide
        is_quiet = has_counted & (own < options.sleep_below * sleep_factor)
        return (
            is_quiet & (pressure < options.pressure_below * wake_factor),
            pressure > options.wake_above * wake_factor,
        )

    def _advanced(self, timers: Any, wants_sleep: Bools, wants_waking: Bools, luck: Floats) -> Any:
        """The cells' timers after one more step."""
        options, step = self.options, self.env.settings.slots_per_step
        is_on = timers["state"] == ON
        is_pressed = np.where(is_on, wants_sleep, wants_waking)
        pressed = (timers["slots_pressed"] + step) * is_pressed
        hold = np.where(is_on, options.sleep_after_slots, options.wake_after_slots)
        chance = np.where(is_on, options.sleep_chance, options.wake_chance)
        changes = is_pressed & (pressed >= hold) & (luck < chance)
        timers["slots_pressed"] = pressed * ~changes
        timers["slots_in_state"] = (timers["slots_in_state"] + step) * ~changes
        is_deep = timers["slots_in_state"] >= options.deep_after_slots
        asleep = np.where(is_deep, deepest_sleep(self.env), LIGHT)
        timers["state"] = np.where(is_on != changes, ON, asleep)
        return timers
