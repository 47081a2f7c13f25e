"""Work for a cluster. A task is a small piece of a job, which is pickled only once."""

import zlib
from abc import ABC, abstractmethod
from functools import cached_property
from typing import Any, Generic, NamedTuple, TypeVar

import cloudpickle

from relaysweep.clusters.meter import Meter, reporting
from relaysweep.support.errors import InputError, RunError

SLICE_S = 15.0  # then a task hands in what it has, and the rest becomes a new task
_TASK_S, _SHORTEST_S = 1.0, 0.1
_TASKS_A_SECOND, _MOST_TASKS_A_SECOND = 50, 100


def task_seconds(threads: int) -> float:
    """How long a task should be: longer in a large cluster, or the scheduler falls behind."""
    return min(max(_TASK_S, threads / _TASKS_A_SECOND), SLICE_S)


def shortest_seconds(threads: int) -> float:
    return min(max(_SHORTEST_S, threads / _MOST_TASKS_A_SECOND), task_seconds(threads))


def piece_seconds(left: float, threads: int, longest: float) -> float:
    """With so much work left. Pieces shrink towards the end, so that workers finish together."""
    return min(longest, max(left / (2 * threads), shortest_seconds(threads)))


class Unfit(NamedTuple):
    """A task's result if the fault is its worker's, so that another may do it."""

    problem: str  # it follows "a worker on <host>"


class Failure(NamedTuple):
    message: str


class Job(ABC):
    """What many tasks share. It must not change once it is packed."""

    @abstractmethod
    def run(self, piece: Any, meter: Meter) -> Any:
        """On a worker. It may return `Unfit`."""

    @abstractmethod
    def describe(self, piece: Any) -> str: ...

    @cached_property
    def packed(self) -> bytes:
        return zlib.compress(cloudpickle.dumps(self), 1)

    def perform(self, piece: Any, key: str, report_every: float) -> Any:
        """An error is returned, not raised: Dask would log the whole task with it."""
        try:
            with reporting(key, report_every) as meter:
                return self.run(piece, meter)
        except (InputError, RunError) as error:
            return Failure(str(error))
        except Exception as error:
            return Failure(f"{type(error).__name__}: {error}.")


J = TypeVar("J", bound=Job)
P = TypeVar("P")


class Task(NamedTuple, Generic[J, P]):
    job: J
    piece: P

    def __str__(self) -> str:
        return self.job.describe(self.piece)
