"""HDF5 files, and MAT-files of version 7.3, which are HDF5 with their axes reversed.

Nothing outside the file is read. Memory and time are limited by `isolated`.
"""

from dataclasses import replace
from typing import Any

import h5py
import numpy as np

from relaysweep.readers.formats.arrays.named import (
    LOGICAL,
    NUMBERS,
    TEXT,
    NamedArray,
    from_sparse,
    held,
    lazy,
    texts,
)
from relaysweep.readers.formats.arrays.structs import Tree, from_cells, from_fields
from relaysweep.readers.source import Source, check_cells
from relaysweep.support.arrays import Array
from relaysweep.support.errors import InputError

_ARRAYS = ("double", "single", "int", "uint", "logical", "char", "cell", "struct", "canonical")
_COMPLEX = (("real", "imag"), ("r", "i"), ("re", "im"))
_MAX_REFERENCES = 100_000  # each takes a while to follow
_ELSEWHERE = "kept in another file, which is never opened"


def plain(source: Source) -> Tree:
    return _tree(_opened(source), matlab=False)


def version_73(source: Source) -> Tree:
    return _tree(_opened(source), matlab=True)


def _opened(source: Source) -> Any:
    """The cache holds a chunk of each link, if they are stored link by link."""
    return h5py.File(source.file, "r", locking=False, rdcc_nbytes=2**26, rdcc_nslots=10_007)


def _tree(node: Any, matlab: bool) -> Tree:
    if "OCTAVE_NEW_FORMAT" in node.attrs:
        raise InputError("it is in Octave's own layout of HDF5. Save it with `save -v7`.")
    if "pandas_type" in node.attrs:
        raise InputError("it is in pandas' own layout of HDF5. Save it with `to_csv`.")
    matlab_class = _matlab_class(node)
    is_object = matlab_class and not matlab_class.startswith(_ARRAYS)
    if is_object or "MATLAB_object_decode" in node.attrs:
        return NamedArray((), f"a MATLAB {matlab_class}")
    if isinstance(node, h5py.Dataset):
        return _dataset(node, matlab_class, matlab)
    if not isinstance(node, h5py.Group):
        return NamedArray((), "a type")
    if "MATLAB_sparse" in node.attrs:
        return _sparse(node, matlab_class)
    return _group(node, matlab)


def _group(group: Any, matlab: bool) -> Tree:
    members = {name: _member(group, name) for name in _names(group)}
    if _matlab_class(group) == "struct" and members and all(map(_is_field, members.values())):
        fields = [_referred(member, matlab) for member in members.values()]
        return [dict(zip(members, row, strict=True)) for row in zip(*fields, strict=True)]
    link = NamedArray((), "a link, which is never followed")
    return {name: link if node is None else _tree(node, matlab) for name, node in members.items()}


def _dataset(dataset: Any, matlab_class: str, matlab: bool) -> Tree:
    if _is_elsewhere(dataset):
        return NamedArray((), _ELSEWHERE)
    if dataset.shape is None or dataset.attrs.get("MATLAB_empty"):
        return held(np.empty((0, 0)))
    turned = matlab or bool(matlab_class)
    shape = dataset.shape[::-1] if turned else dataset.shape
    if _is_encoded(dataset):
        return NamedArray(shape, "numbers with a scale or a fill value, to be saved decoded")

    def load() -> Array:
        values = _values(dataset)
        return values.T if turned else values

    def part(index: tuple[slice, ...]) -> Array:
        values = _plain_values(dataset[index[::-1] if turned else index])
        return values.T if turned else values

    if h5py.check_ref_dtype(dataset.dtype):
        if matlab_class != "cell" or dataset.size > _MAX_REFERENCES:
            return NamedArray(shape, "cells")
        return from_cells(_referred(dataset, matlab), shape)
    if matlab_class == "char" and len(shape) == 2:
        return NamedArray(shape[:1], TEXT, lambda: _lines(load()))
    if h5py.check_string_dtype(dataset.dtype):
        return NamedArray(shape, TEXT, load)
    if dataset.dtype.names and dataset.dtype.names not in _COMPLEX:
        return from_fields(load())
    if matlab_class == "char":
        return NamedArray(shape, "text with over two axes")
    if dataset.dtype.names or matlab_class == "logical":
        return NamedArray(shape, NUMBERS if dataset.dtype.names else LOGICAL, load, part=part)
    return replace(lazy(shape, dataset.dtype, load), part=part)


def _values(dataset: Any) -> Array:
    if dataset is None or _is_elsewhere(dataset):
        raise InputError(f"it has a part that is {_ELSEWHERE}. Save all in one file.")
    check_cells(dataset.size)
    return _plain_values(np.asarray(dataset[()], dataset.dtype.base))


def _plain_values(values: Array) -> Array:
    """Convert complex numbers and text to NumPy's own types."""
    names = values.dtype.names
    if names in _COMPLEX:
        return np.asarray(values[names[0]] + 1j * values[names[1]].astype(float))
    if names and values.dtype.hasobject:
        fields = {name: _plain_values(values[name]) for name in names}
        types = [(name, part.dtype, part.shape[values.ndim :]) for name, part in fields.items()]
        return np.rec.fromarrays(list(fields.values()), dtype=types).view(np.ndarray)
    if values.dtype.hasobject and h5py.check_string_dtype(values.dtype):
        return np.array(texts(values), str).reshape(values.shape)
    return values


def _referred(dataset: Any, matlab: bool) -> list[Tree]:
    """Return the trees to which a dataset of references points."""
    return [_tree(dataset.file[reference], matlab) for reference in _values(dataset).flat]


def _sparse(group: Any, matlab_class: str) -> NamedArray:
    """Read MATLAB's compressed columns, whose axes are not reversed."""
    from scipy.sparse import csc_array

    starts = _values(_member(group, "jc")).ravel().astype(np.int64)
    shape = (int(group.attrs["MATLAB_sparse"]), len(starts) - 1)

    def load() -> Array:
        if "data" not in list(group):
            return from_sparse(csc_array(shape)).values
        data, rows = (_values(_member(group, name)).ravel() for name in ("data", "ir"))
        return from_sparse(csc_array((data, rows.astype(np.int64), starts), shape)).values

    return NamedArray(shape, LOGICAL if matlab_class == "logical" else NUMBERS, load, sparse=True)


def _matlab_class(node: Any) -> str:
    stated = node.attrs.get("MATLAB_class", "")
    return stated.decode() if isinstance(stated, bytes) else str(stated)


def _names(group: Any) -> list[str]:
    """Return the members' names, in the struct's own order if that is recorded."""
    names = [name for name in group if name not in ("#refs#", "#subsystem#")]
    ordered = [name.tobytes().decode() for name in group.attrs.get("MATLAB_fields", ())]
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
