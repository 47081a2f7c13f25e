"""Tables without a header: which of a matrix, an edge list and positions one is."""

import re
from collections import Counter

import numpy as np

from relaysweep.errors import InputError
from relaysweep.network.files import links, matrices, positions
from relaysweep.network.files.content import Content, Quantity
from relaysweep.network.files.header import QUANTITIES
from relaysweep.network.files.numbers import is_index, is_name, is_number, is_value
from relaysweep.network.files.table import SPACE, TITLE_ROWS, Row, Table

_ADD_HEADER = "Add a header such as `name,x,y`, `name,lat,lon` or `from,to,rssi`"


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

    start = next((k for k, row in enumerate(table.rows[:TITLE_ROWS]) if not is_title(row)), 0)
    return table.rows[start:]


def _regular(rows: list[Row], widths: tuple[int, ...]) -> int:
    width = Counter(len(row.used) for row in rows).most_common(1)[0][0]
    if not any(map(is_number, rows[0].cells)):
        raise InputError(
            f"the header on line {rows[0].line} is not understood: "
            f"{' '.join(rows[0].cells)[:80]!r}. {_ADD_HEADER}. A matrix needs names "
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
    named = all(map(is_name, ends))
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
    whole = width == 3 and all(
        re.fullmatch(r"-?\d{1,9}", cell) for row in rows for cell in row.used
    )
    scattered = whole and np.ptp([int(cell) for cell in first]) >= 2 * len(rows)  # unlike ids
    if (
        not insisted
        and width > 2
        and (scattered or not all(is_name(cell) for cell in first if cell))
    ):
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
    rows = _below_titles(table)
    squares = [] if insisted else list(matrices.candidates(table, rows))
    plain = [square for square in squares if square.plain_diagonal]
    # So few rows would be no edge list of nodes with high numbers.
    high = any(is_index(cell) and len(cell) > 1 for row in rows for cell in row.cells[:2])
    if given is None or insisted:
        if plain or (squares and len(rows[-1].cells) > 4):
            return matrices.read(table, squares[0], None)
        content = _positions(table, rows, insisted)
    elif (squares and not _could_be_edges(rows)) or (plain and high):
        content = matrices.read(table, (plain or squares)[0], given)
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
