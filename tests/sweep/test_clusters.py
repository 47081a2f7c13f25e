"""Clusters that the run does not own: a separate scheduler, with workers that fail."""

import os
import sys
from contextlib import ExitStack, contextmanager
from pathlib import Path

import pytest
import xarray as xr
from distributed import Client, LocalCluster, Security

import relaysweep as rs
from processes import RELAYSWEEP, chunk_files, contents, started, wait_for, words
from relaysweep.clusters.window import Window

SWEEP = {
    "n_relays": 2,
    "snr_db": [0, 10],
    "realizations": 400_000,
    "chunk_size": 5000,
    "channel._target_": "plugins.slow",
}
DASK = [sys.executable, "-m", "dask"]
LOOPBACK = ["--host", "127.0.0.1", "--dashboard-address", "127.0.0.1:0", "--no-dashboard"]


@contextmanager
def separate_cluster(*options, workers=2):
    """Its workers have a working folder of their own."""
    Path("elsewhere").mkdir()
    common = [*LOOPBACK, "--scheduler-file", Path("scheduler.json").resolve(), *options]
    with ExitStack() as stack:
        processes = [stack.enter_context(started(*DASK, "scheduler", "--port", 0, *common))]
        for _ in range(workers):
            command = *DASK, "worker", "--nthreads", 1, "--no-nanny", *common
            processes.append(stack.enter_context(started(*command, cwd="elsewhere")))
        yield processes


@pytest.mark.slow
def test_a_worker_and_then_the_scheduler_are_killed(run):
    command = [*RELAYSWEEP, "run", "cluster=scheduler", "cluster.scheduler_file=scheduler.json"]
    with separate_cluster() as (scheduler, worker, _):
        with started(*command, *words(SWEEP), "out=s.zarr") as process:
            wait_for(lambda: len(chunk_files("s.zarr")) > 60)
            worker.kill()
            assert process.wait(120) == 0
        with started(*command, *words(SWEEP), "out=t.zarr") as process:
            wait_for(lambda: len(chunk_files("t.zarr")) > 20)
            scheduler.kill()
            assert process.wait(120) == 1
    assert "scheduler" in process.log.read_text().splitlines()[-1]
    assert "Traceback" not in process.log.read_text()
    assert not list(Path("elsewhere").iterdir())
    run(**SWEEP, out="t.zarr")
    run(**SWEEP, out="whole.zarr")
    assert contents("s.zarr") == contents("t.zarr") == contents("whole.zarr")


@pytest.mark.slow
def test_tls_and_workers_that_differ(cli):
    pems = Security.temporary()
    Path("cert.pem").write_text(pems.tls_ca_file)
    Path("key.pem").write_text(pems.tls_client_key)
    cert, key = os.path.abspath("cert.pem"), os.path.abspath("key.pem")
    security = Security(tls_ca_file=cert, tls_client_cert=cert, tls_client_key=key)
    command = [
        "run",
        "n_relays=1",
        "snr_db=0",
        "cluster=scheduler",
        "cluster.scheduler_file=scheduler.json",
    ]
    tls = "cluster.tls.ca_file=cert.pem", "cluster.tls.cert=cert.pem", "cluster.tls.key=key.pem"
    with separate_cluster(
        "--protocol", "tls", "--tls-ca-file", cert, "--tls-cert", cert, "--tls-key", key, workers=1
    ):
        assert cli(*command, *tls, "out=s.zarr").code == 0
        assert "pem" not in Path("s.zarr/zarr.json").read_text()
        without = cli(*command, "cluster.timeout=1", "out=none.zarr")
        assert without.code == 2
        assert "cluster.tls" in without.err
        with Client(
            scheduler_file="scheduler.json", security=security, set_as_default=False
        ) as client:
            client.run(exec, "import relaysweep; relaysweep.__version__ = '0.0.1'")
            old = cli(*command, *tls, "out=old.zarr")
            # A worker whose disk is another machine's finds nothing under the store's path.
            client.run(
                exec,
                "import relaysweep.store.location as m, relaysweep; relaysweep.__version__ = "
                f"{rs.__version__!r}; m.Location.read = lambda *_: None",
            )
            blind = cli(*command, *tls, "out=blind.zarr")
    assert (old.code, blind.code) == (1, 1)
    assert "version 0.0.1" in old.err
    assert "does not see the same store" in blind.err
    assert not chunk_files("old.zarr") + chunk_files("blind.zarr")


