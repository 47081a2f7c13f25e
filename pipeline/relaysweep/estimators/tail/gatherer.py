"""Find the lowest rates of one stretch, with as few exact solves as we can.

1. Scan all realizations. Cheap schedules prove most to lie above a falling limit. Where a search
   is long, those that are left get only a rough rate, which is a lower bound.
2. Solve those with the lowest rough rates, until the lowest of all are solved ones.
3. If too few lie within the limit, it was too low: scan again, guessing nothing.
"""

from collections import deque
from collections.abc import Mapping
from typing import TYPE_CHECKING

import numpy as np

from relaysweep.estimators.gathering import Gatherer, Step
from relaysweep.estimators.tail import cost
from relaysweep.estimators.tail.lowest import Limit, Lowest
from relaysweep.estimators.tail.scanner import Goal
from relaysweep.estimators.tail.screening import screened, shortcuts_of
from relaysweep.estimators.tail.steps import Scan, Scanned, Solve, Solved
from relaysweep.store.layout import Cell
from relaysweep.store.parts import Span
from relaysweep.support.arrays import Array, Ints

if TYPE_CHECKING:
    from relaysweep.model.model import Model

_ROUGH_FOR_EACH, _ROUGH_SPARE = 1.4, 16  # rough rates to keep, since solving raises some
_SHORTEST_S = 0.1


class _Search:
    """The state of one cell."""

    def __init__(self, depth: int, size: int, defer: bool, mean_seconds: float) -> None:
        self.depth, self.defer = depth, defer
        wanted = int(_ROUGH_FOR_EACH * depth + _ROUGH_SPARE) if defer else depth
        self.lowest = Lowest(wanted, size, foresee=True, limit=Limit())
        self.sample = np.full(depth, -1, np.int16)
        self.out: set[int] = set()  # the realizations that are being solved
        self.solved = 0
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

    def enter(self, solved: Array) -> None:
        found = self.lowest.found
        self.lowest.found = np.concatenate(
            [found[~np.isin(found["index"], solved["index"])], solved]
        )
        self.lowest.sort()
        self.solved += len(solved)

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
        self._block_size = model.scene(next(iter(depths))).block_size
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
        self._solving_s = sum(
            own.depth * own.solve_seconds for own in self._cells.values() if own.defer
        )
        self._scanning_share = 1 / (1 + self._solving_s / (self._pace * self._size))
        self._open = list(self._cells)  # those whose lists are not yet proven
        self._unscanned = deque([span])
        self._seen = 0
        self._is_second_scan = False

    @property
    def progress(self) -> float:
        if self._is_second_scan:
            return 1.0
        deferring = [own for own in self._cells.values() if own.defer]
        solved = np.mean([min(1, own.solved / own.depth) for own in deferring]) if deferring else 1
        share = self._scanning_share
        return float(share * self._seen / self._size + (1 - share) * solved)

    def lists(self) -> Mapping[Cell, Mapping[str, Array]] | None:
        return None if self._open else {cell: own.lists() for cell, own in self._cells.items()}

    def next_step(self, seconds: float, threads: int) -> Step | None:
        if self._unscanned:
            return self._scan(seconds, threads)
        if self._seen < self._size:
            return None
        for cell in self._open:
            if step := self._solve(cell, seconds, threads):
                return step
        return None

    def _scan(self, seconds: float, threads: int) -> Scan:
        start, stop = self._unscanned.popleft()
        if threads > 1:  # pieces shrink towards the end, so that workers finish together
            seconds = min(seconds, max(_SHORTEST_S, (stop - start) * self._pace / threads))
        blocks = max(1, int(seconds / self._pace) // self._block_size)
        end = min(stop, (start // self._block_size + blocks) * self._block_size)
        if end < stop:
            self._unscanned.appendleft((end, stop))
        goals = {cell: self._cells[cell].goal() for cell in self._open}
        return Scan(goals, self._span, start, end, seconds)

    def _solve(self, cell: Cell, seconds: float, threads: int) -> Solve | None:
        own = self._cells[cell]
        waiting = [index for index in own.unsolved().tolist() if index not in own.out]
        if not waiting:
            return None
        share = max(_SHORTEST_S, len(waiting) * own.solve_seconds / threads)
        chosen = waiting[: max(1, int(min(seconds, share) / own.solve_seconds))]
        own.out.update(chosen)
        return Solve(cell, np.sort(chosen), own.mean_seconds, seconds)

    def absorb(self, step: Scan | Solve, result: Scanned | Solved) -> None:
        if isinstance(step, Scan) and isinstance(result, Scanned):
            self._absorb_scan(step, result)
        elif isinstance(step, Solve) and isinstance(result, Solved):
            own = self._cells[step.cell]
            own.out.difference_update(step.indices.tolist())
            own.enter(result.found)
            own.solve_seconds = (own.solve_seconds * result.seconds / len(result.found)) ** 0.5
            self.solves += len(result.found)
        searches = [self._cells[cell] for cell in self._open]
        if self._seen == self._size and not any(own.out or len(own.unsolved()) for own in searches):
            self._conclude()

    def _absorb_scan(self, step: Scan, result: Scanned) -> None:
        if result.reached < step.stop:
            self._unscanned.appendleft((result.reached, step.stop))
        self._seen += result.reached - step.start
        self._pace = (self._pace * result.seconds / (result.reached - step.start)) ** 0.5
        self.solves += result.solves
        for cell, lowest, (places, active) in zip(
            step.goals, result.lowest, result.samples, strict=True
        ):
            self._cells[cell].lowest.add(lowest.found, self._seen, lowest.limit)
            self._cells[cell].sample[places] = active

    def _conclude(self) -> None:
        self._open = [cell for cell in self._open if not self._cells[cell].is_proven()]
        if not self._open:
            return
        assert not self._is_second_scan, "a scan that guesses nothing proves its result"
        for cell in self._open:
            self._cells[cell].start_again()
        self._unscanned.append(self._span)
        self._seen, self._is_second_scan = 0, True
