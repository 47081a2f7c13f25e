"""XML as a tree without namespaces: within the limits, and with no entity expanded."""

import codecs
import re
from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

from relaysweep.readers.formats.support.cells import cell
from relaysweep.readers.formats.support.text import encoding_remarks, head
from relaysweep.readers.found import Remark
from relaysweep.readers.source import MAX_DEPTH, Source
from relaysweep.support.decoding import decode
from relaysweep.support.errors import InputError

if TYPE_CHECKING:
    from xml.etree.ElementTree import Element

MAX_ELEMENTS = 4 * 10**6
_MAX_NAMESPACE = 500  # characters, which the parser repeats in every tag
_DECLARED = re.compile(rb"""\s*<\?xml[^>]{0,100}?encoding\s*=\s*["']([\w.:-]{1,40})["']""")
_PROLOG = re.compile(r"(?:\s|<\?.*?\?>|<!--.*?-->)*+", re.S)
_ROOT = re.compile(r"<(?:!DOCTYPE\s+)?(?:[\w.-]+:)?([^\W\d][\w.-]*)", re.I)
_CERTAIN = re.compile(r"<!DOCTYPE\s|<[^<>]*\sxmlns[:=]|<(kml|gpx|graphml|simconf)\b[^<>]*>\s*<")


def root_name(source: Source) -> str | None:
    """Return the root's tag, or None for no XML: a table's title may be in angle brackets too."""
    start = head(source)
    if not start.startswith("<"):
        return None
    # The comments above the root may be longer than the head.
    if not source.content[:4].count(0):
        start = source.content[:200_000].decode("utf-8-sig", "replace").lstrip()
    body = _PROLOG.sub("", start, count=1)
    root = _ROOT.match(body)
    if start.startswith("<?xml") or _CERTAIN.match(body):
        return root[1] if root else ""
    if root and _ends_as_xml(source, root[1]):
        return root[1]
    return None


def _ends_as_xml(source: Source, root: str) -> bool:
    end = source.content[-2000:].replace(b"\0", b"").strip()
    if end.endswith(f"</{root}>".encode()):
        return True
    last = re.split(rb"[\r\n]", end)[-1].strip()
    return (b"</" in end or b"/>" in end) and last.startswith(b"<")


def _text(content: bytes, name: str) -> tuple[str, list[Remark]]:
    """Decode a document by its byte-order mark, or else by its declaration."""
    declared = _DECLARED.match(content)
    if not declared:
        text, encoding = decode(content, name)
        return text, encoding_remarks(encoding)
    encoding = declared[1].decode()
    try:
        # The declaration was legible as ASCII, so these are not what the file is in.
        if codecs.lookup(encoding).name.startswith(("utf-16", "utf-32")):
            encoding = "utf-8"
        if b"<?xml".decode(encoding) != "<?xml":
            raise LookupError(encoding)
        return content.decode(encoding), []
    except UnicodeDecodeError as error:
        line = content.count(b"\n", 0, error.start) + 1
        raise InputError(
            f"{name} declares the encoding {encoding}, but line {line} is in another. "
            "Correct the declaration, or export the file again."
        ) from None
    except (LookupError, UnicodeError):
        raise InputError(
            f"{name} declares the unknown encoding {encoding!r}. Export it as UTF-8."
        ) from None


class _Builder:
    """The parser's target. It checks the limits while the tree grows."""

    def __init__(self, name: str) -> None:
        from xml.etree.ElementTree import TreeBuilder

        self.name, self.depth = name, 0
        self.tree = TreeBuilder()
        self.data, self.close = self.tree.data, self.tree.close

    def start_ns(self, prefix: str, namespace: str) -> None:
        if len(namespace) > _MAX_NAMESPACE:
            raise InputError(
                f"{self.name} has a namespace of over {_MAX_NAMESPACE} characters, the limit. "
                "Export it again."
            )

    def start(self, tag: str, attributes: dict[str, str]) -> None:
        self.depth += 1
        if self.depth > MAX_DEPTH:
            raise InputError(
                f"{self.name} is nested over {MAX_DEPTH} deep, the limit. Export a flat list."
            )
        local = {key: value for key, value in attributes.items() if "}" not in key}
        for key, value in attributes.items():
            local.setdefault(key.rpartition("}")[2], value)
        self.tree.start(tag.rpartition("}")[2], local)

    def end(self, tag: str) -> None:
        self.depth -= 1
        self.tree.end(tag.rpartition("}")[2])


def check_elements(documents: Iterable[bytes]) -> None:
    """Refuse too many elements before parsing: each takes far more than its four bytes."""
    if sum(own.count(b"<") - own.count(b"</") for own in documents) > MAX_ELEMENTS:
        raise InputError(f"it has over {MAX_ELEMENTS:,} XML elements, the limit. Export it as CSV.")


def parse(content: bytes, name: str = "it") -> tuple["Element", list[Remark]]:
    """Return the root, and remarks on the encoding. `name` is the subject of any message."""
    from xml.parsers.expat import ErrorString

    from defusedxml import DefusedXmlException
    from defusedxml.ElementTree import ParseError, XMLParser

    check_elements([content])
    text, remarks = _text(content, name)
    body = text.lstrip()
    target: Any = _Builder(name)
    # Besides entities, a DOCTYPE can give every element a long default attribute.
    parser = XMLParser(target=target, forbid_dtd=True)
    try:
        parser.feed(body)
        return parser.close(), remarks
    except DefusedXmlException:
        raise InputError(
            f"{name} is XML with a DOCTYPE, whose entities are not expanded here. "
            "Remove the DOCTYPE, and write out any entity that it defines."
        ) from None
    except ParseError as error:
        line = error.position[0] + text.count("\n", 0, len(text) - len(body))
        raise InputError(
            f"{name} is XML that is broken or cut short on line {line}: {ErrorString(error.code)}. "
            "Fix that, or export it again."
        ) from None
    except UnicodeError:
        raise InputError(f"{name} is XML with invalid characters. Export it as UTF-8.") from None


def text_of(element: "Element | None") -> str:
    """Return all the text within an element as a cell, which is empty for None."""
    return "" if element is None else cell("".join(element.itertext()))
