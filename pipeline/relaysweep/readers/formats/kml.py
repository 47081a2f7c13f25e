"""The points among the placemarks of KML, also zipped as KMZ."""

import re
from typing import TYPE_CHECKING

from relaysweep.readers.formats.support import markup, zipped
from relaysweep.readers.formats.support.choice import (
    Part,
    ask_for_sheet,
    check_no_sheet,
    chosen,
)
from relaysweep.readers.formats.support.records import beside, tabulate
from relaysweep.readers.found import Remark, Table
from relaysweep.readers.source import Source
from relaysweep.support.errors import InputError
from relaysweep.support.messages import counted

if TYPE_CHECKING:
    from xml.etree.ElementTree import Element

_ROLES = {"name": "name", "lon": "longitude", "lat": "latitude", "z": "altitude"}
_SHAPES = {"Point", "LineString", "LinearRing", "Polygon", "Model", "Track"}
_CLAMPED = "clampToGround"


def _members(source: Source) -> list[str]:
    """Return the names of the KML files in an archive."""
    names = zipped.names(source)
    return [name for name in names if name.lower().endswith(".kml") and "__MACOSX" not in name]


def recognises(source: Source) -> bool:
    return markup.root_name(source) == "kml" or bool(_members(source))


def _document(source: Source) -> tuple["Element", list[Remark]]:
    names = _members(source)
    if not names:
        check_no_sheet(source, "KML")
        return markup.parse(source.content)
    if source.sheet is None and len(names) > 1:
        parts = [Part(name, "KML") for name in names]
        raise ask_for_sheet("it is an archive of several KML files.", parts)
    name = names[0] if source.sheet is None else chosen(source.sheet, names, "KML file")
    return markup.parse(zipped.unpack(source, [name])[name], f"its part {name!r}")


def read(source: Source) -> Table:
    root, remarks = _document(source)
    records = []
    modes = set()
    skipped = 0
    only_lines = True
    for number, mark in enumerate(root.iter("Placemark"), 1):
        shapes = [own for own in mark.iter() if own.tag in _SHAPES]
        points = [own for own in shapes if own.tag == "Point"]
        if shapes and len(points) != 1:
            skipped += 1
            only_lines = only_lines and all(own.tag == "LineString" for own in shapes)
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
    remarks += _settle_altitudes([record for _, record in records], modes)
    if skipped:
        # Lines are usually links between the points, but anything else may be a node.
        text = f"{counted(skipped, 'placemark')} skipped, for being no single point"
        remarks.append(Remark(text, warning=not only_lines))
    if linked:
        remarks.append(Remark("the files that its network links name are not read", warning=True))
    table = tabulate(records, form="KML points", row_word="placemark", roles=_ROLES)
    table.remarks += remarks
    return table


def _coordinates(point: "Element", number: int) -> dict[str, str]:
    text = markup.text_of(point.find("coordinates"))
    parts = [part.strip() for part in text.split(",")]
    if text and (len(parts) not in (2, 3) or any(len(part.split()) > 1 for part in parts)):
        raise InputError(
            f"placemark {number} has the coordinates {text[:60]!r}. "
            "Give longitude,latitude or longitude,latitude,altitude, with decimal points."
        )
    return dict(zip(("longitude", "latitude", "altitude"), parts, strict=False))


def _extended(mark: "Element") -> dict[str, str]:
    """Return a placemark's ExtendedData by name."""
    fields = {own.get("name", ""): markup.text_of(own.find("value")) for own in mark.iter("Data")}
    return fields | {own.get("name", ""): markup.text_of(own) for own in mark.iter("SimpleData")}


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
