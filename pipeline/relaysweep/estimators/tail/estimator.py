"""The realizations of plain Monte Carlo, of which only the lowest are solved and stored."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Self

import numpy as np

from relaysweep.estimators.answers import Reduction
from relaysweep.estimators.gathering import Gatherer, GatheringEstimator
from relaysweep.estimators.interface import Request, Stored
from relaysweep.estimators.realizations import Realizations
from relaysweep.estimators.sampler import Sampler
from relaysweep.estimators.screening import screened, shortcuts_of
from relaysweep.estimators.tail import cost
from relaysweep.estimators.tail.gatherer import TailGatherer
from relaysweep.estimators.tail.layout import CONFIDENCE, TAIL, depth_for, rank_needed
from relaysweep.estimators.tail.reduction import Stretch, Tails, stored_stretches
from relaysweep.store.layout import Cell
from relaysweep.store.parts import Span
from relaysweep.store.records import Entry
from relaysweep.support.arrays import Ints
from relaysweep.support.messages import counted

if TYPE_CHECKING:
    import xarray as xr

    from relaysweep.cube.samples import CellData
    from relaysweep.cube.tags import Places
    from relaysweep.model.model import Model

_LONGEST_LIST = 2**16  # in a new stretch
_FOR_FRAMES = 4  # times the ranks: their intervals are wider, and rest on likelier outages


@dataclass(frozen=True, kw_only=True)
class Tail(GatheringEstimator):
    frames: int = 0  # of the network

    name = "tail"
    part = TAIL
    shares_draws = True
    samples_active = True
    counts = "realization"
    too_much_work = "Ask for fewer, or use estimator=importance or splitting."

    @classmethod
    def from_request(cls, request: Request) -> Self:
        return replace(super().from_request(request), frames=request.model.frames)

    def _rank(self, count: int, outage: float) -> int:
        return min(count, rank_needed(count, outage) * (_FOR_FRAMES if self.frames else 1))

    def request(self, entry: Entry, count: int, longest: Callable[[], int]) -> None:
        entry.outage = max(entry.outage, *self.outage)
        total = max(entry.requested, count)
        rank = self._rank(total, entry.outage)
        if count > entry.requested:
            new = count - entry.requested
            stretches = math.ceil(new / max(1, min(longest(), _LONGEST_LIST * total // rank)))
            stops = [entry.requested + new * (k + 1) // stretches for k in range(stretches)]
            entry.stretches += [[stop, 0] for stop in stops]
            entry.requested = count
        for number, ((start, stop), depth) in enumerate(entry.spans_and_depths()):
            share = (stop - start) / total
            if depth < rank * share:  # an older list that may do is left for `deepen` to judge
                entry.deepen(number, depth_for(rank, share))

    def deepen(self, stored: Stored, count: int) -> bool:
        entry = stored.entry
        stretches = dict(enumerate(_stretches(stored, count)))
        rank = self._rank(count, entry.outage if count == entry.requested else max(self.outage))
        present = [own for own in stretches.values() if own]
        if self.frames:  # only their rates show how many are needed
            tails = Tails(present, count, frames=self.frames)
            if not tails.serve(entry.outage, CONFIDENCE):
                rank = min(count, max(rank, 2 * len(tails.low_rates.values)))
        rate = _at_rank([own.rate for own in present], rank)
        bound = _at_rank([own.bound for own in present], rank)
        before, layout = [list(own) for own in entry.stretches], entry.spans_and_depths()
        for number, own in stretches.items():
            if own and (own.rate_floor < rate or own.bound_floor < bound):
                (start, stop), depth = layout[number]
                whole = depth_for(rank, min(1.0, (stop - start) / count))
                entry.deepen(number, max(whole, depth + depth // 2 + 3))
        return entry.stretches != before

    def gatherer(
        self, model: "Model", span: Span, depths: Mapping[Cell, int], seconds: Mapping[Cell, float]
    ) -> Gatherer:
        return TailGatherer(model, span, depths, seconds)

    def compile(self, model: "Model", cell: Cell, stopped: Ints) -> None:
        if not (scheme := screened(model, cell)):
            return
        one, is_optimal = np.ones(1), cell.numbering == "optimal"
        draw = model.scene(cell).draw(0)
        links, order = np.ones((1, 3, 3)), np.arange(3)[None]
        as_drawn = np.arange(cell.n_relays + 2)[None]
        scheme.screen(draw.mean_gain[:1], draw.fade[:1], as_drawn, one, one, is_optimal)
        if shortcuts := shortcuts_of(model, cell):
            shortcuts.lower_bounds(links, order, one, 0.0, stopped)
            shortcuts.rates(links, order, 0.0, stopped)

    def sampler(self, model: "Model", cells: Sequence[Cell], entry: Entry, stop: Ints) -> Sampler:
        return Realizations(model, cells, stop)

    def values_for(self, units: int) -> int:
        return self._rank(units, max(self.outage)) if units else 0

    def unit_seconds(self, model: "Model", cell: Cell, solve: float) -> float:
        if not screened(model, cell):
            return solve
        share = self.values_for(self.count) / self.count if self.count else max(self.outage)
        return cost.realization_seconds(cell, solve, share)

    def describe_work(self, solves: int) -> str:
        return f"the tail of {counted(solves, 'realization')}"

    @classmethod
    def reduce_cube(cls, cell: "CellData") -> Reduction:
        from relaysweep.estimators.tail.cubes import reduction_of

        return reduction_of(cell)

    def reduce_stored(self, stored: Stored, count: int) -> Reduction:
        return Tails([own.before(count) for own in _stretches(stored, count) if own], count)

    @classmethod
    def annotate(cls, cube: "xr.Dataset", places: "Places") -> None:
        from relaysweep.estimators.tail.cubes import add_tags

        add_tags(cube, places)


def _stretches(stored: Stored, count: int) -> list[Stretch | None]:
    """Those of the first `count` realizations."""
    stretches = stored_stretches(stored)
    if count == stored.entry.requested:
        return stretches
    return [own.before(count) if own and own.span[0] < count else None for own in stretches]


def _at_rank(lists: Sequence[np.ndarray], rank: int) -> float:
    values = np.concatenate([np.empty(0, np.float32), *lists])
    return float(np.partition(values, rank - 1)[rank - 1]) if rank <= len(values) else np.inf
