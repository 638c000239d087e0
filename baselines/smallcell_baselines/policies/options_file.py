"""The TOML file of tuned options, which has a table for each policy and scenario."""

import re
import tomllib
import warnings
from pathlib import Path
from typing import Any

import tomli_w

from smallcell_baselines.policies.search_space import Choice
from smallcell_baselines.policies.typed import TypedPolicy
from smallcell_baselines.runs.files import write_whole

HEADING = "# Written by `smallcell "


def table_name(scenario: str, method: str | None) -> str:
    """Options that were tuned under a clustering of their own are kept as SCENARIO:METHOD."""
    return TypedPolicy(scenario, method).head


def read_options(typed: TypedPolicy, scenario: str) -> Choice:
    """Those for the scenario of this name or, if the policy has just one table, that one."""
    file, policy = typed.path, typed.name
    tables = _parsed(file).get(policy)
    if not (isinstance(tables, dict) and {type(table) for table in tables.values()} == {dict}):
        raise ValueError(f"{file} has no options that `smallcell tune` found for {policy!r}")
    only = list(tables) if len(tables) == 1 else []
    for name in (table_name(scenario, typed.method), scenario, *only):
        if name in tables:
            return dict(tables[name])
    raise ValueError(
        f"{file} has {policy}'s options for several scenarios ({', '.join(tables)}): benchmark on "
        "one of those, or tune into another file"
    )


def require_options_file(file: Path) -> None:
    """Refuse a file that is there, and that we did not write."""
    content = file.read_bytes() if file.exists() else b""
    if content.strip() and HEADING.encode() not in content:
        raise ValueError(f"{file} is not a file of tuned options: choose another for --out")
    if content:
        _parsed(file)


def add_options(file: Path, policy: str, table: str, options: Choice, command: str) -> None:
    """Add a table to the file. An earlier one of the same name stays there as a comment."""
    require_options_file(file)
    text = file.read_text(encoding="utf-8-sig") if file.exists() else ""
    earlier = tomllib.loads(text).get(policy, {}).get(table)
    if earlier == options:
        return
    if earlier is not None:
        title = re.escape(tomli_w.dumps({policy: {table: {}}}).strip())
        whole = re.compile(rf"^{title}.*(\n(?!\[).+|\n(?=\n*\w))*", re.MULTILINE)
        text = whole.sub(lambda found: "# " + found[0].replace("\n", "\n# "), text)
        warnings.warn(
            f"{file} had options for {policy} on {table}, which are now a comment", stacklevel=2
        )
    heading = f"# Written by `{' '.join(command.splitlines())}`"
    is_new = re.findall(f"^{HEADING}.*", text, re.MULTILINE)[-1:] != [heading]
    parts = [text.strip(), heading if is_new else "", tomli_w.dumps({policy: {table: options}})]
    text = "\n\n".join(filter(None, parts))
    try:
        tomllib.loads(text)
    except ValueError:
        raise ValueError(f"{file} was edited, so that {policy} cannot be added to it") from None
    write_whole(file, text.encode())


def _parsed(file: Path) -> dict[str, Any]:
    try:
        return tomllib.loads(file.read_text(encoding="utf-8-sig"))
    except ValueError as error:
        raise ValueError(f"{file} is not a TOML file: {error}") from None
