"""What a solve will cost, and the chunk size that follows.

Costs come from formulas and from counts of search nodes, never from a clock, so that a command
always lays out the same store. They are good to a factor of about three.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from relaysweep.arrays import Ints
from relaysweep.network.numbering import NUMBERINGS
from relaysweep.notes import if_slow
from relaysweep.optimizer.dispatch import node_seconds
from relaysweep.optimizer.elementary import from_db
from relaysweep.optimizer.interrupt import interruptible
from relaysweep.settings.schema import Model
from relaysweep.store.layout import Cell

_TRIALS_S, _LONG_TRIAL_S, _LONG_TRIALS = 3.0, 3.0, 3
_CHUNK_S = 10.0
_USUAL_CHUNK, _LARGEST_CHUNK, _SMALLEST_CHUNK, _FILES = 2**18, 2**22, 16, 2**17


@dataclass
class Costs:
    model: Model
    seconds: dict[Cell, float] = field(default_factory=dict)  # for each solve
    unfinished: Cell | None = None  # a cell whose trial search did not end

    def cover(self, cells: Sequence[Cell]) -> None:
        if new := [cell for cell in cells if cell not in self.seconds]:
            with if_slow("Trying a few searches, to size the sweep."):
                interruptible(lambda stop: _estimate(self, new, stop))


def _formula(model: Model, cell: Cell) -> float | None:
    """Microseconds, for the methods whose cost hardly depends on the links."""
    n, optimal = cell.n_relays, cell.numbering == "optimal"
    if model.method != "auto":
        return 0.3 + (0.1 * 2.0**n if model.method == "exhaustive" else 0.1 * 1.6**n)
    if model.solver(cell).uses_lanes(n, optimal):
        return (
            0.02 + 0.002 * (n + 2) ** 2 + (0.006 * 1.65**n if cell.allocation == "optimal" else 0)
        )
    return 0.4 * 1.35**n if n <= 12 else None


def _trial(model: Model, cell: Cell, seconds: float, stop: Ints) -> tuple[float, bool]:
    """Seconds for each solve, and whether the searches ended in the time allowed."""
    nodes = cell.n_relays + 2
    step = node_seconds(nodes, cell.numbering == "optimal")
    setup = 1e-8 * nodes**2 + 1e-9 * nodes**3
    allowed = max(1, int(seconds / step))
    solver = replace(model.solver(cell), max_nodes=min(allowed, model.max_nodes or allowed))
    draw = model.scene(cell).draw(0)
    ranking, snr = NUMBERINGS[cell.numbering](draw), from_db(np.array([cell.snr_db]))
    spent, ended, tried = 0.0, True, 0
    while tried < min(8, len(draw.gain)) and spent < seconds and ended:
        row = None if ranking is None else ranking[min(tried, len(ranking) - 1)][None]
        visited = int(solver.sweep(draw.gain[tried][None], row, snr, stop).visited.sum())
        ended = visited < allowed
        spent += setup + step * (visited if ended else model.max_nodes or visited)
        tried += 1
    return spent / tried, ended or model.max_nodes is not None


def _hardness(cell: Cell) -> tuple[bool, int, float]:
    """A grid is about as hard as a line with a third of its relays."""
    return (
        cell.allocation == "optimal",
        cell.n_relays * (1 if cell.geometry == "grid" else 3),
        -cell.snr_db,
    )


def _estimate(costs: Costs, cells: Sequence[Cell], stop: Ints) -> None:
    """Searches are tried at their lowest and highest SNR; the cost between is interpolated."""
    model = costs.model
    searched: dict[Cell, list[Cell]] = {}
    for cell in cells:
        if (microseconds := _formula(model, cell)) is None:
            searched.setdefault(cell._replace(snr_db=0.0), []).append(cell)
        else:
            costs.seconds[cell] = 1e-6 * microseconds
    ends = {kind: sorted({min(group), max(group)}) for kind, group in searched.items()}
    allowance = min(0.2, _TRIALS_S / max(1, 2 * len(ends)))
    trials = {cell: _trial(model, cell, allowance, stop) for pair in ends.values() for cell in pair}
    hard = [cell for cell, (_, ended) in trials.items() if not ended]
    for cell in sorted(hard, key=_hardness, reverse=True)[:_LONG_TRIALS]:
        trials[cell] = _trial(model, cell, _LONG_TRIAL_S, stop)
        if not trials[cell][1]:
            costs.unfinished = cell
            break
    for kind, group in searched.items():
        known = (
            [cell.snr_db for cell in ends[kind]],
            [math.log(trials[cell][0]) for cell in ends[kind]],
        )
        costs.seconds |= {cell: math.exp(np.interp(cell.snr_db, *known)) for cell in group}


def chunk_size(costs: Costs, realizations: int) -> int:
    """A power of two: small enough to share out the dearest cell, large enough for few files."""
    by_time = min(max(_CHUNK_S / max(costs.seconds.values()), _SMALLEST_CHUNK), _USUAL_CHUNK)
    by_files = min(realizations * len(costs.seconds) / _FILES, _LARGEST_CHUNK)
    return 1 << max(int(math.log2(by_time)), math.ceil(math.log2(max(by_files, 1))))
