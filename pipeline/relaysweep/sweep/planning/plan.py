"""Plan: enter what is asked in the manifest, find what the store lacks, and make tasks of it."""

from collections.abc import Iterator, Mapping
from statistics import fmean
from typing import NamedTuple

import numpy as np

from relaysweep.clusters.jobs import Task
from relaysweep.estimators.gathering import GatheringEstimator
from relaysweep.store.chunks import Column
from relaysweep.store.layout import Cell, stream_key
from relaysweep.store.parts import Span
from relaysweep.store.records import Outcome
from relaysweep.store.survey import Survey
from relaysweep.support.arrays import Ints
from relaysweep.support.messages import counted, duration, note, say, size
from relaysweep.sweep.context import Sweep
from relaysweep.sweep.integrity import audit
from relaysweep.sweep.planning.size import advice, size_of
from relaysweep.sweep.worker.guard import Guard
from relaysweep.sweep.worker.tasks import Computing, Piece

_VALUES_IN_A_TASK = 2**24  # held in a worker's memory at once
_SHARED_UP_TO_S = 2e-5  # dearer solves gain nothing from sharing their draws
_DAYS_S = 2 * 86400
_STRETCH_S = 120.0  # of work on one core; a run that is killed loses the stretches under way
_SHORTEST_STRETCH, _LONGEST_STRETCH = 2**12, 2**24
_VALUES_IN_A_GATHERING = 2**21


class Gathering(NamedTuple):
    """One stretch of cells that share their draws."""

    span: Span
    stretches: dict[Cell, int]  # its number in each cell
    depths: dict[Cell, int]


