"""The paper's regret learning, with a table for each context. It needs no PyTorch.

All the stations share the tables, and play the public view for the team's reward. Each network is
played as several twins from one seed, so that the luck of the traffic cancels.
"""

from collections import deque
from typing import NamedTuple

import numpy as np

from smallcell_baselines.policies.agents.saved_agent import WEIGHTS_FILE, Entries, weights_file
from smallcell_baselines.policies.regret_learning.contexts import FORMAT_VERSION, Contexts, draw
from smallcell_baselines.training.recipe import Recipe
from smallcell_baselines.training.team_terms import team_terms
from smallcell_env import Settings
from smallcell_env.toolkit import FIGURE_NAMES, Floats, Ints, StationBatch, station_choices

N_TWINS = 8
BEFORE = 0.5  # the share of the reward before an action that is taken off, as trouble lingers
HORIZON_STEPS = 3  # an action earns the rewards of so many, as within one no start-up pays
MEMORY_UPDATES = 100  # over about so many, a utility forgets what the others used to play

# The edges of the ranges of each entry. Loads are observed as square roots.
_FLAG = (0.5,)
UNDER_A_COVER = {
    "deep": _FLAG,
    "fallback_load": (0.05, 0.15, 0.25, 0.35, 0.5),
    "fallback_load_estimate": (0.55,),
    "reach_shortfall": (0.15,),
}
WITHOUT_A_COVER = {
    "deep": _FLAG,
    "awake": _FLAG,
    "fallback_load": (0.15, 0.25, 0.35, 0.5),
    "nearby_awake": (0.1, 0.4),
    "reach_shortfall": (0.1, 0.3),
}
WITHOUT_DEEP_SLEEP = {
    "awake": _FLAG,
    "fallback_load": (0.05, 0.15, 0.25, 0.35, 0.5),
    "fallback_load_estimate": (0.4, 0.7),
}
FROM_COUNTERS = {
    "awake": _FLAG,
    "bandwidth": (0.6,),
    "load": (0.2, 0.3, 0.45),
    "cover_peak_load": (0.55, 0.75, 0.9),
    "sector_peak_load": (0.01, 0.6),
}


class Step(NamedTuple):
    entries: Ints  # (rows,) where each station's context and action are in a flat table
    rewards: Floats  # (rows,) over the mean of its twins'


def contexts_for(settings: Settings) -> Contexts:
    if settings.observation == "counters":
        return Contexts.of(FROM_COUNTERS)
    if not settings.has_deep_sleep:
        return Contexts.of(WITHOUT_DEEP_SLEEP)
    return Contexts.of(UNDER_A_COVER if settings.first_controllable else WITHOUT_A_COVER)


def boltzmann_gibbs(regrets: Floats, kappa: float) -> Floats:
    """Equation (21) for each row of regrets."""
    exponents = kappa * np.maximum(regrets, 0.0)
    weights = np.exp(exponents - exponents.max(axis=1, keepdims=True))
    return np.asarray(weights / weights.sum(axis=1, keepdims=True))


class RegretTables:
    """The paper's û, r̂ and π, each with a row for a context and a column for an action."""

    def __init__(self, n_contexts: int, n_actions: int) -> None:
        self.utility, self.regret, self._visits = np.zeros((3, n_contexts, n_actions))
        self.strategy = np.full((n_contexts, n_actions), 1 / n_actions)

    def learn(self, entries: Ints, earned: Floats, step: float, kappa: float) -> None:
        """Equation (22), for many plays at once. A context that none of them had stays as it is."""
        visits, total = (
            np.bincount(entries, weights, self.utility.size).reshape(self.utility.shape)
            for weights in (None, earned)
        )
        self._visits = self._visits * (1 - 1 / MEMORY_UPDATES) + visits
        self.utility += (total - visits * self.utility) / np.maximum(self._visits, 1)
        steps = step * visits.any(axis=1, keepdims=True)
        usual = (self.strategy * self.utility).sum(axis=1, keepdims=True)
        self.regret += np.sqrt(steps) * (self.utility - usual - self.regret)
        self.strategy += steps * (boltzmann_gibbs(self.regret, kappa) - self.strategy)


