"""GeoJSON's features as a table of points."""

import re
from collections import Counter
from typing import Any

from relaysweep.readers.formats.cells import listed
from relaysweep.readers.formats.records import beside, tabulate
from relaysweep.readers.found import Reading, Remark, Table
from relaysweep.readers.request import Ambiguous
from relaysweep.readers.source import Source
from relaysweep.support.errors import InputError
from relaysweep.support.messages import counted

_DEGREES = {"lon": "geometry.lon", "lat": "geometry.lat", "z": "geometry.z"}
_PLANE = {"x": "geometry.x", "y": "geometry.y", "z": "geometry.z"}
_WGS84 = re.compile(r"CRS:?84|\b(4326|4979)$", re.I)
# EPSG's codes from 4000 to 4999 are in degrees, but for a few whose coordinates are far too large.
_GEOGRAPHIC = re.compile(r"CRS:?(83|27)|\b(4\d{3}|6318|6668|7844)$", re.I)


def is_feature(value: Any) -> bool:
    return isinstance(value, dict) and value.get("type") == "Feature"


def _position(geometry: Any, number: int) -> list[Any] | None:
    """Return a point's coordinates; [] without a geometry, and None for any other shape."""
    if geometry is None:
        return []
    if not isinstance(geometry, dict):
        raise InputError(f"feature {number} has a geometry that is no object. Export it again.")
    kind, position = geometry.get("type"), geometry.get("coordinates") or []
    if kind == "MultiPoint" and isinstance(position, list) and len(position) == 1:
        kind, position = "Point", position[0]  # as layers from shapefiles often have it
    if kind != "Point":
        return None
    plain = isinstance(position, list) and not any(
        isinstance(item, dict | list) for item in position
    )
    if not plain or len(position) == 1:
        raise InputError(f"feature {number} is a point without two coordinates. Complete it.")
    return list(position[:3])


def _crs_name(crs: Any) -> str:
    if isinstance(crs, dict) and isinstance(crs.get("properties"), dict):
        return " ".join(str(value) for value in crs["properties"].values())
    return str(crs or "CRS84")


def _could_be_degrees(position: list[Any]) -> bool:
    try:
        return all(abs(float(value)) <= 360 for value in position[:2] if value is not None)
    except (ValueError, OverflowError):
        return True  # a fault, which is found with the other cells'


def _axes(crs: str, positions: list[list[Any]], source: Source) -> dict[str, str]:
    """Return the headings by role: in degrees or in a plane, by the system and the coordinates."""
    if _WGS84.search(crs):
        return _DEGREES
    # By most of them, since one slip must not turn degrees into a plane.
    if 2 * sum(map(_could_be_degrees, positions)) < len(positions):
        return _PLANE
    if _GEOGRAPHIC.search(crs) or "lat" in source.columns:
        return _DEGREES
    # Mercator and UTM are planar wherever their coordinates lie.
    if "x" in source.columns or re.search(r"\b(3857|32[67]\d\d|258\d\d)$", crs):
        return _PLANE
    raise Ambiguous(
        f"it is GeoJSON in the system {crs[:60]!r}, which may be in degrees or not. Say which:",
        [
            Reading("degrees", {"columns": {"lon": _DEGREES["lon"], "lat": _DEGREES["lat"]}}),
            Reading("lengths", {"columns": {"x": _PLANE["x"], "y": _PLANE["y"]}}),
        ],
    )


def table_of(features: list[Any], crs: Any, source: Source) -> Table:
    """Return a row for each point, and remarks on the other features."""
    points, systems = [], set()
    skipped: Counter[str] = Counter()
    for number, feature in enumerate(features, 1):
        if not isinstance(feature, dict):
            raise InputError(f"feature {number} is no object. Remove it, or export the file again.")
        geometry = feature.get("geometry")
        position = _position(geometry, number)
        if position is None:
            skipped[str(feature["geometry"].get("type"))] += 1
            continue
        points.append((number, feature, position))
        if position:
            systems.add(_crs_name(feature["geometry"].get("crs") or feature.get("crs") or crs))
    if not systems:
        held = f"only {listed(skipped)}" if skipped else "no geometry"
        raise InputError(f"it is GeoJSON with {held}, and no points. Export the nodes as points.")
    if len(systems) > 1:
        raise InputError(f"it is GeoJSON in the systems {listed(sorted(systems))}. Use only one.")
    system = systems.pop()
    axes = _axes(system, [position for _, _, position in points if position], source)
    records = [(number, _record(feature, position, axes)) for number, feature, position in points]
    table = tabulate(records, "GeoJSON points", "feature", axes)
    for kind, count in skipped.most_common(10):
        text = f"{counted(count, 'feature')} of the type {kind[:30]!r} skipped"
        # Lines are usually links between the points, but anything else may be a node.
        table.remarks.append(Remark(text, warning="LineString" not in kind))
    if axes is _PLANE:
        text = f"planar coordinates of {system[:60]!r}"
        if "z" in table.roles:
            text += ", with heights taken to be on the same scale"
        table.remarks.append(Remark(text, warning="z" in table.roles))
    return table


def _record(feature: dict[str, Any], position: list[Any], axes: dict[str, str]) -> dict[str, Any]:
    properties = feature.get("properties")
    fields = dict(properties) if isinstance(properties, dict) else {}
    if "id" in feature:
        fields = beside(fields, {"id": feature["id"]}, "feature")
    place = dict(zip(axes.values(), [*position, None, None, None], strict=False))
    record = beside(place, fields, "properties")
    # The properties go first, as a table's names do.
    return {key: value for key, value in record.items() if key not in place} | place