@pytest.mark.slow
@pytest.mark.parametrize(
    ("fault", "said"),
    [
        ("m.Location.read = lambda *_: None", "does not see the same store"),
        ("def ro(*_): raise OSError(30, 'Read-only')\nm.Location.write = ro", "cannot write to"),
        ("import relaysweep; relaysweep.__version__ = '0.0.1'", "version 0.0.1"),
    ],
)
def test_a_bad_worker_is_set_aside_and_the_others_go_on(run, capsys, fault, said):
    sweep = SWEEP | {"realizations": 100_000}
    with (
        separate_cluster(),
        Client(scheduler_file="scheduler.json", set_as_default=False) as client,
    ):
        client.wait_for_workers(2)
        bad = min(client.nthreads())
        client.run(exec, f"import relaysweep.store.location as m\n{fault}", {}, workers=[bad])
        cube = rs.run(**sweep, out="s.zarr", client=client)
        assert len(client.nthreads()) == 2  # it may serve others
    assert capsys.readouterr().err.count(said) == 1
    xr.testing.assert_equal(cube, run(**sweep, out="whole.zarr"))


@pytest.mark.slow
def test_a_scheduler_without_workers_is_not_waited_for_without_end(cli):
    options = {"host": "127.0.0.1", "protocol": "tcp://", "dashboard_address": "127.0.0.1:0"}
    with LocalCluster(n_workers=0, processes=False, **options) as cluster:
        address = f"cluster.address={cluster.scheduler_address}"
        done = cli("run", "n_relays=1", "cluster=scheduler", address, "cluster.worker_timeout=1")
    assert done.code == 1
    assert "has had no workers" in done.err


def test_the_window_of_tasks_is_bounded(run, monkeypatch):
    flying, submit = [], Window._submit
    monkeypatch.setattr("relaysweep.clusters.jobs.SLICE_S", 0)
    monkeypatch.setattr(
        Window,
        "_submit",
        lambda self, task: (submit(self, task), flying.append(len(self._flying))),
    )
    run(realizations=100, chunk_size=2)
    assert len(flying) >= 50
    assert max(flying) == 6


@pytest.mark.slow
@pytest.mark.parametrize("other", [False, True])
def test_a_worker_that_dask_pauses_is_noticed(run, cli, monkeypatch, other):
    monkeypatch.setattr("relaysweep.clusters.roster._STALLED_S", 1)
    sweep = {"n_relays": 1, "snr_db": 10, "realizations": 12_000, "chunk_size": 500}
    sweep |= {"allocation._target_": "plugins.hungry", "allocation.megabytes": 720}
    with separate_cluster(workers=0), ExitStack() as stack:
        for limit in ["1GB", "4GB"][: 1 + other]:
            options = "--nthreads", 1, "--no-nanny", "--memory-limit", limit, *LOOPBACK
            stack.enter_context(
                started(*DASK, "worker", *options, "--scheduler-file=scheduler.json")
            )
        with Client(scheduler_file="scheduler.json", set_as_default=False) as client:
            client.wait_for_workers(1 + other)
        where = "cluster=scheduler", "cluster.scheduler_file=scheduler.json"
        done = cli("run", *words(sweep), *where, "out=s.zarr")
    assert "is paused by Dask" in done.err
    assert "--memory-limit 2GB" in done.err
    assert done.code == (0 if other else 1)
    assert ("Results are in" in done.err) == other
