"""GPX: its waypoints, or if chosen the points of its routes or tracks."""

from relaysweep.readers.formats.choice import ask_for_sheet, chosen
from relaysweep.readers.formats.records import tabulate
from relaysweep.readers.formats.xml import markup
from relaysweep.readers.found import Remark, Table
from relaysweep.readers.source import Source
from relaysweep.support.errors import InputError
from relaysweep.support.messages import counted

_PARTS = {"waypoints": "wpt", "routes": "rte/rtept", "tracks": "trk/trkseg/trkpt"}
_ROLES = {"name": "name", "lat": "lat", "lon": "lon", "z": "ele"}


def recognises(source: Source) -> bool:
    return markup.root_name(source) == "gpx"


def read(source: Source) -> Table:
    root, remarks = markup.parse(source.text), []
    found = {name: root.findall(path) for name, path in _PARTS.items()}
    parts = {name: points for name, points in found.items() if points}
    if not parts:
        raise InputError("it is GPX without points. Export the nodes as waypoints.")
    if source.sheet is not None:
        name = chosen(source.sheet, list(parts), "list of points")
    elif "waypoints" in parts:
        name = "waypoints"
        remarks += [Remark(f"its {path} are left to --sheet {path}") for path in list(parts)[1:]]
    else:
        paths = {name: counted(len(points), "point") for name, points in parts.items()}
        raise ask_for_sheet("it is GPX without waypoints, but a path's points can be nodes.", paths)
    records = []
    for point in parts[name]:
        record = {
            "name": markup.text_of(point.find("name")),
            "lat": point.get("lat"),
            "lon": point.get("lon"),
            "ele": markup.text_of(point.find("ele")),
        }
        # Either may hold the names, for `columns` to choose.
        record |= {note.tag: markup.text_of(note) for note in point if note.tag in ("desc", "cmt")}
        records.append(record)
    table = tabulate(enumerate(records, 1), f"GPX {name}", "point", _ROLES)
    table.remarks += remarks
    return table
