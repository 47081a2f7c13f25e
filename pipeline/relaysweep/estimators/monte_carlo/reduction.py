"""One cell's answers from its realizations."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import TYPE_CHECKING

import numpy as np

from relaysweep.estimators import averages, counting
from relaysweep.estimators.answers import PENDING, Answer, Reduction, Strength, unproven
from relaysweep.estimators.dependence import INDEPENDENT, UNTOLD, Bins, Effective, Outages
from relaysweep.estimators.quantile import Sorted
from relaysweep.store.chunks import Column
from relaysweep.support.arrays import Array
from relaysweep.support.caveats import Caveat

if TYPE_CHECKING:
    from relaysweep.cube.samples import CellData

_BLOCK = 2**20
_FILLED = Caveat("edited rates", "some stand where nothing was computed, so leave NaN unfilled")
_STALE_BOUNDS = Caveat("edited rates", "some exceed `rate_bound`, so change it alike")
_FEWEST, _FEWEST_CARRIERS = 30, 50
_ALL_ZERO = Caveat("all are 0", "they do not show how large another could be, so run more")


def _few_carry(what: str, count: float) -> Caveat:
    return Caveat(
        f"few realizations carry the {what}",
        f"about {count:.0f} do, so the interval may not hold. Run more",
    )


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
        n = self._ordered.count
        common = self._common(n)
        asked = [(self._effective(math.ceil(p * n)), p) for p in outages]
        ranks = [rank for effective, p in asked for rank in effective.ranks(n, p, confidence)]
        values = self._ordered.at([1, *ranks])
        found = bounds = values[1:].reshape(-1, 3)
        if common.proven < 1:
            bounds = Sorted(self._bounds, self.cell.size).at(ranks).reshape(-1, 3)
        return [
            counting.rate_answer(common, effective, p, confidence, own, bound, values[0])
            for (effective, p), own, bound in zip(asked, found, bounds, strict=True)
        ]

    def probabilities(self, rates: Sequence[float], confidence: float) -> list[Answer]:
        n, events = counting.count_below(self.cell.blocks("rate"), rates)
        common = self._common(n)
        certain = counting.count_below(self._bounds(), rates)[1] if common.proven < 1 else events
        return [
            counting.probability_answer(common, self._effective(most), most, least, confidence)
            for most, least in zip(events, certain, strict=True)
        ]

    def mean(self, confidence: float) -> Answer:
        with np.errstate(all="ignore"):  # an edit may have made them infinite
            found = averages.moments(self.cell.blocks("rate"))
            common = self._counted(found.count)
            if not found.count:
                return common
            most = averages.moments(self._bounds()) if common.proven < 1 else found
        if not math.isfinite(found.mean + found.squares):
            return common.with_caveat(Caveat("no answer", "some of the values are not finite"))
        if in_trace := self.in_trace:
            centred = ((at, rates.astype(float) - found.mean) for at, rates in in_trace.rates())
            effective = in_trace.bins.of_mean(centred) or UNTOLD
            common, count = effective.told(common), effective.worth(found.count, confidence)
            found, most = found.thinned(count), most.thinned(count)
        upper = most.interval(confidence)[1] if math.isfinite(most.mean) else math.inf
        lower = found.interval(confidence)[0]
        answer = replace(common, value=found.mean, bound=most.mean, lower=lower, upper=upper)
        if not found.size:
            return answer.with_caveat(_ALL_ZERO)
        if found.carriers < min(_FEWEST_CARRIERS, found.count / 5):
            return answer.with_caveat(_few_carry("mean", found.carriers))
        return answer

    def best_throughput(self, confidence: float) -> Answer:
        search = partial(averages.best_throughput, confidence=confidence)
        n, best = search(lambda: self.cell.blocks("rate"), effective_at=self._effective)
        common, most = best.effective.told(self._counted(n)), best
        if common.proven < 1:
            _, most = search(self._bounds, effective_at=self._effective)
        ends = {"lower": best.lower, "upper": most.upper, "bound": most.value}
        answer = replace(common, value=best.value, rate=best.rate, **ends)  # type: ignore[arg-type]
        if best.value == 0:
            return answer.with_caveat(_ALL_ZERO)
        if best.successes < min(_FEWEST, n / 5):
            return answer.with_caveat(_few_carry("throughput", best.successes))
        return answer

    @cached_property
    def in_trace(self) -> Outages | None:
        cell = self.cell
        if isinstance(cell, StoredRates) or not cell.frames or not self._ordered.count:
            return None
        return Outages(
            Bins.of_numbered(cell.frames, cell.numbered), cell.numbered, self._ordered.at
        )

    @cached_property
    def _ordered(self) -> Sorted:
        return Sorted(lambda: self.cell.blocks("rate"), self.cell.size)

    def _effective(self, events: int) -> Effective:
        return (self.in_trace and self.in_trace.effective(events)) or INDEPENDENT

    def _counted(self, n: int) -> Answer:
        """For a question that takes all `n` rates."""
        common = self._common(n)
        if 0 < n < _FEWEST:
            common = common.with_caveat(Caveat("too few realizations", f"needs {_FEWEST}"))
        if not common.requested:
            return replace(common, strength=Strength.NOT_ASKED)
        return replace(common, strength=Strength.SOUND if n else Strength.NO_EVENT)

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
        is_partial = bool(caveats)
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
            partial=is_partial,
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
