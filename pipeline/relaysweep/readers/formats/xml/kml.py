"""The points among the placemarks of KML."""

import re
from xml.etree.ElementTree import Element

from relaysweep.readers.formats.records import beside, tabulate
from relaysweep.readers.formats.xml import markup
from relaysweep.readers.found import Remark, Table
from relaysweep.readers.source import Source
from relaysweep.support.errors import InputError
from relaysweep.support.messages import counted

_ROLES = {"name": "name", "lon": "longitude", "lat": "latitude", "z": "altitude"}
_SHAPES = {"Point", "LineString", "LinearRing", "Polygon", "Model", "Track"}
_CLAMPED = "clampToGround"


def recognises(source: Source) -> bool:
    return markup.root_name(source) == "kml"


def read(source: Source) -> Table:
    root = markup.parse(source.text)
    records = []
    modes = set()
    skipped = 0
    only_lines = True
    for number, mark in enumerate(root.iter("Placemark"), 1):
        shapes = [part for part in mark.iter() if part.tag in _SHAPES]
        points = [part for part in shapes if part.tag == "Point"]
        if shapes and len(points) != 1:
            skipped += 1
            only_lines = only_lines and all(part.tag == "LineString" for part in shapes)
            continue
        fields = dict.fromkeys(_ROLES.values(), "")
        fields["name"] = markup.text_of(mark.find("name"))
        if points:
            fields |= _coordinates(points[0], number)
            modes.add(markup.text_of(points[0].find("altitudeMode")) or _CLAMPED)
        records.append((number, beside(fields, _extended(mark), "data")))
    linked = root.find(".//NetworkLink") is not None
    if not modes:
        held = "links to other files" if linked else counted(skipped, "other shape")
        raise InputError(f"it is KML with {held}, and no points. Export the nodes as placemarks.")
    remarks = _settle_altitudes([record for _, record in records], modes)
    if skipped:
        # Lines are usually links between the points, but anything else may be a node.
        text = f"{counted(skipped, 'placemark')} skipped, for being no single point"
        remarks.append(Remark(text, warning=not only_lines))
    if linked:
        remarks.append(Remark("the files that its network links name are not read", warning=True))
    table = tabulate(records, "KML points", "placemark", _ROLES)
    table.remarks += remarks
    return table


def _coordinates(point: Element, number: int) -> dict[str, str]:
    text = markup.text_of(point.find("coordinates"))
    parts = [part.strip() for part in text.split(",")]
    if text and (len(parts) not in (2, 3) or any(len(part.split()) > 1 for part in parts)):
        raise InputError(
            f"placemark {number} has the coordinates {text[:60]!r}. "
            "Give longitude,latitude or longitude,latitude,altitude, with decimal points."
        )
    return dict(zip(("longitude", "latitude", "altitude"), parts, strict=False))


def _extended(mark: Element) -> dict[str, str]:
    """Return a placemark's ExtendedData by name."""
    fields = {
        data.get("name", ""): markup.text_of(data.find("value")) for data in mark.iter("Data")
    }
    return fields | {data.get("name", ""): markup.text_of(data) for data in mark.iter("SimpleData")}


def _settle_altitudes(records: list[dict[str, str]], modes: set[str]) -> list[Remark]:
    """Blank the altitudes unless all are from one level. On the ground, 0 means unknown."""
    given = [record["altitude"] for record in records if record["altitude"]]
    zeros = sum(bool(re.fullmatch(r"-?0+(\.0*)?", altitude)) for altitude in given)
    if len(modes) == 1 and not (zeros and _CLAMPED in modes):
        return []
    for record in records:
        record["altitude"] = ""
    if zeros == len(given):
        return []
    text = "its altitudes are left out, since they are not all measured from one level"
    return [Remark(text, warning=True)]
