"""Rows as CSV, JSON and aligned text, in which users' names stay text."""

import csv
import io
import json
import math
import re
from collections.abc import Mapping, Sequence
from typing import Any

from rich.cells import cell_len

from relaysweep.support.messages import one_line

_NUMBER = re.compile(r"[-+\d.,e%]*|inf")


def _field(value: Any) -> Any:
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, float):
        return "" if math.isnan(value) else f"{value:.9g}"
    if isinstance(value, str) and re.match(r"\s*[=+\-@]|[\t\r]", value):
        return f"'{value}"  # or a spreadsheet would run a user's name as a formula
    return value


def as_csv(table: Sequence[Mapping[str, Any]]) -> str:
    out = io.StringIO()
    writer = csv.writer(out, lineterminator="\n")
    if table:
        writer.writerow([_field(name) for name in table[0]])
    writer.writerows([_field(value) for value in row.values()] for row in table)
    return out.getvalue()


def as_json(content: Any) -> str:
    """JSON has no NaN or infinity: both become null."""

    def plain(value: Any) -> Any:
        if isinstance(value, Mapping):
            return {key: plain(item) for key, item in value.items()}
        if isinstance(value, list | tuple):
            return [plain(item) for item in value]
        return None if isinstance(value, float) and not math.isfinite(value) else value

    return json.dumps(plain(content), indent=1) + "\n"


def aligned(table: Sequence[Mapping[str, Any]]) -> str:
    """Columns of text, never wrapped or cut; numbers to the right."""
    columns = []
    for name in table[0] if table else ():
        texts = [str(text) for text in (name, *(row[name] for row in table))]
        shown = {text: one_line(text) for text in set(texts)}  # most columns repeat a few texts
        right = all(_NUMBER.fullmatch(text) for text in set(texts[1:]))
        lengths = {
            text: len(own) if own.isascii() else cell_len(own) for text, own in shown.items()
        }
        width = max(lengths.values())
        gaps = [" " * (width - lengths[text]) for text in texts]
        pairs = zip(gaps, map(shown.__getitem__, texts), strict=True)
        columns.append([gap + text if right else text + gap for gap, text in pairs])
    return "".join("  ".join(line).rstrip() + "\n" for line in zip(*columns, strict=True))
