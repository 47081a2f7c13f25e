"""GraphML: its edges with their attributes, or if chosen its nodes."""

import re
from xml.etree.ElementTree import Element

from relaysweep.readers.formats.cells import listed
from relaysweep.readers.formats.choice import chosen
from relaysweep.readers.formats.records import beside, tabulate
from relaysweep.readers.formats.xml import markup
from relaysweep.readers.found import Reading, Remark, Table
from relaysweep.readers.request import Ambiguous
from relaysweep.readers.source import Source, check_cells
from relaysweep.support.errors import InputError
from relaysweep.support.messages import counted

Fields = dict[str, str]


def recognises(source: Source) -> bool:
    return markup.root_name(source) == "graphml"


def read(source: Source) -> Table:
    root = markup.parse(source.text)
    graphs = len(root.findall("graph"))
    if graphs != 1:
        raise InputError(f"it is GraphML with {counted(graphs, 'graph')}. Export exactly one.")
    elements = list(root.iter("node"))
    nodes = [
        beside({"id": node.get("id", "")}, fields, "data")
        for node, fields in zip(elements, _attributes(root, "node", elements), strict=True)
    ]
    if source.sheet is not None:
        part = chosen(source.sheet, ["edges", "nodes"], "list")
    elif root.find(".//edge") is None or source.columns.keys() & {"x", "y", "lat", "lon"}:
        part = "nodes"
    else:
        part = "edges"
    if part == "edges":
        return _edges(root, nodes)
    table = tabulate(enumerate(nodes, 1), "GraphML nodes", "node")
    if root.find(".//edge") is not None:
        table.remarks.append(Remark("its edges are not used"))
    return table


def _attributes(root: Element, kind: str, elements: list[Element]) -> list[Fields]:
    """Return each element's attributes by name, with the defaults but not yEd's drawings."""
    keys = [key for key in root.iterfind("key") if key.get("for", "all") in (kind, "all")]
    drawings = {key.get("id") for key in keys if key.get("yfiles.type")}
    names = {key.get("id"): key.get("attr.name") or key.get("id", "") for key in keys}
    defaults = {
        names[key.get("id")]: markup.text_of(key.find("default"))
        for key in keys
        if key.find("default") is not None
    }
    check_cells(len(defaults) * len(elements))
    found = []
    for number, element in enumerate(elements, 1):
        given = [data for data in element.iterfind("data") if data.get("key") not in drawings]
        fields = {names.get(data.get("key"), data.get("key", "")): data for data in given}
        if len(fields) < len(given):
            raise InputError(f"{kind} {number} has two attributes of one name. Rename one.")
        found.append(defaults | {name: markup.text_of(data) for name, data in fields.items()})
    return found


def _names(nodes: list[Fields]) -> Fields:
    """Return names by id, if the ids are n0, n1, ... and an attribute has names, as in igraph."""
    names = {node["id"]: node.get("name", "") for node in nodes}
    numbered = all(re.fullmatch(r"n\d+", key) for key in names)
    distinct = len(set(names.values()) - {""}) == len(nodes)
    return names if numbered and distinct else {}


def _is_undirected(edge: Element, graph: Element) -> bool:
    if "directed" in edge.attrib:
        return edge.attrib["directed"].strip().lower() in ("false", "0")
    return graph.get("edgedefault") == "undirected"


def _edges(root: Element, nodes: list[Fields]) -> Table:
    if root.find(".//hyperedge") is not None:
        raise InputError("it is GraphML with hyperedges. Export each link as an edge.")
    edges = [(edge, graph) for graph in root.iter("graph") for edge in graph.iterfind("edge")]
    attributes = _attributes(root, "edge", [edge for edge, _ in edges])
    of_nodes = [name for node in nodes for name in node if name != "id"]
    if not any(attributes):
        positions = Reading(f"positions among the nodes' {listed(of_nodes)}", {"sheet": "nodes"})
        raise Ambiguous(
            "it is GraphML whose edges have no values. "
            "Export it with each link's RSSI, gain, path loss or SNR.",
            [positions] if of_nodes else [],
        )
    names = _names(nodes)
    undirected = all(_is_undirected(edge, graph) for edge, graph in edges)
    records = []
    linked: set[str] = set()
    for number, ((edge, graph), fields) in enumerate(zip(edges, attributes, strict=True), 1):
        ids = edge.get("source", ""), edge.get("target", "")
        linked.update(ids)
        start, end = (names.get(key, key) for key in ids)
        records.append((number, beside({"source": start, "target": end}, fields, "data")))
        if not undirected and _is_undirected(edge, graph):
            records.append((number, beside({"source": end, "target": start}, fields, "data")))
    table = tabulate(records, "GraphML edges", "edge", {"from": "source", "to": "target"})
    table.undirected = undirected
    if names:
        table.remarks.append(Remark("nodes named by their attribute 'name'"))
    elif of_nodes:
        table.remarks.append(Remark("the nodes' attributes are left to --sheet nodes"))
    alone = [names.get(node["id"], node["id"]) for node in nodes if node["id"] not in linked]
    if alone:
        table.remarks.append(Remark(f"nodes without an edge left out: {listed(alone)}"))
    return table
