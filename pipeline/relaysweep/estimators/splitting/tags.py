"""Variables that say where a cube's curves come from, as cube/tags.py has for realizations.

Users save cubes with these values in them, so their definitions must not change.
"""

from collections.abc import Mapping

import dask.array as da
import numpy as np
import xarray as xr

from relaysweep.cube.tags import Places, Tags, as_opened, digest, law_of, origin_of, tag
from relaysweep.estimators.splitting.doubts import is_in_doubt
from relaysweep.estimators.splitting.layout import CURVES

# Per-cell variables that qualify the splitting curves. `replica_check` covers them, so curves that
# have lost one, or were joined under another cube's, are not used. Absent is the same as 0.
CURVE_CAVEATS = ("splitting_sampler", "splitting_doubtful")


def replica_check(origin: int, index: int, caveats: Mapping[str, float]) -> int:
    return digest([origin, index, {name: float(own) for name, own in caveats.items() if own}])


def add_tags(cube: xr.Dataset, places: Places) -> None:
    doubtful = np.zeros(cube["requested"].shape, bool)
    for place, (store, cell) in places.items():
        if entry := store.cells[cell].get(CURVES):
            doubtful[place] = is_in_doubt(store.settings, cell, CURVES.sampler_of(entry))
    if doubtful.any():
        attributes = {"long_name": "it may have missed a cause of outage"}
        cube["splitting_doubtful"] = cube["requested"].dims, doubtful, attributes
    cube.update(_replica_tags(cube, places) | _copies(cube))
    cube.variables["rate"].attrs["ancillary_variables"] = "splitting_rate"


def without_curves(cube: xr.Dataset) -> xr.Dataset:
    """The cube as if splitting had never been run."""
    prefixes = ("splitting_", "replica_", "stored_")
    names = [name for name in cube.data_vars if str(name).startswith(prefixes)]
    cube = cube.drop_vars(names).copy()
    if "rate" in cube:
        cube["rate"].attrs.pop("ancillary_variables", None)
    return cube


def _replica_tags(cube: xr.Dataset, places: Places) -> Tags:
    dims, count = (*cube["requested"].dims, "replica"), cube.sizes["replica"]
    origins = np.zeros((*cube["requested"].shape, count))  # 0: not asked for
    checks = np.zeros_like(origins)
    stated = {name: cube[name].values for name in CURVE_CAVEATS if name in cube}
    for place, (store, cell) in places.items():
        entry = store.cells[cell].get(CURVES)
        if entry is None:
            continue
        law = law_of(store, cell.geometry, cell.allocation, CURVES.group)
        origin = origin_of(store, (law, cell, CURVES.sampler_of(entry)))
        caveats = {name: own[place] for name, own in stated.items()}
        origins[place][: entry.requested] = origin
        checks[place][: entry.requested] = [
            replica_check(origin, index, caveats) for index in range(entry.requested)
        ]
    index, origin_tag, check_tag = (
        da.from_array(own, -1) for own in (np.arange(count), origins, checks)
    )
    return {
        "replica_index": tag(["replica"], index, "index of the replica in its store"),
        "replica_origin": tag(dims, origin_tag, "digest of the cell, settings, sampler and seed"),
        "replica_check": tag(dims, check_tag, "digest of the origin, index and caveats"),
    }


def _copies(cube: xr.Dataset) -> Tags:
    """The two estimators must be edited alike, so each has a copy that shows an edit."""
    return {f"stored_{name}": as_opened(cube, name) for name in ("rate", "splitting_rate")}
