import gc
import os
import signal
import subprocess
import sys
from pathlib import Path
from types import SimpleNamespace

import dask
import pytest
from distributed import Client, LocalCluster
from hypothesis import settings

import relaysweep as rs
from relaysweep.cli.main import main
from relaysweep.clusters.dask_settings import QUIET

# A background job ignores Ctrl-C, and so would the processes that the tests interrupt.
signal.signal(signal.SIGINT, signal.default_int_handler)
gc.set_threshold(100_000)  # as the command does
settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")
os.environ["PYTHONPATH"] = os.pathsep.join(
    filter(None, [str(Path(__file__).parent), os.environ.get("PYTHONPATH")])
)


@pytest.fixture(autouse=True)
def _own_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture(autouse=True)
def _no_wait_for_better_workers(monkeypatch):
    monkeypatch.setattr("relaysweep.clusters.roster._ONLY_UNFIT_S", 0)


@pytest.fixture(scope="session")
def client():
    """A real cluster whose workers are threads, which start at once."""
    options = {"host": "127.0.0.1", "protocol": "tcp://", "dashboard_address": "127.0.0.1:0"}
    with (
        dask.config.set(QUIET),
        LocalCluster(
            n_workers=2, threads_per_worker=1, processes=False, memory_limit=0, **options
        ) as cluster,
        Client(cluster, set_as_default=False) as client,
    ):
        yield client


@pytest.fixture
def run(client):
    """`rs.run` on the shared cluster, with small defaults."""

    def run(*words, **given):
        small = {"n_relays": 2, "snr_db": 10, "realizations": 500, "out": "s.zarr"}
        return rs.run(*words, client=client, **small | given)

    return run


@pytest.fixture
def cli(client, capsys):
    """A command in this process. Sweeps go to the shared cluster's scheduler."""

    def cli(*words):
        words = [str(word) for word in words]
        if words[0] in ("run", "paper") and not any(word.startswith("cluster") for word in words):
            words += ["cluster=scheduler", f"cluster.address={client.scheduler.address}"]
        capsys.readouterr()
        try:
            code = main(words)
        except SystemExit as stop:
            code = stop.code
        out, err = capsys.readouterr()
        return SimpleNamespace(code=code, out=out, err=err)

    return cli


@pytest.fixture(scope="session")
def study(client, tmp_path_factory):
    """A store for tests that only read. Its grid of 2 is undefined."""
    out = tmp_path_factory.mktemp("study") / "study.zarr"
    axes = {"geometry": ["line", "grid"], "n_relays": [1, 2, 4], "allocation": ["optimal", "equal"]}
    rs.run(**axes, snr_db="0:5:20", realizations=6000, keep_schedule=True, out=out, client=client)
    return out


@pytest.fixture
def recipe():
    """Run a file of workflows/, and return what it printed."""

    def recipe(name, *words, first_on_path=""):
        file = Path(__file__).parents[1] / "workflows" / name
        paths = {
            "PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}",
            "PYTHONPATH": first_on_path,
        }
        command = [sys.executable if file.suffix == ".py" else "bash", file, *words]
        done = subprocess.run(
            command, env=os.environ | paths, capture_output=True, text=True, check=False
        )
        assert done.returncode == 0, done.stderr
        return done.stdout

    return recipe
