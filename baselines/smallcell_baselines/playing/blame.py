"""Telling the user where in their own code an error arose."""

import sysconfig
import traceback
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from types import FrameType

from smallcell_baselines.policies.base import Policy

OUR_PACKAGES = ("smallcell_env", "smallcell_baselines")
LIBRARY_FOLDERS = [sysconfig.get_path(name) for name in ("stdlib", "purelib", "platlib")]


@contextmanager
def noting_the_episode(policy: Policy, seed: int) -> Iterator[None]:
    """Add the policy, the seed and the user's own frames to an error that passed through those.

    A note survives the way back from a worker process, which a traceback does not.
    """
    try:
        yield
    except Exception as error:
        own = [
            traceback.FrameSummary(_file_of(frame), line, frame.f_code.co_name)
            for frame, line in traceback.walk_tb(error.__traceback__)
            if _is_users(frame, policy)
        ]
        if lines := "".join(traceback.format_list(own)).rstrip():
            error.add_note(f"While {type(policy).__name__} played seed {seed}:\n{lines}")
        raise


def _file_of(frame: FrameType) -> str:
    """Code that was sent to a worker has lost its file's name, but its module has not."""
    name = frame.f_code.co_filename
    return str(frame.f_globals.get("__file__", name)) if name == "<dynamic-code>" else name


def _is_users(frame: FrameType, policy: Policy) -> bool:
    package = str(frame.f_globals.get("__name__")).partition(".")[0]
    is_installed = any(map(Path(_file_of(frame)).is_relative_to, LIBRARY_FOLDERS))
    is_policys = package == type(policy).__module__.partition(".")[0]
    return package not in OUR_PACKAGES and (is_policys or not is_installed)
