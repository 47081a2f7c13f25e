"""XML as a tree without namespaces, and with no entity expanded."""

import re
from xml.etree.ElementTree import Element, ParseError

from relaysweep.readers.formats.cells import cell
from relaysweep.readers.source import Source, check_cells
from relaysweep.support.errors import InputError

_PROLOG = re.compile(r"(?:\s|<\?.*?\?>|<!--.*?-->)*+", re.S)
_ROOT = re.compile(r"<(?:!DOCTYPE\s+)?(?:[\w.-]+:)?([^\W\d][\w.-]*)", re.I)
_CERTAIN = re.compile(r"<!DOCTYPE\s|<[^<>]*\sxmlns[:=]|<(kml|gpx|graphml|simconf)\b[^<>]*>\s*<")


def root_name(source: Source) -> str | None:
    """Return the root's tag, or None for no XML: a table's title may be in angle brackets too."""
    start = source.text[:200_000].lstrip()
    body = _PROLOG.sub("", start, count=1)
    root = _ROOT.match(body)
    if start.startswith("<?xml") or _CERTAIN.match(body):
        return root[1] if root else ""
    closed = re.search(r"(</[\w:.-]+|/)>\s*\Z", source.text[-2000:])
    return root[1] if root and closed else None


def parse(text: str) -> Element:
    from defusedxml import DefusedXmlException, ElementTree

    check_cells(2 * (text.count("<") - text.count("</")))  # an element takes the room of two
    body = text.lstrip()
    try:
        # Besides entities, a DOCTYPE can give every element a long default attribute.
        root: Element = ElementTree.fromstring(body, forbid_dtd=True)
    except DefusedXmlException:
        raise InputError(
            "it is XML with a DOCTYPE, whose entities are not expanded here. "
            "Remove the DOCTYPE, and write out any entity that it defines."
        ) from None
    except ParseError as error:
        line = error.position[0] + text.count("\n", 0, len(text) - len(body))
        raise InputError(
            f"its XML is broken or cut short on line {line}: {str(error).partition(':')[0]}. "
            "Fix that, or export it again."
        ) from None
    for element in root.iter():
        element.tag = element.tag.rpartition("}")[2]
        for key, value in list(element.items()):
            element.attrib.setdefault(key.rpartition("}")[2], value)
    return root


def text_of(element: Element | None) -> str:
    """Return all the text within an element as a cell, which is empty for None."""
    return "" if element is None else cell("".join(element.itertext()))
