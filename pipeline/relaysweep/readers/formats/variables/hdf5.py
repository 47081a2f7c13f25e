"""HDF5 files, and MAT-files of version 7.3, which are HDF5 with their axes reversed.

Nothing outside the file is read. The library can crash on a damaged file: see `isolated`.
"""

import io
import math
from dataclasses import dataclass
from typing import Any

import h5py
import numpy as np

from relaysweep.readers.formats.variables.variable import (
    LOGICAL,
    NUMBERS,
    TEXT,
    Budget,
    Stored,
    Tree,
    from_cells,
    from_fields,
    from_sparse,
    held,
    kind_of,
    texts,
)
from relaysweep.readers.source import MAX_NODES, check_bytes
from relaysweep.support.arrays import Array
from relaysweep.support.errors import InputError

_ARRAYS = ("double", "single", "int", "uint", "logical", "char", "cell", "struct", "canonical")
_COMPLEX = (("real", "imag"), ("r", "i"), ("re", "im"))
_ELSEWHERE = "kept in another file, which is never opened"


def plain(content: bytes, budget: Budget) -> Tree:
    file = h5py.File(io.BytesIO(content), "r")
    return _Walk(file, budget, matlab=False).tree(file, 0)


def version_73(content: bytes, budget: Budget) -> Tree:
    file = h5py.File(io.BytesIO(content), "r")
    return _Walk(file, budget, matlab=True).tree(file, 0)


@dataclass
class _Walk:
    file: Any
    budget: Budget
    matlab: bool

    def tree(self, node: Any, depth: int) -> Tree:
        self.budget.enter(depth)
        if "OCTAVE_NEW_FORMAT" in node.attrs:
            raise InputError("it is in Octave's own layout of HDF5. Save it with `save -v7`.")
        if "pandas_type" in node.attrs:
            raise InputError("it is in pandas' own layout of HDF5. Save it with `to_csv`.")
        matlab_class = _matlab_class(node)
        is_object = matlab_class and not matlab_class.startswith(_ARRAYS)
        if is_object or "MATLAB_object_decode" in node.attrs:
            return Stored((), f"a MATLAB {matlab_class}")
        if isinstance(node, h5py.Dataset):
            return self.dataset(node, matlab_class, depth)
        if not isinstance(node, h5py.Group):
            return Stored((), "a type")
        if "MATLAB_sparse" in node.attrs:
            return self.sparse(node, matlab_class)
        return self.group(node, depth)

    def group(self, group: Any, depth: int) -> Tree:
        members = {name: _member(group, name) for name in _names(group)}
        if _matlab_class(group) == "struct" and members and all(map(_is_field, members.values())):
            fields = [self.referred(member, depth) for member in members.values()]
            return [dict(zip(members, row, strict=True)) for row in zip(*fields, strict=True)]
        branches: dict[str, Tree] = {}
        for name, member in members.items():
            if member is None:
                branches[name] = Stored((), "a link, which is never followed")
            else:
                branches[name] = self.tree(member, depth + 1)
        return branches

    def dataset(self, dataset: Any, matlab_class: str, depth: int) -> Tree:
        if _is_elsewhere(dataset):
            return Stored((), _ELSEWHERE)
        if dataset.shape is None or dataset.attrs.get("MATLAB_empty"):
            return held(np.empty((0, 0)))
        turned = self.matlab or bool(matlab_class)
        shape = dataset.shape[::-1] if turned else dataset.shape
        if _is_encoded(dataset):
            return Stored(shape, "numbers with a scale or a fill value, to be saved decoded")

        def load() -> Array:
            values = self.values(dataset)
            return values.T if turned else values

        if h5py.check_ref_dtype(dataset.dtype):
            if matlab_class != "cell" or dataset.size > MAX_NODES * 10:
                return Stored(shape, "cells")
            return from_cells(self.referred(dataset, depth), shape)
        if matlab_class == "char" and len(shape) == 2:
            return Stored(shape[:1], TEXT, lambda: _lines(load()))
        if h5py.check_string_dtype(dataset.dtype):
            return Stored(shape, TEXT, load)
        if dataset.dtype.names and dataset.dtype.names not in _COMPLEX:
            return from_fields(load(), self.budget, depth)
        kind = NUMBERS if dataset.dtype.names else kind_of(dataset.dtype)
        if kind not in (NUMBERS, LOGICAL) or matlab_class == "char":
            return Stored(shape, "of a type that is not read")
        return Stored(shape, LOGICAL if matlab_class == "logical" else kind, load)

    def values(self, dataset: Any) -> Array:
        if dataset is None or _is_elsewhere(dataset):
            raise InputError(f"it has a part that is {_ELSEWHERE}. Save all in one file.")
        self.budget.spend(dataset.size * dataset.dtype.itemsize, dataset.shape)
        # A chunk is unpacked whole, however little of it the dataset uses.
        if math.prod(dataset.chunks or ()) > dataset.size:
            check_bytes(math.prod(dataset.chunks) * dataset.dtype.itemsize, unpacked=True)
        return self.plain_values(np.asarray(dataset[()], dataset.dtype.base))

    def plain_values(self, values: Array) -> Array:
        """Convert complex numbers and text to NumPy's own types."""
        names = values.dtype.names
        if names in _COMPLEX:
            return np.asarray(values[names[0]] + 1j * values[names[1]].astype(float))
        if names and values.dtype.hasobject:
            fields = {name: self.plain_values(values[name]) for name in names}
            types = [(name, own.dtype, own.shape[values.ndim :]) for name, own in fields.items()]
            return np.rec.fromarrays(list(fields.values()), dtype=types).view(np.ndarray)
        if values.dtype.hasobject and h5py.check_string_dtype(values.dtype):
            lines = texts(values)
            self.budget.spend(len(lines) * max(map(len, lines), default=0))
            return np.array(lines, str).reshape(values.shape)
        return values

    def referred(self, dataset: Any, depth: int) -> list[Tree]:
        """Return the trees to which a dataset of references points."""
        return [self.tree(self.file[own], depth + 1) for own in self.values(dataset).flat]

    def sparse(self, group: Any, matlab_class: str) -> Stored:
        """Read MATLAB's compressed columns, whose axes are not reversed."""
        from scipy.sparse import csc_array

        starts = self.values(_member(group, "jc")).ravel().astype(np.int64)
        shape = (int(group.attrs["MATLAB_sparse"]), len(starts) - 1)

        def load() -> Array:
            if "data" not in list(group):
                return from_sparse(csc_array(shape)).values
            data, rows = (self.values(_member(group, name)).ravel() for name in ("data", "ir"))
            return from_sparse(csc_array((data, rows.astype(np.int64), starts), shape)).values

        return Stored(shape, LOGICAL if matlab_class == "logical" else NUMBERS, load, sparse=True)


