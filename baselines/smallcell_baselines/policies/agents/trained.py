"""A Stable-Baselines3 model as a policy. Loading one runs pickled code."""

import hashlib
import io
import threading
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from functools import lru_cache
from inspect import signature
from pathlib import Path
from typing import Any

import numpy as np
from gymnasium import spaces
from numpy.typing import NDArray

from smallcell_baselines.policies.agents.actor import Actor, actor_of
from smallcell_baselines.policies.agents.sb3_files import (
    find_model,
    find_statistics,
    read_model,
    unpickle,
)
from smallcell_baselines.policies.agents.sb3_fit import Fit, find_fit
from smallcell_baselines.policies.agents.sb3_view import (
    TrainedOptions,
    mark_of,
    needs_masks,
    trained_view,
)
from smallcell_baselines.policies.base import Policy, require_seats, without_extras
from smallcell_baselines.runs.run_folder import MANIFEST, read_manifest
from smallcell_env import Settings
from smallcell_env.toolkit import (
    ClusterEnv,
    Ints,
    Observations,
    View,
    is_choice_space,
    pairs_of,
    require_extra,
)

_GENERATOR_LOCK = threading.Lock()


class Trained(Policy):
    """A model that all clusters or all stations share, or one trained on the Gymnasium view.

    It plays in the view and at the step of its training. It holds the files' content, so that it
    can travel to workers on other machines.
    """

    settings_file: str | None = None  # of its training, if that is known
    slots_per_step: int | None = 1  # the releases before 0.3.0 had no other
    _trained_view: str | None = None  # None if only the shapes of its spaces can tell
    _knows_step = True
    _actor: Actor | None = None  # plays in the place of PyTorch

    def __init__(self, path: Path, **options: Any) -> None:
        require_extra("rl", "stable_baselines3")
        self.options = TrainedOptions(**options)
        model_path = find_model(path)
        folder = model_path.parent
        self._name, self._model = str(path), model_path.read_bytes()
        with _opening(model_path):
            saved = read_model(self._model)
        if "statistics" not in options:
            file = find_statistics(model_path, saved)
        elif self.options.statistics in (None, "unused"):
            file = None
        else:
            file = Path(options["statistics"]).expanduser()
        self._normaliser = file.read_bytes() if file else None
        manifest = read_manifest(folder) if (folder / MANIFEST).exists() else {}
        self._power_levels = manifest.get("run", {}).get("power_levels")
        with _opening(model_path):
            network, _ = _load(self._model, self._normaliser)
        mark = mark_of(saved)
        try:
            self._trained_view, step = trained_view(mark, self.options)
            self.uses_masks = needs_masks(network, mark, self.options)
        except ValueError as error:
            raise ValueError(f"the model {path}: {error}") from None
        self.slots_per_step, self._knows_step = step or 1, bool(step or manifest)
        # A controller needs its own view only for that view's masks: the others have the state too.
        if self._trained_view == "stations":
            self.view = "stations"
        elif self._trained_view == "central" and self.uses_masks:
            self.view = "central"
        # A model without a mark keeps drawing through PyTorch, and so its published results.
        self._actor = actor_of(network) if mark else None
        self.plays_many = self._actor is not None and self._trained_view != "central"

    def view_in(self, settings: Settings) -> View:
        if not self._knows_step and settings.slots_per_step != 1:
            raise ValueError(
                f"the model {self._name} does not tell the step of its training: set its option "
                "`slots_per_step`, which is 1 for a model of release 0.2.0 or before"
            )
        return super().view_in(settings)

    def fingerprint(self) -> str:
        content = self._model + (self._normaliser or b"") + repr(self.options).encode()
        return hashlib.sha256(content).hexdigest()

    def action_settings(self, settings: Settings) -> dict[str, bool]:
        if self.view == "stations":
            return {}
        space = _load(self._model, self._normaliser)[0].action_space
        is_continuous = isinstance(space, spaces.Box)
        is_discrete = isinstance(space, spaces.Discrete) and (
            settings.discrete_actions or is_choice_space(space, settings)
        )
        return {"continuous_actions": is_continuous, "discrete_actions": is_discrete}

    def reset(self, env: ClusterEnv, rng: np.random.Generator) -> None:
        super().reset(env, rng)
        self._network, self._statistics = _load(self._model, self._normaliser)
        is_ours = self._power_levels is not None
        view = self._trained_view or ("clusters" if is_ours else self.options.view)
        try:
            if is_ours and self._power_levels != list(env.settings.power_levels):
                raise ValueError(f"it was trained with power_levels={self._power_levels}")
            self._fit: Fit = find_fit(self._network, env, view)
            if self.uses_masks and self._fit.is_central and self.view != "central":
                raise ValueError("for the controller's masks, set its option `view` to 'central'")
        except ValueError as misfit:
            raise ValueError(
                f"the model {self._name} does not fit the scenario: {misfit}"
            ) from None
        self._frames: NDArray[Any] | None = None
        self._memory: Any = None  # of a recurrent network
        self._members: Ints | None = None

    def act(self, observations: Observations, members: Ints) -> NDArray[Any]:
        settings, is_central = self.env.settings, self._fit.is_central
        if self.view == "clusters" and not is_central:
            require_seats(observations, members, self.env)
        seen = self.env.state()[None] if is_central else observations
        if not self._fit.sees_extras:
            seen = without_extras(seen, self.env, is_central)
        is_new = np.full(len(seen), self._members is None)
        if self._members is not None and not is_central:
            is_new = (members != self._members).any(axis=1)
        self._members = members.copy()
        actions = self._choose(self._as_in_training(seen), is_new)
        if not is_central:
            return np.asarray(actions)
        if settings.discrete_actions and actions.ndim == 1:
            actions = pairs_of(actions, settings, settings.n_seats)
        pairs = actions.reshape(-1, 2)[np.maximum(members - settings.first_controllable, 0)]
        return np.asarray(pairs.reshape(len(members), -1))

    def _choose(self, seen: NDArray[Any], is_new: NDArray[np.bool_]) -> NDArray[Any]:
        """(agents, ...) actions as in the model's space."""
        masks = np.atleast_2d(self.env.action_masks()) if self.uses_masks else None
        is_greedy, n_agents = self.options.deterministic, len(seen)
        if self._actor is not None:
            rng, n_episodes = None if is_greedy else self.rng, self.env.simulator.n_networks
            chosen = self._actor.choose(seen.reshape(n_agents, -1), n_episodes, rng, masks)
            return chosen.reshape(n_agents, *self._network.action_space.shape)
        with _own_generator(seed=int(self.rng.integers(2**63))):
            actions, self._memory = self._network.predict(
                seen, self._memory, is_new, is_greedy, *([] if masks is None else [masks])
            )
        return np.asarray(actions)

    def _as_in_training(self, seen: Observations) -> NDArray[Any]:
        """Normalised and stacked, in the order that the shape of the statistics tells."""
        statistics, shape = self._statistics, self._network.observation_space.shape
        normalises_frames = statistics is not None and statistics.obs_rms.mean.shape != shape
        if normalises_frames:
            seen = statistics.normalize_obs(seen)
        if self._frames is None:
            # SB3's VecFrameStack starts with zeros, and Gymnasium's wrapper with the first frame.
            self._frames = np.repeat(seen[:, None] * (len(shape) > 1), self._fit.n_frames, axis=1)
        self._frames = np.concatenate([self._frames[:, 1:], seen[:, None]], axis=1)
        stacked = self._frames.reshape(len(seen), *shape)
        return (
            stacked
            if statistics is None or normalises_frames
            else statistics.normalize_obs(stacked)
        )


