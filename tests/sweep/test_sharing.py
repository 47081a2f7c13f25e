"""Small work stays in this process; larger work reaches every worker, and reports as it goes."""

import pickle
import subprocess
import threading
from pathlib import Path

import pytest
from distributed import get_worker

import relaysweep as rs
from processes import contents, wait_for
from relaysweep.estimators.realizations import Realizations
from relaysweep.estimators.tail.gatherer import TailGatherer
from relaysweep.estimators.tail.rounds import Scan
from relaysweep.store import handover
from relaysweep.support.progress import Progress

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


TAIL = {"estimator": "tail", "n_relays": 3, "snr_db": [0, 10], "realizations": 50_000}


def test_the_run_merges_nothing_and_leaves_no_handover(run, monkeypatch):
    threads, absorb = set(), TailGatherer.absorb

    def watched(gatherer, found):
        threads.add("Dask" if "Dask" in threading.current_thread().name else "own")
        absorb(gatherer, found)

    monkeypatch.setattr(TailGatherer, "absorb", watched)
    run(**TAIL)
    assert threads == {"Dask"}
    assert not list(Path("s.zarr/control").glob("handover*"))


def test_a_damaged_handover_stops_the_run_and_the_next_one_resumes(run, monkeypatch):
    put = handover.put

    def torn(lease, thing):
        name = put(lease, thing)
        lease.store.write(f"control/{name}", pickle.dumps([]))
        return name

    with monkeypatch.context() as patch:
        patch.setattr(handover, "put", torn)
        with pytest.raises(RuntimeError, match="lost or damaged"):
            run(**TAIL)
    Path("s.zarr/control/handover-of-a-killed-run").write_text("")
    run(**TAIL)
    run(**TAIL, out="whole.zarr")
    assert contents("s.zarr") == contents("whole.zarr")
    assert not list(Path("s.zarr/control").glob("handover*"))


def test_the_tail_cuts_steps_within_a_block(run, monkeypatch):
    sweep = {"n_relays": 1, "estimator": "tail", "realizations": 300, "outage": 0.1}
    sweep["allocation._target_"] = "plugins.sleepy"
    pieces, scan = [], Scan.run

    def watched(work, model, piece, *others):
        pieces.append(piece[1] - piece[0])
        return scan(work, model, piece, *others)

    monkeypatch.setattr(Scan, "run", watched)
    tail = rs.outage_rate(run(**sweep), 0.1)
    plain = rs.outage_rate(run(**sweep | {"estimator": "monte_carlo"}, out="plain.zarr"), 0.1)
    assert max(pieces) < 150
    assert (tail.rate, tail.lower, tail.upper) == (plain.rate, plain.lower, plain.upper)
