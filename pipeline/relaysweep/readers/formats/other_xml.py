"""XML that no reader takes: say what it is and holds, and what to export."""

from collections import Counter
from typing import NoReturn

from relaysweep.readers.formats.support import markup
from relaysweep.readers.formats.support.wording import EXPORT_TABLE, listed
from relaysweep.readers.source import Source
from relaysweep.support.errors import InputError

_KNOWN = {
    "gexf": ("a GEXF graph", "Export it as GraphML."),
    "osm": ("OpenStreetMap XML", "Export its nodes as GeoJSON points."),
    "featurecollection": ("Geography Markup Language", "Export its points as GeoJSON."),
    "workbook": ("an Excel 2003 XML workbook", "Save it as .xlsx."),
    "anim": ("a NetAnim trace of ns-3", EXPORT_TABLE),
    "scenario": ("a simulator's XML scenario", EXPORT_TABLE),
    "svg": ("an SVG drawing", EXPORT_TABLE),
}


def recognises(source: Source) -> bool:
    return markup.root_name(source) is not None


def read(source: Source) -> NoReturn:
    name = (markup.root_name(source) or "").lower()
    if name in ("html", "table"):  # seldom well-formed, so not parsed
        raise InputError(
            "it is a web page (HTML). Download the raw file, or paste its table into a spreadsheet."
        )
    what, remedy = _KNOWN.get(name, ("XML of a kind that is not read", EXPORT_TABLE))
    root, _ = markup.parse(source.content)
    counts = Counter(element.tag for child in root for element in child.iter())
    held = listed(tag for tag, _ in counts.most_common())
    raise InputError(f"it is {what}: <{root.tag[:60]}>, which holds {held}. {remedy}")
