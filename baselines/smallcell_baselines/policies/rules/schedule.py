"""Sleep by the clock."""

from collections.abc import Mapping
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import Field

from smallcell_baselines.policies.base import (
    ON,
    as_pairs,
    by_member,
    deepest_sleep,
    feature_index,
    level_index,
    require_seats,
)
from smallcell_baselines.policies.search_space import (
    Choice,
    Ranges,
    SearchSpace,
    levels,
)
from smallcell_baselines.policies.tuned import TunedOptions, TunedPolicy
from smallcell_env import Settings
from smallcell_env.toolkit import NOBODY, Bools, ClusterEnv, Ints, Observations

Hour = Annotated[float, Field(ge=0, le=24)]
Members = Annotated[int, Field(ge=0, le=1_000_000)]


def is_between(hours: Any, from_hour: float, until_hour: float) -> Any:
    """Whether each hour lies in a window of the day, which may run past midnight."""
    return (hours - from_hour) % 24 < (until_hour - from_hour) % 24


class ScheduleOptions(TunedOptions):
    """A fixed number of stations in each cluster are on by night, and another number by day.

    With several bands, the numbers count the controllable cells of each sector.
    """

    night_from_hour: Hour = 2.0
    """The hour of the day at which the night begins."""
    night_until_hour: Hour = 9.0
    """The hour of the day at which the night ends."""
    awake_by_night: Members = 1
    """The number of stations in each cluster that stay on by night."""
    awake_by_day: Members = 2
    """The number of stations in each cluster that stay on by day."""
    keep: Literal["busiest", "first", "last"] = "busiest"
    """Which stations stay on: the `"busiest"`, or the `"first"` or `"last"` by station number."""
    power_level: int = -1
    """The transmit power of a station that is on, as an index into `power_levels`. −1 is the
    highest."""


class Schedule(TunedPolicy[ScheduleOptions]):
    """Who stays on is settled when night or day begins. The others sleep as deeply as they can."""

    name, options_type = "schedule", ScheduleOptions
    _counts = False  # a pickle of release 0.2.0 lacks it

    def space(self, settings: Settings, found: Mapping[str, Choice]) -> SearchSpace:
        has_bands = settings.n_bands > 1 and settings.seat_size == 1
        n_awake = list(range(min(settings.n_bands if has_bands else settings.seat_size, 8) + 1))
        ranges: Ranges = {
            "awake_by_day": n_awake,
            "awake_by_night": n_awake,
            "keep": ["busiest", "first", *["last"] * has_bands],
            "power_level": levels(settings),
            "night_from_hour": (0.0, 5.0),
            "night_until_hour": (6.0, 18.0),
        }
        common = {
            "keep": "busiest",
            "power_level": -1,
            "night_from_hour": 2.0,
            "night_until_hour": 9.0,
        }
        starts = [common | {"awake_by_day": n, "awake_by_night": (n + 1) // 2} for n in n_awake]
        return SearchSpace(ranges, starts)

    def reset(self, env: ClusterEnv, rng: np.random.Generator) -> None:
        super().reset(env, rng)
        self._level = level_index(self.options.power_level, env)
        ideal = "usual_demand" if env.settings.has_deep_sleep else "home_demand"
        self._counts = env.settings.observation == "counters"
        self._demand = feature_index("traffic" if self._counts else ideal, env)
        self._carried = np.zeros(env.settings.n_stations)
        self._slot, self._occasion = 0, (False, b"")
        self._is_kept: Bools = np.ones((1, 1), bool)

    def act(self, observations: Observations, members: Ints) -> Ints:
        settings, options = self.env.settings, self.options
        require_seats(observations, members, self.env)
        hour = self.env.simulator.start_hours[0] + self._slot * settings.slot_s / 3600
        is_night = is_between(hour, options.night_from_hour, options.night_until_hour)
        demand = by_member(observations, members)[..., self._demand]
        if self._counts:
            demand = self._last_carried(demand, members)
            if self._slot == 0:  # all stay on for a step, to have something counted
                self._slot, self._is_kept = settings.slots_per_step, members != NOBODY
                return self._pairs(self._is_kept, members)
        if self._occasion != (occasion := (is_night, members.tobytes())):
            n_awake = options.awake_by_night if is_night else options.awake_by_day
            was_kept, self._is_kept = self._is_kept, self._places(demand, members) < n_awake
            # Those who are relieved stay on until their relief has started up.
            self._relieved = self._pairs(was_kept | self._is_kept, members)
            self._settled = self._pairs(self._is_kept, members)
            self._relieved_until = self._slot + (settings.start_up_slots if self._slot else 0)
            self._occasion = occasion
        pairs = self._relieved if self._slot < self._relieved_until else self._settled
        self._slot += settings.slots_per_step
        return pairs

    def _last_carried(self, traffic: Observations, members: Ints) -> Any:
        """(seats, K) what each member carried in the last step in which it carried anything."""
        self._carried[members[traffic > 0]] = traffic[traffic > 0]
        return self._carried[members]

    def _places(self, demand: Observations, members: Ints) -> Ints:
        """(seats, K) each member's place in its cluster's, or its sector's, queue to stay on."""
        merit: Any = {"busiest": demand, "first": -members, "last": members}[self.options.keep]
        merit = np.where(members == NOBODY, -np.inf, merit)
        relations = self.env.simulator.relations
        if relations is None or members.shape[1] > 1 or (relations["sector"] == NOBODY).all():
            return np.argsort(-merit, axis=1, kind="stable").argsort(axis=1)
        rank = np.full(relations.shape[1] + 1, np.inf)  # the last is NOBODY's
        rank[members[:, 0]] = np.argsort(-merit[:, 0], kind="stable").argsort()
        is_ahead = rank[relations["sector"][0, members]] < rank[members, None]
        return np.asarray(is_ahead.sum(axis=2))

    def _pairs(self, is_on: Bools, members: Ints) -> Ints:
        return as_pairs(self._level, np.where(is_on, ON, deepest_sleep(self.env)), members)
