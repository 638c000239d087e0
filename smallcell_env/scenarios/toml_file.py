"""Settings as TOML files, with their tables beside them."""

import functools
import re
import tomllib
from collections.abc import Collection
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import tomli_w

from smallcell_env.core.options import unknown_name, whole_number
from smallcell_env.readers.formats.text import open_text, repair
from smallcell_env.readers.saved import read_saved_table, saved_table
from smallcell_env.scenarios.building import check_names
from smallcell_env.scenarios.named import SCENARIOS
from smallcell_env.settings import FUNCTION_SETTINGS, REPLACED_BY_TABLE, Settings, needs_reading
from smallcell_env.settings.schema import guess_chosen
from smallcell_env.settings.tables import Table

FORMAT_VERSION = 1
MAX_SCENARIO_CHARACTERS = 1_000_000
# Every release has saved more settings than this, and no person lists so many.
MIN_SAVED_SETTINGS = 60
# A saved file says whether the user chose its step, but only where a guess would give another step.
STEP_NOTE = "step_is_chosen"


class ScenarioFile(NamedTuple):
    values: dict[str, Any]  # on top of its base's
    chosen: list[str]  # the names of those that its author chose
    is_saved: bool  # it is the record of a run, and lists every setting
    base: dict[str, Any]  # those of the scenario that it builds on


def read_scenario_file(path: Path, overridden: Collection[str]) -> ScenarioFile:
    with open_text(path) as stream:
        text = stream.read(MAX_SCENARIO_CHARACTERS + 1)
    try:
        values = _parse(text)
        is_saved = len(values) >= MIN_SAVED_SETTINGS
        base = values.pop("scenario", "paper")
        if base not in list(SCENARIOS):
            raise unknown_name("scenario", base, SCENARIOS)
        is_step_chosen = values.pop(STEP_NOTE, bool(guess_chosen(values)))
        check_names(values)
        for name in FUNCTION_SETTINGS:
            if isinstance(values.get(name), dict) and name not in overridden:
                function = values[name].get("callable")
                raise ValueError(f"it was saved with your own {name}, {function}: pass {name}=")
        chosen = [name for name in values if not (is_saved and _is_ours(name, values[name]))]
        if is_saved:
            chosen = [name for name in chosen if name != "slots_per_step"]
            chosen += ["slots_per_step"] if is_step_chosen is True else []
        for name in REPLACED_BY_TABLE:
            value = values.get(name)
            if isinstance(value, dict):
                values[name] = read_saved_table(name, value, path.parent)
                chosen.remove(name)
            elif isinstance(value, str) and needs_reading(name, value):
                values[name] = path.parent / Path(value).expanduser()
    except ValueError as error:
        raise ValueError(f"{path}: {error}") from None
    base_values = SCENARIOS[base].settings
    return ScenarioFile(base_values | values, chosen, is_saved, base_values)


def _is_ours(name: str, value: Any) -> bool:
    """Whether a saved setting has a value that it could have taken from one of our scenarios."""
    default = getattr(Settings.model_fields.get(name), "default", None)
    return any(value == one.settings.get(name, default) for one in SCENARIOS.values())


def _parse(text: str) -> dict[str, Any]:
    if len(text) > MAX_SCENARIO_CHARACTERS:
        raise ValueError(f"it is over the limit of {MAX_SCENARIO_CHARACTERS:,} characters")
    try:
        values = tomllib.loads(_tidy(text))
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        hint = "; write paths with / in place of \\" if "\\" in text else ""
        raise ValueError(f"it is not valid TOML: {error}{hint}") from None
    if not values:
        raise ValueError("it is empty: give a base scenario or a setting")
    version = whole_number("format_version", values.pop("format_version", FORMAT_VERSION), 1)
    if version > FORMAT_VERSION:
        raise ValueError(f"format_version={version} needs a newer smallcell-env")
    return values


def _tidy(text: str) -> str:
    """Undo what editors and web pages do to text: line ends, code pages and no-break spaces."""
    text = re.sub(r"\r\n?", "\n", repair(text))
    return re.sub(r"""("[^"\n]*"|'[^'\n]*')|\u00a0""", lambda match: match[1] or " ", text)


def settings_files(settings: Settings) -> dict[str, bytes]:
    """The content, by file name, of settings.toml and of the tables that it refers to."""
    values: dict[str, Any] = {"format_version": FORMAT_VERSION}
    step, is_chosen = settings.slots_per_step, settings.is_chosen("slots_per_step")
    if step == 1 if is_chosen else 1 < step <= settings.start_up_slots:
        values[STEP_NOTE] = is_chosen
    tables, notes = {}, ""
    for name, value in settings:
        if isinstance(value, Table):
            values[name], tables[f"{name}.csv"] = saved_table(f"{name}.csv", value)
            if unused := REPLACED_BY_TABLE[name]:
                notes += f"# No effect beside {name}.csv: {', '.join(unused)}\n"
        elif name.endswith("_bands") and value is not None:
            values[name] = [band.model_dump(exclude_none=True) for band in value]
        elif name in settings.own_functions:
            values[name] = {"callable": _stable_name(value)}
        else:
            values[name] = "none" if value is None else value
    return {"settings.toml": (notes + tomli_w.dumps(values)).encode()} | tables


def _stable_name(thing: Any) -> str:
    """Like repr, but the same in every process: no addresses, and no array cut short."""
    if isinstance(thing, np.ndarray | np.generic):
        thing = thing.tolist()
    if isinstance(thing, str | int | float | None):
        return repr(thing)
    if isinstance(thing, list | tuple):
        return f"[{', '.join(map(_stable_name, thing))}]"
    if isinstance(thing, dict | set | frozenset):  # a set's order differs between processes
        members = thing.items() if isinstance(thing, dict) else thing
        return f"{{{', '.join(sorted(map(_stable_name, members)))}}}"
    if isinstance(thing, functools.partial):
        return _call_name(thing.func, thing.args, thing.keywords)
    if hasattr(thing, "get_params") and not isinstance(thing, type):
        return _call_name(type(thing), (), thing.get_params(deep=False))
    named = thing if hasattr(thing, "__qualname__") else type(thing)
    module = str(getattr(named, "__module__", "")).replace("__mp_main__", "__main__")
    # Private modules are renamed from one release of a library to the next.
    return f"{module.split('._')[0]}.{named.__qualname__}"


def _call_name(function: Any, arguments: tuple[Any, ...], keywords: dict[str, Any]) -> str:
    named = [f"{key}={_stable_name(keywords[key])}" for key in sorted(keywords)]
    return f"{_stable_name(function)}({', '.join([*map(_stable_name, arguments), *named])})"
