"""The flags that neither the manual's commands nor other tests use."""

import shlex
from pathlib import Path

import pytest
from distributed import LocalCluster

from smallcell_baselines.cli import main
from smallcell_env import load_settings


@pytest.fixture(autouse=True)
def _in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def assert_the_seed_decides(line, written):
    contents = []
    for name, seed in (("first", 1), ("again", 1), ("other", 2)):
        main(shlex.split(line.format(name=name, seed=seed)))
        contents.append(Path(written.format(name=name)).read_bytes())
    assert contents[0] == contents[1] != contents[2]


def test_the_seed_decides_the_picture():
    assert_the_seed_decides("render --slots 1 --seed {seed} --out {name}.png", "{name}.png")


def test_the_seed_decides_the_weights():
    line = "train --scenario urban --set max_cycles=8 --set ppo.seats_per_batch=16 --steps 1"
    assert_the_seed_decides(line + " --seed {seed} --out {name}", "{name}/weights.npz")


def test_assess_compares_on_the_days_that_are_held_out():
    Path("sites.csv").write_text("name,x_m,y_m\na,0,0\nb,90,0\n")
    rows = (f"2024-03-0{day} {hour:02}:00,1,2\n" for day in (4, 5, 6) for hour in range(24))
    Path("days.csv").write_text("time,a,b\n" + "".join(rows))
    line = (
        "assess campus --set sites=sites.csv --set cell_traffic=days.csv --set max_cycles=4 "
        "--loads 0.02 --effort 0.001 --jobs 1 --held-out 2024-03-04,2024-03-05 --out mine"
    )
    main(shlex.split(line))
    seen, unseen = (
        load_settings(f"mine/load-0.02/{one}/settings.toml") for one in ("agent", "bench")
    )
    assert seen.traffic_days == ("2024-03-06",)
    assert unseen.traffic_days == ("2024-03-04", "2024-03-05")


def test_tune_finds_the_same_options_on_a_dask_cluster():
    line = "tune --scenarios dense --policies one-awake --seeds 1 --set max_cycles=2"
    main(shlex.split(f"{line} --jobs 1 --out here.toml"))
    loopback = {"host": "127.0.0.1", "protocol": "tcp", "dashboard_address": "127.0.0.1:0"}
    with LocalCluster(n_workers=1, processes=False, **loopback) as cluster:
        main(shlex.split(f"{line} --scheduler {cluster.scheduler_address} --out there.toml"))
        assert cluster.scheduler.n_tasks > 0
    assert Path("here.toml").read_text() == Path("there.toml").read_text()


def test_ship_trains_only_the_agents_that_are_named():
    line = "ship --to weights --scenarios urban --policies regret-trained --steps 1 --jobs 1"
    main(shlex.split(line))
    assert [file.name for file in Path("weights").iterdir()] == ["urban-regret-trained.npz"]
    assert load_settings("runs/study/urban/regret-trained-0/settings.toml").clustering is None
