"""A run that is stopped goes on to the same results, and never mixes with another."""

import json
import os
import resource
import signal

import psutil
import pytest
from filelock import FileLock

from commands import n_saved, start, wait_for_episodes
from smallcell_baselines import benchmark, load_results, make_policy

N_EPISODES = 60
SHORT = ("--set", "max_cycles=200")
COMMAND = ("bench", "--policies", "regret,random", "--seeds", N_EPISODES // 2, *SHORT)
# `schedule` is played episode by episode, and so in processes.
ENDLESS = ("bench", "--policies", "schedule", "--seeds", 9000, *SHORT)
QUICK = {"policies": "regret", "seeds": 2, "max_cycles": 4, "n_jobs": 1}


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir() if path.name != ".lock"}


@pytest.fixture(scope="module")
def undisturbed():
    return benchmark(
        policies="regret,random", seeds=N_EPISODES // 2, n_jobs=1, max_cycles=200
    ).episodes


def assert_resumes(folder, undisturbed):
    saved = (folder / "episodes.jsonl").read_bytes().rpartition(b"\n")[0]
    assert 0 < n_saved(folder) < N_EPISODES
    process = start(*COMMAND, "--jobs", 1, "--out", folder)
    assert process.communicate()[1] == ""
    assert (folder / "episodes.jsonl").read_bytes().startswith(saved)
    assert n_saved(folder) == N_EPISODES
    assert load_results(folder).episodes.equals(undisturbed)


@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGKILL])
def test_after_a_signal(stop, tmp_path, undisturbed):
    # A shell starts background jobs with Ctrl-C ignored, and children would inherit that.
    def heed_interrupts():
        signal.signal(signal.SIGINT, signal.SIG_DFL)

    process = start(*COMMAND, "--jobs", 2, "--out", tmp_path, preexec_fn=heed_interrupts)
    wait_for_episodes(process, tmp_path, 12)
    os.killpg(process.pid, stop)
    _, errors = process.communicate()
    if stop == signal.SIGINT:
        assert process.returncode == 130
        assert errors == "smallcell: error: interrupted; run the same command to go on\n"
    assert_resumes(tmp_path, undisturbed)


def test_after_a_full_disk(tmp_path, undisturbed):
    def limit_file_size():
        resource.setrlimit(resource.RLIMIT_FSIZE, (50_000, 50_000))

    process = start(*COMMAND, "--jobs", 1, "--out", tmp_path, preexec_fn=limit_file_size)
    _, errors = process.communicate()
    assert (process.returncode, errors.count("\n")) == (1, 1)
    assert "File too large" in errors
    assert not (tmp_path / "episodes.jsonl").read_bytes().endswith(b"\n")
    assert_resumes(tmp_path, undisturbed)


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"n_users": 51}, "settings"),
        ({"seeds": 3}, "seeds"),
        ({"first_seed": 1}, "first_seed"),
        ({"policies": "regret:none"}, "policies"),
        ({"options": {"regret": {"kappa": 11}}}, "options"),
        ({"policies": {"regret": make_policy("regret", merge_off=True)}}, "policies"),
    ],
)
def test_another_run_is_refused_and_changes_nothing(change, cause, tmp_path):
    benchmark(out=tmp_path, **QUICK)
    before = contents(tmp_path)
    with pytest.raises(ValueError, match=f"differs in .*{cause}"):
        benchmark(out=tmp_path, **QUICK | change)
    assert contents(tmp_path) == before


@pytest.mark.parametrize("name", ["results.csv", "settings.toml"])
def test_someone_elses_file_is_kept(name, tmp_path):
    (tmp_path / name).write_text("mine")
    with pytest.raises(ValueError, match=f"already has a {name}"):
        benchmark(out=tmp_path, **QUICK)
    assert contents(tmp_path) == {name: b"mine"}


def test_a_folder_in_use_is_refused(tmp_path):
    with FileLock(tmp_path / ".lock"), pytest.raises(ValueError, match="in use"):
        benchmark(out=tmp_path, **QUICK)


def test_a_newer_format_is_refused(tmp_path):
    (tmp_path / "run.json").write_text(json.dumps({"format_version": 2}))
    with pytest.raises(ValueError, match="needs a newer smallcell-env"):
        load_results(tmp_path)


def descendants(process):
    return psutil.Process(process.pid).children(recursive=True)


@pytest.mark.parametrize("stop", [signal.SIGTERM, signal.SIGKILL])
def test_no_worker_outlives_the_command(stop, tmp_path):
    process = start(*ENDLESS, "--jobs", 2, "--out", tmp_path)
    wait_for_episodes(process, tmp_path, 60)
    workers = descendants(process)
    process.send_signal(stop)
    _, errors = process.communicate(timeout=60)  # the pipes close when the last worker has gone
    assert len(workers) >= 2
    if stop == signal.SIGTERM:
        assert process.returncode == 143
        assert errors == "smallcell: error: interrupted; run the same command to go on\n"


def test_a_run_on_threads_stops_when_it_is_told_to(tmp_path):
    process = start(*ENDLESS, "--policies", "random", "--jobs", 2, "--out", tmp_path)
    wait_for_episodes(process, tmp_path, 5)
    process.terminate()
    _, errors = process.communicate(timeout=60)
    assert (process.returncode, errors.count("\n")) == (143, 1)
    assert not (tmp_path / "results.csv").exists()


def test_a_killed_worker_is_one_line(tmp_path):
    process = start(*ENDLESS, "--jobs", 2, "--out", tmp_path)
    wait_for_episodes(process, tmp_path, 5)
    next(one for one in descendants(process) if "LokyProcess" in " ".join(one.cmdline())).kill()
    _, errors = process.communicate()
    assert (process.returncode, errors.count("\n")) == (1, 1)
    assert "a worker process was killed" in errors
