"""Computing units. A task mostly writes its own chunks, and says only how far it came."""

import time
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from relaysweep.clusters.jobs import SLICE_S
from relaysweep.clusters.meter import Meter
from relaysweep.estimators.interface import Estimator
from relaysweep.estimators.sampler import Values, room, stretch, values_for
from relaysweep.store.chunks import Column
from relaysweep.store.layout import Cell
from relaysweep.store.records import Entry
from relaysweep.support.arrays import Ints
from relaysweep.sweep.worker.job import GuardedJob

# Between two looks at the clock. In shorter steps, what a user's function takes for each call would
# pass for a slower pace, and that would shorten them further.
_STEP_S = 0.5


class Piece(NamedTuple):
    """Units `start` to `stop` of some of a job's cells."""

    rows: range
    start: int
    stop: int
    pace: float  # expected seconds for a unit of one cell
    returns: bool = False  # whether it shares its one chunk, and leaves the writing to the run

    @property
    def units(self) -> int:
        return (self.stop - self.start) * len(self.rows)

    @property
    def seconds(self) -> float:
        return self.units * self.pace

    def cut(self, start: int, stop: int) -> "Piece":
        return self._replace(start=start, stop=stop)


class Computed(NamedTuple):
    reached: int  # the first unit that the task has not done
    solves: int
    seconds: float
    values: Values | None = None  # if the task returns them


@dataclass(frozen=True, eq=False)
class Computing(GuardedJob):
    """For cells that share a geometry and N."""

    estimator: Estimator
    entry: Entry  # of the first cell
    cells: Sequence[Cell]
    columns: Sequence[list[Column]]  # of each cell
    grain: int  # units in a chunk; tasks are cut only between chunks, so no two share one
    cost: float  # the planned seconds for a unit of one cell

    def describe(self, piece: Piece) -> str:
        first, others = self.cells[piece.rows.start], len(piece.rows) - 1
        cells = f"{first} (and {others} more cells)" if others else str(first)
        return f"{cells} from index {piece.start:,}"

    def solves_in(self, piece: Piece) -> int:
        return piece.units * self.estimator.solves_each(self.entry.depth)

    def work(self, piece: Piece, stop: Ints, meter: Meter) -> Computed:
        """Compute and store chunk after chunk, until the task or its time is at an end."""
        began, cells = time.monotonic(), [self.cells[row] for row in piece.rows]
        sampler = self.estimator.sampler(self.guard.model, cells, self.entry, stop)
        meter.read = lambda: sampler.solves / self.solves_in(piece)
        step = max(1, int(_STEP_S / piece.pace / len(cells)))
        position, has_time = piece.start if piece.returns else self._resumable_start(piece), True
        while position < piece.stop and has_time:
            count = min(piece.stop - position, self.grain - position % self.grain)
            values, done = room(self.columns[0], len(cells), count, self.entry.depth), 0
            while done < count and has_time and not stop[0]:
                done += sampler.fill(stretch(values, done, done + step), position + done)
                has_time = time.monotonic() - began < SLICE_S
            self.guard.check_write(stop)
            values = stretch(values, 0, done)
            if piece.returns:
                return Computed(position + done, sampler.solves, time.monotonic() - began, values)
            self.write(piece.rows, position, values)
            position += done
        return Computed(position, sampler.solves, time.monotonic() - began)

    def write(self, rows: range, start: int, values: Values) -> None:
        """Store values that lie in one chunk."""
        chunk, offset = divmod(start, self.grain)
        for number, row in enumerate(rows):
            for column in self.columns[row]:
                column.fill_in(chunk, offset, values_for(column, values, number))

    def _resumable_start(self, piece: Piece) -> int:
        """Its start, or less if the chunk that it goes on with has lost values since."""
        chunk, offset = divmod(piece.start, self.grain)
        if not offset:
            return piece.start
        held = (column.held(chunk) for row in piece.rows for column in self.columns[row])
        return chunk * self.grain + min(offset, *held)
