"""Users' names go into a LaTeX table as they were typed."""

import shutil
import string
import subprocess

import pytest

from smallcell_baselines.results.latex import MATHEMATICS, escape_latex
from smallcell_baselines.results.tables import Table, latex_table

GREEK = [chr(code) for code in range(0x391, 0x3CA) if code != 0x3A2 and not 0x3AA <= code <= 0x3B0]


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("η≤1", r"$\eta$$\leq$1"),
        ("Υ₂ Δ λ", r"$\Upsilon$$_2$ $\Delta$ $\lambda$"),
        ("ε-greedy", r"$\varepsilon$-greedy"),
        ("ppo --steps", "ppo -{}-steps"),
        ("\"a\" ''b", r"\texttt{\char34}a\texttt{\char34} '{}'b"),
        ("a\r\n\x00b", "a   b"),
        ("cafe\N{COMBINING ACUTE ACCENT} 中", "café 中"),
    ],
)
def test_a_name_is_escaped(name, expected):
    assert escape_latex(name) == expected


def test_no_greek_letter_is_left_for_pdflatex_to_refuse():
    assert escape_latex("".join(GREEK)).isascii()


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs pdflatex and booktabs")
def test_pdflatex_compiles_every_sign_at_the_start_of_a_row(tmp_path):
    rows = [[f"{sign}{sign}x", "-1.0% ±2"] for sign in [*string.printable, *MATHEMATICS, *"éß²µ"]]
    table = latex_table(Table(["policy", "cost"], rows), "two\nlines")
    document = rf"\documentclass{{article}}\usepackage{{booktabs}}\begin{{document}}{table}"
    (tmp_path / "paper.tex").write_text(document + r"\end{document}", encoding="utf-8")
    command = ["pdflatex", "-halt-on-error", "-interaction=nonstopmode", "paper.tex"]
    result = subprocess.run(command, cwd=tmp_path, capture_output=True, errors="replace")
    assert result.returncode == 0, result.stdout
    assert "Missing character" not in (tmp_path / "paper.log").read_text(errors="replace")
