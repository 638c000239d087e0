"""Write docs/settings.md, docs/api.md and docs/commands.md from the code: `make reference`.

Anything public that has no explanation is an error. With --check nothing is written, and a page
that is out of date is an error too.
"""

import ast
import inspect
import json
import re
import sys
import textwrap
from collections.abc import Iterable, Iterator
from importlib import import_module
from pathlib import Path
from typing import Any

import typer
from docstrings import Entry, class_node, definition, entries, markdown, one_line, parameters, table

from smallcell_baselines.cli.commands import app
from smallcell_baselines.policies.agents.saved_agent import ModelOptions
from smallcell_baselines.policies.agents.sb3_view import TrainedOptions
from smallcell_baselines.policies.agents.station_network import StationOptions
from smallcell_baselines.policies.catalogue import POLICIES, WITHOUT_OPTIONS
from smallcell_baselines.policies.tuned import TunedOptions
from smallcell_baselines.training.recipe import Recipe
from smallcell_env.readers.formats.read_options import ReadOptions
from smallcell_env.settings.cells import Band
from smallcell_env.settings.fields import SettingFields
from smallcell_env.toolkit import Options

DOCS = Path(__file__).resolve().parents[1] / "docs"
NOTICE = "<!-- `make reference` writes this page from the code. Edit {}, and not this file. -->"

SETTINGS_OPENING = """# Settings

This page lists every setting of the environment, and then the options for reading files, for the
baselines and for training.

Every view takes a [scenario](scenarios.md) or a [scenario file](your-data.md), and keywords that
override it. `load_settings` takes the same, and gives the frozen `Settings`:

```python
from smallcell_env import load_settings

print(load_settings("urban", n_users=80))
```

On the command line, write `--set n_users=80`.

The defaults are those of the scenario `paper`. Where the paper needs a value but gives none, the
table says that the default is ours. A name ends in its unit, and a share runs from 0 to 1. Equation
numbers are the paper's, and [the model](model.md) explains them."""

BASELINES_OPENING = """## Options of the baselines

On the command line, write `--set timers.sleep_below=0.2`. In Python, pass
`options={"timers": {"sleep_below": 0.2}}` to `benchmark`."""

API_OPENING = """# Python API

This page lists the public functions, classes and constants of both packages.

```python
from smallcell_baselines import benchmark
from smallcell_env import stations_v0

env = stations_v0.parallel_env("urban")
observations, infos = env.reset(seed=0)
```

A shape such as (S, 2) gives an array's axes. These letters recur:

| Letter | It counts |
|---|---|
| B | The networks in a batch |
| S | The stations of a network, with those that are always on |
| U | The users |
| K | The members that a cluster has room for |
| D | The entries of an observation |"""

COMMANDS_OPENING = """# Commands

This page lists every `smallcell` command with its options. `smallcell COMMAND --help` prints the
same text, and `smallcell --version` prints the version.

```sh
smallcell bench --scenario urban --policies classical,timers --seeds 5
```"""

# Each section of the API: its heading, its module, and its names if they are not all of `__all__`.
API_SECTIONS = (
    ("Stations as agents", "smallcell_env.stations_v0", None),
    ("Clusters as agents", "smallcell_env.smallcell_v0", None),
    ("The parallel views", "smallcell_env.toolkit", ["ClusterEnv", "StationEnv"]),
    ("The views that take turns", "smallcell_env.envs.aec", ["ClusterAECEnv"]),
    ("One controller", "smallcell_env.toolkit", ["CentralEnv"]),
    ("One controller in many networks", "smallcell_env.envs.vector", ["CentralVectorEnv"]),
    ("Stable-Baselines3", "smallcell_env.envs.sb3", None),
    ("Safe RL", "smallcell_env.envs.safe_rl", None),
    ("Settings and snapshots", "smallcell_env", None),
    ("Baselines and the benchmark", "smallcell_baselines", None),
    ("The toolkit", "smallcell_env.toolkit", None),
)
# Users meet these classes, but neither import nor make them.
MADE_BY_FUNCTIONS = ("ClusterAECEnv", "CentralVectorEnv")


def explained(name: str, text: str | None) -> str:
    if not text:
        raise SystemExit(f"{name} is public, so it needs a docstring or a help text")
    return text


def code(value: Any) -> str:
    """A default as Python spells it."""
    if isinstance(value, str):
        return f"`{json.dumps(value)}`"
    if type(value) in (int, float) and value == round(value):
        return f"`{round(value):{'_' if abs(value) >= 10_000 else ''}}`"
    return f"`{value!r}`"


def option_table(kind: type[Options], names: Iterable[str], head: str = "Option") -> str:
    own, rows = entries(class_node(kind)), []
    for name in names:
        field = kind.model_fields[name]
        default = "Required" if field.is_required() else code(field.default)
        rows.append([f"`{name}`", default, one_line(explained(name, own[name].doc))])
    return table([head, "Default", "Meaning"], rows)


def options(kind: type[Options]) -> str:
    """A class's docstring, and a table of the options that it adds to its bases'."""
    node = class_node(kind)
    names = [name for name in entries(node) if name in kind.model_fields]
    opening = markdown(explained(kind.__name__, ast.get_docstring(node)))
    return f"{opening}\n\n{option_table(kind, names)}"


