"""What a column's heading says: its role and its unit."""

import re
from typing import NamedTuple

from relaysweep.readers.content import Quantity
from relaysweep.support.errors import InputError, choose

QUANTITIES = ("rssi", "gain", "path_loss", "snr")
POSITIONS = ("positions", "lengths")  # the second also says that they are no degrees
_ROLES = {
    "x": "x east easting",
    "y": "y north northing",
    "z": "z",
    "height": "height alt altitude elevation elev",
    "lat": "lat latitude",
    "lon": "lon long lng longitude",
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
_FILLERS = {"mean", "avg", "average", "scale", "link", "in"}
_FILLERS |= {"pos", "position", "loc", "location", "coord", "coordinate", "gps"}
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
UNITS = {*METRES, *_LEVELS, "uw", "nw", "pw", "deg", "degree", "rad", "radian"}


class Heading(NamedTuple):
    column: int
    text: str = ""
    role: str | None = None
    unit: str | None = None

    @property
    def words(self) -> list[str]:
        """The heading's words in lower case, with camelCase separated."""
        return _words(_split_camel_case(self.text[:200]))

    @property
    def quantity(self) -> Quantity:
        """The quantity of a column whose role is one of QUANTITIES."""
        if self.unit and self.unit not in _LEVELS:
            raise InputError(
                f"the unit of the column {self.text!r} is not understood. "
                "Use dB, dBm, mW or linear."
            )
        return Quantity(str(self.role), _LEVELS.get(str(self.unit)))


def _split_camel_case(text: str) -> str:
    return re.sub(r"(?<=[a-z])(?=[A-Z])", " ", text)


def _words(text: str) -> list[str]:
    return re.findall(r"[^\W_]+", text.lower())


def _singular(word: str) -> str:
    """Drop the plural s of a unit; leave any other word as it is."""
    singular = word.removesuffix("s")
    return singular if singular in UNITS else word


def heading(column: int, text: str) -> Heading:
    """Find the role and the unit in a heading. A unit in closing brackets goes before a word."""
    name, bracketed = text[:200], ""
    if brackets := re.search(r"[(\[]([^()\[\]]*)[)\]]$", name):
        name, bracketed = name[: brackets.start()], brackets[1].strip().lower()
    # These units would be taken apart as camelCase.
    name = re.sub("dB(m|W)?|[munp]W", lambda match: f" {match[0].lower()} ", name)
    for spelling in (name, _split_camel_case(name)):
        words = [word for word in _words(spelling) if word not in _FILLERS]
        units = [word for word in words if _singular(word) in UNITS and len(words) > 1]
        last_unit = units[-1] if units else ""
        unit = _singular(bracketed or last_unit) or None
        words = [word for word in words if word not in units]
        rest = [word for word in words if word not in _OF_A_NODE]
        role = _ROLE_OF.get("".join(words)) or _ROLE_OF.get("".join(rest))
        if role:
            return Heading(column, text, role, unit)
        if words and not rest:
            return Heading(column, text, "name" if "name" in words else "id", unit)
    return Heading(column, text, role=None, unit=unit)


def parse_quantity(text: str) -> Quantity:
    """Parse a quantity as users write it, such as `gain` or `gain_linear`."""
    head = heading(0, text)
    if head.role in QUANTITIES:
        return head.quantity
    return Quantity(choose("quantity", text, QUANTITIES + POSITIONS))
