"""From a matrix, of numbers or of cells, to links."""

from collections.abc import Sequence

import numpy as np

from relaysweep.readers import links
from relaysweep.readers.content import Links, Quantity
from relaysweep.readers.found import Matrix, Reading, Remark, Table
from relaysweep.readers.header import parse_quantity
from relaysweep.readers.layout import Grid
from relaysweep.readers.numbers import is_index, numbers
from relaysweep.readers.positions import SUMMARIES, summary_fault
from relaysweep.readers.request import Request, warning
from relaysweep.readers.source import check_size
from relaysweep.support.errors import InputError


def _quantity(
    stated: Quantity | None, request: Request, top: list[str] | None, size: int
) -> Quantity:
    # A few numbered columns may as well be coordinates.
    is_small = size <= 4 and all(map(is_index, top or []))
    others = [Reading("positions", {"quantity": "positions"})] if is_small else []
    return links.agreed(stated, request.quantity, "its values", others)


def _checked(given: Links, unused: set[str], places: Sequence[str] = ()) -> Links:
    """Return the links in dB, and refuse impossible or ambiguous ones. `places` are the rows'."""
    names, quantity = given.names, given.quantity
    blank = np.array([name in unused for name in names], bool)
    values = np.where(blank | blank[:, None] | np.eye(len(names), dtype=bool), np.nan, given.values)
    levels = links.in_db(values, quantity)

    def entry(i: int, j: int) -> str:
        place = f" on {places[i]}" if places else ""
        return f"the entry from {names[i]!r} to {names[j]!r}{place}"

    impossible = np.argwhere(links.impossible(levels, quantity))
    if len(impossible):
        i, j = impossible[0]
        raise InputError(f"{entry(i, j)} is {values[i, j]:g}, {links.IMPOSSIBLE}")
    zeros = np.argwhere((values == 0) & ~np.isnan(levels))
    if len(zeros) and quantity.kind != "snr":
        raise InputError(
            f"{entry(*zeros[0])} is ambiguous: 0 may mean no link, or a perfect one. "
            "For no link, leave it empty or NaN; for 0 dB, write 0.001."
        )
    remarks = [Remark("the links of nodes that are not in use skipped")] if unused else []
    if len(zeros):
        doubt = f"entries of exactly 0 ({len(zeros):,}) taken as links of 0 dB"
        remarks.append(warning(f"check the zeros: {doubt}"))
    return Links(given.form, names, levels, quantity, remarks)


def from_numbers(matrix: Matrix, request: Request) -> Links:
    """Read the links of a matrix that its format stores as numbers."""
    check_size(len(matrix.values))
    if request.columns:
        raise InputError(f"it holds {matrix.form}, whose columns are nodes. Leave columns out.")
    names = matrix.names or [str(k) for k in range(len(matrix.values))]
    form = matrix.form if matrix.names else f"{matrix.form}; nodes counted from 0"
    stated = parse_quantity(matrix.quantity) if matrix.quantity else None
    with np.errstate(all="ignore"):
        quantity = _quantity(stated, request, matrix.names, len(names))
        given = Links(form, names, matrix.values.astype(float), quantity)
        return links.despite_unused(lambda unused: _checked(given, unused), names, request)


def _side(table: Table, grid: Grid) -> list[str]:
    """Return the names of the matrix's rows, which must be distinct."""
    if not grid.skip:
        return grid.top or [str(k) for k in range(len(grid.rows))]
    lines: dict[str, int] = {}
    for row in grid.rows:
        name = row.cells[0]
        if not name:
            raise InputError(f"{table.place(row)} has no name. Give the node one.")
        if lines.setdefault(name, row.line) != row.line:
            raise InputError(
                f"the name {name!r} is repeated, "
                f"on {table.row_word}s {lines[name]} and {row.line}. Give each node its own."
            )
    last = grid.rows[-1]
    if last.cells[0].lower() in SUMMARIES:
        raise summary_fault(table.place(last), last.cells[0]).refusal()
    return list(lines)


def from_cells(table: Table, grid: Grid, request: Request) -> Links:
    """Read the links of a matrix in a table's cells."""
    check_size(max(len(grid.rows), len(grid.top or [])))
    side = _side(table, grid)
    top = grid.top or side
    names = list(dict.fromkeys(side + top))
    index = {name: k for k, name in enumerate(names)}
    quantity = _quantity(grid.stated, request, grid.top, len(names))
    form = "a matrix whose rows receive" if grid.rows_receive else "a matrix"
    if table.form:
        form = f"{table.form}, {form}"
    if not (grid.skip or grid.top):
        form += "; nodes counted from 0"

    def without(unused: set[str]) -> Links:
        cells = (
            (row.line, "" if name in unused or other in unused else cell)
            for name, row in zip(side, grid.rows, strict=True)
            for other, cell in zip(top, row.cells[grid.skip :], strict=False)
        )
        values = np.full((len(names), len(names)), np.nan)
        given = numbers(cells, table).reshape(len(side), len(top))
        values[: len(side), [index[name] for name in top]] = given
        if grid.rows_receive:
            return _checked(Links(form, names, values.T, quantity), unused)
        return _checked(
            Links(form, names, values, quantity), unused, [*map(table.place, grid.rows)]
        )

    found = links.despite_unused(without, names, request)
    if differing := sorted({*top} ^ {*side}):
        doubt = f"{', '.join(map(repr, differing[:9]))} head only a row or only a column"
        found.remarks.append(warning(f"check the names: {doubt}"))
    found.remarks += grid.remarks
    return found
