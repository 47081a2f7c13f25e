"""Send out the steps of gatherers, and store their lists when they are whole."""

from collections import deque
from collections.abc import Iterable, Mapping
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from typing import Any

from relaysweep.estimators.gathering import Gatherer, GatheringEstimator, Step
from relaysweep.store.chunks import Column
from relaysweep.store.layout import Cell
from relaysweep.support.arrays import Array, Ints
from relaysweep.sweep.context import Sweep
from relaysweep.sweep.dispatch.window import Backlog, task_seconds
from relaysweep.sweep.planning.plan import Gathering
from relaysweep.sweep.planning.size import size_of
from relaysweep.sweep.reporting.progress import Progress
from relaysweep.sweep.reporting.record import Recorder
from relaysweep.sweep.worker.guard import Guard
from relaysweep.sweep.worker.meter import Meter


@dataclass(frozen=True)
class StepTask:
    guard: Guard
    step: Step
    gathering: int  # its number in the plan
    serial: int

    def __str__(self) -> str:
        return f"{self.guard.cell} (step {self.serial})"

    def work(self, stop: Ints, meter: Meter) -> Any:
        result = self.step.run(self.guard.model, stop)
        self.guard.check_write(stop)
        return result


@dataclass
class _Open:
    gathering: Gathering
    gatherer: Gatherer
    guard: Guard
    shown: float = 0.0  # of its progress


class Steps(Backlog[StepTask]):
    """A gatherer is begun only when those before it have no step to give."""

    def __init__(
        self, sweep: Sweep, gatherings: Iterable[Gathering], recorder: Recorder, progress: Progress
    ) -> None:
        super().__init__([])
        self._sweep, self._recorder, self._progress = sweep, recorder, progress
        self._planned = deque(enumerate(gatherings))
        self._open: dict[int, _Open] = {}
        self._serial = 0

    @property
    def has_work(self) -> bool:
        return bool(self.waiting or self._planned or self._open)

    def take(self, threads: int) -> StepTask | None:
        if self.waiting:
            return self.waiting.popleft()
        for number in list(self._open):
            if task := self._next_of(number, threads):
                return task
        return self._next_of(self._begin(), threads) if self._planned else None

    def _begin(self) -> int:
        number, gathering = self._planned.popleft()
        sweep, settings = self._sweep, self._sweep.settings
        assert isinstance(settings.estimator, GatheringEstimator)
        gatherer = settings.estimator.gatherer(
            settings.model, gathering.span, gathering.depths, sweep.costs.seconds
        )
        guard = Guard.of(sweep.lease, sweep.store, settings.model, next(iter(gathering.depths)))
        self._open[number] = _Open(gathering, gatherer, guard)
        return number

    def _next_of(self, number: int, threads: int) -> StepTask | None:
        own = self._open[number]
        step = own.gatherer.next_step(task_seconds(threads), threads)
        if step is None:
            return None
        self._serial += 1
        return StepTask(own.guard, step, number, self._serial)

    def finish(self, task: StepTask, result: Any) -> None:
        own, sweep = self._open[task.gathering], self._sweep
        own.gatherer.absorb(task.step, result)
        lists = own.gatherer.lists()
        start, stop = own.gathering.span
        progress = 1.0 if lists else max(own.shown, own.gatherer.progress)
        units = dict.fromkeys(own.gathering.depths, stop - start)
        size = size_of(units, sweep.store, sweep.settings.estimator, sweep.costs)
        self._progress.advance(
            size.solves * (progress - own.shown), size.seconds * (progress - own.shown)
        )
        own.shown = progress
        if lists:
            self._write(own.gathering, lists)
            self._recorder.enter_lists(own.gathering, own.gatherer.solves)
            del self._open[task.gathering]

    def _write(self, gathering: Gathering, lists: Mapping[Cell, Mapping[str, Array]]) -> None:
        store, part = self._sweep.store, self._sweep.settings.estimator.part

        def write(cell: Cell) -> None:
            for column in store.columns(cell, part, only=gathering.stretches[cell]):
                _fill(column, lists[cell][column.variable.name])

        self._sweep.lease.check()
        with ThreadPoolExecutor(8) as pool:  # for S3, where each file is a round trip
            list(pool.map(write, lists))


def _fill(column: Column, values: Array) -> None:
    for chunk in range(column.chunks):
        column.fill_in(chunk, 0, values[chunk * column.size : (chunk + 1) * column.size])