@contextmanager
def _opening(model_path: Path) -> Iterator[None]:
    try:
        yield
    except ImportError as error:
        raise ValueError(f"{model_path} needs a package that is not installed: {error}") from None
    except Exception as error:  # unpickling can raise anything
        raise ValueError(f"{model_path} is not a usable SB3 model: {error!r}") from None


@contextmanager
def _own_generator(seed: int) -> Iterator[None]:
    """SB3 draws from PyTorch's one generator, which the user and other threads share."""
    import torch

    with _GENERATOR_LOCK, torch.random.fork_rng(devices=[]):
        torch.default_generator.manual_seed(seed)
        yield


@lru_cache(maxsize=8)
def _load(model: bytes, normaliser: bytes | None) -> tuple[Any, Any]:
    """The policy network, which is loaded alike for every algorithm, and any statistics."""
    import torch

    saved = read_model(model)
    keywords = saved["policy_kwargs"] | ({"use_sde": True} if saved.get("use_sde") else {})
    keywords.pop("device", None)
    make = saved["policy_class"]
    # The policy of an algorithm without an optimiser, such as ARS, takes no learning rate.
    has_rate = any("lr_schedule" in signature(one.__init__).parameters for one in make.__mro__)
    schedule = [lambda _: 0.0] if has_rate else []
    with _own_generator(seed=0):
        network = make(saved["observation_space"], saved["action_space"], *schedule, **keywords)
    with zipfile.ZipFile(io.BytesIO(model)) as archive:
        weights = io.BytesIO(archive.read("policy.pth"))
    network.load_state_dict(torch.load(weights, map_location="cpu", weights_only=True))
    statistics = unpickle(normaliser) if normaliser else None
    return network, statistics if statistics is not None and statistics.norm_obs else None
