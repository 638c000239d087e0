"""Settings as TOML files."""

import tomllib
from pathlib import Path
from typing import Any

import tomli_w

from smallcell_env.settings import Settings

FORMAT_VERSION = 1


def read_scenario_file(path: Path) -> dict[str, Any]:
    try:
        values = tomllib.loads(path.read_text(encoding="utf-8-sig"))
    except (OSError, ValueError) as error:
        raise ValueError(f"{path}: {error}") from None
    version = values.pop("format_version", FORMAT_VERSION)
    if version != FORMAT_VERSION:
        raise ValueError(f"{path}: format_version={version!r} needs a newer smallcell-env")
    return values


def settings_files(settings: Settings) -> dict[str, bytes]:
    """The content, by file name, of settings.toml and of the tables that it refers to."""
    values = {name: "none" if value is None else value for name, value in settings}
    if not isinstance(values["clustering"], str):
        method = values["clustering"]
        values["clustering"] = {"callable": getattr(method, "__qualname__", None) or repr(method)}
    return {"settings.toml": tomli_w.dumps({"format_version": FORMAT_VERSION} | values).encode()}
