"""A result's dimensions as they were typed. A cube keeps each function's options apart."""

import itertools
import json
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from relaysweep.analysis.notes import wanted
from relaysweep.analysis.select import typed_name
from relaysweep.cube.labels import FILES, ordered
from relaysweep.support.caveats import Note

Shares = list[tuple[Any, Any]]  # new labels, each with a mask of the cells that take it
_DIGEST, _PATH = "network.digest", "network.path"


def with_typed_names(result: xr.Dataset, value: str) -> xr.Dataset:
    """`value` is the variable that is drawn."""
    groups: dict[str, list[str]] = {}
    for key in map(str, result.coords):
        groups.setdefault(typed_name(key), []).append(key)
    for name, keys in groups.items():
        if len(keys) > 1 and all(key in result.dims for key in keys):
            result = _joined(result, value, keys, name, partial(_by_function, keys)) or result
        elif len(keys) == 1 and keys != [name]:
            result = result.rename({keys[0]: name})
    if _DIGEST in result.coords and FILES in result.attrs:
        files = json.loads(result.attrs[FILES])
        result = result if _DIGEST in result.dims else result.expand_dims(_DIGEST)
        numbered = {digest: f"{file} ({k})" for k, (digest, file) in enumerate(files.items(), 1)}
        for names in (files, numbered):  # two folders may hold files of one name
            if joined := _joined(result, value, [_DIGEST], _PATH, partial(_by_file, names)):
                return joined
    return result


def _by_function(keys: Sequence[str], part: xr.Dataset, labels: Sequence[Any]) -> Shares:
    """A function's cells take its own value of the option, and all others the first."""
    scheme = part[keys[0].partition(".")[0]]
    functions = [key.split(".")[1] for key in keys]
    first = next((label for label in labels if str(label) not in ("nan", "none")), labels[0])
    own = [(label, scheme == name) for label, name in zip(labels, functions, strict=True)]
    return [*own, (first, ~scheme.isin(functions))]


def _by_file(names: dict[str, str], part: xr.Dataset, labels: Sequence[Any]) -> Shares:
    return [(names[labels[0]], True)]


def _blank(part: xr.Dataset) -> xr.Dataset:
    nothing = {"requested": 0, "note": Note(), "estimator": ""}
    filled = {key: np.full(part[key].shape, nothing.get(str(key), np.nan)) for key in part}
    return part.copy(data=filled)


def _joined(
    result: xr.Dataset, value: str, dims: Sequence[str], name: str, share: Callable[..., Shares]
) -> xr.Dataset | None:
    """With one dimension in place of `dims`. None if that would put two results in one place."""
    parts: dict[Any, xr.Dataset] = {}
    for labels in itertools.product(*(result[dim].values.tolist() for dim in dims)):
        part = result.sel(dict(zip(dims, labels, strict=True)), drop=True)
        for label, cells in share(part, labels):
            if not (asked := wanted(part) & cells).any():
                continue
            key = label if label == label else np.nan
            earlier = parts.get(key) or _blank(part)
            both = asked & wanted(earlier)
            if not earlier[value].where(both).equals(part[value].where(both)):
                return None
            parts[key] = part.where(asked, earlier)
    if len({isinstance(label, str) for label in parts}) != 1:
        return None
    along = ordered(list(parts))
    return xr.concat([parts[label] for label in along], pd.Index(along, name=name))
