"""A cube's cells, and what holds for all of them."""

from collections.abc import Callable, Sequence
from functools import cached_property, partial
from typing import Any

import numpy as np
import xarray as xr

from relaysweep.cube import edits
from relaysweep.cube.blocks import Blocks
from relaysweep.cube.lazy import stores_behind
from relaysweep.cube.repeats import all_distinct
from relaysweep.cube.tags import UNTOUCHED, Place
from relaysweep.store.layout import FRAMES, RATE
from relaysweep.store.location import Location

_BLOCK = 2**20
_MOST_SENT = 2**26  # bytes


class Cells:
    """`inner_dims` are the dimensions that lie within a cell, `realization` first."""

    def __init__(self, cube: xr.Dataset, inner_dims: Sequence[str]) -> None:
        self.cube = cube
        rate = cube["rate"]
        self.dims = tuple(dim for dim in rate.dims if dim not in inner_dims)
        self.shape = tuple(cube.sizes[dim] for dim in self.dims)
        # A join along another inner dimension spreads the realizations, so that none is usable.
        self.spread = rate.ndim > len(self.dims) + 1
        self.size = 0 if self.spread else cube.sizes["realization"]
        whole, rest = divmod(cube.sizes["realization"], _BLOCK)
        chunks = rate.variable.chunksizes.get("realization", (_BLOCK,) * whole + (rest,))
        self.blocks = len(chunks) if self.size else 0
        self.variables = {
            name: Blocks(array, self.dims, inner_dims, chunks)
            for name, array in cube.data_vars.items()
            if {*array.dims} <= {*self.dims, *inner_dims}
        }
        self.from_a_store = rate.attrs.get("long_name") == RATE.long_name or "n_active" in cube
        stated = "max_nodes" in rate.attrs or "solver.max_nodes" in cube.attrs
        # The rates say so themselves, in case they were separated from their bounds.
        self.budgeted = stated or "rate_bound" in self.variables
        self.frames = int(rate.attrs.get("frames", cube.attrs.get(FRAMES, 0)))  # likewise
        index = cube.get("realization_index")
        # Whether the realizations are still those of the store, in its order.
        self.untouched = bool(
            index is not None and index.chunks and index.data.name.startswith(UNTOUCHED)
        )
        self._changed: dict[str, bool] = {}
        self._distinct: dict[tuple[Place, Place], bool] = {}
        self._reduced: dict[tuple[Place, ...], bool] = {}

    def __getstate__(self) -> dict[str, Any]:
        """What takes all cells to find out is found once, and not by each worker."""
        if "stored_rate" in self.cube and not self.rate_changed:
            for name in self.variables:
                self.changed(str(name))
        return vars(self)

    def worker_problem(self) -> Callable[[], str | None] | None:
        """What asks a worker whether it can read the cube. None if its values are here."""
        arrays = [array.variable for array in self.cube.data_vars.values()]
        if sum(array.nbytes for array in arrays if not array.chunks) > _MOST_SENT:
            return None
        lazy = [array.data for array in arrays if array.chunks]
        stores = {store for data in lazy for store in stores_behind(data)}
        return partial(_unseen, stores) if stores else None

    def all_distinct(self, place: Place) -> bool:
        """Whether it is plain that no realization repeats. Many cells share the answer."""
        if self.untouched:
            return True
        origin, index = self.variables["realization_origin"], self.variables["realization_index"]
        key = origin.project(place), index.project(place)
        if key not in self._distinct:
            self._distinct[key] = all_distinct(
                (origin.read(place, block), index.read(place, block))
                for block in range(self.blocks)
            )
        return self._distinct[key]

    def realizations_reduced(self, place: Place) -> bool:
        """Whether each sample is a mean, a maximum or the like of several seeds or realizations."""
        names = [f"realization_{name}" for name in ("origin", "index", "check")]
        tags = [self.variables[name] for name in names if name in self.variables]
        if [tag.own for tag in tags] != [("realization",)] * 3:
            return False
        key = tuple(tag.project(place) for tag in tags)
        if key not in self._reduced:
            blocks = range(min(self.blocks, 1) if self.untouched else self.blocks)
            self._reduced[key] = any(
                edits.out_of_step(*(tag.read(place, block) for tag in tags)) for block in blocks
            )
        return self._reduced[key]

    @cached_property
    def rate_changed(self) -> bool:
        """Whether `rate` was edited in any cell, since one without realizations cannot show it."""
        if "stored_rate" not in self.cube:
            return edits.rate_was_recomputed(self.cube) and "cell_check" in self.cube
        rate, stored = self.cube["rate"], self.cube["stored_rate"]
        if edits.only_selected(rate, stored):
            return False
        if edits.opened_empty(stored):
            return True  # there are no values to compare, so its graph has to tell
        return edits.rate_was_recomputed(self.cube) or self._differs("rate")

    def changed(self, name: str) -> bool:
        """Whether a variable differs from its copy `stored_<name>`; False if either is gone."""
        if name not in self._changed:
            copy = f"stored_{name}"
            self._changed[name] = (
                name in self.variables
                and copy in self.variables
                and not edits.only_selected(self.cube[name], self.cube[copy])
                and self._differs(name)
            )
        return self._changed[name]

    def _differs(self, name: str) -> bool:
        stored = self.variables.get(f"stored_{name}")
        return stored is None or edits.differ(self.variables[name], stored, np.ndindex(self.shape))


def _unseen(stores: set[Location]) -> str | None:
    for store in stores:
        if not store.children():
            return f"does not see {store}. All workers need it under that path, or on S3."
    return None
