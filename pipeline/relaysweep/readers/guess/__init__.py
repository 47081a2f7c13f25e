"""All guessing about a table is done here, and ends in a layout or in a question.

The user's `columns` come first, then the roles that the format fixes, then the headings, and last
the shape of the cells. A doubt is raised as `Ambiguous` if the usual reading is probably wrong,
and is a warning if it is probably right. Either way it offers the options that settle it,
and no other doubt. A table that nothing explains is shown to the user, by `Body.unplaced`.
"""

import re
from dataclasses import replace

from relaysweep.readers.found import Row, Table
from relaysweep.readers.guess import chosen, headers, matrices, roles, stacked, unheaded
from relaysweep.readers.guess.body import Body, title_remarks
from relaysweep.readers.layout import Columns, Grid
from relaysweep.readers.links import unit_readings
from relaysweep.readers.numbers import is_value
from relaysweep.readers.request import Ambiguous, Request


def _is_bare_matrix(table: Table, rows: list[Row]) -> bool:
    """Whether the rows are a square of values, with no names."""
    # In a sheet, an empty first row and column are a frame, and no node without links.
    if len(rows[-1].cells) != len(rows) or (table.form and not any(rows[0].cells)):
        return False
    return all(is_value(cell) for row in rows for cell in row.cells)


def _indent(row: Row) -> int:
    """Count the empty cells that begin a row which is not all empty."""
    return next(k for k, cell in enumerate(row.cells) if cell)


def tidied(table: Table) -> Table:
    """Pad a sheet's rows to one width, and cut off the empty columns at any table's left."""
    if table.headings is not None:
        return table
    if not table.form and any(row.cells[0] for row in table.rows):  # text with no margin
        return table
    rows = sorted(table.rows + table.empty, key=lambda row: row.line)
    if table.form:
        width = max(len(row.cells) for row in rows)
        rows = [Row(row.line, row.cells + [""] * (width - len(row.cells))) for row in rows]
    filled = [row for row in rows if any(row.cells)]
    margin = min(map(_indent, filled), default=0)
    if margin and _is_bare_matrix(table, rows):  # whose first node receives on no link
        margin = 0
    if margin:
        rows = [Row(row.line, row.cells[margin:]) for row in rows]
    return replace(
        table,
        rows=[row for row in rows if any(row.cells)],
        empty=[row for row in rows if not any(row.cells)],
        margin=margin,
    )


def layout(table: Table, request: Request) -> Columns | Grid:
    """Find where a `tidied` table keeps what, or raise an error that says what is unclear."""
    if request.columns:
        return roles.assign(chosen.resolve(table, request.columns), request)
    if table.headings is not None:
        body = Body.of_format(table)
        if table.headings or table.roles:
            return roles.assign(body, request)
        return unheaded.assign(body, request)
    if request.frames and not headers.known(table) and (grid := stacked.find(table)):
        return grid
    if not request.wants_positions and (grid := matrices.labelled(table)):
        return grid
    if headed := headers.known(table):
        return roles.assign(headed, request)
    rows = headers.below_titles(table)
    if grid := unheaded.square(table, rows, request):
        grid.remarks += title_remarks(table, rows)
        return grid
    if numbered := headers.numbered(table, rows):
        return unheaded.assign(numbered, request)
    if headed := headers.unknown(table, rows):
        return roles.assign(headed, request)
    return unheaded.assign(Body.without_header(table, rows), request)


def check_title(table: Table, kind: str) -> None:
    """Ask for the links' unit, which nothing gives, if a title or a comment says linear."""
    titles = [row for row in table.rows[:1] if len(row.used) < 3 and table.headings is None]
    for row in titles + table.comments[: headers.TITLE_ROWS]:
        if re.search(r"\blinear\b", " ".join(row.cells), re.I):
            raise Ambiguous(
                f"{table.place(row)} says linear, so it is ambiguous whether the values are in dB.",
                unit_readings(kind),
            )
