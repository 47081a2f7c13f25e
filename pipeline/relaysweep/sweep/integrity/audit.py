"""Recompute some of a chunk's values, to learn whether they are its cell's.

That is the only test for a chunk of format 1, which has no seal.
"""

import math
import random
import time
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from relaysweep.estimators.interface import Estimator
from relaysweep.estimators.sampler import Sampler, room, values_for
from relaysweep.estimators.table import OWNERS
from relaysweep.optimizer.interrupt import interruptible
from relaysweep.store.chunks import Column, is_empty
from relaysweep.store.encoding import Chunk
from relaysweep.store.layout import Cell
from relaysweep.store.manifest import Manifest
from relaysweep.store.parts import Lists, Part, Rows
from relaysweep.support.arrays import Array, Ints
from relaysweep.sweep.planning.cost import Costs

_LEADING_S, _LEADING = 0.01, (2, 1024)  # what is recomputed at least, from a chunk's start
_QUICK_S = 0.1  # for a solve
_TRIAL_S = 3.0  # for trying a function on a store that has no probe of it
_LISTED, _BLOCK_S = 8, 2e-3  # the values of a list to recompute, each with its block of draws
Held = list[tuple[Column, Chunk]]  # one chunk of each column, the main variable last


@dataclass(frozen=True)
class Audit:
    """Of one part of one cell."""

    store: Manifest
    costs: Costs  # with the model to recompute under
    cell: Cell
    part: Part
    sealed_too: bool = False

    def chunks(self) -> range:
        """Those that may need checking."""
        if isinstance(self.part, Lists):  # their slots; format 1 has none
            stretches = self.store.cells[self.cell][self.part].stretches
            return range(len(stretches) if self.sealed_too else 0)
        column = self.store.columns(self.cell, self.part)[0]
        return range(column.chunks if self.sealed_too else column.unsealed)

    @cached_property
    def _estimator(self) -> Estimator:
        return OWNERS[self.part].from_store(self.store.settings, self.part, outage=())

    @property
    def _solve_seconds(self) -> float:
        """For a solve with its draws, which no other cell shares here."""
        drawing = 1e-8 * (self.cell.n_relays + 2) ** 2
        overhead = max(drawing, self._estimator.overhead_seconds(self.cell))
        return self.costs.seconds[self.cell] + overhead

    def seconds(self, share: float) -> float:
        """About what it takes to run on all chunks."""
        entry = self.store.cells[self.cell][self.part]
        if isinstance(self.part, Lists):
            return len(self.chunks()) * _LISTED * (self._solve_seconds + _BLOCK_S)
        if isinstance(self.part, Rows):
            depth = max(self.part.least_depth, int(share * entry.depth))
            solves = self._estimator.solves_each(depth)
        else:
            count = min(self.part.grain(self.store.chunk_size), entry.requested)
            solves = min(count, self._leading(count, share)) * self._estimator.solves_each(0)
        return len(self.chunks()) * self._solve_seconds * solves

    def run(self, chunks: Iterable[int], share: float, stop: Ints) -> bool:
        """Recompute at least `share` of each chunk. Enter the wrong ones, and say if any was."""
        columns, found = self.store.columns(self.cell, self.part), False
        entry = self.store.cells[self.cell][self.part]
        sampler = self._estimator.sampler(self.costs.model, [self.cell], entry, stop)
        if isinstance(self.part, Lists):
            are_wrong = [self._check_list(sampler, stretch, stop) for stretch in chunks]
            return any(are_wrong)
        compare = self._compare_row if isinstance(self.part, Rows) else self._compare_series
        for chunk in chunks:
            held = self._held(columns, chunk)
            if not held:
                continue
            wrong, whole = compare(sampler, chunk, held, share)
            if stop[0]:  # a search that was stopped proves nothing
                break
            if wrong and not whole:
                # Its other variables may be as wrong, and agree in the sample by chance.
                wrong = held
            for column, content in wrong:
                self.store.refuted.setdefault(column.name, {})[chunk] = content.checksum
                found = True
        return found

    def _check_list(self, sampler: Sampler, stretch: int, stop: Ints) -> bool:
        """Recompute its first values. If they are wrong, so is all of it."""
        columns = self.store.columns(self.cell, self.part, only=stretch)
        first = {own.variable.name: own.load_intact(0) for own in columns}
        main, index = first[self.part.variables[0].name], first["index"]
        if main is None or index is None:
            return False
        indices = index.values[:_LISTED][~is_empty(index.values[:_LISTED])]
        fresh = np.empty((1, len(indices)), main.values.dtype)
        for place, realization in enumerate(indices.tolist()):
            sampler.fill({self.part.variables[0].name: fresh[:, place : place + 1]}, realization)
        if stop[0] or not _differ(main.values[: len(indices)], fresh[0]):
            return False
        for column in columns:
            for chunk in range(column.chunks):
                if content := column.load_intact(chunk):
                    self.store.refuted.setdefault(column.name, {})[chunk] = content.checksum
        return True

    def _held(self, columns: Sequence[Column], chunk: int) -> Held:
        """Those of the files that hold values to be checked."""
        held = []
        for column in columns:
            content = column.load_intact(chunk)
            if content is None or is_empty(content.values).all():
                continue
            if self.sealed_too or content.seal is None:
                held.append((column, content))
        return held

    def _leading(self, count: int, share: float) -> int:
        unit_seconds = self._solve_seconds * self._estimator.solves_each(0)
        least = np.clip(_LEADING_S / unit_seconds, *_LEADING)
        return int(max(least, share * count))

    def _compare_series(
        self, sampler: Sampler, chunk: int, held: Held, share: float
    ) -> tuple[Held, bool]:
        """The columns that differ, and whether all their values were recomputed."""
        count = _count(held)
        leading = min(count, self._leading(count, share))
        singles = {count - 1}
        if self._solve_seconds < _QUICK_S:
            # Where most rates are 0, the leading ones would agree with those of any other cell.
            main = held[-1][1].values
            singles |= {int(np.nanargmin(main)), int(np.nanargmax(main))}
        spans = [(0, leading), *((at, at + 1) for at in sorted(singles) if at >= leading)]
        columns, wrong = self.store.columns(self.cell, self.part), {}
        for low, high in spans:
            fresh = room(columns, cells=1, count=high - low, depth=0)
            sampler.fill_all(fresh, start=chunk * self.part.grain(self.store.chunk_size) + low)
            for column, content in held:
                if _differ(content.values[low:high], values_for(column, fresh)):
                    wrong[column.name] = column, content
        return list(wrong.values()), leading == count

    def _compare_row(
        self, sampler: Sampler, chunk: int, held: Held, share: float
    ) -> tuple[Held, bool]:
        """The same for a row, whose first values do not depend on how deep it goes."""
        assert isinstance(self.part, Rows)
        count = _count(held)
        depth = min(count, max(self.part.least_depth, int(share * count)))
        main = held[-1][1].values
        if depth < 2 or main[1] == main[depth - 1]:  # a plateau, which other rows may share
            depth = count
        fresh = room(self.store.columns(self.cell, self.part), cells=1, count=1, depth=depth)
        sampler.fill_all(fresh, start=chunk)
        wrong = [
            (column, content)
            for column, content in held
            if _differ(content.values[:depth], values_for(column, fresh))
        ]
        return wrong, depth == count


