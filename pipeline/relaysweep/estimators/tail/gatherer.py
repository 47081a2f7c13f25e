"""Find the lowest rates of one stretch, with as few exact solves as we can.

1. Scan all realizations. Cheap schedules prove most to lie above a falling limit. Where a search
   is long, those that are left get only a rough rate, which is a lower bound.
2. Solve those with the lowest rough rates, until the lowest of all are solved ones.
3. If too few lie within the limit, it was too low: scan again, guessing nothing.
"""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from relaysweep.estimators.gathering import Gatherer, Round
from relaysweep.estimators.screening import screened, shortcuts_of
from relaysweep.estimators.tail import cost
from relaysweep.estimators.tail.lowest import Limit, Lowest, joined
from relaysweep.estimators.tail.rounds import Scan, Scanned, Solve
from relaysweep.estimators.tail.scanner import Goal
from relaysweep.store.layout import Cell
from relaysweep.store.parts import Span
from relaysweep.support.arrays import Array, Ints

if TYPE_CHECKING:
    from relaysweep.model.model import Model

_ROUGH_FOR_EACH, _ROUGH_SPARE = 1.4, 16  # rough rates to keep, since solving raises some


class _Search:
    """The state of one cell."""

    def __init__(self, depth: int, size: int, defer: bool, mean_seconds: float) -> None:
        self.depth, self.defer = depth, defer
        wanted = int(_ROUGH_FOR_EACH * depth + _ROUGH_SPARE) if defer else depth
        self.lowest = Lowest(wanted, size, foresee=True, limit=Limit())
        self.sample = np.empty(0, np.int16)
        self.mean_seconds = mean_seconds  # for a solve, of all realizations
        self.solve_seconds = cost.low_solve_seconds(mean_seconds)  # and of the lowest

    def goal(self) -> Goal:
        lowest = self.lowest
        sample = self.depth if lowest.foresee else 0  # a second scan has it already
        return Goal(
            lowest.wanted, lowest.foresee, lowest.limit, self.defer, self.mean_seconds, sample
        )

    def unsolved(self) -> Ints:
        """Those among the lowest that have only a rough rate."""
        first = self.lowest.found[: self.depth]
        indices: Ints = first["index"][~first["solved"]]
        return indices

    def enter_scan(self, pieces: Sequence[Scanned]) -> None:
        limit = min(piece.lowest.limit for piece in pieces)
        self.lowest.add(joined([piece.lowest.found for piece in pieces]), self.lowest.size, limit)
        if not len(self.sample):
            self.sample = np.full(self.depth, -1, np.int16)
        for piece in pieces:
            self.sample[piece.places] = piece.active

    def enter(self, solved: Array) -> None:
        found = self.lowest.found
        self.lowest.found = np.concatenate(
            [found[~np.isin(found["index"], solved["index"])], solved]
        )
        self.lowest.sort()

    def is_proven(self) -> bool:
        """Whether nothing that was left out could be among the lowest. They must be solved."""
        lowest = self.lowest
        return len(lowest.found) >= self.depth and lowest.place(self.depth) <= lowest.limit

    def start_again(self) -> None:
        lowest = self.lowest
        limit = lowest.place(self.depth) if len(lowest.found) >= self.depth else Limit()
        self.lowest, self.defer = Lowest(self.depth, lowest.size, False, limit), False

    def lists(self) -> dict[str, Array]:
        found = self.lowest.found
        solved = found[found["solved"]]
        by_rate = solved[np.lexsort((solved["index"], solved["rate"]))][: self.depth]
        return {
            "rate": by_rate["rate"],
            "index": by_rate["index"],
            "sample_active": self.sample,
            "rate_bound": found["bound"][: self.depth],
        }


class TailGatherer(Gatherer):
    def __init__(
        self, model: "Model", span: Span, depths: Mapping[Cell, int], seconds: Mapping[Cell, float]
    ) -> None:
        self._span, self._size = span, span[1] - span[0]
        self._cells: dict[Cell, _Search] = {}
        for cell in sorted(depths):
            shortcuts = shortcuts_of(model, cell)
            defer = shortcuts is not None and shortcuts.are_close
            self._cells[cell] = _Search(depths[cell], self._size, defer, seconds[cell])
        self._pace = sum(
            cost.scan_seconds(cell, seconds[cell], depths[cell] / self._size)
            if screened(model, cell)
            else seconds[cell]
            for cell in depths
        )
        solving = sum(one.depth * one.solve_seconds for one in self._cells.values() if one.defer)
        self._seconds = solving + self._pace * self._size
        self._open = dict(self._cells)  # those whose lists are not yet proven
        self._must_scan, self._is_second_scan = True, False

    def lists(self) -> Mapping[Cell, Mapping[str, Array]]:
        return {cell: search.lists() for cell, search in self._cells.items()}

    def next_round(self) -> Round | None:
        if not self._open:
            return None
        if self._must_scan:
            goals = {cell: search.goal() for cell, search in self._open.items()}
            return Scan(self._span, self._pace, self._pace * self._size / self._seconds, goals)
        searches = list(self._open.values())
        unsolved = [np.sort(search.unsolved()) for search in searches]
        rows = np.repeat(np.arange(len(searches)), [len(indices) for indices in unsolved])
        pace = float(np.array([search.solve_seconds for search in searches])[rows].mean())
        return Solve(
            span=(0, len(rows)),
            pace=pace,
            share=pace * len(rows) / self._seconds,
            cells=list(self._open),
            solve_seconds=[search.mean_seconds for search in searches],
            rows=rows,
            indices=np.concatenate(unsolved),
        )

    def absorb(self, found: Sequence[Any]) -> None:
        for row, (cell, search) in enumerate(self._open.items()):
            if self._must_scan:
                search.enter_scan([piece[row] for piece in found])
            elif solved := [one for piece in found for one in piece.get(cell, ())]:
                search.enter(joined(solved))
        self._must_scan = False
        if not any(len(search.unsolved()) for search in self._open.values()):
            self._conclude()

    def _conclude(self) -> None:
        self._open = {cell: search for cell, search in self._open.items() if not search.is_proven()}
        assert not (self._open and self._is_second_scan), "a scan that guesses nothing is a proof"
        for search in self._open.values():
            search.start_again()
        self._must_scan = self._is_second_scan = True
