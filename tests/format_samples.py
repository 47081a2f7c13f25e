"""One small network in each file format, and the means to write others."""

import io
import json
import zipfile
from pathlib import Path

import openpyxl

from relaysweep.readers import formats
from relaysweep.readers.source import Source

PLANE = [("1", 0, 0), ("2", 40, 10), ("3", 100, 0)]
GLOBE = [("oak", 7.401, 51.501), ("elm", 7.412, 51.506), ("yew", 7.433, 51.518)]
LINKS = [("a", "b", -70), ("b", "c", -72), ("a", "c", -92)]


def read(content, **options):
    if isinstance(content, dict | list):
        content = json.dumps(content)
    return formats.read(
        Source(content.encode() if isinstance(content, str) else content, **options)
    )


def cells(table):
    return [row.cells for row in table.rows]


def column(table, role):
    return [row.cells[table.roles[role]] for row in table.rows]


def warnings_of(table):
    return " ".join(remark.text for remark in table.remarks if remark.warning)


def zipped(members, method=zipfile.ZIP_DEFLATED):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        for name, content in members.items():
            archive.writestr(zipfile.ZipInfo(name), content, method)
    return buffer.getvalue()


def unzipped(content):
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        return {name: archive.read(name) for name in archive.namelist()}


def xlsx(sheets, edit=None):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    if edit:
        edit(book)
    buffer = io.BytesIO()
    book.save(buffer)
    return buffer.getvalue()


def ods_cell(value, attributes=""):
    if value is None:
        return f"<t:table-cell {attributes}/>"
    kind = "string" if isinstance(value, str) else "float"
    stored = "" if isinstance(value, str) else f'o:value="{value}"'
    shown = value if isinstance(value, str) else round(value)
    start = f'<t:table-cell o:value-type="{kind}" {stored} {attributes}>'
    return f"{start}<x:p>{shown}</x:p></t:table-cell>"


def ods_row(*cells, attributes=""):
    return f"<t:table-row {attributes}>{''.join(cells)}</t:table-row>"


def ods_of(tables, styles="", prolog=""):
    spaces = {"o": "office", "t": "table", "x": "text", "s": "style"}
    declared = " ".join(
        f'xmlns:{prefix}="urn:oasis:names:tc:opendocument:xmlns:{name}:1.0"'
        for prefix, name in spaces.items()
    )
    content = (
        f"{prolog}<o:document-content {declared}><o:automatic-styles>{styles}</o:automatic-styles>"
        f"<o:body><o:spreadsheet>{tables}</o:spreadsheet></o:body></o:document-content>"
    )
    return zipped({"content.xml": content, "META-INF/manifest.xml": "<manifest/>"})


def ods_table(name, rows, attributes=""):
    body = "".join(row if isinstance(row, str) else ods_row(*map(ods_cell, row)) for row in rows)
    return f'<t:table t:name="{name}" {attributes}>{body}</t:table>'


def ods(sheets):
    return ods_of("".join(ods_table(name, rows) for name, rows in sheets.items()))


def feature(name, coordinates, kind="Point"):
    geometry = None if coordinates is None else {"type": kind, "coordinates": coordinates}
    return {"type": "Feature", "properties": {"name": name}, "geometry": geometry}


def collection(*features, crs=None):
    system = {"crs": {"type": "name", "properties": {"name": crs}}} if crs else {}
    return {"type": "FeatureCollection", **system, "features": list(features)}


def placemark(name, coordinates, mode="", extra=""):
    point = f"<Point><altitudeMode>{mode}</altitudeMode><coordinates>{coordinates}</coordinates>"
    return f"<Placemark><name>{name}</name>{extra}{point}</Point></Placemark>\n"


def kml(*marks):
    start = '<kml xmlns="http://www.opengis.net/kml/2.2"><Document><name>Map</name><Folder>\n'
    return f"{start}{''.join(marks)}</Folder></Document></kml>"


def graphml(body, default="undirected", keys=""):
    return (
        '<graphml xmlns="http://graphml.graphdrawing.org/xmlns">\n'
        f'<key id="d0" for="edge" attr.name="rssi" attr.type="double"/>{keys}\n'
        f'<graph edgedefault="{default}">{body}</graph></graphml>'
    )


