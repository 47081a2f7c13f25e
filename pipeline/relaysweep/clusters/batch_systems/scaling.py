"""Which batch jobs to submit and which to cancel.

Dask's adaptive scaling counts workers, not jobs. It cancels a job that waits in the queue, does not
replace one that has ended, and gives an old job's name to a new one, which it then cancels.
"""

import itertools
import time
from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

from relaysweep.clusters.base import ClusterLost
from relaysweep.clusters.batch_systems.queues import QUEUES, JobState
from relaysweep.clusters.batch_systems.script import lifetime
from relaysweep.support.messages import counted, duration

_ASK_QUEUE_S = 15.0
_SILENT_QUEUE_S = 3600.0  # then a job of which the queue says nothing no longer counts as coming
_GRACE_S = 6.0  # for a nanny to restart its worker
_KEEP_S = 30.0  # jobs outlast the lull between two rounds of a sweep


class Worker(NamedTuple):
    name: str  # its job's, and then "-0" and so on if that has several
    busy: bool
    unfit: bool = False
    silent: bool = False  # as when its job is suspended


@dataclass
class Job:
    name: str
    id: str
    heard_at: float  # when it was submitted, or last listed by the queue
    state: JobState | None = None
    connected_at: float | None = None  # when it last had a worker
    busy: bool = False
    worked_s: float = 0.0  # since the run last gained anything
    unfit: bool = False  # all its workers are set aside


class Scaling:
    def __init__(self, kind: str, options: Mapping[str, Any]) -> None:
        self._kind, self._options = kind, options
        self.jobs: dict[str, Job] = {}  # by name
        self.wanted, self._wanted_at = options["min_jobs"], 0.0
        self._numbers = itertools.count()
        self._asked_at = time.monotonic()
        self._stillborn = 0  # jobs in a row that ended before a worker connected
        self._fruitless = 0  # jobs that worked all their life, since the last gain
        self._life, self._looked_at = lifetime(options["walltime"]).least, time.monotonic()

    def demand(self, tasks: int) -> None:
        options, now = self._options, time.monotonic()
        jobs = min(max(-(-tasks // options["cores"]), options["min_jobs"]), options["max_jobs"])
        if jobs >= self.wanted or now - self._wanted_at > _KEEP_S:
            self.wanted, self._wanted_at = jobs, now

    def gained(self) -> None:
        self._fruitless = 0
        for job in self.jobs.values():
            job.worked_s = 0.0

    @property
    def lacking(self) -> int:
        """The jobs to submit. An unfit one is kept, or the next would land on the same node."""
        unfit = sum(job.unfit for job in self.jobs.values())
        return int(min(self.wanted + unfit, self._options["max_jobs"]) - len(self.jobs))

    def new_name(self) -> str:
        """One that no job of this cluster has had."""
        return f"job{next(self._numbers)}"

    def add(self, name: str, job_id: str) -> None:
        self.jobs[name] = Job(name, job_id, heard_at=time.monotonic())

    def awaited(self) -> str | None:
        """The jobs whose workers are still to come, in words."""
        now = time.monotonic()
        states = Counter(
            job.state.words if job.state else "no word from the queue"
            for job in self.jobs.values()
            if job.connected_at is None and now - job.heard_at < _SILENT_QUEUE_S
        )
        return "; ".join(f"{counted(n, 'job')} ({words})" for words, n in states.items()) or None

    def to_cancel(self, workers: Iterable[Worker]) -> list[str]:
        """Forget the jobs that have ended or are spare, and return their names."""
        now = time.monotonic()
        self._enter(list(workers), now)
        self._ask_queue(now)
        ended = []
        for job in self.jobs.values():
            if job.connected_at is None and job.state and job.state.ended:
                self._stillborn += 1
                ended.append(job.name)
            elif job.connected_at is not None and now - job.connected_at > _GRACE_S:
                self._fruitless += job.worked_s > 0.6 * self._life
                ended.append(job.name)
        for name in ended:
            del self.jobs[name]
        self._check_hope()
        idle = [job for job in self.jobs.values() if not job.busy and not job.unfit]
        idle.sort(key=lambda job: job.connected_at is not None)  # first those that still wait
        spare = [job.name for job in idle[: max(0, -self.lacking)]]
        for name in spare:
            del self.jobs[name]
        return ended + spare

    def _enter(self, workers: list[Worker], now: float) -> None:
        for job in self.jobs.values():
            own = [worker for worker in workers if worker.name.partition("-")[0] == job.name]
            job.busy = any(worker.busy for worker in own)
            if own:
                job.connected_at = now
                job.unfit = all(worker.unfit for worker in own)
                self._stillborn = 0
            if any(worker.busy and not worker.silent for worker in own):
                job.worked_s += now - self._looked_at
        self._looked_at = now

    def _ask_queue(self, now: float) -> None:
        waiting = {job.id: job for job in self.jobs.values() if job.connected_at is None}
        if not waiting or now - self._asked_at < _ASK_QUEUE_S:
            return
        seen = [job.id for job in waiting.values() if job.state]
        for job_id, state in QUEUES[self._kind](list(waiting), seen).items():
            if job := waiting.get(job_id):
                job.state, job.heard_at = state, now
        self._asked_at = time.monotonic()

    def _check_hope(self) -> None:
        if self._stillborn >= 3 * self._options["max_jobs"]:
            raise ClusterLost(
                f"{self._stillborn} jobs in a row ended before their workers connected. "
                "Set cluster.log_directory and read their logs; check cluster.prologue, "
                "and that the nodes can reach cluster.host or cluster.interface."
            )
        if self._fruitless >= 2:
            raise ClusterLost(
                f"{self._fruitless} jobs have worked to their end, and no task has ended: "
                f"a task needs more than a worker's lifetime of {duration(self._life)}. "
                "Raise cluster.walltime, or shorten the searches with solver.max_nodes. "
                "What was computed is stored."
            )
