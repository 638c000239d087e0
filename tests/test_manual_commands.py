"""Every command that the manual shows runs, made small, and so do those that it prints."""

import ast
import html
import os
import re
import shlex
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import typer

from smallcell_baselines.cli import main
from smallcell_baselines.cli.commands import app
from smallcell_baselines.reports import plots
from smallcell_baselines.reproduction import command as reproduction
from smallcell_baselines.reproduction import search
from smallcell_baselines.studies.energy import command as study

ROOT = Path(__file__).parents[1]
SUBCOMMANDS = typer.main.get_command(app).commands
# Commands that the manual lacks, and that print others.
MORE = """
smallcell bench
smallcell bench --scenario urban --policies classical,timers,ppo --set n_users=30
smallcell tune --scenarios carriers --policies counter-rule --set n_users=20
"""
PAGES = {
    path.name: path.read_text(encoding="utf-8")
    for path in (ROOT / "README.md", ROOT / "Makefile", *sorted(ROOT.glob("docs/*.md")))
} | {"more": MORE}
COMMAND = re.compile(r"`(smallcell\s[^`]+)`|(?<![\w-])(smallcell [^`\n]+)|^ *(cd runs/.+)", re.M)
NAMED_BLOCK = re.compile(r"`([\w-]+\.(?:py|toml))`(?:.|\n(?!\n))*\n\n```(?:python|toml)\n([^`]+)")

# What each subcommand gets in the place of its own values. Most sizes are by --set.
SHORT = "--set max_cycles=8"
SMALL = {
    "bench": f"--seeds 2 --jobs 1 {SHORT}",
    "replay": SHORT,
    "render": f"--slots 4 --frames 1 {SHORT}",
    "tune": f"--seeds 1 --trials 2 --jobs 1 {SHORT}",
    "train": f"--steps 1 --set ppo.seats_per_batch=16 --set ppo.rollout_slots=2 {SHORT}",
    "assess": f"--loads 0.1 --effort 0.001 --jobs 1 {SHORT}",
    "calibrate": "--drops 1",
    "leaderboard": "--scenarios own.toml --seeds 2 --steps 1 --jobs 1",
    "ship": "--scenarios paper --steps 1 --jobs 1",
    "study": "--parts timeline --jobs 1",
    "reproduce": "--jobs 1",
}
# The files that a reader is taken to have.
OWN_FILES = {
    "own.toml": 'scenario = "urban"\nn_small_cells = 3\nn_users = 9\nmax_cycles = 8\n',
    "agent.py": "from smallcell_baselines.policies.rules.asleep import Asleep\n"
    "class Agent(Asleep): ...\n",
    "sites.csv": "name,x_m,y_m\na,0,0\nb,90,0\nc,0,90\nd,90,90\n",
    "week.csv": pd.DataFrame(
        np.random.default_rng(0).uniform(1, 2, (7 * 24, 4)),
        pd.date_range("2024-03-04", periods=7 * 24, freq="h", name="time"),
        list("abcd"),
    ).to_csv(),
}


def commands_in(text):
    """The words of each. One that a sentence only names is asked for its help."""
    for inline, line, change_of_folder in COMMAND.findall(text.replace("\\\n", " ")):
        words = shlex.split(inline or line or change_of_folder, comments=True)
        if words[1] == "COMMAND":
            yield from ([words[0], name, *words[2:]] for name in SUBCOMMANDS)
        elif inline and len(words) == 2 and words[1] in SUBCOMMANDS:
            yield [*words, "--help"]
        elif inline and words[1] == "train" and "--out" not in words:
            yield [*words, "--out", "runs/unnamed"]
        else:
            yield words


def made_small(words):
    """Of a flag that is given twice, the later value counts."""
    small = SMALL.get(words[1], "").split()
    kept = shlex.join(words)
    for flag, value in zip(small[::2], small[1::2], strict=True):
        kept = kept.replace(f" {flag} {value} ", " ").removesuffix(f" {flag} {value}")
    return [*shlex.split(kept), *small]


@pytest.fixture(scope="module")
def have_run():
    """The printed commands that need not run again for another page."""
    return set()


