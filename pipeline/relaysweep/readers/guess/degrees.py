"""Whether coordinates that pass for x and y are longitude and latitude."""

from enum import Enum, auto

import numpy as np

from relaysweep.readers.guess.body import Body
from relaysweep.readers.header import METRES, Heading
from relaysweep.support.arrays import Array, Floats

_GIS_WORDS = {"objectid", "fid", "globalid", "gid", "wkt", "geom", "geometry", "osm", "osmid"}


class Degrees(Enum):
    UNLIKELY = auto()
    POSSIBLE = auto()
    LIKELY = auto()


def _in_range(latitude: Floats, longitude: Floats) -> Array:
    """Mark the points that could be a latitude and a longitude in degrees."""
    return (abs(latitude) <= 90) & (longitude >= -180) & (longitude <= 360)


def mostly_in_range(latitude: Floats, longitude: Floats) -> bool:
    return bool(2 * _in_range(latitude, longitude).sum() > np.isfinite(latitude + longitude).sum())


def _decimals(points: Floats) -> int:
    """Count the decimals that the points need, up to ten."""
    return next((k for k in range(10) if (abs(points.round(k) - points) < 1e-11).all()), 10)


def judge(body: Body, x: Heading, y: Heading, z: Heading | None) -> Degrees:
    """Judge from their units, range and precision whether x and y hold degrees."""
    if any(str(head.unit).startswith(("deg", "\u00b0")) for head in (x, y)):
        return Degrees.LIKELY
    if x.unit in METRES and y.unit in METRES:
        return Degrees.UNLIKELY
    points = np.stack([body.values(x), body.values(y)], axis=1)
    points = points[~np.isnan(points).any(axis=1)]
    decimals = _decimals(points)
    if decimals > 3:
        points = points[points.any(axis=1)]  # 0,0 stands for a position that is not known
    fitting = max(_in_range(*points.T), _in_range(*points.T[::-1]), key=np.count_nonzero)
    if not decimals or fitting.sum() < max(2, 2 / 3 * len(points)):
        return Degrees.UNLIKELY
    points = points[fitting]
    spread, size = np.ptp(points, axis=0).max(), abs(points).max()
    heights = body.values(z) if z else np.zeros(1)
    heights = heights[~np.isnan(heights)]
    rise = np.ptp(heights) if len(heights) else 0.0
    # A network on a map is a speck far from the origin. On a plan, the origin is near.
    speck = size > 20 * spread and (spread < 1 or decimals > 3)
    needle = rise > 10 * spread and spread < 1 and decimals > 1  # metres over degrees
    if spread > 0 and (speck or needle):
        return Degrees.LIKELY
    towering = rise > 2 * spread
    # Around 0,0 a degree is about as long either way, so a plan of a few metres needs no doubt.
    small_plan = size < 8 and spread > 0.25 and decimals < 4 and not towering
    if not fitting.all() or small_plan:
        return Degrees.UNLIKELY
    gap = np.maximum(points.min(axis=0), -points.max(axis=0)).max()
    gis_columns = any(_GIS_WORDS & {*head.words} for head in body.headings)
    gis_axes = x.text.endswith("X") and y.text.endswith("Y") and decimals > 3
    exported = gis_columns or gis_axes
    worldwide = size > 45 and points.min() < -5
    possible = gap > spread / 2 or exported or worldwide or towering or 3 < decimals < 9
    return Degrees.POSSIBLE if possible else Degrees.UNLIKELY


def same_shape(planar: Floats, geographic: Floats) -> bool:
    """Whether (nodes, 2) of x and y could be a projection of those of latitude and longitude."""
    if len(planar) < 3:
        return True
    geographic = geographic * [1, np.cos(np.radians(geographic[:, 0].mean()))]
    first, second = (np.hypot(*(points - points[0]).T) for points in (planar, geographic))
    if not (first.any() and second.any()):
        return not second.any()
    return bool(abs(first / first.max() - second / second.max()).max() < 0.02)
