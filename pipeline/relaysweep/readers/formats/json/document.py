"""JSON and JSON Lines: GeoJSON points, or any list of records."""

import json
import re
from typing import Any

from relaysweep.readers.formats.cells import cell, listed
from relaysweep.readers.formats.choice import ask_for_sheet, chosen
from relaysweep.readers.formats.json import geojson, values
from relaysweep.readers.formats.json.lists import Finder, Listing
from relaysweep.readers.formats.records import tabulate
from relaysweep.readers.found import Remark, Row, Table
from relaysweep.readers.source import Source
from relaysweep.support.errors import InputError
from relaysweep.support.messages import counted

_START = re.compile(
    r"""\{\s*(\}|"[^\n]*?"\s*:|'[^\n]*?'\s*:|"[^"\n]*"?\s*\Z|\Z)|\{[ \t]*\n"""
    r"""|\[\s*([\[\]{"]|(null|[-\d.eE+]+)\s*[,\]]|\Z)"""
)
_STRING = re.compile(r'"(?:[^"\\]|\\.)*+"?')
_ENDS = ("source", "target")


def recognises(source: Source) -> bool:
    if not _START.match(source.text[:8192].lstrip()):
        return False
    first, _, rest = source.text.lstrip().partition("\n")
    rest = rest.lstrip()
    if not rest:
        return True
    bare = _STRING.sub("", first).rstrip(" \t,")
    if bare.count("{") + bare.count("[") > bare.count("}") + bare.count("]"):
        return not _heads_a_table(source.text)
    # A line that is complete in itself is a title or a K7 trace's header, unless JSON follows.
    return bare.endswith(("}", "]")) and bool(re.match(r'\{\s*["}]|\[\s*[-\d"\[{n]|[}\]]', rest))


def _heads_a_table(text: str) -> bool:
    """Whether a short value of several lines stands above lines that are no JSON."""
    start = text[:100_000].lstrip()
    try:
        _, end = json.JSONDecoder().raw_decode(start)
    except (ValueError, RecursionError):
        return False
    return bool(re.match(r'[ \t]*\n\s*[\w"#][^\n:]*\n\s*[^\s{}\[\]]', start[end:]))


def read(source: Source) -> Table:
    document = values.parse(source.text)
    kind = document.get("type") if isinstance(document, dict) else None
    if kind == "Topology":
        raise InputError("it is TopoJSON, whose coordinates are encoded. Export it as GeoJSON.")
    if kind == "FeatureCollection" and isinstance(document.get("features"), list):
        if source.sheet is not None:
            raise InputError("it is GeoJSON, which has no sheets. Leave sheet out.")
        return geojson.table_of(document["features"], document.get("crs"), source)
    if kind in ("Feature", "GeometryCollection") or (kind and "coordinates" in document):
        raise InputError(
            f"it is a single GeoJSON {kind}. Export the nodes as a FeatureCollection of points."
        )
    found = list(Finder(source.columns.values()).find(document))
    if not found:
        held = f"the keys {listed(document)}" if isinstance(document, dict) else "a list"
        raise InputError(
            f"it is JSON with {held}, but no list of records. "
            "Export one with a record for each node's position, or for each link."
        )
    listings = {entry.name: entry for entry in found}
    if len(listings) < len(found):
        raise InputError(
            f"it is JSON with two lists of one name in {listed(listings)}. Rename one."
        )
    if source.sheet is not None:
        listing = listings[chosen(source.sheet, list(listings), "list")]
    elif len(found) == 1:
        listing = found[0]
    else:
        listing = _only_fitting(listings, source)
    table = _table(listing, source)
    if table.headings and len(table.headings) == 1:
        raise InputError(
            f"it holds {table.form} with only {listed(table.headings)}. "
            "Export a record for each node's position, or for each link."
        )
    if left := listing.lookalikes():
        text = f"only {listing.name!r} is read, and not {listed(left)}. Move any node into the list"
        table.remarks.append(Remark(text, warning=True))
    return table


def _only_fitting(listings: dict[str, Listing], source: Source) -> Listing:
    """Return the one list that has the `columns` and is more than bare ids, or ask which."""
    wanted = {item.lower() for item in source.columns.values() if not item.isdigit()}
    contents, fitting = {}, []
    for name, listing in listings.items():
        contents[name] = counted(len(listing.items), "record") if listing.items else "an object"
        try:
            table = _table(listing, source)
        except InputError:
            fitting.append(name)  # it may be the one that is meant; choosing it gives the cause
            continue
        headings = table.headings or []
        if headings:
            contents[name] += f" with {listed(headings)}"
        if len(headings) != 1 and wanted <= {item.lower() for item in headings}:
            fitting.append(name)
    # Bare rows have no names of their own, which another list may hold.
    if len(fitting) != 1 or not any(isinstance(item, dict) for item in listings[fitting[0]].items):
        raise ask_for_sheet("it is JSON with several lists.", contents)
    return listings[fitting[0]]


def _table(listing: Listing, source: Source) -> Table:
    if listing.fault:
        raise listing.fault
    items = listing.items
    where = f" in {listing.name!r}" if listing.path else ""
    if any(map(geojson.is_feature, items)):
        return geojson.table_of(items, listing.inherited("crs"), source)
    if all(isinstance(item, list) for item in items):
        return _rows(listing, f"JSON rows{where}")
    for number, item in enumerate(items, 1):
        if item is not None and not isinstance(item, dict):
            raise InputError(f"record {number}{where} is no object, unlike the others. Remove it.")
    records = [item or {} for item in items]
    links = all(item.keys() >= set(_ENDS) for item in records)
    named = _with_named_ends(records, listing.inherited("nodes")) if links else None
    table = tabulate(enumerate(named or records, 1), f"JSON records{where}", "record")
    if named:
        text = "source and target are read as places in 'nodes', counted from 0, and not as ids"
        table.remarks.append(Remark(text, warning=named[0]["source"].isdigit()))
    if listing.inherited("directed") is False:
        has_ends = links or {"data.source", "data.target"} <= set(table.headings or [])
        table.undirected = has_ends and not any(item.get("directed") for item in records)
    return table


def _rows(listing: Listing, form: str) -> Table:
    """Read lists like lines of text: a header may be among them, and 1.0 is no name, unlike 1."""
    table = Table([], form=form, row_word="row", undirected=listing.inherited("directed") is False)
    for number, row in enumerate(listing.items, 1):
        cells = [repr(value) if isinstance(value, float) else cell(value) for value in row]
        if any(cells):
            table.rows.append(Row(number, cells))
        else:
            table.empty.append(Row(number, cells))
    if not table.rows:
        raise InputError(f"it holds {form}, but no values. Export positions or links.")
    return table


def _with_named_ends(links: list[dict[str, Any]], nodes: Any) -> list[dict[str, Any]] | None:
    """Return the links with their ends named, or None if the ends are ids already.

    D3 and early networkx give a link's ends as places in the list of nodes.
    """
    if not isinstance(nodes, list) or not all(isinstance(node, dict) for node in nodes):
        return None
    ends = [link[end] for link in links for end in _ENDS]
    if not all(type(end) is int and 0 <= end < len(nodes) for end in ends):
        return None
    for key in ("id", "node_id", "name"):
        if all(isinstance(node.get(key), str | int) for node in nodes):
            names = [cell(node[key]) for node in nodes]
            if {str(end) for end in ends} <= set(names) or len(set(names)) < len(names):
                return None
            return [link | {end: names[link[end]] for end in _ENDS} for link in links]
    return None
