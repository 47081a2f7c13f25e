"""The named array: what every container gives, and all that the rest knows of a file."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from relaysweep.readers.found import number_cell
from relaysweep.readers.source import check_cells
from relaysweep.support.arrays import Array
from relaysweep.support.errors import InputError

NUMBERS, LOGICAL, TEXT = "numbers", "logical", "text"
_KINDS = {**dict.fromkeys("fiuc", NUMBERS), "b": LOGICAL, "U": TEXT, "S": TEXT}


@dataclass(eq=False)
class NamedArray:
    """An array that is unpacked only if it is used. Its axes are as its author saw them."""

    shape: tuple[int, ...]
    kind: str  # NUMBERS (real or complex), LOGICAL, TEXT, or in words what else it is
    load: Callable[[], Array] | None = None  # None if it cannot be read
    sparse: bool = False
    parent: str = ""  # the struct that holds it, dotted; empty at the top
    field: str = ""
    of_records: bool = False  # its first axis runs over a struct array
    part: Callable[[tuple[slice, ...]], Array] | None = None  # if some can be read without the rest

    @property
    def name(self) -> str:
        return dotted(self.parent, self.field)

    @property
    def axes(self) -> tuple[int, ...]:
        """The shape of `values`."""
        return tuple(length for length in self.shape if length != 1)

    @cached_property
    def values(self) -> Array:
        """The array, without its axes of length 1."""
        assert self.load is not None
        check_cells(math.prod(self.shape))
        return np.squeeze(self.load())

    @property
    def is_complex(self) -> bool:
        return self.values.dtype.kind == "c"

    def __str__(self) -> str:
        words = f"{'x'.join(map(str, self.shape))} {self.kind}".strip()
        return f"{self.name!r} ({words})" if self.name else f"an array ({words})"


def dotted(parent: str, name: str) -> str:
    return f"{parent}.{name}" if parent and name else parent or name


def lazy(shape: tuple[int, ...], dtype: np.dtype[Any], load: Callable[[], Array]) -> NamedArray:
    """Wrap an array of one of NumPy's types. Python's objects are never loaded."""
    if dtype.kind in _KINDS:
        return NamedArray(shape, _KINDS[dtype.kind], load)
    return NamedArray(shape, "Python objects" if dtype.hasobject else dtype.name)


def held(values: Array) -> NamedArray:
    """Wrap an array that is unpacked already."""
    return lazy(values.shape, values.dtype, lambda: values)


def from_sparse(matrix: Any) -> NamedArray:
    """Wrap one of SciPy's sparse arrays, which is made dense only if it is used."""

    def load() -> Array:
        if matrix.format != "coo":
            matrix.check_format(full_check=True)  # a wrong index would write outside the array
            if (np.diff(matrix.indptr) < 0).any():
                raise ValueError("a sparse matrix has its indices out of order")
        return np.asarray(matrix.toarray())

    return NamedArray(matrix.shape, _KINDS[matrix.dtype.kind], load, sparse=True)


def texts(values: Array) -> list[str]:
    """Write the values as a table's cells."""
    return [_text(value) for value in values.ravel().tolist()]


def _text(value: Any) -> str:
    if isinstance(value, bytes):
        try:
            value = value.decode()
        except UnicodeDecodeError:
            raise InputError("it holds text that is not UTF-8. Save it as Unicode.") from None
    if isinstance(value, str):
        return value.strip()
    if isinstance(value, int):
        return str(int(value))  # in full: an address may have more digits than a float
    if np.iscomplexobj(value):
        return str(value)  # no number to the table's reader, which so cannot take it for dB
    return number_cell(float(value))
