"""The user's own policy or function, named as FILE.py:NAME or PACKAGE.MODULE:NAME."""

import importlib
import inspect
import re
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from types import ModuleType
from typing import Any

import joblib

from smallcell_baselines.policies.base import Policy
from smallcell_baselines.runs.packing import users_modules
from smallcell_env.toolkit import unknown_name

_HELPERS: set[ModuleType] = set()  # the modules that loaded files have imported from beside them
_LOADED: dict[str, Any] = {}  # by the text that named it


def typed_as(loaded: object) -> str:
    """The text by which the user named a function. It is empty if they did not."""
    return next((text for text, one in _LOADED.items() if one is loaded), "")


def is_code(text: str) -> bool:
    return bool(re.fullmatch(r"(.+\.py|[\w.]{2,}):[^\W\d]\w*", text))


def load_named(text: str) -> Any:
    source, _, name = text.rpartition(":")
    module = _load_file(Path(source).expanduser()) if source.endswith(".py") else _import(source)
    if not hasattr(module, name):
        public = (key for key in vars(module) if not key.startswith("_"))
        raise ValueError(f"{source}: {unknown_name('name', name, public)}")
    _LOADED[text] = getattr(module, name)
    return _LOADED[text]


def load_own_policy(text: str, **options: Any) -> Policy:
    """NAME is a subclass of `Policy`, a function that makes one, or an instance."""
    made = load_named(text)
    if inspect.isabstract(made):
        raise ValueError(f"{text} has no method act(observations, members)")
    if callable(made) and not isinstance(made, Policy):
        try:
            inspect.signature(made).bind(**options)
        except TypeError as error:
            raise ValueError(f"{text}: {error}; give arguments as --set LABEL.NAME=VALUE") from None
        made = made(**options)
    elif options:
        raise ValueError(f"{text} is made already, so it cannot take {', '.join(options)}")
    if not isinstance(made, Policy):
        raise ValueError(f"{text} must be a smallcell_baselines.Policy, not {type(made).__name__}")
    return made


def _import(name: str) -> ModuleType:
    _add_to_path(Path.cwd())  # as `python -m` would
    return importlib.import_module(name)


def _load_file(path: Path) -> ModuleType:
    """Run the file as it is now. It can import the modules beside it."""
    if not path.is_file():
        raise ValueError(f"there is no file {path}")
    path = path.resolve()
    module = ModuleType(f"smallcell_agent_{joblib.hash(str(path))[:8]}")
    module.__file__, sys.modules[module.__name__] = str(path), module
    with _importing_from(path.parent):
        exec(compile(path.read_bytes(), path, "exec"), vars(module))
    _add_to_path(path.parent)
    return module


@contextmanager
def _importing_from(folder: Path) -> Iterator[None]:
    """The modules in the folder come first and afresh, whatever namesakes are loaded already."""

    def is_within(module: ModuleType) -> bool:
        place = getattr(module, "__file__", None) or next(iter(getattr(module, "__path__", ())), "")
        return Path(place).resolve().is_relative_to(folder / module.__name__) or (
            Path(place).resolve() == folder / f"{module.__name__}.py"
        )

    stale = {
        module.__name__
        for module in users_modules()
        if any((folder / f"{module.__name__}{end}").exists() for end in (".py", ""))
        and (module in _HELPERS or not is_within(module))
    }
    hidden = {
        name: sys.modules.pop(name) for name in list(sys.modules) if name.partition(".")[0] in stale
    }
    known, writes_none = set(sys.modules), sys.dont_write_bytecode
    sys.path.insert(0, str(folder))
    sys.dont_write_bytecode = True  # a cache misses an edit within the same second
    importlib.invalidate_caches()
    try:
        yield
    finally:
        sys.path.remove(str(folder))
        sys.dont_write_bytecode = writes_none
        _HELPERS.update(
            one for one in users_modules() if one.__name__ not in known and is_within(one)
        )
        sys.modules.update(hidden)


def _add_to_path(folder: Path) -> None:
    if str(folder) not in sys.path:
        sys.path.append(str(folder))
