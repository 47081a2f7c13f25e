"""One variable of several stores as a Dask array, in the shape of the cube."""

import itertools
import uuid

import dask.array as da
import numpy as np

from relaysweep.cube.tags import Place, Places
from relaysweep.store.chunks import Column
from relaysweep.store.layout import Variable
from relaysweep.store.location import Location
from relaysweep.store.parts import Lists, Part, Rows
from relaysweep.support.arrays import Array

_BLOCK = 2**20  # units of a series that Dask reads at a time


def lazy_variable(part: Part, variable: Variable, places: Places, shape: Place) -> da.Array:
    reader = Reader(part, variable, places, shape)
    chunks: tuple[int, ...]
    if isinstance(part, Rows | Lists):
        chunks = (-1, -1)
    else:
        sizes = {store.chunk_size for store, cell in places.values() if part in store.cells[cell]}
        largest = max(sizes, default=1)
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


def reader_of(array: da.Array) -> "Reader | None":
    """If the array is just as it was opened."""
    key = f"original-{array.name}"
    found = array.dask.layers.get(key, {}).get(key)
    return found if isinstance(found, Reader) else None


def stores_behind(array: da.Array) -> set[Location]:
    """Those that the array reads, whatever was done to it."""
    sources = (layer.get(key) for key, layer in array.dask.layers.items() if "original-" in key)
    readers = [source for source in sources if isinstance(source, Reader)]
    return {store.location for reader in readers for store, _ in reader.places.values()}


class Reader:
    """What Dask takes slices of."""

    def __init__(self, part: Part, variable: Variable, places: Places, shape: Place) -> None:
        self.part, self.variable, self.places = part, variable, places
        self.shape, self.ndim, self.dtype = shape, len(shape), np.dtype(variable.dtype)
        self.lead = self.ndim - len(part.dims)  # the cells' dimensions

    def _columns(self, place: Place) -> list[Column]:
        store, cell = self.places.get(place, (None, None))
        if store is None or cell is None or self.part not in store.cells[cell]:
            return []
        # Where no budget was set, the rates are their own bounds.
        is_stored = self.variable in self.part.stored(store.settings)
        variable = self.variable if is_stored else self.part.variables[0]
        return store.columns(cell, self.part, variables=[variable])

    def cell(self, place: Place, units: range, across: range) -> Array:
        """One cell's values, as (units, across)."""
        columns = self._columns(place)
        if not (units and across and columns):
            return self._blank(len(units), len(across))
        low, high = min(units[0], units[-1]), max(units[0], units[-1]) + 1
        if isinstance(self.part, Rows):
            length = self.part.length
            rows = columns[0].read_range(low * length, high * length).reshape(-1, length)
            return rows[:: units.step][:, np.array(across)]
        read = [
            columns[k].read_range(low, high)[:: units.step]
            if k < len(columns)
            else self._blank(len(units))
            for k in across
        ]
        return read[0][:, None] if len(read) == 1 else np.stack(read, axis=1)

    def _blank(self, *shape: int) -> Array:
        return np.broadcast_to(np.array(self.variable.fill, self.dtype), shape)

    def __getitem__(self, index: tuple[slice | int, ...]) -> Array:
        index = (*index, *[slice(None)] * (self.ndim - len(index)))
        picks = [range(size)[item] for size, item in zip(self.shape, index, strict=True)]
        ranges = [pick if isinstance(pick, range) else range(pick, pick + 1) for pick in picks]
        units, across = ranges[self.lead], ranges[-1] if self.part.across else range(1)
        places = itertools.product(*ranges[: self.lead])
        cells = [self.cell(place, units, across) for place in places]
        values = cells[0] if len(cells) == 1 else np.array(cells, self.dtype)
        return values.reshape([len(pick) for pick in picks if isinstance(pick, range)])
