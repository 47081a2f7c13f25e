"""What workers do for the tail: scan realizations for low rates, and solve chosen ones."""

import itertools
import time
from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from relaysweep.estimators.gathering import Step
from relaysweep.estimators.tail.block import Block, solve_one
from relaysweep.estimators.tail.lowest import Lowest
from relaysweep.estimators.tail.scanner import Goal, Scanner
from relaysweep.store.layout import Cell
from relaysweep.store.parts import Span
from relaysweep.support.arrays import Array, Ints

if TYPE_CHECKING:
    from relaysweep.model.model import Model

_OVERTIME = 2.0  # a step ends early if it takes so many times as long as was meant


class Scanned(NamedTuple):
    reached: int
    lowest: list[Lowest]  # by cell
    samples: list[tuple[Ints, Ints]]  # by cell: places in the sample, and their active relays
    solves: int
    seconds: float


@dataclass(frozen=True)
class Scan(Step):
    """Go through realizations `start` to `stop` of a stretch."""

    goals: Mapping[Cell, Goal]
    span: Span
    start: int
    stop: int
    seconds: float

    def run(self, model: "Model", stop: Ints) -> Scanned:
        began = time.monotonic()
        groups = [
            Scanner(
                {cell: self.goals[cell] for cell in cells},
                self.span,
                (self.start, self.stop),
                model,
                stop,
            )
            for _, cells in itertools.groupby(self.goals, lambda cell: cell._replace(snr_db=0.0))
        ]
        scene, position = model.scene(next(iter(self.goals))), self.start
        numberings, blocks = (
            {group.cell.numbering: group.cell for group in groups},
            dict[str, Block](),
        )
        while position < self.stop and not stop[0]:
            number = position // scene.block_size
            first, draw = number * scene.block_size, scene.draw(number)
            end = min(self.stop, first + scene.block_size)
            for name, cell in numberings.items():
                is_known = name in blocks and scene.has_one_ranking(name)
                ranking = blocks[name].ranking if is_known else model.ranking(cell, draw)
                blocks[name] = Block(first, draw, ranking)
            for group in groups:
                group.scan(blocks[group.cell.numbering], position, end)
            position = end
            if time.monotonic() - began > _OVERTIME * self.seconds:
                break
        for group in groups:
            group.tighten(position)
        return Scanned(
            reached=position,
            lowest=[own for group in groups for own in group.lowest],
            samples=[own for group in groups for own in group.samples(position)],
            solves=sum(group.solves for group in groups),
            seconds=time.monotonic() - began,
        )


class Solved(NamedTuple):
    found: Array  # the first so many of those asked for
    seconds: float


@dataclass(frozen=True)
class Solve(Step):
    """Solve realizations of one cell whose rough rates are among the lowest."""

    cell: Cell
    indices: Ints  # ascending
    solve_seconds: float  # of an average realization
    seconds: float

    def run(self, model: "Model", stop: Ints) -> Solved:
        began = time.monotonic()
        scene = model.scene(self.cell)
        found: list[Array] = []
        block = None
        for index in self.indices:
            number = int(index) // scene.block_size
            if block is None or block.first != number * scene.block_size:
                draw = scene.draw(number)
                block = Block(number * scene.block_size, draw, model.ranking(self.cell, draw))
            found.append(solve_one(model, self.cell, block, int(index), self.solve_seconds, stop))
            if stop[0] or time.monotonic() - began > _OVERTIME * self.seconds:
                break
        return Solved(np.concatenate(found), time.monotonic() - began)
