"""The paper's regret learner, and the same learner with tuned options."""

from collections.abc import Mapping
from functools import cached_property
from typing import Annotated, Any, NamedTuple

import numpy as np
from pydantic import Field

from smallcell_baselines.policies.base import Policy, rule_for_each
from smallcell_baselines.policies.ranked import nearest_scenario, settings_of
from smallcell_baselines.policies.regret_learning import regret_tables as tables
from smallcell_baselines.policies.regret_learning.regret_tables import Entry
from smallcell_baselines.policies.search_space import (
    FLAG,
    Choice,
    SearchSpace,
)
from smallcell_baselines.policies.tuned import TunedOptions, TunedPolicy, tuned_options
from smallcell_env import Settings, load_settings
from smallcell_env.toolkit import (
    NOBODY,
    Bools,
    ClusterEnv,
    Floats,
    Ints,
    Observations,
    Options,
    Records,
    Scenario,
    Share,
    Size,
    Slots,
    station_choices,
    zero_records,
)

# Tables are laid out with room for this many new actions, and laid out again when it may be gone.
SPARE_ENTRIES = 128
MAX_LISTED_ACTIONS = 1_000_000
PROGRESS = ["played", "t", "last_utility", "n_held", "held_reward"]
NO_REWARDS = np.zeros(0)
# The ranges in tuning.
EXPONENTS, STEP_FLOORS = (0.3, 1.0), [0.0, 0.02, 0.05, 0.1, 0.2, 0.3, 0.45, 0.6, 1.0]

# A learner is known by its cluster's members, and the rank of the first that it chooses for.
Identity = tuple[tuple[int, ...], int]


class RegretOptions(Options):
    """The paper's regret learner. With the defaults, `regret` is as published.

    For each action it keeps an estimate of its utility, an estimate of the regret for not having
    played it, and a probability. Each moves by a step that shrinks with the count t of the
    learner's actions. `regret-tuned` has the same options. See docs/model.md.
    """

    kappa: Annotated[float, Field(ge=0, le=1e12)] = 10.0
    """κ in equation (21). The higher it is, the more the learner favours its most regretted
    actions."""
    utility_exponent: Share = 0.6
    """The step of the utility estimates is t to minus this power."""
    regret_exponent: Share = 0.7
    """The step of the regret estimates is t to minus this power."""
    strategy_exponent: Share = 0.8
    """The step of the probabilities is t to minus this power."""
    min_utility_step: Share = 0.0
    """The least step of the utility estimates. Above 0, they go on following traffic that moves."""
    min_regret_step: Share = 0.0
    """The least step of the regret estimates."""
    min_strategy_step: Share = 0.0
    """The least step of the probabilities."""
    step_by_visits: bool = False
    """If true, the step of an action's utility shrinks with the number of times that this action
    was played, and not with t."""
    start_at_first_reward: bool = False
    """If true, all utility estimates start at the first reward, and not at 0."""
    merge_off: bool = False
    """If true, a station has one action for light sleep, and not one for each power level."""
    max_joint_size: Size | None = None
    """A cluster with more members than this has one learner for each member, and not one for
    all."""
    memory_per_seat: Annotated[int, Field(ge=0, le=1_000_000)] = 16
    """How many learners of dissolved clusters are kept for each seat, in case those form again."""
    deep_sleep: bool = True
    """If true, deep sleep is among the actions, where the scenario has it."""
    hold_slots: Slots = 1
    """The number of slots for which an action is kept. It earns the mean reward of those slots."""
    team_reward: bool = False
    """If true, the benchmark pays the learner the team's reward, and not the scenario's."""


class Memory(NamedTuple):
    progress: tuple[Any, ...]  # the learner's fields in PROGRESS
    entries: Records[Entry]


