"""These tests need the trainers of requirements.txt. `make compat` installs them."""

import socket
from pathlib import Path

import pytest

from trainers.loopback_guard import LoopbackGuard

HERE = Path(__file__).parent


def pytest_ignore_collect(config):
    """Leave this folder out unless it, or a file in it, is asked for."""
    asked_for = (config.invocation_params.dir / arg for arg in config.args)
    return (
        None if any(path.resolve().is_relative_to(HERE.resolve()) for path in asked_for) else True
    )


@pytest.fixture(autouse=True)
def guard(monkeypatch):
    """The tests import the trainers in their bodies, so that the imports are guarded too."""
    guard = LoopbackGuard(monkeypatch, socket)
    yield guard
    assert guard.refused == []
