"""`open_results`, and the way from a user's cube to its cells."""

import math
import os
from collections.abc import Callable, Sequence
from typing import TypeVar

import xarray as xr

from relaysweep.analysis import certain, rising, target
from relaysweep.clusters.spread import spread
from relaysweep.cube.assemble import assemble
from relaysweep.cube.cells import Cells
from relaysweep.cube.options import own_options
from relaysweep.estimators.interface import Estimator
from relaysweep.estimators.table import ESTIMATORS, PARTS
from relaysweep.store import folder
from relaysweep.store.locate import locate
from relaysweep.store.manifest import Manifest
from relaysweep.support.errors import InputError, choose

T = TypeVar("T")
R = TypeVar("R")
_CELL_S, _VALUE_S = 3e-4, 3e-8  # what a reduction takes
STORES = "relaysweep_stores"  # in a cube's encoding, which selections keep: where it came from
# The dimensions within a cell: first those that count units, then those within a unit.
INNER_DIMS = (
    *dict.fromkeys(part.dims[0] for part in PARTS.values()),
    *dict.fromkeys(part.across.name for part in PARTS.values() if part.across),
)


def open_results(path: str | os.PathLike[str]) -> xr.Dataset:
    """Open a store, or an experiment folder of them, without loading any samples.

    `rate` and `n_active` lie on (geometry, n_relays, numbering, allocation, snr_db, realization).
    The settings in which a folder's stores differ come first, as further dimensions. NaN in `rate`,
    and -1 in `n_active`, mean not computed; `requested` counts the realizations asked of each cell.

    >>> import relaysweep as rs
    >>> _ = rs.run(n_relays=[1, 2], snr_db=10, realizations=1000, out="study.zarr")
    >>> cube = rs.open_results("study.zarr")
    >>> cube.rate.squeeze().sizes["n_relays"], cube.sizes["realization"]
    (2, 1000)
    """
    return open_stores(folder.find(locate(path), PARTS))


@own_options()
def open_stores(stores: Sequence[Manifest]) -> xr.Dataset:
    cube, places = assemble(stores)
    for module in (rising, target, certain):
        module.add_tag(cube, places)
    for estimator in estimators_in(cube):
        estimator.annotate(cube, places)
    cube.encoding[STORES] = tuple(store.location for store in stores)
    return cube


def estimators_in(cube: xr.Dataset) -> list[type[Estimator]]:
    """Those whose main variable the cube has."""
    return [
        estimator
        for estimator in ESTIMATORS.values()
        if estimator.part.in_cube(estimator.part.variables[0].name) in cube
    ]


def requested_of_any(cube: xr.Dataset) -> xr.DataArray:
    """For each cell, the units that runs asked of all estimators together."""
    names = dict.fromkeys(part.in_cube("requested") for part in PARTS.values())
    first, *others = (cube[name] for name in names if name in cube)
    return sum(others, start=first)


def only(cube: xr.Dataset, name: str | None) -> xr.Dataset:
    """The cube without the results of any estimator but the one named, if one is."""
    if name is None:
        return cube
    chosen = ESTIMATORS[choose("estimator", name, ESTIMATORS)]
    if not chosen.is_in(cube):
        raise InputError(
            f"the cube has no {chosen.name} results. Run the sweep with estimator={chosen.name}."
        )
    for other in ESTIMATORS.values():
        if other is not chosen and other.is_in(cube):
            cube = other.removed_from(cube)
    return cube


def checked(cube: xr.Dataset | xr.DataArray) -> xr.Dataset:
    """What a user gave as a cube, if it can be reduced."""
    if isinstance(cube, xr.DataArray) and "rate" not in cube.coords:
        cube = cube.to_dataset(name="rate")
    if isinstance(cube, xr.Dataset) and certain.was_squeezed(cube):
        names = [name for name in cube if str(name).startswith(("rate", "n_active", "realization"))]
        cube = cube.assign({name: cube[name].expand_dims("realization", -1) for name in names})
    if (
        not isinstance(cube, xr.Dataset)
        or "rate" not in cube
        or "realization" not in cube["rate"].dims
    ):
        raise InputError(
            f"this {type(cube).__name__} has no `rate` along `realization`. Give what "
            "open_results or run returned, or a selection from it."
        )
    estimators = estimators_in(cube)
    for estimator in estimators:
        estimator.check_cube(cube)
    spread = [dim for dim in INNER_DIMS[1:] if dim in cube["rate"].dims]
    if spread and len(estimators) == 1:  # otherwise another estimator can still answer
        raise InputError(
            f"`rate` was spread along `{spread[0]}`, as by a join or a mask along that. "
            "Select from it along `realization` and the cells' dimensions only."
        )
    return cube


def cells_of(cube: xr.Dataset | xr.DataArray) -> Cells:
    return Cells(checked(cube), INNER_DIMS)


def for_each(
    cells: Cells, function: Callable[[T], R], items: Sequence[T], passes: float = 1, more: float = 0
) -> list[R]:
    """`spread` for a function that takes as long as so many reductions, and `more` seconds."""
    names = [each.part.in_cube(each.part.variables[0].name) for each in estimators_in(cells.cube)]
    values = sum(cells.cube[name].size for name in names) / max(1, math.prod(cells.shape))
    seconds = passes * (_CELL_S + _VALUE_S * values) + more
    return spread(function, items, seconds, cells.worker_problem())