class Plan:
    """What it takes to bring each cell up to so many units. A count of 0 asks only for repairs.

    It writes nothing: it changes the manifest in memory, and `Recorder.commit` saves that.
    """

    def __init__(self, sweep: Sweep, counts: Mapping[Cell, int]) -> None:
        self._sweep, self._store = sweep, sweep.store
        self._estimator = sweep.settings.estimator
        self._grain = self._estimator.part.grain(self._store.chunk_size)
        self._counts = counts
        self._stretch_lengths: dict[str, int] = {}
        self._is_new = False  # whether it asks lists for a greater outage than before
        due = {cell: self._request(cell, count) for cell, count in counts.items()}

        asked = [(cell, part) for cell in counts for part in self._estimator.parts]
        audit.check_unvouched(self._store, sweep.costs, asked)
        self.survey = Survey(self._store)
        self.stocks = self.survey.stocks(asked)
        if faults := sum(len(stock.faults) for stock in self.stocks.values()):
            note(f"found {counted(faults, 'damaged or missing chunk')} to recompute.")

        gaps = {cell: self._gaps(cell, count) for cell, count in due.items()}
        self.missing = {cell: spans for cell, spans in gaps.items() if spans}
        sweep.costs.cover(list(self.missing))
        units = {
            cell: sum(stop - start for start, stop in spans) for cell, spans in self.missing.items()
        }
        self.size = size_of(units, self._store, self._estimator, sweep.costs)
        self.advice = advice(units, self._store, self._estimator, sweep.costs)

    @property
    def may_be_short(self) -> bool:
        """Whether lists may need deepening. A run that finished has seen to those that it asked."""
        finished = all(run.outcome == Outcome.FINISHED for run in self._store.runs)
        is_settled = finished and not (self.missing or self._is_new)
        return not (is_settled and self._store.location.is_remote)

    def _request(self, cell: Cell, count: int) -> int:
        """Enter the request, and return the units that must then be complete."""
        for part in self._estimator.parts:
            entry = self._store.entry(cell, part)
            if not entry.requested:  # a cell keeps the sampler that it was begun with
                entry.sampler = part.newest_sampler
            entry.origin = entry.origin or self._store.origin(cell, part)
            if not isinstance(self._estimator, GatheringEstimator):
                count = part.request(entry, count, self._estimator.depth)
            elif count:
                before = entry.outage
                self._estimator.request(entry, count, lambda: self._stretch_length(cell))
                self._is_new |= entry.outage != before
                count = entry.requested
        return count

    def _stretch_length(self, cell: Cell) -> int:
        """The same for the cells that share their draws, so that they can be scanned together."""
        key, costs = stream_key(cell), self._sweep.costs
        if self._sweep.settings.chunk_size:
            return self._sweep.settings.chunk_size
        if key not in self._stretch_lengths:
            costs.cover(list(self._counts))
            sharing = [other for other in self._counts if stream_key(other) == key]
            pace = sum(costs.unit_seconds(self._estimator, other) for other in sharing)
            length = np.clip(_STRETCH_S / pace, _SHORTEST_STRETCH, _LONGEST_STRETCH)
            self._stretch_lengths[key] = int(length)
        return self._stretch_lengths[key]

    def _gaps(self, cell: Cell, count: int) -> tuple[Span, ...]:
        """The stretches that any part lacks of the first `count` units, or that are damaged."""
        entries = {part: self._store.cells[cell][part] for part in self._estimator.parts}
        stocks = {part: self.stocks[cell, part] for part in entries}
        if isinstance(self._estimator, GatheringEstimator):
            ((part, entry),) = entries.items()
            lists = enumerate(zip(entry.spans_and_depths(), stocks[part].filled, strict=True))
            return tuple(
                span
                for number, ((span, depth), filled) in lists
                if filled < depth and (count or number <= stocks[part].last_fault)
            )
        damaged_up_to = (max(stock.last_fault for stock in stocks.values()) + 1) * self._grain
        count = max(count, min(damaged_up_to, *(entry.requested for entry in entries.values())))
        wanted = np.minimum(self._grain, np.arange(count, 0, -self._grain))
        held = [
            part.units_held(entry, stocks[part].filled[: len(wanted)])
            for part, entry in entries.items()
        ]
        return _spans(np.min(held, axis=0), wanted, self._grain)

    def announce(self) -> None:
        """Say what is to come."""
        costs, seconds = self._sweep.costs, max(self.size.seconds, 0.1)  # never "0.0 s"
        time = f"at least {duration(seconds)}" if costs.unfinished else duration(seconds)
        say(
            f"Computing {self._estimator.describe_work(self.size.solves)} "
            f"in {counted(len(self.missing), 'cell')} into {self._store.location}: "
            f"about {size(self.size.bytes)}, and {time} on one core.{self.advice}"
        )
        if costs.model.max_nodes is not None:
            return
        advice = "Set solver.max_nodes (try 1e4) for good schedules with proven bounds."
        if not costs.model.knowledge.is_perfect:
            advice = "Use fewer relays, or a numbering other than the optimal one."
        if costs.unfinished:
            note(
                f"a trial search of {costs.unfinished} did not end in seconds, "
                f"so this sweep may take days or longer. {advice}"
            )
        elif seconds > _DAYS_S and max(costs.seconds.values()) > 1e-3:
            note(f"a short trial shows that this sweep takes days on one core. {advice}")

    def tasks(self) -> Iterator[Task[Computing, Piece]]:
        """One for each gap of each group of cells. They are cut into pieces when submitted."""
        sweep, estimator = self._sweep, self._estimator
        for cells in self._groups():
            first = cells[0]
            job = Computing(
                guard=Guard.of(sweep.lease, self._store, sweep.settings.model, first),
                estimator=estimator,
                entry=self._store.cells[first][estimator.part],
                cells=cells,
                columns=[self._columns(cell) for cell in cells],
                grain=self._grain,
                cost=fmean(sweep.costs.unit_seconds(estimator, cell) for cell in cells),
            )
            for start, stop in self.missing[first]:
                yield Task(job, Piece(range(len(cells)), start, stop, job.cost))

    def gatherings(self) -> Iterator[Gathering]:
        """What takes the place of tasks for a gathering estimator."""
        stretches: dict[tuple[str, Span], list[tuple[Cell, int, int]]] = {}
        for cell, spans in self.missing.items():
            entry, missing = self._store.cells[cell][self._estimator.part], set(spans)
            for number, (span, depth) in enumerate(entry.spans_and_depths()):
                if span in missing:
                    stretches.setdefault((stream_key(cell), span), []).append((cell, number, depth))
        for (_, span), lists in stretches.items():
            most = max(1, _VALUES_IN_A_GATHERING // max(depth for *_, depth in lists))
            for first in range(0, len(lists), most):
                own = lists[first : first + most]
                numbers = {cell: number for cell, number, _ in own}
                yield Gathering(span, numbers, {cell: depth for cell, _, depth in own})

    def _groups(self) -> Iterator[list[Cell]]:
        """Cheap cells that share their draws and their gaps go together, if memory allows."""
        groups: dict[tuple[Cell | str, tuple[Span, ...]], list[Cell]] = {}
        for cell, gaps in self.missing.items():
            cheap = self._sweep.costs.seconds[cell] <= _SHARED_UP_TO_S
            draws = stream_key(cell) if cheap and self._estimator.shares_draws else cell
            groups.setdefault((draws, gaps), []).append(cell)
        for cells in groups.values():
            values = sum(column.size for column in self._columns(cells[0]))
            most = max(1, _VALUES_IN_A_TASK // values)
            for first in range(0, len(cells), most):
                yield cells[first : first + most]

    def _columns(self, cell: Cell) -> list[Column]:
        parts = self._estimator.parts
        return [column for part in parts for column in self._store.columns(cell, part)]


def _spans(held: Ints, wanted: Ints, grain: int) -> tuple[Span, ...]:
    """The runs of missing units, given those that each chunk holds and should hold."""
    spans: list[Span] = []
    for chunk in np.flatnonzero(held < wanted).tolist():
        start, stop = chunk * grain + int(held[chunk]), chunk * grain + int(wanted[chunk])
        if spans and spans[-1][1] == start:
            start, _ = spans.pop()
        spans.append((start, stop))
    return tuple(spans)
