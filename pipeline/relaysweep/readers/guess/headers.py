"""Which rows of plain text or of a sheet are titles, and which is the header."""

import re
from collections import Counter

from relaysweep.readers.found import SPACE, Reading, Remark, Row, Table
from relaysweep.readers.guess.body import Body
from relaysweep.readers.header import UNITS, Heading, heading
from relaysweep.readers.layout import Roles
from relaysweep.readers.numbers import is_index, is_number, is_value
from relaysweep.readers.request import Ambiguous
from relaysweep.support.messages import counted

TITLE_ROWS = 20  # at most
_SEARCHED = 100  # rows, for a header
_ESSENTIAL = ({"x", "y"}, {"lat", "lon"}, {"from", "to"})


def headings_of(row: Row, table: Table) -> list[Heading]:
    """Read a row as a header."""
    cells = row.cells
    if table.delimiter == SPACE:  # "x (m)" and "path loss" are one heading each
        gap = r"\0(?=[(\[])|(?<=path)\0(?=loss)|(?<=node)\0(?=id|name)"
        cells = re.sub(gap, " ", "\0".join(cells), flags=re.I).split("\0")
    return [heading(column, text) for column, text in enumerate(cells)]


def under(header: Row, table: Table) -> Body:
    """Return the body below a header, without its repeats and without a row of units."""
    headings, used = headings_of(header, table), header.used
    rows = [row for row in table.rows if row.line > header.line]
    if not is_pandas_default(used):  # a row like that one is data
        rows = [row for row in rows if row.used != used]
    units = [cell.strip("()[] ").lower() for cell in rows[0].cells] if rows else []
    if len(units) == len(headings) and {*units} <= {*UNITS, "", "-"}:
        pairs = zip(headings, units, strict=True)
        headings = [head._replace(unit=unit) if unit in UNITS else head for head, unit in pairs]
        of_units = rows[0].used
        rows = [row for row in rows if row.used != of_units]
    body = Body(table, headings, rows, header=header)
    above = sum(row.line < header.line for row in table.rows[:200])
    if above:
        body.remarks.append(Remark(f"{counted(above, table.row_word)} above the header skipped"))
    return body


def _fits(header: Row, table: Table) -> bool:
    """Whether some row below the header is as wide as it."""
    width = len(headings_of(header, table))
    below = (row for row in table.rows[: _SEARCHED + 1] if row.line > header.line)
    return any(len(row.cells) == width for row in below)


def possible(table: Table) -> tuple[list[Row], list[Row]]:
    """Return the rows that could be the header, and the comments that could."""
    before = table.rows[min(3, len(table.rows) - 1)].line
    comments = [row for row in table.comments if row.line < before][-_SEARCHED:]
    rows = [row for row in table.rows[:_SEARCHED] if len(row.cells) < 200]
    return rows, [row for row in comments if len(row.cells) < 200 and _fits(row, table)]


def best(headers: list[Row], table: Table) -> Body | None:
    """Return the body under the first header that fits the rows: a title may use its words."""
    fitting = [row for row in headers if _fits(row, table)] or headers
    return under(fitting[0], table) if fitting else None


def known(table: Table) -> Body | None:
    """Return the body under a row, or else a comment, that heads positions or an edge list."""

    def roles(row: Row) -> set[str | None]:
        if not row.used or is_number(row.used[-1]):
            return set()
        return {head.role for head in headings_of(row, table)}

    def heads(row: Row) -> bool:
        found = roles(row)
        return any(pair <= found for pair in _ESSENTIAL)

    def is_prose(row: Row) -> bool:  # such as "x y coordinates"
        return None in roles(row) and not roles(row) & {"name", "id", "from"}

    rows, comments = possible(table)
    if body := best([row for row in rows if heads(row)], table):
        return body
    return best([row for row in comments if heads(row) and not is_prose(row)], table)


def unknown(table: Table, rows: list[Row]) -> Body | None:
    """Return the body under a first row of words, whatever they mean."""
    first = rows[0]
    if any(map(is_number, first.cells)) or len(rows) < 2:
        return None
    return under(first, table)


def below_titles(table: Table) -> list[Row]:
    """Return the table's rows from the first one that is no title."""
    width = Counter(len(row.used) for row in table.rows[::-1][:200]).most_common(1)[0][0]

    def is_title(row: Row) -> bool:
        filled = [cell for cell in row.cells if cell]
        if table.delimiter != SPACE:
            is_index_header = row.used[:1] == [""] and is_r_default(row.used[1:])
            wordy = not any(map(is_value, filled)) and not is_index_header
            return wordy and len(filled) < min(width, 3)
        # A title may end in a year, but not in a level or in two coordinates.
        if all(map(is_value, filled[-2:])):
            return False
        ends_in_level = is_number(filled[-1]) and not is_index(filled[-1])
        return len(row.used) != width and not ends_in_level

    start = next((k for k, row in enumerate(table.rows[:TITLE_ROWS]) if not is_title(row)), 0)
    return table.rows[start:]


def is_r_default(cells: list[str]) -> bool:
    """Whether the cells are V1, V2, ..., as R and MATLAB head columns that have no names."""
    numbers = range(1, len(cells) + 1)
    stems = ("V", "X", "Var")
    return len(cells) > 1 and any(cells == [f"{stem}{k}" for k in numbers] for stem in stems)


def is_pandas_default(cells: list[str]) -> bool:
    """Whether the cells are 0, 1, ..., as pandas heads columns that have no names."""
    return len(cells) > 1 and cells == [str(k) for k in range(len(cells))]


def numbered(table: Table, rows: list[Row]) -> Body | None:
    """Return the body under a header that numbers the columns, if that is certainly no data."""
    first = rows[0]
    indexed = not first.cells[0]
    cells = first.used[1:] if indexed else first.used
    if len(rows) < 2 or not (is_r_default(cells) or is_pandas_default(cells)):
        return None
    body = under(first, table)
    body.headings = body.headings[: len(first.used)]
    body.index = body.headings[0] if indexed else None
    # What writes 5 as 5.0 would not have written a node as 0,1.
    floats = any(
        all("." in cell for cell in column) and any(cell.endswith(".0") for cell in column)
        for column in map(body.cells, body.headings)
    )
    named = not any(is_value(cell) for cell in body.cells(body.headings[0]))
    return body if indexed or is_r_default(cells) or floats or named else None


def doubt_first_row(body: Body, roles: Roles, *, settled: bool) -> None:
    """Warn or ask if the first row, read as data, is 0,1,...: pandas writes that header too."""
    first = body.rows[0]
    if body.is_headed or body.table.headings is not None or not is_pandas_default(first.used):
        return
    if "from" not in roles and not any(head.column == 0 for head in roles.values()):
        roles = {"name": body.headings[0], **roles}
    by_heading = {role: str(head.column) for role, head in roles.items()}
    as_header = Reading(f"if it is the header of {', '.join(roles)}", {"columns": by_heading})
    place = body.table.place(first)
    last = body.cells(body.headings[-1])[1:]
    if not settled and last and all("." in cell for cell in last):
        raise Ambiguous(
            f"it is ambiguous whether {place} holds data or is the header that pandas writes.",
            [as_header, body.reading(f"if it holds {', '.join(roles)}", roles)],
        )
    doubt = f"check {place}: it is read as data, but pandas writes such a header"
    body.warn(doubt, as_header)
