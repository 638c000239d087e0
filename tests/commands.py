"""Running the `smallcell` command in a process of its own, and stopping it midway."""

import subprocess
import sys
import time

PATIENCE_S = 240


def start(*arguments, **keywords):
    command = [sys.executable, "-m", "smallcell_baselines", *map(str, arguments)]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    return subprocess.Popen(command, text=True, start_new_session=True, **pipes, **keywords)


def n_saved(folder):
    journal = folder / "episodes.jsonl"
    return journal.read_bytes().count(b"\n") if journal.exists() else 0


def wait_for_episodes(process, folder, n_episodes):
    deadline = time.monotonic() + PATIENCE_S
    while n_saved(folder) < n_episodes:
        assert process.poll() is None, process.communicate()
        assert time.monotonic() < deadline
        time.sleep(0.005)
