"""networkx's edge lists: two names, then a Python dict of attributes."""

import ast
import re
import warnings
from typing import Any

from relaysweep.readers.formats.records import beside, tabulate
from relaysweep.readers.found import Table
from relaysweep.readers.source import Source, check_cells
from relaysweep.support.errors import InputError

_FORM = "a networkx edge list"
_LINE = re.compile(r"""([^{]+)([ \t,;|])(\{(?:\s*['"].*)?\})(?:\s*#.*)?""")
_LONGEST = 5000  # characters in a line; Python's parser can be exhausted by a long one


def recognises(source: Source) -> bool:
    matches = [_LINE.fullmatch(line) for line in source.head[:2]]
    if not matches or not matches[0]:
        return False
    if all(matches):
        return matches[0][2] == " " or len(_ends(matches[0])) == 2
    # A table's title may look like one edge; a second edge that is cut short has its brace.
    return "{" in source.head[1]


def _ends(match: re.Match[str]) -> list[str]:
    """Return the names that begin a line: two, if it is sound."""
    names, delimiter = match[1], match[2]
    if delimiter == " " and names[-1] in ",;|":  # as with delimiter=", "
        names, delimiter = names[:-1], names[-1]
    return names.split() if delimiter == " " else names.split(delimiter)


def read(source: Source) -> Table:
    check_cells(3 * source.text.count("\n") + source.text.count(":"))
    with warnings.catch_warnings(action="ignore"):  # of odd escapes in strings
        records = [(number, _record(number, line)) for number, line in source.lines()]
    if all(len(record) == 2 for _, record in records):
        raise InputError(
            f"it is {_FORM} without values. Give each edge its RSSI, gain, path loss or SNR."
        )
    return tabulate(records, _FORM, "line", {"from": "source", "to": "target"})


def _attributes(text: str) -> dict[str, Any] | None:
    """Parse a dict of plain values, or return None."""
    try:
        value = _value(ast.parse(text, mode="eval").body)
    except (SyntaxError, ValueError, RecursionError, MemoryError):
        return None
    return value if isinstance(value, dict) else None


def _record(number: int, line: str) -> dict[str, Any]:
    match = _LINE.fullmatch(line) if len(line) <= _LONGEST else None
    attributes = _attributes(match[3]) if match else None
    if match is None or attributes is None:
        raise InputError(
            f"it is {_FORM}, but line {number} does not end in a short dict of plain values. "
            "Write it as: a b {'rssi': -70}"
        )
    ends = _ends(match)
    if len(ends) != 2:
        raise InputError(
            f"it is {_FORM}, but line {number} does not begin with exactly two names. "
            "If they hold spaces, write it with delimiter=';' or as GraphML."
        )
    return beside({"source": ends[0], "target": ends[1]}, attributes, "data")


def _value(node: ast.expr | None) -> Any:
    """Convert a literal, allowing NumPy's way to print numbers, nan and inf. Nothing is run."""
    match node:
        case ast.Dict(keys=keys, values=values):
            return {str(_value(key)): _value(item) for key, item in zip(keys, values, strict=True)}
        case ast.List(elts=items) | ast.Tuple(elts=items):
            return [_value(item) for item in items]
        case ast.Call(func=ast.Attribute(value=ast.Name(id="np"), attr=kind), args=[inner]) if (
            re.fullmatch(r"(float|u?int)\d+|str_", kind)
        ):
            return _value(inner)
        case ast.Constant(value=int() as whole) if whole.bit_length() > 1000:
            raise ValueError("too long to print")
        case ast.Constant(value=constant):
            return constant
        case None:
            raise ValueError("a dict is unpacked into another")
    # Its text is a signed number, nan or inf; or else it is refused wherever a number is needed.
    text = ast.unparse(node)
    try:
        return float(text)
    except ValueError:
        return text
