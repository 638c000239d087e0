"""How PPO is trained. The defaults were chosen on training seeds."""

import warnings
from collections.abc import Iterator
from typing import Annotated, Any, Literal

from pydantic import Field, field_validator

from smallcell_baselines.playing.request import set_flags
from smallcell_baselines.policies.ranked import NO_FLOOR, RANKED, nearest_scenario, settings_of
from smallcell_baselines.training.learners import LEARNERS, has_own_view, usual_learner
from smallcell_env import Settings
from smallcell_env.toolkit import Options, Share, Slots


class Recipe(Options):
    """The options of `smallcell train`, which you give as `--set ppo.NAME=VALUE`.

    The defaults below are those of the learner `seats`. An option that you do not give is adapted
    to the learner and the scenario. See docs/training.md.
    """

    learner: str = "seats"
    """How to train. `"stock"` is Stable-Baselines3's PPO on stations, and `"team"` is our PPO for
    large networks. `"regret"` is regret learning with contexts. `"stations"` and `"seats"` are our
    learners for stations and for clusters, which ask the simulator what other actions would have
    cost."""
    steps: Slots = 8_000_000
    """How long to train, as the environment's steps times its agents. Empty seats count too."""
    seats_per_batch: Annotated[int, Field(ge=2, le=100_000)] = 4096
    """Roughly how many agents play side by side. It sets the number of networks."""
    rollout_slots: Annotated[int, Field(ge=2, le=10_000)] = 8
    """The number of steps that each network plays between two updates of the policy."""
    episode_slots: Slots = 120
    """The length of a training episode, in slots."""
    epochs: Annotated[int, Field(ge=1, le=100)] = 3
    """The number of passes that an update makes over its data."""
    learning_rate: Share = 3e-3
    """The learning rate at the start. It falls linearly to 0. For the learner `regret`, it is the
    step of the probabilities."""
    entropy_weight: Share = 0.04
    """The weight of the entropy bonus, which keeps the agent exploring. It falls during training,
    except under the learner `stock`. For the learner `regret`, it is 1/κ."""
    demand_factor: Annotated[float, Field(ge=0.01, le=100)] = 1.0
    """Multiplies the users' demand in training. Heavier traffic shows the overloads that are
    otherwise too rare to learn from."""
    penalty_factor: Annotated[float, Field(ge=0.01, le=100)] = 1.0
    """Multiplies `outage_penalty` and `shortfall_penalty` in training. Above 1, the agent spends
    more energy on better service."""
    reward: Literal["difference", "scenario", "team"] = "difference"
    """What training pays. `"difference"` is what the network saved by the agent's action, and
    `"scenario"` is the environment's own reward. `"team"` is the mean of all stations' rewards, for
    the learners `stock`, `team` and `regret`."""
    gamma: Share = 0.0
    """The discount factor γ for each step. Without deep sleep, an action has next to no effect on
    later slots, so 0 serves."""
    switch_horizon_slots: Annotated[float, Field(ge=1, le=1e6)] = 5.0
    """Training divides `switch_cost` by this, because a switch pays off over several slots."""
    gae_lambda: Share = 0.8
    """The λ of generalised advantage estimation."""
    on_price: Annotated[float, Field(ge=0, le=100)] = 0.2
    """For the learner `stations`: being on is charged again, at this share of its usual price. A
    station's measured worth leaves out that others would make up for it."""
    sleep_chance: Annotated[float, Field(gt=0, le=1)] = 0.25
    """For the learner `stations`: the chance that a wish to sleep is acted on. At 1, neighbours
    would all leave at once."""
    cluster_price: Annotated[float, Field(ge=0, le=1e6)] = 0.0
    """For the learner `stations`: a cluster with any member on is charged this many times a
    station's price for being on. No member then earns more than its share of what is left. One
    station alone never sees that its whole cluster should sleep."""
    saturation_price: Annotated[float, Field(ge=0, le=1e6)] = 0.0
    """For the learner `stations`: a full station is charged this many times a station's price for
    being on. One slot's cost does not show the saturation trap."""
    from_shipped: bool = False
    """For the learner `stations`: if true, training starts from the weights of the nearest
    scenario's shipped agent, and not from random ones."""

    @field_validator("learner")
    @classmethod
    def _known_learner(cls, name: str) -> str:
        if name not in LEARNERS:
            raise ValueError(f"must be one of {', '.join(LEARNERS)}")
        return name

    def for_scenario(self, settings: Settings) -> "Recipe":
        """All the options, with those that were not given chosen for the scenario."""
        given = self.model_dump(exclude_unset=True)
        name = given.get("learner") or usual_learner(settings, given)
        learner = LEARNERS[name]
        _check_fit(name, given, settings)
        defaults = learner.defaults(settings, given)
        defaults["episode_slots"] = min(defaults["episode_slots"], settings.max_cycles)
        recipe = Recipe(**{**defaults, **given, "learner": name})
        for fault in _idle_choices(recipe, given, settings):
            warnings.warn(fault, stacklevel=2)
        return recipe

    def schedule(self, remaining: float) -> tuple[float, float]:
        """The learning rate and the entropy's weight, with this share of the training to go."""
        entropy_share = max(1.25 * remaining - 0.25, LEARNERS[self.learner].entropy_floor)
        return self.learning_rate * remaining, self.entropy_weight * entropy_share


