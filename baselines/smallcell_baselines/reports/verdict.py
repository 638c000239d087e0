"""What a benchmark's table says, in a few plain lines."""

import textwrap
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import pandas as pd

from smallcell_baselines.playing.entrants import Entrant
from smallcell_baselines.playing.fairness import differences, home_scenario, partial_day
from smallcell_baselines.playing.request import Request
from smallcell_baselines.policies.catalogue import BASELINES
from smallcell_baselines.policies.ranked import RANKED
from smallcell_baselines.policies.rules.classical import Classical
from smallcell_baselines.policies.tuned import TunedPolicy
from smallcell_baselines.policies.typed import TypedPolicy
from smallcell_baselines.results.diagnosis import best_two
from smallcell_baselines.results.results import Results
from smallcell_baselines.results.statistics import by_episode, paired_change
from smallcell_baselines.results.terms import is_ranked
from smallcell_env import Settings

WIDTH = 100
# Service has collapsed if either share is this much higher than with all on.
COLLAPSE = {"dropped": 0.02, "under_target": 0.05}
FAILING_UNDER_TARGET, NOTABLE_DROPPED = 0.1, 0.005
# With other values of these, it is still the paper's network.
SAME = dict.fromkeys(("clustering", "max_cycles"))
WHY_SLEEP_WINS = (
    "This is the paper's own network, whose macro can carry all the traffic alone. So every small "
    "cell that is on only adds cost, and putting all to sleep is the optimum. The paper's learner, "
    "with the paper's constants, is still exploring when an episode ends."
)
TRY_URBAN = (
    "For a problem in kilowatt-hours, run:\n"
    "  smallcell bench --scenario urban --policies "
    "classical,regret,regret-trained,timers:none,ppo:none"
)
TRY_OWN = (
    "To try next:\n"
    "  smallcell bench --scenario {0} --policies {1},{2},mine=agent.py:Agent  # your policy\n"
    "  smallcell render --scenario {0} --policy {2} --out day.gif  # watch a day"
)
FOR_OWN_NETWORK = (
    "Some of these were made for another network. To tune the rules and train an agent for yours,\n"
    "and compare them at a light, a middling and a heavy load, run:\n  {}"
)


def verdict(
    results: Results, entrants: Sequence[Entrant] = (), request: Request | None = None
) -> str:
    """Who won, and what each policy saves. Those that are not ranked are left out.

    entrants: those that played. Without them, it cannot tell what a policy was tuned for
    """
    winner = textwrap.fill(
        best_two(results.summary, results.episodes), WIDTH, break_on_hyphens=False
    )
    parts = [winner, _comment(results, entrants)]
    borrowers = [one.settings for one in entrants if home_scenario(one) and differences(one)]
    if request and any(one.sites and not why_not_assessed(one) for one in borrowers):
        command = request.command("assess", leaving_out=("peak_load", "n_users"))
        if command != "smallcell assess":  # a network made in Python has no command that runs
            parts.append(FOR_OWN_NETWORK.format(command))
    return "\n\n".join(filter(None, parts))


def why_not_assessed(settings: Settings) -> str:
    """What keeps `smallcell assess` from a scenario, if anything does."""
    if settings.observation != "ideal":
        return "assess tunes threshold and timers, which cannot read counters"
    if settings.slots_per_step != 1:
        return "assess trains an agent that acts in every slot, so it needs slots_per_step=1"
    return ""


def _comment(results: Results, entrants: Sequence[Entrant]) -> str:
    summary, scenario = (
        results.summary[is_ranked(results.summary)],
        results.episodes["scenario"].iloc[0],
    )
    if summary.empty:
        return ""
    if scenario == "paper" and summary["cost"].idxmin() == "asleep":
        is_papers = all(dict(one.settings) | SAME == dict(Settings()) | SAME for one in entrants)
        if is_papers:
            return f"{textwrap.fill(WHY_SLEEP_WINS, WIDTH)}\n{TRY_URBAN}"
    names = {label: _name(label, entrants) for label in summary.index}
    if any(one.label == "classical" and type(one.policy) is not Classical for one in entrants):
        summary = summary.drop("classical", errors="ignore")  # it is not always on
    if summary["under_target"].isna().any() or "classical" not in summary.index:
        return "\n".join(_collapses(summary, names))
    lines = "\n".join(_savings(results, names))
    if entrants and partial_day(entrants[0].settings):
        lines += "\nThese are the rates of the hours that were scored, which are not whole days."
    is_ours = scenario in RANKED and RANKED[scenario].is_hard
    if is_ours and not any(map(differences, entrants)):
        agent = "ppo:none" if "ppo:none" in RANKED[scenario].agents else "ppo"
        lines += f"\n\n{TRY_OWN.format(scenario, RANKED[scenario].reference, agent)}"
    return lines


