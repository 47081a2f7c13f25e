""".npy and .npz files. Pickles are never loaded."""

import io
import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import IO

import numpy as np

from relaysweep.readers.formats import zipped
from relaysweep.readers.formats.arrays.named import NamedArray, from_sparse, lazy
from relaysweep.readers.formats.arrays.structs import Tree, flatten, from_fields
from relaysweep.readers.source import Source, check_cells
from relaysweep.support.arrays import Array
from relaysweep.support.errors import InputError

_GOES_ON = (
    "it goes on after its array, so it holds several or is damaged. "
    "Save one array with `numpy.save`, or several with `numpy.savez`."
)


def npy(source: Source) -> Tree:
    array, path = _array(source.open), source.path
    if not (path and isinstance(array, NamedArray)):
        return array

    def part(index: tuple[slice, ...]) -> Array:
        whole = np.load(path, mmap_mode="r")  # anew, or all that was read would stay in memory
        if whole.offset + whole.nbytes != path.stat().st_size:
            raise InputError(_GOES_ON)
        return np.array(whole[index])

    return replace(array, part=part)


def npz(source: Source) -> Tree:
    archive = zipped.opened(source)
    members: dict[str, Tree] = {}
    for member in archive.infolist():
        name = member.filename.removesuffix(".npy")
        if name in members or member.comment:  # a damaged length makes a comment of later members
            raise ValueError(f"its directory is wrong at {name!r}")
        if member.filename.endswith(".npy"):
            members[name] = _array(partial(archive.open, member))
        else:
            archive.open(member).close()  # which checks the name against its second copy
            members[name] = NamedArray((), "no array")
    return _sparse(members) if {"format", "shape", "data"} <= members.keys() else members


def _array(opened: Callable[[], IO[bytes]]) -> Tree:
    """Read an .npy stream's header, and leave its values until they are used."""
    formats = np.lib.format
    with opened() as stream:
        head = io.BytesIO(stream.read(2**14))  # more than the longest header that NumPy accepts
    if formats.read_magic(head) == (1, 0):
        shape, _, dtype = formats.read_array_header_1_0(head)
    else:
        shape, _, dtype = formats.read_array_header_2_0(head)

    def load() -> Array:
        if dtype.kind not in "fiuc":  # records and text are wide
            check_cells(math.prod(shape) * math.ceil(dtype.itemsize / 16))
        with opened() as stream:
            values: Array = formats.read_array(stream, allow_pickle=False)
            if stream.read(1):
                raise InputError(_GOES_ON)
        return values

    return from_fields(load()) if dtype.names and not dtype.hasobject else lazy(shape, dtype, load)


def _sparse(members: Tree) -> NamedArray:
    """Read what `scipy.sparse.save_npz` writes, whose vectors are no table's columns."""
    from scipy import sparse

    parts = {part.name: np.atleast_1d(part.values) for part in flatten(members) if part.load}
    layout, shape = parts["format"].astype(str).item(), tuple(parts["shape"].tolist())
    if layout in ("csr", "csc"):
        build = sparse.csr_array if layout == "csr" else sparse.csc_array
        return from_sparse(build((parts["data"], parts["indices"], parts["indptr"]), shape))
    if layout == "coo" and "row" in parts:
        return from_sparse(sparse.coo_array((parts["data"], (parts["row"], parts["col"])), shape))
    raise InputError(f"it is a sparse matrix in the layout {layout!r}. Save its `.tocsr()`.")
