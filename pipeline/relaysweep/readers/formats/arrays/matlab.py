"""MAT-files up to version 7, through SciPy. Their memory and time are limited by `isolated`."""

import io
from functools import partial
from typing import Any

import numpy as np
from scipy.io import loadmat, whosmat
from scipy.io.matlab import MatlabFunction, MatlabObject, MatlabOpaque, varmats_from_mat
from scipy.sparse import issparse

from relaysweep.readers.formats.arrays.named import (
    LOGICAL,
    NUMBERS,
    TEXT,
    NamedArray,
    from_sparse,
    held,
)
from relaysweep.readers.formats.arrays.structs import Tree, from_cells
from relaysweep.readers.source import Source
from relaysweep.support.arrays import Array
from relaysweep.support.errors import InputError

_HEADER, _LARGEST = 128, 2 * 10**9  # bytes
_NUMERIC = ("double", "single", "sparse", "int", "uint")
_OBJECT = "a MATLAB object, such as a table or a string"


def version_4(source: Source) -> Tree:
    """Load all variables at once, since nothing in version 4 is packed."""
    return {name: _tree(value) for name, value in _loaded(source.content).items()}


def version_5(source: Source) -> Tree:
    """Load each variable alone, so that a large one that is not used does no harm."""
    variables: dict[str, Tree] = {}
    if source.path and source.path.stat().st_size > _LARGEST:
        raise InputError(f"it is over {_LARGEST // 10**9} GB, the limit. Save it with -v7.3.")
    with source.open() as whole:
        files = varmats_from_mat(whole)
    for name, file in files:
        single = file.getvalue()
        order: Any = "little" if single[126:128] == b"IM" else "big"
        if len(single) < _HEADER + 8 + int.from_bytes(single[_HEADER + 4 : _HEADER + 8], order):
            raise ValueError("its last variable is incomplete")
        if name:  # the workspace of MATLAB's functions has none
            name, tree = _variable(name, single)
            if variables.setdefault(name, tree) is not tree:
                raise ValueError(f"it has two variables named {name!r}")
    return variables


def _variable(name: str, single: bytes) -> tuple[str, Tree]:
    try:
        ((_, shape, kind),) = whosmat(io.BytesIO(single))
    except TypeError:  # SciPy cannot list an object, and some versions keep its name inside it
        ((name, value),) = _loaded(single).items()
        return value["s0"][0].decode() if "s0" in value.dtype.names else name, _tree(value)
    load = partial(_array, single)
    if kind.startswith(_NUMERIC):
        return name, NamedArray(shape, NUMBERS, load, sparse=kind == "sparse")
    if kind in ("logical", "char"):
        return name, NamedArray(shape, LOGICAL if kind == "logical" else TEXT, load)
    if kind not in ("struct", "cell"):
        return name, NamedArray((), _OBJECT)
    try:
        return name, _tree(_loaded(single)[name])
    except MemoryError:
        return name, NamedArray(shape, f"{kind}, too large to unpack")


def _loaded(content: bytes) -> dict[str, Any]:
    variables = loadmat(io.BytesIO(content))
    return {name: value for name, value in variables.items() if not name.startswith("__")}


def _array(single: bytes) -> Array:
    (value,) = _loaded(single).values()
    return from_sparse(value).values if issparse(value) else np.asarray(value)


def _tree(value: Any) -> Tree:
    if issparse(value):
        return from_sparse(value)
    if isinstance(value, MatlabFunction | MatlabObject | MatlabOpaque):
        return NamedArray((), _OBJECT)
    if not isinstance(value, np.ndarray):  # SciPy gives None for a struct without fields
        return {}
    if fields := value.dtype.names:
        return [{name: _tree(record[name]) for name in fields} for record in value.ravel("F")]
    if value.dtype.hasobject:
        return from_cells([_tree(cell) for cell in value.flat], value.shape)
    return held(value)
