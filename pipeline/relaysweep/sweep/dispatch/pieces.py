"""Cut a plan's tasks into pieces as workers become free.

A piece is whole chunks, which its worker writes. When too few chunks are left for all workers, they
share out a chunk's cells. Those that share one cell return their values, and the run writes them.
"""

import time
from collections.abc import Iterable
from dataclasses import dataclass, field

import numpy as np

from relaysweep.clusters.jobs import SLICE_S, Task, piece_seconds, shortest_seconds, task_seconds
from relaysweep.estimators.sampler import Values, unit_count
from relaysweep.support.progress import Progress
from relaysweep.sweep.context import Sweep
from relaysweep.sweep.dispatch.following import SweepBacklog
from relaysweep.sweep.record import Recorder
from relaysweep.sweep.worker.tasks import Computed, Computing, Piece

_RETURNED_FROM_S = 5e-6  # for a solve; the values of quicker ones are too many to send back
ComputeTask = Task[Computing, Piece]


@dataclass
class _SharedChunk:
    """The values that workers have returned for it."""

    piece: Piece  # from the first unit that is not written to the last that is due
    returned: dict[int, Values] = field(default_factory=dict)  # by their first unit
    solves: int = 0
    written_at: float = field(default_factory=time.monotonic)


class Pieces(SweepBacklog[ComputeTask]):
    """The dearest tasks go first."""

    def __init__(
        self, sweep: Sweep, tasks: Iterable[ComputeTask], recorder: Recorder, progress: Progress
    ) -> None:
        super().__init__(sweep, recorder, progress)
        self.waiting.extend(sorted(tasks, key=lambda task: -task.piece.pace * len(task.piece.rows)))
        self._shared: dict[tuple[Computing, range, int], _SharedChunk] = {}  # by job, rows, chunk

    def take(self, threads: int) -> ComputeTask:
        (job, piece), seconds = self.waiting.popleft(), task_seconds(threads)
        if len(self.waiting) <= 2 * threads:
            left = piece.seconds + sum(other.piece.seconds for other in self.waiting)
            seconds = piece_seconds(left, threads, seconds)
            longest = max(shortest_seconds(threads), left / (2 * threads))
            if threads > 1 and not piece.returns:
                piece = self._share(job, piece, longest)
        count = int(seconds / piece.pace / len(piece.rows))
        if piece.returns:
            stop = piece.start + max(1, count)
        elif seconds >= piece.seconds:
            stop = piece.stop
        else:
            stop = (piece.start // job.grain + max(1, count // job.grain)) * job.grain
        if stop < piece.stop:
            self.waiting.appendleft(Task(job, piece.cut(stop, piece.stop)))
        return Task(job, piece.cut(piece.start, min(stop, piece.stop)))

    def _share(self, job: Computing, piece: Piece, seconds: float) -> Piece:
        """If its first chunk takes longer, cut that by its cells, or else by its units."""
        chunk = piece.start // job.grain
        first = piece.cut(piece.start, min(piece.stop, (chunk + 1) * job.grain))
        if first.seconds <= 1.5 * seconds:
            return piece
        if first.stop < piece.stop:
            self.waiting.appendleft(Task(job, piece.cut(first.stop, piece.stop)))
        count = max(1, round(len(first.rows) * seconds / first.seconds))
        if first.rows[count:]:
            self.waiting.appendleft(Task(job, first._replace(rows=first.rows[count:])))
        first = first._replace(rows=first.rows[:count])
        if first.seconds <= 1.5 * seconds or job.grain == 1 or piece.pace < _RETURNED_FROM_S:
            return first
        self._shared[job, first.rows, chunk] = _SharedChunk(first)
        return first._replace(returns=True)

    def finish(self, task: ComputeTask, result: Computed) -> None:
        job, piece = task
        if result.reached < piece.stop:
            self.waiting.appendleft(Task(job, piece.cut(result.reached, piece.stop)))
        if result.reached <= piece.start:  # it is making up for a lost chunk
            return
        done = piece.cut(piece.start, result.reached)
        self._correct_pace(job, done, result.seconds)
        self.progress.advance(*self.worth(Task(job, done)))
        if result.values is None:
            self.recorder.enter(job, done, result.solves)
            return
        chunk = self._shared[job, piece.rows, piece.start // job.grain]
        chunk.returned[piece.start] = result.values
        chunk.solves += result.solves
        due = chunk.piece.stop - chunk.piece.start
        is_whole = sum(map(unit_count, chunk.returned.values())) == due
        if is_whole or time.monotonic() - chunk.written_at > SLICE_S:
            self._write(job, chunk)

    def worth(self, task: ComputeTask) -> tuple[float, float]:
        return task.job.solves_in(task.piece), task.piece.units * task.job.cost

    def close(self) -> None:
        for (job, _, _), chunk in self._shared.items():
            self._write(job, chunk)

    def _correct_pace(self, job: Computing, done: Piece, seconds: float) -> None:
        if self.waiting and self.waiting[0].job is job:
            measured, rest = max(seconds, 1e-3) / done.units, self.waiting[0].piece
            self.waiting[0] = Task(job, rest._replace(pace=(measured * rest.pace) ** 0.5))

    def _write(self, job: Computing, chunk: _SharedChunk) -> None:
        """As far as its values have no gap."""
        piece, parts = chunk.piece, []
        reached = piece.start
        while reached in chunk.returned:
            parts.append(chunk.returned.pop(reached))
            reached += unit_count(parts[-1])
        if not parts:
            return
        self.check()
        values = {name: np.concatenate([part[name] for part in parts], axis=1) for name in parts[0]}
        job.write(piece.rows, piece.start, values)
        self.recorder.enter(job, piece.cut(piece.start, reached), chunk.solves)
        chunk.piece, chunk.solves = piece.cut(reached, piece.stop), 0
        chunk.written_at = time.monotonic()
