"""The columns that the user names in `columns`, by heading or by number."""

from collections.abc import Mapping

from relaysweep.readers.found import Row, Table
from relaysweep.readers.guess import headers
from relaysweep.readers.guess.body import Body
from relaysweep.readers.header import UNITS, Heading
from relaysweep.readers.numbers import is_index, is_value
from relaysweep.readers.request import spelled

_NUMERIC = ("x", "y", "z", "lat", "lon", "value")


def _plain(text: str) -> str:
    return " ".join(spelled(text).casefold().split())


def _numbers(columns: Mapping[str, str]) -> dict[str, int]:
    """Return the columns that are given by number, from 1."""
    if "0" in columns.values():  # no column has the number 0, so all are pandas' headings
        return {}
    return {role: int(text) for role, text in columns.items() if is_index(text) and len(text) < 4}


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
    """Find the body under a row that has the headings; else the likeliest body, to show it."""

    def has_them(row: Row) -> bool:
        return wanted <= {_plain(head.text) for head in headers.headings_of(row, table)}

    below_titles = headers.below_titles(table)
    rows, comments = headers.possible(table)
    if all(map(is_index, wanted)):  # further down, they would be data
        rows, comments = below_titles[:1], []
    return (
        headers.best(list(filter(has_them, (rows or table.rows[:1]) + comments)), table)
        or headers.known(table)
        or headers.unknown(table, below_titles)
        or Body.without_header(table, below_titles)
    )


def _find(body: Body, role: str, text: str, number: int | None) -> Heading:
    """Return the column that the user gives for the role."""
    found = [head for head in body.headings if spelled(head.text) == text]
    found = found or [head for head in body.headings if _plain(head.text) == _plain(text)]
    for head in body.headings:
        if body.number(head) == number:
            if found and found[0] != head:
                body.warn(f"check {role}={text}: it is read as column {text}, not as the heading")
            return head
    if only := body.only(role, found):
        return only
    raise body.unplaced(f"it has no column {text!r} for {role}.")


def resolve(table: Table, columns: Mapping[str, str]) -> Body:
    """Return the table's body, with the columns that the user gives as its pinned roles."""
    numbers = _numbers(columns)
    wanted = {_plain(text) for role, text in columns.items() if role not in numbers}
    if table.headings is not None:
        body = Body.of_format(table)
    else:
        body = _by_headings(table, wanted) if wanted else _by_numbers(table, numbers)
    roles = {role: _find(body, role, text, numbers.get(role)) for role, text in columns.items()}
    # A unit that all axes share need not be known.
    shared = "x" in roles and len({roles[role].unit for role in roles.keys() & {*"xyz"}}) == 1
    seen: dict[int, str] = {}
    for role, head in roles.items():
        if (other := seen.setdefault(head.column, role)) != role:
            raise body.unplaced(
                f"the column {body.label(head)} is given to both {other} and {role}."
            )
        needs_unit = role == "value" or (role in ("x", "y", "z") and not shared)
        if needs_unit and head.unit not in (None, *UNITS):  # what is in brackets need not be a unit
            body.warn(f"check the unit of {head.text!r}: {head.unit!r} is unknown, and is ignored")
            body.headings[head.column] = head._replace(unit=None)
        body.pinned[role] = body.headings[head.column]
    return body
