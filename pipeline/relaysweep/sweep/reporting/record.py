"""Record: write the plan, the progress and the run's outcome to the store."""

import platform
import time
from contextlib import suppress
from datetime import UTC, datetime
from importlib.metadata import version
from typing import Self

import numpy as np

from relaysweep.store import root, skeleton, survey
from relaysweep.store.layout import Cell
from relaysweep.store.parts import Part
from relaysweep.store.records import Outcome, RunRecord
from relaysweep.support.arrays import Ints
from relaysweep.support.errors import RunError
from relaysweep.support.messages import counted, duration, say
from relaysweep.support.version import __version__
from relaysweep.sweep.context import Sweep
from relaysweep.sweep.planning.plan import Gathering, Plan
from relaysweep.sweep.worker.tasks import ComputeTask

_SAVE_S = 20.0
_LIBRARIES = ("numpy", "numba", "scipy", "zarr", "dask")


class Recorder:
    """A context manager around a run. One that finds nothing to do leaves no record."""

    def __init__(self, sweep: Sweep) -> None:
        self._sweep, self._store, self._lease = sweep, sweep.store, sweep.lease
        self._record: RunRecord | None = None
        self._filled: dict[tuple[Cell, Part], Ints] = {}  # the values in each slot
        self._began = self._saved = time.monotonic()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, kind: object, error: BaseException | None, traceback: object) -> None:
        record = self._record
        if record is None:
            return
        record.seconds = round(time.monotonic() - self._began, 1)
        if error is None:
            record.outcome = Outcome.FINISHED
            self._save()
            # Dask repeats a killed worker's task without telling, so its drafts are looked for.
            if self._store.location.has_drafts:
                survey.Survey(self._store).remove_unfinished(self._lease)
            say(f"Computed {counted(record.solves, 'solve')} in {duration(record.seconds)}.")
            return
        interrupted = isinstance(error, KeyboardInterrupt)
        record.outcome = Outcome.INTERRUPTED if interrupted else Outcome.FAILED
        with suppress(OSError, RunError):  # the first error is the one to tell
            self._save()

    @property
    def has_begun(self) -> bool:
        return self._record is not None

    def begin(self) -> RunRecord:
        """Add the run to the store's history, if it is not there yet."""
        if self._record is None:
            versions = {name: version(name) for name in _LIBRARIES}
            versions |= {"relaysweep": __version__, "python": platform.python_version()}
            self._record = RunRecord(
                started=datetime.now(UTC).isoformat(timespec="milliseconds"),
                outcome=Outcome.UNFINISHED,
                solves=0,
                versions=versions,
                settings=self._sweep.settings.recorded(),
            )
            self._store.runs.append(self._record)
        return self._record

    def commit(self, plan: Plan) -> None:
        """Give the store the shape that was asked."""
        self._filled |= {key: stock.filled for key, stock in plan.stocks.items()}
        self._lease.check()
        plan.survey.remove_unfinished(self._lease)
        # Plain Zarr reads no seals, so these must go before a new label or shape reveals them.
        unusable = [file for stock in plan.stocks.values() for file in stock.unusable]
        for file in (*unusable, *plan.survey.strays()):
            self._lease.remove(file)
        self._save()
        stored = None
        if network := self._sweep.settings.model.network:
            stored = skeleton.StoredNetwork(
                network.names, network.positions, network.link_snr_db, network.summary
            )
        skeleton.reconcile(self._store, self._lease, stored)
        plan.survey.forget(self._filled)

    def enter(self, task: ComputeTask, solves: int) -> None:
        """Count a task that is done."""
        self.begin().solves += solves
        first = task.start // task.grain
        for part in task.estimator.parts:
            units = task.stop - first * task.grain
            written = part.needs(self._store.chunk_size, task.entry, units)
            for cell in task.columns:
                filled = self._filled[cell, part][first : first + len(written)]
                np.maximum(filled, written, out=filled)

    def enter_lists(self, gathering: Gathering, solves: int) -> None:
        """Count a stretch whose lists are written."""
        self.begin().solves += solves
        for cell, number in gathering.stretches.items():
            self._filled[cell, self._sweep.settings.estimator.part][number] = gathering.depths[cell]

    def save_if_due(self) -> None:
        if time.monotonic() - self._saved > _SAVE_S:
            self._save()

    def _save(self) -> None:
        self._lease.check()
        for (cell, part), filled in self._filled.items():
            entry = self._store.cells[cell][part]
            entry.complete = survey.whole_prefix(self._store, cell, part, filled)
        root.save(self._store, self._lease)
        self._saved = time.monotonic()
