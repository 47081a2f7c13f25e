"""Tables without column names: matrices, plain edge lists and plain positions."""

import re
from collections import Counter
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from relaysweep.errors import InputError
from relaysweep.network.files import links, positions
from relaysweep.network.files.content import Content, Quantity, check_size
from relaysweep.network.files.header import QUANTITIES, heading
from relaysweep.network.files.numbers import is_index, is_number, is_value, numbers
from relaysweep.network.files.table import SPACE, Row, Table

_TITLE_ROWS = 20
_ADD_HEADER = "Add a header such as `name,x,y`, `name,lat,lon` or `from,to,rssi`"


class _Square(NamedTuple):
    """One way to read rows as a matrix."""

    rows: list[Row]
    skip: int  # 1 if the first column holds names
    top: list[str] | None = None
    corner: str = ""

    @property
    def plain_diagonal(self) -> bool:
        cells = [row.cells[self.skip + k] for k, row in enumerate(self.rows)]
        return len(set(cells)) == 1 or not any(map(is_number, cells))


def _fits(rows: list[Row], skip: int) -> bool:
    size = len(rows)
    return size > 1 and all(len(row.used) <= skip + size <= len(row.cells) for row in rows)


def _labelled(table: Table) -> _Square | None:
    """A matrix with the same names along its top and down its side."""
    for k, head in enumerate(table.rows[:_TITLE_ROWS]):
        size = len(table.rows) - k - 1
        if size > 1 and len(head.used) in (size, size + 1):
            rows, top = table.rows[k + 1 :], head.used[-size:]
            if sorted(top) == sorted(row.cells[0] for row in rows) and (
                k or len(top) > 2 or not is_number(head.cells[0])
            ):
                for row in (row for row in rows if not len(row.used) <= size + 1 <= len(row.cells)):
                    raise InputError(
                        f"line {row.line} has {len(row.cells) - 1} entries for {size} nodes. "
                        "Complete the row."
                    )
                return _Square(rows, 1, top, "".join(head.used[:-size]))
    return None


def _squares(table: Table, rows: list[Row]) -> Iterator[_Square]:
    """In a matrix, a row of nothing but separators may be a node that sends on no link."""
    titles = [row.line for row in table.rows if row.line < rows[0].line]
    padded = sorted(rows + [row for row in table.empty if row.line > max(titles, default=0)])
    for own in (rows, padded) if len(padded) > len(rows) else (rows,):
        if _fits(own, 0) and all(is_value(cell) for cell in own[0].cells):
            yield _Square(own, 0)
        top = own[0].used
        named = len(set(top)) == len(top) == len(own) - 1 and all(
            is_index(c) or not is_number(c) for c in top
        )
        if named and _fits(own[1:], 0) and all(is_value(row.cells[0]) for row in own[1:]):
            yield _Square(own[1:], 0, top)
    labels = [row.cells[0] for row in rows]
    if (
        _fits(rows, 1)
        and all(labels)
        and all(is_value(row.cells[1]) for row in rows)
        and all(is_index(c) or not is_number(c) for c in labels)
    ):
        yield _Square(rows, 1)


def _matrix(table: Table, square: _Square, given: Quantity | None) -> Content:
    rows, size = square.rows, len(square.rows)
    check_size(size)
    cells = (
        (row.line, cell) for row in rows for cell in row.cells[square.skip : square.skip + size]
    )
    values = numbers(cells, table.delimiter).reshape(size, size)
    names = positions.names_of(rows, 0) if square.skip else square.top
    if square.top and names:
        column = {name: k for k, name in enumerate(square.top)}
        values = values[:, [column[name] for name in names]]
    corner = heading(0, square.corner)
    if [heading(0, word).role for word in re.split(r"[\\/]", square.corner)] == [
        "to",
        "from",
    ] or corner.role == "to":
        values = values.T
    quantity = links.agreed(corner.quantity if corner.role in QUANTITIES else None, given)
    return links.matrix("a matrix", names, values, quantity, [row.line for row in rows])


def _below_titles(table: Table) -> list[Row]:
    width = Counter(len(row.used) for row in table.rows[::-1][:200]).most_common(1)[0][0]

    def is_title(row: Row) -> bool:
        filled = [cell for cell in row.cells if cell]
        if table.delimiter != SPACE:
            return not any(map(is_value, filled)) and len(filled) < min(width, 3)
        # A title may end in a year, but not in a level or in two coordinates.
        ends_in_data = all(map(is_value, filled[-2:])) or (
            is_number(filled[-1]) and not is_index(filled[-1])
        )
        return len(filled) != width and not ends_in_data

    start = next((k for k, row in enumerate(table.rows[:_TITLE_ROWS]) if not is_title(row)), 0)
    return table.rows[start:]


