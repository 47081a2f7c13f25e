"""Matrices one below the other.

An empty row may part them, or be a node that sends on no link. An empty first column may be a
margin, or a node that hears none. We try each way, and take the one that fits, by the diagonals.
"""

from bisect import bisect
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

from relaysweep.readers.found import Row, Table
from relaysweep.readers.guess import matrices
from relaysweep.readers.layout import Grid
from relaysweep.readers.numbers import is_index, is_number, is_value
from relaysweep.readers.request import warning
from relaysweep.support.errors import InputError

_REMEDY = "Give each matrix all its rows and entries, with NaN for no link."


class _Way(NamedTuple):
    grid: Grid
    fault: str | None
    is_plain: bool  # whether all diagonals are


def find(table: Table) -> Grid | None:
    """Return the first of several matrices, with the rows of the others; None if there are none."""
    if not (grid := _fitting(table)):
        return None
    above = sum(row.line < table.rows[0].line for row in table.empty)
    below = sum(row.line > table.rows[-1].line for row in table.empty)
    if max(above, below) >= len(grid.rows):
        doubt = "check the empty rows at its start or end: for a frame with no link, write NaN"
        grid.remarks.append(warning(doubt))
    return grid


def _fitting(table: Table) -> Grid | None:
    ways = _ways(table)
    if table.margin:
        ways += [way for way in _ways(_with_margin(table)) if any(way.grid.rows[0].cells)]
    fitting = [way for way in ways if not way.fault]
    plain = {(len(way.grid.rows), len(way.grid.below)): way for way in fitting if way.is_plain}
    if len(plain) > 1:
        raise InputError(f"it is ambiguous whether its empty cells belong to matrices. {_REMEDY}")
    if plain:
        return plain.popitem()[1].grid
    for way in ways:
        if way.fault and _has_plain_diagonals(way.grid, way.grid.rows):
            raise InputError(f"{way.fault}. {_REMEDY}")
    # Only the lines between them mark these as matrices, and a log may have such lines too.
    grids = [way.grid for way in fitting if not _may_be_a_log(way.grid)]
    for grid in grids:
        if grid.below[0].line - grid.rows[-1].line > _step(grid.rows):
            return matrices.with_doubts(grid)
    if grids:
        raise InputError(
            "nothing shows that its rows are matrices: no lines part them, and their diagonals "
            "are not uniform. Put an empty line after each matrix, or save a stack as .npy."
        )
    return None


def _may_be_a_log(grid: Grid) -> bool:
    return all(is_index(cell) for row in grid.rows for cell in row.cells[1:3])


def _with_margin(table: Table) -> Table:
    rows, empty = (
        [Row(row.line, ["", *row.cells]) for row in own] for own in (table.rows, table.empty)
    )
    return replace(table, rows=rows, empty=empty)


def _ways(table: Table) -> list[_Way]:
    widest, firsts = max(len(row.cells) for row in table.rows[:50]), Counter[str]()
    firsts.update(row.cells[0] for row in table.rows)
    rows = [row for row in table.rows if not _is_title(row, widest, firsts[row.cells[0]])]
    empty = table.empty
    if table.form:  # a sheet does not list its empty rows
        used = {row.line for row in table.rows}
        empty = [
            Row(line, [""] * widest) for line in range(min(used), max(used)) if line not in used
        ]
    without = _ways_of(table, rows, [row.line for row in empty])
    return [*without, *(_ways_of(table, sorted(rows + empty), []) if empty else ())]


def _is_title(row: Row, widest: int, uses: int) -> bool:
    """Such as "frame 17". A node's name has more `uses`, and a header may lack its corner."""
    if len(row.used) == 1 and uses == 1 and not is_value(row.cells[0]):
        return True
    is_worded = len(row.used) == 2 and not is_value(row.used[0]) and is_value(row.used[1])
    return len(row.cells) < max(2, widest - 1) or (is_worded and len(row.cells) < widest)


def _ways_of(table: Table, rows: list[Row], left_out: list[int]) -> Iterator[_Way]:
    for grid in _first_matrices(table, rows) if rows else ():
        size, head = len(grid.top or grid.rows), rows[0].used
        is_headed = rows[0] != grid.rows[0]
        data = [row for row in rows if not is_headed or row.used[-size:] != head[-size:]]
        if below := data[len(grid.rows) :]:
            fault, is_plain = _fault(table, grid, data, left_out), _has_plain_diagonals(grid, data)
            yield _Way(replace(grid, below=below), fault, is_plain)


def _first_matrices(table: Table, rows: list[Row]) -> Iterator[Grid]:
    used, width = max(len(row.used) for row in rows[:50]), len(rows[-1].cells)
    for count in dict.fromkeys([used, used + 1, used - 1, width, width + 1]):
        first = replace(table, rows=rows[: max(1, count)], empty=[])
        named = matrices.labelled(first)
        for grid in [named] if named else matrices.candidates(first, first.rows):
            if not grid.skip or len({row.cells[0] for row in grid.rows}) == len(grid.rows):
                yield grid


def _has_plain_diagonals(first: Grid, rows: list[Row]) -> bool:
    """Whether they have one number nearly throughout, or none."""
    if first.skip and first.top:  # the names show that these are matrices
        return True
    places = (first.skip + k % len(first.rows) for k in range(len(rows)))
    pairs = zip(rows, places, strict=True)
    cells = ["".join(row.cells[k : k + 1]) for row, k in pairs if row.used]
    counts = Counter(cell if is_number(cell) else "" for cell in cells)
    return max(counts.values(), default=0) >= 0.95 * len(cells)


def _step(rows: list[Row]) -> int:
    """The lines from one row to the next: 2 if there is an empty one after each."""
    return min((b.line - a.line for a, b in pairwise(rows)), default=1)


def _fault(table: Table, first: Grid, rows: list[Row], left_out: list[int]) -> str | None:
    """Say why the rows are not matrices like the first. `left_out` are the lines of empty ones."""
    size, width, step = len(first.rows), first.skip + len(first.top or first.rows), _step(rows)
    for k, row in enumerate(rows):
        before, due = rows[max(0, k - 1)].line, first.rows[k % size].cells[0]
        if not len(row.used) <= width <= len(row.cells):
            return f"{table.place(row)} has not the {width} cells of the first matrix"
        if k % size and row.line - before > step:
            start = table.place(rows[k - k % size])
            return f"the matrix from {start} breaks off after {k % size} of {size} rows"
        if bisect(left_out, row.line) - bisect(left_out, before) >= size:
            return f"the empty rows above {table.place(row)} may be a frame with no link"
        counts_on = row.cells[0] == str(k) and width == size + 1  # as pandas writes one table
        if first.skip and row.cells[0] != due and not counts_on:
            return f"{table.place(row)} has {row.cells[0]!r} in the place of {due!r}"
    rest = len(rows) % size
    return f"the last matrix breaks off after {rest} of {size} rows" if rest else None
