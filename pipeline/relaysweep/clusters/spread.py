"""Call a function for many cells: here if that is quick, and else on a cluster's workers."""

import pickle
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import closing, contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from typing import Any, TypeVar

from relaysweep.clusters.base import Cluster
from relaysweep.clusters.jobs import SLICE_S, Job, Task, Unfit, piece_seconds, task_seconds
from relaysweep.clusters.meter import Meter
from relaysweep.clusters.pool import LOCAL, Pool
from relaysweep.clusters.window import Backlog, Window
from relaysweep.support.errors import InputError, RunError
from relaysweep.support.progress import Progress
from relaysweep.support.threads import mapped

T = TypeVar("T")
R = TypeVar("R")
# The work from which on it pays to use a cluster that is up; this machine's workers, which must
# first import xarray; and to start workers.
_SEND_S, _SEND_LOCALLY_S, _START_S = 0.1, 4.0, 8.0
_BYTES_A_SECOND = 4e5  # a task is long enough to pay for sending and unpacking its job
_workers: ContextVar[tuple[Pool, Cluster] | None] = ContextVar("workers", default=None)


@contextmanager
def using(pool: Pool, cluster: Cluster = LOCAL) -> Iterator[None]:
    """Within it, `spread` uses this cluster."""
    token = _workers.set((pool, cluster))
    try:
        yield
    finally:
        _workers.reset(token)


@contextmanager
def using_client(client: Any) -> Iterator[None]:
    """Without one: the cluster in use, or else this machine's cores."""
    if client is None and _workers.get():
        yield
        return
    with closing(Pool(client)) as pool, using(pool):
        yield


@dataclass(frozen=True)
class _Calls(Job):
    function: Callable[[Any], Any]
    items: Sequence[Any]
    problem: Callable[[], str | None]

    def describe(self, piece: range) -> str:
        return f"reading cell {piece.start + 1:,}"

    def run(self, piece: range, meter: Meter) -> list[Any] | Exception | Unfit:
        if problem := self.problem():
            return Unfit(problem)
        began, results = time.monotonic(), list[Any]()
        meter.read = lambda: len(results) / len(piece)
        try:
            for index in piece:
                results.append(self.function(self.items[index]))
                if time.monotonic() - began > SLICE_S:
                    break
        except (InputError, RunError) as error:
            return error  # the user gets it as if there were no cluster
        return results


class _Ranges(Backlog[Task[_Calls, range]]):
    def __init__(self, job: _Calls, count: int, seconds: float, progress: Progress) -> None:
        super().__init__([Task(job, range(count))])
        self.results: list[Any] = [None] * count
        self._seconds, self._progress = seconds, progress

    def take(self, threads: int) -> Task[_Calls, range]:
        job, piece = self.waiting.popleft()
        left = self._seconds * (len(piece) + sum(len(task.piece) for task in self.waiting))
        seconds = piece_seconds(left, threads, task_seconds(threads))
        count = max(1, int(max(seconds, len(job.packed) / _BYTES_A_SECOND) / self._seconds))
        if piece[count:]:
            self.waiting.appendleft(Task(job, piece[count:]))
        return Task(job, piece[:count])

    def finish(self, task: Task[_Calls, range], result: list[Any] | Exception) -> None:
        if isinstance(result, Exception):
            raise result
        job, piece = task
        self.results[piece.start : piece.start + len(result)] = result
        self._progress.advance(len(result), len(result))
        if rest := piece[len(result) :]:
            self.waiting.appendleft(Task(job, rest))

    def tick(self, running: Iterable[tuple[Task[_Calls, range], float]]) -> None:
        done = sum(len(task.piece) * share for task, share in running)
        self._progress.under_way(done, done)
        self._progress.show()


def spread(
    function: Callable[[T], R],
    items: Sequence[T],
    seconds: float,
    problem: Callable[[], str | None] | None,
) -> list[R]:
    """`function` of each item, which takes about `seconds`.

    `problem` says why a worker cannot take part. Without it, the work stays in this process.
    """
    count = len(items)
    with using_client(None), closing(Progress(count, count, "cell", delay=1.0)) as progress:
        pool, cluster = _workers.get() or (Pool(), LOCAL)
        if problem and _pays(pool, cluster, count, seconds):
            job = _Calls(function, items, problem)
            if _can_pack(job):
                connection = pool.connect(cluster, is_small=False)
                ranges = _Ranges(job, count, seconds, progress)
                Window(connection, ranges).run()
                return ranges.results
        results = []
        for result in mapped(function, items, seconds):
            results.append(result)
            progress.advance(1, 1)
            progress.show()
        return results


def _pays(pool: Pool, cluster: Cluster, count: int, seconds: float) -> bool:
    try:
        pool.check_lifetime(cluster, "a cell", 3 * seconds)
    except InputError:
        return False
    if not pool.is_up(cluster):
        return count > 1 and count * seconds > _START_S
    is_ours = cluster.kind == "local" and not pool.is_theirs
    return count * seconds > (_SEND_LOCALLY_S if is_ours else _SEND_S)


def _can_pack(job: Job) -> bool:
    """A user's cube may hold an open file or the like."""
    try:
        return bool(job.packed)
    except (pickle.PicklingError, TypeError):
        return False
