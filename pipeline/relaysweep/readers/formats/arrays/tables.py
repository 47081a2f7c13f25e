"""A narrow array, or vectors of one length, become a table."""

import math
from collections.abc import Sequence

import numpy as np

from relaysweep.readers.formats.arrays import coefficients, naming
from relaysweep.readers.formats.arrays.choice import Candidate, wants_links, wants_positions
from relaysweep.readers.formats.arrays.named import TEXT, NamedArray, texts
from relaysweep.readers.formats.arrays.node_names import Names
from relaysweep.readers.found import Reading, Remark, Row, Table
from relaysweep.readers.request import Ambiguous
from relaysweep.readers.source import Source, check_cells
from relaysweep.support.arrays import Array
from relaysweep.support.errors import InputError

_XYZ = ("x", "y", "z")


def is_turned(array: NamedArray, named: set[tuple[int, ...]], source: Source) -> bool:
    """Whether the array's columns are the table's rows. `named` has the shapes of any names."""
    if len(array.axes) == 1:
        return False
    rows, columns = array.axes
    highest = max((int(text) for text in source.columns.values() if text.isdecimal()), default=0)
    if rows > 3 and columns > 3 and not source.columns:
        wanted = "list" if wants_positions(source) else "square matrix, and no list"
        raise Ambiguous(
            f"it holds {array}, which is no {wanted} of two or three coordinates. "
            "Save it so, or say what its columns are.",
            [Reading("for example", {"columns": {"name": 1, "x": 2, "y": 3, "z": 4}})],
        )
    if rows > 3 or rows == columns or highest > rows:
        return False
    if columns > 3:
        return True
    if ((rows,) in named) != ((columns,) in named):
        return (columns,) in named
    if rows == 2:
        raise Ambiguous(
            f"it holds {array}, which is no square matrix, "
            "and may be two nodes in space or three in a plane. For three, save it transposed.",
            [Reading("for two", {"columns": {"x": 1, "y": 2, "z": 3}})],
        )
    return False


def of_array(array: NamedArray, names: Names, source: Source, *, turned: bool) -> Table:
    """Return a narrow array as a table without headings, transposed if it is `turned`."""
    values, remarks = array.values, list(names.remarks)
    if values.ndim == 1:
        values = np.stack([values.real, values.imag], axis=1)
        remarks.append(Remark("complex numbers, taken as x + iy"))
    elif values.dtype.kind == "c":
        raise InputError(
            f"it holds complex numbers in {array}. Save channel coefficients as a square matrix, "
            "from each node to each, or positions as real coordinates."
        )
    elif turned:
        values = values.T
        # With numbered columns, or three counted rows, the user may well mean it as it stands.
        doubt = bool(source.columns) or (values.shape[1] == 3 and _counts_up(values[0]))
        text = f"the columns of {array} are taken as rows"
        remarks.append(Remark(f"check the shape: {text}" if doubt else text, warning=doubt))
    elif len(values) == values.shape[1] and not source.columns:
        text = f"check the shape: each row of {array} is taken as a node, and not each column"
        remarks.append(Remark(text, warning=True))
    columns = [texts(column) for column in values.T]
    roles = _roles(array, values, source)
    quantity = naming.stated_quantity(array.field)
    if (quantity or wants_links(source)) and not roles and not source.columns:
        _check_edges(array, values)
        roles = {"from": 0, "to": 1, "value": 2} if quantity else {}
    elif values.shape[1] == 3 and not roles and not source.columns:
        other = Reading("if it is x", {"columns": {"x": 1, "y": 2, "z": 3}})
        text = "check the first column: it is taken for the names"
        remarks.append(Remark(text, warning=True, readings=(other,)))
    if names.values:
        roles["name"] = len(columns)  # last, so that the array's columns keep their numbers
        columns.append(names.values)
    form = f"the array {array.name!r}" if array.name else "an array"
    return Table(_rows(columns), form, "row", [], roles, quantity, remarks=remarks)


def _check_edges(array: NamedArray, values: Array) -> None:
    """Refuse what is no list of links, such as the levels from some nodes to others."""
    ends = values[:, :2]
    if values.shape[1] != 3 or not ((ends >= 0) & (ends % 1 == 0)).all():
        raise InputError(
            f"it holds {array}: no square matrix, and no list of links as from, to, value. "
            "Save a matrix from each node to each, with NaN for no link."
        )


