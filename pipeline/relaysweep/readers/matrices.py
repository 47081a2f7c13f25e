"""From a matrix, of numbers or of cells, to links; and from several in cells to a stack."""

import itertools
from collections.abc import Sequence

import numpy as np

from relaysweep.network.trace import frames_at_once
from relaysweep.readers import links
from relaysweep.readers.content import Links, Quantity
from relaysweep.readers.found import Matrix, Reading, Remark, Stack, Table
from relaysweep.readers.header import parse_quantity
from relaysweep.readers.layout import Grid
from relaysweep.readers.numbers import is_index, numbers
from relaysweep.readers.positions import SUMMARIES, summary_fault
from relaysweep.readers.request import Request, warning
from relaysweep.readers.source import check_size
from relaysweep.support.arrays import Floats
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


class _Cells:
    """A grid's entries, by the nodes that they join."""

    def __init__(self, table: Table, grid: Grid) -> None:
        check_size(max(len(grid.rows), len(grid.top or [])))
        self._table, self._grid, self._side = table, grid, _side(table, grid)
        self._top = grid.top or self._side
        self.names = list(dict.fromkeys(self._side + self._top))
        self.form = f"{table.form}, " if table.form else ""
        self.form += "matrices" if grid.below else "a matrix"
        self.form += " whose rows receive" if grid.rows_receive else ""
        self.are_named = bool(grid.skip or grid.top)
        self.remarks = list(grid.remarks)
        if differing := sorted({*self._top} ^ {*self._side}):
            doubt = f"{', '.join(map(repr, differing[:9]))} head only a row or only a column"
            self.remarks.insert(0, warning(f"check the names: {doubt}"))

    def values(self, unused: set[str]) -> Floats:
        """(matrices, from, to)."""
        grid, side, top, names = self._grid, self._side, self._top, self.names
        cells = (
            (row.line, "" if name in unused or other in unused else cell)
            for name, row in zip(itertools.cycle(side), grid.rows + grid.below)
            for other, cell in zip(top, row.cells[grid.skip :], strict=False)
        )
        given = numbers(cells, self._table).reshape(-1, len(side), len(top))
        index = {name: k for k, name in enumerate(names)}
        values = np.full((len(given), len(names), len(names)), np.nan)
        values[:, : len(side), [index[name] for name in top]] = given
        return values.transpose(0, 2, 1) if grid.rows_receive else values


def from_cells(table: Table, grid: Grid, request: Request) -> Links:
    """Read the links of a matrix in a table's cells."""
    cells = _Cells(table, grid)
    quantity = _quantity(grid.stated, request, grid.top, len(cells.names))
    form = cells.form if cells.are_named else f"{cells.form}; nodes counted from 0"
    places = [] if grid.rows_receive else [*map(table.place, grid.rows)]

    def without(unused: set[str]) -> Links:
        return _checked(Links(form, cells.names, cells.values(unused)[0], quantity), unused, places)

    found = links.despite_unused(without, cells.names, request)
    found.remarks += cells.remarks
    return found


def stack_of(table: Table, grid: Grid) -> Stack:
    """Read matrices that stand one below the other."""
    cells = _Cells(table, grid)
    values, nodes = cells.values(set()), len(cells.names)
    step = frames_at_once(nodes)
    blocks = [values[start : start + step] for start in range(0, len(values), step)]
    names = cells.names if cells.are_named else None
    return Stack(len(values), nodes, lambda: blocks, cells.form, names, remarks=cells.remarks)
