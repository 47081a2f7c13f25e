"""Adaptive scaling, in whole batch jobs.

Dask's own counts workers. With several to a job, it cancels the first job while that waits in the
queue, and never replaces one whose workers have retired or been preempted.
"""

import subprocess
import time
from collections.abc import Mapping
from contextlib import suppress
from typing import Any

from relaysweep.sweep.clusters.base import ClusterLost

_LOOK_S, _ASK_QUEUE_S = 1.0, 15.0
_GRACE_S = 6.0  # for a nanny to restart its worker
_KEEP_S = 30.0  # jobs outlast the lull between two rounds of a sweep


def _queued_on_slurm() -> set[str] | None:
    command = ["squeue", "--me", "--noheader", "--format=%i"]
    with suppress(OSError, subprocess.SubprocessError):
        return set(
            subprocess.run(
                command, capture_output=True, text=True, check=True, timeout=20
            ).stdout.split()
        )
    return None


class Scaling:
    def __init__(self, kind: str, options: Mapping[str, Any]) -> None:
        self._kind, self._options = kind, options
        self.wanted, self._wanted_at = options["min_jobs"], 0.0
        self._seen: dict[str, float] = {}  # by job: when it last had a worker
        self._looked, self._asked = 0.0, time.monotonic()
        self._stillborn = 0

    def demand(self, tasks: int) -> None:
        options, now = self._options, time.monotonic()
        jobs = min(max(-(-tasks // options["cores"]), options["min_jobs"]), options["max_jobs"])
        if jobs >= self.wanted or now - self._wanted_at > _KEEP_S:
            self.wanted, self._wanted_at = jobs, now

    def due(self) -> bool:
        return time.monotonic() - self._looked > _LOOK_S

    def to_drop(self, jobs: Mapping[str, str | None], busy: Mapping[str, bool]) -> list[str]:
        """The jobs that have ended or are spare, given their ids and the workers by name."""
        now = self._looked = time.monotonic()
        job_of = {name: name if name in jobs else name.rpartition("-")[0] for name in busy}
        alive = jobs.keys() & job_of.values()
        self._seen = {name: at for name, at in self._seen.items() if name in jobs} | dict.fromkeys(
            alive, now
        )
        self._stillborn = 0 if alive else self._stillborn
        ended = [name for name, at in self._seen.items() if now - at > _GRACE_S]
        ended += self._lost({name: jobs[name] for name in jobs if name not in self._seen})
        working = {job_of[name] for name in busy if busy[name]}
        idle = sorted(jobs.keys() - working - {*ended}, key=alive.__contains__)
        dropped = ended + idle[: max(0, len(jobs) - len(ended) - self.wanted)]
        for name in dropped:  # Dask gives the name to the next job
            self._seen.pop(name, None)
        return dropped

    def _lost(self, awaited: Mapping[str, str | None]) -> list[str]:
        """Those that were refused, or that left Slurm's queue without a worker connecting."""
        if not awaited or time.monotonic() - self._asked < _ASK_QUEUE_S:
            return []
        queued = _queued_on_slurm() if self._kind == "slurm" else None
        self._asked = time.monotonic()
        gone = [
            name
            for name, job in awaited.items()
            if job and queued is not None and job not in queued
        ]
        self._stillborn += len(gone)
        if self._stillborn >= 3 * self._options["max_jobs"]:
            raise ClusterLost(
                f"{self._stillborn} jobs in a row ended before their workers connected. Set "
                "cluster.log_directory and read their logs; check cluster.prologue, and that the "
                "nodes can reach cluster.host or cluster.interface."
            )
        return gone + [name for name, job in awaited.items() if not job]
