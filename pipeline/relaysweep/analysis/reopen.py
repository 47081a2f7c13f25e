"""From a selection of a cube back to the stores that it came from."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import xarray as xr

from relaysweep.analysis.results import STORES, open_stores
from relaysweep.analysis.select import cell_dims, position
from relaysweep.estimators.table import PARTS
from relaysweep.store import folder
from relaysweep.store.layout import Cell, show
from relaysweep.store.manifest import Manifest
from relaysweep.support.errors import InputError

_TAGS = ("cell_id", "realization_origin", "tail_origin")


def reopened(cube: xr.Dataset) -> tuple[xr.Dataset, list[Manifest]]:
    """The same cells as the stores have them now, with all their dimensions; and the stores."""
    lost = InputError(
        "this is not a plain selection from a store. "
        "Give what run or open_results returned, narrowed with .sel."
    )
    if not isinstance(cube, xr.Dataset) or STORES not in cube.encoding:
        raise lost
    stores = [store for own in cube.encoding[STORES] for store in folder.find(own, PARTS)]
    fresh = open_stores(stores)
    if missing := [dim for dim in cell_dims(fresh) if dim not in cube.coords]:
        raise InputError(f"the label of {missing[0]} is lost. Select without drop=True.")
    labels = {dim: np.atleast_1d(cube[dim].values).tolist() for dim in cell_dims(fresh)}
    fresh = fresh.isel({dim: [position(fresh, dim, k) for k in own] for dim, own in labels.items()})
    # A join keeps the first cube's encoding, so the cells may belong to another store.
    if any(not _tags(cube, name) <= _tags(fresh, name) for name in _TAGS):
        raise lost
    return fresh, stores


def store_of(
    labelled: xr.Dataset, cell: Cell, stores: Sequence[Manifest], swept: Mapping[str, list[Any]]
) -> Manifest:
    """The one that holds the cell under the settings that `labelled` has as its labels."""
    return next(
        store
        for number, store in enumerate(stores)
        if cell in store.cells
        and all(show(labelled[key].item()) == show(swept[key][number]) for key in swept)
    )


def chosen_index(cube: xr.Dataset, fresh: xr.Dataset) -> int | None:
    """The realization that a selection means: its only one, or its worst. None if it has all."""
    if (
        "realization_index" not in cube
        or cube.sizes.get("realization") == fresh.sizes["realization"]
    ):
        return None
    indices, rates = cube["realization_index"].values.ravel(), cube["rate"].values.ravel()
    if len(indices) != len(rates) or np.isnan(rates).all():
        return None  # several cells, or a tail
    return int(indices[np.nanargmin(rates)])


def _tags(cube: xr.Dataset, name: str) -> set[float]:
    if name not in cube or not cube[name].size:
        return set()
    ends = cube[name].isel(realization=[0, -1], missing_dims="ignore").values
    return set(ends[ends > 0].tolist())
