"""Values as a table's cells, and as words in a message."""

import unicodedata
from collections.abc import Iterable

from relaysweep.readers.found import number_cell

_LISTED = 12


def cell(value: object) -> str:
    """Write any value as a cell: stripped, normalised and printable."""
    if value is None:
        return ""
    if isinstance(value, float):
        return number_cell(value)
    # An integer stays out of floating point, where a 64-bit address would lose digits.
    text = str(value).strip()
    if text.isascii():
        return text
    # JSON can spell half a surrogate pair, which cannot be printed.
    return unicodedata.normalize("NFC", text.encode(errors="backslashreplace").decode())


def listed(items: Iterable[object]) -> str:
    """Join the first few distinct items, with text quoted and cut short, and count the rest."""
    distinct = list(dict.fromkeys(items))
    words = (repr(item[:60]) if isinstance(item, str) else str(item) for item in distinct[:_LISTED])
    rest = f" and {len(distinct) - _LISTED:,} more" if len(distinct) > _LISTED else ""
    return ", ".join(words) + rest or "nothing"
