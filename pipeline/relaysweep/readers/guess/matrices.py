"""Matrices in text, with names on top, at the side, both or neither."""

import re
from collections.abc import Iterator

from relaysweep.readers.found import Row, Table
from relaysweep.readers.guess.headers import TITLE_ROWS, is_r_default
from relaysweep.readers.header import QUANTITIES, heading
from relaysweep.readers.layout import Grid
from relaysweep.readers.numbers import is_index, is_name, is_number, is_value
from relaysweep.readers.request import warning
from relaysweep.support.errors import InputError


def has_plain_diagonal(grid: Grid) -> bool:
    """Whether the diagonal has one value throughout, or no numbers."""
    cells = [row.cells[grid.skip + k] for k, row in enumerate(grid.rows)]
    return len(set(cells)) == 1 or not any(map(is_number, cells))


def with_doubts(grid: Grid) -> Grid:
    """Add a warning if the diagonal is not plain, where only its shape marks a matrix."""
    if not has_plain_diagonal(grid):
        doubt = "check the form: it is read as a matrix, though its diagonal is not uniform"
        grid.remarks.append(warning(doubt))
    return grid


def _with_corner(rows: list[Row], top: list[str], corner: str) -> Grid:
    """Return the grid, with what its corner says of the quantity and of which side receives."""
    words = [heading(0, word) for word in re.split(r"[\\/ ]", corner)]
    ends = [word.role for word in words if word.role in ("from", "to")]
    stated = [head.quantity for head in (heading(0, corner), *words) if head.role in QUANTITIES]
    return Grid(rows, 1, top, stated[0] if stated else None, rows_receive=ends[:1] == ["to"])


def _fits(row: Row, width: int) -> bool:
    return len(row.used) <= width <= len(row.cells)


def _are_names(place: str, corner: str, labels: set[str]) -> bool:
    """Whether the `labels` along the top and the side name nodes.

    A symmetric matrix of whole numbers has the same cells in both places, too.
    """
    if not all(map(is_name, labels)) or all(map(is_value, labels)) != all(map(is_index, labels)):
        return False
    if not all(map(is_index, labels)) or not is_value(corner):
        return True
    from_zero = {str(k) for k in range(len(labels))}
    from_one = {str(k + 1) for k in range(len(labels))}
    counting = labels in (from_zero, from_one)
    padded = any(label.startswith("0") for label in labels - {"0"})
    if counting == bool(corner) and not padded:
        raise InputError(
            f"it is ambiguous whether {place} holds the nodes' names or link values. "
            "For names, put a word such as `node` into its first cell; for values, `nan`."
        )
    return counting or padded


def _check_entries(table: Table, rows: list[Row], nodes: int) -> None:
    """Refuse a row that is not a name followed by an entry for each node."""
    for row in rows:
        if not _fits(row, nodes + 1):
            raise InputError(
                f"{table.place(row)} has {len(row.cells) - 1} entries for {nodes} nodes. "
                "Complete the row."
            )


def labelled(table: Table) -> Grid | None:
    """Find a matrix with names on top and at the side. A pivot table's may differ by a few."""
    for k, head in enumerate(table.rows[: min(TITLE_ROWS, len(table.rows) - 2)]):
        rows = table.rows[k + 1 :]
        if len(rows) > 2 * len(head.used) or not all(map(is_value, rows[-1].cells[1:])):
            continue
        side = {row.cells[0] for row in rows}
        if {*head.used} == side:
            corner, top = "", head.used
        else:
            corner, *top = head.used
        distinct = len(top) > 1 and len({*top}) == len(top)
        alike = 2 * len(side & {*top}) >= max(len(side), len(top))
        if (
            distinct
            and alike
            and (side == {*top} or not is_number(corner))
            and _are_names(table.place(head), corner, side | {*top})
        ):
            _check_entries(table, rows, len(top))
            grid = _with_corner(rows, top, corner)
            # pandas writes an edge list of three rows in this shape, too.
            three = top == ["0", "1", "2"] and len(rows) == 3 and not corner
            return with_doubts(grid) if three else grid
        numbered_by_r = not corner and is_r_default(top) and len(top) == len(rows)
        if numbered_by_r and all(_fits(row, len(top) + 1) for row in rows):
            return with_doubts(Grid(rows, skip=1))
    return None


def candidates(table: Table, rows: list[Row]) -> Iterator[Grid]:
    """Yield each way to read the rows as a matrix with names on one side at most."""

    def square(block: list[Row], skip: int) -> bool:
        fits = len(block) > 1 and all(_fits(row, skip + len(block)) for row in block)
        return fits and all(is_value(row.cells[skip]) for row in block)

    above = max((row.line for row in table.rows if row.line < rows[0].line), default=0)
    # A row of nothing but separators may be a node that sends on no link.
    empty = [row for row in table.empty if row.line > above]
    variants = [rows]
    if empty:
        variants.append(sorted(rows + empty))
    for block in variants:
        if square(block, 0) and all(map(is_value, block[0].cells)):
            yield Grid(block, skip=0)
        top = block[0].used
        if (
            len({*top}) == len(top) == len(block) - 1
            and all(map(is_name, top))
            and square(block[1:], 0)
        ):
            yield Grid(block[1:], skip=0, top=top)
    if square(rows, 1) and all(is_name(row.cells[0]) for row in rows):
        yield Grid(rows, skip=1)
