"""A user's curves from a table: the first column is the horizontal axis, and each other a curve."""

import re
from pathlib import Path
from typing import NamedTuple

import numpy as np

from relaysweep.readers import formats
from relaysweep.readers.found import Row, Table
from relaysweep.readers.header import UNITS
from relaysweep.readers.numbers import is_number, is_value, numbers
from relaysweep.readers.source import Source, load
from relaysweep.support.arrays import Floats
from relaysweep.support.errors import InputError

# Headings that name an axis, without their case, spaces and marks.
_AXES = {
    "snr_db": ("snrdb", "snr"),
    "tx_power_dbm": ("txpowerdbm", "txpower", "powerdbm", "power", "transmitpowerdbm"),
    "n_relays": ("nrelays", "relays", "n"),
    "csi.correlation": ("csicorrelation", "correlation"),
    "csi.delay": ("csidelay", "delay"),
    "rate": ("rate",),
    "outage": ("outage",),
}
_UNIT = re.compile(r"|-+|%|\(.*\)|\[.*\]|(bits?|bps|b)(/.*| per .*)?|bpcu", re.IGNORECASE)
_MOST_CURVES = 8


class Points(NamedTuple):
    heading: str
    x: Floats
    y: Floats


def read_curves(path: Path, axis: str) -> list[Points]:
    try:
        table = formats.read(Source(load(path)))
        if not isinstance(table, Table):
            raise InputError("it is no table. Save the curve as CSV, with columns x and y.")
        return _curves(table, axis)
    except InputError as error:
        cause = str(error).replace(
            "Give positions or links.", "Give a row of x and y for each point."
        )
        raise InputError(f"cannot read the curve in {path}: {cause}") from None


def _curves(table: Table, axis: str) -> list[Points]:
    headings, body = _split(table)
    if headings and headings[0] in ("", "Unnamed: 0") and len(headings) > 2:  # a row index
        counts = [row.cells[0] for row in body]
        if counts in ([str(k + first) for k in range(len(body))] for first in (0, 1)):
            headings, body = headings[1:], [Row(row.line, row.cells[1:]) for row in body]
    for column in reversed(range(1, len(headings))):
        if _holds_remarks(body, column):
            del headings[column]
            body = [Row(row.line, row.cells[:column] + row.cells[column + 1 :]) for row in body]
    width = max(len(row.used) for row in body)
    if not 2 <= width <= _MOST_CURVES + 1:
        raise InputError(f"it has {width} columns. Give x, and 1 to {_MOST_CURVES} curves.")
    if headings and len(headings) < width:
        raise InputError(
            f"it has {width} columns and {len(headings)} headings. "
            "Name each column, and use a decimal point if commas separate the cells."
        )
    cells = [(row.line, cell) for row in body for cell in [*row.used, *[""] * width][:width]]
    columns = numbers(cells, table).reshape(-1, width).T
    headings = headings or [""] * width
    along = _horizontal(headings, axis)
    if not np.isfinite(columns[along]).all():
        row = body[int(np.argmin(np.isfinite(columns[along])))]
        raise InputError(f"{table.place(row)} has no value for the horizontal axis. Give it one.")
    order = np.argsort(columns[along], kind="stable")
    return [
        Points(headings[k], columns[along][order], columns[k][order])
        for k in range(width)
        if k != along
    ]


def _split(table: Table) -> tuple[list[str], list[Row]]:
    """The headings, if any, and the rows of numbers. Titles may stand above them."""
    rows = table.rows
    if table.headings is not None and rows:
        return list(table.headings), rows

    def has_numbers(row: Row) -> bool:
        return len(row.used) > 1 and any(map(is_number, row.used))

    first = next((k for k, row in enumerate(rows) if has_numbers(row)), None)
    if first is None:
        raise InputError("it has no row of numbers. Give a row of x and y for each point.")
    top = rows[first].used
    above = [row.used for row in rows[:first] or table.comments if row.line < rows[first].line]
    if len(above) > 1 and all(map(_is_unit, above[-1])):
        above.pop()
    headings = above[-1] if above and len(above[-1]) > 1 else []
    # Curves may be named by numbers, as in "SNR, 0.9, 0.99". Below a header, that is a bad row.
    is_named = top[0][:1].isalpha() and not is_value(top[0]) and first + 1 < len(rows)
    if is_named and not (first and len(headings) == len(top)):
        return top, rows[first + 1 :]
    return headings, rows[first:]


def _is_unit(cell: str) -> bool:
    return bool(_UNIT.fullmatch(cell)) or cell.lower() in UNITS


def _holds_remarks(body: list[Row], column: int) -> bool:
    """Whether the column has words, and no digit anywhere."""
    cells = [cell for row in body for cell in row.cells[column : column + 1]]
    return not all(map(is_value, cells)) and not re.search(r"\d", "".join(cells))


def _horizontal(headings: list[str], axis: str) -> int:
    """The column that is headed as the axis, or else the first."""
    words = [re.sub(r"[\W_]", "", heading.lower()) for heading in headings]
    for column, word in enumerate(words):
        if word in _AXES.get(axis, ()):
            return column
    for other, spellings in _AXES.items():
        if words[0] in spellings:
            raise InputError(
                f"its first column is {headings[0]!r}, and the plot runs along {axis}. "
                f"Plot along {other}, or give a column {axis}."
            )
    return 0
