"""Tables whose columns have no names: which of a matrix, an edge list and positions one is."""

import re

import numpy as np

from relaysweep.readers.found import Reading, Remark, Row, Table
from relaysweep.readers.guess import headers, links, matrices, positions, roles
from relaysweep.readers.guess.body import Body, Roles
from relaysweep.readers.header import Heading
from relaysweep.readers.layout import Grid, Layout
from relaysweep.readers.numbers import is_index, is_name, is_number, is_value
from relaysweep.readers.request import Ambiguous, Request
from relaysweep.support.errors import InputError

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
    plain = [own for own in squares if matrices.has_plain_diagonal(own)]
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


def _named(columns: list[Heading]) -> Roles:
    return dict(zip(("name", "x", "y", "z"), columns, strict=False))


def _unnamed(columns: list[Heading]) -> Roles:
    return dict(zip(("x", "y", "z"), columns, strict=False))


def _has_two_ends(body: Body, columns: list[Heading]) -> bool:
    return all(is_name(cell) for own in columns[:2] for cell in body.cells(own))


def _ask(body: Body, columns: list[Heading], request: Request, other: str) -> InputError:
    """Return the error that asks whether the rows are a name with x and y, or the `other` thing."""
    readings = positions.readings(body, _named(columns), request)
    if len(columns) == 3 and body.is_numeric(columns[0]):
        readings += positions.readings(body, _unnamed(columns), request)
    if len(columns) == 3 and not request.wants_positions and _has_two_ends(body, columns):
        readings += links.readings(body, dict(zip(_EDGES, columns, strict=True)), request)
    return Ambiguous(
        f"its columns have no names, so it is ambiguous whether {body.table.place(body.rows[0])} "
        f"is a name with x and y or {other}. Say so with columns, and for links with quantity.",
        readings,
    )


def _begins_with_names(body: Body, columns: list[Heading], request: Request) -> bool:
    """Whether the first of three or four columns names the nodes. Ask if that is unclear."""
    first, second = body.cells(columns[0]), body.cells(columns[1])
    rows = [row.cells[columns[0].column :] for row in body.rows]
    repeats = len({*first}) < len(first)
    if not request.wants_positions and _could_be_edges(rows):
        same_nodes = len({*second} - {*first}) <= 1
        if repeats or same_nodes or not any(map(is_number, second)):
            raise _ask(body, columns, request, "a link")
    if not all(is_number(cell) for cell in first if cell):
        return True
    values = body.values(columns[0])
    counting = bool((np.diff(values) == 1).all()) and values[0] in (0, 1)
    is_array = body.table.headings is not None or body.is_headed
    if is_array and len(columns) == 3:
        if counting or not request.wants_positions:
            raise _ask(body, columns, request, "x, y and z")
        return False
    asked_for = bool(request.ends) and request.ends <= {*first}
    if not all(is_name(cell) for cell in first if cell):
        if request.wants_positions and asked_for and not all(map(is_index, request.ends)):
            return True
        raise _ask(body, columns, request, "other numbers")
    whole = all(re.fullmatch(r"-?\d{1,9}", cell) for cells in rows for cell in cells if cell)
    scattered = np.ptp(np.nan_to_num(values)) >= 2 * len(first)  # unlike ids
    if len(columns) > 3 or not (scattered or repeats):
        return True
    if (whole and not request.wants_positions) or (request.ends and not asked_for):
        raise _ask(body, columns, request, "x, y and z")
    # The ends may be meant as the numbers of rows, and be among the values of x by chance.
    if request.ends <= {*map(str, range(len(first)))}:
        doubt = "check the first column: it is read as names, but could be x"
        offered = positions.readings(body, _unnamed(columns), request)
        body.remarks.append(Remark(doubt, warning=True, readings=tuple(offered)))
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


def assign(body: Body, request: Request) -> Layout:
    """Find the layout of a table without headings: links if a quantity is given, else positions."""
    columns = [own for own in body.headings if own != body.index]
    widths = (3,) if request.quantity else (2, 3, 4)
    if len(columns) not in widths:
        raise roles.not_understood(body, {}, request)
    if request.quantity:
        if body.is_headed and not _has_two_ends(body, columns):
            raise roles.not_understood(body, {}, request)
        edges = dict(zip(_EDGES, columns, strict=True))
        # 0,1,2 is also an ordinary first link.
        body.remarks += headers.doubt_first_row(body, edges, settled=True)
        return links.layout(body, edges, request)
    header = None if body.is_headed else _overlooked_header(body)
    if header:
        return roles.assign(headers.under(header, body.table), request, chosen={})
    named = len(columns) > 2 and _begins_with_names(body, columns, request)
    found = _named(columns) if named else _unnamed(columns)
    body.remarks += headers.doubt_first_row(body, found, settled=False)
    return positions.layout(body, found, request, settled=False)
