"""The findings as CSV files, as text for a terminal, and as the tables of the docs page."""

from collections.abc import Iterable, Sequence

import pandas as pd

from smallcell_baselines.reproduction.checks import Check
from smallcell_baselines.reproduction.findings import Finding
from smallcell_baselines.reproduction.search import SCORED_CLAIMS, Search
from smallcell_baselines.results.tables import text_table
from smallcell_baselines.runs.pages import markdown_table


def claims_table(findings: Iterable[Finding]) -> pd.DataFrame:
    """One row for each claim. A cell lists the claim's quantities in the same order."""
    rows = []
    for finding in findings:
        default, closest = finding.checks.values()
        default_verdict, closest_verdict = finding.verdicts.values()
        rows.append(
            {
                "claim": finding.claim.number,
                "statement": finding.claim.statement,
                "quantities": " / ".join(check.what for check in default),
                "paper": " / ".join(check.expected for check in default),
                "ours": " / ".join(str(check.ours) for check in default),
                "verdict": default_verdict,
                "ours_closest": " / ".join(str(check.ours) for check in closest),
                "verdict_closest": closest_verdict,
                "cause": finding.cause,
            }
        )
    return pd.DataFrame(rows)


def checks_table(findings: Iterable[Finding]) -> pd.DataFrame:
    """One row for each number behind a verdict or a cause."""
    columns = ["claim", "role", "reading", "quantity", "expected", "percent", "low", "high"]
    rows = [
        (
            *(finding.claim.number, role, reading, check.what, check.expected),
            *(check.ours.percent, *check.ours.interval, check.passes),
        )
        for finding in findings
        for role, by_study in (("claim", finding.checks), ("cause", finding.cause_checks))
        for reading, checks in by_study.items()
        for check in checks
    ]
    return pd.DataFrame(rows, columns=[*columns, "passes"])


def terminal_text(findings: Sequence[Finding]) -> str:
    rows = []
    for finding in findings:
        rows.append([_title(finding), "", *finding.verdicts.values()])
        for own in zip(*finding.checks.values(), strict=True):
            marked = (f"{check.ours} {_mark(check)}" for check in own)
            rows.append([f"      {own[0].what}", own[0].expected, *marked])
    return text_table(["claim", "paper", *findings[0].checks], rows)


def page_tables(findings: Sequence[Finding], search: Search) -> dict[str, str]:
    """Markdown, by the name of the page's section."""
    readings = list(findings[0].checks)
    verdicts = [
        [one.claim.number, one.claim.statement, *one.verdicts.values(), one.cause]
        for one in findings
    ]
    figures = [
        [one.claim.number, own[0].what, own[0].expected, *map(_with_interval, own)]
        for one in findings
        for own in zip(*one.checks.values(), strict=True)
    ]
    return {
        "verdicts": markdown_table(["", "Claim", *readings, "Why"], verdicts),
        "figures": markdown_table(["", "Quantity", "Paper", *readings], figures),
        "readings": _readings_table(search),
    }


def _readings_table(search: Search) -> str:
    """Each alternative alone, and the winner."""
    tried = search.tried
    shown = tried[(tried["round"] <= 1) | (tried["reading"] == str(search.winner))]
    rows = [
        [f"`{reading}`", *(f"{points:.1f}" for points in gaps)]
        for reading, _, *gaps in shown.sort_values("score").itertuples(index=False)
    ]
    return markdown_table(["Reading", "Score", *(f"Claim {n}" for n in SCORED_CLAIMS)], rows)


def _title(finding: Finding) -> str:
    return f"{finding.claim.number:>2}  {finding.claim.statement}"


def _mark(check: Check) -> str:
    return "✓" if check.passes else "✗"


def _with_interval(check: Check) -> str:
    low, high = map(check.ours.written, check.ours.interval)
    return f"{_mark(check)} {check.ours} ({low} to {high})"
