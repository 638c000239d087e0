"""Writing a file, so that nothing is lost."""

import itertools
import warnings
from pathlib import Path

# What our pictures and pages say of themselves, by which we know them again.
MAKER = "smallcell-env"


def write_whole(path: Path, content: bytes) -> None:
    """Replace a file in one move, so that a kill or a full disk leaves the old one."""
    path.parent.mkdir(parents=True, exist_ok=True)
    partial = path.with_name(f".{path.name}.partial")
    try:
        partial.write_bytes(content)
        partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)


def write_output(path: Path, content: bytes, mark: str = MAKER) -> None:
    """Write a file whose name the user chose. Only an earlier one with our `mark` is replaced."""
    if path.is_file() and mark.encode() not in path.read_bytes():
        set_aside(path)
    write_whole(path, content)


def set_aside(path: Path) -> None:
    """Keep a file that is in our way under a new name."""
    names = (path.with_stem(f"{path.stem}-kept-{number}") for number in itertools.count(1))
    kept = path.rename(next(name for name in names if not name.exists()))
    warnings.warn(f"{path} was there already, and is kept as {kept.name}", stacklevel=3)