class RegretTrainer:
    def __init__(self, settings: Settings, recipe: Recipe, seed: int, first_network: int) -> None:
        self._settings = settings.changed(team_terms(settings, recipe))
        self._recipe, self._rng = recipe, np.random.default_rng([first_network, 1])
        self._n_networks = max(round(recipe.seats_per_batch / settings.n_seats / N_TWINS), 1)
        self._next_seed, self._contexts = first_network, contexts_for(settings)
        self.steps_per_update = recipe.rollout_slots * N_TWINS * self._n_networks * settings.n_seats
        choices = station_choices(settings)
        # Where deep sleep saves far more than a lower power could, fewer actions are learnt sooner.
        few = [0, choices.highest, choices.deepest]
        self._choices = np.array(few) if settings.has_deep_sleep else np.arange(len(choices))
        self._tables = RegretTables(int(np.prod(self._contexts.shape)), len(self._choices))
        self._start_episodes()
        self._entries = Entries.among(self._contexts.names, self._batch.observation_names)
        # A station's share of the cost with all on frees κ of the scale of the cost.
        all_on = self._batch.simulator.last.figures["cost"]
        self._unit = float(np.median(all_on)) / settings.n_seats or 1.0

    def update(self, learning_rate: float, entropy_weight: float) -> dict[str, Floats]:
        """The learning rate is the strategy's step.

        The entropy's weight is 1 / κ, and the share of the actions that are drawn at random.
        """
        entries, earned, figures = [], [], []
        discounts = self._recipe.gamma ** np.arange(HORIZON_STEPS)
        for _ in range(self._recipe.rollout_slots):
            if self._batch.simulator.slot[0] >= self._settings.max_cycles:
                self._start_episodes()
            self._recent.append(self._play(entropy_weight))
            figures.append(self._batch.simulator.last.figures.copy())
            if len(self._recent) > HORIZON_STEPS:
                before, *after = (step.rewards for step in self._recent)
                entries.append(self._recent[1].entries)
                earned.append(discounts @ (np.array(after) - BEFORE * before))
        if entries:
            kappa = 1 / max(entropy_weight, 1e-6)
            self._tables.learn(
                np.concatenate(entries), np.concatenate(earned), learning_rate, kappa
            )
        return {name: np.concatenate(figures)[name] for name in FIGURE_NAMES}

    def files(self) -> dict[str, bytes]:
        content = weights_file(
            [],
            format_version=FORMAT_VERSION,
            slots_per_step=self._settings.slots_per_step,
            observation_names=self._contexts.names,
            power_levels=self._settings.power_levels,
            n_choices=len(station_choices(self._settings)),
            edges=self._contexts.edges,
            choices=self._choices,
            **{name: getattr(self._tables, name) for name in ("utility", "regret", "strategy")},
        )
        return {WEIGHTS_FILE: content}

    def _start_episodes(self) -> None:
        seeds = range(self._next_seed, self._next_seed + self._n_networks)
        self._batch, self._next_seed = StationBatch(self._settings, [*seeds] * N_TWINS), seeds.stop
        self._recent: deque[Step] = deque(maxlen=HORIZON_STEPS + 1)

    def _play(self, exploration: float) -> Step:
        contexts = self._contexts.number(self._entries.of(self._batch.observe()))
        chances = (1 - exploration) * self._tables.strategy + exploration / len(self._choices)
        actions = draw(chances[contexts], self._rng.random(len(contexts)))
        rewards = self._batch.step(self._choices[actions]).reshape(N_TWINS, -1)
        own = (rewards - rewards.mean(axis=0)).ravel() / self._unit
        return Step(contexts * len(self._choices) + actions, own)
