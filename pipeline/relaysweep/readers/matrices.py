"""From a matrix, of numbers or of cells, to links."""

from collections.abc import Callable

import numpy as np

from relaysweep.readers import links
from relaysweep.readers.content import Links, Quantity
from relaysweep.readers.found import Matrix, Reading, Remark, Table
from relaysweep.readers.header import parse_quantity
from relaysweep.readers.layout import Grid
from relaysweep.readers.numbers import numbers
from relaysweep.readers.positions import SUMMARIES, summary_fault
from relaysweep.readers.request import Ambiguous, Request
from relaysweep.readers.source import check_size
from relaysweep.support.arrays import Floats
from relaysweep.support.errors import InputError


def _checked(
    names: list[str], values: Floats, quantity: Quantity, places: list[str]
) -> tuple[Floats, list[Remark]]:
    """Return the levels in dB from row to column, and refuse impossible or ambiguous ones."""
    values = np.where(np.eye(len(values), dtype=bool), np.nan, values)
    levels = links.in_db(values, quantity)

    def entry(i: int, j: int) -> str:
        place = f" on {places[i]}" if places else ""
        return f"the entry from {names[i]!r} to {names[j]!r}{place}"

    impossible = np.argwhere(links.impossible(levels, quantity))
    if len(impossible):
        i, j = impossible[0]
        raise InputError(f"{entry(i, j)} is {values[i, j]:g}, {links.IMPOSSIBLE}")
    zeros = np.argwhere((values == 0) & ~np.isnan(levels))
    if not len(zeros):
        return levels, []
    if quantity.kind != "snr":
        raise InputError(
            f"{entry(*zeros[0])} is ambiguous: 0 may mean no link, or a perfect one. "
            "For no link, leave it empty or NaN; for 0 dB, write 0.001."
        )
    doubt = f"check the zeros: entries of exactly 0 ({len(zeros):,}) taken as links of 0 dB"
    return levels, [Remark(doubt, warning=True)]


def _links(
    *,
    form: str,
    names: list[str],
    values_without: Callable[[set[str]], Floats],
    stated: Quantity | None,
    request: Request,
    places: list[str],
) -> Links:
    """Check a matrix, and if that fails, check it again without the nodes that are not in use.

    `values_without` gives the matrix with NaN for the links of the nodes that it is passed.
    `places` says where each sender's row is, or is empty.
    """
    try:
        quantity = links.agreed(stated, request.quantity)
    except Ambiguous as doubt:
        if len(names) <= 4:
            doubt.readings += (Reading("positions", {"quantity": "positions"}),)
        raise
    try:
        levels, remarks = _checked(names, values_without(set()), quantity, places)
    except InputError as error:
        unused = links.left_out(names, request, error)
        levels, remarks = _checked(names, values_without(unused), quantity, places)
        remarks.append(Remark("the links of nodes that are not in use skipped"))
    return Links(form=form, names=names, values=levels, quantity=quantity, remarks=remarks)


def from_numbers(matrix: Matrix, request: Request) -> Links:
    """Read the links of a matrix that its format stores as numbers."""
    check_size(len(matrix.values))
    if request.columns:
        raise InputError(f"it holds {matrix.form}, whose columns are nodes. Leave columns out.")
    names = matrix.names or [str(k) for k in range(len(matrix.values))]

    def values_without(unused: set[str]) -> Floats:
        blank = np.array([name in unused for name in names], bool)
        return np.where(blank | blank[:, None], np.nan, matrix.values.astype(float))

    form = matrix.form
    if not matrix.names:
        form += "; nodes counted from 0"
    stated = parse_quantity(matrix.quantity) if matrix.quantity else None
    with np.errstate(all="ignore"):
        return _links(
            form=form,
            names=names,
            values_without=values_without,
            stated=stated,
            request=request,
            places=[],
        )


def _side(table: Table, grid: Grid) -> list[str]:
    """Return the names down the matrix's side, which must be distinct."""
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
        raise InputError(str(summary_fault(table.place(last), last.cells[0])))
    return list(lines)


def from_cells(table: Table, grid: Grid, request: Request) -> Links:
    """Read the links of a matrix in a table's cells."""
    check_size(max(len(grid.rows), len(grid.top or [])))
    if grid.skip:
        side = _side(table, grid)
    elif grid.top:
        side = grid.top
    else:
        side = [str(k) for k in range(len(grid.rows))]
    top = grid.top or side
    names = list(dict.fromkeys(side + top))
    index = {name: k for k, name in enumerate(names)}

    def values_without(unused: set[str]) -> Floats:
        cells = (
            (row.line, "" if own in unused or other in unused else cell)
            for own, row in zip(side, grid.rows, strict=True)
            for other, cell in zip(top, row.cells[grid.skip :], strict=False)
        )
        values = np.full((len(names), len(names)), np.nan)
        given = numbers(cells, table).reshape(len(side), len(top))
        values[: len(side), [index[name] for name in top]] = given
        return values.T if grid.rows_receive else values

    form = "a matrix whose rows receive" if grid.rows_receive else "a matrix"
    if table.form:
        form = f"{table.form}, {form}"
    if not (grid.skip or grid.top):
        form += "; nodes counted from 0"
    places = [] if grid.rows_receive else [table.place(row) for row in grid.rows]
    found = _links(
        form=form,
        names=names,
        values_without=values_without,
        stated=grid.stated,
        request=request,
        places=places,
    )
    if differing := sorted({*top} ^ {*side}):
        doubt = f"{', '.join(map(repr, differing[:9]))} head only a row or only a column"
        found.remarks.append(Remark(f"check the names: {doubt}", warning=True))
    found.remarks += grid.remarks
    return found
