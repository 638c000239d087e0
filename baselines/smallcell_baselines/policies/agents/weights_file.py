"""Opening a file of weights, which holds only arrays, so that no code runs."""

from contextlib import AbstractContextManager
from pathlib import Path
from typing import Any

from smallcell_baselines.runs.array_file import opened_arrays


def opened_weights(path: Path) -> AbstractContextManager[Any]:
    """The arrays of a weights file by name. Any fault in reading them names the file."""
    return opened_arrays(path, "is not a usable weights file")
