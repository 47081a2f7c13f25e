"""What a variable's name says of it."""

import re

from relaysweep.readers.header import QUANTITIES, heading

_PLACES = r"pos|positions?|coords?|coordinates?|locs?|locations?|xy|xyz"
_ENDS = r"s|d|src|dst|source|dest|destination|tx|rx"
_NAMES = r"(node|site|station|device|sensor|mote)?(names?|labels?|ids?)|nodes"


def role(name: str) -> str | None:
    """Return the role of a column with this heading, with any height as z."""
    found = heading(0, name).role
    return "z" if found == "height" else found


def quantity_kind(name: str | None) -> str | None:
    """Return the kind, such as "gain", that a variable's name or the user's quantity states."""
    found = role(name or "")
    return found if found in QUANTITIES else None


def stated_quantity(name: str) -> str | None:
    """Return a variable's name, if that states a quantity."""
    return name if quantity_kind(name) else None


def words(name: str) -> list[str]:
    """Split a name into lower-case words, at camelCase and around units, without digits."""
    separated = re.sub(r"dB[mW]?|[munp]W|(?<=[a-z])(?=[A-Z])", r" \g<0> ", name)
    return re.findall(r"[^\W\d_]+", separated.lower())


def coordinates(name: str) -> tuple[str, ...]:
    """Return the roles of an array's columns, if its name says that it holds positions."""
    if quantity_kind(name):
        return ()
    joined = "".join(words(name))
    if re.search(r"lat(itude)?(lon|lng)", joined) or "lla" in words(name):
        return ("lat", "lon", "z")
    if re.search(r"(lon|long|longitude|lng)lat", joined):
        return ("lon", "lat", "z")
    if any(re.fullmatch(f"(node)?({_PLACES})", word) for word in words(name)):
        return ("x", "y", "z")
    return ()


def is_angular(name: str) -> bool:
    """Whether the name says polar coordinates or radians, which would be misread."""
    return bool({"polar", "spherical", "rad", "radians"} & set(words(name)))


def is_end(name: str) -> bool:
    """Whether the name, like `xs`, `dst_pos` or `S`, may be the source's or the destination's."""
    return re.fullmatch(f"[xy]?({_ENDS})({_PLACES}|[xy])?", "".join(words(name))) is not None


def is_names(name: str) -> bool:
    return re.fullmatch(_NAMES, "".join(words(name))) is not None
