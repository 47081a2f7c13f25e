"""Tables whose columns have no names: which of a matrix, an edge list and positions one is."""

import re

import numpy as np

from relaysweep.readers.found import Reading, Row, Table
from relaysweep.readers.guess import headers, links, matrices, positions, roles
from relaysweep.readers.guess.body import Body
from relaysweep.readers.header import Heading
from relaysweep.readers.layout import Columns, Grid
from relaysweep.readers.numbers import is_index, is_name, is_number, is_value
from relaysweep.readers.request import FOR_FRAMES, Ambiguous, Request

_EDGES = ("from", "to", "value")


def _could_be_edges(rows: list[list[str]]) -> bool:
    return all(
        len(cells) >= 3
        and not any(cells[3:])
        and all(map(is_name, cells[:2]))
        and cells[0] != cells[1]
        for cells in rows
    )


def square(table: Table, rows: list[Row], request: Request) -> Grid | None:
    """Return the rows as a matrix, if that is what they are."""
    if request.wants_positions:
        return None
    squares = list(matrices.candidates(table, rows))
    if not squares:
        return None
    plain = list(filter(matrices.has_plain_diagonal, squares))
    if request.quantity is None:
        wide = len(rows[-1].cells) > 4
        return matrices.with_doubts(squares[0]) if plain or wide else None
    # So few rows would be no edge list of nodes with high numbers.
    high = any(is_index(cell) and len(cell) > 1 for row in rows for cell in row.cells[:2])
    if not _could_be_edges([row.cells for row in rows]) or (plain and high):
        return matrices.with_doubts((plain or squares)[0])
    if plain:
        numbers = {role: k + table.margin for k, role in enumerate(_EDGES, 1)}
        raise Ambiguous(
            f"it is ambiguous whether the rows from {table.place(rows[0])} "
            "are a matrix or an edge list. "
            "For a matrix, put the nodes' names along its top and down its side.",
            [Reading("an edge list", {"columns": numbers})],
        )
    return None


def _begins_with_names(body: Body, columns: list[Heading], request: Request) -> bool | None:
    """Whether the first of three or four columns names the nodes; None if that is unclear."""
    first, second = body.cells(columns[0]), body.cells(columns[1])
    rows = [row.cells[columns[0].column :] for row in body.rows]
    repeats = len({*first}) < len(first)
    if not request.wants_positions and _could_be_edges(rows):
        same_nodes = len({*second} - {*first}) <= 1
        if repeats or same_nodes or not any(map(is_number, second)):
            return None
    if not all(is_number(cell) for cell in first if cell):
        return True
    values = body.values(columns[0])
    counting = bool((np.diff(values) == 1).all()) and values[0] in (0, 1)
    is_array = body.table.headings is not None or body.is_headed
    if is_array and len(columns) == 3:
        return None if counting or not request.wants_positions else False
    asked_for = bool(request.ends) and request.ends <= {*first}
    if not all(is_name(cell) for cell in first if cell):
        by_name = request.wants_positions and asked_for and not all(map(is_index, request.ends))
        return True if by_name else None
    whole = all(re.fullmatch(r"-?\d{1,9}", cell) for cells in rows for cell in cells if cell)
    scattered = np.ptp(np.nan_to_num(values)) >= 2 * len(first)  # unlike ids
    if len(columns) > 3 or not (scattered or repeats):
        return True
    if (whole and not request.wants_positions) or (request.ends and not asked_for):
        return None
    # The ends may be meant as the numbers of rows, and be among the values of x by chance.
    if request.ends <= {*map(str, range(len(first)))}:
        as_x = body.reading("if it is x", dict(zip("xyz", columns, strict=True)))
        body.warn("check the first column: it is read as names, but could be x", as_x)
    return True


def _overlooked_header(body: Body) -> Row | None:
    """Find a header that was taken for data, as it or a title above it holds a number.

    It must not pass for a node with a fault.
    """
    width, found = len(body.headings), None
    for row in body.rows[: headers.TITLE_ROWS]:
        coordinates = row.cells[:2] if width == 2 else row.cells[1:3]
        if len(coordinates) == 2 and all(map(is_number, coordinates)):
            break
        if len(row.used) == width and not all(map(is_value, coordinates)):
            found = row
    return found


def assign(body: Body, request: Request) -> Columns:
    """Find the layout of a table without headings: links if a quantity is given, else positions."""
    columns = [head for head in body.headings if head != body.index]
    ends = (cell for head in columns[:2] for cell in body.cells(head))
    no_edges = request.quantity and body.is_headed and not all(map(is_name, ends))
    if no_edges or len(columns) not in ((3,) if request.quantity else (2, 3, 4)):
        shape = f"{len(body.rows):,} rows of {len(columns)} cells"
        may_be_frames = columns and len(body.rows) % len(columns) == 0 and not request.frames
        hint = f" {FOR_FRAMES}" if may_be_frames else ""
        raise body.unplaced(
            f"its columns have no names, and its {shape} are no square matrix.{hint}"
        )
    if request.quantity:
        body.pinned = dict(zip(_EDGES, columns, strict=True))
        headers.doubt_first_row(body, body.pinned, settled=True)  # 0,1,2 is also a usual first link
        return links.layout(body, body.pinned, request)
    if not body.is_headed and (header := _overlooked_header(body)):
        return roles.assign(headers.under(header, body.table), request)
    named = len(columns) > 2 and _begins_with_names(body, columns, request)
    if named is None:
        raise body.unplaced(
            "its columns have no names, so it is ambiguous what they hold. "
            "For links as from, to and value, it is enough to give their quantity."
        )
    body.pinned = dict(zip(["name", *"xyz"] if named else "xyz", columns, strict=False))
    headers.doubt_first_row(body, body.pinned, settled=False)
    if not request.wants_positions:
        x, y = body.label(body.pinned["x"]), body.label(body.pinned["y"])
        body.warn(
            f"check the columns: {x} and {y} are read as x and y, but nothing in the file says so",
            Reading("if they are coordinates", {"quantity": "positions"}),
        )
    return positions.layout(body, body.pinned, request)
