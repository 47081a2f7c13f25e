"""What every container gives: a tree of arrays, which are unpacked only if they are used."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any, TypeAlias

import numpy as np

from relaysweep.readers.found import number_cell
from relaysweep.readers.source import MAX_DEPTH, MAX_NODES, check_bytes, check_size
from relaysweep.support.arrays import Array
from relaysweep.support.errors import InputError

NUMBERS, LOGICAL, TEXT, OBJECTS = "numbers", "logical", "text", "Python objects"
_KINDS = {**dict.fromkeys("fiuc", NUMBERS), "b": LOGICAL, "U": TEXT, "S": TEXT}
_MAX_ENTRIES = 200_000
_LISTED = 20


@dataclass(eq=False)
class Stored:
    """An array, with its axes in the order in which its author saw them."""

    shape: tuple[int, ...]
    kind: str  # NUMBERS (real or complex), LOGICAL, TEXT, or in words what else it is
    load: Callable[[], Array] | None = None  # None if it cannot be read
    sparse: bool = False

    @cached_property
    def values(self) -> Array:
        """The array, loaded on first use, without its axes of length 1."""
        assert self.load is not None
        return np.squeeze(self.load())

    @property
    def axes(self) -> tuple[int, ...]:
        """The shape of `values`."""
        return tuple(length for length in self.shape if length != 1)


# A dict is a struct or a group, and a list is a struct array.
Tree: TypeAlias = "Stored | dict[str, Tree] | list[Tree]"


@dataclass(eq=False)
class Variable:
    parent: str  # the struct that holds it, dotted; empty at the top
    field: str
    stored: Stored
    of_records: bool = False  # its first axis runs over a struct array

    @property
    def name(self) -> str:
        return dotted(self.parent, self.field)

    def __str__(self) -> str:
        shape = "x".join(map(str, self.stored.shape))
        words = f"{shape} {self.stored.kind}".strip()
        return f"{self.name!r} ({words})" if self.name else f"an array ({words})"


def listed(variables: list[Variable]) -> str:
    """Describe the first few variables, and count the rest."""
    shown = ", ".join(map(str, variables[:_LISTED]))
    if len(variables) > _LISTED:
        return f"{shown} and {len(variables) - _LISTED:,} more"
    return shown or "nothing"


@dataclass
class Budget:
    """A count of what is unpacked from a file, since the limits hold for all of it together."""

    unpacked: int = 0
    entries: int = 0

    def spend(self, count: int, shape: tuple[int, ...] = ()) -> None:
        """Charge `count` bytes for an array of this shape."""
        if len(shape) == 2 and shape[0] == shape[1] <= MAX_NODES:
            # As doubles, the largest matrix allowed is a little over the limit in bytes.
            count = count * 4 // 5
        self.unpacked += count
        check_bytes(self.unpacked, unpacked=True)

    def enter(self, depth: int) -> None:
        """Charge one variable, field or cell at this depth."""
        self.entries += 1
        if depth > MAX_DEPTH:
            raise InputError(
                f"it is nested over {MAX_DEPTH} levels deep, the limit. Save just the network."
            )
        if self.entries > _MAX_ENTRIES:
            raise InputError(
                f"it has over {_MAX_ENTRIES:,} variables, fields and cells, the limit. "
                "Save just the network, as plain arrays."
            )


def dotted(parent: str, name: str) -> str:
    return f"{parent}.{name}" if parent and name else parent or name


def kind_of(dtype: np.dtype[Any]) -> str:
    if dtype.hasobject:
        return OBJECTS
    return _KINDS.get(dtype.kind, dtype.name)


def held(values: Array) -> Stored:
    """Wrap an array that is unpacked already."""
    kind = kind_of(values.dtype)
    readable = kind in _KINDS.values()
    return Stored(values.shape, kind, (lambda: values) if readable else None)


def from_sparse(matrix: Any) -> Stored:
    """Wrap one of SciPy's sparse arrays, which is made dense only if it is used."""

    def load() -> Array:
        check_size(max(matrix.shape))
        if matrix.format != "coo":
            matrix.check_format(full_check=True)  # a wrong index would write outside the array
            if (np.diff(matrix.indptr) < 0).any():
                raise ValueError("a sparse matrix has its indices out of order")
        return np.asarray(matrix.toarray())

    return Stored(matrix.shape, kind_of(matrix.dtype), load, sparse=True)


def from_fields(values: Array, budget: Budget, depth: int = 0) -> Tree:
    """Convert a NumPy array. If it is structured, its fields become columns of one table."""
    budget.enter(depth)
    if not values.dtype.names:
        return held(values)
    records = np.squeeze(values)
    if records.ndim > 1:
        return Stored(values.shape, "records")
    fields = {name: from_fields(records[name], budget, depth + 1) for name in values.dtype.names}
    return Columns(fields) if records.ndim else fields


class Columns(dict[str, Tree]):
    """A struct array that is stored field by field."""


def from_cells(cells: list[Tree], shape: tuple[int, ...]) -> Tree:
    """Convert a MATLAB cell array: to a list of names or of structs, or else cell by cell."""
    if sum(length != 1 for length in shape) > 1 or not cells:
        return Stored(shape, "cells")
    if all(isinstance(cell, dict) for cell in cells):
        return cells
    simple = [cell for cell in cells if isinstance(cell, Stored) and is_single(cell)]
    if len(simple) == len(cells):
        return Stored(shape, TEXT, lambda: np.array([single_text(cell) for cell in simple]))
    return {str(number): cell for number, cell in enumerate(cells, 1)}


def is_single(stored: Stored) -> bool:
    """Whether it holds one number or one text, or is empty."""
    return stored.load is not None and math.prod(stored.shape) <= 1


def single_text(stored: Stored) -> str:
    return "" if 0 in stored.shape else texts(stored.values)[0]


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
