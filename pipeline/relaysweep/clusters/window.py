"""Keep a bounded window of tasks in flight on a cluster, and try again those that fail."""

import pickle
import queue
import time
import uuid
from abc import ABC, abstractmethod
from collections import Counter, deque
from collections.abc import Iterable
from contextlib import suppress
from typing import Any, Generic, TypeVar

import dask

from relaysweep.clusters.base import ClusterLost, Connection
from relaysweep.clusters.jobs import Failure, Task, Unfit
from relaysweep.clusters.meter import TOPIC
from relaysweep.clusters.performer import Performer
from relaysweep.clusters.roster import Roster
from relaysweep.support.errors import RunError
from relaysweep.support.version import __version__

ATTEMPTS = 3
_TICK_S = 0.2
_REPORTS_A_SECOND = 4  # of all running tasks together
_NO_SIZE_WARNING = {"distributed.admin.large-graph-warning-threshold": "1 PB"}
T = TypeVar("T", bound=Task[Any, Any])


class Backlog(ABC, Generic[T]):
    """Where tasks come from, and where their results go."""

    def __init__(self, tasks: Iterable[T] = ()) -> None:
        self.waiting = deque(tasks)  # a task that failed comes back to its front

    @property
    def has_work(self) -> bool:
        return bool(self.waiting)

    @abstractmethod
    def take(self, threads: int) -> T | None:
        """The next for a cluster with so many threads; None if it depends on those in flight."""

    @abstractmethod
    def finish(self, task: T, result: Any) -> None: ...

    @abstractmethod
    def tick(self, running: Iterable[tuple[T, float]]) -> None:
        """A few times a second, with the share that is done of the tasks that have said so."""

    def check(self) -> None:
        """Raise if the fault is the run's own, before a worker is blamed."""

    def close(self) -> None:
        """Save what can be, however the run ends."""


class Window(Generic[T]):
    def __init__(self, connection: Connection, backlog: Backlog[T]) -> None:
        self._connection, self._backlog = connection, backlog
        self._roster = Roster(connection)
        self._call = Performer()
        self._flying: dict[str, tuple[Any, T]] = {}  # by key: the future and its task
        self._shares: dict[str, float] = {}  # by key: what running tasks have reported
        self._landed: queue.SimpleQueue[Any] = queue.SimpleQueue()
        self._failures: Counter[str] = Counter()

    def run(self) -> None:
        """Until the backlog has no more work."""
        client = self._connection.client
        self._connection.tend()
        client.subscribe_topic(TOPIC, self._on_report)
        tick_at = 0.0
        try:
            while self._backlog.has_work or self._flying:
                self._connection.tend(self._roster.unfit)
                self._take_back(self._roster.update())
                self._fill()
                self._collect()
                if time.monotonic() > tick_at:
                    self._tick()
                    tick_at = time.monotonic() + _TICK_S
        finally:
            for future, _ in self._flying.values():
                future.release()
            with suppress(Exception):  # the first error is the one to tell
                self._backlog.close()
            with suppress(Exception):
                client.unsubscribe_topic(TOPIC)

    def _on_report(self, event: tuple[float, tuple[str, float]]) -> None:
        _, (key, share) = event
        self._shares[key] = share

    def _tick(self) -> None:
        running = []
        for key, share in self._shares.copy().items():  # the client's thread adds to them
            if key in self._flying:
                running.append((self._flying[key][1], share))
            else:
                del self._shares[key]
        self._backlog.tick(running)

    def _take_back(self, stalled: list[str]) -> None:
        """Dask leaves their tasks with workers that it has paused."""
        held = self._connection.client.processing(stalled) if stalled else {}
        for key in self._flying.keys() & {key for keys in held.values() for key in keys}:
            future, task = self._flying.pop(key)
            future.release()
            self._backlog.waiting.appendleft(task)

    def _fill(self) -> None:
        threads = self._roster.threads
        while self._backlog.has_work and len(self._flying) < 2 * threads + 2:
            task = None if self._roster.only_unfit else self._backlog.take(threads)
            if task is None:
                break
            self._submit(task)
        self._connection.expect(max(1, len(self._flying)))

    def _submit(self, task: T) -> None:
        key = f"relaysweep-{uuid.uuid4().hex}"
        report_every = max(2.0, self._roster.threads) / _REPORTS_A_SECOND
        arguments = task.job.packed, pickle.dumps((task.piece, key, report_every))
        where = {}
        if self._roster.unfit and self._roster.good:
            # Only a preference, so that a task does not wait for workers that have since gone.
            where = {"workers": self._roster.good, "allow_other_workers": True}
        try:
            with dask.config.set(_NO_SIZE_WARNING):
                future = self._connection.client.submit(
                    self._call, *arguments, __version__, key=key, pure=False, **where
                )
        except Exception:
            self._connection.tend(self._roster.unfit)  # a lost scheduler has a better message
            raise
        self._flying[key] = future, task
        future.add_done_callback(self._landed.put)

    def _collect(self) -> None:
        """Deal with the next task that ends, if one does soon."""
        try:
            future = self._landed.get(timeout=_TICK_S)
        except queue.Empty:
            return
        if future.key not in self._flying:  # it was taken back
            return
        try:
            address, host, problem, pickled = future.result(timeout=5)
            result = Unfit(problem) if problem else pickle.loads(pickled)
        except TimeoutError:
            # Its worker died after finishing it. Dask runs it again, so it is still in flight.
            future.add_done_callback(self._landed.put)
            return
        except Exception as error:
            result = self._explain(future, error)
        _, task = self._flying.pop(future.key)
        future.release()
        if isinstance(result, Unfit):
            self._backlog.check()
            self._roster.set_aside(address, f"a worker on {host} {result.problem}")
            self._backlog.waiting.appendleft(task)
        elif isinstance(result, Failure):
            self._retry(task, result)
        else:
            self._connection.gained()
            self._backlog.finish(task, result)

    def _explain(self, future: Any, error: Exception) -> Failure:
        """For an error of the cluster's. A task returns its own."""
        self._connection.tend(self._roster.unfit)
        if future.cancelled():
            raise ClusterLost(
                "the scheduler was lost, or dropped the tasks. Run the same command again."
            ) from None
        if type(error).__name__ == "KilledWorker":
            return Failure("its workers died; they may be short of memory.")
        return Failure(f"{type(error).__name__}: {error}.")

    def _retry(self, task: T, failure: Failure) -> None:
        self._failures[str(task)] += 1
        if self._failures[str(task)] == ATTEMPTS:
            raise RunError(
                f"{task} failed {ATTEMPTS} times: {failure.message} "
                "What was computed is stored, and the same command resumes."
            )
        self._backlog.waiting.appendleft(task)
