"""Tables of positions."""

import numpy as np

from relaysweep.arrays import Floats
from relaysweep.errors import InputError
from relaysweep.network.files.content import Content, check_size
from relaysweep.network.files.header import METRES, Header, Heading
from relaysweep.network.files.numbers import numbers
from relaysweep.network.files.table import Row, Table

_EQUATOR_M, _ECCENTRICITY_SQUARED = 6378137.0, 6.69437999014e-3  # WGS 84


def names_of(rows: list[Row], column: int | None) -> list[str]:
    """Distinct, and not empty. Without a column, nodes are counted from 0."""
    check_size(len(rows))
    lines: dict[str, int] = {}
    for number, row in enumerate(rows):
        name = str(number) if column is None else row.cells[column]
        if not name:
            raise InputError(f"line {row.line} has no name. Give the node one.")
        if lines.setdefault(name, row.line) != row.line:
            raise InputError(
                f"the name {name!r} is repeated, on lines {lines[name]} and {row.line}. Give each "
                "node its own."
            )
    if rows and name.lower() in ("total", "sum", "average", "mean"):
        raise InputError(
            f"line {rows[-1].line}, {name!r}, looks like a summary, not a node. Remove or rename "
            "it."
        )
    return list(lines)


def coordinates(rows: list[Row], columns: list[int], delimiter: str) -> Floats:
    points = numbers(
        ((row.line, row.cells[k]) for row in rows for k in columns), delimiter
    ).reshape(-1, len(columns))
    if len(columns) == 3 and np.isnan(points[:, 2]).all():
        points = points[:, :2]
    for place, _ in np.argwhere(~(abs(points) < 1e30))[:1]:
        raise InputError(
            f"line {rows[place].line} lacks a finite coordinate. Complete the row, or remove it."
        )
    return points


def _metres(own: Heading) -> float:
    if own.unit and own.unit not in METRES:
        raise InputError(
            f"the unit of the column {own.text!r} is not a length that is known here. Use m, km, "
            "cm, mm or ft."
        )
    return METRES[own.unit or "m"]


def _east_north_up(points: Floats, axes: list[Heading], rows: list[Row]) -> Floats:
    """Metres from the first node, by way of earth-centred coordinates."""
    latitude, longitude = (
        points[:, k] * (1 if str(axes[k].unit).startswith("rad") else np.pi / 180) for k in (0, 1)
    )
    for place in np.flatnonzero((abs(latitude) > np.pi / 2) | (abs(longitude) > 2 * np.pi))[:1]:
        raise InputError(
            f"line {rows[place].line} is no latitude and longitude. Give decimal degrees, each in "
            "its column."
        )
    height = points[:, 2] * _metres(axes[2]) if points.shape[1] == 3 else 0.0
    up = np.stack(
        [
            np.cos(latitude) * np.cos(longitude),
            np.cos(latitude) * np.sin(longitude),
            np.sin(latitude),
        ]
    )
    radius = _EQUATOR_M / np.sqrt(1 - _ECCENTRICITY_SQUARED * up[2] ** 2)
    centred = up * (radius * np.array([[1], [1], [1 - _ECCENTRICITY_SQUARED]]) + height)
    east = np.array([-np.sin(longitude[0]), np.cos(longitude[0]), 0])
    local: Floats = (centred - centred[:, :1]).T @ np.stack(
        [east, np.cross(up[:, 0], east), up[:, 0]]
    ).T
    return local.round(6)  # so that the last digits of a machine's sine do not change the network


def with_header(table: Table, header: Header) -> Content:
    flat = header.has("x", "y")
    found = [header.one(role) for role in (("x", "y") if flat else ("latitude", "longitude"))]
    axes = [own for own in (*found, header.one("z") or header.one("height")) if own]
    # An unnamed first column is the index that pandas and R write.
    first = header.headings[:1] if header.headings[0].role is None else []
    name = next(iter(header.all("name") + header.all("id") + first), None)
    rows = header.body(table, [own.column for own in (*axes, name) if own])
    names = names_of(rows, name.column if name else None)
    if len(rows) < 2:
        raise InputError(
            "it has fewer than two nodes below its header. Give a source and a destination."
        )
    points = coordinates(rows, [own.column for own in axes], table.delimiter)
    axes = axes[: points.shape[1]]
    if not flat:
        points = _east_north_up(points, axes, rows)
    elif any(str(own.unit).startswith(("deg", "\u00b0")) for own in axes):
        raise InputError("x and y are in degrees. Head the columns latitude and longitude.")
    elif len({own.unit or "m" for own in axes}) > 1:
        if any(own.unit is None for own in axes):
            raise InputError("the coordinates have different units, and one has none. Give it one.")
        points = points * [_metres(own) for own in axes]
    used = ", ".join(repr(own.text) for own in (name, *axes) if own)
    return Content(
        f"positions in the columns {used}" + "; nodes counted from 0" * (name is None),
        names,
        points,
    )
