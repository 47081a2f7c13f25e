"""Rows as CSV, JSON and aligned text, in which users' names stay text."""

import csv
import io
import json
import math
import re
from collections.abc import Mapping, Sequence
from typing import Any

from rich.cells import cell_len

from relaysweep.support.messages import printable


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
        texts = [
            printable(str(text)).replace("\n", "\\n").replace("\t", "\\t")
            for text in (name, *(row[name] for row in table))
        ]
        right = all(re.fullmatch(r"[-+\d.,e%]*|inf", text) for text in texts[1:])
        width = max(map(cell_len, texts))
        gaps = [" " * (width - cell_len(text)) for text in texts]
        columns.append(
            [gap + text if right else text + gap for gap, text in zip(gaps, texts, strict=True)]
        )
    return "".join("  ".join(line).rstrip() + "\n" for line in zip(*columns, strict=True))
