"""TSPLIB's cities, where they are points in a plane or in space."""

import re

from relaysweep.readers.found import Row, Table
from relaysweep.readers.source import Source
from relaysweep.support.errors import InputError

_FORM = "TSPLIB coordinates"
_AXES = {"EUC_2D": "xy", "CEIL_2D": "xy", "ATT": "xy", "EUC_3D": "xyz"}


def recognises(source: Source) -> bool:
    marks = r"EDGE_WEIGHT_TYPE\s*:|(NODE_COORD|EDGE_WEIGHT|EDGE_DATA|TOUR)_SECTION\s*:?$"
    return any(re.match(marks, line) for line in source.head[:30])


def read(source: Source) -> Table:
    settings = {}
    rows = []
    section = ""
    for number, line in source.lines():
        if re.match("[A-Z_]{3}", line):
            section, _, value = (part.strip() for part in line.partition(":"))
            settings[section] = value
        elif section == "NODE_COORD_SECTION":
            rows.append(Row(number, line.split()))
    kind = settings.get("EDGE_WEIGHT_TYPE", "none")
    if kind not in _AXES or not rows:
        raise InputError(
            f"it is a TSPLIB file without Euclidean coordinates (EDGE_WEIGHT_TYPE {kind[:20]!r}). "
            "Export each city's x and y, or its latitude and longitude in decimal degrees."
        )
    headings = ["name", *_AXES[kind]]
    for row in rows:
        if len(row.cells) != len(headings):
            raise InputError(
                f"it is a TSPLIB file, but line {row.line} is not {' '.join(headings)}. Fix it."
            )
    declared = settings.get("DIMENSION", str(len(rows)))
    if declared.lstrip("0") != str(len(rows)):
        raise InputError(
            f"it is a TSPLIB file with DIMENSION {declared[:20]!r}, but {len(rows):,} cities. "
            "Fetch it again, or correct DIMENSION."
        )
    roles = {role: column for column, role in enumerate(headings)}
    return Table(rows, form=_FORM, headings=headings, roles=roles)
