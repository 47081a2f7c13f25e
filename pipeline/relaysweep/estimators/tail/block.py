"""A block of draws, and exact solves of chosen realizations in it."""

from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from relaysweep import optimizer
from relaysweep.estimators.realizations import single_precision_bound
from relaysweep.estimators.screening import shortcuts_of
from relaysweep.estimators.tail.lowest import FOUND
from relaysweep.optimizer.schedule import Choice
from relaysweep.schemes.interface import Scheme
from relaysweep.store.layout import Cell
from relaysweep.support.arrays import Array, Floats, Ints

if TYPE_CHECKING:
    from relaysweep.model.model import Model
    from relaysweep.network.numbering import Draw

_ERROR = 1e-9  # of a shortcut's rate


class Block(NamedTuple):
    """A block of draws, under one numbering."""

    first: int  # its first realization
    draw: "Draw"
    ranking: Ints | None

    def pick(self, indices: Ints, snr: Floats) -> tuple[Floats, Ints | None]:
        """The SNRs of these realizations' links, each at its own `snr`; and their rankings."""
        rows, ranking = indices - self.first, self.ranking
        links = self.draw.gain_of(rows)
        links *= snr[:, None, None]
        return links, ranking if ranking is None or len(ranking) == 1 else ranking[rows]

    def solve(self, scheme: Scheme, indices: Ints, snr: Floats, stop: Ints) -> Choice:
        """With the bits that a full sweep gives."""
        return scheme.sweep(*self.pick(indices, snr), np.ones(1), stop)


def solve_one(
    model: "Model", cell: Cell, block: Block, index: int, seconds: float, stop: Ints
) -> Array:
    """For a long search. A shortcut's rate will do if its error cannot show in a float32."""
    scheme, indices = model.scheme(cell), np.array([index])
    snr = optimizer.elementary.from_db(np.array([cell.snr_db]))
    shortcuts = shortcuts_of(model, cell)
    near = shortcuts.rates(*block.pick(indices, snr), seconds, stop) if shortcuts else None
    if near is not None:
        low, high = (np.float32(near[0] * (1 + error)) for error in (-_ERROR, _ERROR))
        if low == high:
            return np.array([(index, low, low, True)], FOUND)
    return solved(block.solve(scheme, indices, snr, stop), indices)


def solved(choice: Choice, indices: Ints) -> Array:
    found = np.empty(len(indices), FOUND)
    found["index"], found["solved"] = indices, True
    found["rate"], found["bound"] = choice.rate[0], single_precision_bound(choice)[0]
    return found
