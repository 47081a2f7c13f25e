"""Stores as one lazy xarray Dataset."""

from collections.abc import Mapping, Sequence
from functools import cache
from typing import Any

import numpy as np
import xarray as xr

from relaysweep.cube.index import SnrIndex
from relaysweep.cube.labels import attributes, ordered, swept_settings
from relaysweep.cube.lazy import lazy_variable
from relaysweep.cube.tags import Place, Places, add_tags
from relaysweep.cube.versions import warn_of_versions
from relaysweep.store.layout import AXES, AXIS_ATTRIBUTES, Cell, axes_for
from relaysweep.store.manifest import Manifest
from relaysweep.store.parts import Part
from relaysweep.support.errors import InputError


def assemble(stores: Sequence[Manifest]) -> tuple[xr.Dataset, Places]:
    """The cube, and for each of its cells the store that holds it."""
    swept = swept_settings(stores)
    warn_of_versions(stores, swept)
    coords = {key: ordered(labels) for key, labels in swept.items()}
    names = _axes(stores)
    for axis, name in zip(AXES, names, strict=True):
        coords[name] = ordered([label for store in stores for label in store.axes[axis]])
    places = _places(stores, swept, coords)
    last = SnrIndex.of(coords[names[-1]], names[-1])
    cube = xr.Dataset(coords={**coords, names[-1]: last}, attrs=attributes(stores, swept))
    dims = tuple(coords)
    parts = list(dict.fromkeys(part for store in stores for part in store.stored_parts()))
    _add_variables(cube, dims, stores, places)
    _add_requests(cube, dims, [part for part in stores[0].parts.values() if part in parts], places)
    for part in stores[0].parts.values():
        for inner in part.axes if part in parts else ():
            labels = inner.labels(cube.sizes[inner.name])
            cube[inner.name] = inner.name, labels, dict(inner.attributes)
        if part in parts and part.labels_units:
            cube[part.unit] = np.arange(cube.sizes[part.unit])
    for name in AXIS_ATTRIBUTES.keys() & set(names):
        cube[name].attrs = dict(AXIS_ATTRIBUTES[name])
    add_tags(cube, places)
    return cube, places


def _axes(stores: Sequence[Manifest]) -> tuple[str, ...]:
    examples = {axes_for(store.settings): store.location for store in stores}
    if len(examples) > 1:
        where = " and ".join(f"{store} along {names[-1]}" for names, store in examples.items())
        raise InputError(
            f"one cube cannot hold both {where}. Open a store by its path, or move those of one "
            "kind to a folder of their own."
        )
    return next(iter(examples))


def _places(
    stores: Sequence[Manifest], swept: Mapping[str, list[Any]], coords: Mapping[str, list[Any]]
) -> Places:
    places: dict[Place, tuple[Manifest, Cell]] = {}
    finders = [cache(labels.index) for labels in coords.values()]
    for number, store in enumerate(stores):
        for cell in store.cells:
            labels = (*(own[number] for own in swept.values()), *cell)
            place = tuple(find(label) for find, label in zip(finders, labels, strict=True))
            other, _ = places.setdefault(place, (store, cell))
            if other is not store:
                raise InputError(
                    f"{other.location} and {store.location} both hold {cell} under the same "
                    "settings. Open one of them, or move the other out of the folder."
                )
    return places


def _add_variables(
    cube: xr.Dataset, dims: tuple[str, ...], stores: Sequence[Manifest], places: Places
) -> None:
    shape, sizes = tuple(cube.sizes[dim] for dim in dims), [store.sizes() for store in stores]
    stored = dict.fromkeys(
        (part, variable)
        for store in stores
        for part in store.stored_parts()
        for variable in part.stored(store.settings)
    )
    for part, variable in stored:
        inner = tuple(max(own[dim] for own in sizes) for dim in part.dims)
        values = lazy_variable(part, variable, places, shape + inner)
        cube[part.in_cube(variable.name)] = dims + part.dims, values, variable.attributes
    budgets = [store.settings["solver.max_nodes"] for store in stores]
    if any(budgets):
        cube.variables["rate"].attrs["max_nodes"] = min(filter(None, budgets))


def _add_requests(
    cube: xr.Dataset, dims: tuple[str, ...], parts: Sequence[Part], places: Places
) -> None:
    """Add what the manifests say of each cell: `requested`, `sampler` and `pending`."""
    shape = tuple(cube.sizes[dim] for dim in dims)
    requested = {part.in_cube("requested"): np.zeros(shape, np.int64) for part in parts}
    samplers = {part: np.zeros(shape, np.int64) for part in parts if part.newest_sampler}
    pending = np.zeros(shape, bool)
    for place, (store, cell) in places.items():
        for part, entry in store.cells[cell].items():
            counts = requested[part.in_cube("requested")]
            counts[place] = max(counts[place], entry.requested)
            pending[place] |= entry.pending
            if part in samplers:
                samplers[part][place] = part.sampler_of(entry)
    for name, counts in requested.items():
        cube[name] = dims, counts, {"long_name": "realizations or replicas asked for"}
    for part, numbers in samplers.items():
        cube[part.in_cube("sampler")] = dims, numbers, {"long_name": f"the {part.unit}s' sampler"}
    if pending.any():
        cube["pending"] = dims, pending, {"long_name": "`precision` has not yet stopped the cell"}
