"""Record: write the plan, the progress and the run's outcome to the store."""

import platform
import time
from contextlib import suppress
from datetime import UTC, datetime
from importlib.metadata import version
from typing import Self

import numpy as np

from relaysweep.model import networks
from relaysweep.network.site import trace_of
from relaysweep.store import root, skeleton, survey
from relaysweep.store.layout import Cell
from relaysweep.store.parts import Part, Span
from relaysweep.store.records import Outcome, RunRecord
from relaysweep.support.arrays import Ints
from relaysweep.support.errors import RunError
from relaysweep.support.messages import counted, duration, say
from relaysweep.support.version import __version__
from relaysweep.sweep.context import Sweep
from relaysweep.sweep.planning.plan import Gathering, Plan
from relaysweep.sweep.worker.tasks import Computing, Piece

_SAVE_S = 20.0
_LIBRARIES = ("numpy", "numba", "scipy", "zarr", "dask")


class Recorder:
    """A context manager around a run. One with nothing to do and no new target leaves no record."""

    def __init__(self, sweep: Sweep) -> None:
        self._sweep, self._store, self._lease = sweep, sweep.store, sweep.lease
        self._record: RunRecord | None = None
        self._filled: dict[tuple[Cell, Part], Ints] = {}  # the values in each slot
        self._changed: set[tuple[Cell, Part]] = set()  # since the last save
        self._done: dict[tuple[Computing, range], list[Span]] = {}  # by job and rows
        self._began = time.monotonic()
        self._save_at = self._began + _SAVE_S

    def __enter__(self) -> Self:
        return self

    def __exit__(self, kind: object, error: BaseException | None, traceback: object) -> None:
        record = self._record
        if record is None and error is None and self._has_new_target():
            self._add_record().outcome = Outcome.FINISHED
            self._save()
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
        self._record = self._record or self._add_record()
        return self._record

    def _add_record(self) -> RunRecord:
        versions = {name: version(name) for name in _LIBRARIES}
        versions |= {"relaysweep": __version__, "python": platform.python_version()}
        record = RunRecord(
            started=datetime.now(UTC).isoformat(timespec="milliseconds"),
            outcome=Outcome.UNFINISHED,
            solves=0,
            versions=versions,
            settings=self._sweep.settings.recorded(),
        )
        self._store.runs.append(record)
        return record

    def _has_new_target(self) -> bool:
        """Queries take the last one for their default."""
        given = [run.settings.get("target_rate") for run in self._store.runs]
        return self._sweep.settings.model.target_rate not in [None, *[*filter(None, given)][-1:]]

    def commit(self, plan: Plan) -> None:
        """Give the store the shape that was asked."""
        self._enter_done()
        self._changed.update(plan.stocks)
        self._filled |= {key: stock.filled for key, stock in plan.stocks.items()}
        self._lease.check()
        plan.survey.remove_unfinished(self._lease)
        # Plain Zarr reads no seals, so these must go before a new label or shape reveals them.
        unusable = [file for stock in plan.stocks.values() for file in stock.unusable]
        for file in (*unusable, *plan.survey.strays()):
            self._lease.remove(file)
        self._save()
        network = self._sweep.settings.model.network
        stored = networks.to_store(network, self._store) if network else None
        skeleton.reconcile(self._store, self._lease, stored)
        if stored and stored.frames and (trace := trace_of(network)):
            stored.frames.restore(trace.chunk, self._lease)
        plan.survey.forget(self._filled)

    def enter(self, job: Computing, piece: Piece, solves: int) -> None:
        """Count a piece that is done. Its cells learn of it at the next save."""
        self.begin().solves += solves
        self._done.setdefault((job, piece.rows), []).append((piece.start, piece.stop))

    def _enter_done(self) -> None:
        for (job, rows), spans in self._done.items():
            for part in job.estimator.parts:
                first = min(start for start, _ in spans) // job.grain
                written = np.zeros(
                    -(-max(stop for _, stop in spans) // job.grain) - first, np.int64
                )
                for start, stop in spans:
                    chunk = start // job.grain
                    values = part.needs(self._store.chunk_size, job.entry, stop - chunk * job.grain)
                    _raise_to(written[chunk - first :], values)
                for row in rows:
                    _raise_to(self._filled[job.cells[row], part][first:], written)
                    self._changed.add((job.cells[row], part))
        self._done.clear()

    def enter_lists(self, gathering: Gathering, solves: int) -> None:
        """Count a stretch whose lists are written."""
        self.begin().solves += solves
        for cell, number in gathering.stretches.items():
            key = cell, self._sweep.settings.estimator.part
            self._filled[key][number] = gathering.depths[cell]
            self._changed.add(key)

    def save_if_due(self) -> None:
        if time.monotonic() > self._save_at:
            self._save()

    def _save(self) -> None:
        began = time.monotonic()
        self._lease.check()
        self._enter_done()
        for cell, part in self._changed:
            entry = self._store.cells[cell][part]
            entry.complete = survey.whole_prefix(self._store, cell, part, self._filled[cell, part])
        self._changed.clear()
        root.save(self._store, self._lease)
        # A manifest of many cells is slow to write, and a later run finds the chunks without it.
        self._save_at = time.monotonic() + max(_SAVE_S, 50 * (time.monotonic() - began))


def _raise_to(held: Ints, values: Ints) -> None:
    np.maximum(held[: len(values)], values, out=held[: len(values)])
