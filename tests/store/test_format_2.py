"""Stores of format 2. Every later release must open them whole, and extend them.

Never write the zip files again. They hold what `make_stores` and `TAIL` made, and 30 frames.
"""

import shutil
import sys
from pathlib import Path

import numpy as np
import pytest
import xarray as xr

import relaysweep as rs
from relaysweep.estimators.splitting.layout import CURVES

MINE = """P = 1e-6


def fade(rng, shape):
    return rng.exponential(size=shape) * (rng.random(shape) >= P)
"""
NETWORK = rs.Network.from_links(
    [[0, 20, 8, 3], [20, 0, 15, 9], [8, 15, 0, 18], [3, 9, 18, 0]], names=["s", "a", "b", "d"]
)
COMMON = {"network": NETWORK, "geometry": ["random", "file"], "n_relays": 2, "numbering": "random"}
COMMON |= {"snr_db": 10, "chunk_size": 40, "solver": {"max_nodes": 100}, "out": "built_in.zarr"}
COMMON |= {"channel": {"fading": "rician", "shadowing_db": 2, "link_failure": 0.01}}
CHAINS = {"chains": 50, "steps": 10, "replicas": 8}
RUNS = [
    COMMON | {"realizations": 50, "keep_schedule": True},
    COMMON | {"estimator": "splitting", "outage": 0.01, "splitting": CHAINS},
    {"n_relays": 0, "snr_db": 0, "realizations": 300, "chunk_size": 200, "out": "own.zarr"}
    | {"channel": {"_target_": "mine.fade"}},
]
TAIL = {"estimator": "tail", "n_relays": 3, "snr_db": 10, "realizations": 500, "outage": 0.05}
TAIL |= {"chunk_size": 300, "solver": {"max_nodes": 100}, "out": "tail.zarr"}


def make_stores(run):
    for settings in RUNS:
        run(**settings)


@pytest.fixture(autouse=True)
def _old(tmp_path, monkeypatch):
    shutil.unpack_archive(Path(__file__).with_name("format_2.zip"), "old")
    monkeypatch.syspath_prepend(tmp_path)
    Path("mine.py").write_text(MINE)
    yield
    sys.modules.pop("mine", None)


def test_they_open_whole(cli):
    cube = rs.open_results("old/built_in.zarr")
    counts = [int(cube[name].count()) for name in ("rate", "rate_bound", "time_share")]
    assert (counts, int(cube.splitting_rate.count())) == ([100, 100, 300], 2 * 8 * 271)
    assert rs.open_results("old/own.zarr").rate.count() == 300
    for store in ("built_in", "own"):
        assert cli("status", f"old/{store}.zarr", "--verify", "--trust").code == 0


def test_the_same_commands_still_give_their_values(run, monkeypatch):
    monkeypatch.setitem(vars(CURVES), "newest_sampler", 2)  # which their curves keep
    make_stores(run)
    for store in ("built_in.zarr", "own.zarr"):
        xr.testing.assert_allclose(rs.open_results(store), rs.open_results(f"old/{store}"))
    for settings in RUNS[::2]:
        grown = run(**settings | {"realizations": 400, "out": f"old/{settings['out']}"})
        np.testing.assert_array_equal(grown.rate.count("realization"), 400)


def test_a_tail_opens_whole_and_grows(run, cli):
    shutil.unpack_archive(Path(__file__).with_name("format_2_tail.zip"), "old")
    assert cli("status", "old/tail.zarr", "--verify").code == 0
    xr.testing.assert_equal(rs.open_results("old/tail.zarr"), run(**TAIL))
    more = {"realizations": 900, "outage": 0.2}
    grown = rs.outage_rate(run(**TAIL | more | {"out": "old/tail.zarr"}), 0.2)
    full = rs.outage_rate(run(**TAIL | more | {"estimator": "monte_carlo", "out": "s.zarr"}), 0.2)
    xr.testing.assert_equal(*(own[["rate", "lower", "upper"]] for own in (grown, full)))


def test_frames_open_whole_and_grow(run, cli):
    shutil.unpack_archive(Path(__file__).with_name("format_2_frames.zip"), "old")
    assert cli("status", "old/frames.zarr", "--verify").code == 0
    shown = cli("explain", "old/frames.zarr", "--index", 9).out
    assert "frame 9 ('10' in the file), planned on frame 8" in shown
    log = Path(__file__).parents[1] / "readers/frames/frames_long.csv"
    network = rs.read_network(log, "wrist", "phone", noise_dbm=-95, frames=True)
    settings = {"network": network, "snr_db": 0, "realizations": None}
    fresh, grown = (
        run("csi.delay=1", **settings, out=out) for out in ("s.zarr", "old/frames.zarr")
    )
    xr.testing.assert_allclose(fresh.rate, grown.rate)
    assert grown.rate.count() == 40
