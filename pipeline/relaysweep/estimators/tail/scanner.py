"""Look through realizations for the lowest rates of some cells."""

from collections.abc import Mapping
from functools import partial
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from relaysweep import optimizer
from relaysweep.estimators.screening import screened, shortcuts_of
from relaysweep.estimators.tail.block import Block, solve_one, solved
from relaysweep.estimators.tail.layout import sample_of
from relaysweep.estimators.tail.lowest import FOUND, Limit, Lowest, joined
from relaysweep.schemes.screened import Screened
from relaysweep.store.layout import Cell
from relaysweep.store.parts import Span
from relaysweep.support.arrays import Array, Ints

if TYPE_CHECKING:
    from relaysweep.model.model import Model
    from relaysweep.network.numbering import Draw

# A proof must clear a limit by more than a float32's last digit and the solvers' own tolerance.
_MARGIN, _LEAST_PROOF = 1e-6, 1e-37
_REMEMBERED = 64


class Goal(NamedTuple):
    """What a scan looks for in one cell. The first three fields make its `Lowest`."""

    wanted: int
    foresee: bool
    limit: Limit
    defer: bool  # whether a rough rate will do for now
    solve_seconds: float  # of an average realization
    sample: int  # the size of the stretch's sample, if it is to be solved


class Scanner:
    """For cells that differ only in their SNR, which ascends. `rows` count those cells."""

    def __init__(
        self, by_cell: Mapping[Cell, Goal], span: Span, part: Span, model: "Model", stop: Ints
    ) -> None:
        """It will be shown this `part` of the stretch `span`."""
        cells, goals = list(by_cell), list(by_cell.values())
        self.cell, self._cells, self.solves = cells[0], cells, 0
        self._model, self._stop, self._start = model, stop, part[0]
        self._snr = optimizer.elementary.from_db(np.array([cell.snr_db for cell in cells]))
        self._scene = model.scene(self.cell)
        self._scheme = model.scheme(self.cell)
        self._shortcuts = shortcuts_of(model, self.cell)
        self._screened, size = screened(model, self.cell), span[1] - span[0]
        self.lowest = [Lowest(goal.wanted, size, goal.foresee, goal.limit) for goal in goals]
        self._seconds = [goal.solve_seconds for goal in goals]
        self._order: Ints | None = None
        self._defer = np.array([goal.defer for goal in goals])
        self._new: list[tuple[Ints, Array]] = []  # rows, and what was found since `tighten`
        self._known: dict[bytes, Array] = {}
        self._tightened = part[0]
        self._read_limits()
        self._first_look = 32 if np.isinf(self._enough).any() else 1024
        sample = sample_of(span, max(goal.sample for goal in goals))
        places = np.flatnonzero((part[0] <= sample) & (sample < part[1]))
        self._places = places[np.argsort(sample[places])]
        self._sample = sample[self._places]
        self._in_sample = self._places < np.array([goal.sample for goal in goals])[:, None]
        self._active = np.zeros(self._in_sample.shape, np.int64)

    def scan(self, block: Block, start: int, stop: int) -> None:
        look = partial(self._look, self._screened) if self._screened else self._solve_all
        if self._screened:
            self._solve_sample(block, start, stop)
        while start < stop:
            # The limits fall with the logarithm of what has been seen.
            due = self._tightened + max(self._first_look, self._tightened - self._start)
            end = min(stop, due)
            look(block, start, end)
            if end == due:
                self.tighten(end)
            start = end

    def tighten(self, reached: int) -> None:
        """Lower the limits by what has been found."""
        if self._new:
            rows = np.concatenate([own for own, _ in self._new])
            found = joined([own for _, own in self._new])
            order = np.argsort(rows, kind="stable")
            parts = np.split(found[order], np.searchsorted(rows[order], range(1, len(self.lowest))))
            for lowest, own in zip(self.lowest, parts, strict=True):
                if len(own):
                    lowest.add(own, seen=reached - self._start)
        self._new, self._tightened = [], reached
        self._read_limits()

    def samples(self, reached: int) -> list[tuple[Ints, Ints]]:
        done = self._in_sample & (self._sample < reached)
        return [(self._places[own], self._active[row, own]) for row, own in enumerate(done)]

    def _read_limits(self) -> None:
        limits = [lowest.limit for lowest in self.lowest]
        self._enough = np.array([limit.rate for limit in limits]) * (1 + _MARGIN) + _LEAST_PROOF
        # No rate is below 0, so a limit there excludes all later realizations.
        over = [limit.rate == 0 and limit.realization < self._tightened for limit in limits]
        self._enough[over] = -1.0

    def _look(self, scheme: Screened, block: Block, start: int, stop: int) -> None:
        draw = block.draw
        ranking = self._some_order(draw) if block.ranking is None else block.ranking
        own = slice(start - block.first, stop - block.first)
        rows, offsets = scheme.screen(
            draw.unfaded[own] if len(draw.unfaded) > 1 else draw.unfaded,
            draw.fade[own],
            ranking[own] if len(ranking) > 1 else ranking,
            self._snr,
            self._enough,
            optimal_numbering=block.ranking is None,
        )
        indices = start + offsets
        if not len(rows):
            return
        if self._shortcuts:
            rough = self._shortcuts.lower_bounds(
                *block.pick(indices, self._snr[rows]),
                self._enough[rows],
                max(self._seconds),
                self._stop,
            )
            low = rough <= self._enough[rows]
            later = low & self._defer[rows]
            found = np.zeros(np.count_nonzero(later), FOUND)
            found["index"] = indices[later]
            found["rate"] = found["bound"] = rough[later] * (1 - _MARGIN)
            self._new.append((rows[later], found))
            rows, indices = rows[low & ~later], indices[low & ~later]
        if len(rows):
            self._new.append((rows, self._solve(block, rows, indices)))

    def _solve_all(self, block: Block, start: int, stop: int) -> None:
        own = slice(start - block.first, stop - block.first)
        choice = self._model.solve(self.cell, block.draw, own, block.ranking, self._snr, self._stop)
        self.solves += choice.rate.size
        rows, offsets = np.nonzero(choice.rate <= self._enough[:, None])
        low = choice.rate[rows, offsets][None]
        self._new.append((rows, solved(choice._replace(rate=low, rate_bound=low), start + offsets)))
        first, last = np.searchsorted(self._sample, [start, stop])
        self._active[:, first:last] = choice.n_active[:, self._sample[first:last] - start]

    def _some_order(self, draw: "Draw") -> Ints:
        """For the optimal numbering, which can match the schedules of any one order."""
        cell = self.cell._replace(numbering="average_descending")
        if self._order is None or not self._scene.has_one_ranking(cell.numbering):
            self._order = self._model.ranking(cell, draw)
        assert self._order is not None
        return self._order

    def _solve(self, block: Block, rows: Ints, indices: Ints) -> Array:
        if self._shortcuts is None:
            self.solves += len(rows)
            return solved(block.solve(self._scheme, indices, self._snr[rows], self._stop), indices)
        # Without fading the same long search would come up again and again.
        found = np.empty(len(rows), FOUND)
        for k, (row, index) in enumerate(zip(rows, indices, strict=True)):
            key = self._key(block, row, index)
            if key not in self._known:
                if len(self._known) == _REMEMBERED:
                    self._known.clear()
                self._known[key] = solve_one(
                    self._model, self._cells[row], block, int(index), self._seconds[row], self._stop
                )
                self.solves += 1
            found[k] = self._known[key][0]
        found["index"] = indices
        return found

    def _key(self, block: Block, row: Array, index: Array) -> bytes:
        offset, ranking = int(index) - block.first, block.ranking
        order = b"" if ranking is None else ranking[offset % len(ranking)].tobytes()
        return row.tobytes() + order + block.draw.gain_of(np.array([offset])).tobytes()

    def _solve_sample(self, block: Block, start: int, stop: int) -> None:
        first, last = np.searchsorted(self._sample, [start, stop])
        if first < last:
            rows, columns = np.nonzero(self._in_sample[:, first:last])
            indices = self._sample[first + columns]
            choice = block.solve(self._scheme, indices, self._snr[rows], self._stop)
            self._active[rows, first + columns] = choice.n_active[0]
            self.solves += len(rows)
