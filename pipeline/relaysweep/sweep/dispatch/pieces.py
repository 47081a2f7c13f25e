"""Cut a plan's tasks into pieces as workers become free.

A piece is whole chunks, which its worker writes. When too few chunks are left for all workers, they
share one: each returns its values, and the run writes them.
"""

import time
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from relaysweep.estimators.sampler import Values, unit_count
from relaysweep.store.layout import Cell
from relaysweep.sweep.context import Sweep
from relaysweep.sweep.dispatch.window import Backlog, task_seconds
from relaysweep.sweep.planning.size import Size, size_of
from relaysweep.sweep.reporting.progress import Progress
from relaysweep.sweep.reporting.record import Recorder
from relaysweep.sweep.worker.tasks import SLICE_S, Computed, ComputeTask

_SHORTEST_S = 0.1  # a chunk is not shared in smaller pieces
_RETURNED_FROM_S = 5e-6  # for a solve; the values of quicker ones are too many to send back


@dataclass
class _SharedChunk:
    """The values that workers have returned for it."""

    task: ComputeTask  # from the first unit that is not written to the last that is due
    returned: dict[int, Values] = field(default_factory=dict)  # by their first unit
    solves: int = 0
    written_at: float = field(default_factory=time.monotonic)


class Pieces(Backlog[ComputeTask]):
    """The dearest tasks go first."""

    def __init__(
        self, sweep: Sweep, tasks: Iterable[ComputeTask], recorder: Recorder, progress: Progress
    ) -> None:
        super().__init__(sorted(tasks, key=lambda task: -task.pace))
        self._sweep, self._recorder, self._progress = sweep, recorder, progress
        self._shared: dict[Cell, list[_SharedChunk]] = {}  # by the task's first cell

    def take(self, threads: int) -> ComputeTask:
        task, seconds = self.waiting.popleft(), task_seconds(threads)
        if len(self.waiting) <= 2 * threads:
            # Pieces shrink towards the end, so that workers finish together.
            left = task.seconds + sum(other.seconds for other in self.waiting)
            seconds = min(seconds, left / (2 * threads))
            longest = max(_SHORTEST_S, left / threads)
            if threads > 1 and not task.returns and task.first_chunk().seconds > longest:
                task = self._share(task, longest)
        if task.returns:
            stop = task.start + max(1, int(max(seconds, _SHORTEST_S) / task.pace))
        elif seconds >= task.seconds:
            stop = task.stop
        else:
            chunks = max(1, int(seconds / task.pace) // task.grain)
            stop = (task.start // task.grain + chunks) * task.grain
        if stop < task.stop:
            self.waiting.appendleft(task.cut(stop, task.stop))
        return task.cut(task.start, min(stop, task.stop))

    def _share(self, task: ComputeTask, seconds: float) -> ComputeTask:
        """Make the task's first chunk into several pieces, by its units or else by its cells."""
        first, cells = task.first_chunk(), list(task.columns)
        if first.stop < task.stop:
            self.waiting.appendleft(task.cut(first.stop, task.stop))
        if task.grain > 1 and task.pace / len(cells) >= _RETURNED_FROM_S:
            self._shared.setdefault(cells[0], []).append(_SharedChunk(first))
            return replace(first, returns=True)
        count = max(1, int(len(cells) * seconds / first.seconds))
        if cells[count:]:
            self.waiting.appendleft(first.of_cells(cells[count:]))
        return first.of_cells(cells[:count])

    def finish(self, task: ComputeTask, result: Computed) -> None:
        if result.reached < task.stop:
            self.waiting.appendleft(task.cut(result.reached, task.stop))
        if result.reached <= task.start:  # it is making up for a lost chunk
            return
        done = task.cut(task.start, result.reached)
        self._correct_pace(done, result.seconds)
        size = self._size(done)
        self._progress.advance(size.solves, size.seconds)
        if result.values is None:
            self._recorder.enter(done, result.solves)
            return
        chunks = self._shared[next(iter(task.columns))]
        chunk = next(own for own in chunks if own.task.start <= task.start < own.task.stop)
        chunk.returned[task.start] = result.values
        chunk.solves += result.solves
        is_whole = (
            sum(map(unit_count, chunk.returned.values())) == chunk.task.stop - chunk.task.start
        )
        if is_whole or time.monotonic() - chunk.written_at > SLICE_S:
            self._write(chunk)

    def hear(self, running: Mapping[str, tuple[ComputeTask, float]]) -> None:
        sizes = [(self._size(task), share) for task, share in running.values()]
        self._progress.under_way(
            solves=sum(size.solves * share for size, share in sizes),
            cost=sum(size.seconds * share for size, share in sizes),
        )

    def close(self) -> None:
        for chunks in self._shared.values():
            for chunk in chunks:
                self._write(chunk)

    def _size(self, task: ComputeTask) -> Size:
        units = dict.fromkeys(task.columns, task.stop - task.start)
        return size_of(units, self._sweep.store, task.estimator, self._sweep.costs)

    def _correct_pace(self, done: ComputeTask, seconds: float) -> None:
        if self.waiting and self.waiting[0].columns is done.columns:
            measured, rest = max(seconds, 1e-3) / (done.stop - done.start), self.waiting[0]
            self.waiting[0] = replace(rest, pace=(measured * rest.pace) ** 0.5)

    def _write(self, chunk: _SharedChunk) -> None:
        """As far as its values have no gap."""
        task, parts = chunk.task, []
        reached = task.start
        while reached in chunk.returned:
            parts.append(chunk.returned.pop(reached))
            reached += unit_count(parts[-1])
        if not parts:
            return
        self._sweep.lease.check()
        values = {name: np.concatenate([own[name] for own in parts], axis=1) for name in parts[0]}
        task.write(task.start, values)
        self._recorder.enter(task.cut(task.start, reached), chunk.solves)
        chunk.task, chunk.solves = task.cut(reached, task.stop), 0
        chunk.written_at = time.monotonic()