def _count(held: Held) -> int:
    """The values up to the last one that any column holds."""
    return max(int(np.flatnonzero(~is_empty(content.values))[-1]) + 1 for _, content in held)


def _differ(stored: Array, fresh: Array) -> bool:
    # The tolerance forgives a float32's last digit, in which C libraries differ.
    close = np.isclose(stored, fresh, rtol=3e-7, atol=0)
    return not (close | is_empty(stored)).all()


def reproduces(store: Manifest, costs: Costs, cells: Sequence[Cell]) -> bool:
    """Whether the model gives the cells' stored rates, as far as a few seconds can show."""
    costs.cover(cells)
    # A mismatch may be the model's fault, so it must not be entered in the store.
    scratch = replace(store, refuted={name: dict(own) for name, own in store.refuted.items()})
    audits = [
        Audit(scratch, costs, cell, part, sealed_too=True)
        for cell in cells
        for part in store.cells[cell]
        if part == OWNERS[part].part
    ]
    random.Random(0).shuffle(audits)  # if time runs out, all kinds of cell have had their turn
    share = _TRIAL_S / max(_TRIAL_S, sum(audit.seconds(1.0) for audit in audits))

    def differs(stop: Ints) -> bool:
        deadline = time.monotonic() + 2 * _TRIAL_S
        for audit in audits:
            chunks = share * len(audit.chunks())
            if audit.run(range(math.ceil(chunks)), min(1.0, chunks), stop):
                return True
            if time.monotonic() > deadline:
                break
        return False

    return not interruptible(differs)


def check_unvouched(store: Manifest, costs: Costs, asked: Sequence[tuple[Cell, Part]]) -> None:
    """Before a run takes up unsealed chunks that the manifest has never counted as complete."""
    doubtful = {}
    for cell, part in asked:
        entry = store.cells[cell][part]
        if entry.unsealed and entry.complete < entry.requested:
            audit = Audit(store, costs, cell, part)
            if chunks := audit.chunks()[entry.complete // part.grain(store.chunk_size) :]:
                doubtful[cell, part] = audit, chunks
    if not doubtful:
        return
    costs.cover(list(dict.fromkeys(cell for cell, _ in doubtful)))

    def check(stop: Ints) -> None:
        for audit, chunks in doubtful.values():
            if audit.run(chunks, 0.0, stop):  # then the earlier ones are in doubt too
                audit.run(range(chunks.start), 0.0, stop)

    interruptible(check)
