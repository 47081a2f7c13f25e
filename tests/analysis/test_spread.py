"""Questions that a cluster answers: the same bits, and only where it pays."""

import shutil
import subprocess
import threading
from pathlib import Path

import pytest
import xarray as xr

import relaysweep as rs
from processes import chunk_files
from relaysweep.analysis import tabulate
from relaysweep.clusters import spread

QUESTIONS = {
    "rate": lambda cube, **where: rs.outage_rate(cube, [0.01, 0.1], **where),
    "probability": lambda cube, **where: rs.outage_probability(cube, [0.5, 1], **where),
    "snr": lambda cube, **where: rs.required_snr(cube, 2, 0.01, **where),
    "gain": lambda cube, **where: rs.outage_gain(
        cube, "allocation", "optimal", "equal", 0.01, **where
    ),
}
EDITS = {
    "as opened": lambda cube: cube,
    "selected": lambda cube: cube.sel(n_relays=[3, 1]).isel(snr_db=slice(None, None, -1)),
    "edited": lambda cube: cube.assign(rate=cube.rate / 2),
}


@pytest.fixture
def on_workers(monkeypatch):
    """Every question is worth sending. It gives whose threads have reduced cells."""
    for name in ("_SEND_S", "_SEND_LOCALLY_S"):
        monkeypatch.setattr(spread, name, 0)
    threads, cell_data = set(), tabulate.CellData

    def watched(*arguments):
        threads.add("Dask" if "Dask" in threading.current_thread().name else "own")
        return cell_data(*arguments)

    monkeypatch.setattr(tabulate, "CellData", watched)
    return threads


@pytest.fixture(scope="module", params=["monte_carlo", "tail", "splitting"])
def store(request, client, tmp_path_factory):
    out = tmp_path_factory.mktemp("spread") / "s.zarr"
    axes = {"n_relays": [1, 3], "allocation": ["optimal", "equal"], "snr_db": "0:10:20"}
    rs.run(**axes, estimator=request.param, realizations=4000, outage=0.01, out=out, client=client)
    return out


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("question", QUESTIONS.values(), ids=QUESTIONS)
@pytest.mark.parametrize("edit", EDITS.values(), ids=EDITS)
def test_a_cluster_gives_the_same_bits(store, client, on_workers, question, edit):
    cube = edit(rs.open_results(store))
    here = question(cube)
    assert "Dask" not in on_workers
    on_workers.clear()
    xr.testing.assert_identical(question(cube, client=client), here)
    assert on_workers == {"Dask"}


def test_the_commands_take_a_cluster(study, client, cli, on_workers, monkeypatch):
    where = "--cluster", "scheduler", f"cluster.address={client.scheduler.address}"
    here = cli("query", study).out
    on_workers.clear()
    monkeypatch.setattr(spread, "_START_S", 0)
    assert cli("query", study, *where).out == here != ""
    assert cli("plot", study, "--output", "p.png", *where).code == 0
    assert cli("run", "n_relays=1", "snr_db=[0,5]", "realizations=500", "out=s.zarr").code == 0
    assert on_workers == {"Dask"}


@pytest.mark.parametrize(
    ("words", "said"),
    [
        (["slurm", "n_relays=3"], "no cluster setting"),
        (["slurm", "cluster.qeue=a"], "cluster.queue"),
        (["slrum"], "slurm"),
    ],
)
def test_bad_words_for_the_cluster(study, cli, words, said):
    done = cli("query", study, "--cluster", *words)
    assert (done.code, said in done.err, done.out) == (2, True, "")


def test_a_small_query_starts_nothing(study, cli, monkeypatch):
    monkeypatch.delattr(subprocess, "Popen")
    monkeypatch.delattr("relaysweep.clusters.pool._start")
    assert cli("query", study).code == cli("query", study, "--cluster", "slurm").code == 0


@pytest.mark.slow
def test_a_large_query_starts_this_machines_workers(study, cli, on_workers, monkeypatch):
    here = cli("query", study, "--format=csv").out
    on_workers.clear()
    monkeypatch.setattr(spread, "_START_S", 0)
    assert cli("query", study, "--format=csv").out == here != ""
    assert not on_workers  # they are other processes


def test_damage_that_a_worker_meets_is_told_as_without_one(study, client, cli, monkeypatch):
    shutil.copytree(study, "s.zarr")
    next(file for file in chunk_files("s.zarr") if file.parts[1] == "rate").write_bytes(b"torn")
    where = "--cluster", "scheduler", f"cluster.address={client.scheduler.address}"
    here = cli("query", "s.zarr")
    monkeypatch.setattr(spread, "_START_S", 0)
    there = cli("query", "s.zarr", *where)
    assert vars(there) == vars(here)
    assert "damaged" in there.err


def test_workers_that_do_not_see_the_store_give_no_number(study, client, on_workers, monkeypatch):
    cube = rs.open_results(shutil.copytree(study, "s.zarr"))
    Path("s.zarr").rename("moved.zarr")
    with pytest.raises(RuntimeError, match=r"does not see .*s\.zarr"):
        rs.outage_rate(cube, 0.1, client=client)
