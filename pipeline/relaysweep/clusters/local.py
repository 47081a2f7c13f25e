"""A scheduler in this process and a worker process for each core, all on loopback.

Dask's LocalCluster starts workers through multiprocessing, which runs the user's script again
unless it has a `__main__` guard. Plain subprocesses do not.
"""

import logging
import os
import subprocess
import sys
import time
from collections.abc import Collection, Mapping
from contextlib import suppress
from typing import Any

import dask
from dask.system import CPU_COUNT
from distributed import Client, Scheduler, SpecCluster, Worker

from relaysweep.clusters.base import LOOPBACK_DASHBOARD, Connection
from relaysweep.clusters.dask_settings import LOCAL
from relaysweep.support.errors import InputError, RunError
from relaysweep.support.messages import note

_ENVIRONMENT = {
    "OPENBLAS_NUM_THREADS": "1",
    # Freed arrays stay with the process; faulting their pages in again would double a task's time.
    "MALLOC_MMAP_THRESHOLD_": str(2**25),
    "MALLOC_TRIM_THRESHOLD_": str(2**27),
}
_SCHEDULER = {"host": "127.0.0.1", "protocol": "tcp", "allowed_failures": 1, **LOOPBACK_DASHBOARD}


class Threads(Connection):
    """One worker in this process, with a thread for each core. The kernels release the GIL."""

    expected_threads = CPU_COUNT

    def __init__(self) -> None:
        options = {"nthreads": CPU_COUNT, "host": "127.0.0.1", "memory_limit": 0}
        worker = {"cls": Worker, "options": options | LOOPBACK_DASHBOARD}
        # The web pages' modules would take longer to import than the work takes.
        bare: dict[str, Any] = {
            f"distributed.{role}.http.routes": [] for role in ("scheduler", "worker")
        }
        with dask.config.set(LOCAL | bare):
            self._cluster = SpecCluster(
                scheduler={"cls": Scheduler, "options": _SCHEDULER},
                workers={0: worker},
                silence_logs=logging.CRITICAL,
            )
            super().__init__(Client(self._cluster, set_as_default=False))

    def close(self) -> None:
        with suppress(Exception):
            self.client.close(timeout=5)
            self._cluster.close(timeout=5)


class Local(Connection):
    remedy = "Its processes run, but do not connect to 127.0.0.1. Check for a firewall."

    def __init__(self, options: Mapping[str, Any]) -> None:
        self._asked, port = options["workers"], options["dashboard_port"]
        self._processes: list[subprocess.Popen[bytes]] = []
        self._failed_starts: list[float] = []
        self.expected_threads = self._asked or CPU_COUNT  # each is started once it has a task
        scheduler = dict(_SCHEDULER)
        if port is not None:
            scheduler |= {"dashboard": True, "dashboard_address": f"127.0.0.1:{port}"}
        spec = {"cls": Scheduler, "options": scheduler}
        try:
            with dask.config.set(LOCAL):
                self._cluster = SpecCluster(scheduler=spec, silence_logs=logging.CRITICAL)
                super().__init__(Client(self._cluster, set_as_default=False))
        except RuntimeError as error:
            raise InputError(f"cannot start a local cluster: {error.__cause__ or error}") from None
        if port is not None:
            note(f"dashboard at {self._cluster.dashboard_link} (it needs the package bokeh)")

    def _spawn(self) -> "subprocess.Popen[bytes]":
        path = os.pathsep.join(os.path.abspath(entry) for entry in sys.path)
        return subprocess.Popen(
            [sys.executable, "-P", "-m", f"{__package__}.worker", self._cluster.scheduler_address],
            env={**os.environ, **_ENVIRONMENT, "PYTHONPATH": path},
            stdin=subprocess.PIPE,
            stdout=subprocess.DEVNULL,
            start_new_session=True,  # Ctrl-C is for the run, which then ends its workers
        )

    def expect(self, tasks: int) -> None:
        while len(self._processes) < (self._asked or min(CPU_COUNT, tasks)):
            self._processes.append(self._spawn())

    def tend(self, unfit: Collection[str] = ()) -> None:
        super().tend()
        for place, process in enumerate(self._processes):
            if (code := process.poll()) is None:
                continue
            if code > 0:  # not killed from outside
                now = time.monotonic()
                self._failed_starts = [t for t in self._failed_starts if now - t < 60] + [now]
            if len(self._failed_starts) > 10 * len(self._processes):
                raise RunError(f"workers keep exiting with code {code}; their errors are above.")
            _end(process)
            self._processes[place] = self._spawn()

    def close(self) -> None:
        # Workers hold nothing that is not stored, and their writes are all or nothing.
        for process in self._processes:
            _end(process)
        with suppress(Exception):
            self.client.close(timeout=5)
            self._cluster.close(timeout=5)


def _end(process: "subprocess.Popen[bytes]") -> None:
    with process:
        process.kill()