def _roles(array: NamedArray, values: Array, source: Source) -> dict[str, int]:
    """Return the coordinates' columns by role, if the array's name or the quantity gives them."""
    axes = naming.coordinates(array.field) or (_XYZ if wants_positions(source) else ())
    if naming.is_angular(array.field) and not source.columns:
        raise InputError(
            f"it holds {array}, whose name says angles. "
            "Save x and y, or latitude and longitude in degrees; "
            "if it holds these already, say which is which with columns."
        )
    if not axes or source.columns:
        return {}
    if values.shape[1] == 3 and _counts_up(values[:, 0]):
        raise Ambiguous(
            f"it holds {array}, whose first column counts up, "
            "so it is ambiguous whether that names the nodes.",
            [
                Reading("if it does", {"columns": {"name": 1, axes[0]: 2, axes[1]: 3}}),
                Reading("if not", {"columns": {axes[0]: 1, axes[1]: 2, "z": 3}}),
            ],
        )
    return {role: place for place, role in enumerate(axes[: values.shape[1]])}


def _counts_up(column: Array) -> bool:
    return float(column[0]).is_integer() and bool((np.diff(column.astype(float)) == 1).all())


def of_columns(table: Candidate, source: Source) -> Table:
    """Return vectors of one length as a table, headed by their names."""
    check_cells(sum(math.prod(member.shape) for member in table.members))
    members = table.members
    if not table.of_records:
        # Variables come in no order, and an unknown first column would be taken for the names.
        members = sorted(members, key=lambda member: naming.role(member.field) is None)
    coefficient = _coefficient(table, source)
    headings: list[str] = []
    columns: list[list[str]] = []
    roles: dict[str, int] = {}
    quantity, remarks = None, []
    for member in members:
        values = member.values
        if member is coefficient:
            values, quantity = coefficients.powers(member, source.quantity)
            roles["value"] = len(columns)
            remarks.append(coefficients.REMARK)
        if values.ndim == 1:
            headings.append(member.field)
            columns.append(texts(values))
            continue
        if member is _only_place(table) and not source.columns.keys() - {"name"}:
            axes = naming.coordinates(member.field)[: values.shape[1]]
            roles |= {role: len(columns) + k for k, role in enumerate(axes)}
        headings += [f"{member.field}.{k + 1}" for k in range(values.shape[1])]
        columns += [texts(column) for column in values.T]
    names = _names(table)
    if names and not table.has("from", "to") and "name" not in source.columns:
        roles["name"] = headings.index(names.field)
    parent = members[0].parent
    form = f"the fields of {parent!r}" if parent else "its vectors"
    return Table(_rows(columns), form, "row", headings, roles, quantity, remarks=remarks)


def _only_place(table: Candidate) -> NamedArray | None:
    """Return a field such as `pos`, if nothing else gives positions."""
    found = [array for array in table.members if array.axes[1:] and naming.coordinates(array.field)]
    found = [array for array in found if not naming.is_angular(array.field)]
    others = table.has("x", "y") or table.has("lat", "lon")
    return found[0] if len(found) == 1 and not others else None


def _names(table: Candidate) -> NamedArray | None:
    """Return a vector such as `names` or `ids`, whose plural gives it no role as a heading."""
    if table.has("name"):
        return None
    found = [
        array for array in table.members if naming.is_names(array.field) and not array.axes[1:]
    ]
    found.sort(key=lambda array: ("name" not in array.field.lower(), array.kind != TEXT))
    return found[0] if found and naming.role(found[0].field) is None else None


def _coefficient(table: Candidate, source: Source) -> NamedArray | None:
    """Return the complex column, if it is certain that it holds the links' values."""
    if "value" in source.columns:
        wanted = source.columns["value"].casefold()
        found = [array for array in table.members if array.field.casefold() == wanted]
    elif table.has("from", "to"):
        found = [array for array in table.members if naming.role(array.field) not in ("from", "to")]
    else:
        return None
    if len(found) == 1 and found[0].values.dtype.kind == "c":
        return found[0] if found[0].values.ndim == 1 else None
    return None


def _rows(columns: Sequence[list[str]]) -> list[Row]:
    return [Row(line, list(cells)) for line, cells in enumerate(zip(*columns, strict=True), 1)]