@pytest.fixture
def folder(tmp_path, monkeypatch):
    """A reader's folder, in which the studies are tiny and benchmarks draw no plots."""
    monkeypatch.chdir(tmp_path)
    shutil.copytree(ROOT / "examples/data", "examples/data")
    shutil.copytree(ROOT / "docs", "docs", ignore=shutil.ignore_patterns("images"))
    for name, content in OWN_FILES.items():
        Path(name).write_text(content, encoding="utf-8")
    monkeypatch.setattr(plots, "benchmark_plots", lambda results: {})
    monkeypatch.setattr(study, "FULL", study.QUICK)
    for size in ("FULL", "QUICK"):
        monkeypatch.setattr(reproduction, size, reproduction.Size(2, 4, 1, 0))
    charts = {name[:-4]: reproduction.CHARTS[name[:-4]] for name in reproduction.PAGE_IMAGES}
    monkeypatch.setattr(reproduction, "CHARTS", charts)
    monkeypatch.setattr(reproduction, "CLAIMS", reproduction.CLAIMS[:1])
    monkeypatch.setattr(search, "SCORED_CLAIMS", (1,))
    return tmp_path


def run(words, capsys):
    """What a command says: in the terminal, and in the reports that it writes."""
    for report in Path().rglob("report.html"):
        report.unlink()
    try:
        main(words[1:])
    except SystemExit:
        pytest.fail(f"{shlex.join(words)}\n{capsys.readouterr().err}", pytrace=False)
    output, warnings = capsys.readouterr()
    assert output, shlex.join(words)
    reports = "".join(path.read_text(encoding="utf-8") for path in Path().rglob("report.html"))
    shown = map(html.unescape, re.findall("<pre>(.*?)</pre>", reports, re.DOTALL))
    return "\n".join([output, warnings, *shown])


@pytest.mark.parametrize("page", [name for name, text in PAGES.items() if COMMAND.search(text)])
def test_a_pages_commands_run_and_so_do_those_that_they_print(page, folder, capsys, have_run):
    for name, content in NAMED_BLOCK.findall(PAGES[page]):
        with Path(name).open("a", encoding="utf-8") as file:
            file.write(content)
    seen = set()

    def follow(words, depth):
        if words[0] == "cd":
            os.chdir(words[1])
            shutil.copy(folder / "agent.py", "agent.py")
            return
        words = made_small([word.replace("/path/to", str(folder)) for word in words])
        line = re.sub(r" --out \S+\.html", "", shlex.join(words))
        done = have_run if depth and not re.search(r"\.py|\.toml|/|=agent", line) else seen
        if depth > 1:  # of what printed commands print in turn, one of each form is enough
            done, line = have_run, (words[1], *re.findall(r"--set [\w.-]+|--[\w-]+", line))
        if line in done:
            return
        done.add(line)
        said = run(words, capsys)
        for printed in commands_in("" if "--help" in words else said):
            follow(printed, depth + 1)

    for words in commands_in(PAGES[page]):
        follow(words, depth=0)


def test_commands_are_found_wherever_they_stand():
    text = (
        "Use `smallcell tune`, or `smallcell bench\n--seeds 3`.\n\n    smallcell check a.toml\n\n"
        "```sh\n.venv/bin/smallcell render \\\n  --out 'a b.png'  # a map\n```\n`smallcell` is ours"
    )
    assert [shlex.join(words[1:]) for words in commands_in(text)] == [
        *("tune --help", "bench --seeds 3", "check a.toml", "render --out 'a b.png'")
    ]


def flags_typed_in(source):
    """Within a function's body or a constant, a flag belongs to the last subcommand before it."""
    for statement in ast.parse(source).body:
        body = statement.body if isinstance(statement, ast.FunctionDef) else [statement]
        nodes = (node for part in body for node in ast.walk(part))
        texts = [one for one in nodes if isinstance(one, ast.Constant) and type(one.value) is str]
        subcommand = None
        for text in sorted(texts, key=lambda one: (one.lineno, one.col_offset)):
            first, *_ = *text.value.removeprefix("smallcell ").split(), None
            subcommand = first if first in SUBCOMMANDS else subcommand
            yield from ((subcommand, flag) for flag in re.findall(r"--[a-z-]+", text.value))


def test_every_flag_is_used_by_some_test():
    manual = (made_small(words) for text in PAGES.values() for words in commands_in(text))
    used = {(words[1], word) for words in manual if "--help" not in words for word in words}
    for path in ROOT.glob("tests/**/test_*.py"):
        used.update(flags_typed_in(path.read_text(encoding="utf-8")))
    flags = {
        (name, option.opts[0])
        for name, subcommand in SUBCOMMANDS.items()
        for option in subcommand.params
        if option.param_type_name == "option"
    }
    assert not flags - used, ", ".join(sorted(map(" ".join, flags - used)))
