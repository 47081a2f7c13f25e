"""KML in a zip archive."""

from relaysweep.readers.formats import zipped
from relaysweep.readers.formats.choice import ask_for_sheet, chosen
from relaysweep.readers.formats.xml import kml
from relaysweep.readers.found import Table
from relaysweep.readers.source import Source


def _members(source: Source) -> list[str]:
    names = zipped.names(source)
    return [name for name in names if name.lower().endswith(".kml") and "__MACOSX" not in name]


def recognises(source: Source) -> bool:
    return bool(_members(source))


def read(source: Source) -> Table:
    names = _members(source)
    if source.sheet is None and len(names) > 1:
        raise ask_for_sheet("it is an archive of several KML files.", dict.fromkeys(names, "KML"))
    name = names[0] if source.sheet is None else chosen(source.sheet, names, "KML file")
    member = Source(zipped.unpack(source, [name])[name], encoding=source.encoding)
    table = kml.read(member)
    table.remarks += member.encoding_remarks()
    return table
