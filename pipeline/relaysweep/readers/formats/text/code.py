"""Text that is no table, although its lines could be split into cells."""

import re

from relaysweep.readers.formats.xml import markup
from relaysweep.readers.source import Source

# These hold rows of numbers, which would pass for nodes or links: Matrix Market, PDF, Pajek, GDF
# and OMNeT++'s results.
_SECTIONS = re.compile(
    r"\A\s*(%%MatrixMarket|%PDF-\d|nodedef>|version [23]\nrun \S)|^\*(?i:vertices)\s+\d", re.M
)
_STATEMENT = re.compile(
    r"""
      [\w.*\[\]-]+\ *=(?![^\s\[]*[,;\t]).*     # key = value
    | (-\ +)?["']?[\w .-]+["']?:(\ (?!.*[\d.][\s,;]+[-+]?[\d.]+$).*)?  # key: value, but not a: 1 2
    | -\ +(\S+|[-\[{].*) | ---                 # an item of a list
    | [\[{].*[\]}],? | .*[\[{] | [\]})]+[,;]?  # a section's name, or a block's start or end
    | (package|import|include)\ \S+ | Creator\ ".* | (di)?graph(\ \S+)?
    """,
    re.X,
)
_BLOCK_END = re.compile(r"[\]}]+;?")


def _lines(text: str) -> list[str]:
    stripped = (line.strip() for line in text.split("\n"))
    return [line[:500] for line in stripped if line and not re.match(r"[#%;]|/[/*]", line)]


def is_code(source: Source) -> bool:
    """Whether it begins and ends in statements. A table's title alone may look like anything."""
    start = source.text[:8192]
    if markup.root_name(source) is not None or _SECTIONS.search(start):
        return True
    first, last = _lines(start)[:1], _lines(source.text[-8192:])[-5:]
    if not (first and last and _STATEMENT.fullmatch(first[0])):
        return False
    statements = sum(bool(_STATEMENT.fullmatch(line)) for line in last)
    return 2 * statements > len(last) or bool(_BLOCK_END.fullmatch(last[-1]))
