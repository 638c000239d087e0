"""The interface of every policy, ours and yours."""

from abc import ABC, abstractmethod
from functools import cached_property
from typing import Any, Literal, TypeVar
from weakref import WeakKeyDictionary

import numpy as np
from numpy.typing import ArrayLike

from smallcell_env import Settings
from smallcell_env.toolkit import (
    CLUSTER_FEATURES,
    ClusterEnv,
    Floats,
    Ints,
    Observations,
    Record,
    Records,
    RecordType,
    Simulator,
    StationBatch,
    StationEnv,
    View,
    station_entry_names,
    station_step,
    unknown_name,
    zero_records,
)

# The values of I.
LIGHT, ON, DEEP = 0, 1, 2
VIEWS = ("clusters", "stations", "central")
# They are read in every step, and take too long to build for that.
_MEMBER_NAMES: WeakKeyDictionary[Simulator, tuple[str, ...]] = WeakKeyDictionary()


class Policy(ABC):
    """The base class of every policy. Subclass it and write `act`, which acts for all the agents.

    The benchmark plays each episode with a fresh deep copy. It calls `reset` once, and then `act`
    and `learn` in every step.
    """

    view: Literal["clusters", "stations", "central"] = "clusters"
    """Who its agents are: "clusters", "stations", or "central" for one controller."""
    slots_per_step: int | None = None
    """The number of slots for which each action is held. With None it is the `slots_per_step` that
    you set, or else the default of its view."""
    uses_masks = False
    """If true, `act` can call `self.env.action_masks()`."""
    uses_clusters = True
    """If false, the benchmark plays it without clusters, unless it is told otherwise."""
    # For the baselines alone: it can take the seats of several episodes as further rows, and
    # whether it then needs their observations.
    plays_many, observes = False, True

    @cached_property
    def env(self) -> ClusterEnv:
        """The environment in play, which `reset` sets."""
        raise _not_reset(self, "env")

    @cached_property
    def rng(self) -> np.random.Generator:
        """The episode's random numbers, which `reset` sets."""
        raise _not_reset(self, "rng")

    def reset(self, env: ClusterEnv, rng: np.random.Generator) -> None:
        """Start an episode, after `env` has been reset. Draw all randomness from `rng`."""
        self.env, self.rng = env, rng
        _require_own_view(self, env)

    @abstractmethod
    def act(self, observations: Observations, members: Ints) -> ArrayLike:
        """Return an action for each agent, as in its view's action space.

        A station's action is one number. Clusters and the controller may also give (agents, K, 2)
        pairs. A pair is an index into `power_levels`, and then 0 for light sleep, 1 for ON or 2 for
        deep sleep.

        observations: (agents, D). The central view has one agent, which observes the state
        members: (agents, K) the stations that each agent gives orders to, padded with −1
        """

    def learn(self, rewards: Floats) -> None:  # noqa: B027
        """Take the (agents,) rewards that the last action earned. Stations earn the team's."""

    def action_settings(self, settings: Settings) -> dict[str, Any]:
        """The settings that it needs changed, such as {"discrete_actions": True}.

        By default none.
        """
        return {}

    def view_in(self, settings: Settings) -> View:
        """The view, step and masks with which it plays under these settings."""
        if self.view not in VIEWS:
            raise ValueError(f"{type(self).__name__}: {unknown_name('view', self.view, VIEWS)}")
        usual = station_step(settings) if self.view == "stations" else settings.slots_per_step
        step = usual if self.slots_per_step is None else self.slots_per_step
        return View(self.view, step, self.uses_masks or settings.action_masks)


def _require_own_view(policy: Policy, env: Any) -> None:
    """Catches a policy that is played by hand, in another view or step than its own."""
    env, name = getattr(env, "unwrapped", env), type(policy).__name__
    if not isinstance(settings := getattr(env, "settings", None), Settings):
        return
    if policy.slots_per_step not in (None, settings.slots_per_step):
        raise ValueError(
            f"{name} plays at slots_per_step={policy.slots_per_step}, but this environment has "
            f"slots_per_step={settings.slots_per_step}"
        )
    wants_stations = policy.view_in(settings).name == "stations"
    if wants_stations != isinstance(env, StationEnv | StationBatch):
        raise ValueError(
            f"{name} has view={policy.view_in(settings).name!r}, so it "
            f"{'needs' if wants_stations else 'cannot play'} an environment of stations_v0"
        )


