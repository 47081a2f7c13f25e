"""Records with nested fields as a table with dotted columns."""

from collections.abc import Iterable, Mapping
from typing import Any

from relaysweep.readers.formats.support.cells import Budget, cell
from relaysweep.readers.formats.support.wording import listed
from relaysweep.readers.found import Remark, Row, Table
from relaysweep.readers.source import MAX_DEPTH
from relaysweep.support.errors import InputError

MAX_ITEMS = 8  # of a list that becomes columns
Record = Mapping[str, Any]


def beside(own: Record, extra: Record, prefix: str) -> dict[str, Any]:
    """Join the format's own fields and the user's, which get the prefix where names collide."""
    record = dict(own)
    taken = {name.lower() for name in own}
    for name, value in extra.items():
        if name.lower() in taken:
            name = f"{prefix}.{name}"
            while name in extra:
                name = f"{prefix}.{name}"
        record[name] = value
    return record


def _flatten(record: Record, number: int, long: set[str], budget: Budget) -> dict[str, str]:
    """Return a record's cells by dotted path. The paths of lists too long are added to `long`."""
    flat: dict[str, str] = {}

    def add(path: str, value: Any, depth: int) -> None:
        if depth > MAX_DEPTH:
            raise InputError(f"it is nested over {MAX_DEPTH} deep, the limit. Export a flat list.")
        if isinstance(value, dict):
            for key, inner in value.items():
                budget.spend(0, len(path) // 4)  # a long key is repeated in every path below it
                add(f"{path}.{cell(key)}", inner, depth + 1)
        elif isinstance(value, list | tuple):
            if len(value) > MAX_ITEMS:
                long.add(path)
            else:
                add(path, dict(enumerate(value, 1)), depth)
        elif path in flat:
            raise InputError(f"record {number} has two fields called {path[:60]!r}. Rename one.")
        else:
            flat[path] = cell(value)
            budget.spend(0, len(flat[path]) + 1)

    for key, value in record.items():
        add(cell(key), value, 1)
    return flat


def _parents(heading: str) -> set[str]:
    """Return the paths above a dotted heading: a and a.b for a.b.c."""
    return {heading[:place] for place, mark in enumerate(heading[:500]) if mark == "."}


def tabulate(
    records: Iterable[tuple[int, Record]],
    *,
    form: str,
    row_word: str,
    roles: Mapping[str, str] | None = None,
    budget: Budget | None = None,
) -> Table:
    """Return a table with a row for each numbered record, and a column for each field.

    `roles` gives headings by role. An empty column of names or of heights is dropped.
    """
    roles = roles or {}
    budget = budget or Budget()
    long: set[str] = set()
    flat = [(number, _flatten(record, number, long, budget)) for number, record in records]
    headings = list(dict.fromkeys(heading for _, record in flat for heading in record))
    filled = {heading for _, record in flat for heading, text in record.items() if text}
    # A null in place of an object is no column of its own.
    unused = {parent for heading in headings for parent in _parents(heading)}
    unused.update(heading for role, heading in roles.items() if role in ("name", "z"))
    # A list that is long in one record goes from all, or that record would seem to have a hole.
    headings = [
        heading
        for heading in headings
        if (heading in filled or heading not in unused) and not _parents(heading) & long
    ]
    if not flat or not headings:
        raise InputError(f"it holds {form}, but no values. Export positions or links.")
    budget.spend(len(flat) * len(headings))
    rows = [Row(number, [record.get(own, "") for own in headings]) for number, record in flat]
    columns = {role: headings.index(own) for role, own in roles.items() if own in headings}
    table = Table(rows, form=form, row_word=row_word, headings=headings, roles=columns)
    if long:
        table.remarks.append(
            Remark(f"lists of over {MAX_ITEMS} items left out: {listed(sorted(long))}")
        )
    return table