def settings_page() -> Iterator[str]:
    yield SETTINGS_OPENING
    # In the class, a comment's first line is a group's heading, and the rest introduces the group.
    pieces = re.split(r"((?:^    #.*\n)+)", inspect.getsource(SettingFields), flags=re.MULTILINE)
    for comment, group in zip(pieces[1::2], pieces[2::2], strict=True):
        heading, *opening = (line.lstrip(" #") for line in comment.splitlines())
        names = re.findall(r"^    (\w+): .* = ", group, re.MULTILINE)
        yield from (f"## {heading}", one_line(" ".join(opening)))
        yield option_table(SettingFields, names, "Setting")
    yield from ("## The entries of a band", options(Band))
    yield from ("## Reading options", options(ReadOptions))
    yield from (BASELINES_OPENING, options(TunedOptions))
    for name, make in POLICIES.items():
        if name not in (
            *WITHOUT_OPTIONS,
            "regret-tuned",
            "regret-trained",
            "ppo",
        ):  # these share others' options
            is_tuned = isinstance(chosen := make().options, TunedOptions)
            yield f"### `{name}`"
            yield options(type(chosen)).replace("| Default |", "| If not tuned |", is_tuned)
    yield from ("### Trained agents", *map(options, (ModelOptions, StationOptions, TrainedOptions)))
    yield from ("## Options of training", options(Recipe))


def members(kind: type, listed: set[type]) -> dict[str, Entry]:
    """A class's public members, with those of our base classes that have no entry themselves."""
    found: dict[str, Entry] = {}
    for base in kind.__mro__:
        if base in listed or base is SettingFields:
            break
        if base.__module__.startswith("smallcell_"):
            found |= {n: one for n, one in entries(class_node(base)).items() if n not in found}
    return {name: one for name, one in found.items() if not name.startswith("_")}


def signature(name: str, function: ast.FunctionDef) -> str:
    text = textwrap.fill(f"{name}({parameters(function)})", 80, subsequent_indent="    ")
    return f"```\n{text}\n```"


def is_property(function: ast.FunctionDef) -> bool:
    return any("property" in ast.unparse(decorator) for decorator in function.decorator_list)


def class_entry(kind: type, entry: Entry, listed: set[type]) -> Iterator[str]:
    name, making = kind.__name__, entries(entry.node).get("__init__")
    if making and not issubclass(kind, Options) and name not in MADE_BY_FUNCTIONS:
        yield signature(name, making.node)
    yield markdown(entry.doc)
    attributes, methods = [], []
    for member, (node, doc) in members(kind, listed).items():
        if not isinstance(node, ast.FunctionDef):
            attributes += [[f"`{member}`", one_line(doc)]] if doc else []
        elif is_property(node):
            attributes.append([f"`{member}`", one_line(explained(f"{name}.{member}", doc))])
        else:
            text = markdown(explained(f"{name}.{member}", doc))
            methods.append(f"#### `{name}.{member}({parameters(node)})`\n\n{text}")
    if attributes:
        yield table(["Attribute", "Meaning"], attributes)
    yield from methods


def api_page() -> Iterator[str]:
    yield API_OPENING
    listed: set[type] = set()
    for heading, path, names in API_SECTIONS:
        module, constants = import_module(path), []
        yield f"## {heading}"
        if not set(names or ()) & set(MADE_BY_FUNCTIONS):
            yield f"Import these from `{path}`."
        for name in names or module.__all__:
            value = getattr(module, name)
            if inspect.ismodule(value) or any(value is kind for kind in listed):
                continue
            entry = definition(module, name)
            explained(name, entry.doc)
            if isinstance(entry.node, ast.FunctionDef):
                yield from (f"### `{name}`", signature(name, entry.node), markdown(entry.doc))
            elif isinstance(entry.node, ast.ClassDef):
                yield from (f"### `{name}`", *class_entry(value, entry, listed))
                listed.add(value)
            else:
                constants.append([f"`{name}`", one_line(entry.doc)])
        if constants:
            yield from ("### Constants and types", table(["Name", "Meaning"], constants))


def command_option(option: Any) -> list[str]:
    """The row of a command's option or argument."""
    is_argument = option.param_type_name == "argument"
    name = option.name.upper() if is_argument else option.opts[0]
    value = option.default.as_posix() if isinstance(option.default, Path) else option.default
    is_unset = value is None or value is False
    default = "Required" if option.required else "" if is_unset else f"`{value}`"
    return [f"`{name}`", default.replace(",", "`, `"), one_line(explained(name, option.help))]


def commands_page() -> Iterator[str]:
    yield COMMANDS_OPENING
    for name, command in typer.main.get_command(app).commands.items():
        yield from (f"## `smallcell {name}`", markdown(explained(name, command.help)))
        if command.params:
            yield table(["Option", "Default", "Meaning"], list(map(command_option, command.params)))


PAGES = {
    "settings.md": (settings_page, "the fields' docstrings"),
    "api.md": (api_page, "the docstrings"),
    "commands.md": (commands_page, "cli/commands.py"),
}


def main() -> None:
    for name, (blocks, source) in PAGES.items():
        page, text = DOCS / name, "\n\n".join([*filter(None, blocks()), NOTICE.format(source)])
        if "--check" not in sys.argv:
            page.write_text(text + "\n", encoding="utf-8", newline="\n")
        elif page.read_text(encoding="utf-8") != text + "\n":
            raise SystemExit(f"docs/{name} is out of date: run `make reference`")


if __name__ == "__main__":
    main()
