"""A first look at a file's text, its lines, and what to say of its encoding."""

import codecs
import re
from collections.abc import Iterator

from relaysweep.readers.found import Remark
from relaysweep.readers.source import Source

_HEAD_BYTES = 8192


def head(source: Source) -> str:
    """Return the start of the text, without leading space. It is cheap, and never fails."""
    start = source.content[:_HEAD_BYTES]
    if start.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        encoding = "utf-32"
    elif start.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        encoding = "utf-16"
    elif 0 in start[:2]:
        encoding = "utf-16-be" if start[0] == 0 else "utf-16-le"
    else:
        encoding = "utf-8-sig"
    return re.sub(r"\r\n?", "\n", start.decode(encoding, "replace")).lstrip()


def lines(text: str) -> Iterator[tuple[int, str]]:
    """Yield the lines, stripped and numbered from 1, without blank ones and # comments."""
    for number, line in enumerate(text.split("\n"), 1):
        line = line.strip()
        if line and not line.startswith("#"):
            yield number, line


def first_lines(source: Source, count: int) -> list[str]:
    return [line for _, line in lines(head(source))][:count]


def encoding_remarks(encoding: str) -> list[Remark]:
    """Return a remark if the encoding was guessed."""
    if encoding in ("cp1252", "latin-1"):
        return [Remark("not UTF-8, so read as Windows-1252")]
    return []
