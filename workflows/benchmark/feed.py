"""How large a cluster one run can feed: what its own process costs, and how busy workers stay."""

import contextlib
import io
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from distributed import Client
from measure import report

from relaysweep.cli.main import main as relaysweep

LINE = "n_relays=5", "snr_db=-5:1:30"
SHARES = {"tail": "6e7", "monte_carlo": "8e6"}
SLEEPING = {
    "monte_carlo": ("allocation.seconds=2e-3", "snr_db=0:2:10", "realizations=4e6"),
    "tail": ("allocation.seconds=2e-3", "snr_db=0:2:10", "realizations=4e6"),
    "splitting": (
        *("allocation.seconds=2.5e-3", "snr_db=0:1:9", "outage=1e-2"),
        *("splitting.chains=50", "splitting.steps=10", "splitting.replicas=256"),
    ),
}


@contextlib.contextmanager
def cluster(processes, threads):
    """With its scheduler in a process of its own."""
    with tempfile.TemporaryDirectory() as folder, contextlib.ExitStack() as stack:
        file = f"{folder}/scheduler.json"
        shared = "--scheduler-file", file, "--host", "127.0.0.1", "--no-dashboard"
        shared += "--dashboard-address", "127.0.0.1:0"
        worker = "worker", "--no-nanny", "--memory-limit", "0", "--nthreads", str(threads)
        for words in [("scheduler", "--port", "0")] + [worker] * processes:
            process = subprocess.Popen(
                [sys.executable, "-m", "dask", *words, *shared],
                cwd=Path(__file__).parent,
                stderr=subprocess.DEVNULL,
                # Dask would sample the stacks of 64 threads a hundred times a second.
                env=os.environ | {"DASK_DISTRIBUTED__WORKER__PROFILE__ENABLED": "False"},
            )
            stack.callback(process.wait)
            stack.callback(process.kill)
        client = stack.enter_context(Client(scheduler_file=file, timeout=60))
        client.wait_for_workers(processes)
        yield client


def run(client, *words):
    """The command, with its table. Its seconds, and the processor time of each party."""

    def clocks():
        workers = sum(client.run(time.process_time).values())
        scheduler = client.run_on_scheduler(time.process_time)
        tasks = client.run_on_scheduler(lambda dask_scheduler: dask_scheduler.n_tasks)
        return time.monotonic(), time.process_time(), scheduler, workers, tasks

    with tempfile.TemporaryDirectory() as folder, contextlib.redirect_stdout(io.StringIO()):
        where = "cluster=scheduler", f"cluster.address={client.scheduler.address}"
        before = clocks()
        with contextlib.redirect_stderr(io.StringIO()) as said:
            failed = relaysweep(["run", *words, *where, f"out={folder}/s.zarr"])
        if failed:
            sys.exit(said.getvalue())
        return [after - first for after, first in zip(clocks(), before, strict=True)]


def shares():
    with cluster(2, 24) as client:
        for estimator, count in SHARES.items():
            run(client, *LINE, f"estimator={estimator}", "realizations=1e6")  # start-up
            _, own, _, workers, _ = run(
                client, *LINE, f"estimator={estimator}", f"realizations={count}"
            )
            report(
                f"the run's process over its workers: `{estimator}`, {count} realizations",
                f"{own / workers:.1%} ({own:.1f} s over {workers:.0f} s)",
                "at most 5%",
            )


def busy(estimators=tuple(SLEEPING)):
    def slept():
        return sum(client.run(lambda: sum(vars(sys).get("slept", []))).values())

    with cluster(4, 64) as client:
        for estimator in estimators:
            words = "n_relays=1", "allocation._target_=sleeper.rate", f"estimator={estimator}"
            before = slept()
            seconds, own, scheduler, _, tasks = run(client, *words, *SLEEPING[estimator])
            report(
                f"256 threads that sleep: `{estimator}`",
                f"{(slept() - before) / 256 / seconds:.1%} busy over {seconds:.0f} s; each of "
                f"{tasks:,} tasks costs the run {own / tasks * 1e3:.1f} ms and the scheduler "
                f"{scheduler / tasks * 1e3:.1f} ms",
                "at least 90%",
            )


def main():
    shares()
    busy()
