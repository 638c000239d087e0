"""The operators' rule with hold times, for each station on its own."""

from collections.abc import Mapping
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import Field

from smallcell_baselines.policies.base import (
    DEEP,
    LIGHT,
    ON,
    feature_index,
    level_index,
    member_names,
    require_seats,
    rule_for_each,
)
from smallcell_baselines.policies.rules.threshold import ThresholdOptions
from smallcell_baselines.policies.search_space import (
    CHANCES,
    HOLDS,
    Choice,
    SearchSpace,
    levels,
)
from smallcell_baselines.policies.tuned import TunedOptions, TunedPolicy, tuned_options
from smallcell_env import Settings
from smallcell_env.toolkit import (
    NOBODY,
    ClusterEnv,
    Ints,
    Observations,
    Record,
    Records,
    Records2D,
    Share,
    carry_records,
    dtype_of,
    jitable,
    kernel,
    next_start_up_left,
    uniform,
    zero_records,
)

Need = Annotated[float, Field(ge=0, le=100)]
Hold = Annotated[int, Field(ge=0, le=10**9)]
# The load that a station takes off others, and how busy those are.
SIGNALS = {
    "reach": ("reach_fallback_load", "reach_fallback_busy"),
    "offloaded": ("fallback_load", "fallback_load_estimate"),
}
MIN_SPARE_SHARE = 0.05
NEEDS = (0.005, 3.0)  # the range of a threshold in tuning


class TimersOptions(TunedOptions):
    """Each station sleeps when it has been little needed for a while, and wakes when it is needed.

    A station's need is the load that it takes off other stations, divided by the room that those
    have left.
    """

    signal: Literal["reach", "offloaded"] = "offloaded"
    """Whose load counts in the need. With `"offloaded"` it is that of the station's home users.
    With `"reach"` it is that of all the users who would choose the station."""
    busy_weight: Annotated[float, Field(ge=0, le=10)] = 1.0
    """The room of the other stations is 1 minus this times their load, and at least 0.05."""
    shortfall_weight: Need = 0.0
    """How much poor service adds to the need. It multiplies the square of the observation's entry
    `reach_shortfall`."""
    sleep_below: Need = 0.1
    """An awake station wants to sleep while its need is below this."""
    sleep_after_slots: Hold = 3
    """The station goes to sleep once it has wanted to for more than this many slots."""
    deep_after_slots: Hold = 5
    """The number of slots of light sleep after which the station goes into deep sleep."""
    wake_above: Need = 0.15
    """A station in light sleep wakes when its need is above this."""
    start_above: Need = 0.2
    """A station in deep sleep wants to start up while its need is above this."""
    start_after_slots: Hold = 1
    """The station starts up once it has wanted to for more than this many slots."""
    alert_above: Share = 1.0
    """A station keeps out of deep sleep while a neighbour's demand is more than this above its
    usual level. It is compared with the square of the entry `nearby_surge`, and 1 turns it off."""
    sleep_chance: Share = 0.3
    """The chance that a station which is due to sleep does so in a step. Below 1, neighbours seldom
    hand their users to each other at once."""
    wake_chance: Share = 1.0
    """The chance that a station which is due to wake does so in a step. Below 1, neighbours seldom
    come for the same users at once."""
    power_level: int = -1
    """The transmit power of a station that is on, as an index into `power_levels`. −1 is the
    highest."""


class Rule(Record):
    """What compiled code reads of an episode's `TimersOptions`, and then of its environment."""

    busy_weight: float
    shortfall_weight: float
    sleep_below: float
    sleep_after_slots: float
    deep_after_slots: float
    wake_above: float
    start_above: float
    start_after_slots: float
    alert_above: float
    sleep_chance: float
    wake_chance: float
    power_level: int
    has_deep_sleep: bool
    wake_slots: int
    slots_per_step: int = 1
    n_features: int  # the entries of one member, among which the next four are places
    load_column: int
    busy_column: int
    shortfall_column: int
    surge_column: int
    random_state: np.uint64  # of the episode's own stream


RULE = dtype_of(Rule)


class Timer(Record):
    """What the rule remembers of one station."""

    state: int  # ON, LIGHT or DEEP
    slots_in_state: int
    slots_pressed: int  # for which the need has spoken for a change
    start_up_left: int  # the slots of start-up that it still needs


TIMER = dtype_of(Timer)


