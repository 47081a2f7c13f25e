""".npy and .npz files. Pickles are never loaded."""

import io
import math
import zipfile
from collections.abc import Callable
from functools import partial
from typing import IO

import numpy as np

from relaysweep.readers.formats.variables.variable import (
    OBJECTS,
    Budget,
    Stored,
    Tree,
    from_fields,
    from_sparse,
    held,
    kind_of,
)
from relaysweep.readers.source import check_size
from relaysweep.support.arrays import Array
from relaysweep.support.errors import InputError


def npy(content: bytes, budget: Budget) -> Tree:
    tree = _array(partial(io.BytesIO, content), budget)
    if isinstance(tree, Stored) and tree.kind == OBJECTS:
        raise InputError(
            "it holds Python objects, which are never loaded. Save an array of numbers."
        )
    return tree


def npz(content: bytes, budget: Budget) -> Tree:
    archive = zipfile.ZipFile(io.BytesIO(content))
    members: dict[str, Tree] = {}
    for member in archive.infolist():
        budget.enter(1)
        # The other methods unpack without bound, however little is asked of them.
        if member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
            raise InputError("it is not packed as NumPy packs. Save it with `numpy.savez`.")
        name = member.filename.removesuffix(".npy")
        if name in members or member.comment:  # a damaged length makes a comment of later members
            raise ValueError(f"its directory is wrong at {name!r}")
        if member.filename.endswith(".npy"):
            members[name] = _array(partial(archive.open, member), budget)
        else:
            archive.open(member).close()  # which checks the name against its second copy
            members[name] = Stored((), "no array")
    if {"format", "shape", "data"} <= members.keys():
        return _sparse(members)
    return members


def _array(opened: Callable[[], IO[bytes]], budget: Budget) -> Tree:
    """Read an .npy stream's header, and leave its values until they are used."""
    formats = np.lib.format
    with opened() as stream:
        head = io.BytesIO(stream.read(2**14))  # more than the longest header that NumPy accepts
    if formats.read_magic(head) == (1, 0):
        shape, _, dtype = formats.read_array_header_1_0(head)
    else:
        shape, _, dtype = formats.read_array_header_2_0(head)
    if min(shape, default=0) < 0:
        raise ValueError(f"an array has the shape {shape}")

    def load() -> Array:
        budget.spend(math.prod(shape) * max(dtype.itemsize, 1), shape)
        with opened() as stream:
            values: Array = formats.read_array(stream, allow_pickle=False)
            if stream.read(1):
                raise InputError(
                    "it goes on after its array, so it holds several or is damaged. "
                    "Save one array with `numpy.save`, or several with `numpy.savez`."
                )
        return values

    if dtype.names and not dtype.hasobject:
        return from_fields(load(), budget)
    readable = held(np.empty(0, dtype)).load is not None
    return Stored(shape, kind_of(dtype), load if readable else None)


def _sparse(members: dict[str, Tree]) -> Stored:
    """Read what `scipy.sparse.save_npz` writes, whose vectors are no table's columns."""
    from scipy import sparse

    parts = {
        name: np.atleast_1d(member.values)
        for name, member in members.items()
        if isinstance(member, Stored) and member.load
    }
    layout, shape = parts["format"].astype(str).item(), tuple(parts["shape"].tolist())
    check_size(max(shape))
    if layout in ("csr", "csc"):
        build = sparse.csr_array if layout == "csr" else sparse.csc_array
        return from_sparse(build((parts["data"], parts["indices"], parts["indptr"]), shape))
    if layout == "coo" and "row" in parts:
        return from_sparse(sparse.coo_array((parts["data"], (parts["row"], parts["col"])), shape))
    raise InputError(f"it is a sparse matrix in the layout {layout!r}. Save its `.tocsr()`.")
