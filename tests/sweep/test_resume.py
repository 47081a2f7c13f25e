"""Whatever happens, the same command again ends in the same files."""

import errno
import itertools
import json
import random
import shutil
import signal
import sys
import time
from pathlib import Path

import pytest
import xarray as xr

import relaysweep as rs
from processes import RELAYSWEEP, chunk_files, contents, has_ended, stamps, started, wait_for, words
from relaysweep.store.location import Location
from relaysweep.sweep.worker.tasks import Computing

LONG = {
    "n_relays": [1, 2],
    "snr_db": [0, 10],
    "realizations": 300_000,
    "chunk_size": 5000,
    "channel._target_": "plugins.slow",
}
COMMAND = [*RELAYSWEEP, "run", *words(LONG), "out=s.zarr", "cluster.workers=2"]


@pytest.fixture(scope="module")
def undisturbed(client, tmp_path_factory):
    out = tmp_path_factory.mktemp("whole") / "s.zarr"
    rs.run(**LONG, out=out, client=client)
    return contents(out)


def _under_way(seed):
    chunks = random.Random(seed).randint(1, 200)
    wait_for(lambda: len(chunk_files("s.zarr")) >= chunks)


@pytest.mark.parametrize(
    ("number", "code"), [(signal.SIGINT, 130), (signal.SIGTERM, 143), (signal.SIGKILL, -9)]
)
@pytest.mark.slow
def test_the_client_is_stopped(run, cli, undisturbed, number, code):
    with started(*COMMAND) as process:
        _under_way(int(number))
        workers = process.children()
        process.send_signal(number)
        assert process.wait(60) == code
        wait_for(lambda: all(map(has_ended, workers)))
    assert len(workers) == 2
    assert "Traceback" not in process.log.read_text()
    status = cli("status", "s.zarr", "--verify")
    assert status.code == 0
    assert "partial" in status.out
    assert "partial:" in cli("query", "s.zarr").out
    before = stamps("s.zarr")
    cube = run(**LONG)
    assert contents("s.zarr") == undisturbed
    assert before.items() <= stamps("s.zarr").items()
    kept = sum("rate" in path.parts for path in before)
    assert json.loads(cube.attrs["runs"])[-1]["solves"] == 4 * 300_000 - 5000 * kept


def test_a_killed_workers_draft_is_gone_when_the_run_ends(run, monkeypatch):
    draft, write = Path("s.zarr/rate/c/0/0/0/0/0/.0.killed.partial"), Computing.write
    monkeypatch.setattr(Computing, "write", lambda *own: (write(*own), draft.touch()))
    run()
    assert (draft.parent.exists(), draft.exists()) == (True, False)


@pytest.mark.slow
def test_workers_are_killed_and_a_second_run_is_refused(cli, undisturbed):
    with started(*COMMAND) as process:
        _under_way(0)
        for worker in process.children():
            worker.kill()
        second = cli("run", *words(LONG), "out=s.zarr")
        assert second.code == 2
        assert f"process {process.pid}" in second.err
        assert f"process {process.pid}" in cli("status", "s.zarr").out
        assert cli("query", "s.zarr").code == 0
        wait_for(lambda: sum(bool(child.net_connections()) for child in process.children()) == 2)
        sockets = [own for p in (process, *process.children()) for own in p.net_connections()]
        assert {own.laddr.ip for own in sockets} == {"127.0.0.1"}
        assert process.wait(120) == 0
    assert contents("s.zarr") == undisturbed


SMALL = {"n_relays": [2], "snr_db": [10], "realizations": 150, "chunk_size": 100}
GROWN = SMALL | {"n_relays": [1, 2], "realizations": 250, "keep_schedule": True}
KILL_AT_WRITE = """
import itertools, os, sys
from relaysweep.cli.main import main
count, replace = itertools.count(-int(sys.argv[1])), os.replace
os.replace = lambda *paths: replace(*paths) if next(count) else os.kill(os.getpid(), 9)
main(sys.argv[2:])
"""


@pytest.mark.parametrize(("growing", "seed"), [(False, 1), (False, 5), (True, 2), (True, 7)])
@pytest.mark.slow
def test_killed_while_creating_or_growing(run, client, growing, seed):
    run(**GROWN, out="whole.zarr") if not growing else [
        run(**own, out="whole.zarr") for own in (SMALL, GROWN)
    ]
    if growing:
        run(**SMALL)
    write = random.Random(seed).randint(0, 7)
    remote = "cluster=scheduler", f"cluster.address={client.scheduler.address}"
    with started(
        sys.executable, "-c", KILL_AT_WRITE, write, "run", *words(GROWN), "out=s.zarr", *remote
    ) as process:
        assert process.wait(120) == -9
    if growing:
        assert rs.open_results("s.zarr").rate.count() == 150
    run(**GROWN)
    assert contents("s.zarr") == contents("whole.zarr")


@pytest.mark.slow
def test_the_disk_fills_at_any_write(run, monkeypatch):
    run(**SMALL, out="small.zarr")
    shutil.copytree("small.zarr", "whole.zarr")
    run(**GROWN, out="whole.zarr")
    write, failures = Location.write, 0
    for room in range(0, 36, 4):
        shutil.rmtree("s.zarr", ignore_errors=True)
        shutil.copytree("small.zarr", "s.zarr")

        def until_full(*arguments, count=itertools.count(), room=room, **options):  # noqa: B008
            if next(count) >= room:
                raise OSError(errno.ENOSPC, "No space left on device")
            write(*arguments, **options)

        with monkeypatch.context() as patch:
            patch.setattr(Location, "write", until_full)
            try:
                run(**GROWN)
            except (OSError, RuntimeError) as error:
                failures += "No space left" in str(error)
        time.sleep(0.05)
        assert rs.open_results("s.zarr").rate.count() >= 150
        run(**GROWN)
        assert contents("s.zarr") == contents("whole.zarr")
    assert failures == 9


def test_a_task_that_runs_out_of_time_is_continued(run, monkeypatch):
    whole = run(realizations=10_000, out="whole.zarr")
    monkeypatch.setattr("relaysweep.sweep.worker.tasks.SLICE_S", 0)
    xr.testing.assert_equal(run(realizations=10_000), whole)


def test_a_task_that_keeps_failing_stops_the_run(cli):
    done = cli(
        "run",
        "n_relays=2",
        "snr_db=10",
        "realizations=1e8",
        "channel._target_=plugins.failing",
        "out=s.zarr",
    )
    assert done.code == 1
    assert "n_relays=2" in done.err
    assert "ZeroDivisionError: a slip of the pen" in done.err
    assert len(chunk_files("s.zarr")) < 40


def test_a_finished_store_starts_no_cluster_and_is_not_touched(run, monkeypatch):
    run()
    before = stamps("s.zarr"), Path("s.zarr/zarr.json").read_bytes()
    monkeypatch.setattr("relaysweep.clusters.pool._start", pytest.fail)
    rs.run(n_relays=2, snr_db=10, realizations=500, out="s.zarr")
    assert (stamps("s.zarr"), Path("s.zarr/zarr.json").read_bytes()) == before
