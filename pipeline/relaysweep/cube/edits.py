"""What was done to a cube in xarray, as its tags show it, and the caveats that say so."""

from collections.abc import Iterable

import dask.array as da
import numpy as np
import xarray as xr

from relaysweep.cube.blocks import Blocks
from relaysweep.cube.tags import MARK, Place, realization_check
from relaysweep.support.arrays import Array
from relaysweep.support.caveats import Caveat

WHOLE_CUBE = Caveat(
    "edited cube",
    "all its variables went through arithmetic or a reduction, so only its realizations' rates "
    "are used, as they stand. "
    "To change the rates alone, use assign",
)
MIXED_REALIZATIONS = Caveat(
    "edited into a mixture",
    "the realizations come from different cells or settings, and the interval may not hold. "
    "Join such cubes along a new dimension",
)
TIES = Caveat(
    "edited or discrete",
    "many rates are equal, and the interval is too narrow if realizations repeat. "
    "Give the whole cube, in which they are told apart",
)
ALIKE = Caveat(
    "edited or dependent",
    "neighbouring rates are alike, as frames are, and then the interval is too narrow. "
    "Give the whole cube, which says whether they are frames",
)


def repeated(count: int, things: str) -> Caveat:
    return Caveat("repeats", f"{count:,} {things} that were there already are left out")


def rate_was_recomputed(cube: xr.Dataset) -> bool:
    """Whether `rate` is the result of a computation that the other variables took no part in."""
    if "cell_check" not in cube:
        return not cube["rate"].encoding
    return MARK in cube["cell_check"].encoding and MARK not in cube["rate"].encoding


def out_of_step(origin: Array, index: Array, check: Array) -> bool:
    """Whether realizations' tags no longer fit together. A reduction shows in nearly all."""
    some = np.flatnonzero(~np.isnan(check + origin + index))[:1000]
    return bool((realization_check(origin[some], index[some]) != check[some]).any())


def only_selected(array: xr.DataArray, stored: xr.DataArray) -> bool:
    """Whether Dask's graph shows it to be unchanged since its copy `stored` was made."""
    if not (array.chunks and stored.chunks and array.dims == stored.dims):
        return False
    if not (isinstance(array.data, da.Array) and isinstance(stored.data, da.Array)):
        return False
    steps = array.data.dask.layers.keys() - stored.data.dask.layers.keys()
    return all(step.startswith("getitem-") for step in steps)


def opened_empty(stored: xr.DataArray) -> bool:
    """Whether this copy is still lazy, and from a store without realizations."""
    if not (stored.chunks and isinstance(stored.data, da.Array)):
        return False
    steps = {step.partition("-")[0] for step in stored.data.dask.layers}
    return "rate" in steps and "copy" not in steps


def differ(first: Blocks, second: Blocks, places: Iterable[Place]) -> bool:
    if first.own != second.own:
        return True
    return any(
        not np.array_equal(first.read(place, block), second.read(place, block), equal_nan=True)
        for place in places
        for block in range(first.count)
    )
