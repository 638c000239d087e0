"""PPO for many stations that earn one reward. It uses public views alone.

With dozens of agents, what one of them did is lost in the team's reward. Two things take noise out
of it. The critic values a whole network, and so knows of trouble that an agent cannot see. And
each network is played as several twins from one seed, so that the luck of the traffic cancels.
"""

from typing import NamedTuple

import numpy as np
import torch
from gymnasium import spaces
from torch import Tensor, nn

from smallcell_baselines.policies.agents.actor import Actor
from smallcell_baselines.policies.agents.saved_agent import WEIGHTS_FILE
from smallcell_baselines.policies.agents.station_actor import actor_bytes
from smallcell_baselines.training.recipe import Recipe
from smallcell_baselines.training.team_batch import team_batch
from smallcell_env import Settings
from smallcell_env.toolkit import FIGURE_NAMES, Floats

N_TWINS, N_MINIBATCHES, WIDTH = 4, 4, 64
CLIP_RANGE, MAX_GRADIENT_NORM = 0.2, 0.5


class Rollout(NamedTuple):
    """Each array begins with the axes (steps, twins, networks)."""

    observations: Tensor  # (..., stations, entries)
    actions: Tensor  # (..., stations, 1)
    log_chances: Tensor  # (..., stations, 1) of those actions, when they were taken
    rewards: Tensor
    reached: Tensor  # (..., stations, entries) where the step led, before any reset
    has_ended: Tensor


def without_shared_luck(advantages: Tensor) -> Tensor:
    """(steps, twins, networks) advantages, less the part that the other twins' predict.

    Twins draw their actions apart, so the others' advantages do not depend on a twin's own.
    """
    others = (advantages.sum(1, keepdim=True) - advantages) / (advantages.shape[1] - 1)
    slope = (advantages * others).sum() / (others.square().sum() + 1e-12)
    return advantages - slope * others


