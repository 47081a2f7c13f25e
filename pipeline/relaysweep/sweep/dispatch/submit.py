"""Submit: hand a plan's tasks to the cluster, and follow them until all are done."""

import math
from collections.abc import Mapping, Sequence
from contextlib import closing
from typing import Any

import numpy as np

from relaysweep.estimators.gathering import GatheringEstimator
from relaysweep.estimators.interface import Stored
from relaysweep.estimators.realizations import Realizations
from relaysweep.store.layout import Cell
from relaysweep.support.messages import COMPILING, if_slow
from relaysweep.sweep.clusters.base import Connection
from relaysweep.sweep.clusters.pool import Pool
from relaysweep.sweep.context import Sweep
from relaysweep.sweep.dispatch.gather import Steps
from relaysweep.sweep.dispatch.pieces import Pieces
from relaysweep.sweep.dispatch.window import Backlog, Window
from relaysweep.sweep.planning.plan import Plan
from relaysweep.sweep.precision import MeasureTask
from relaysweep.sweep.reporting.progress import Progress
from relaysweep.sweep.reporting.record import Recorder
from relaysweep.sweep.worker.guard import Guard

_WORTH_A_WORKER_S = 0.1
_SMALL_S = 1.5  # such work is done before a process could start


def compute(sweep: Sweep, plan: Plan, pool: Pool, recorder: Recorder) -> None:
    """Compute all that the plan finds missing."""
    estimator, size = sweep.settings.estimator, plan.size
    connection = _connect(sweep, pool, math.ceil(size.seconds / _WORTH_A_WORKER_S), size.seconds)
    _compile(sweep, list(plan.missing))
    with closing(Progress(size.solves, size.seconds, estimator.counts)) as progress:
        backlog: Backlog[Any]
        if isinstance(estimator, GatheringEstimator):
            backlog = Steps(sweep, plan.gatherings(), recorder, progress)
        else:
            backlog = Pieces(sweep, plan.tasks(), recorder, progress)

        def on_tick() -> None:
            progress.show()
            recorder.save_if_due()

        Window[Any](connection, sweep.lease, backlog).run(on_tick)


def measure(
    sweep: Sweep, counts: Mapping[Cell, int], pool: Pool, recorder: Recorder
) -> dict[Cell, float]:
    """The relative half-width of each cell's interval, from its first so many units."""
    recorder.begin()
    settings, store = sweep.settings, sweep.store
    part = settings.estimator.part
    tasks = [
        MeasureTask(
            guard=Guard.of(sweep.lease, store, settings.model, cell),
            estimator=settings.estimator,
            stored=Stored(store.cells[cell][part], store.columns(cell, part)),
            count=count,
        )
        for cell, count in counts.items()
    ]
    backlog = Backlog(tasks)
    connection = _connect(sweep, pool, len(tasks), seconds=0.0)
    Window(connection, sweep.lease, backlog).run(recorder.save_if_due)
    return {task.guard.cell: width for task, width in backlog.results}


def _connect(sweep: Sweep, pool: Pool, tasks: int, seconds: float) -> Connection:
    """For work of so many seconds. What a user's function costs is not known."""
    is_small = seconds < _SMALL_S and not sweep.settings.model.plugins()
    connection = pool.connect(sweep.settings.cluster, is_small)
    connection.expect(max(1, tasks))
    return connection


def _compile(sweep: Sweep, cells: Sequence[Cell]) -> None:
    """Start each kind of solve once here, or each worker would compile it for itself."""
    stopped = np.ones(1, np.int64)
    with if_slow(COMPILING):
        for cell in {cell._replace(snr_db=0.0): cell for cell in cells}.values():
            model, estimator = sweep.settings.model, sweep.settings.estimator
            out = {"rate": np.empty((1, 1))}
            if estimator.keep_schedule:
                out["time_share"] = np.empty((1, 1, cell.n_relays + 1))
            Realizations(model, [cell], stopped).fill(out, 0)
            if isinstance(estimator, GatheringEstimator):
                estimator.compile(model, cell, stopped)
