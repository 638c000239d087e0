"""How far a policy's play is from a coarse correlated equilibrium (the paper's Definition 1)."""

import copy
import itertools
from typing import Any, NamedTuple

import numpy as np

from smallcell_baselines.playing.entrants import read_entrant
from smallcell_baselines.playing.episode import play
from smallcell_baselines.playing.recording import scenario_name
from smallcell_baselines.playing.terms import fresh_copy
from smallcell_baselines.policies.base import Policy
from smallcell_env import Settings, load_settings
from smallcell_env.toolkit import (
    NOBODY,
    ClusterEnv,
    Floats,
    Scenario,
    station_choices,
    whole_number,
)

__all__ = ["Deviation", "EquilibriumGap", "equilibrium_gap"]

MAX_MEMBERS = 4
MAX_ACTIONS = 100_000


class Deviation(NamedTuple):
    """The fixed action that would have served one cluster best."""

    members: tuple[int, ...]
    power_shares: tuple[float, ...]  # of each member's maximum; 0 is asleep
    gain: float  # in reward per slot; negative if the policy beat every fixed action


class EquilibriumGap(NamedTuple):
    epsilon: float  # the greatest gain, and at least 0
    deviations: tuple[Deviation, ...]  # one for each cluster


def equilibrium_gap(
    policy: str | Policy,
    scenario: Scenario = "paper",
    *,
    seed: int = 0,
    every_slots: int = 1,
    **settings: Any,
) -> EquilibriumGap:
    """Measure how far a policy's play is from an equilibrium of the clusters' game.

    The gap ε is the most reward a slot that any cluster would have gained by holding one fixed
    action. At 0, the play is a coarse correlated equilibrium. The result has ε, and each cluster's
    best fixed action.

    The clusters are frozen, with at most 4 members. In the second half of one episode, each
    cluster's every action is tried against the others' actions and the advertised loads as they
    were.

    policy: a name as on the command line, such as "regret:p2p" or "ppo=runs/ppo", or a `Policy`
    every_slots: try only every n-th slot, which is faster and overstates ε a little
    **settings: any settings, which override the scenario's
    """
    every_slots = whole_number("every_slots", every_slots, least=1)
    entrant = read_entrant(policy, load_settings(scenario, **settings), {}, scenario_name(scenario))
    if entrant.settings.has_deep_sleep:
        raise ValueError(
            "the gap is that of a repeated game, and deep sleep ties one slot to the next: "
            "set deep_sleep_share=None and wake_slots=0"
        )
    view = entrant.policy.view_in(entrant.settings)
    if (view.name, view.slots_per_step) != ("clusters", 1):
        raise ValueError(
            "the gap is that of a game that clusters play in every slot, but this policy plays "
            f"with view={view.name!r} and slots_per_step={view.slots_per_step}"
        )
    player, played = fresh_copy(entrant.policy, entrant.settings)
    env = ClusterEnv(with_frozen_clusters(played, seed))
    _, members = env.reset_arrays(seed)
    clusters = {
        seat: [b for b in row if b != NOBODY]
        for seat, row in enumerate(members.tolist())
        if row[0] != NOBODY
    }
    actions = {seat: every_action(env.settings, len(own)) for seat, own in clusters.items()}
    gains = {seat: np.zeros(len(own)) for seat, own in actions.items()}

    tried = range(env.max_cycles // 2, env.max_cycles, every_slots)
    slots = play(env, player, seed)
    for slot in range(tried[-1] + 1):
        before = copy.deepcopy(env) if slot in tried else None
        _, rewards = next(slots)
        if before is not None:
            played_w = env.snapshot().tx_power_w
            for seat, own in clusters.items():
                held = _rewards_if_held(before, played_w, seat, own, actions[seat])
                gains[seat] += (held - rewards[seat]) / len(tried)

    deviations = tuple(
        Deviation(
            tuple(clusters[seat]), tuple(actions[seat][gain.argmax()].tolist()), float(gain.max())
        )
        for seat, gain in gains.items()
    )
    return EquilibriumGap(max(0.0, *(one.gain for one in deviations)), deviations)


def with_frozen_clusters(settings: Settings, seed: int) -> Settings:
    """Settings that keep the first clusters of the episode of `seed`, split to at most 4 members.

    A callable does it, because a cap or a longer interval would change what a trained agent sees.
    """
    if settings.clustering is None:
        return settings
    env = ClusterEnv(settings, max_cluster_size=min(settings.seat_size, MAX_MEMBERS))
    env.reset_arrays(seed)
    labels = env.snapshot().cluster[settings.first_controllable :]
    return load_settings(settings, clustering=lambda *_: labels)


def every_action(settings: Settings, n_stations: int) -> Floats:
    """(actions, stations) shares of the maximum power, with 0 for asleep."""
    shares = station_choices(settings).shares.tolist()
    if len(shares) ** n_stations > MAX_ACTIONS:
        raise ValueError(
            f"{n_stations} stations with {len(shares) - 1} power_levels have over {MAX_ACTIONS:,} "
            "actions to try: use fewer levels or a smaller max_cluster_size"
        )
    return np.array(list(itertools.product(shares, repeat=n_stations)))


def _rewards_if_held(
    env: ClusterEnv, played_w: Floats, seat: int, members: list[int], actions: Floats
) -> Floats:
    """(actions,) the seat's reward in the next slot, had it been holding each action all along."""
    settings, tx_power_w = env.settings, np.tile(played_w, (len(actions), 1))
    tx_power_w[:, members] = actions * env.max_power_w[members]
    _, rewards = env.evaluate_many(tx_power_w)
    if settings.switch_cost == 0:
        return rewards[:, seat]
    # The trial charges for switches from the last slot, which a held action would not make.
    n_switches = ((actions > 0) != (env.snapshot().tx_power_w[members] > 0)).sum(axis=1)
    n_payers = settings.n_stations if settings.reward == "team" else 1
    return np.asarray(rewards[:, seat] + settings.switch_cost * n_switches / n_payers)
