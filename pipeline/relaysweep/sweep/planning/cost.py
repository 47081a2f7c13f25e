"""What a solve will cost, and the chunk size that follows.

Costs come from formulas and from counts of search nodes, never from a clock, so that a command
always lays out the same store. They are good to a factor of about three. Only a user's scheme is
timed.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from relaysweep.estimators.interface import Estimator
from relaysweep.model.model import Model
from relaysweep.optimizer.elementary import from_db
from relaysweep.optimizer.interrupt import interruptible
from relaysweep.optimizer.limits import node_seconds
from relaysweep.store.layout import Cell
from relaysweep.store.parts import Series
from relaysweep.support.arrays import Ints
from relaysweep.support.messages import if_slow
from relaysweep.sweep.checks.tryout import try_own_schemes
from relaysweep.sweep.settings import Settings

_TRIALS_S, _LONG_TRIAL_S, _LONG_TRIALS = 3.0, 3.0, 3
_CHUNK_S = 10.0
_PADDED = 2**27  # the values that a chunk of each cell may come to, if the cells ask for fewer
_USUAL_CHUNK, _LARGEST_CHUNK, _SMALLEST_CHUNK, _FILES = 2**18, 2**22, 16, 2**17


@dataclass
class Costs:
    model: Model
    seconds: dict[Cell, float] = field(default_factory=dict)  # for each solve
    unfinished: Cell | None = None  # a cell whose trial search did not end

    def cover(self, cells: Sequence[Cell]) -> None:
        """Make sure that `seconds` has these cells."""
        if new := [cell for cell in cells if cell not in self.seconds]:
            with if_slow("Trying a few searches, to size the sweep."):
                interruptible(lambda stop: self._estimate(new, stop))

    def unit_seconds(self, estimator: Estimator, cell: Cell) -> float:
        """For one of the estimator's units. A solve counts as free until the cell is covered."""
        return estimator.unit_seconds(self.model, cell, self.seconds.get(cell, 0.0))

    def _estimate(self, cells: Sequence[Cell], stop: Ints) -> None:
        """Searches are tried at their lowest and highest SNR; the cost between is interpolated."""
        searched: dict[Cell, list[Cell]] = {}  # those that differ only in their SNR
        self.seconds |= try_own_schemes(self.model, cells)
        for cell in (cell for cell in cells if cell not in self.seconds):
            seconds = self.model.scheme(cell).seconds(cell.n_relays, cell.numbering == "optimal")
            if self._has_one_plan(cell):
                is_in_doubt = seconds is None and not self.unfinished
                if is_in_doubt and not _plan_ends(self.model, cell, stop):
                    self.unfinished = cell
                seconds = 0.0
            if seconds is None:
                searched.setdefault(cell._replace(snr_db=0.0), []).append(cell)
            else:
                self.seconds[cell] = seconds + self._carrying_seconds(cell)
        ends = {kind: sorted({min(group), max(group)}) for kind, group in searched.items()}
        allowance = min(0.2, _TRIALS_S / max(1, 2 * len(ends)))
        trials = {
            cell: _try(self.model, cell, allowance, stop) for pair in ends.values() for cell in pair
        }
        hard = [cell for cell, trial in trials.items() if not trial.ended]
        for cell in sorted(hard, key=self._hardness, reverse=True)[:_LONG_TRIALS]:
            trials[cell] = _try(self.model, cell, _LONG_TRIAL_S, stop)
            if not trials[cell].ended:
                self.unfinished = cell
                break
        for kind, group in searched.items():
            snrs = [cell.snr_db for cell in ends[kind]]
            logs = [math.log(trials[cell].seconds) for cell in ends[kind]]
            self.seconds |= {cell: math.exp(np.interp(cell.snr_db, snrs, logs)) for cell in group}

    def _has_one_plan(self, cell: Cell) -> bool:
        model = self.model
        if model.knowledge.kind != "mean" or model.knows_enough(cell):
            return False
        return cell.numbering != "random" and model.scene(cell).fixed_layout is not None

    def _carrying_seconds(self, cell: Cell) -> float:
        """For finding what the true channel carries of a plan."""
        return 0.0 if self.model.knows_enough(cell) else 6e-9 * (cell.n_relays + 2) ** 2

    def _hardness(self, cell: Cell) -> tuple[bool, int, float]:
        """A grid is about as hard as a line with a third of its relays."""
        size = cell.n_relays if cell.geometry == "grid" else 3 * cell.n_relays
        return cell.allocation != "equal", size, -cell.snr_db


class _Trial(NamedTuple):
    seconds: float  # for each solve
    ended: bool  # whether the searches did, in the time allowed


def _try(model: Model, cell: Cell, seconds: float, stop: Ints) -> _Trial:
    """Solve a few of the cell's realizations, with about so many seconds' worth of nodes."""
    nodes = cell.n_relays + 2
    step = node_seconds(nodes, cell.numbering == "optimal")
    setup = 1e-8 * nodes**2 + 1e-9 * nodes**3
    allowed = max(1, int(seconds / step))
    scheme = replace(model.scheme(cell), max_nodes=min(allowed, model.max_nodes or allowed))
    draw = model.scene(cell).draw(0)
    ranking, snr = model.ranking(cell, draw), from_db(np.array([cell.snr_db]))
    spent, ended, tried = 0.0, True, 0
    while tried < min(8, len(draw.gain)) and spent < seconds and ended:
        row = None if ranking is None else ranking[min(tried, len(ranking) - 1)][None]
        visited = int(scheme.sweep(draw.gain[tried][None], row, snr, stop).visited.sum())
        ended = visited < allowed
        if not ended and model.max_nodes is not None:
            visited = model.max_nodes  # the real search would go on to its budget
        spent += setup + step * visited
        tried += 1
    return _Trial(spent / tried, ended or model.max_nodes is not None)


def _plan_ends(model: Model, cell: Cell, stop: Ints) -> bool:
    """Whether the search for the one plan from the mean gains ends within a long trial."""
    step = node_seconds(cell.n_relays + 2, cell.numbering == "optimal")
    allowed = max(1, int(_LONG_TRIAL_S / step))
    scheme, draw = replace(model.scheme(cell), max_nodes=allowed), model.scene(cell).draw(0)
    snr = from_db(np.array([cell.snr_db]))
    choice = scheme.sweep(draw.known_gain, model.ranking(cell, draw), snr, stop)
    return bool(choice.rate_bound.item() <= choice.rate.item())


def chunk_size(costs: Costs, settings: Settings) -> int:
    """A power of two: small enough to share out the dearest cell, large enough for few files."""
    costs.cover(settings.cells)
    estimator = settings.estimator
    values = len(settings.cells) * (estimator.count if isinstance(estimator.part, Series) else 1)
    by_time = min(max(_CHUNK_S / max(costs.seconds.values()), _SMALLEST_CHUNK), _USUAL_CHUNK)
    if not settings.precision:  # a chunk is encoded whole, however few values it has
        by_time = min(by_time, max(_PADDED / len(settings.cells), 2 * estimator.count))
    by_files = min(values / _FILES, _LARGEST_CHUNK)
    return 1 << max(int(math.log2(by_time)), math.ceil(math.log2(max(by_files, 1))))
