"""Where a table keeps its frames: in a column, or in matrices one below the other."""

import re
from collections.abc import Iterator
from dataclasses import replace
from itertools import pairwise

from relaysweep.readers.found import Row, Table
from relaysweep.readers.guess import matrices
from relaysweep.readers.guess.body import Body
from relaysweep.readers.header import Heading
from relaysweep.readers.layout import Grid, Roles
from relaysweep.readers.numbers import is_value
from relaysweep.readers.request import Ambiguous
from relaysweep.support.errors import InputError

# It matches a heading's words, run together.
_FRAME = re.compile(
    r"(frame|superframe|round|t|time|timestamp|ts|datetime|date|epoch|slot|timeslot|snapshot|"
    r"sample|step|timestep|tick|cycle|seq|sequence|asn|iteration|realization|realisation)"
    r"(no|nr|num|number|id|idx|index|counter)?(s|ms|us|ns|sec|seconds|utc)?"
)


def headed(body: Body, roles: Roles) -> list[Heading]:
    """Return the columns whose headings say that they tell frames apart."""
    return [head for head in body.free(roles) if _FRAME.fullmatch("".join(head.words))]


def columns(body: Body, roles: Roles) -> Roles:
    """Return those that do, by role, or ask."""
    if given := {role: head for role, head in body.pinned.items() if role.startswith("frame")}:
        return given
    found = headed(body, roles)
    if len(found) > 1:
        first, second = found[:2]
        readings = [body.reading(f"by {head.text!r}", {"frame": head}) for head in found[:4]]
        raise Ambiguous(
            f"it has the columns {first.text!r} and {second.text!r}, "
            "so it is ambiguous which tells the frames apart.",
            [*readings, body.reading("by both", {"frame": first, "frame 2": second})],
        )
    if not found:
        raise body.unplaced("no column is headed as the frame, such as `round` or `time`.")
    return {"frame": found[0]}


def stacked(table: Table) -> Grid | None:
    """Return the first of several matrices, with the rows of the others; None if there are none."""
    widest = max(len(row.cells) for row in table.rows[:50])
    rows = [row for row in table.rows if not _is_title(row, widest)]
    # A row with no values may part the matrices, or be a node that sends on no link.
    variants = rows, [row for row in rows if any(row.cells[1:])], sorted(rows + table.empty)
    problem = None
    for variant in filter(None, variants):
        for grid in _first_matrices(table, variant):
            head, size = variant[0].used, len(grid.top or grid.rows)
            is_headed = variant[0] != grid.rows[0]
            data = [row for row in variant if not is_headed or row.used[-size:] != head[-size:]]
            fault, is_parted = _fault(table, grid, data)
            if len(data) > len(grid.rows) and matrices.has_plain_diagonal(grid):
                problem = problem or fault
            elif not is_parted:
                continue
            if not fault:
                return replace(matrices.with_doubts(grid), below=data[len(grid.rows) :])
    if problem:
        raise InputError(f"{problem}. Give each matrix all its entries, with NaN for no link.")
    return None


def _is_title(row: Row, widest: int) -> bool:
    """Such as "frame 17". A header may lack its corner."""
    is_worded = len(row.used) == 2 and not is_value(row.used[0]) and is_value(row.used[1])
    return len(row.cells) < max(2, widest - 1) or (is_worded and len(row.cells) < widest)


def _first_matrices(table: Table, rows: list[Row]) -> Iterator[Grid]:
    used, width = max(len(row.used) for row in rows[:50]), len(rows[-1].cells)
    for count in dict.fromkeys([used, used + 1, used - 1, width, width + 1]):
        first = replace(table, rows=rows[: max(1, count)], empty=[])
        if grid := matrices.labelled(first):
            yield grid
        else:
            yield from matrices.candidates(first, first.rows)


def _fault(table: Table, first: Grid, rows: list[Row]) -> tuple[str | None, bool]:
    """Say why the rows are not matrices like the first, and whether other lines part them."""
    size, width = len(first.rows), first.skip + len(first.top or first.rows)
    steps = [b.line - a.line for a, b in pairwise(rows)]
    usual = min(steps, default=1)
    is_parted = any(step > usual for step in steps)
    for k, row in enumerate(rows):
        if not len(row.used) <= width <= len(row.cells):
            return f"{table.place(row)} has not the {width} cells of the first matrix", is_parted
        if k % size and steps[k - 1] > usual:
            start = table.place(rows[k - k % size])
            return f"the matrix from {start} breaks off after {k % size} of {size} rows", is_parted
        if first.skip and row.cells[0] != first.rows[k % size].cells[0]:
            due = first.rows[k % size].cells[0]
            return f"{table.place(row)} has {row.cells[0]!r} in the place of {due!r}", is_parted
    if rest := len(rows) % size:
        return f"the last matrix breaks off after {rest} of {size} rows", is_parted
    return None, is_parted
