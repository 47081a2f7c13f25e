"""A store that release 0.1.0 wrote. Every later release must open it whole, and extend it.

Never write format_1.zip again.
"""

import shutil
from pathlib import Path

import numpy as np
import pytest
import xarray as xr

import relaysweep as rs
from processes import contents, stamps
from relaysweep.estimators.splitting.layout import CURVES

NETWORK = rs.Network.from_links([[0, 20, 3], [20, 0, 15], [3, 15, 0]], names=["s", "r", "d"])
COMMON = {"network": NETWORK, "n_relays": 4, "numbering": "random", "snr_db": 10, "chunk_size": 40}
COMMON |= {
    "channel": {"fading": "rician", "shadowing_db": 2, "link_failure": 0.01},
    "solver": {"max_nodes": 100},
}
RUNS = [
    COMMON | {"geometry": ["random", "file"], "realizations": 50, "keep_schedule": True},
    COMMON
    | {
        "geometry": "file",
        "n_relays": 1,
        "estimator": "splitting",
        "outage": 0.01,
        "splitting": {"chains": 50, "steps": 10, "replicas": 8},
    },
]


@pytest.fixture
def old():
    shutil.unpack_archive(Path(__file__).with_name("format_1.zip"), "old.zarr")
    return rs.open_results("old.zarr")


def test_it_opens_whole(old, cli):
    assert (old.attrs["seed"], old.attrs["network.source"]) == (2010, "s")
    assert [int(old[name].count()) for name in ("rate", "rate_bound", "time_share")] == [
        100,
        100,
        350,
    ]
    file = old.sel(geometry="file", n_relays=1).squeeze()
    np.testing.assert_allclose(file.rate[[0, 49]], [4.969677, 4.315192], rtol=1e-6)
    assert rs.outage_rate(file, 0.01).rate == pytest.approx(3.22347, rel=1e-4)
    assert cli("status", "old.zarr", "--verify").code == 0
    assert cli("explain", "old.zarr", "--sel", "geometry=file").code == 0


def test_the_same_commands_still_give_its_values(old, run):
    for settings in RUNS:
        new = run(**settings, out="new.zarr")
    plain = ["rate", "n_active", "rate_bound", "time_share", "requested"]
    xr.testing.assert_equal(new[plain], old[plain])
    grown = run(**RUNS[0] | {"realizations": 90}, out="old.zarr")
    assert grown.rate.count() == 180


def test_it_migrates_only_when_a_run_adds_to_it(old, run, cli):
    root = Path("old.zarr/zarr.json")
    before, chunks, files = root.read_bytes(), stamps("old.zarr"), contents("old.zarr")
    old.load()
    for settings in RUNS:
        assert run(**settings, out="old.zarr").attrs["format_version"] == 1
    assert (root.read_bytes(), contents("old.zarr")) == (before, files)
    grown = run(**RUNS[0] | {"snr_db": [10, 20], "realizations": 40}, out="old.zarr")
    assert grown.attrs["format_version"] == 2
    assert chunks.items() <= stamps("old.zarr").items()
    xr.testing.assert_equal(rs.open_results("old.zarr").sel(snr_db=[10]), old)
    assert cli("status", "old.zarr", "--verify").code == 0


@pytest.mark.slow
def test_its_replicas_are_repaired_and_extended_by_their_own_sampler(old, run):
    curves = old.splitting_rate.sel(geometry="file", n_relays=1).squeeze().load()
    next(Path("old.zarr/splitting/rate/c").glob("**/3/0")).unlink()
    more = {"snr_db": [10, 20], "splitting": RUNS[1]["splitting"] | {"replicas": 9}}
    grown = run(**RUNS[1] | more, out="old.zarr").sel(geometry="file", n_relays=1).squeeze()
    assert grown.splitting_sampler.values.tolist() == [1, 3]
    np.testing.assert_array_equal(grown.splitting_rate.sel(snr_db=10)[:8], curves)
    new = run(**RUNS[1] | more, out="new.zarr").squeeze()
    same = (new.splitting_rate == grown.splitting_rate).isel(replica=8, probability=200)
    assert same.values.tolist() == [False, True]


@pytest.mark.slow
def test_sampler_1_gets_a_note_where_it_can_miss_cuts(run, cli, monkeypatch):
    quick = {"estimator": "splitting", "outage": 0.1, "splitting": RUNS[1]["splitting"]}
    own = {"network": rs.Network.from_links(np.zeros((6, 6))), "geometry": ["line", "file"]}
    with monkeypatch.context() as patch:
        patch.setitem(vars(CURVES), "newest_sampler", 1)
        run(**quick, **own, n_relays=4)
    cube = run(**quick, **own, n_relays=4, snr_db=[10, 20]).squeeze()
    with pytest.warns(UserWarning, match="older sampler"):
        notes = rs.outage_rate(cube, 0.1).note.str.contains("older sampler")
    assert notes.values.tolist() == [[False, False], [True, False]]
    assert "older sampler" in cli("query", "s.zarr", "--rate", 1).out
