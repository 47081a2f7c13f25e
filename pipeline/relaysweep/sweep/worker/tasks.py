"""What runs on a worker. A task mostly writes its own chunks, and says only how far it came."""

import errno
import socket
import time
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Protocol, Self, TypeVar

from relaysweep.estimators.interface import Estimator
from relaysweep.estimators.sampler import Values, room, stretch, values_for
from relaysweep.store.chunks import Column
from relaysweep.store.layout import Cell
from relaysweep.store.records import Entry
from relaysweep.support.arrays import Ints
from relaysweep.support.errors import InputError, RunError
from relaysweep.sweep.dispatch.roster import Unfit
from relaysweep.sweep.worker.guard import Guard
from relaysweep.sweep.worker.meter import Meter, reporting

SLICE_S = 15.0  # then a task stores what it has, and the rest becomes a new task
_STEP_S = 0.1  # between two looks at the clock
_BAD_MOUNT = (errno.EROFS, errno.EACCES, errno.EPERM, errno.ESTALE, errno.EIO, errno.ENOTCONN)
_DISK_FULL = (errno.ENOSPC, errno.EDQUOT)
Result = TypeVar("Result", covariant=True)


class Task(Protocol[Result]):
    @property
    def guard(self) -> Guard: ...

    def work(self, stop: Ints, meter: Meter) -> Result: ...


@dataclass(frozen=True)
class Failure:
    message: str


def perform(task: Task[Result], key: str, report_every: float) -> Result | Failure | Unfit:
    """An error is returned, not raised: Dask would log the whole task with it."""
    try:
        if problem := task.guard.problem():
            return Unfit(socket.gethostname(), problem)
        with task.guard.watching() as stop, reporting(key, report_every) as meter:
            return task.work(stop, meter)
    except (InputError, RunError) as error:
        return Failure(str(error))
    except Exception as error:
        code = error.errno if isinstance(error, OSError) else None
        if isinstance(error, OSError) and code in _BAD_MOUNT:
            store = task.guard.lease.store
            return Unfit(socket.gethostname(), f"cannot write to {store} ({error.strerror}).")
        remedy = " The disk is full: free some space." if code in _DISK_FULL else ""
        return Failure(f"{type(error).__name__}: {error}.{remedy}")


@dataclass(frozen=True)
class Computed:
    reached: int  # the first unit that the task has not done
    solves: int
    seconds: float
    values: Values | None = None  # if the task returns them


@dataclass(frozen=True)
class ComputeTask:
    """Units `start` to `stop` of cells that share a geometry and N."""

    guard: Guard
    estimator: Estimator
    entry: Entry  # of the first cell
    columns: Mapping[Cell, list[Column]]
    start: int
    stop: int
    grain: int  # units in a chunk; tasks are cut only between chunks, so no two share one
    pace: float  # expected seconds for each unit
    returns: bool = False  # whether it shares its one chunk, and leaves the writing to the run

    @property
    def seconds(self) -> float:
        return (self.stop - self.start) * self.pace

    def cut(self, start: int, stop: int) -> Self:
        return replace(self, start=start, stop=stop)

    def first_chunk(self) -> Self:
        return self.cut(self.start, min(self.stop, (self.start // self.grain + 1) * self.grain))

    def of_cells(self, cells: Sequence[Cell]) -> Self:
        pace = self.pace * len(cells) / len(self.columns)
        return replace(self, columns={cell: self.columns[cell] for cell in cells}, pace=pace)

    def __str__(self) -> str:
        first, *others = self.columns
        cells = f"{first} (and {len(others)} more cells)" if others else str(first)
        return f"{cells} from index {self.start:,}"

    def work(self, stop: Ints, meter: Meter) -> Computed:
        """Compute and store chunk after chunk, until the task or its time is at an end."""
        began, cells = time.monotonic(), list(self.columns)
        sampler = self.estimator.sampler(self.guard.model, cells, self.entry, stop)
        solves = (
            (self.stop - self.start) * len(cells) * self.estimator.solves_each(self.entry.depth)
        )
        meter.read = lambda: sampler.solves / solves
        step = max(1, int(_STEP_S / self.pace))
        position, has_time = self.start if self.returns else self._resumable_start(), True
        while position < self.stop and has_time:
            count = min(self.stop - position, self.grain - position % self.grain)
            values, done = room(self.columns[cells[0]], len(cells), count, self.entry.depth), 0
            while done < count and has_time and not stop[0]:
                done += sampler.fill(stretch(values, done, done + step), position + done)
                has_time = time.monotonic() - began < SLICE_S
            self.guard.check_write(stop)
            values = stretch(values, 0, done)
            if self.returns:
                return Computed(position + done, sampler.solves, time.monotonic() - began, values)
            self.write(position, values)
            position += done
        return Computed(position, sampler.solves, time.monotonic() - began)

    def write(self, start: int, values: Values) -> None:
        """Store values that lie in one chunk."""
        chunk, offset = divmod(start, self.grain)
        for row, columns in enumerate(self.columns.values()):
            for column in columns:
                column.fill_in(chunk, offset, values_for(column, values, row))

    def _resumable_start(self) -> int:
        """`start`, or less if the chunk that it goes on with has lost values since."""
        chunk, offset = divmod(self.start, self.grain)
        if not offset:
            return self.start
        held = (column.held(chunk) for columns in self.columns.values() for column in columns)
        return chunk * self.grain + min(offset, *held)
