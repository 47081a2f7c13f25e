"""A tree of structs becomes a list of variables with dotted names."""

import math
from collections.abc import Iterator
from functools import partial

import numpy as np

from relaysweep.readers.formats.variables.variable import (
    NUMBERS,
    TEXT,
    Columns,
    Stored,
    Tree,
    Variable,
    dotted,
    is_single,
    single_text,
)
from relaysweep.support.arrays import Array


def flatten(tree: Tree, parent: str = "", field: str = "") -> Iterator[Variable]:
    name = dotted(parent, field)
    if isinstance(tree, Stored):
        yield Variable(parent, field, tree)
    elif isinstance(tree, Columns):
        for column in flatten(dict(tree)):
            yield Variable(name, column.name, column.stored, of_records=True)
    elif isinstance(tree, dict):
        for key, branch in tree.items():
            yield from flatten(branch, name, key)
    elif len(tree) == 1:
        yield from flatten(tree[0], parent, field)
    else:
        yield from _struct_array(tree, name)


def _struct_array(records: list[Tree], name: str) -> Iterator[Variable]:
    """Yield a field of single values or like vectors as a column, others as `name(2).field`."""
    fields: dict[str, dict[int, Variable]] = {}
    for place, record in enumerate(records):
        for own in flatten(record):
            if 0 not in own.stored.shape:  # MATLAB fills what was never set with []
                fields.setdefault(own.name, {})[place] = own
    for field, found in fields.items():
        column = _column({place: own.stored for place, own in found.items()}, len(records))
        if column:
            yield Variable(name, field, column, of_records=True)
            continue
        for place, own in found.items():
            parent = dotted(f"{name}({place + 1})", own.parent)
            yield Variable(parent, own.field, own.stored, of_records=own.of_records)


def _column(entries: dict[int, Stored], length: int) -> Stored | None:
    """Join a field's entries, by record, into one column; or return None if they do not fit."""
    shapes = {entry.axes for entry in entries.values()}
    if len(shapes) == 1 and all(entry.kind == NUMBERS for entry in entries.values()):
        shape = (length, *shapes.pop())
        if len(shape) <= 2 and math.prod(shape[1:]) <= 3:
            return Stored(shape, NUMBERS, partial(_numbers, entries, shape))
    if all(map(is_single, entries.values())):
        return Stored((length,), TEXT, partial(_texts, entries, length))
    return None


def _numbers(entries: dict[int, Stored], shape: tuple[int, ...]) -> Array:
    given = np.array([entry.values for entry in entries.values()])
    if len(entries) == shape[0]:
        return given
    column = np.full(shape, np.nan, np.result_type(given, float))
    column[list(entries)] = given
    return column


def _texts(entries: dict[int, Stored], length: int) -> Array:
    return np.array([single_text(entries[k]) if k in entries else "" for k in range(length)])
