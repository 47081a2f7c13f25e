"""The columns that the user names in `columns`, by heading or by number."""

from collections.abc import Mapping

from relaysweep.readers.found import Reading, Remark, Row, Table
from relaysweep.readers.guess import headers
from relaysweep.readers.guess.body import Body, Roles
from relaysweep.readers.header import UNITS, Heading
from relaysweep.readers.numbers import is_index, is_value
from relaysweep.readers.request import Ambiguous, spelled
from relaysweep.support.errors import InputError, unknown

_NUMERIC = ("x", "y", "z", "lat", "lon", "value")


def _plain(text: str) -> str:
    return " ".join(spelled(text).casefold().split())


def _numbers(columns: Mapping[str, str]) -> dict[str, int]:
    """Return the columns that are given by number, from 1."""
    if "0" in columns.values():  # no column has the number 0, so all are pandas' headings
        return {}
    return {role: int(own) for role, own in columns.items() if is_index(own) and len(own) < 4}


def _by_numbers(table: Table, numbers: Mapping[str, int]) -> Body:
    """Find the body if no heading is given: data begin where numbers stand as they should."""
    rows = headers.below_titles(table)
    if found := headers.known(table) or headers.numbered(table, rows):
        if found.rows and all(len(row.used) > len(found.headings) for row in found.rows[:100]):
            return Body.without_header(table, found.rows)  # its headings stand over other columns
        return found
    numeric = [numbers[role] - 1 - table.margin for role in _NUMERIC if role in numbers]
    if not numeric:
        return headers.unknown(table, rows) or Body.without_header(table, rows)

    def is_data(row: Row) -> bool:
        return any(is_value(row.cells[k]) for k in numeric if 0 <= k < len(row.cells))

    start = next((k for k, row in enumerate(rows[: headers.TITLE_ROWS]) if is_data(row)), 0)
    fitting = [row for row in rows[:start] if len(row.cells) == len(rows[start].cells)]
    if fitting:
        return headers.under(fitting[-1], table)
    body = Body.without_header(table, rows[start:])
    # A last column may be mostly empty.
    while len(body.headings) < min(max(numeric) + 1, len(rows[start].cells)):
        body.headings.append(Heading(len(body.headings)))
    return body


def _by_headings(table: Table, wanted: set[str]) -> Body:
    """Find the body under the row with most of the headings, so a misspelt one can be named."""

    def matches(row: Row) -> int:
        return len(wanted & {_plain(own.text) for own in headers.headings_of(row, table)})

    rows, comments = headers.possible(table)
    if all(map(is_index, wanted)):  # further down, they would be data
        rows, comments = headers.below_titles(table)[:1], []
    candidates = (rows or table.rows[:1]) + comments
    most = max(map(matches, candidates))
    found = headers.best([row for row in candidates if most and matches(row) == most], table)
    found = found or headers.known(table) or headers.unknown(table, headers.below_titles(table))
    if found is None:
        raise InputError(
            f"it has no header with {min(wanted)!r} in it. Give the columns by number, from 1."
        )
    return found


def _find(body: Body, role: str, columns: Mapping[str, str]) -> Heading:
    """Return the column that the user gives for the role."""
    text, numbers = columns[role], _numbers(columns)
    found = [own for own in body.headings if spelled(own.text) == text]
    found = found or [own for own in body.headings if _plain(own.text) == _plain(text)]
    if role in numbers:
        column = numbers[role] - 1 - body.table.margin
        if 0 <= column < len(body.headings):
            if found and found[0].column != column:
                doubt = f"check {role}={text}: it is read as column {text}, not as the heading"
                body.remarks.append(Remark(doubt, warning=True))
            return body.headings[column]
        if not found:
            first, last = body.table.margin + 1, body.table.margin + len(body.headings)
            raise InputError(f"it has no column {text}. Give {role} one from {first} to {last}.")
    if not found and not body.is_headed:
        raise InputError(f"it has no headings, so none is {text!r}. Give {role} a number, from 1.")
    if not found:
        raise unknown("column", text, [own.text for own in body.headings if own.text])
    if len(found) > 1:
        numbered = [body.number(own) for own in found]
        raise Ambiguous(
            f"{len(found)} columns are headed {text!r}, so it is ambiguous which is {role}.",
            [Reading(f"column {k}", {"columns": {**columns, role: k}}) for k in numbered],
        )
    return found[0]


def _without_unit(body: Body, own: Heading) -> Heading:
    """Drop a heading's unknown unit, with a warning: what is in brackets need not be one."""
    doubt = f"check the unit of {own.text!r}: {own.unit!r} is not known here, and is ignored"
    body.remarks.append(Remark(doubt, warning=True))
    body.headings[own.column] = own._replace(unit=None)
    return body.headings[own.column]


def resolve(table: Table, columns: Mapping[str, str]) -> tuple[Body, Roles]:
    """Return the table's body, and the columns that the user gives by role."""
    numbers = _numbers(columns)
    wanted = {_plain(own) for role, own in columns.items() if role not in numbers}
    if table.headings is not None:
        body = Body.of_format(table)
    elif wanted:
        body = _by_headings(table, wanted)
    else:
        body = _by_numbers(table, numbers)
    fixed = {role: _find(body, role, columns) for role in columns}
    seen: dict[int, str] = {}
    for role, own in fixed.items():
        other = seen.setdefault(own.column, role)
        if other != role:
            raise InputError(
                f"columns gives the column {body.label(own)} to both {other} and {role}. "
                "Give each role its own."
            )
    alike = len({own.unit for role, own in fixed.items() if role in ("x", "y", "z")}) == 1
    # A unit that all axes share need not be known.
    with_units = ("value",) if alike and "x" in fixed else ("x", "y", "z", "value")
    for role in with_units:
        if role in fixed and fixed[role].unit not in (None, *UNITS):
            fixed[role] = _without_unit(body, fixed[role])
    return body, fixed
