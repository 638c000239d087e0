"""Warnings of a contest that is not what it seems."""

import warnings
from collections.abc import Sequence

from smallcell_baselines.playing.entrants import Entrant
from smallcell_baselines.playing.request import Request
from smallcell_baselines.policies.agents.shipped import Shipped, ShippedRegret
from smallcell_baselines.policies.catalogue import BASELINES
from smallcell_baselines.policies.ranked import settings_of
from smallcell_baselines.policies.regret_learning.contexts import ContextRegret
from smallcell_baselines.policies.regret_learning.regret import Regret
from smallcell_baselines.policies.tuned import TunedPolicy, tuned_options
from smallcell_baselines.policies.typed import TypedPolicy
from smallcell_env import Settings, load_settings

# These leave the problem that a trained agent meets as it is.
HARMLESS = (
    *("max_cycles", "start_hour", "layout_seed", "traffic_days", "reward", "extra_observations"),
    *("continuous_actions", "discrete_actions", "action_masks"),
)
MAX_LISTED, AGENT_OUT = 5, "runs/agent"
# The scored hours count as whole days if they miss by no more than this share.
DAY_TOLERANCE = 0.01


def warn_of_handicaps(entrants: Sequence[Entrant], request: Request) -> None:
    """Warn of each policy that was trained or tuned on another problem than it now meets."""
    for entrant in entrants:
        label, policy, settings = entrant
        if isinstance(policy, Regret) and callable(settings.reward):
            warnings.warn(
                f"{label} learns from your reward, and not from the scenario's. An agent that is "
                "trained already needs no reward in the benchmark",
                stacklevel=4,
            )
        if not (handicap := _handicap(entrant)):
            continue
        if isinstance(policy, TunedPolicy):
            typed = TypedPolicy(policy.name, TypedPolicy.read(label).method)
            remedy = f"tune it on this one with `{request.command('tune', '--policies', typed)}`"
        else:
            words = ["--out", AGENT_OUT]
            if isinstance(policy, ShippedRegret | ContextRegret):
                words += ["--learner", "regret"]
            if method := TypedPolicy.read(label).method or (not policy.uses_clusters and "none"):
                words += ["--set", f"clustering={method}"]
            command = request.command("train", *words, leaving_out=["clustering"] if method else [])
            remedy = f"train it on this one with `{command}`"
        warnings.warn(f"{label} {handicap}: for a fair contest, {remedy}", stacklevel=4)


def misleading_labels(entrants: Sequence[Entrant]) -> tuple[str, ...]:
    """What each row really is, if it has another baseline's name or mixes different policies."""
    kinds: dict[str, dict[type, None]] = {}
    for label, policy, _ in entrants:
        kinds.setdefault(label, {})[type(policy)] = None
    notes = []
    for label, own in kinds.items():
        named = BASELINES.get(TypedPolicy.read(label).name)
        # Any trained model may be called ppo.
        is_misnamed = named and named.kind != "agent" and named.make not in own
        if is_misnamed or len(own) > 1:
            notes.append(f"{label} played by {' and '.join(kind.__name__ for kind in own)}")
    return tuple(notes)


def _handicap(entrant: Entrant) -> str:
    _, policy, settings = entrant
    scenario, other = home_scenario(entrant), differences(entrant)
    if isinstance(policy, TunedPolicy) and not tuned_options(policy.name, settings):
        space = policy.space(settings, {})
        if space.n_free and not space.ranges.keys() & policy.options.model_fields_set:
            return "plays with defaults that were not tuned for any scenario like this"
    if not other:
        return ""
    was = "tuned" if isinstance(policy, TunedPolicy) else "trained"
    where = "a scenario" if scenario is None else f"{scenario}, a scenario"
    more = " and more" if len(other) > MAX_LISTED else ""
    return f"was {was} on {where} that differs in {', '.join(other[:MAX_LISTED])}{more}"


def home_scenario(entrant: Entrant) -> str | None:
    """Our scenario whose weights or tuned options it plays with, if the user gave it none."""
    _, policy, settings = entrant
    return policy.home_in(settings) if isinstance(policy, Shipped | TunedPolicy) else None


def differences(entrant: Entrant) -> list[str]:
    """The settings that matter, and are not those that it was trained or tuned under."""
    _, policy, settings = entrant
    scenario, file = home_scenario(entrant), getattr(policy, "settings_file", None)
    home = _trained_on(file) if scenario is None else settings_of(scenario)
    if home is None:
        return []
    other = {name for name, value in home if value != getattr(settings, name)} - set(HARMLESS)
    if policy.slots_per_step is not None or isinstance(policy, Shipped):  # it plays at its own
        other.discard("slots_per_step")
    if not settings.has_deep_sleep:
        other.discard("wake_slots")
    if not policy.uses_clusters:
        other.discard("clustering")
    # What only follows from another difference is not the user's doing.
    if settings.peak_load is not None and other - {"n_users", "peak_load"}:
        other.discard("n_users")
    if not home.macro_count and settings.macro_count:
        other = {name for name in other if not name.startswith("macro_")}
    return [name for name in Settings.model_fields if name in other]


def partial_day(settings: Settings) -> str:
    """Says so if traffic follows the day, and the scored half of an episode is not whole days."""
    unscored, slot_h = settings.max_cycles // 2, settings.slot_s / 3600
    hours = (settings.max_cycles - unscored) * slot_h
    is_whole = abs(hours - 24 * round(hours / 24)) <= DAY_TOLERANCE * hours
    if not settings.follows_the_day or is_whole or isinstance(settings.start_hour, str):
        return ""
    first = round(60 * (settings.start_hour + unscored * slot_h)) % 1440
    n_slots = 2 * 24 / slot_h
    remedy = f"max_cycles={n_slots:.0f}"
    if abs(n_slots - 2 * round(n_slots / 2)) > DAY_TOLERANCE * n_slots:
        remedy = "slot_s and max_cycles to make two days"
    return (
        f"max_cycles={settings.max_cycles} scores {hours:.3g} hours from {first // 60:02}:"
        f"{first % 60:02}, the second half of an episode. Traffic follows the day, so the kWh a "
        f"day and the savings are those of these hours. To score a whole day, set {remedy}"
    )


def warn_of_partial_day(settings: Settings) -> None:
    """Warn of what `partial_day` says."""
    if fault := partial_day(settings):
        warnings.warn(fault, stacklevel=3)


def _trained_on(file: str | None) -> Settings | None:
    try:
        with warnings.catch_warnings(action="ignore"):
            return None if file is None else load_settings(file, reward="team")
    except ValueError:  # it was saved with a function, or is gone
        return None
