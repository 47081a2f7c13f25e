"""Draw, number and solve a stretch of realizations for cells that share a geometry and N."""

import itertools
from collections.abc import Sequence
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from relaysweep import optimizer
from relaysweep.estimators.sampler import Sampler, Values, unit_count
from relaysweep.optimizer.schedule import Choice
from relaysweep.store.layout import Cell
from relaysweep.support.arrays import Array, Floats, Ints

if TYPE_CHECKING:
    from relaysweep.model.model import Model
    from relaysweep.network.numbering import Draw


class _Group(NamedTuple):
    """Neighbouring cells that differ only in their SNR, and so are solved in one call."""

    cell: Cell  # the first
    rows: slice
    snr: Floats  # linear


class _Block(NamedTuple):
    number: int
    draw: "Draw"
    rankings: dict[str, Ints | None]  # by numbering


class Realizations(Sampler):
    """It fills whichever of `rate`, `n_active`, `rate_bound` and `time_share` are asked for."""

    def __init__(self, model: "Model", cells: Sequence[Cell], stop: Ints) -> None:
        self.model, self.cells, self.stop = model, cells, stop
        self.scene = model.scene(cells[0])
        self._block: _Block | None = None
        self._groups: list[_Group] = []
        snr, first = optimizer.elementary.from_db(np.array([cell.snr_db for cell in cells])), 0
        for _, group in itertools.groupby(cells, lambda cell: cell._replace(snr_db=0.0)):
            rows = slice(first, first + len(list(group)))
            self._groups.append(_Group(cells[first], rows, snr[rows]))
            first = rows.stop

    def compute(self, start: int, stop: int) -> Values:
        """The `rate` and `n_active` (cells, realizations) from index `start` up to `stop`."""
        shape = len(self.cells), stop - start
        out: Values = {"rate": np.empty(shape, np.float32), "n_active": np.empty(shape, np.int16)}
        return self.fill_all(out, start)

    def fill(self, out: Values, start: int) -> int:
        """It stops at the end of a block of draws."""
        number, first = divmod(start, self.scene.block_size)
        block, count = self._drawn(number), min(unit_count(out), self.scene.block_size - first)
        for group in self._groups:
            own = {name: values[group.rows, :count] for name, values in out.items()}
            self._solve(group, block, slice(first, first + count), own)
        self.solves += count * len(self.cells)
        return count

    def _drawn(self, number: int) -> _Block:
        if self._block is None or self._block.number != number:
            self._block = None  # so that the new block reuses its memory
            draw = self.scene.draw(number)
            cells = {group.cell.numbering: group.cell for group in self._groups}
            rankings = {name: self.model.ranking(cell, draw) for name, cell in cells.items()}
            self._block = _Block(number, draw, rankings)
        return self._block

    def _solve(self, group: _Group, block: _Block, wanted: slice, out: Values) -> None:
        model, cell, draw = self.model, group.cell, block.draw
        ranking, with_order = block.rankings[cell.numbering], "time_share" in out
        choice = model.solve(cell, draw, wanted, ranking, group.snr, self.stop, with_order)
        if "rate" in out:
            out["rate"][:] = choice.rate
        if "n_active" in out:
            out["n_active"][:] = choice.n_active
        if "rate_bound" in out:
            out["rate_bound"][:] = single_precision_bound(choice)
        if with_order:
            known = draw.gain if model.knows_enough(cell) else draw.known_gain
            gain = np.broadcast_to(known, draw.gain.shape)[wanted]
            for row, snr in enumerate(group.snr):
                shares = np.zeros(out["time_share"].shape[1:])
                capacity = optimizer.elementary.capacities(gain, snr)
                model.scheme(cell).fill_time_shares(capacity, np.array(choice.order[row]), shares)
                out["time_share"][row] = shares


def single_precision_bound(choice: Choice) -> Array:
    """Rounded up, so that it stays a bound and an unproven rate stays below it."""
    bound = choice.rate_bound.astype(np.float32)
    above = np.nextafter(bound, np.float32(np.inf))
    return np.where(choice.rate_bound > choice.rate, above, bound)
