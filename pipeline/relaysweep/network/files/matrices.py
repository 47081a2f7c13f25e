"""Matrices in text, with names on top, at the side, both or neither."""

import re
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from relaysweep.errors import InputError
from relaysweep.network.files import links, positions
from relaysweep.network.files.content import Content, Quantity, check_size
from relaysweep.network.files.header import QUANTITIES, heading
from relaysweep.network.files.numbers import is_index, is_name, is_number, is_value, numbers
from relaysweep.network.files.table import TITLE_ROWS, Row, Table


class Matrix(NamedTuple):
    """One way to read rows as a matrix."""

    rows: list[Row]
    skip: int  # 1 if the first column holds names
    top: list[str] | None = None
    corner: str = ""

    @property
    def plain_diagonal(self) -> bool:
        cells = [row.cells[self.skip + k] for k, row in enumerate(self.rows)]
        return len(set(cells)) == 1 or not any(map(is_number, cells))


def _fits(row: Row, width: int) -> bool:
    return len(row.used) <= width <= len(row.cells)


def _are_names(head: Row, corner: str, labels: set[str]) -> bool:
    """A symmetric matrix of whole numbers, too, has the same cells along its top and side."""
    if not all(map(is_name, labels)) or all(map(is_value, labels)) != all(map(is_index, labels)):
        return False
    if not all(map(is_index, labels)) or not is_value(corner):
        return True
    counting = labels in ({*map(str, range(start, start + len(labels)))} for start in (0, 1))
    padded = any(label.startswith("0") for label in labels - {"0"})
    if counting == bool(corner) and not padded:
        raise InputError(
            f"it is ambiguous whether line {head.line} holds the nodes' names or link values. For "
            "names, put a word such as `node` into its first cell; for values, `nan`."
        )
    return counting or padded


def labelled(table: Table) -> Matrix | None:
    """With names along its top and down its side. A pivot table's may differ by a few."""
    for k, head in enumerate(table.rows[: min(TITLE_ROWS, len(table.rows) - 2)]):
        rows = table.rows[k + 1 :]
        if len(rows) > 2 * len(head.used) or not all(map(is_value, rows[-1].cells[1:])):
            continue
        side = {row.cells[0] for row in rows}
        corner, top = ("", head.used) if {*head.used} == side else (head.used[0], head.used[1:])
        alike = 2 * len(side & {*top}) >= max(len(side), len(top)) and len({*top}) == len(top) > 1
        if (
            alike
            and (side == {*top} or not is_number(corner))
            and _are_names(head, corner, side | {*top})
        ):
            for row in (row for row in rows if not _fits(row, len(top) + 1)):
                raise InputError(
                    f"line {row.line} has {len(row.cells) - 1} entries for {len(top)} nodes. "
                    "Complete the row."
                )
            return Matrix(rows, 1, top, corner)
    return None


def candidates(table: Table, rows: list[Row]) -> Iterator[Matrix]:
    """A row of nothing but separators may be a node that sends on no link."""

    def square(own: list[Row], skip: int) -> bool:
        fits = len(own) > 1 and all(_fits(row, skip + len(own)) for row in own)
        return fits and all(is_value(row.cells[skip]) for row in own)

    above = max((row.line for row in table.rows if row.line < rows[0].line), default=0)
    padded = sorted(rows + [row for row in table.empty if row.line > above])
    for own in (rows, padded) if len(padded) > len(rows) else (rows,):
        if square(own, 0) and all(map(is_value, own[0].cells)):
            yield Matrix(own, 0)
        top = own[0].used
        if (
            len({*top}) == len(top) == len(own) - 1
            and all(map(is_name, top))
            and square(own[1:], 0)
        ):
            yield Matrix(own[1:], 0, top)
    if square(rows, 1) and all(is_name(row.cells[0]) for row in rows):
        yield Matrix(rows, 1)


def read(table: Table, matrix: Matrix, given: Quantity | None) -> Content:
    rows, top = matrix.rows, matrix.top
    width = len(top or rows)
    check_size(width)
    cells = (
        (row.line, cell) for row in rows for cell in row.cells[matrix.skip : matrix.skip + width]
    )
    values = numbers(cells, table.delimiter).reshape(len(rows), width)
    names, remarks = positions.names_of(rows, 0) if matrix.skip else top, []
    if matrix.skip and top and names:
        if differing := sorted({*top} ^ {*names}):
            remarks.append(
                f"check the names: {', '.join(map(repr, differing[:9]))} head only a row or only "
                "a column"
            )
        names = list(dict.fromkeys(names + top))
        index = {name: k for k, name in enumerate(names)}
        given_values, values = values, np.full((len(names), len(names)), np.nan)
        values[: len(rows), [index[name] for name in top]] = given_values
    elif not matrix.plain_diagonal:
        remarks.append("check the form: it is read as a matrix, though its diagonal is not uniform")
    words = [heading(0, word) for word in re.split(r"[\\/ ]", matrix.corner)]
    ends = [word.role for word in words if word.role in ("from", "to")]
    stated = [own.quantity for own in (heading(0, matrix.corner), *words) if own.role in QUANTITIES]
    quantity = links.agreed(stated[0] if stated else None, given)
    if ends[:1] == ["to"]:
        content = links.matrix("a matrix whose rows receive", names, values.T, quantity)
    else:
        content = links.matrix("a matrix", names, values, quantity, [row.line for row in rows])
    content.remarks += remarks
    return content
