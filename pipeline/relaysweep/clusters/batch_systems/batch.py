"""Workers as Slurm or PBS jobs. dask-jobqueue runs the scheduler, and submits the jobs."""

import ipaddress
import logging
import math
import os
import shutil
import socket
import time
from collections.abc import Collection, Mapping
from contextlib import suppress
from typing import Any

import dask
from distributed import Client

from relaysweep.clusters.base import LOOPBACK_DASHBOARD, ClusterLost, Connection
from relaysweep.clusters.batch_systems.scaling import Scaling, Worker
from relaysweep.clusters.batch_systems.script import job_class, job_options, overrule_environment
from relaysweep.clusters.dask_settings import OWN_SCHEDULER
from relaysweep.support.errors import InputError
from relaysweep.support.messages import note

_LOOK_S = 1.0
_SUBMIT_S = 2.0  # of submitting at a time, so that tasks keep flowing
_COMMAND_S = 120.0  # for sbatch and its kin
_AFTER_REFUSAL_S, _REFUSALS = 5.0, 3
_QUIET_WORKER_S = 10  # without a heartbeat; then it is not taken to be at work
_SILENT_WORKER_S = 60  # then its job counts as ended, as when it is suspended


class Batch(Connection):
    patience = 120.0
    remedy = "The queue has long said nothing of its jobs. Check that, and run again."

    def __init__(self, kind: str, options: Mapping[str, Any]) -> None:
        job = job_class(kind)
        if not shutil.which(job.submit_command):
            raise InputError(
                f"cluster={kind} needs `{job.submit_command}`, which is not on the PATH. "
                "Run on a node that can submit jobs."
            )
        if options["log_directory"]:
            os.makedirs(options["log_directory"], exist_ok=True)
        silent = {"distributed.scheduler.worker-ttl": f"{_SILENT_WORKER_S}s"}
        with dask.config.set(OWN_SCHEDULER | silent):
            self._cluster = _start_scheduler(kind, options)
            super().__init__(Client(self._cluster, set_as_default=False))
        self._kind, self._scaling = kind, Scaling(kind, options)
        self._handles: dict[str, Any] = {}  # dask-jobqueue's jobs, by name
        self._look_at = self._submit_at = 0.0
        self._refusals = 0  # in a row
        self._has_accepted, self._cores = False, options["cores"]
        self.expected_threads = options["max_jobs"] * options["cores"]

    def expect(self, tasks: int) -> None:
        self._scaling.demand(tasks)

    def memory_advice(self, each: float) -> str:
        return f"Set cluster.memory={math.ceil(each * self._cores / 1e9)}GB or more."

    def gained(self) -> None:
        self._scaling.gained()

    def awaited(self) -> str | None:
        if waiting := self._scaling.awaited():
            return waiting
        return "jobs are being submitted" if self._scaling.lacking > 0 else None

    def tend(self, unfit: Collection[str] = ()) -> None:
        super().tend()
        if time.monotonic() < self._look_at:
            return
        running = self.client.processing()
        workers = [
            Worker(
                str(info["name"]),
                busy=bool(running.get(address)),
                unfit=address in unfit,
                silent=time.time() - info["last_seen"] > _QUIET_WORKER_S,
            )
            for address, info in self.client.scheduler_info(n_workers=-1)["workers"].items()
        ]
        for name in self._scaling.to_cancel(workers):
            self._cancel(name)
        deadline = time.monotonic() + _SUBMIT_S
        while self._scaling.lacking > 0 and self._submit_at <= time.monotonic() < deadline:
            self._submit()
        self._look_at = time.monotonic() + _LOOK_S

    def _submit(self) -> None:
        name, spec, scheduler = (
            self._scaling.new_name(),
            self._cluster.new_spec,
            self._cluster.scheduler,
        )
        job = spec["cls"](
            scheduler.contact_address or scheduler.address, name=name, **spec["options"]
        )
        overrule_environment(job)
        self._handles[name] = job  # first, so that Ctrl-C cannot leave it in the queue
        try:
            self._cluster.sync(job.start, callback_timeout=_COMMAND_S)
        except (RuntimeError, ValueError, OSError) as error:
            del self._handles[name]
            self._refused(" ".join(str(error).rpartition("stderr:")[2].split()) or "no answer")
            return
        self._scaling.add(name, job.job_id)
        self._refusals, self._has_accepted = 0, True

    def _refused(self, reason: str) -> None:
        """While other jobs stand, it may be a limit on their number, and is tried again later."""
        self._refusals += 1
        hopeless = self._refusals >= _REFUSALS or not self._has_accepted
        if hopeless and all(job.unfit for job in self._scaling.jobs.values()):
            raise ClusterLost(f"{self._kind} refused the job: {reason}. Check cluster.*.")
        self._submit_at = time.monotonic() + _AFTER_REFUSAL_S * min(self._refusals, 12)

    def _cancel(self, name: str) -> None:
        with suppress(OSError):  # then its workers end when they miss the scheduler
            self._cluster.sync(self._handles.pop(name).close, callback_timeout=_COMMAND_S)

    def close(self) -> None:
        for name in list(self._handles):
            with suppress(Exception):
                self._cancel(name)
        with suppress(Exception):
            self.client.close(timeout=5)
        with suppress(Exception):
            self._cluster.close(timeout=60)


def _start_scheduler(kind: str, options: Mapping[str, Any]) -> Any:
    from dask_jobqueue import JobQueueCluster

    arguments = job_options(kind, options)
    if options["interface"]:
        where = {"interface": options["interface"]}
    else:
        where = {"host": options["host"] or _default_host()}
    scheduler = {**where, **LOOPBACK_DASHBOARD, **arguments.pop("scheduler_options", {})}
    try:
        return JobQueueCluster(
            job_cls=job_class(kind),
            scheduler_options=scheduler,
            silence_logs=logging.CRITICAL,
            **arguments,
        )
    except (ValueError, TypeError, RuntimeError) as error:
        raise InputError(
            f"cannot start cluster={kind}: {error.__cause__ or error}. Check cluster.*."
        ) from None


def _default_host() -> str:
    name = socket.gethostname()
    with suppress(OSError):  # starting the scheduler says so
        address = socket.gethostbyname(name)
        if ipaddress.ip_address(address).is_loopback:
            note(
                f"this machine's name, {name}, stands for {address} here, which no other node can "
                "reach. Unless the jobs run on this machine, press Ctrl-C, and set cluster.host to "
                "its address on the cluster's network, or cluster.interface to the likes of ib0."
            )
    return name
