"""Text that is no table and that no reader takes: say what it is and holds, and what to export."""

import re
from typing import NamedTuple, NoReturn

from relaysweep.readers.formats.support.text import head
from relaysweep.readers.formats.support.wording import EXPORT_TABLE, listed
from relaysweep.readers.source import Source
from relaysweep.support.errors import InputError

_GRAPH = "Export it as GraphML, for example with networkx."
_SAMPLE = 20_000  # characters in which to look for what it holds


class Kind(NamedTuple):
    what: str
    start: str  # matches at the first line that is no comment
    end: str  # is found in the last such line: a table's title may look like any start
    parts: str  # finds what it holds
    remedy: str
    last: int = 1  # lines at the end, most of which must show `end`


_KINDS = (
    Kind(
        what="a GML graph",
        start=r"((Creator|Version)\b.*\n\s*)*graph\s*\[\s",
        end=r"^\S+( \S+| \".*)?$|\]$",
        parts=r"^[ \t]*([A-Za-z]\w*)\b",
        remedy=_GRAPH,
    ),
    Kind(
        what="a Graphviz (DOT) graph",
        start=r'(?i:strict\s+)?(?i:di)?(?i:graph)\s*("[^"\n]*"|\w+)?\s*\{',
        end=r"[};]$|->|--",
        parts=r"\b(\w{1,40}) ?=",
        remedy=_GRAPH,
    ),
    Kind(
        what="a Pajek network",
        start=r"(?i)(\*network.*\n\s*)?\*vertices\s+\d",
        end="",
        parts=r"^(\*\w+)",
        remedy=_GRAPH,
    ),
    Kind(what="a GDF graph", start=r"nodedef>", end="", parts=r"^(\w+def)>", remedy=_GRAPH),
    Kind(
        what="an OMNeT++ result file",
        start=r"version [23]\nrun \S",
        end="",
        parts=r"^(?:scalar|vector \d+) \S+ (\S+)",
        remedy="Export each link's sender, receiver and level as a table.",
    ),
    Kind(
        what="an OMNeT++ configuration (.ini)",
        start=r"(include .*\n\s*)*\[(General|Config [^\]\n]+)\]",
        end=r"=|^\[.*\]$|^include ",
        parts=r"^(?:[^\s=]*\.)?([\w-]+)[ \t]*=",
        remedy=EXPORT_TABLE,
    ),
    Kind(
        what="an OMNeT++ network description (NED)",
        start=r"((package|import) [\w.*]+;\s*)*(network|module|simple) \w+( extends \w+)?\s*\{",
        end=r"\}$",
        parts=r"^[ \t]*(\w+)(?:\[\w+\])?:",
        remedy=EXPORT_TABLE,
    ),
    Kind(
        what="a file of settings (INI or TOML)",
        start=r"([\w.-]+ *=.*\n\s*)*\[\[?[\w .:-]+\]\]?\s*\n\s*[\w.*-]+ *=",
        end=r"=|\]$",
        parts=r"^[ \t]*([\w.-]+) *=",
        remedy=EXPORT_TABLE,
    ),
    Kind(
        what="JavaScript",
        start=r"(var|let|const) \w+\s*=\s*[\[{]",
        end=r"[\]});]$",
        parts=r"^(?:var|let|const) (\w+)",
        remedy="Save only the list or object after the = sign, as JSON.",
    ),
    Kind(
        what="JSON with comments, or with keys that lack quotes",
        start=r"[\[\s]*\{\s*[\"']?[\w .-]+[\"']?\s*:",
        end=r"^[\]}]+$|^[\[{].*[\]}]$",
        parts=r"\b(\w{1,40})[\"']?:",
        remedy="Remove the comments, and put each key in double quotes.",
    ),
    Kind(
        what="YAML",
        start=r"(---\s*)?(- +)?[\"']?[\w .-]+[\"']?:\s",
        # Not "oak: 10 20", which is a table's row.
        end=(
            r"^(- +)?[\"']?[\w .-]+[\"']?:(?! +[-+\d.]+[\s,;]+[-+\d.]+)( |$)"
            r"|^- +(\S+$|[\[{])|^\.\.\.$"
        ),
        parts=r"^[ -]*(\w+):",
        remedy="Convert it to JSON, with a list of records.",
        last=5,
    ),
)
_MATRIX_MARKET = Kind(
    what="a Matrix Market file",
    start="",
    end="",
    parts="^%%MatrixMarket (.*)",
    remedy="Save it as .npy.",
)


def _uncommented(text: str) -> list[str]:
    stripped = (line.strip() for line in text.split("\n"))
    return [line for line in stripped if line and not line.startswith(("#", "%", "//", ";"))]


def _kind(source: Source) -> Kind | None:
    start = head(source)
    if start.startswith("%%MatrixMarket"):  # its line of sizes would pass for a link
        return _MATRIX_MARKET
    start = "\n".join(_uncommented(re.sub(r"\A/\*.*?\*/", "", start, flags=re.S))) + "\n"
    for kind in _KINDS:
        if re.match(kind.start, start):
            last = _uncommented(source.text[-_SAMPLE:])[-kind.last :]
            if 2 * sum(bool(re.search(kind.end, line[:500])) for line in last) > len(last):
                return kind
    return None


def recognises(source: Source) -> bool:
    return _kind(source) is not None


def read(source: Source) -> NoReturn:
    kind = _kind(source)
    assert kind is not None
    parts = re.findall(kind.parts, source.text[:_SAMPLE], re.M)
    held = f", which holds {listed(parts)}" if parts else ""
    raise InputError(f"it is {kind.what}{held}. {kind.remedy}")
