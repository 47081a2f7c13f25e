"""What computes an estimator's values. The sweep stores them, and `--verify` compares them."""

from abc import ABC, abstractmethod
from collections.abc import Sequence

import numpy as np

from relaysweep.store.chunks import Column
from relaysweep.store.parts import Rows
from relaysweep.support.arrays import Array

# By the variable's name: (cells, units), and then nodes or a row's values if the part has them.
Values = dict[str, Array]


class Sampler(ABC):
    """For cells that share a geometry and N. A unit's values may depend only on its index."""

    solves = 0  # so far; the sampler counts them

    @abstractmethod
    def fill(self, out: Values, start: int) -> int:
        """Write the units from `start` on into `out`, and return how many: at least one."""

    def fill_all(self, out: Values, start: int) -> Values:
        count, done = unit_count(out), 0
        while done < count:
            done += self.fill(stretch(out, done, count), start + done)
        return out


def unit_count(values: Values) -> int:
    return int(next(iter(values.values())).shape[1])


def stretch(values: Values, start: int, stop: int) -> Values:
    """A view of some units."""
    return {name: own[:, start:stop] for name, own in values.items()}


def room(columns: Sequence[Column], cells: int, count: int, depth: int) -> Values:
    """Empty arrays for so many cells and units, given one cell's columns."""
    shapes: dict[str, tuple[int, ...]] = {}
    for column in columns:
        if column.node is not None:
            shapes[column.variable.name] = (cells, count, column.node + 1)  # the last is the widest
        elif isinstance(column.part, Rows):
            shapes[column.variable.name] = (cells, count, depth)
        else:
            shapes[column.variable.name] = (cells, count)
    types = {column.variable.name: column.variable.dtype for column in columns}
    return {name: np.empty(shape, types[name]) for name, shape in shapes.items()}


def values_for(column: Column, values: Values, cell: int = 0) -> Array:
    """What a column stores of them, as a flat array. `cell` counts the sampler's cells."""
    own = values[column.variable.name][cell]
    flat: Array = own.reshape(-1) if column.node is None else own[:, column.node]
    return flat
