"""How the command starts and ends. Whatever the user can mend is one line, and a non-zero exit."""

import codecs
import functools
import gc
import io
import signal
import sys
import threading
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import NoReturn

import typer
from numba.core import event

from smallcell_baselines.cli.commands import app

INTERRUPTED, TERMINATED = 130, 143  # the exit statuses after Ctrl-C and SIGTERM
LOOKALIKES = {"−": "-", "±": "+-", "×": "x", "…": "..."}


class Terminated(BaseException):
    """Unwinds as Ctrl-C does, so that workers stop and locks are freed."""


class CompilingNotice(event.Listener):
    """Explains the wait, once. Numba does not call it for code that it finds in its cache."""

    _has_told = False

    def on_start(self, _: object) -> None:
        if not self._has_told:
            self._has_told = True
            _tell("note", "compiling what this run needs, for up to a minute. Later runs reuse it")

    def on_end(self, _: object) -> None:
        pass


def main(arguments: Sequence[str] | None = None) -> None:
    if arguments is None:  # the process is ours
        gc.freeze()  # searching the imports for garbage, now and at exit, takes half a second
        event.register("numba:compile", CompilingNotice())
    _never_fail_to_print()
    with warnings.catch_warnings(), _heeding_sigterm():
        tell_once = functools.cache(functools.partial(_tell, "warning"))
        warnings.showwarning = lambda message, *_, **__: tell_once(str(message))
        try:
            status = app(arguments, prog_name="smallcell", standalone_mode=False)
        except (ValueError, OSError, ImportError, MemoryError) as error:
            _fail(error, status=1)
        except (KeyboardInterrupt, typer.Abort):
            status = INTERRUPTED
        except Terminated:
            status = TERMINATED
        except Exception as error:
            # Usage errors are Click's, of which newer Typers have a private copy.
            if not hasattr(error, "format_message"):
                raise
            _fail(error.format_message(), status=2)
    if status in (INTERRUPTED, TERMINATED):
        _fail("interrupted; run the same command to go on", status)


def _never_fail_to_print() -> None:
    """A pipe on Windows has a code page that lacks most characters."""

    def substitute(error: UnicodeError) -> tuple[str, int]:
        assert isinstance(error, UnicodeEncodeError)
        missing = error.object[error.start : error.end]
        return "".join(LOOKALIKES.get(one, ascii(one)[1:-1]) for one in missing), error.end

    codecs.register_error("smallcell", substitute)
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="smallcell")


@contextmanager
def _heeding_sigterm() -> Iterator[None]:
    def stop(*_: object) -> NoReturn:
        raise Terminated

    if threading.current_thread() is not threading.main_thread():
        yield
        return
    before = signal.signal(signal.SIGTERM, stop)
    try:
        yield
    finally:
        signal.signal(signal.SIGTERM, before)


def _fail(message: object, status: int) -> NoReturn:
    _tell("error", message)
    # The notes on an error in the user's own code say where it arose.
    for error in (message, getattr(message, "__cause__", None)):
        for note in getattr(error, "__notes__", ()):
            print(note, file=sys.stderr)
    sys.exit(status)


def _tell(kind: str, message: object) -> None:
    print(f"smallcell: {kind}: {' '.join(str(message).split())}", file=sys.stderr)
