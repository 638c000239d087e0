"""Equations (21)–(23) on sparse tables.

A learner stores the actions that it has played, after one first entry that stands for all the
others. That is exact, because all unplayed actions have had the same updates.
"""

import math

import numpy as np

from smallcell_env.toolkit import (
    GOLDEN_GAMMA,
    Bools,
    Floats,
    Ints,
    Record,
    Records,
    dtype_of,
    jitable,
    kernel,
    next_bits,
    scramble,
    uniform,
)

UNPLAYED = 0
# Up to here an action's key is its index. Beyond, the key seeds the members' choices.
MAX_INDEXED_ACTIONS = 2**53


class Entry(Record):
    """What a learner knows of one action."""

    key: np.uint64  # names the action
    visits: float  # how often it was played
    utility: float  # û
    regret: float  # r̂
    probability: float  # π; in the first entry, of all unplayed actions together
    weight: float  # G, before it is normalised


ENTRY = dtype_of(Entry)


class Learner(Record):
    """One learner, which chooses for some or all of a seat's members."""

    episode: int
    seat: int  # counted over all the episodes in play
    first_rank: int  # it chooses for n_members of the seat's members from this one on
    n_members: int
    start: int  # of its entries
    n_entries: int
    played: int  # the entry of its present action
    t: int  # the number of its updates
    last_utility: float
    n_held: int  # the slots for which it has kept its action, and what they earned
    held_reward: float


LEARNER = dtype_of(Learner)


class Rule(Record):
    """An episode's learning rule. A field without a comment is the option of that name."""

    kappa: float
    utility_exponent: float
    regret_exponent: float
    strategy_exponent: float
    min_utility_step: float
    min_regret_step: float
    min_strategy_step: float
    step_by_visits: bool
    start_at_first_reward: bool
    hold_slots: int
    n_choices: int  # for one member
    random_state: np.uint64  # of the episode's own stream


RULE = dtype_of(Rule)


@kernel
def choose_actions(
    rules: Records[Rule],
    learners: Records[Learner],
    entries: Records[Entry],
    meanings: Ints,
    pairs: Ints,
) -> None:
    """(23): draw each learner's action from π, and write it into the (seats, K, 2) pairs.

    meanings: (choices, 2) the pair that each of a member's choices stands for
    """
    for learner in learners:
        rule, table = rules[learner.episode], entries[learner.start :]
        if learner.n_held == 0:
            learner.played = _draw(rule, learner, table)
        _write_pairs(rule, learner, table[learner.played].key, meanings, pairs)


@kernel
def update_tables(
    rules: Records[Rule],
    learners: Records[Learner],
    entries: Records[Entry],
    rewards: Floats,
    is_cut: Bools,
) -> None:
    """Take a slot's rewards, if any, and learn from each action that is over or cut short."""
    for learner in learners:
        rule = rules[learner.episode]
        if len(rewards):
            learner.n_held += 1
            learner.held_reward += rewards[learner.seat]
        if learner.n_held >= (1 if is_cut[learner.episode] else rule.hold_slots):
            table = entries[learner.start : learner.start + learner.n_entries]
            _learn(rule, learner, table, learner.held_reward / learner.n_held)
            learner.n_held, learner.held_reward = 0, 0.0


@jitable
def _draw(rule: Rule, learner: Learner, table: Records[Entry]) -> int:
    share, played = uniform(rule), learner.n_entries - 1
    while played > UNPLAYED and share >= table[played].probability:
        share -= table[played].probability
        played -= 1
    if played == UNPLAYED:
        # With none left, only rounding in the sum of π can lead here.
        played = _add_action(rule, learner, table) if _n_unplayed(rule, learner) > 0 else 1
    return int(played)


@jitable
def _learn(rule: Rule, learner: Learner, table: Records[Entry], utility: float) -> None:
    """(22). Each line reads the values of t − 1, so π goes first and û last."""
    played, last_utility = table[learner.played], learner.last_utility
    learner.t += 1
    played.visits += 1.0
    if learner.t == 1 and rule.start_at_first_reward:
        table[UNPLAYED].utility = played.utility = last_utility = utility

    per_weight = 1.0 / _boltzmann_gibbs(rule, learner, table)
    strategy_step = max(learner.t**-rule.strategy_exponent, rule.min_strategy_step)
    regret_step = max(learner.t**-rule.regret_exponent, rule.min_regret_step)
    for j in range(len(table)):
        entry = table[j]
        entry.probability += strategy_step * (entry.weight * per_weight - entry.probability)
        entry.regret += regret_step * (entry.utility - last_utility - entry.regret)

    count = played.visits if rule.step_by_visits else learner.t
    utility_step = max(count**-rule.utility_exponent, rule.min_utility_step)
    played.utility += utility_step * (utility - played.utility)
    learner.last_utility = utility


@jitable
def _n_actions(rule: Rule, learner: Learner) -> float:
    return float(float(rule.n_choices) ** learner.n_members)  # infinite for a vast cluster


@jitable
def _n_unplayed(rule: Rule, learner: Learner) -> float:
    return float(_n_actions(rule, learner) - (learner.n_entries - 1))


@jitable
def _boltzmann_gibbs(rule: Rule, learner: Learner, table: Records[Entry]) -> float:
    """(21): set each entry's weight, exp(κ·r̂⁺) up to a common factor, and return their sum."""
    for j in range(len(table)):
        table[j].weight = rule.kappa * max(table[j].regret, 0.0)
    n_unplayed = _n_unplayed(rule, learner)
    if math.isinf(n_unplayed):
        table[UNPLAYED].weight += learner.n_members * math.log(rule.n_choices)
    else:
        table[UNPLAYED].weight += math.log(n_unplayed) if n_unplayed > 0 else -math.inf

    greatest, total = -math.inf, 0.0
    for j in range(len(table)):
        greatest = max(greatest, table[j].weight)
    without_regret = math.exp(-greatest)
    for j in range(len(table)):
        exponent = table[j].weight
        table[j].weight = without_regret if exponent == 0.0 else math.exp(exponent - greatest)
        total += table[j].weight
    return total


@jitable
def _add_action(rule: Rule, learner: Learner, table: Records[Entry]) -> int:
    """Give a uniform draw from the unplayed actions its own entry, and return its place."""
    n_actions, rest, new = _n_actions(rule, learner), table[UNPLAYED], table[learner.n_entries]
    is_known = True
    while is_known:
        bits = next_bits(rule)
        new.key = bits % np.uint64(n_actions) if n_actions <= MAX_INDEXED_ACTIONS else bits
        is_known = False
        for j in range(1, learner.n_entries):
            is_known |= table[j].key == new.key
    new.visits, new.utility, new.regret = 0.0, rest.utility, rest.regret
    new.probability = rest.probability / _n_unplayed(rule, learner)
    rest.probability -= new.probability
    learner.n_entries += 1
    return int(learner.n_entries - 1)


@jitable
def _write_pairs(rule: Rule, learner: Learner, key: np.uint64, meanings: Ints, pairs: Ints) -> None:
    """An index has one digit for each member, the first member's lowest."""
    is_index, base = _n_actions(rule, learner) <= MAX_INDEXED_ACTIONS, np.uint64(rule.n_choices)
    for rank in range(learner.first_rank, learner.first_rank + learner.n_members):
        choice = int(np.int64((key if is_index else scramble(key)) % base))
        key = key // base if is_index else key + GOLDEN_GAMMA
        pairs[learner.seat, rank, 0] = meanings[choice, 0]
        pairs[learner.seat, rank, 1] = meanings[choice, 1]
