"""MAT-files up to version 7, through SciPy, which can crash on a damaged one: see `isolated`."""

import io
import struct
import zlib
from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
from scipy.io import loadmat, whosmat
from scipy.io.matlab import MatlabFunction, MatlabObject, MatlabOpaque
from scipy.sparse import issparse

from relaysweep.readers.formats.variables.variable import (
    LOGICAL,
    NUMBERS,
    TEXT,
    Budget,
    Stored,
    Tree,
    from_cells,
    from_sparse,
    held,
)
from relaysweep.readers.source import MAX_BYTES
from relaysweep.support.arrays import Array

_HEADER = 128  # bytes
_COMPRESSED = 15  # the type of an element
_NUMERIC = ("double", "single", "sparse", "int", "uint")
_OBJECT = "a MATLAB object, such as a table or a string"


def version_4(content: bytes, budget: Budget) -> Tree:
    """Load all variables at once, since nothing in version 4 is packed."""
    return {name: _tree(value, budget, 1) for name, value in _loaded(content).items()}


def version_5(content: bytes, budget: Budget) -> Tree:
    """Load each variable on its own, so that a large one that is not used does no harm."""
    variables: dict[str, Tree] = {}
    for single in _split(content):
        budget.enter(1)
        try:
            name, shape, kind = whosmat(io.BytesIO(single))[0]
        except TypeError:  # SciPy cannot list an object, which has no shape
            variables[_object_name(single, budget)] = Stored((), _OBJECT)
            continue
        if name == "__function_workspace__":
            continue
        if name in variables:
            raise ValueError(f"it has two variables named {name!r}")
        load = partial(_array, single, shape, budget)
        if kind.startswith(_NUMERIC):
            variables[name] = Stored(shape, NUMBERS, load, sparse=kind == "sparse")
        elif kind in ("logical", "char"):
            variables[name] = Stored(shape, LOGICAL if kind == "logical" else TEXT, load)
        elif kind not in ("struct", "cell"):
            variables[name] = Stored((), _OBJECT)
        else:
            variables[name] = _nested(single, name, shape, kind, budget)
    return variables


def _nested(single: bytes, name: str, shape: tuple[int, ...], kind: str, budget: Budget) -> Tree:
    """Load a struct or a cell array, unless it is too large."""
    size = _unpacked_size(single)
    if size + budget.unpacked > MAX_BYTES:
        return Stored(shape, f"{kind}, over {MAX_BYTES // 10**6} MB once unpacked")
    budget.spend(size)
    return _tree(_loaded(single)[name], budget, depth=1)


def _split(content: bytes) -> Iterator[bytes]:
    """Yield a MAT-file for each variable."""
    if len(content) < _HEADER:
        raise ValueError("its header is incomplete")
    start = _HEADER
    while start < len(content):
        _, length = _tag(content, start)
        end = start + 8 + length
        if end > len(content):
            raise ValueError("its last variable is incomplete")
        yield content[:_HEADER] + content[start:end]
        start = end


def _tag(content: bytes, start: int) -> tuple[int, ...]:
    """Return an element's type and its length in bytes."""
    return struct.unpack_from("<2I" if content[126:128] == b"IM" else ">2I", content, start)


def _unpacked_size(single: bytes) -> int:
    """Measure a variable, whose declared size may lie. The count stops well beyond the limit."""
    if _tag(single, _HEADER)[0] != _COMPRESSED:
        return len(single)
    unpacker, size = zlib.decompressobj(), 0
    for start in range(_HEADER + 8, len(single), 2**12):
        size += len(unpacker.decompress(single[start : start + 2**12]))
        if size > 2 * MAX_BYTES:
            break
    return size


def _loaded(content: bytes) -> dict[str, Any]:
    variables = loadmat(io.BytesIO(content))
    return {name: value for name, value in variables.items() if not name.startswith("__")}


def _array(single: bytes, shape: tuple[int, ...], budget: Budget) -> Array:
    budget.spend(_unpacked_size(single), shape)
    (value,) = _loaded(single).values()
    return from_sparse(value).values if issparse(value) else np.asarray(value)


def _object_name(single: bytes, budget: Budget) -> str:
    budget.spend(_unpacked_size(single))
    ((name, value),) = _loaded(single).items()
    return str(value["s0"][0].decode()) if "s0" in value.dtype.names else name


def _tree(value: Any, budget: Budget, depth: int) -> Tree:
    budget.enter(depth)
    if issparse(value):
        return from_sparse(value)
    if isinstance(value, MatlabFunction | MatlabObject | MatlabOpaque):
        return Stored((), _OBJECT)
    if not isinstance(value, np.ndarray):  # SciPy gives None for a struct without fields
        return {}
    if value.dtype.names:
        return [
            {name: _tree(record[name], budget, depth + 1) for name in value.dtype.names}
            for record in value.ravel(order="F")
        ]
    if value.dtype.hasobject:
        return from_cells([_tree(cell, budget, depth + 1) for cell in value.flat], value.shape)
    return held(value)
