"""What the user asked for, from which every command that we print is built."""

import json
import os
import re
import shlex
import tomllib
from collections.abc import Collection, Mapping
from datetime import date
from pathlib import Path
from typing import Any, NamedTuple

from smallcell_baselines.policies.own_code import typed_as
from smallcell_baselines.policies.typed import TypedPolicy


class NotInWordsError(Exception):
    """An object of the user's program cannot be typed on a command line."""


class Request(NamedTuple):
    """A command's arguments, as they were given."""

    scenario: object
    policies: Mapping[str, object]  # by label
    options: Mapping[str, Mapping[str, Any]]
    overrides: Mapping[str, Any]

    def command(self, name: str, *words: object, leaving_out: Collection[str] = ()) -> str:
        """`smallcell NAME` for the same scenario and settings, with these further words.

        If the scenario or a setting is a Python object, it is `smallcell NAME` alone.
        """
        kept = {key: value for key, value in self.overrides.items() if key not in leaving_out}
        flag = {"tune": ["--scenarios"], "assess": []}.get(name, ["--scenario"])
        try:
            return command_line(name, *flag, _text(self.scenario), *words, *set_flags({}, kept))
        except NotInWordsError:
            return f"smallcell {name}"

    def changes(self) -> tuple[str, ...]:
        """Each setting and option that was given, as `--set` takes it if it can."""
        texts = []
        for key, value in _by_key(self.options, self.overrides).items():
            try:
                texts.append(f"{key}={_literal(value)}")
            except NotInWordsError:
                texts.append(f"{key} from Python")
        return tuple(texts)

    def replay_command(self, labels: Collection[str], seed: int) -> str:
        """A line for a shell or, if some arguments are Python objects, a line of Python."""
        place = list(self.policies).index(first := next(iter(labels)))
        name = re.sub(r"[^\w-]", "_", TypedPolicy.read(first).name)
        out = Path("runs", f"replay-{place + 1}-{name}-seed-{seed}.html").as_posix()
        try:
            words = ["--scenario", _text(self.scenario), *self._policy_words(labels)]
            return command_line("replay", *words, "--seed", seed, "--out", out)
        except NotInWordsError:
            return (
                f"smallcell_baselines.write_replay(scenario, policies, seed={seed}, out={out!r})"
                "  # with the same options and settings as the benchmark"
            )

    def _policy_words(self, labels: Collection[str]) -> list[str]:
        typed = [_text(self.policies[label]) for label in labels]
        known = [*typed, *(TypedPolicy.read(one).name for one in typed)]
        options = {key: own for key, own in self.options.items() if key in (*known, *labels)}
        # The command would not know a label of a dict.
        is_unknown = options.keys() - {*known, *(TypedPolicy.read(one).head for one in typed)}
        if is_unknown or any("," in one for one in typed) or len(set(typed)) < len(typed):
            raise NotInWordsError
        return ["--policies", ",".join(typed), *set_flags(options, self.overrides)]


def command_line(*words: object) -> str:
    """A `smallcell` command for a shell."""
    return shlex.join(["smallcell", *map(str, words)])


def set_flags(options: Mapping[str, Mapping[str, Any]], overrides: Mapping[str, Any]) -> list[str]:
    """The words that give policies these options, and the scenario these settings."""
    pairs = _by_key(options, overrides).items()
    return [word for key, value in pairs for word in ("--set", f"{key}={_literal(value)}")]


def _by_key(
    options: Mapping[str, Mapping[str, Any]], overrides: Mapping[str, Any]
) -> dict[str, Any]:
    return dict(overrides) | {
        f"{owner}.{name}": value for owner, own in options.items() for name, value in own.items()
    }


def _text(value: object) -> str:
    if not isinstance(value, str | os.PathLike):
        raise NotInWordsError
    return str(os.fspath(value))


def _literal(value: object) -> str:
    if callable(value) and (text := typed_as(value)):
        return text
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
    if isinstance(value, bool):
        return json.dumps(value)
    if isinstance(value, int | float | date):
        return str(value)
    return json.dumps(_text(value), ensure_ascii=False)
