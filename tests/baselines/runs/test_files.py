"""No command replaces a file that it did not write."""

from pathlib import Path

import pytest

from smallcell_baselines.cli import main

TINY = "--set max_cycles=2 --set n_users=9"


@pytest.mark.draws
@pytest.mark.parametrize(
    ("command", "file"),
    [
        (f"render --out a.png {TINY}", "a.png"),
        (f"render --out a.gif {TINY}", "a.gif"),
        (f"check paper --out a.png {TINY}", "a.png"),
        (f"replay --policies classical --out a.html {TINY}", "a.html"),
        ("calibrate --drops 1 --out a.png", "a.png"),
        (f"bench --policies asleep --seeds 1 --jobs 1 --out . {TINY}", "curves.csv"),
    ],
)
def test_a_file_of_the_users_is_kept_and_ours_is_replaced(
    command, file, tmp_path, monkeypatch, capsys
):
    monkeypatch.chdir(tmp_path)
    Path(file).write_text("mine")
    main(command.split())
    assert "is kept as" in capsys.readouterr().err
    main(command.split())
    assert [kept.read_text() for kept in Path().glob("*-kept-*")] == ["mine"]
    assert Path(file).read_bytes() != b"mine"