def edge(start, end, value, attributes=""):
    data = f'<data key="d0">{value}</data>'
    return f'<edge source="{start}" target="{end}" {attributes}>{data}</edge>\n'


def _each(template, rows):
    return "".join(template.format(*row) for row in rows)


_SHEETS = {"Notes": [["Surveyed in May"]], "Nodes": [("name", "x", "y"), *PLANE]}
_KML = kml(*(placemark(name, f"{lon},{lat},0") for name, lon, lat in GLOBE))
_WAYPOINT = '<wpt lon="{1}" lat="{2}"><name>{0}</name></wpt>\n'
_OLD_MOTE = (
    "<mote><interface_config>Position<x>{1}</x><y>{2}</y><z>0.0</z></interface_config>"
    "<interface_config>MoteID<id>{0}</id></interface_config></mote>\n"
)
_NEW_MOTE = (
    '<mote><interface_config>Position<pos x="{1}" y="{2}"/></interface_config>'
    "<interface_config>MoteID<id>{0}</id></interface_config></mote>\n"
)
_PLUGIN = "<plugin><plugin_config><mote>0</mote></plugin_config></plugin>"
_TEXTS = {
    "geojson": json.dumps(collection(*(feature(name, place) for name, *place in GLOBE)), indent=1),
    "meshviewer": json.dumps(
        {
            "nodes": [
                {"name": name, "location": {"longitude": lon, "latitude": lat}}
                for name, lon, lat in GLOBE
            ],
            "links": [{"source": "oak", "target": "elm", "source_tq": 0.9}],
        }
    ),
    "json lines": _each('{{"name": "{}", "x": {}, "y": {}}}\n', PLANE),
    "keyed json": json.dumps({name: {"x": x, "y": y} for name, x, y in PLANE}),
    "node-link": json.dumps(
        {
            "directed": False,
            "graph": {},
            "nodes": [{"id": name} for name in "abc"],
            "edges": [{"rssi": rssi, "source": a, "target": b} for a, b, rssi in LINKS],
        }
    ),
    "kml": _KML,
    "gpx": f'<?xml version="1.0"?>\n<gpx version="1.1">{_each(_WAYPOINT, GLOBE)}</gpx>',
    "graphml": graphml("".join(edge(*link) for link in LINKS)),
    "edgelist": _each("{} {} {{'rssi': {}}}\n", LINKS),
    "old cooja": f"<simconf><simulation>{_each(_OLD_MOTE, PLANE)}</simulation>{_PLUGIN}</simconf>",
    "new cooja": (
        f'<simconf version="2023090101"><simulation><motetype>{_each(_NEW_MOTE, PLANE)}</motetype>'
        f"</simulation>{_PLUGIN}</simconf>"
    ),
    "tsplib": (
        "NAME : toy\nDIMENSION : 3\nEDGE_WEIGHT_TYPE : EUC_2D\nNODE_COORD_SECTION\n"
        + _each("{} {} {}\n", PLANE)
        + "EOF\n"
    ),
    "ns-2": _each("$node_({0}) set X_ {1}\n$node_({0}) set Y_ {2}\n", PLANE),
    "castalia": "#0 is hip\n0>1:51,2:44,3:63\n1>0:51,2:49,3:47\n2>0:44,1:49,3:55\n3>0:63,1:47,2:55",
    "emane": "0.0 nem:1 pathloss nem:2,80 nem:3,101\n0.0 nem:2 pathloss nem:1,80 nem:3,83\n",
}
TEXTS = {name: text.encode() for name, text in _TEXTS.items()}
SAMPLES = TEXTS | {"xlsx": xlsx(_SHEETS), "ods": ods(_SHEETS), "kmz": zipped({"doc.kml": _KML})}
SAMPLES["xls"] = (Path(__file__).parent / "readers/workbooks/site.xls").read_bytes()  # by xlwt
SHEET = {"xlsx": "Nodes", "xls": "Nodes", "ods": "2", "meshviewer": "nodes"}