def _check_fit(name: str, given: dict[str, Any], settings: Settings) -> None:
    learner = LEARNERS[name]
    if given.get("reward", learner.rewards[0]) not in learner.rewards:
        others = [one for one in LEARNERS if given["reward"] in LEARNERS[one].rewards]
        raise ValueError(
            f"ppo.reward={given['reward']} needs the learner {' or '.join(map(repr, others))}: "
            f"for {name!r}, leave ppo.reward out"
        )
    if not learner.is_public and has_own_view(settings):
        raise ValueError(
            f"the learner {name!r} acts in every slot, on the ideal observation alone: for "
            "slots_per_step, extra_observations or counters, use --learner stock or team"
        )


def _idle_choices(recipe: Recipe, given: dict[str, Any], settings: Settings) -> Iterator[str]:
    """A warning for each of the user's choices that has no effect on this training."""
    if recipe.demand_factor != 1 and settings.users is not None:
        yield "ppo.demand_factor has no effect on a user's given demand"
    if recipe.penalty_factor != 1 and not (settings.outage_penalty or settings.shortfall_penalty):
        yield "ppo.penalty_factor has no effect, as the penalties are 0"
    for name in sorted(given.keys() & LEARNERS[recipe.learner].idle_options(settings)):
        yield f"ppo.{name} has no effect on this learner and scenario"
    usual = settings_of(nearest_scenario(settings)).reward
    is_paid = recipe.reward == "team" and (callable(settings.reward) or settings.reward == "team")
    if recipe.reward != "scenario" and settings.reward != usual and not is_paid:
        pays = "the team's" if recipe.reward == "team" else "what the network saved"
        yield (
            f"reward: no effect on training, which pays {pays}; to train on it, use "
            "--learner stock --set ppo.reward=scenario"
        )


def warn_of_the_trap(recipe: Recipe, settings: Settings) -> None:
    """Where the shipped agent was trained against the saturation trap, one that is not falls in."""
    ranked = RANKED[scenario := nearest_scenario(settings)]
    has_trap = "saturation_price" in ranked.agents["ppo"] and settings.n_outside_macros
    if has_trap and settings.min_spare_share <= NO_FLOOR and not recipe.saturation_price:
        training, playing = (
            " ".join(set_flags({"ppo": own}, {})) for own in (ranked.agents["ppo"], ranked.playing)
        )
        warnings.warn(
            f"on {scenario}, an agent trained like this falls into the saturation trap in about "
            "one network of 100 (see docs/model.md), and can then lose to regret-tuned. The "
            f"shipped ppo avoids it by training with {training}, and by playing with {playing}",
            stacklevel=2,
        )
