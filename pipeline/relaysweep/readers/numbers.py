"""Numbers in a table, with a decimal point or a decimal comma."""

import re
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from relaysweep.readers.found import Table
from relaysweep.support.arrays import Floats
from relaysweep.support.errors import InputError

_PLAIN = str.maketrans(
    dict.fromkeys("\u2212\u2013\u2010\u2011\uff0d", "-") | dict.fromkeys("\u00a0\u202f\u2009")
)
_NUMBER = re.compile(r"[-+]?(\d+(?:[.,]\d+)?|[.,]\d+|\d+\.)(?:[eE][-+]?\d+)?", re.ASCII)
_GROUPED = re.compile(r"[-+]?\d{1,3}([., '])\d{3}(?:\1\d{3})*(?:(?!\1)([.,])\d+)?", re.ASCII)
_THOUSANDS = re.compile(r"[-+]?[1-9]\d{0,2},\d{3}", re.ASCII)
_NOTHING = {"", "-", "--", "\u2014", "nan", "na", "n/a", "#n/a", "null", "none"}
_INFINITE = re.compile(r"[-+]?inf(inity)?")


class Fault(NamedTuple):
    """What is wrong with a row. A refusal gives both parts, and a warning only the cause."""

    cause: str  # without a full stop
    remedy: str

    def refusal(self) -> InputError:
        return InputError(f"{self.cause}. {self.remedy}")


def is_number(cell: str) -> bool:
    """Whether the cell is a finite number, with either decimal mark."""
    cell = cell.translate(_PLAIN)
    return bool(_NUMBER.fullmatch(cell) or _GROUPED.fullmatch(cell))


def is_value(cell: str) -> bool:
    """Whether the cell is a number, an infinity or one of the ways to write none."""
    word = cell.translate(_PLAIN).lower()
    return word in _NOTHING or is_number(cell) or bool(_INFINITE.fullmatch(word))


def is_index(cell: str) -> bool:
    """Whether the cell is nothing but ASCII digits."""
    return cell.isascii() and cell.isdigit()


def is_name(cell: str) -> bool:
    """Whether the cell could name a node: it is not empty, and no signed or fractional number."""
    return is_index(cell) or (bool(cell) and not is_number(cell))


def _parse(cell: str) -> tuple[float, str | None]:
    """Return the value, and the decimal mark that it shows. Raise ValueError for other text."""
    word = cell.translate(_PLAIN).lower()
    if word in _NOTHING:
        return np.nan, None
    if _INFINITE.fullmatch(word):
        return float(word), None
    if _NUMBER.fullmatch(word):
        if "," in word:
            return float(word.replace(",", ".")), ","
        return float(word), "." if "." in word else None
    if grouped := _GROUPED.fullmatch(word):
        separator, mark = grouped.groups()
        return float(word.replace(separator, "").replace(",", ".")), mark
    raise ValueError


def lenient(cells: list[str]) -> Floats:
    """Parse cells, with NaN for text. Only for judging a column: it checks no decimal marks."""
    known = {cell: _parse(cell)[0] for cell in set(cells) if is_number(cell)}
    values = np.array([known.get(cell, np.nan) for cell in cells], float)
    return np.where(abs(values) < 1e30, values, np.nan)


def no_number(place: str, cell: str) -> Fault:
    cause = f"{place} has {cell[:40]!r} where a number belongs"
    return Fault(cause, "Fix it, with any unit in the header.")


def numbers(cells: Iterable[tuple[int, str]], table: Table) -> Floats:
    """Parse (line, cell) pairs, which must all use one decimal mark. An empty cell is NaN."""
    known: dict[str, float] = {}
    marks: dict[str, tuple[int, str]] = {}
    values = []
    decimal_comma = table.delimiter == ";"
    word = table.row_word
    for line, cell in cells:
        if cell not in known:
            try:
                known[cell], mark = _parse(cell)
            except ValueError:
                raise no_number(f"{word} {line}", cell).refusal() from None
            if mark:
                marks.setdefault(mark, (line, cell))
            if mark == "," and not _THOUSANDS.fullmatch(cell.translate(_PLAIN)):
                decimal_comma = True
        values.append(known[cell])
    if len(marks) > 1:
        (first, one), (second, other) = marks.values()
        raise InputError(
            f"{word} {first} has {one!r} and {word} {second} has {other!r}, "
            "so it is ambiguous which mark is the decimal one. "
            "Use one of them, and no thousands separator."
        )
    if "," in marks and not decimal_comma:
        line, cell = marks[","]
        raise InputError(
            f"{cell!r} on {word} {line} is ambiguous: its comma may mark decimals or thousands. "
            "Use a decimal point."
        )
    return np.array(values, float)
