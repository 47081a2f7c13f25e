"""What a column's heading says: its role and its unit."""

import re
from dataclasses import dataclass
from typing import NamedTuple

from relaysweep.errors import InputError, choose
from relaysweep.network.files.content import Quantity
from relaysweep.network.files.numbers import is_number
from relaysweep.network.files.table import SPACE, Row, Table

QUANTITIES = ("rssi", "gain", "path_loss", "snr")
_ROLES = {
    "x": "x east easting",
    "y": "y north northing",
    "z": "z",
    "height": "height alt altitude elevation elev",
    "latitude": "lat latitude",
    "longitude": "lon long lng longitude",
    "name": "name",
    "id": "id node mote moteid nodeid label mac address site station device sensor",
    "from": "src source from tx sender transmitter node1 nodea",
    "to": "dst dest destination to rx receiver target node2 nodeb",
    "rssi": "rssi rss rsrp rxpower receivedpower signalstrength receivedsignalstrength",
    "gain": "gain pathgain channelgain",
    "path_loss": "pathloss loss pl attenuation",
    "snr": "snr",
    "value": "value weight",
}
_ROLE_OF = {word: role for role, words in _ROLES.items() for word in words.split()}
_FILLERS = {
    "mean",
    "scale",
    "avg",
    "average",
    "link",
    "in",
    "pos",
    "position",
    "loc",
    "location",
    "coord",
    "coordinate",
    "gps",
}
_OF_A_NODE = {"id", "node", "mac", "name", "address", "mote", "site", "station", "device", "sensor"}
METRES = {
    "m": 1,
    "metre": 1,
    "meter": 1,
    "km": 1000,
    "cm": 0.01,
    "mm": 0.001,
    "ft": 0.3048,
    "feet": 0.3048,
    "mi": 1609.344,
}
_LEVELS = {
    "db": "db",
    "dbm": "db",
    "dbw": "dbw",
    "linear": "linear",
    "lin": "linear",
    "mw": "linear",
    "w": "w",
}
_UNITS = {*METRES, *_LEVELS, "uw", "nw", "pw", "deg", "degree", "rad", "radian"}
_ESSENTIAL = (("x", "y"), ("latitude", "longitude"), ("from", "to"))
_SEARCHED = 100  # rows


class Heading(NamedTuple):
    column: int
    text: str
    role: str | None
    unit: str | None

    @property
    def quantity(self) -> Quantity:
        if self.unit and self.unit not in _LEVELS:
            raise InputError(
                f"the unit of the column {self.text!r} is not understood. Use dB, dBm, mW or "
                "linear."
            )
        return Quantity(str(self.role), _LEVELS.get(str(self.unit)))


def _unit(word: str) -> str:
    return word.removesuffix("s") if word.removesuffix("s") in _UNITS else word


def heading(column: int, text: str) -> Heading:
    brackets = re.search(r"[(\[]([^()\[\]]*)[)\]]$", text[:200])
    name = re.sub(
        "dB(m|W)?|[munp]W",
        lambda m: f" {m[0].lower()} ",
        text[: brackets.start() if brackets else 200],
    )
    for spelling in (name, re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name)):  # the second parts camelCase
        words = [word for word in re.findall(r"[^\W_]+", spelling.lower()) if word not in _FILLERS]
        units = [word for word in words if _unit(word) in _UNITS and len(words) > 1]
        unit = (
            _unit((brackets[1].strip().lower() if brackets else "") or "".join(units[-1:])) or None
        )
        words = [word for word in words if word not in units]
        rest = [word for word in words if word not in _OF_A_NODE]
        role = _ROLE_OF.get("".join(words)) or _ROLE_OF.get("".join(rest))
        if role or (words and not rest):
            return Heading(column, text, role or ("name" if "name" in words else "id"), unit)
    return Heading(column, text, None, unit)


@dataclass
class Header:
    row: Row
    headings: list[Heading]

    def all(self, *roles: str | None) -> list[Heading]:
        return [own for own in self.headings if own.role in roles]

    def one(self, role: str) -> Heading | None:
        found = self.all(role)
        if len(found) > 1:
            raise InputError(
                f"the header on line {self.row.line} is ambiguous: {found[0].text!r} and "
                f"{found[1].text!r} both look like {role}. Rename one."
            )
        return found[0] if found else None

    def has(self, *roles: str) -> bool:
        return all(self.all(role) for role in roles)

    def fits(self, table: Table) -> bool:
        below = (row for row in table.rows[: _SEARCHED + 1] if row.line > self.row.line)
        return any(len(row.cells) == len(self.headings) for row in below)

    def body(self, table: Table, columns: list[int]) -> list[Row]:
        """The rows below, each checked to have the `columns` in their places."""
        rows = [row for row in table.rows if row.line > self.row.line and row.used != self.row.used]
        width = len(self.headings)
        least = width if table.delimiter == SPACE else max(columns) + 1
        for row in rows:
            if len(row.cells) < least or (len(row.cells) > width and any(row.cells[width:])):
                raise InputError(
                    f"line {row.line} has {len(row.used)} cells, and the header on line "
                    f"{self.row.line} has "
                    f"{width}. Complete the row, and put quotes around any cell that holds the "
                    "separator."
                )
        return rows


def _headings(row: Row, delimiter: str) -> list[Heading]:
    cells = row.cells
    if delimiter == SPACE:  # "x (m)" and "path loss" are one heading each
        joined = re.sub(
            r"\0(?=[(\[])|(?<=path)\0(?=loss)|(?<=node)\0(?=id|name)",
            " ",
            "\0".join(cells),
            flags=re.I,
        )
        cells = joined.split("\0")
    return [heading(column, text) for column, text in enumerate(cells)]


def _with_units(header: Header, table: Table) -> Header:
    """The units may have a row of their own, below the names."""
    below = next((row for row in table.rows if row.line > header.row.line), header.row)
    units = [cell.strip("()[] ").lower() for cell in below.cells]
    if len(units) != len(header.headings) or not {*units} <= {*_UNITS, "", "-"}:
        return header
    pairs = zip(header.headings, units, strict=True)
    return Header(
        below, [own._replace(unit=unit) if unit in _UNITS else own for own, unit in pairs]
    )


def _candidates(table: Table, rows: list[Row]) -> list[Header]:
    """Those as wide as some row below come first: a title may use the same words."""
    wordy = (row for row in rows if len(row.cells) < 200 and not all(map(is_number, row.used[-1:])))
    headers = (Header(row, _headings(row, table.delimiter)) for row in wordy)
    found = [own for own in headers if any(own.has(*roles) for roles in _ESSENTIAL)]
    return sorted(found, key=lambda own: not own.fits(table))


def find_header(table: Table) -> Header | None:
    """The row that heads positions or an edge list; failing that, a comment that does."""
    before = table.rows[min(3, len(table.rows) - 1)].line
    comments = [row for row in table.comments if row.line < before][-_SEARCHED:]
    # A comment may be mere prose, such as "x y coordinates".
    sure = (
        own
        for own in _candidates(table, comments)
        if own.fits(table) and (own.all("name", "id", "from") or not own.all(None))
    )
    header = next(iter(_candidates(table, table.rows[:_SEARCHED])), None) or next(sure, None)
    return _with_units(header, table) if header else None


def parse_quantity(text: str) -> Quantity:
    """The user's `quantity`, such as `gain` or `gain_linear`."""
    own = heading(0, text)
    if own.role in QUANTITIES:
        return own.quantity
    return Quantity(choose("quantity", text, (*QUANTITIES, "positions")))
