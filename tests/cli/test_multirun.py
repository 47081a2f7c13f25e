"""Experiment folders."""

import csv
from pathlib import Path

import xarray as xr

import relaysweep as rs

SMALL = "n_relays=2", "snr_db=[0,10]", "realizations=400", "outage=0.1"


def test_a_grid_fills_one_folder_and_opens_as_one_cube(cli, run):
    command = "run", "name=pathloss", "channel.path_loss_exponent=2,2.5,3", "-m", "seed=1,2", *SMALL
    first, again = cli(*command), cli(*command)
    assert (first.code, first.err.count("Computed"), again.err.count("Nothing to compute")) == (
        0,
        6,
        6,
    )
    assert again.out == first.out
    assert [str(path) for path in Path().glob("*/*")] == ["outputs/pathloss"]
    cube = rs.open_results("outputs/pathloss")
    assert dict(cube.rate.squeeze().sizes) == {
        "seed": 2,
        "channel.path_loss_exponent": 3,
        "snr_db": 2,
        "realization": 400,
    }
    alone = run(seed=2, channel={"path_loss_exponent": 2.5}, snr_db=[0, 10], realizations=400)
    xr.testing.assert_equal(
        cube.rate.sel({"seed": 2, "channel.path_loss_exponent": 2.5}, drop=True), alone.rate
    )
    table = list(
        csv.DictReader(
            cli("query", "outputs/pathloss", "--format", "csv", "--sel", "seed=2").out.splitlines()
        )
    )
    assert [row["channel.path_loss_exponent"] for row in table] == [
        "2",
        "2",
        "2.5",
        "2.5",
        "3",
        "3",
    ]
    assert (
        cli(
            "explain",
            "outputs/pathloss",
            "--sel",
            "seed=2",
            "channel.path_loss_exponent=3",
            "snr_db=0",
        ).code
        == 0
    )
    assert cli("plot", "outputs/pathloss").code == 0


def test_stores_of_different_shapes_and_channels_share_a_folder(run):
    run(out="mixed", realizations=300, chunk_size=70)
    run("channel=rician", "channel.k=1", out="mixed", n_relays=1)
    last = run("channel=rician", "channel.k=5", "solver.max_nodes=10", out="mixed")
    cube = rs.open_results("mixed")
    assert {"channel", "channel.k", "solver.max_nodes"} < set(cube.dims)
    assert cube.rate.count() == cube.rate_bound.count() == cube.requested.sum() == 1300
    picked = cube.sel(
        {"channel": "rician", "channel.k": 5, "solver.max_nodes": 10, "n_relays": [2]}, drop=True
    )
    xr.testing.assert_equal(picked.rate, last.rate)


def test_a_gain_over_a_channel_that_lacks_the_swept_setting(cli):
    cli("run", "-m", *SMALL, "channel=rician", "channel.k=0,9", "out=ks")
    cli("run", *SMALL, "out=ks")
    result = rs.outage_gain(rs.open_results("ks"), "channel", "rician", "rayleigh", 0.1).squeeze()
    assert (result.gain.sel({"channel.k": 9}) > result.gain.sel({"channel.k": 0})).all()


def test_long_seeds_are_told_apart(cli):
    cli("run", "-m", *SMALL, "seed=20261219195501,20261219195502", "out=seeds")
    assert "seed=20261219195502" in cli("query", "seeds", "--sel", "seed=20261219195502").out


def test_a_comma_sweep_over_an_axis_is_the_list(cli):
    assert (
        cli(
            "run",
            "-m",
            *SMALL,
            "n_relays=1,2",
            "allocation=optimal,equal",
            "snr_db=range(0,11,5)",
            "out=commas",
        ).code
        == 0
    )
    assert (
        cli(
            "run",
            *SMALL,
            "n_relays=[1,2]",
            "allocation=[optimal,equal]",
            "snr_db=0:5:10",
            "out=lists",
        ).code
        == 0
    )
    xr.testing.assert_equal(rs.open_results("commas"), rs.open_results("lists"))


def test_a_failing_job_loses_no_others_work(cli):
    done = cli(
        "run",
        "-m",
        *SMALL,
        "realizations=3e5",
        "channel._target_=plugins.failing",
        "channel.fail=true,false",
        "channel.path_loss_exponent=-1,2",
        "out=grid",
    )
    assert done.code == 1
    assert done.err.index("a slip of the pen") < done.err.index("Starting job 4")
    assert "3 jobs of 4 failed" in done.err
    assert done.out.count("300,000") == 2


def test_jobs_that_differ_cannot_share_a_store(cli):
    done = cli("run", "-m", "seed=1,2", "out=s.zarr")
    assert (done.code, list(Path().iterdir())) == (2, [])
    assert "seed" in done.err


def test_a_multirun_in_the_users_yaml(cli):
    Path("mine").mkdir()
    Path("mine/seeds.yaml").write_text(
        "hydra:\n  mode: MULTIRUN\n  sweeper:\n    params:\n      seed: 1,2\n"
    )
    assert cli("run", "--config-dir", "mine", "--config-name", "seeds", *SMALL).code == 0
    assert rs.open_results("outputs/sweep").seed.values.tolist() == [1, 2]
