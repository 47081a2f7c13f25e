"""A file is recognised by its content, and handed to one small reader for its format."""

from types import ModuleType
from typing import NamedTuple

from relaysweep.readers.formats import arrays
from relaysweep.readers.formats.json import document
from relaysweep.readers.formats.text import castalia, delimited, edgelist, emane, ns2, tsplib
from relaysweep.readers.formats.workbooks import ods, xls, xlsx
from relaysweep.readers.formats.xml import cooja, gpx, graphml, kml, kmz
from relaysweep.readers.found import Found
from relaysweep.readers.source import Source
from relaysweep.support.errors import InputError


class Format(NamedTuple):
    name: str
    module: ModuleType  # with `recognises(source)` and `read(source)`, which imports any library
    has_parts: bool = False  # among which `sheet` chooses


# The first that recognises a file reads it.
FORMATS = (
    Format(".npy, .npz, .mat, Octave's text, HDF5", arrays, has_parts=True),
    Format(".xlsx", xlsx, has_parts=True),
    Format(".xls", xls, has_parts=True),
    Format(".ods", ods, has_parts=True),
    Format("KMZ", kmz, has_parts=True),
    Format("KML", kml),
    Format("GPX", gpx, has_parts=True),
    Format("GraphML", graphml, has_parts=True),
    Format("Cooja", cooja),
    Format("JSON, GeoJSON", document, has_parts=True),
    Format("TSPLIB", tsplib),
    Format("ns-2 mobility", ns2),
    Format("Castalia", castalia),
    Format("EMANE", emane),
    Format("networkx edge list", edgelist),
    Format("CSV or other plain text", delimited),
)


def read(source: Source) -> Found:
    known = next((entry for entry in FORMATS if entry.module.recognises(source)), None)
    if known is None:
        raise InputError(
            "it is in no format that is read, or it is damaged or cut short. "
            "Unpack it if it is an archive, or export its positions or links as one of: "
            f"{', '.join(entry.name for entry in reversed(FORMATS))}."
        )
    if source.sheet is not None and not known.has_parts:
        raise InputError(f"it has no sheet {source.sheet!r}: it is {known.name}. Leave sheet out.")
    try:
        found: Found = known.module.read(source)
    except RecursionError:
        raise InputError("it is nested too deeply. Export a flat list.") from None
    found.remarks += source.encoding_remarks()
    return found
