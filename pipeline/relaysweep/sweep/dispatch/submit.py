"""Submit: hand a plan's tasks to the cluster, and follow them until all are done."""

import math
from collections.abc import Callable, Mapping, Sequence
from contextlib import closing
from functools import partial
from statistics import fmean
from typing import Any, TypeVar

import numpy as np

from relaysweep.clusters.base import Connection
from relaysweep.clusters.pool import Pool
from relaysweep.clusters.spread import spread, using
from relaysweep.clusters.window import Backlog, Window
from relaysweep.estimators.gathering import GatheringEstimator
from relaysweep.estimators.interface import Stored
from relaysweep.estimators.realizations import Realizations
from relaysweep.model.certainty import is_certain
from relaysweep.store.layout import Cell
from relaysweep.store.manifest import Manifest
from relaysweep.store.parts import Part
from relaysweep.support.messages import COMPILING, if_slow
from relaysweep.support.progress import Progress
from relaysweep.sweep.context import Sweep
from relaysweep.sweep.dispatch.gather import Steps
from relaysweep.sweep.dispatch.pieces import Pieces
from relaysweep.sweep.planning.plan import Plan
from relaysweep.sweep.precision import half_width
from relaysweep.sweep.record import Recorder
from relaysweep.sweep.worker.guard import unseen

R = TypeVar("R")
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
        Window[Any](connection, backlog).run()


def for_each_cell(
    sweep: Sweep, function: Callable[[Stored, int], R], counts: Mapping[Cell, int], pool: Pool
) -> dict[Cell, R]:
    """`function` of what the store has of each cell, and of its count; on workers if that pays."""
    store, estimator = sweep.store, sweep.settings.estimator
    values = fmean(estimator.values_for(count) for count in counts.values()) if counts else 0
    call = partial(_call, function, store.excerpt(counts), estimator.part)
    with using(pool, sweep.settings.cluster):
        results = spread(
            call, list(counts.items()), 3e-4 + 5e-8 * values, partial(unseen, sweep.lease)
        )
    return dict(zip(counts, results, strict=True))


def _call(
    function: Callable[[Stored, int], R],
    store: Manifest,
    part: Part,
    asked: tuple[Cell, int],
) -> R:
    cell, count = asked
    return function(Stored(store.cells[cell][part], store.columns(cell, part)), count)


def measure(
    sweep: Sweep, counts: Mapping[Cell, int], pool: Pool, recorder: Recorder
) -> dict[Cell, float]:
    """The relative half-width of each cell's interval, from its first so many units."""
    recorder.begin()
    judge = partial(half_width, sweep.settings.estimator, sweep.settings.model.target_rate)
    settings = sweep.store.settings
    exact = {cell: 0.0 for cell in counts if is_certain(settings, cell)}
    others = {cell: count for cell, count in counts.items() if cell not in exact}
    return exact | for_each_cell(sweep, judge, others, pool)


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
