"""PPO in which every station is an agent, and all share one small network."""

from typing import Any, NamedTuple

import numpy as np
import torch
from numpy.typing import NDArray
from torch import Tensor, nn

from smallcell_baselines.policies.agents.saved_agent import WEIGHTS_FILE
from smallcell_baselines.policies.agents.shipped import ShippedPPO
from smallcell_baselines.policies.agents.station_network import (
    Choices,
    StationNetwork,
    weights_bytes,
)
from smallcell_baselines.training.recipe import Recipe
from smallcell_baselines.training.sleep_advantages import sleep_advantages
from smallcell_baselines.training.what_if_batch import WhatIfBatch
from smallcell_env import Settings
from smallcell_env.toolkit import FIGURE_NAMES, Floats, member_features

WIDTH, MINIBATCH_SIZE, MAX_GRADIENT_NORM = 64, 1024, 1.0
# A chance may move by this share of itself, and by this much more, so that a tiny one can grow.
CLIP_RANGE, CLIP_SLACK = 0.2, 0.02
# These count in the price of a slot of being on.
MAX_SAVING, READINESS_SCALE = 200.0, 5.0
VALUE_WEIGHT = 0.02


class Rollout(NamedTuple):
    """One row for each station in each slot, and a column for each of its choices."""

    inputs: Tensor
    log_chances: Tensor
    advantages: Tensor
    readiness: Tensor


