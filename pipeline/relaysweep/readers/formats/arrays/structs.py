"""A tree of structs and cells becomes a list of arrays with dotted names."""

import math
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from typing import TypeAlias

import numpy as np

from relaysweep.readers.formats.arrays.named import NUMBERS, TEXT, NamedArray, dotted, held, texts
from relaysweep.support.arrays import Array

# A dict is a struct or a group, and a list is a struct array. The arrays have no names yet.
Tree: TypeAlias = "NamedArray | dict[str, Tree] | list[Tree]"


class Columns(dict[str, Tree]):
    """A struct array that is stored field by field."""


def from_fields(values: Array) -> Tree:
    """Convert a NumPy array. If it is structured, its fields become columns of one table."""
    if not values.dtype.names:
        return held(values)
    records = np.squeeze(values)
    if records.ndim > 1:
        return NamedArray(values.shape, "records")
    fields = {name: from_fields(records[name]) for name in values.dtype.names}
    return Columns(fields) if records.ndim else fields


def from_cells(cells: list[Tree], shape: tuple[int, ...]) -> Tree:
    """Convert a MATLAB cell array: to a list of names or of structs, or else cell by cell."""
    if sum(length != 1 for length in shape) > 1 or not cells:
        return NamedArray(shape, "cells")
    if all(isinstance(cell, dict) for cell in cells):
        return cells
    single = {k: cell for k, cell in enumerate(cells) if isinstance(cell, NamedArray)}
    if len(single) == len(cells) and all(map(_is_single, single.values())):
        return NamedArray(shape, TEXT, partial(_texts, single, len(cells)))
    return {str(number): cell for number, cell in enumerate(cells, 1)}


def flatten(tree: Tree, parent: str = "", field: str = "") -> Iterator[NamedArray]:
    name = dotted(parent, field)
    if isinstance(tree, NamedArray):
        yield replace(tree, parent=parent, field=field)
    elif isinstance(tree, Columns):
        for column in flatten(dict(tree)):
            yield replace(column, parent=name, field=column.name, of_records=True)
    elif isinstance(tree, dict):
        for key, branch in tree.items():
            yield from flatten(branch, name, key)
    elif len(tree) == 1:
        yield from flatten(tree[0], parent, field)
    else:
        yield from _struct_array(tree, name)


def _struct_array(records: list[Tree], name: str) -> Iterator[NamedArray]:
    """Yield a field of single values or like vectors as a column, others as `name(2).field`."""
    fields: dict[str, dict[int, NamedArray]] = {}
    for place, record in enumerate(records):
        for array in flatten(record):
            if 0 not in array.shape:  # MATLAB fills what was never set with []
                fields.setdefault(array.name, {})[place] = array
    for field, entries in fields.items():
        if column := _column(entries, len(records)):
            yield replace(column, parent=name, field=field, of_records=True)
        else:
            for place, array in entries.items():
                yield replace(array, parent=dotted(f"{name}({place + 1})", array.parent))


def _column(entries: dict[int, NamedArray], length: int) -> NamedArray | None:
    """Join a field's entries, by record, into one column; or return None if they do not fit."""
    shapes = {entry.axes for entry in entries.values()}
    if len(shapes) == 1 and all(entry.kind == NUMBERS for entry in entries.values()):
        shape = (length, *shapes.pop())
        if len(shape) <= 2 and math.prod(shape[1:]) <= 3:
            return NamedArray(shape, NUMBERS, partial(_numbers, entries, shape))
    if all(map(_is_single, entries.values())):
        return NamedArray((length,), TEXT, partial(_texts, entries, length))
    return None


def _is_single(array: NamedArray) -> bool:
    """Whether it holds one number or one text, or is empty."""
    return array.load is not None and math.prod(array.shape) <= 1


def _numbers(entries: dict[int, NamedArray], shape: tuple[int, ...]) -> Array:
    given = np.array([entry.values for entry in entries.values()])
    if len(entries) == shape[0]:
        return given
    column = np.full(shape, np.nan, np.result_type(given, float))
    column[list(entries)] = given
    return column


def _texts(entries: dict[int, NamedArray], length: int) -> Array:
    given = {k: texts(entry.values)[0] for k, entry in entries.items() if 0 not in entry.shape}
    return np.array([given.get(k, "") for k in range(length)])
