"""For which cells the outage rate is proven to rise with the SNR."""

import math

import dask
import dask.array as da
import numpy as np
import xarray as xr

from relaysweep.cube.tags import Places, tag
from relaysweep.network.knowledge import Knowledge
from relaysweep.store.layout import Cell
from relaysweep.store.manifest import Manifest

_TAG = "cell_rises"
# With perfect knowledge, each realization's rate rises under these schemes. With less, it does
# where no choice depends on the SNR: up to so many relays. Of other schemes nothing is assumed.
_MOST_RELAYS = {
    "optimal": 0,
    "equal": 0,
    "multihop": 0,
    "amplify": 1,
    "fixed_gain": 1,
    "fixed_df": math.inf,
    "partial_selection": math.inf,
    "amplify_all": math.inf,
    "best_relay": math.inf,
    "direct": math.inf,
    "repetition": math.inf,
    "cut_set": math.inf,
}


def add_tag(cube: xr.Dataset, places: Places) -> None:
    """A variable, since labels and attributes are lost in selections and joins."""
    rises = np.zeros(cube["requested"].shape)
    for place, (store, cell) in places.items():
        rises[place] = _rises(store, cell)
    meaning = "1 if the rate is proven to rise with the SNR"
    cube[_TAG] = tag(cube["requested"].dims, da.from_array(rises, -1), meaning)


def _rises(store: Manifest, cell: Cell) -> bool:
    is_own = f"allocation.{cell.allocation}._target_" in store.settings
    if is_own or cell.allocation not in _MOST_RELAYS:
        return False
    knowledge = Knowledge.from_settings(store.settings)
    return knowledge.is_perfect or cell.n_relays <= _MOST_RELAYS[cell.allocation]


def rises(cube: xr.Dataset, cells: xr.DataArray) -> xr.DataArray:
    """For each of the `cells`, whether it is proven for the rates as they were stored."""
    if _TAG not in cube:
        return xr.zeros_like(cells, bool)
    proven = (cube[_TAG] == 1).all([dim for dim in cube[_TAG].dims if dim not in cells.dims])
    return cells.copy(data=proven.variable.load(scheduler=dask.get).set_dims(cells.sizes))
