"""Workers as Slurm or PBS jobs, through dask-jobqueue."""

import logging
import shlex
import shutil
import socket
import sys
from collections.abc import Mapping
from contextlib import suppress
from typing import Any, ClassVar

from distributed import Client

from relaysweep.errors import InputError
from relaysweep.sweep.clusters.base import LOOPBACK_DASHBOARD, ClusterLost, Connection
from relaysweep.sweep.clusters.scaling import Scaling


def _job_class(kind: str) -> Any:
    try:
        from dask_jobqueue.pbs import PBSJob
        from dask_jobqueue.slurm import SLURMJob
    except ImportError:
        raise InputError(
            f"cluster={kind} needs an extra: pip install 'relaysweep[jobqueue]'."
        ) from None
    return {"slurm": SLURMJob, "pbs": PBSJob}[kind]


def job_options(kind: str, options: Mapping[str, Any]) -> dict[str, Any]:
    """Arguments for dask-jobqueue's job."""
    seconds, logs = options["walltime"], options["log_directory"]
    # A worker retires before its job is killed, and a new job takes over.
    margin = min(seconds // 5, 600)
    worker = ["--lifetime", f"{seconds - margin}s", "--lifetime-stagger", f"{margin // 3}s"]
    worker += ["--dashboard-address", "127.0.0.1:0"]
    worker += ["--preload-nanny" if options["cores"] > 1 else "--preload", f"{__package__}.preload"]
    worker += ["--host", "127.0.0.1"] if options["host"] == "127.0.0.1" else []
    silent = [] if logs else ["-o /dev/null", "-e /dev/null"]
    own = dict(options["options"])
    return {
        **{key: options[key] for key in ("queue", "account", "cores", "memory", "interface")},
        "processes": options["cores"],
        "nanny": options["cores"] > 1,
        "walltime": f"{seconds // 3600:02}:{seconds // 60 % 60:02}:{seconds % 60:02}",
        "job_name": "relaysweep",
        "python": f"exec {shlex.quote(sys.executable)}",  # so that ending the job ends the worker
        "log_directory": logs,
        # Dask's nanny sets 64 kB, at which each array's pages are faulted in anew.
        "job_script_prologue": [
            f"export MALLOC_TRIM_THRESHOLD_={2**27} MALLOC_MMAP_THRESHOLD_={2**25}",
            *options["prologue"],
        ],
        "job_extra_directives": [*silent, *options["directives"]],
        "worker_extra_args": [*worker, *own.pop("worker_extra_args", [])],
        **own,
    }


def job_script(kind: str, options: Mapping[str, Any]) -> str:
    arguments = job_options(kind, options) | {"security": None, "log_directory": None}
    arguments.pop("scheduler_options", None)
    return str(
        _job_class(kind)(scheduler="tcp://SCHEDULER:PORT", name="NAME", **arguments).job_script()
    )


class JobQueue(Connection):
    def __init__(self, kind: str, options: Mapping[str, Any]) -> None:
        from_queue = _job_class(kind)
        from dask_jobqueue import JobQueueCluster

        if not shutil.which(from_queue.submit_command):
            raise InputError(
                f"cluster={kind} needs `{from_queue.submit_command}`, which is not on the PATH. "
                "Run on a node that can submit jobs."
            )

        class Job(from_queue):  # type: ignore[misc,valid-type]
            refusals: ClassVar[list[str]] = []

            async def start(self) -> None:
                # Dask would only log a refused job, and wait for ever.
                try:
                    await super().start()
                    self.refusals.clear()
                except Exception as error:
                    self.refusals.append(" ".join(str(error).rpartition("stderr:")[2].split()))

        arguments: dict[str, Any] = {**job_options(kind, options), "job_cls": Job}
        where = (
            {"interface": options["interface"]}
            if options["interface"]
            else {"host": options["host"] or socket.gethostname()}
        )
        scheduler = {**where, **LOOPBACK_DASHBOARD, **arguments.pop("scheduler_options", {})}
        try:
            self._cluster = JobQueueCluster(
                scheduler_options=scheduler, silence_logs=logging.CRITICAL, **arguments
            )
        except (ValueError, TypeError, RuntimeError) as error:
            raise InputError(
                f"cannot start cluster={kind}: {error.__cause__ or error}. Check cluster.*."
            ) from None
        super().__init__(Client(self._cluster, set_as_default=False))
        self._kind, self._refusals, self._scaling = kind, Job.refusals, Scaling(kind, options)
        self.expected_threads = options["max_jobs"] * options["cores"]

    def expect(self, tasks: int) -> None:
        self._scaling.demand(tasks)

    def tend(self) -> None:
        super().tend()
        if not self._scaling.due():
            return
        jobs = {name: job.job_id for name, job in dict(self._cluster.workers).items()}
        if self._refusals and not any(jobs.values()):
            raise ClusterLost(
                f"{self._kind} refused the job: {self._refusals[-1]}. Check cluster.*."
            )
        workers = self.client.scheduler_info(n_workers=-1)["workers"]
        running = self.client.processing()
        busy = {
            str(worker["name"]): bool(running.get(address)) for address, worker in workers.items()
        }
        if dropped := self._scaling.to_drop(jobs, busy):
            self._cluster.sync(self._cluster.scale_down, dropped)
        if self._scaling.wanted > len(self._cluster.worker_spec):
            self._cluster.scale(jobs=self._scaling.wanted)

    def close(self) -> None:
        with suppress(Exception):
            self.client.close(timeout=5)
        with suppress(Exception):
            self._cluster.close(timeout=60)
