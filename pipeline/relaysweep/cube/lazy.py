"""One variable of several stores as a Dask array, in the shape of the cube."""

import itertools
import uuid

import dask.array as da
import numpy as np

from relaysweep.cube.blocks import Place
from relaysweep.cube.tags import Places
from relaysweep.store.chunks import Column
from relaysweep.store.layout import Variable
from relaysweep.store.parts import Lists, Part, Rows
from relaysweep.support.arrays import Array

_BLOCK = 2**20  # units of a series that Dask reads at a time


def lazy_variable(part: Part, variable: Variable, places: Places, shape: Place) -> da.Array:
    reader = _Reader(part, variable, places, shape)
    chunks: tuple[int, ...]
    if isinstance(part, Rows | Lists):
        chunks = (-1, -1)
    else:
        largest = max((columns[0].size for columns, _ in reader.columns.values()), default=1)
        chunks = part.chunk_shape(largest * max(1, _BLOCK // largest))
    array: da.Array = da.from_array(
        reader,
        (1,) * reader.lead + chunks,
        name=f"{part.path(variable)}-{uuid.uuid4().hex}",
        meta=np.empty((0,) * len(shape), reader.dtype),
        fancy=False,
        asarray=False,
    )
    return array


class _Reader:
    """What Dask takes slices of."""

    def __init__(self, part: Part, variable: Variable, places: Places, shape: Place) -> None:
        self.part, self.shape, self.ndim = part, shape, len(shape)
        self.dtype, self.fill = np.dtype(variable.dtype), variable.fill
        self.lead = self.ndim - len(part.dims)  # the cells' dimensions
        self.columns: dict[Place, tuple[list[Column], int]] = {}  # and the units asked for
        for place, (store, cell) in places.items():
            if entry := store.cells[cell].get(part):
                stored = variable if variable in part.stored(store.settings) else part.variables[0]
                columns = [own for own in store.columns(cell, part) if own.variable == stored]
                self.columns[place] = columns, entry.requested

    def _cell(self, place: Place, units: range, across: range) -> Array:
        """One cell's values, as (units, across)."""
        columns, requested = self.columns.get(place, ([], 0))
        blank = np.broadcast_to(np.array(self.fill, self.dtype), (len(units), len(across)))
        if not units or not across or min(units[0], units[-1]) >= requested:
            return blank
        low, high = min(units[0], units[-1]), max(units[0], units[-1]) + 1
        if isinstance(self.part, Rows):
            length = self.part.length
            rows = columns[0].read_range(low * length, high * length).reshape(-1, length)
            return rows[:: units.step][:, np.array(across)]
        read = [
            columns[k].read_range(low, high)[:: units.step] if k < len(columns) else blank[:, 0]
            for k in across
        ]
        return read[0][:, None] if len(read) == 1 else np.stack(read, axis=1)

    def __getitem__(self, index: tuple[slice | int, ...]) -> Array:
        index = (*index, *[slice(None)] * (self.ndim - len(index)))
        picks = [range(size)[item] for size, item in zip(self.shape, index, strict=True)]
        ranges = [pick if isinstance(pick, range) else range(pick, pick + 1) for pick in picks]
        units, across = ranges[self.lead], ranges[-1] if self.part.across else range(1)
        places = itertools.product(*ranges[: self.lead])
        cells = [self._cell(place, units, across) for place in places]
        values = cells[0] if len(cells) == 1 else np.array(cells, self.dtype)
        return values.reshape([len(pick) for pick in picks if isinstance(pick, range)])