class Timers(TunedPolicy[TimersOptions]):
    """Options that are not given take their tuned values."""

    plays_many = True
    name, options_type = "timers", TimersOptions

    def __setstate__(self, state: dict[str, Any]) -> None:
        super().__setstate__(state)
        if "_rules" in state:
            self._rules = carry_records(state["_rules"], RULE)
            self._timers = carry_records(state["_timers"], TIMER)

    def space(self, settings: Settings, found: Mapping[str, Choice]) -> SearchSpace:
        signals = ["offloaded", *["reach"] * settings.has_deep_sleep]
        ranges: dict[str, Any] = {
            "signal": signals,
            "busy_weight": (0.0, 2.0),
            "sleep_below": NEEDS,
            "sleep_after_slots": HOLDS,
            "sleep_chance": CHANCES,
            "wake_above": NEEDS,
            "wake_chance": CHANCES,
            "power_level": levels(settings),
        }
        if settings.has_deep_sleep:
            ranges |= {
                "start_above": NEEDS,
                "start_after_slots": HOLDS[:7],
                "deep_after_slots": HOLDS,
                "shortfall_weight": [0.0, 0.1, 0.25, 0.5, 1.0, 1.5, 2.5, 4.0, 6.0, 10.0],
                "alert_above": [0.06, 0.1, 0.13, 0.16, 0.2, 0.25, 0.35, 1.0],
            }
        common = {
            "busy_weight": 1.0,
            "shortfall_weight": 0.5,
            "alert_above": 1.0,
            "power_level": -1,
        }
        holds = {"sleep_after_slots": 2, "deep_after_slots": 2, "start_after_slots": 0}
        starts = [
            common
            | holds
            | {"signal": signal, "sleep_chance": 0.5, "wake_chance": 1.0}
            | {"sleep_below": need / 4, "wake_above": need / 2, "start_above": need}
            for signal in signals
            for need in (0.08, 0.2, 0.6)
        ]
        threshold = found.get("threshold") or tuned_options("threshold", settings)
        return SearchSpace(ranges, [as_timers(threshold), *starts], needs_whole_episodes=False)

    def reset(self, env: ClusterEnv, rng: np.random.Generator) -> None:
        super().reset(env, rng)
        settings = env.settings
        options = self.options
        load, busy = SIGNALS[options.signal]
        values = dict(options) | {
            "power_level": level_index(options.power_level, env),
            "has_deep_sleep": settings.has_deep_sleep,
            "wake_slots": settings.start_up_slots,
            "n_features": len(member_names(env)),
            "slots_per_step": settings.slots_per_step,
            "load_column": feature_index(load, env),
            "busy_column": feature_index(busy, env),
            "shortfall_column": options.shortfall_weight and feature_index("reach_shortfall", env),
            "surge_column": options.alert_above < 1 and feature_index("nearby_surge", env),
        }
        self._rules = rule_for_each(RULE, values, rng)
        self._timers = zero_records((len(self._rules), settings.n_stations), TIMER)
        self._timers["state"] = ON

    def act(self, observations: Observations, members: Ints) -> Ints:
        require_seats(observations, members, self.env)
        pairs = np.zeros((*members.shape, 2), np.int64)
        _act(self._rules, self._timers, observations, members, pairs)
        return pairs


def as_timers(threshold: Choice) -> Choice:
    """The options under which `timers` acts most like `threshold` does under these."""
    rule = ThresholdOptions(**threshold)
    return {
        "signal": "reach" if rule.signal == "reach" else "offloaded",
        "busy_weight": 0.0,
        "shortfall_weight": 0.0,
        "sleep_below": rule.sleep_below,
        "sleep_after_slots": 0,
        "deep_after_slots": 0 if rule.deep else 10**9,
        "wake_above": rule.wake_above,
        "start_above": rule.wake_above,
        "start_after_slots": 0,
        "alert_above": 1.0,
        "sleep_chance": rule.sleep_chance,
        "wake_chance": 1.0,
        "power_level": rule.power_level,
    }


@kernel
def _act(
    rules: Records[Rule],
    timers: Records2D[Timer],
    observations: Observations,
    members: Ints,
    pairs: Ints,
) -> None:
    for seat in range(len(members)):
        episode = seat * len(rules) // len(members)
        rule = rules[episode]
        for rank in range(members.shape[1]):
            if members[seat, rank] == NOBODY:
                break
            timer: Timer = timers[episode, members[seat, rank]]
            sensed = observations[seat, rank * rule.n_features :]
            # Loads and demands are observed as square roots.
            room = max(1.0 - rule.busy_weight * sensed[rule.busy_column] ** 2, MIN_SPARE_SHARE)
            need = sensed[rule.load_column] ** 2 / room
            need += rule.shortfall_weight * sensed[rule.shortfall_column] ** 2
            is_alert = sensed[rule.surge_column] ** 2 > rule.alert_above
            _enter(rule, timer, _next_state(rule, timer, need, is_alert))
            pairs[seat, rank, 0], pairs[seat, rank, 1] = rule.power_level, timer.state


@jitable
def _next_state(rule: Rule, timer: Timer, need: float, is_alert: bool) -> int:
    is_pressed = need > rule.start_above if timer.state == DEEP else need < rule.sleep_below
    # A need that is seen for the first time is one slot old, however long the step was.
    since = rule.slots_per_step if timer.slots_pressed else 1
    timer.slots_pressed = timer.slots_pressed + since if is_pressed else 0
    may_go_deep = rule.has_deep_sleep and not is_alert
    if timer.state == ON:
        if timer.slots_pressed <= rule.sleep_after_slots or uniform(rule) >= rule.sleep_chance:
            return ON
        return DEEP if may_go_deep and rule.deep_after_slots == 0 else LIGHT
    if timer.state == DEEP:
        if timer.slots_pressed > rule.start_after_slots and uniform(rule) < rule.wake_chance:
            return ON
        return LIGHT if is_alert else DEEP
    if need > rule.wake_above:
        return ON if uniform(rule) < rule.wake_chance else LIGHT
    return DEEP if may_go_deep and timer.slots_in_state >= rule.deep_after_slots else LIGHT


@jitable
def _enter(rule: Rule, timer: Timer, state: int) -> None:
    """Take up a state, unless that would throw a start-up away."""
    if state == DEEP and timer.state != DEEP and timer.start_up_left > 0:
        state = LIGHT
    if state != timer.state:
        timer.state, timer.slots_in_state, timer.slots_pressed = state, 0, 0
    timer.slots_in_state += rule.slots_per_step
    for _ in range(rule.slots_per_step):
        timer.start_up_left = next_start_up_left(rule, timer, state == DEEP)