def _regular(rows: list[Row], widths: tuple[int, ...]) -> int:
    width = Counter(len(row.used) for row in rows).most_common(1)[0][0]
    if not any(map(is_number, rows[0].cells)):
        raise InputError(
            f"the header on line {rows[0].line} is not understood: "
            f"{' '.join(rows[0].cells)[:80]!r}. {_ADD_HEADER}. A matrix needs the same names "
            "along its top and down its side, and no other row or column."
        )
    if width not in widths:
        raise InputError(
            f"it has no header, and its {len(rows):,} rows of {width} cells, from line "
            f"{rows[0].line}, are no square matrix. {_ADD_HEADER}."
        )
    for row in (row for row in rows if not len(row.used) <= width <= len(row.cells)):
        raise InputError(
            f"line {row.line} has {len(row.used)} cells, and the others have {width}. Mend it, "
            "with quotes around any cell that holds the separator."
        )
    return width


def _could_be_edges(rows: list[Row]) -> bool:
    ends = [cell for row in rows for cell in row.cells[:2]]
    named = all(is_index(cell) or (cell and not is_number(cell)) for cell in ends)
    return named and all(
        len(row.used) <= 3 <= len(row.cells) and row.cells[0] != row.cells[1] for row in rows
    )


def _positions(table: Table, rows: list[Row], insisted: bool) -> Content:
    width = _regular(rows, (2, 3, 4))
    first, second = ([row.cells[k] for row in rows] for k in (0, 1))
    doubt = (
        f"it has no header, so it is ambiguous whether line {rows[0].line} is a name with x and y "
        "or"
    )
    if (
        not insisted
        and _could_be_edges(rows)
        and (
            len({*first}) < len(first)
            or len({*second} - {*first}) <= 1
            or not any(map(is_number, second))
        )
    ):
        raise InputError(
            f"{doubt} a link. {_ADD_HEADER}, or give quantity (--quantity): positions, "
            f"{', '.join(QUANTITIES)}."
        )
    if not insisted and width > 2 and any(is_number(cell) and not is_index(cell) for cell in first):
        raise InputError(f"{doubt} other numbers. {_ADD_HEADER}, or give quantity (--quantity).")
    columns = [0, 1] if width == 2 else list(range(1, width))
    names = positions.names_of(rows, None if width == 2 else 0)
    points = positions.coordinates(rows, columns, table.delimiter)
    size, spread = abs(points[:, :2]).max(axis=0), np.ptp(points[:, :2], axis=0).max()
    if not insisted and size.max() <= 180 and size.max() > 20 * spread > 0:
        raise InputError(f"{doubt} with latitude and longitude. {_ADD_HEADER}.")
    return Content(
        f"positions with no header, read as {'name, ' * (width > 2)}x, y{', z' * (width == 4)}",
        names,
        points,
    )


def read(table: Table, given: Quantity | None) -> Content:
    insisted = given is not None and given.kind == "positions"
    if not insisted and (labelled := _labelled(table)):
        return _matrix(table, labelled, given)
    rows = _below_titles(table)
    squares = [] if insisted else list(_squares(table, rows))
    plain = [square for square in squares if square.plain_diagonal]
    if given is None or insisted:
        wide = len(rows[-1].cells) > 4
        content = (
            _matrix(table, squares[0], None)
            if plain or (wide and squares)
            else _positions(table, rows, insisted)
        )
    elif squares and not _could_be_edges(rows):
        content = _matrix(table, (plain or squares)[0], given)
    elif plain:
        raise InputError(
            f"it is ambiguous whether the rows from line {rows[0].line} are a matrix or an edge "
            f"list. {_ADD_HEADER}, or label the matrix's rows and columns."
        )
    else:
        _regular(rows, (3,))
        content = links.edge_list(
            "an edge list with no header, read as from, to, value",
            rows,
            (0, 1, 2),
            given,
            table.delimiter,
        )
    content.remarks += [
        f"line {row.line} skipped as a title" for row in table.rows[: len(table.rows) - len(rows)]
    ]
    return content
