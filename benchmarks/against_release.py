"""Time this checkout against an earlier commit: `python benchmarks/against_release.py [COMMIT]`.

Each version runs in a process of its own. They take turns, so that a change in the machine's pace
moves both sides of a ratio. Run it on an idle machine, in a clone that has its history.
"""

import os
import subprocess
import sys
import tempfile
import time
from functools import cache
from pathlib import Path

from episodes import (
    CITY,
    SMALL,
    batch_episode,
    parallel_episode,
    resets,
    sb3_episode,
    seconds_per_step,
    urban_day,
)
from reports import report, report_ratio, report_speed

RELEASE, N_TURNS, N_BENCH_TURNS, TURN_S = "be71eef", 7, 3, 0.5
ROOT = Path(__file__).parents[1]
# The work, and how many times as fast it should be.
STEPS = {
    "slots of StationVecEnv, urban": (lambda: urban_day(as_stations=True), 2.5),
    "ClusterVecEnv without infos, urban": (lambda: urban_day(as_stations=False), 1),
    "ClusterVecEnv, dense": (lambda: sb3_episode("dense"), 1),
    "ClusterVecEnv, diurnal": (lambda: sb3_episode("diurnal"), 1),
    "PettingZoo": (lambda: parallel_episode(**SMALL), 1),
    "batch of 256": (lambda: batch_episode(None), 1),
    "resets of dense": (lambda: resets("dense"), 1),
    "city": (lambda: parallel_episode(**CITY), 1),
}
FIRST_TABLE = "bench --scenario urban --policies classical,regret,regret-tuned,timers,ppo --seeds 5"


def serve() -> None:
    """Answer each line that names a piece of work with its seconds a step."""
    episode_of = cache(lambda work: STEPS[work][0]())
    for line in sys.stdin:
        print(seconds_per_step(episode_of(line.strip()), TURN_S), flush=True)


def variables(root: Path) -> dict[str, str]:
    return os.environ | {"PYTHONPATH": f"{root}{os.pathsep}{root / 'baselines'}"}


def start(root: Path) -> subprocess.Popen[str]:
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    command = [sys.executable, __file__, "--serve"]
    return subprocess.Popen(command, env=variables(root), text=True, **pipes)


def ask(process: subprocess.Popen[str], work: str) -> float:
    print(work, file=process.stdin, flush=True)
    return float(process.stdout.readline())


def compare_steps(release: Path) -> None:
    with start(release) as then, start(ROOT) as now:
        for work, (_, target) in STEPS.items():
            ask(then, work), ask(now, work)  # compiles
            turns = [(ask(then, work), ask(now, work)) for _ in range(N_TURNS)]
            report_speed(work, [after for _, after in turns])
            report_ratio("  against the release", turns, "at least", target)


def first_table_s(root: Path, out: Path, cache: Path) -> dict[str, float]:
    """The README's first comparison in a new process, with compiled code kept in `cache`."""
    command = [sys.executable, "-m", "smallcell_baselines", *FIRST_TABLE.split(), "--out", out]
    own = variables(root) | {"NUMBA_CACHE_DIR": str(cache), "PYTHONUNBUFFERED": "1"}
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.DEVNULL}
    started = time.perf_counter()
    with subprocess.Popen(command, cwd=cache.parent, env=own, **pipes) as process:
        rows_s = [time.perf_counter() - started for row in process.stdout if row.startswith(b"ppo")]
    if process.returncode:
        raise subprocess.CalledProcessError(process.returncode, command)
    return {"first table": rows_s[0], "with its plots": time.perf_counter() - started}


def compare_first_tables(release: Path, runs: Path) -> None:
    roots = {"then": release, "now": ROOT}
    for start_up in ("compiling", "compiled"):  # a turn's second visit finds its compiled code
        turns = [
            [
                first_table_s(root, runs / f"{name}-{turn}-{start_up}", runs / f"{name}-{turn}")
                for name, root in roots.items()
            ]
            for turn in range(N_BENCH_TURNS)
        ]
        for work, target in (("first table", 1), ("with its plots", None)):
            pairs = [(then[work], now[work]) for then, now in turns]
            report(f"{work}, {start_up}", ", ".join(f"{after:.1f} s" for _, after in pairs))
            report_ratio("  against the release", pairs, "at least", target)


def compare(commit: str) -> None:
    with tempfile.TemporaryDirectory() as release, tempfile.TemporaryDirectory() as runs:
        archive = subprocess.check_output(["git", "archive", commit], cwd=ROOT)
        subprocess.run(["tar", "-x", "-C", release], input=archive, check=True)
        compare_steps(Path(release))
        compare_first_tables(Path(release), Path(runs))


if __name__ == "__main__":
    if sys.argv[1:] == ["--serve"]:
        serve()
    else:
        compare(sys.argv[1] if len(sys.argv) > 1 else RELEASE)