class TeamPPO:
    """All of it can be pickled, and then goes on exactly as if it had not stopped."""

    def __init__(self, settings: Settings, recipe: Recipe, seed: int, first_network: int) -> None:
        self._recipe, self._rng = recipe, np.random.default_rng([first_network, 1])
        self._twins = [team_batch(settings, recipe, N_TWINS) for _ in range(N_TWINS)]
        for twin in self._twins:
            twin.seed(first_network)
        self._shape = (N_TWINS, -1, settings.n_seats)
        self._observations = self._by_station([twin.reset() for twin in self._twins])
        self._reward_centre_and_scale: tuple[float, float] | None = None
        self.steps_per_update = recipe.rollout_slots * N_TWINS * self._twins[0].num_envs

        n_entries = self._observations.shape[-1]
        n_actions = int(spaces.flatdim(self._twins[0].action_space))
        with torch.random.fork_rng(devices=[]):
            torch.manual_seed(first_network)
            self._actor, self._critic = _perceptron(n_entries, n_actions), _perceptron(n_entries, 1)
        parameters = [*self._actor.parameters(), *self._critic.parameters()]
        self._optimiser = torch.optim.Adam(parameters, eps=1e-7, fused=True)

    def update(self, learning_rate: float, entropy_weight: float) -> dict[str, Floats]:
        """Collect a rollout and learn from it. Returns the figures of its steps."""
        rollout, figures = self._collect()
        columns = [one.flatten(0, 2) for one in (*rollout[:3], *self._estimate(rollout))]
        self._optimiser.param_groups[0]["lr"] = learning_rate
        for _ in range(self._recipe.epochs):
            order = torch.from_numpy(self._rng.permutation(len(columns[0])))
            for rows in order.chunk(N_MINIBATCHES):
                self._optimiser.zero_grad()
                loss = self._loss(entropy_weight, *(column[rows] for column in columns))
                loss.backward()  # type: ignore[no-untyped-call]
                for network in (self._actor, self._critic):
                    nn.utils.clip_grad_norm_(network.parameters(), MAX_GRADIENT_NORM)
                self._optimiser.step()
        return {name: np.array([one[name] for one in figures]) for name in FIGURE_NAMES}

    def files(self) -> dict[str, bytes]:
        layers = [
            (one.weight.detach().numpy().T.copy(), one.bias.detach().numpy())
            for one in self._actor
            if isinstance(one, nn.Linear)
        ]
        actor, env = Actor.of(layers, "ReLU"), self._twins[0]
        return {WEIGHTS_FILE: actor_bytes(actor, env.settings, env.observation_names)}

    @torch.no_grad()
    def _collect(self) -> tuple[Rollout, list[dict[str, Floats]]]:
        steps, figures = [], []
        for _ in range(self._recipe.rollout_slots):
            seen = self._observations
            log_chances = self._actor(seen).log_softmax(-1)
            noise = torch.from_numpy(self._rng.gumbel(size=log_chances.shape))
            actions = (log_chances + noise).argmax(-1, keepdim=True)  # follows the softmax
            steps.append((seen, actions, log_chances.gather(-1, actions), *self._step(actions)))
            figures += [twin.figures() for twin in self._twins]
        return Rollout(*map(torch.stack, zip(*steps, strict=True))), figures

    def _step(self, actions: Tensor) -> tuple[Tensor, Tensor, Tensor]:
        """Play each twin's actions. Returns a step's `rewards`, `reached` and `has_ended`."""
        pairs = zip(self._twins, actions.flatten(1).numpy(), strict=True)
        following, rewards, dones, infos = zip(*(env.step(own) for env, own in pairs), strict=True)
        self._observations, reached = self._by_station(following), np.stack(following)
        for twin, row in np.argwhere(dones):
            reached[twin, row] = infos[twin][row]["terminal_observation"]
        team_rewards, has_ended = (self._by_station(one)[:, :, 0] for one in (rewards, dones))
        return team_rewards, self._by_station(reached), has_ended

    def _by_station(self, rows_of_each_twin: object) -> Tensor:
        """(twins, networks, stations, ...) from (twins, rows, ...)."""
        rows = np.asarray(rows_of_each_twin)
        return torch.from_numpy(rows.reshape(*self._shape, *rows.shape[2:]))

    def _value(self, observations: Tensor) -> Tensor:
        """(...,) a network's value, as the mean over its (..., stations, entries)."""
        return torch.mean(self._critic(observations), dim=(-2, -1))

    @torch.no_grad()
    def _estimate(self, rollout: Rollout) -> tuple[Tensor, Tensor]:
        """Standardised advantages and the critic's targets, by generalised advantage estimation.

        An episode is only ever cut off, so the value of where a step led always counts.
        """
        if self._reward_centre_and_scale is None:  # the critic learns best on values near 0
            first = rollout.rewards
            self._reward_centre_and_scale = first.mean().item(), first.abs().mean().item() or 1.0
        (centre, scale), gamma = self._reward_centre_and_scale, self._recipe.gamma
        values, rewards = self._value(rollout.observations), (rollout.rewards - centre) / scale
        advantages = rewards + gamma * self._value(rollout.reached) - values
        carried = gamma * self._recipe.gae_lambda * ~rollout.has_ended
        for t in reversed(range(len(values) - 1)):
            advantages[t] += carried[t] * advantages[t + 1]
        own = without_shared_luck(advantages)
        return (own - own.mean()) / (own.std() + 1e-8), advantages + values

    def _loss(self, entropy_weight: float, *minibatch: Tensor) -> Tensor:
        """PPO's clipped loss, in which every station of a network has the network's advantage."""
        observations, actions, old_log_chances, advantages, targets = minibatch
        log_chances = self._actor(observations).log_softmax(-1)
        ratio = (log_chances.gather(-1, actions) - old_log_chances).exp()
        clipped, advantages = ratio.clamp(1 - CLIP_RANGE, 1 + CLIP_RANGE), advantages[:, None, None]
        gain = torch.minimum(ratio * advantages, clipped * advantages).mean()
        entropy = -torch.sum(log_chances.exp() * log_chances, dim=-1).mean()
        critic_loss = nn.functional.mse_loss(self._value(observations), targets)
        return critic_loss - gain - entropy_weight * entropy


def _perceptron(n_inputs: int, n_outputs: int) -> nn.Sequential:
    first, second = nn.Linear(n_inputs, WIDTH), nn.Linear(WIDTH, WIDTH)
    last = nn.Linear(WIDTH, n_outputs)
    with torch.no_grad():
        last.weight *= 0.01  # at first, every action is about as likely as any other
    return nn.Sequential(first, nn.ReLU(), second, nn.ReLU(), last)
