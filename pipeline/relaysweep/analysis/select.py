"""Picking cells by label, as users type them."""

import re
from collections.abc import Hashable, Sequence
from typing import Any

import numpy as np
import xarray as xr

from relaysweep.analysis.results import INNER_DIMS, requested_of_any
from relaysweep.cube.labels import unrecorded
from relaysweep.store.layout import show
from relaysweep.support.errors import InputError, unknown
from relaysweep.support.values import items, series


def cell_dims(cube: xr.Dataset) -> list[str]:
    return [str(dim) for dim in cube["rate"].dims if dim not in INNER_DIMS]


def typed_name(dim: str) -> str:
    """An option of a user's function, without the function's label."""
    return re.sub(r"^(geometry|allocation)\.\w+\.(?!_\w+_$)", r"\1.", dim)


def dimension(cube: xr.Dataset, name: str, dims: Sequence[str] | None = None) -> str:
    """The dimension that a user means by `name`: one of `dims`, or else of the cube's cells."""
    dims = dims or cell_dims(cube)
    for spelling in (name, name.strip().lower().replace("-", "_")):
        if spelling in dims:
            return spelling
    if len(options := [dim for dim in dims if typed_name(dim) == name]) == 1:
        return options[0]
    raise unknown("dimension", name, dims)


def position(cube: xr.Dataset, dim: Hashable, label: Any) -> int:
    """Where a label, as a user would type it, stands along a dimension."""
    labels = cube[dim].values
    if labels.dtype.kind in "iu" and str(label).isdecimal():
        matches = labels.astype(str) == str(int(label))  # a long seed is no float
    elif labels.dtype.kind in "fiu":
        try:
            value = float(str(label).replace("\u2212", "-"))
            matches = np.isclose(labels, value, rtol=1e-12, atol=1e-12, equal_nan=True)
        except ValueError:
            matches = ~np.isfinite(labels) & (str(label).lower() in ("null", "none"))
    else:
        matches = labels == str(label)
        if not matches.any():
            plain = str(label).lower().replace("-", "_")
            matches = np.array([str(own).lower() == plain for own in labels])
    if not matches.any():
        raise InputError(
            f"there is no {dim}={show(label)} here. The labels are: "
            f"{', '.join(map(show, labels.tolist()))}."
        )
    return int(np.argmax(matches))


def select(cube: xr.Dataset, words: Sequence[str]) -> xr.Dataset:
    """Apply `dim=label`, `dim=[a,b]` or `dim=0:5:30`. Dimensions are kept, even with one label."""
    picks: dict[str, list[int]] = {}
    for word in words:
        name, equals, raw = word.partition("=")
        if not equals or ("=" in raw and name not in cube.attrs and "," in raw.partition("=")[0]):
            raise InputError(
                f"--sel {word} picks nothing. Write dimension=label, with spaces between several."
            )
        fixed = cube.attrs.get(name, unrecorded(name, cube.attrs))
        if fixed == fixed and name not in cube.dims:
            # A setting that this folder does not sweep still has its one value.
            position(xr.Dataset(coords={name: [fixed]}), name, raw)
            continue
        dim = dimension(cube, name)
        positions = [position(cube, dim, label) for label in _labels(cube, dim, raw)]
        picks[dim] = list(dict.fromkeys([*picks.get(dim, []), *positions]))
    chosen = cube.isel(picks)
    if not requested_of_any(chosen).any():
        raise InputError(
            f"no run asked for {' '.join(words)}, so it is empty. "
            "`relaysweep status` lists the cells."
        )
    return chosen


def _labels(cube: xr.Dataset, dim: str, raw: str) -> list[Any]:
    if cube[dim].dtype.kind in "fiu":
        return series(dim, raw) if ":" in raw else items(dim, raw)
    return [raw] if raw in cube[dim].values else items(dim, raw)  # a name may hold commas