def _name(label: str, entrants: Sequence[Entrant]) -> str:
    """The label, with what it is and what it was made for, if it is one of ours."""
    entrant = next((one for one in entrants if one.label == label), None)
    typed = TypedPolicy.read(label)
    baseline = None if typed.source else BASELINES.get(typed.name)
    if not (baseline and baseline.description):
        return label
    if entrant and type(entrant.policy) is not baseline.make:
        return label
    note = ""
    if entrant and (home := home_scenario(entrant)):
        if differences(entrant):
            note = f", borrowed from {home}"
        elif isinstance(entrant.policy, TunedPolicy):
            note = ", tuned"
    return f"{label} ({baseline.description}{note})"


def _savings(results: Results, names: Mapping[str, str]) -> Iterator[str]:
    summary = results.summary[is_ranked(results.summary)]
    always_on: Any = summary.loc["classical"]
    yield textwrap.fill(
        f"All played the same {results.episodes['seed'].nunique()} episodes. Always on (classical) "
        f"uses {always_on['kwh_per_day']:.1f} kWh a day, and leaves "
        f"{always_on['under_target']:.1%} of users under their target rate{_dropped(always_on)}. "
        "The cost weighs energy against service. From the least cost up:",
        WIDTH,
    )
    for label, row in summary.drop("classical").sort_values("cost").iterrows():
        costs = (by_episode(results.episodes, one, "cost") for one in (label, "classical"))
        line = f"{names[str(label)]} {_outcome(row, always_on, paired_change(*costs)[1] > 0)}"
        yield textwrap.fill(line, WIDTH, initial_indent="  ", subsequent_indent="    ")
    if fails_with_all_on(always_on):
        yield "Service fails even with all on, so see `smallcell check` before you quote a saving."


def _outcome(row: "pd.Series[float]", always_on: "pd.Series[float]", is_dearer: bool) -> str:
    saved = always_on["kwh_per_day"] - row["kwh_per_day"]
    service = f"{row['under_target']:.1%} under target{_dropped(row)}"
    if has_collapsed(row, always_on):
        return (
            f"lets service collapse, with {service}, so its {row['kwh_per_day']:.1f} kWh a day are "
            "no saving"
        )
    amount = f"{abs(saved):.1f} kWh a day ({abs(saved) / always_on['kwh_per_day']:.0%})"
    if saved < 0:
        return f"uses {amount} more, with {service}"
    but = ", and so costs more than always on" if is_dearer else ""
    return f"saves {amount}, with {service}{but}"


def _collapses(summary: pd.DataFrame, names: Mapping[str, str]) -> Iterator[str]:
    """For a table that states no savings, the policies whose low energy would mislead."""
    is_compared = "classical" in summary.index
    always_on: Any = summary.loc["classical"] if is_compared else dict.fromkeys(COLLAPSE, 0.0)
    for label, row in summary.iterrows():
        if has_collapsed(row, always_on):
            under = (
                "" if pd.isna(share := row["under_target"]) else f"{share:.1%} under target and "
            )
            yield (
                f"{names[str(label)]} lets service collapse, with {under}{row['dropped']:.1%} of "
                "the traffic dropped."
            )


def has_collapsed(row: "pd.Series[float]", always_on: "pd.Series[float]") -> bool:
    """Whether a policy's row of the summary shows far worse service than that of always on."""
    return any(row[name] - always_on[name] > more for name, more in COLLAPSE.items())


def fails_with_all_on(always_on: "pd.Series[float]") -> bool:
    """Whether always on's row of the summary shows a network that cannot serve its users."""
    is_slow = always_on["under_target"] > FAILING_UNDER_TARGET
    return bool(is_slow or always_on["dropped"] > COLLAPSE["dropped"])


def _dropped(row: "pd.Series[float]") -> str:
    is_notable = row["dropped"] >= NOTABLE_DROPPED
    return f" and {row['dropped']:.1%} of the traffic dropped" if is_notable else ""