def _matlab_class(node: Any) -> str:
    own = node.attrs.get("MATLAB_class", "")
    return own.decode() if isinstance(own, bytes) else str(own)


def _names(group: Any) -> list[str]:
    """Return the members' names, in the struct's own order if that is recorded."""
    names = [name for name in group if name not in ("#refs#", "#subsystem#")]
    ordered = [own.tobytes().decode() for own in group.attrs.get("MATLAB_fields", ())]
    return ordered if sorted(ordered) == sorted(names) else names


def _member(group: Any, name: str) -> Any:
    """Return a member, or None for a link: even a soft one may lead through another file."""
    return group[name] if isinstance(group.get(name, getlink=True), h5py.HardLink) else None


def _is_elsewhere(dataset: Any) -> bool:
    return bool(dataset.external or dataset.is_virtual)


def _is_field(member: Any) -> bool:
    """Whether it is a struct array's field. A cell array has references too, but also a class."""
    referring = isinstance(member, h5py.Dataset) and h5py.check_ref_dtype(member.dtype)
    return bool(referring) and not _matlab_class(member)


def _is_encoded(dataset: Any) -> bool:
    """Whether netCDF's attributes say that the stored numbers are not the values."""
    if "scale_factor" in dataset.attrs or "add_offset" in dataset.attrs:
        return True
    fills = [dataset.attrs[key] for key in ("_FillValue", "missing_value") if key in dataset.attrs]
    return any(np.any(fill == fill) for fill in fills)  # NaN needs no decoding


def _lines(codes: Array) -> Array:
    """Decode each row of a char array, which is UTF-16."""
    return np.array([row.astype("<u2").tobytes().decode("utf-16-le") for row in codes], str)
