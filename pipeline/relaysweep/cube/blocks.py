"""One variable of a cube, read a cell and a block of realizations at a time."""

from collections.abc import Hashable, Sequence
from functools import cached_property
from itertools import accumulate
from typing import Any

import dask
import dask.array as da
import numpy as np
import xarray as xr
from dask.core import flatten
from dask.optimization import cull

from relaysweep.cube.lazy import Reader, reader_of
from relaysweep.cube.tags import Place
from relaysweep.support.arrays import Array


class Blocks:
    """Reads without Dask's cost for each slice and `compute`.

    The variable may lack any of the cells' dimensions, and is then the same along it.
    """

    def __init__(
        self,
        array: xr.DataArray,
        cell_dims: Sequence[Hashable],
        inner_dims: Sequence[str],
        chunks: tuple[int, ...],  # the lengths of the blocks of realizations
    ) -> None:
        self.own = tuple(dim for dim in inner_dims if dim in array.dims)  # within a cell
        self.edges = [0, *accumulate(chunks)]
        self._axes = [axis for axis, dim in enumerate(cell_dims) if dim in array.dims]
        self._variable = array.variable.transpose(*(cell_dims[k] for k in self._axes), *self.own)
        self._chunks, self._split = chunks, "realization" in self.own
        self.count = len(chunks) if self._split else 1

    def __getstate__(self) -> dict[str, Any]:
        return {key: value for key, value in vars(self).items() if key != "_source"}

    @cached_property
    def _source(self) -> tuple[Any, dict[Any, Any] | None]:
        """The array, and its graph if it is to be read through one."""
        data = self._variable.data if self._variable.chunks else None
        if not isinstance(data, da.Array):
            if self.own:
                return self._variable, None  # in memory, or in a file that xarray reads in slices
            return self._variable.values, None
        if not data.size or (not self._split and len(self.own) < 2):
            return data.compute(scheduler=dask.get), None  # it is small
        if (reader := reader_of(data)) and reader.lead == len(self._axes):
            return reader, None
        own = [self._chunks if dim == "realization" else -1 for dim in self.own]
        data = data.rechunk((1,) * len(self._axes) + tuple(own))
        return data, dict(data.dask.cull(set(flatten(data.__dask_keys__()))))

    def project(self, place: Place) -> Place:
        """Cells with the same projection have the same values."""
        return place if len(place) == len(self._axes) else tuple(place[k] for k in self._axes)

    def read(self, place: Place, block: int = 0) -> Array:
        """A cell's values, on the dimensions `own`: all, or one block of its realizations."""
        data, graph = self._source
        place = self.project(place)
        if isinstance(data, Reader) and self.own == ("realization",):
            return data.cell(place, range(*self.edges[block : block + 2]), range(1))[:, 0]
        if graph is None:
            span = [slice(*self.edges[block : block + 2])] if self._split else []
            return np.asarray(data[(*place, *span)])
        key = (data.name, *place, block, *[0] * (len(self.own) - 1))
        return np.asarray(dask.core.get(cull(graph, [key])[0], [key])[0])[(0,) * len(place)]

    def span(self, place: Place) -> tuple[float, float]:
        """The cell's least and greatest value; NaN if it has none."""
        if not self.own:
            value = float(self.read(place))
            return value, value
        least = greatest = np.nan
        for block in range(self.count):
            values = self.read(place, block)
            # A per-cell value that xarray has broadcast need not be read again and again.
            values = values[tuple(slice(None if step else 1) for step in values.strides)]
            if values.size:
                least = np.fmin(least, float(np.fmin.reduce(values, axis=None)))
                greatest = np.fmax(greatest, float(np.fmax.reduce(values, axis=None)))
        return float(least), float(greatest)
