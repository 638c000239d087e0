"""A trained agent's actor as plain arrays, which NumPy plays without PyTorch."""

from collections.abc import Callable
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from smallcell_env.toolkit import Bools, Ints, Observations

ACTIVATIONS: dict[str, Callable[[NDArray[Any]], NDArray[Any]]] = {
    "Tanh": np.tanh,
    "ReLU": lambda inputs: np.maximum(inputs, 0),
}


class Actor(NamedTuple):
    """A fully connected network with one output for each choice of each part of an action."""

    layers: list[tuple[Observations, Observations]]  # (inputs, outputs) weights, and biases
    activation: str  # between the layers, by its name in ACTIVATIONS
    n_choices: tuple[int, ...]  # for each part; a Discrete action has one part
    gives_values: bool  # as DQN does, so that it always takes the best and never samples

    @classmethod
    def of(cls, layers: list[tuple[Observations, Observations]], activation: str) -> Self:
        """An actor that draws one number."""
        return cls(layers, activation, (len(layers[-1][1]),), gives_values=False)

    def outputs(self, inputs: Observations) -> NDArray[Any]:
        """(..., outputs) logits or values, from (..., inputs)."""
        *hidden, (last_weights, last_biases) = self.layers
        for weights, biases in hidden:
            inputs = ACTIVATIONS[self.activation](inputs @ weights + biases)
        return np.asarray(inputs @ last_weights + last_biases)

    def scores(self, inputs: Observations, n_episodes: int) -> NDArray[Any]:
        """`outputs` by episode, as the rounding in a product of matrices depends on their size."""
        by_episode = inputs.reshape(n_episodes, -1, inputs.shape[1]).astype(np.float32, copy=False)
        return self.outputs(by_episode).reshape(len(inputs), -1)

    def choose(
        self,
        observations: Observations,
        n_episodes: int,
        rng: np.random.Generator | None,
        masks: Bools | None = None,
    ) -> Ints:
        """(rows, parts) choices, drawn from the softmax or, without `rng`, the likeliest.

        observations: (rows, inputs), the rows of one episode after those of another
        masks: (rows, outputs), false for the choices that are ruled out
        """
        scores = self.scores(observations, n_episodes)
        if rng is not None and not self.gives_values:
            scores = scores + rng.gumbel(size=scores.shape)  # its argmax follows the softmax
        if masks is not None:
            scores = np.where(masks, scores, -np.inf)
        parts = np.split(scores, np.cumsum(self.n_choices)[:-1], axis=1)
        return np.stack([part.argmax(axis=1) for part in parts], axis=1)


def actor_of(network: Any) -> Actor | None:
    """The actor of a Stable-Baselines3 policy, or None if that is anything but a plain MLP."""
    from gymnasium import spaces
    from stable_baselines3.common.torch_layers import FlattenExtractor

    kind, space = f"{type(network).__module__}.{type(network).__name__}", network.action_space
    if kind == "stable_baselines3.dqn.policies.DQNPolicy":
        modules, gives_values = list(network.q_net.q_net), True
    elif kind in (
        "stable_baselines3.common.policies.ActorCriticPolicy",
        "sb3_contrib.common.maskable.policies.MaskableActorCriticPolicy",
    ):
        modules, gives_values = [*network.mlp_extractor.policy_net, network.action_net], False
    else:
        return None
    activation = network.activation_fn
    is_plain = (
        network.features_extractor_class is FlattenExtractor
        and getattr(activation, "__module__", "").startswith("torch.")
        and getattr(activation, "__name__", "") in ACTIVATIONS
    )
    if not (is_plain and isinstance(space, spaces.Discrete | spaces.MultiDiscrete)):
        return None
    layers = [
        (linear.weight.detach().numpy().T.copy(), linear.bias.detach().numpy().copy())
        for linear in modules[::2]
    ]
    n_choices = [space.n] if isinstance(space, spaces.Discrete) else space.nvec
    return Actor(layers, activation.__name__, tuple(map(int, n_choices)), gives_values)
