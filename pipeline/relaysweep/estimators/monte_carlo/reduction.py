"""One cell's answers from its realizations."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from relaysweep.estimators import counting
from relaysweep.estimators.answers import PENDING, Answer, Reduction, Strength, unproven
from relaysweep.estimators.binomial import quantile_ranks
from relaysweep.estimators.quantile import Sorted
from relaysweep.store.chunks import Column
from relaysweep.support.arrays import Array
from relaysweep.support.caveats import Caveat

if TYPE_CHECKING:
    from relaysweep.cube.samples import CellData

_BLOCK = 2**20
_FILLED = Caveat("edited rates", "some stand where nothing was computed, so leave NaN unfilled")
_STALE_BOUNDS = Caveat("edited rates", "some exceed `rate_bound`, so change it alike")


class StoredRates:
    """The first rates of a cell, straight from the store. It stands in for a `CellData`."""

    budgeted = pending = rate_edited = False

    def __init__(self, column: Column, size: int) -> None:
        self._column = column
        self.size = self.expected = size

    def has(self, name: str) -> bool:
        return name == "rate"

    def blocks(self, name: str) -> Iterator[Array]:
        for start in range(0, self.size, _BLOCK):
            values = self._column.read_range(start, min(start + _BLOCK, self.size))
            yield values[~np.isnan(values)]


@dataclass(frozen=True)
class Counting(Reduction):
    cell: "CellData | StoredRates"

    def rates(self, outages: Sequence[float], confidence: float) -> list[Answer]:
        ordered = Sorted(lambda: self.cell.blocks("rate"), self.cell.size)
        n = ordered.count
        common = self._common(n)
        ranks = [rank for p in outages for rank in quantile_ranks(n, p, confidence)]
        values = ordered.at([1, *ranks])
        found = bounds = values[1:].reshape(-1, 3)
        if common.proven < 1:
            bounds = Sorted(self._bounds, self.cell.size).at(ranks).reshape(-1, 3)
        return [
            counting.rate_answer(common, p, confidence, own, bound, values[0])
            for p, own, bound in zip(outages, found, bounds, strict=True)
        ]

    def probabilities(self, rates: Sequence[float], confidence: float) -> list[Answer]:
        n, events = counting.count_below(self.cell.blocks("rate"), rates)
        common = self._common(n)
        certain = counting.count_below(self._bounds(), rates)[1] if common.proven < 1 else events
        return [
            counting.probability_answer(common, most, least, confidence)
            for most, least in zip(events, certain, strict=True)
        ]

    def _common(self, n: int) -> Answer:
        """What does not depend on the question. The cell's `n` rates must have been read once."""
        cell, caveats = self.cell, []
        active = cell.blocks("n_active") if cell.has("n_active") else ()
        known, mean_active, error = counting.active_relays(active)
        lacks_active = cell.has("n_active") and known < n
        at_bound, above_bound, no_bound = self._compare_with_bounds()
        if n < cell.expected:
            caveats.append(Caveat("partial", f"{n:,} of {cell.expected:,} realizations"))
        elif lacks_active:
            caveats.append(Caveat("partial", f"mean_active from {known:,} realizations"))
        elif no_bound:
            caveats.append(Caveat("partial", f"{no_bound:,} realizations lack their bound"))
        elif n and cell.pending:
            caveats.append(PENDING)
        partial = bool(caveats)
        if lacks_active and cell.rate_edited:
            caveats.append(_FILLED)
        proven = np.nan
        if cell.budgeted and n:
            proven = at_bound / n
            if proven < 1:
                caveats.append(unproven(proven))
            if above_bound:
                caveats.append(_STALE_BOUNDS)
        return Answer(
            requested=cell.expected,
            count=n,
            realizations=n,
            partial=partial,
            mean_active=mean_active,
            mean_active_error=error,
            proven=proven,
            caveats=tuple(caveats),
            strength=Strength.NO_EVENT,
        )

    def _compare_with_bounds(self) -> tuple[int, int, int]:
        """How many rates equal their bounds, how many exceed them, and how many have none."""
        equal = above = lost = 0
        if self.cell.has("rate_bound"):
            for rate, bound in self._with_bounds():
                equal += int(np.count_nonzero(bound == rate))
                above += int(np.count_nonzero(bound < rate))
                lost += int(np.count_nonzero(np.isnan(bound)))
        return equal, above, lost

    def _with_bounds(self) -> Iterator[tuple[Array, Array]]:
        return zip(self.cell.blocks("rate"), self.cell.blocks("rate_bound"), strict=True)

    def _bounds(self) -> Iterator[Array]:
        """A bound that is lost, or lies below an edited rate, bounds nothing."""
        if not self.cell.has("rate_bound"):
            return (np.full(len(block), np.inf, np.float32) for block in self.cell.blocks("rate"))
        return (np.where(bound >= rate, bound, np.inf) for rate, bound in self._with_bounds())
