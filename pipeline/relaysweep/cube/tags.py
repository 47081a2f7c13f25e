"""Variables that say where a cube's samples come from. They are made on opening, and not stored.

xarray does to them whatever it does to the samples, so they show afterwards what was done: which
samples repeat, which follow different laws, and whether the whole cube went through arithmetic.
The digests are whole numbers that a float holds exactly, since `where` and outer joins make floats
of all. Users save cubes with these values in them, so their definitions must not change.
"""

import hashlib
import json
from collections.abc import Hashable, Mapping, Sequence
from typing import Any

import dask.array as da
import numpy as np
import xarray as xr

from relaysweep.store.layout import AXES, Cell, axes_in, frames_in, scope, scopes_of
from relaysweep.store.manifest import Manifest
from relaysweep.support.arrays import Array

SEEDS = 2**26  # an origin is law * SEEDS + seed
_PRIME = 32749
UNTOUCHED = "realization-index"  # begins the Dask name of an index that nothing was done to
# Selecting, joining and saving keep this encoding, and computing drops it.
MARK = "missing_value"
FRAMES_TAG = "cell_frames"
Place = tuple[int, ...]  # of a cell, along the cube's dimensions
Places = Mapping[Place, tuple[Manifest, Cell]]
Tags = dict[str, xr.Variable]


def digest(content: Any) -> int:
    """A number from 1 to SEEDS - 1 that stands for the content."""
    text = json.dumps(content, sort_keys=True, default=str)
    return 1 + int.from_bytes(hashlib.sha256(text.encode()).digest()[:8], "big") % (SEEDS - 1)


def law_of(
    store: Manifest, geometry: str, allocation: str | None = None, group: str = ""
) -> dict[str, Any]:
    """The settings, but the seed, that values with these labels depend on in a part's group."""
    scopes = scopes_of(geometry, allocation, group)
    # A setting that a later release adds with the value None leaves the law as it was.
    law = {
        key: own
        for key, own in store.settings.items()
        if key != "seed" and scope(key) in scopes and own is not None
    }
    return law | {"geometry": geometry}


def origin_of(store: Manifest, law: Any) -> int:
    return digest(law) * SEEDS + digest(store.settings["seed"])


def realization_check(origin: Array, index: Array) -> Array:
    """It jumps about, so no mean or maximum over seeds or realizations keeps it in step."""
    both = (np.asarray(origin % _PRIME, np.int32) + np.asarray(index % _PRIME, np.int32)) % _PRIME
    return np.asarray(both * both % _PRIME, np.int16)


def add_tags(cube: xr.Dataset, places: Places) -> None:
    """Add those of the cells and the realizations to a cube that has its stored variables."""
    origins = _origins(cube, places)
    cube.update(_cell_tags(cube, origins, places) | _realization_tags(cube, origins))
    _add_frames(cube, places)
    for name in ("rate", "cell_check"):
        variable = cube.variables[name]
        variable.encoding[MARK] = variable.dtype.type("nan")


def _add_frames(cube: xr.Dataset, places: Places) -> None:
    frames = np.zeros(cube["requested"].shape)
    for place, (store, cell) in places.items():
        frames[place] = frames_in(store.settings, cell)
    if frames.any():
        meaning = "frames of the cell's network"
        cube[FRAMES_TAG] = tag(cube["requested"].dims, da.from_array(frames, -1), meaning)
        cube.variables["rate"].attrs["frames"] = int(frames.max())


def tag(dims: Sequence[Hashable], values: da.Array, meaning: str) -> xr.Variable:
    """A tag. It is lazy, or else `concat` would fill memory with a copy for each realization."""
    return xr.Variable(dims, values, {"long_name": meaning})


def as_opened(cube: xr.Dataset, name: str) -> xr.Variable:
    """A copy of a variable, against which an edit shows."""
    variable = cube.variables[name]
    lazy = variable.data
    if lazy.size:
        # A graph of its own, or else the two would share their memory once they are loaded.
        lazy = lazy.map_blocks(np.copy, meta=np.empty((0,) * lazy.ndim, lazy.dtype))
    return tag(variable.dims, lazy, f"`{name}` as it was opened")


def _origins(cube: xr.Dataset, places: Places) -> xr.Variable:
    """On the swept settings and the geometry; 0 where no store has that geometry."""
    dims = cube["requested"].dims[: 1 - len(AXES)]
    origins = np.zeros([cube.sizes[dim] for dim in dims])
    for place, (store, cell) in places.items():
        if not origins[place[: len(dims)]]:
            origins[place[: len(dims)]] = origin_of(store, law_of(store, cell.geometry))
    return xr.Variable(dims, origins)


def _cell_tags(cube: xr.Dataset, origins: xr.Variable, places: Places) -> Tags:
    """Without the seed, so that cubes of different seeds agree in them and can be joined."""
    ids = origins.values // SEEDS  # the geometry is part of the law
    axes = axes_in(cube.coords)[1:]
    for axis in axes:
        labels = cube.variables[axis].values.tolist()
        ids = np.add.outer(ids, [digest([axis, label]) for label in labels])
    for place, (store, cell) in places.items():
        prefix = f"allocation.{cell.allocation}"
        if f"{prefix}._target_" in store.settings or prefix in store.settings:
            ids[place] += digest(law_of(store, cell.geometry, cell.allocation))
    ids, dims = 2 + ids % SEEDS, (*origins.dims, *axes)
    return {
        "cell_id": tag(dims, da.from_array(ids, -1), "digest of the cell's labels and settings"),
        # No sum, scaling, mean or maximum keeps a number and its reciprocal in step.
        "cell_check": tag(dims, da.from_array(1 / ids, -1), "reciprocal of `cell_id`"),
    }


def _realization_tags(cube: xr.Dataset, origins: xr.Variable) -> Tags:
    size, chunks = cube.sizes["realization"], cube.variables["rate"].data.chunks[-1]
    index = da.arange(size, chunks=(chunks,), dtype=np.int32 if size < 2**31 else np.int64)
    index = index.map_blocks(np.asarray, token=UNTOUCHED, meta=np.empty(0, index.dtype))
    column = da.from_array(origins.values[..., None], 1)
    origin = da.broadcast_to(column, (*origins.shape, size), (*column.chunks[:-1], chunks))
    meta = np.empty((0,) * column.ndim, np.int16)
    check = da.map_blocks(realization_check, column, index, chunks=origin.chunks, meta=meta)
    dims = (*origins.dims, "realization")
    return {
        "realization_index": tag(["realization"], index, "index of the realization in its store"),
        "realization_origin": tag(dims, origin, "digest of the settings and the seed"),
        "realization_check": tag(dims, check, "digest of the origin and index"),
    }