def require_seats(observations: Observations, members: Ints, env: ClusterEnv) -> None:
    """Refuse anything but seats' observations, whose entries a baseline reads by their place."""
    settings = env.settings
    n_entries = settings.seat_size * len(member_names(env)) + len(CLUSTER_FEATURES)
    if np.shape(observations) != (len(members), n_entries) or len(members) % settings.n_seats:
        raise ValueError(
            f"the policy reads the seats' observations, of shape {(settings.n_seats, n_entries)}, "
            f"but was given {np.shape(observations)}. To play it on the Gymnasium view, use "
            "smallcell_baselines.Controller"
        )


def member_names(env: ClusterEnv) -> tuple[str, ...]:
    """The names of each member's F entries in a seat, with those of `extra_observations`."""
    if (names := _MEMBER_NAMES.get(simulator := env.simulator)) is None:
        own = (name for name in station_entry_names(simulator) if "." not in name)
        names = _MEMBER_NAMES[simulator] = tuple(n for n in own if n not in CLUSTER_FEATURES)
    return names


def as_pairs(level: ArrayLike, state: ArrayLike, members: Ints) -> Ints:
    """(seats, K, 2) from levels and values of I that broadcast to the members' shape."""
    pairs = np.empty((*members.shape, 2), np.int64)
    pairs[..., 0], pairs[..., 1] = level, state
    return pairs


def level_index(power_level: int, env: ClusterEnv) -> int:
    """An index into the scenario's power levels, where −1 is the highest."""
    n_levels = len(env.settings.power_levels)
    if not -n_levels <= power_level < n_levels:
        raise ValueError(f"power_level={power_level} must be an index into {n_levels} power levels")
    return power_level % n_levels


def deepest_sleep(env: ClusterEnv) -> int:
    return DEEP if env.settings.has_deep_sleep else LIGHT


def by_member(observations: Observations, members: Ints) -> Observations:
    """(seats, K, F) the members' entries, in the order of `member_names`."""
    return observations[:, : -len(CLUSTER_FEATURES)].reshape(*members.shape, -1)


def without_extras(entries: Observations, env: ClusterEnv, central: bool = False) -> Observations:
    """Observations, or the state, as a model saw them that had no `extra_observations`."""
    if env.settings.extra_observations is None:
        return entries
    names = env.state_names if central else env.observation_names
    return np.ascontiguousarray(entries[..., ["extra_" not in name for name in names]])


def feature_index(name: str, env: ClusterEnv) -> int:
    """The place of an entry among each member's."""
    names = member_names(env)
    if name not in names and env.settings.observation == "counters":
        raise ValueError(
            f"the policy reads {name}, which observation='counters' does not give: use "
            "counter-rule, schedule or regret learning, which need no more than counters"
        )
    if name not in names:
        raise ValueError(f"the policy reads {name}, which is observed only with deep_sleep_share")
    return names.index(name)


Kind = TypeVar("Kind", bound=Record)


def rule_for_each(
    record: RecordType[Kind], values: dict[str, Any], rng: np.random.Generator
) -> Records[Kind]:
    """A record of `values` for each episode in play, with a random stream of its own."""
    random_states = np.atleast_1d(rng.integers(2**63))
    rules = zero_records(len(random_states), record)
    for name in record.names or ():
        rules[name] = random_states if name == "random_state" else values[name]
    return rules


def _not_reset(policy: Policy, name: str) -> AttributeError:
    return AttributeError(
        f"{type(policy).__name__} has no {name} until Policy.reset has run: call reset(env, rng) "
        "before act, and begin your own reset with super().reset(env, rng)"
    )
