"""What workers do for the tail: scan realizations for low rates, and solve chosen ones."""

import itertools
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from relaysweep.estimators.gathering import Findings, Round
from relaysweep.estimators.tail.block import Block, solve_one
from relaysweep.estimators.tail.lowest import Limit, Lowest
from relaysweep.estimators.tail.scanner import Goal, Scanner
from relaysweep.store.layout import Cell
from relaysweep.store.parts import Span
from relaysweep.support.arrays import Array, Floats, Ints

if TYPE_CHECKING:
    from relaysweep.model.model import Model

_STEP_S = 0.5  # between two looks at the clock


class Scanned(NamedTuple):
    """Of one cell."""

    lowest: Lowest
    places: Ints  # in the sample
    active: Ints


@dataclass(frozen=True)
class Scan(Round):
    """Go through the realizations of a stretch. A piece finds a `Scanned` for each cell."""

    goals: Mapping[Cell, Goal]

    def run(
        self,
        model: "Model",
        piece: Span,
        limits: Floats | None,
        stop: Ints,
        goes_on: Callable[[int], bool],
    ) -> Findings:
        goals = dict(self.goals)
        for (cell, goal), rate in zip(
            goals.items(), () if limits is None else limits, strict=False
        ):
            goals[cell] = goal._replace(limit=min(goal.limit, Limit(float(rate))))
        groups = [
            Scanner({cell: goals[cell] for cell in cells}, self.span, piece, model, stop)
            for _, cells in itertools.groupby(goals, lambda cell: cell._replace(snr_db=0.0))
        ]
        scene, (position, last) = model.scene(next(iter(goals))), piece
        numberings = {group.cell.numbering: group.cell for group in groups}
        blocks: dict[str, Block] = {}
        while position < last:
            number = position // scene.block_size
            first = number * scene.block_size
            if position in (first, piece[0]):
                draw = scene.draw(number)
                for name, cell in numberings.items():
                    is_known = name in blocks and scene.has_one_ranking(name)
                    ranking = blocks[name].ranking if is_known else model.ranking(cell, draw)
                    blocks[name] = Block(first, draw, ranking)
            end = min(last, first + scene.block_size, position + max(1, int(_STEP_S / self.pace)))
            for group in groups:
                group.scan(blocks[group.cell.numbering], position, end)
            position = end
            if not goes_on(position):
                break
        found = []
        for group in groups:
            group.tighten(position)
            samples = zip(group.lowest, group.samples(position), strict=True)
            found += [Scanned(lowest, *sample) for lowest, sample in samples]
        solves = sum(group.solves for group in groups)
        return Findings(position, solves, found, np.array([one.lowest.limit.rate for one in found]))


@dataclass(frozen=True)
class Solve(Round):
    """Solve realizations whose rough rates are among the lowest. A piece finds them by cell."""

    cells: Sequence[Cell]
    solve_seconds: Sequence[float]  # for each cell, of an average realization
    rows: Ints  # for each unit, its cell
    indices: Ints  # and its realization, ascending within a cell

    def run(
        self,
        model: "Model",
        piece: Span,
        limits: Floats | None,
        stop: Ints,
        goes_on: Callable[[int], bool],
    ) -> Findings:
        scene, drawn = model.scene(self.cells[0]), None
        found: dict[Cell, list[Array]] = {}
        for unit in range(*piece):
            row, index = int(self.rows[unit]), int(self.indices[unit])
            cell, number = self.cells[row], index // scene.block_size
            if drawn != (cell.numbering, number):
                draw, drawn = scene.draw(number), (cell.numbering, number)
                block = Block(number * scene.block_size, draw, model.ranking(cell, draw))
            solved = solve_one(model, cell, block, index, self.solve_seconds[row], stop)
            found.setdefault(cell, []).append(solved)
            if not goes_on(unit + 1):
                break
        return Findings(unit + 1, unit + 1 - piece[0], found)
