"""Coordinates in a file's units, as lengths in one unit."""

import numpy as np

from relaysweep.readers.header import METRES, Heading
from relaysweep.readers.layout import Columns
from relaysweep.readers.numbers import Fault
from relaysweep.support.arrays import Array, Floats
from relaysweep.support.errors import InputError

_EQUATOR_M, _ECCENTRICITY_SQUARED = 6378137.0, 6.69437999014e-3  # WGS 84
_NO_DATA = (-999, -9999, -99999, -32768)  # what GIS programs and loggers write for none
_MISSING = Fault("lacks a finite coordinate", "Complete the row, or remove it.")
_NO_ANGLES = Fault("is no latitude and longitude", "Give decimal degrees, each in its column.")
_NO_FIX = Fault("has 0,0, far from all other nodes", "Give the node's true position.")


def _radians(points: Floats, axes: list[Heading]) -> Floats:
    """Return (nodes, 2) of latitude and longitude in radians."""
    factors = [1 if str(axis.unit).startswith("rad") else np.pi / 180 for axis in axes[:2]]
    return points[:, :2] * np.array(factors)


def _zero_is_a_placeholder(others: Floats) -> bool:
    """Whether 0,0, which a receiver without a fix reports, is far from the `others` (radians)."""
    if len(others) < 2:
        return False
    usual = np.median(abs(others - np.median(others, axis=0)).max(axis=1))
    return bool(abs(others).max(axis=1).min() > max(np.radians(1), 5 * usual))


def faults(points: Floats, layout: Columns) -> dict[Fault, Array]:
    """Mark the nodes that have each fault. A cause reads on from the place of the node's row."""
    flat = points[:, :2]
    missing = ~(abs(flat) < 1e30).all(axis=1)
    missing |= np.isin(flat[:, 0], _NO_DATA) & (flat[:, 0] == flat[:, 1])
    found = {_MISSING: missing}
    if "lat" in layout.roles:
        angles = _radians(points, layout.axes)
        found[_NO_ANGLES] = beyond = (abs(angles) > [np.pi / 2, 2 * np.pi]).any(axis=1)
        zero = (flat == 0).all(axis=1)
        found[_NO_FIX] = zero & _zero_is_a_placeholder(angles[~(missing | beyond | zero)])
    return found


def has_height(points: Floats) -> Array:
    """Return for each node whether its third coordinate is known."""
    return (abs(points[:, 2]) < 1e30) & ~np.isin(points[:, 2], _NO_DATA)


def _metres(axis: Heading) -> float:
    """Return the metres in one unit of the column."""
    if axis.unit and axis.unit not in METRES:
        raise InputError(
            f"the unit of the column {axis.text!r} is not a length that is known here. "
            "Use m, km, cm, mm or ft."
        )
    return METRES[axis.unit or "m"]


def _east_north_up(points: Floats, axes: list[Heading]) -> Floats:
    """Convert to metres east, north and up of the first node, by earth-centred coordinates."""
    latitude, longitude = _radians(points, axes).T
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
    north = np.cross(up[:, 0], east)
    basis = np.stack([east, north, up[:, 0]])
    local: Floats = (centred - centred[:, :1]).T @ basis.T
    return local.round(6)  # so that the last digits of a machine's sine do not change the network


def as_lengths(points: Floats, layout: Columns) -> tuple[Floats, float | None]:
    """Return the points with all axes in one unit: the file's if it has only one, else metres.

    Also return the metres in that unit, or None if it is no known length.
    """
    axes = layout.axes[: points.shape[1]]
    if "lat" in layout.roles:
        return _east_north_up(points, axes), 1.0
    if len({axis.unit or "m" for axis in axes}) == 1:
        return points, METRES.get(axes[0].unit or "m")
    if any(axis.unit is None for axis in axes):
        raise InputError("the coordinates have different units, and one has none. Give it one.")
    return points * [_metres(axis) for axis in axes], 1.0
