"""Showing how far a run has come, in a terminal or a notebook."""

import sys
import time
from importlib.util import find_spec
from typing import Any, ClassVar

from rich.console import Console
from rich.progress import MofNCompleteColumn, Progress, TaskID

LINE_EVERY_S = 30.0


class PlainProgress(Progress):
    """One line of text that rewrites itself, for a notebook that lacks the widgets for a bar."""

    _shown = ""

    def advance(self, task_id: TaskID, advance: float = 1) -> None:
        self.update(task_id, advance=advance)

    def update(self, task_id: TaskID, **changes: Any) -> None:
        super().update(task_id, **changes)
        task = next(one for one in self.tasks if one.id == task_id)
        self._show(f"{task.description}: {task.percentage:.0f}%")

    def stop(self) -> None:
        self._show("")

    def _show(self, line: str) -> None:
        if line != self._shown:
            print(line.ljust(len(self._shown)), end="\r", file=sys.stderr, flush=True)
        self._shown = line


class OccasionalProgress(PlainProgress):
    """A line now and then, for a pipe or a file. The clock runs on from one task to the next."""

    told_at_s: ClassVar[float | None] = None

    def _show(self, line: str) -> None:
        now_s, last_s = time.monotonic(), OccasionalProgress.told_at_s
        if line and last_s is not None and now_s - last_s >= LINE_EVERY_S:
            print(line, file=sys.stderr, flush=True)
        elif last_s is not None:
            return
        OccasionalProgress.told_at_s = now_s


def progress_bar(visible: bool) -> Progress:
    """A bar on standard error that vanishes at the end."""
    console = Console(stderr=True)
    if visible and console.is_jupyter and find_spec("ipywidgets") is None:
        return PlainProgress(console=console, disable=True)
    if visible and not (console.is_terminal or console.is_jupyter):
        return OccasionalProgress(console=console, disable=True)
    columns = (*Progress.get_default_columns(), MofNCompleteColumn())
    return Progress(*columns, console=console, transient=True, disable=not visible)
