"""JSON and JSON Lines as Python's values."""

import json
import re
from collections import Counter
from typing import Any

from relaysweep.readers.source import check_cells
from relaysweep.support.errors import InputError

_SPACE = re.compile(r"[\s\x1e]*")  # the last one separates the records of a JSON sequence


def _object(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    """Build an object, refusing a key with two values: keeping the last could lose a node."""
    members = dict(pairs)
    if len(members) < len(pairs):
        counts = Counter(key for key, _ in pairs)
        for key, value in pairs:
            if counts[key] > 1 and value is not members[key] and value != members[key]:
                raise InputError(
                    f"it is JSON with the key {key[:60]!r} twice in one object. Rename one."
                )
    return members


def _after_space(text: str, start: int) -> int:
    space = _SPACE.match(text, start)
    return space.end() if space else start


def parse(text: str) -> Any:
    """Parse a document. Several values in a row, as in JSON Lines, are returned as a list."""
    # A list or an object takes the memory of several cells.
    check_cells(text.count(",") + 4 * (text.count("[") + text.count("{")))
    decoder = json.JSONDecoder(object_pairs_hook=_object, strict=False)
    values: list[Any] = []
    start = _after_space(text, 0)
    try:
        while start < len(text):
            if values and text[start] not in "[{":
                raise json.JSONDecodeError("Extra data", text, start)
            value, end = decoder.raw_decode(text, start)
            values.append(value)
            start = _after_space(text, end)
    except json.JSONDecodeError as error:
        cause = error.msg[0].lower() + error.msg[1:].removesuffix(" at").removesuffix(" starting")
        raise InputError(
            f"it is JSON that is broken or cut short on line {error.lineno}, column {error.colno}: "
            f"{cause}. Fix that, or export it again."
        ) from None
    except InputError:
        raise
    except ValueError:
        raise InputError("it is JSON with a number of thousands of digits. Shorten it.") from None
    return values[0] if len(values) == 1 else values
