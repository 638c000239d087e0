"""How to replay an episode of a benchmark, in the terms in which the benchmark was asked for."""

import inspect
import json
import os
import re
import shlex
import tomllib
from collections.abc import Collection, Iterator, Mapping
from typing import Any, NamedTuple


class NotInWordsError(Exception):
    """An object of the user's program cannot be typed on a command line."""


class Request(NamedTuple):
    """A benchmark's arguments, as they were given."""

    scenario: object
    policies: Mapping[str, object]  # by label
    options: Mapping[str, Mapping[str, Any]]
    overrides: Mapping[str, Any]

    def replay_command(self, labels: Collection[str], seed: int) -> str:
        """A line for a shell or, if some arguments are Python objects, a line of Python."""
        try:
            return shlex.join(["smallcell", "replay", *self._words(labels), "--seed", str(seed)])
        except NotInWordsError:
            return (
                f"smallcell_baselines.write_replay(scenario, policies, seed={seed})"
                "  # with the same options and settings as the benchmark"
            )

    def _words(self, labels: Collection[str]) -> Iterator[str]:
        typed = [_text(self.policies[label]) for label in labels]
        names = [re.split("[:=]", one)[0] for one in typed]
        if any("," in one for one in typed) or len(set(typed)) < len(typed):
            raise NotInWordsError
        yield from ("--scenario", _text(self.scenario), "--policies", ",".join(typed))
        values = dict(self.overrides)
        for owner, options in self.options.items():
            if owner in self.policies and owner not in (*names, *typed) and owner in labels:
                raise NotInWordsError  # a label of a dict, which the command would not know
            if owner in (*names, *labels):
                values |= {f"{owner}.{name}": value for name, value in options.items()}
        for name, value in values.items():
            yield from ("--set", f"{name}={_literal(value)}")


def _text(value: object) -> str:
    if not isinstance(value, str | os.PathLike):
        raise NotInWordsError
    return str(os.fspath(value))


def _literal(value: object) -> str:
    """What `--set` reads back as this value."""
    if inspect.isfunction(value) and value.__module__.startswith("smallcell_agent_"):
        names = [name for name, own in value.__globals__.items() if own is value]
        if names:  # as the command line loads them
            return f"{value.__globals__['__file__']}:{names[0]}"
    if value is None or isinstance(value, str | os.PathLike):
        text = "none" if value is None else _text(value)
        try:
            tomllib.loads(f"value = {text}")
        except tomllib.TOMLDecodeError:
            return text
    return _toml(value)


def _toml(value: object) -> str:
    if isinstance(value, Mapping):
        return f"{{{', '.join(f'{_toml(key)} = {_toml(own)}' for key, own in value.items())}}}"
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(_toml, value))}]"
    if isinstance(value, bool | int | float):
        return json.dumps(value)
    return json.dumps(_text(value), ensure_ascii=False)
