"""Small work stays in this process; larger work reaches every worker, and reports as it goes."""

import subprocess
import threading

import pytest
from distributed import get_worker

import relaysweep as rs
from processes import contents, wait_for
from relaysweep.estimators.realizations import Realizations
from relaysweep.estimators.tail.steps import Scan
from relaysweep.sweep.reporting.progress import Progress

GRID = {"geometry": "grid", "n_relays": 64, "snr_db": 10, "chunk_size": 8192}


def test_small_work_starts_no_process(run, monkeypatch):
    sweep = {"n_relays": [1, 2], "snr_db": 10, "realizations": 1000}
    run(**sweep)
    monkeypatch.delattr(subprocess, "Popen")
    rs.run(**sweep, out="threads.zarr")
    assert contents("threads.zarr") == contents("s.zarr")


@pytest.mark.slow
@pytest.mark.parametrize(
    ("estimator", "work", "method"), [("monte_carlo", Realizations, "fill"), ("tail", Scan, "run")]
)
def test_one_chunk_is_shared_by_all_workers(run, monkeypatch, estimator, work, method):
    sweep = GRID | {"estimator": estimator, "realizations": 8000 if estimator == "tail" else 1500}
    workers, original = set(), getattr(work, method)

    def once_both_have_work(*arguments):
        if "Dask" in threading.current_thread().name:
            workers.add(get_worker().address)
            wait_for(lambda: len(workers) == 2, seconds=30)
        return original(*arguments)

    with monkeypatch.context() as patch:
        patch.setattr(work, method, once_both_have_work)
        run(**sweep)
    assert len(workers) == 2
    rs.run(**sweep, cluster={"workers": 1}, out="alone.zarr")
    assert contents("s.zarr") == contents("alone.zarr")


def test_the_bar_moves_before_a_task_ends(run, monkeypatch):
    seen, show, fill = threading.Event(), Progress.show, Realizations.fill

    def watch(progress):
        show(progress)
        if not progress.done and progress._under_way[0]:
            seen.set()

    def held_up(realizations, out, start):
        if start:
            assert seen.wait(60)
        return fill(realizations, out, start)

    monkeypatch.setattr(Progress, "show", watch)
    monkeypatch.setattr(Realizations, "fill", held_up)
    run(n_relays=6, realizations=20_000)
    assert seen.is_set()
