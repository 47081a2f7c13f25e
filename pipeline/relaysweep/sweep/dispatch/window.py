"""Keep a bounded window of tasks in flight on a cluster, and try again those that fail."""

import pickle
import queue
import uuid
from collections import Counter, deque
from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from functools import partial
from typing import Any, Generic, TypeVar

import cloudpickle

from relaysweep.store.lease import Lease
from relaysweep.support.errors import RunError
from relaysweep.support.version import __version__
from relaysweep.sweep.clusters.base import ClusterLost, Connection
from relaysweep.sweep.dispatch.roster import Roster, Unfit
from relaysweep.sweep.worker.meter import TOPIC
from relaysweep.sweep.worker.tasks import Failure, Task, perform

ATTEMPTS = 3
_TASK_S, _SCHEDULER_S = 1.0, 0.02
T = TypeVar("T", bound=Task[Any])


def task_seconds(threads: int) -> float:
    """How long a task should be: longer in a large cluster, or the scheduler falls behind."""
    return max(_TASK_S, _SCHEDULER_S * threads)


class Backlog(Generic[T]):
    """Where tasks come from, and where their results go."""

    def __init__(self, tasks: Iterable[T]) -> None:
        self.waiting = deque(tasks)  # a task that failed comes back to its front
        self.results: list[tuple[T, Any]] = []

    @property
    def has_work(self) -> bool:
        return bool(self.waiting)

    def take(self, threads: int) -> T | None:
        """The next for a cluster with so many threads; None if it depends on those in flight."""
        return self.waiting.popleft()

    def finish(self, task: T, result: Any) -> None:
        self.results.append((task, result))

    def hear(self, running: Mapping[str, tuple[T, float]]) -> None:
        """Learn the share that is done of the tasks that have said so."""

    def close(self) -> None:
        """Save what can be, however the run ends."""


def _performer() -> Callable[[bytes, str], tuple[str, str, str | None, bytes]]:
    def call(payload: bytes, version: str) -> tuple[str, str, str | None, bytes]:
        """The worker's address and host; then its problem, or else the task's result.

        It is nested and takes bytes, so that it runs where relaysweep is not installed.
        """
        import pickle
        import socket

        from distributed import get_worker

        worker = get_worker().address, socket.gethostname()
        remedy = f"this run has version {version}. Install the same version on all workers."
        try:
            theirs = __import__("relaysweep").__version__
        except ImportError:
            return *worker, f"has no relaysweep, and {remedy}", b""
        if theirs != version:
            return *worker, f"has relaysweep version {theirs}, and {remedy}", b""
        try:
            task = pickle.loads(payload)
        except Exception as error:
            cause = f"{type(error).__name__}: {error}"
            return *worker, f"cannot load the task ({cause}). Give it this run's packages.", b""
        return *worker, None, pickle.dumps(task())

    return call


class Window(Generic[T]):
    def __init__(self, connection: Connection, lease: Lease, backlog: Backlog[T]) -> None:
        self._connection, self._backlog = connection, backlog
        self._roster = Roster(connection, lease)
        self._flying: dict[str, tuple[Any, T]] = {}  # by key: the future and its task
        self._shares: dict[str, float] = {}  # by key: what running tasks have reported
        self._landed: queue.SimpleQueue[Any] = queue.SimpleQueue()
        self._failures: Counter[str] = Counter()

    def run(self, on_tick: Callable[[], None]) -> None:
        """Until the backlog has no more work."""
        client = self._connection.client
        self._connection.tend()
        client.subscribe_topic(TOPIC, self._on_report)
        try:
            while self._backlog.has_work or self._flying:
                self._connection.tend(self._roster.unfit)
                self._roster.update()
                self._fill()
                self._collect()
                self._pass_on_reports()
                on_tick()
        finally:
            for future, _ in self._flying.values():
                future.release()
            with suppress(Exception):  # the first error is the one to tell
                self._backlog.close()
                client.unsubscribe_topic(TOPIC)

    def _on_report(self, event: tuple[float, tuple[str, float]]) -> None:
        _, (key, share) = event
        self._shares[key] = share

    def _pass_on_reports(self) -> None:
        for key in self._shares.copy().keys() - self._flying.keys():
            del self._shares[key]
        shares = self._shares.copy()  # the client's thread adds to them
        self._backlog.hear(
            {key: (task, shares[key]) for key, (_, task) in self._flying.items() if key in shares}
        )

    def _fill(self) -> None:
        threads = self._roster.threads
        while self._backlog.has_work and len(self._flying) < 2 * threads + 2:
            task = None if self._roster.only_unfit else self._backlog.take(threads)
            if task is None:
                break
            self._submit(task)
        self._connection.expect(max(1, len(self._flying)))

    def _submit(self, task: T) -> None:
        key, report_every = f"relaysweep-{uuid.uuid4().hex}", task_seconds(self._roster.threads) / 2
        payload = cloudpickle.dumps(partial(perform, task, key, max(0.1, report_every)))
        where = {}
        if self._roster.unfit and self._roster.good:
            # Only a preference, so that a task does not wait for workers that have since gone.
            where = {"workers": self._roster.good, "allow_other_workers": True}
        try:
            future = self._connection.client.submit(
                _performer(), payload, __version__, key=key, pure=False, **where
            )
        except Exception:
            self._connection.tend(self._roster.unfit)  # a lost scheduler has a better message
            raise
        self._flying[key] = future, task
        future.add_done_callback(self._landed.put)

    def _collect(self) -> None:
        """Deal with the next task that ends, if one does soon."""
        try:
            future = self._landed.get(timeout=0.2)
        except queue.Empty:
            return
        try:
            address, host, problem, pickled = future.result(timeout=5)
            result = Unfit(host, problem) if problem else pickle.loads(pickled)
        except TimeoutError:
            # Its worker died after finishing it. Dask runs it again, so it is still in flight.
            future.add_done_callback(self._landed.put)
            return
        except Exception as error:
            result = self._explain(future, error)
        _, task = self._flying.pop(future.key)
        future.release()
        if isinstance(result, Unfit):
            self._roster.set_aside(address, result)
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