class StationPPO:
    """All of it can be pickled, and then goes on exactly as if it had not stopped."""

    def __init__(self, settings: Settings, recipe: Recipe, seed: int, first_network: int) -> None:
        self._settings, self._recipe = settings, recipe
        self._batch = WhatIfBatch(settings, recipe, first_network)
        self._choices = Choices(settings, member_features(settings), recipe.sleep_chance)
        self._rng = np.random.default_rng([first_network, 1])
        self.steps_per_update = self._batch.simulator.heads.size * recipe.rollout_slots

        with torch.random.fork_rng(devices=[]), torch.no_grad():
            torch.manual_seed(first_network)
            self._layers = [
                nn.Linear(self._batch.inputs().shape[1], WIDTH),
                nn.Linear(WIDTH, WIDTH),
                last := nn.Linear(WIDTH, len(self._choices.pairs) + 1),  # and the critic
            ]
            last.weight *= 0.01
            last.bias.zero_()
            if recipe.from_shipped:
                self._copy_shipped_weights()
        first, second, last = self._layers
        self._network = nn.Sequential(first, nn.ReLU(), second, nn.ReLU(), last)
        self._optimiser = torch.optim.Adam(self._network.parameters(), eps=1e-6, fused=True)

    def update(self, learning_rate: float, entropy_weight: float) -> dict[str, Floats]:
        """Collect a rollout and learn from it. Returns the figures of its slots."""
        rollout, figures = self._collect()
        self._optimiser.param_groups[0]["lr"] = learning_rate
        n_rows = len(rollout.inputs)
        for _ in range(self._recipe.epochs):
            for rows in torch.split(
                torch.from_numpy(self._rng.permutation(n_rows)), MINIBATCH_SIZE
            ):
                minibatch = Rollout(*(column.index_select(0, rows) for column in rollout))
                self._optimiser.zero_grad()
                self._loss(minibatch, entropy_weight).backward()  # type: ignore[no-untyped-call]
                nn.utils.clip_grad_norm_(self._network.parameters(), MAX_GRADIENT_NORM)
                self._optimiser.step()
        self._batch.renew()
        return {name: figures[name] for name in FIGURE_NAMES}

    def files(self) -> dict[str, bytes]:
        layers = [
            (one.weight.detach().numpy().T, one.bias.detach().numpy()) for one in self._layers
        ]
        layers[-1] = layers[-1][0][:, :-1], layers[-1][1][:-1]  # acting needs no value
        layers = [(np.ascontiguousarray(weights), biases) for weights, biases in layers]
        return {WEIGHTS_FILE: weights_bytes(layers, self._settings, self._recipe.sleep_chance)}

    def _copy_shipped_weights(self) -> None:
        """The critic's output was not shipped, and stays as it is."""
        network = ShippedPPO().network_for(self._settings)
        if not isinstance(network, StationNetwork):
            raise ValueError("ppo.from_shipped: this scenario's agent is another learner's")
        shipped = network.layers_for(self._batch.simulator)
        sizes = (WIDTH, WIDTH, len(self._choices.pairs))
        for layer, (weights, biases), size in zip(self._layers, shipped, sizes, strict=True):
            layer.weight[:size] = torch.from_numpy(weights.T[:size].copy())
            layer.bias[:size] = torch.from_numpy(biases[:size].copy())

    @torch.no_grad()
    def _collect(self) -> tuple[Rollout, NDArray[Any]]:
        batch, inputs, outputs, savings, figures = self._batch, [], [], [], []
        for _ in range(self._recipe.rollout_slots):
            inputs.append(batch.inputs())
            outputs.append(self._network(torch.from_numpy(inputs[-1])))
            logits = outputs[-1].numpy()[:, :-1]
            chosen = self._choices.choose(inputs[-1], logits, batch.simulator.members, self._rng)
            savings.append(
                batch.step(
                    self._choices.pairs[chosen], logits[:, self._choices.levels].argmax(axis=1)
                )
            )
            figures.append(batch.simulator.last.figures.copy())
        last_outputs = self._network(torch.from_numpy(batch.inputs()))

        log_chances = self._log_chances(torch.cat(outputs).T).T.contiguous()
        chances = log_chances.exp().numpy().reshape(len(outputs), len(last_outputs), -1)
        expected = torch.stack([*outputs, last_outputs])[..., -1].numpy() * READINESS_SCALE
        advantages, readiness = self._advantages(np.array(savings), chances, expected)
        rollout = Rollout(
            torch.from_numpy(np.concatenate(inputs)),
            log_chances,
            torch.from_numpy(advantages).float().flatten(0, 1),
            torch.from_numpy(readiness).float().flatten() / READINESS_SCALE,
        )
        return rollout, np.concatenate(figures)

    def _advantages(
        self, savings: Floats, chances: Floats, expected: Floats
    ) -> tuple[Floats, Floats]:
        """(T, n, outputs) each choice's advantage, and (T, n) the critic's targets."""
        recipe, n_ready = self._recipe, self._choices.n_ready
        prices = np.tile(self._batch.prices, self._batch.simulator.n_networks)
        unit = self._batch.price_of_on
        savings = np.clip(savings / unit - recipe.on_price, -MAX_SAVING, MAX_SAVING)
        values = np.zeros(chances.shape)
        values[..., self._choices.levels] = savings
        readiness = np.zeros(values.shape[:2])
        if self._settings.has_deep_sleep:
            values[..., : n_ready - 1] += prices["deep"][:, None] / unit
        if chances.shape[2] > n_ready:
            values[..., :n_ready], values[..., n_ready], readiness = sleep_advantages(
                values[..., :n_ready],
                self._with_inertia(chances[..., :n_ready]),
                chances[..., n_ready],
                expected,
                (prices["deep"] - prices["waking"]) / unit,
                self._settings.wake_slots,
                recipe.gamma,
                recipe.gae_lambda,
            )
        for head in (slice(n_ready), slice(n_ready, None)):
            values[..., head] -= (values * chances)[..., head].sum(axis=2, keepdims=True)
        return values, readiness

    def _with_inertia(self, chances: Floats) -> Floats:
        """What a station that is on does, from what it wishes."""
        done, of_levels = (
            chances * self._recipe.sleep_chance,
            chances[..., self._choices.levels] + 1e-9,
        )
        held_back = (1 - self._recipe.sleep_chance) / of_levels.sum(axis=2, keepdims=True)
        done[..., self._choices.levels] += held_back * of_levels
        return done

    def _log_chances(self, outputs: Tensor) -> Tensor:
        """From (outputs, rows): of the choices when ready, and then of those in deep sleep."""
        n_ready = self._choices.n_ready
        outputs = outputs.contiguous()  # the softmax then runs along whole rows
        return torch.cat([outputs[:n_ready].log_softmax(0), outputs[n_ready:-1].log_softmax(0)])

    def _loss(self, rows: Rollout, entropy_weight: float) -> Tensor:
        """PPO's clipped objective, as a mean over all the choices and not for the one drawn."""
        outputs = self._network(rows.inputs).T
        log_chances, before = self._log_chances(outputs), rows.log_chances.T.exp()
        chances, advantages = log_chances.exp(), rows.advantages.T
        clipped = chances.clamp(
            before * (1 - CLIP_RANGE) - CLIP_SLACK, before * (1 + CLIP_RANGE) + CLIP_SLACK
        )
        gain = torch.minimum(chances * advantages, clipped * advantages)
        gain = gain - entropy_weight * chances * log_chances
        value_error = (outputs[-1] - rows.readiness) ** 2
        loss: Tensor = (VALUE_WEIGHT * value_error - gain.sum(dim=0)).mean()
        return loss
