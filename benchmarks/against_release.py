"""Time this checkout against an earlier commit: `python benchmarks/against_release.py [COMMIT]`.

Each version runs in a process of its own. They take turns, so that a change in the machine's pace
moves both sides of a ratio. Run it on an idle machine, in a clone that has its history.
"""

import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Sequence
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
)
from reports import report, report_ratio, report_speed

RELEASE, N_TURNS, N_BENCH_TURNS, TURN_S = "99d1e4f", 7, 3, 0.5
ROOT = Path(__file__).parents[1]
# The work, and how many times as fast it should be.
STEPS = {
    "PettingZoo": (lambda: parallel_episode(**SMALL), 1.5),
    "batch of 256": (lambda: batch_episode(None), 1.5),
    "ClusterVecEnv, dense": (lambda: sb3_episode("dense"), 2),
    "ClusterVecEnv, diurnal": (lambda: sb3_episode("diurnal"), 2),
    "the same without seat infos, dense": (lambda: sb3_episode("dense", seat_infos=False), 2),
    "the same without seat infos, diurnal": (lambda: sb3_episode("diurnal", seat_infos=False), 2),
    "resets of dense": (lambda: resets("dense"), 3),
    "city": (lambda: parallel_episode(**CITY), 1.3),
}
BENCH = ["bench", "--scenario", "dense", "--policies", "classical,regret,threshold"]
TRAIN = ["train", "--scenario", "dense"]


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


def command_timer(root: Path, folder: Path) -> Callable[..., float]:
    def seconds(arguments: Sequence[str], out: str) -> float:
        command = [sys.executable, "-m", "smallcell_baselines", *arguments, "--out", out]
        started = time.perf_counter()
        subprocess.run(command, cwd=folder, env=variables(root), check=True, capture_output=True)
        return time.perf_counter() - started

    folder.mkdir()
    return seconds


def compare_commands(release: Path, runs: Path) -> None:
    """Whole processes, with their kernels compiled already."""
    from smallcell_baselines import benchmark
    from smallcell_baselines.comparison.tables import change_cell

    timers = command_timer(release, runs / "then"), command_timer(ROOT, runs / "now")
    for timer in timers:
        timer([*BENCH, "--seeds", "2"], "first")
    turns = [
        [timer([*BENCH, "--seeds", "200"], f"bench-{turn}") for timer in timers]
        for turn in range(N_BENCH_TURNS)
    ]
    report("smallcell bench", ", ".join(f"{after:.1f} s" for _, after in turns))
    report_ratio("  against the release", turns, "at least", 3)

    before, after = (timer(TRAIN, "model") for timer in timers)
    report("smallcell train", f"{after:.0f} s")
    report_ratio("  against the release", [(before, after)], "at least", 2)
    models = {name: f"ppo={runs / name / 'model'}" for name in ("then", "now")}
    now = benchmark("dense", models, seeds=100, progress=False).summary.loc["now"]
    report("  its cost against the release's model's", change_cell(now))


def compare(commit: str) -> None:
    with tempfile.TemporaryDirectory() as release, tempfile.TemporaryDirectory() as runs:
        archive = subprocess.check_output(["git", "archive", commit], cwd=ROOT)
        subprocess.run(["tar", "-x", "-C", release], input=archive, check=True)
        compare_steps(Path(release))
        compare_commands(Path(release), Path(runs))


if __name__ == "__main__":
    if sys.argv[1:] == ["--serve"]:
        serve()
    else:
        compare(sys.argv[1] if len(sys.argv) > 1 else RELEASE)
