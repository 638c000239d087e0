"""What a benchmark's table says, in a few plain lines."""

import textwrap
from collections.abc import Iterator

import pandas as pd

from smallcell_baselines.comparison.results import Results

WIDTH = 100
DESCRIPTIONS = {
    "regret": "the paper's learner",
    "regret-tuned": "the paper's learner, tuned",
    "timers": "the operators' timers, tuned",
    "ppo": "the shipped RL agent",
}
WHY_SLEEP_WINS = (
    "This is the paper's own network, whose macro can carry all the traffic alone. So every small "
    "cell that is on only adds cost, and putting all to sleep is the optimum. The paper's learner, "
    "with the paper's constants, is still exploring when an episode ends."
)
TRY_URBAN = (
    "For a problem in kilowatt-hours, which takes foresight, run:\n"
    "  smallcell bench --scenario urban --policies classical,regret,regret-tuned,timers,ppo"
)
TRY_OWN = (
    "To try next:\n"
    "  smallcell bench --scenario {0} --policies timers,ppo,mine=agent.py:Agent  # your policy\n"
    "  smallcell render --scenario {0} --policy ppo --out day.gif  # watch a day"
)


def verdict(results: Results) -> str:
    """Empty if the table needs no comment."""
    summary, scenario = results.summary, results.episodes["scenario"].iloc[0]
    if scenario == "paper" and summary["cost"].idxmin() == "asleep":
        return f"{textwrap.fill(WHY_SLEEP_WINS, WIDTH)}\n{TRY_URBAN}"
    if summary["under_target"].isna().any() or "classical" not in summary.index:
        return ""
    lines = "\n".join(_savings(results))
    return lines + f"\n\n{TRY_OWN.format(scenario)}" * (scenario in ("urban", "campus"))


def _savings(results: Results) -> Iterator[str]:
    summary = results.summary
    always_on = summary.loc["classical"]
    yield textwrap.fill(
        f"All played the same {results.episodes['seed'].nunique()} episodes. Always on (classical) "
        f"uses {always_on['kwh_per_day']:.1f} kWh a day, and leaves "
        f"{always_on['under_target']:.1%} of users under their target rate. The cost weighs the "
        "two. From the least cost up:",
        WIDTH,
    )
    for label, row in summary.drop("classical").sort_values("cost").iterrows():
        name = f"{label} ({DESCRIPTIONS[label]})" if label in DESCRIPTIONS else label
        yield f"  {name} {_saving(row, summary['kwh_per_day']['classical'])}"


def _saving(row: "pd.Series[float]", always_on_kwh: float) -> str:
    saved = always_on_kwh - row["kwh_per_day"]
    amount = f"{abs(saved):.1f} kWh a day ({abs(saved) / always_on_kwh:.0%})"
    energy = f"saves {amount}" if saved >= 0 else f"uses {amount} more"
    return f"{energy}, with {row['under_target']:.1%} under target"
