"""Records with nested fields as a table with dotted columns."""

from collections.abc import Iterable, Iterator, Mapping
from typing import Any

from relaysweep.readers.formats.cells import cell, listed
from relaysweep.readers.found import Remark, Row, Table
from relaysweep.readers.source import check_cells
from relaysweep.support.errors import InputError

MAX_ITEMS = 8  # of a list that becomes columns
Record = Mapping[str, Any]


def beside(fixed: Record, extra: Record, prefix: str) -> dict[str, Any]:
    """Join the format's fields and the user's, which get the prefix where names collide."""
    record = dict(fixed)
    taken = {name.lower() for name in fixed}
    for name, value in extra.items():
        if name.lower() in taken:
            name = f"{prefix}.{name}"
            while name in extra:
                name = f"{prefix}.{name}"
        record[name] = value
    return record


def _fields(record: Mapping[Any, Any], long: set[str], prefix: str) -> Iterator[tuple[str, str]]:
    """Yield each cell with its dotted path. The paths of lists too long are added to `long`."""
    for key, value in record.items():
        path = prefix + cell(key)
        if isinstance(value, dict):
            yield from _fields(value, long, f"{path}.")
        elif not isinstance(value, list):
            yield path, cell(value)
        elif len(value) <= MAX_ITEMS:
            yield from _fields(dict(enumerate(value, 1)), long, f"{path}.")
        else:
            long.add(path)


def _parents(heading: str) -> set[str]:
    """Return the paths above a dotted heading: a and a.b for a.b.c."""
    return {heading[:place] for place, mark in enumerate(heading[:500]) if mark == "."}


def tabulate(
    records: Iterable[tuple[int, Record]],
    form: str,
    row_word: str,
    roles: Mapping[str, str] | None = None,
) -> Table:
    """Return a table with a row for each numbered record, and a column for each field.

    `roles` gives headings by role. An empty column of names or of heights is dropped.
    """
    roles = roles or {}
    long: set[str] = set()
    flat: list[tuple[int, dict[str, str]]] = []
    for number, record in records:
        cells: dict[str, str] = {}
        for path, text in _fields(record, long, ""):
            if path in cells:
                raise InputError(
                    f"record {number} has two fields called {path[:60]!r}. Rename one."
                )
            cells[path] = text
        flat.append((number, cells))
    headings = list(dict.fromkeys(heading for _, cells in flat for heading in cells))
    filled = {heading for _, cells in flat for heading, text in cells.items() if text}
    # A null in place of an object is no column.
    optional = {parent for heading in headings for parent in _parents(heading)}
    optional.update(heading for role, heading in roles.items() if role in ("name", "z"))
    dropped = optional - filled
    # A list that is long in one record goes from all, or that record would seem to have a hole.
    headings = [name for name in headings if name not in dropped and not _parents(name) & long]
    if not headings:
        raise InputError(f"it holds {form}, but no values. Export positions or links.")
    check_cells(len(flat) * len(headings))
    rows = [Row(number, [cells.get(name, "") for name in headings]) for number, cells in flat]
    columns = {role: headings.index(name) for role, name in roles.items() if name in headings}
    table = Table(rows, form=form, row_word=row_word, headings=headings, roles=columns)
    if long:
        text = f"lists of over {MAX_ITEMS} items left out: {listed(sorted(long))}"
        table.remarks.append(Remark(text))
    return table
