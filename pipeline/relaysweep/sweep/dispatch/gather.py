"""Share out the rounds of gatherers, and have one worker merge what the others found."""

from collections import deque
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from relaysweep.clusters.jobs import SLICE_S, Job, Task, piece_seconds
from relaysweep.estimators.gathering import Findings, GatheringEstimator, Round
from relaysweep.store import handover
from relaysweep.store.parts import Span
from relaysweep.support.arrays import Floats
from relaysweep.support.progress import Progress
from relaysweep.sweep.context import Sweep
from relaysweep.sweep.dispatch.following import SweepBacklog
from relaysweep.sweep.planning.plan import Gathering
from relaysweep.sweep.planning.size import Size, size_of
from relaysweep.sweep.record import Recorder
from relaysweep.sweep.worker.gathering import Handed, Merging, Searching, Step
from relaysweep.sweep.worker.guard import Guard

_OVERTIME = 1.5  # a step ends early if it takes so many times as long as was meant
_LONGEST_S = SLICE_S / _OVERTIME
_FOR_A_CELL_S = 0.005  # a step is at least so long, since it sets each cell up anew


@dataclass
class _Open:
    """A gathering that is under way, in its present round."""

    gathering: Gathering
    size: Size
    handed: Handed
    first: Round
    pace: float = 0.0
    untaken: deque[Span] = field(default_factory=deque)
    unfinished: int = 0  # units
    limits: Floats | None = None
    solves: int = 0
    shown: float = 0.0  # of its progress


class Steps(SweepBacklog[Task[Any, Any]]):
    """A gathering is begun only when those before it have no step to give."""

    def __init__(
        self, sweep: Sweep, gatherings: Iterable[Gathering], recorder: Recorder, progress: Progress
    ) -> None:
        super().__init__(sweep, recorder, progress)
        self._planned = deque(gatherings)
        self._planned_s = progress.cost
        self._slowness = 1.0  # the seconds that a first round takes, over those planned
        self._open: dict[Job, _Open] = {}  # by the job that it is at

    @property
    def has_work(self) -> bool:
        return bool(self.waiting or self._planned or self._open)

    def take(self, threads: int) -> Task[Any, Any] | None:
        if self.waiting:
            return self.waiting.popleft()
        if self._planned and not any(each.untaken for each in self._open.values()):
            self._begin(self._planned.popleft())
        ready = {job: each for job, each in self._open.items() if each.untaken}
        if not ready:
            return None
        left = sum(each.pace * (b - a) for each in ready.values() for a, b in each.untaken)
        job, state = next(iter(ready.items()))
        seconds = max(
            piece_seconds(left + self._planned_s * self._slowness, threads, _LONGEST_S),
            min(_FOR_A_CELL_S * len(state.gathering.depths), _LONGEST_S),
        )
        start, stop = state.untaken.popleft()
        end = start + max(1, int(seconds / state.pace))
        if end < stop:
            state.untaken.appendleft((end, stop))
        return Task(job, Step((start, min(end, stop)), state.limits, _OVERTIME * seconds))

    def _begin(self, gathering: Gathering) -> None:
        sweep, estimator = self.sweep, self.sweep.settings.estimator
        assert isinstance(estimator, GatheringEstimator)
        (start, stop), depths = gathering.span, gathering.depths
        gatherer = estimator.gatherer(
            sweep.settings.model, gathering.span, depths, sweep.costs.seconds
        )
        size = size_of(dict.fromkeys(depths, stop - start), sweep.store, estimator, sweep.costs)
        self._planned_s -= size.seconds
        first = gatherer.next_round()
        assert first is not None
        handed = Handed(handover.put(sweep.lease, gatherer), [])
        self._begin_round(_Open(gathering, size, handed, first), first)

    def _begin_round(self, state: _Open, work: Round) -> None:
        state.untaken.append(work.span)
        state.pace = work.pace * self._slowness
        state.unfinished, state.limits = work.span[1] - work.span[0], None
        self._open[Searching(self._guard(state), work)] = state

    def _guard(self, state: _Open) -> Guard:
        sweep, cell = self.sweep, next(iter(state.gathering.depths))
        return Guard.of(sweep.lease, sweep.store, sweep.settings.model, cell)

    def finish(self, task: Task[Any, Any], result: Any) -> None:
        if isinstance(task.job, Searching):
            self._finish_step(task.job, task.piece, *result)
            return
        state = self._open.pop(task.job)
        handover.remove(self.sweep.lease, [state.handed.gatherer, *state.handed.found])
        if result is None:
            self._show(state, 1.0)
            self.recorder.enter_lists(state.gathering, state.solves)
        else:
            state.handed = Handed(result[0], [])
            self._begin_round(state, result[1])

    def _finish_step(self, job: Searching, step: Step, findings: Findings, seconds: float) -> None:
        state, (start, stop) = self._open[job], step.span
        if findings.reached < stop:
            state.untaken.appendleft((findings.reached, stop))
        done = findings.reached - start
        state.pace = (state.pace * seconds / done) ** 0.5
        if job.round is state.first:
            self._slowness = state.pace / job.round.pace
        state.solves, state.unfinished = state.solves + findings.solves, state.unfinished - done
        state.handed.found.append(findings.found)
        if findings.limits is not None:
            known = findings.limits if state.limits is None else state.limits
            state.limits = np.minimum(known, findings.limits)
        self._show(state, _share(job.round, done))
        if not state.unfinished:
            store, part = self.sweep.store, self.sweep.settings.estimator.part
            stretches = state.gathering.stretches.items()
            columns = {cell: store.columns(cell, part, only=number) for cell, number in stretches}
            merging = Merging(job.guard, state.gathering.span, columns)
            self._open[merging] = self._open.pop(job)
            self.waiting.appendleft(Task(merging, state.handed))

    def close(self) -> None:
        handover.remove_all(self.sweep.lease)

    def _show(self, state: _Open, share: float) -> None:
        share = min(share, 1 - state.shown)
        state.shown += share
        self.progress.advance(share * state.size.solves, share * state.size.seconds)

    def worth(self, task: Task[Any, Any]) -> tuple[float, float]:
        state, (start, stop) = self._open[task.job], task.piece.span  # only steps report
        share = min(_share(task.job.round, stop - start), 1 - state.shown)
        return share * state.size.solves, share * state.size.seconds


def _share(work: Round, units: int) -> float:
    return work.share * units / (work.span[1] - work.span[0])