class Regret(Policy):
    """One learner for each cluster. It sees only the cluster's members and reward."""

    plays_many, observes = True, False

    def __init__(self, **options: Any) -> None:
        self.options = RegretOptions(**options)

    def reset(self, env: ClusterEnv, rng: np.random.Generator) -> None:
        super().reset(env, rng)
        vars(self).pop("_meanings", None)
        values = dict(self.options) | {
            "hold_slots": -(-self.options.hold_slots // env.settings.slots_per_step),  # in steps
            "n_choices": len(self._meanings),
        }
        self._rules = rule_for_each(tables.RULE, values, rng)
        # For each episode in play, the least recently used first.
        self._memories: list[dict[Identity, Memory]] = [{} for _ in self._rules]
        self._identities: list[Identity] = []
        self._learners = zero_records(0, tables.LEARNER)
        self._entries = zero_records(0, tables.ENTRY)
        self._membership, self._spare_entries = b"", 0
        self._none_cut = np.zeros(len(self._rules), bool)

    def act(self, observations: Observations, members: Ints) -> Ints:
        membership = members.tobytes()
        if membership != self._membership or self._spare_entries == 0:
            if self._membership:  # new clusters end an action that is being held
                is_new = members.ravel() != np.frombuffer(self._membership, members.dtype)
                self._update(NO_REWARDS, is_new.reshape(len(self._rules), -1).any(axis=1))
            self._put_away()
            self._lay_out(members)
            self._membership, self._spare_entries = membership, SPARE_ENTRIES
        self._spare_entries -= 1
        pairs: Ints = np.zeros((*members.shape, 2), np.int64)
        tables.choose_actions(self._rules, self._learners, self._entries, self._meanings, pairs)
        return pairs

    def learn(self, rewards: Floats) -> None:
        self._update(rewards, self._none_cut)

    def strategies(self) -> dict[Identity, Floats]:
        """π over all the actions of each learner in play, by (members, rank of its first member).

        An action's index has one digit for each member, the first member's lowest. A digit is
        2·P + I, or 3·P + I with deep sleep. If OFF actions are merged, it is as in `stations_v0`.
        """
        strategies = {}
        for identity, learner in zip(self._identities, self._learners, strict=True):
            n_actions = int(self._rules["n_choices"][0]) ** int(learner["n_members"])
            if n_actions > MAX_LISTED_ACTIONS:
                raise ValueError(f"the cluster {identity[0]} has too many actions to list")
            table = self._entries[learner["start"] :][: learner["n_entries"]]
            rest, played = table[tables.UNPLAYED], table[1:]
            strategy = np.full(n_actions, rest["probability"] / max(n_actions - len(played), 1))
            strategy[played["key"]] = played["probability"]
            strategies[identity] = strategy
        return strategies

    def action_settings(self, settings: Settings) -> dict[str, Any]:
        return {"reward": "team"} if self.options.team_reward else {}

    @cached_property
    def _meanings(self) -> Ints:
        """(choices, 2) the pair that each of a member's choices stands for."""
        settings = self.env.settings
        n_states = 2 + (settings.has_deep_sleep and self.options.deep_sleep)
        if self.options.merge_off:
            pairs = station_choices(settings).pairs
            return pairs[pairs[:, 1] < n_states]
        return np.argwhere(np.ones((len(settings.power_levels), n_states))).copy()

    def _update(self, rewards: Floats, is_cut: Bools) -> None:
        tables.update_tables(self._rules, self._learners, self._entries, rewards, is_cut)

    def _put_away(self) -> None:
        learners = self._learners[["episode", "start", "n_entries", *PROGRESS]].tolist()
        for identity, (episode, start, n, *progress) in zip(
            self._identities, learners, strict=True
        ):
            entries = self._entries[start : start + n].copy()
            self._memories[episode][identity] = Memory(tuple(progress), entries)

    def _lay_out(self, members: Ints) -> None:
        """Put the tables of the learners now in play side by side, and forget the oldest others."""
        fresh = Memory((0,) * len(PROGRESS), zero_records(1, tables.ENTRY))
        fresh.entries["probability"] = 1.0
        self._identities, learners, memories, start = [], [], [], 0
        n_seats = len(members) // len(self._rules)
        for seat, row in enumerate(members.tolist()):
            cluster, episode = tuple(b for b in row if b != NOBODY), seat // n_seats
            is_joint = len(cluster) <= (self.options.max_joint_size or len(cluster))
            n_members = len(cluster) if is_joint else 1
            for rank in range(0, len(cluster), max(n_members, 1)):
                memory = self._memories[episode].pop((cluster, rank), fresh)
                n_entries = len(memory.entries)
                self._identities.append((cluster, rank))
                learners.append(
                    (episode, seat, rank, n_members, start, n_entries, *memory.progress)
                )
                memories.append((start, memory.entries))
                start += n_entries + SPARE_ENTRIES

        self._learners = zero_records(len(learners), tables.LEARNER)
        self._learners[:] = learners
        self._entries = zero_records(start, tables.ENTRY)
        for start, entries in memories:
            self._entries[start : start + len(entries)] = entries
        for own in self._memories:
            for identity in list(own)[: max(len(own) - self.options.memory_per_seat * n_seats, 0)]:
                del own[identity]


class TunedRegretOptions(RegretOptions, TunedOptions):
    """The options of `regret-tuned`."""


class TunedRegret(TunedPolicy[TunedRegretOptions], Regret):
    """Options that are not given take their tuned values."""

    name, options_type = "regret-tuned", TunedRegretOptions
    options: TunedRegretOptions

    def space(self, settings: Settings, found: Mapping[str, Choice]) -> SearchSpace:
        ranges: dict[str, Any] = {
            "max_joint_size": [1, 2, 3, 4],
            "kappa": (10.0, 1e7),
            **dict.fromkeys(
                ("utility_exponent", "regret_exponent", "strategy_exponent"), EXPONENTS
            ),
            **dict.fromkeys(
                ("min_utility_step", "min_regret_step", "min_strategy_step"), STEP_FLOORS
            ),
            **dict.fromkeys(("start_at_first_reward", "step_by_visits", "merge_off"), FLAG),
        }
        # Deep sleep pays, and a start-up is repaid, only if an action is held for many slots.
        ranges |= {"hold_slots": [1, 2, 3, 6, 10, 15, 25, 40, 60], "team_reward": FLAG}
        if settings.has_deep_sleep:
            ranges["deep_sleep"] = FLAG
        usual = tuned_options("regret-tuned", settings)
        starts = [
            usual | {"team_reward": is_team, "deep_sleep": is_deep, "hold_slots": slots}
            for is_team in FLAG
            for is_deep, slots in ((False, 1), (False, 3), (False, 10), (True, 6), (True, 15))
        ]
        return SearchSpace(ranges, starts)

    def options_for(self, scenario: Scenario) -> TunedRegretOptions:
        """As for any tuned policy, but it never trades a reward that you chose for the team's.

        Nor does it if you give `kappa`, whose scale is that of the reward.
        """
        settings = scenario if isinstance(scenario, Settings) else load_settings(scenario)
        options, given = super().options_for(settings), self.options.model_fields_set
        usual = settings_of(nearest_scenario(settings)).reward
        is_chosen = "kappa" in given or settings.reward not in (usual, "team")
        if options.team_reward and is_chosen and "team_reward" not in given:
            return options.model_copy(update={"team_reward": False})
        return options

    def action_settings(self, settings: Settings) -> dict[str, Any]:
        return {"reward": "team"} if self.options_for(settings).team_reward else {}
