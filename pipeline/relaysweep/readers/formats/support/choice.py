"""The option `sheet`, which chooses one part of a file: a sheet, a list or a variable."""

from collections.abc import Sequence
from typing import NamedTuple, TypeVar

from relaysweep.readers.found import Reading
from relaysweep.readers.request import Ambiguous
from relaysweep.readers.source import Source
from relaysweep.support.errors import InputError

T = TypeVar("T")
_MAX_OFFERED = 50


class Part(NamedTuple):
    sheet: str  # the value of `sheet` that chooses it
    contents: str  # in words


def ask_for_sheet(problem: str, parts: Sequence[Part]) -> Ambiguous:
    """Return the error that states the problem and offers each part as a reading."""
    readings = [Reading(part.contents, {"sheet": part.sheet}) for part in parts[:_MAX_OFFERED]]
    if len(parts) > _MAX_OFFERED:
        request = f"Choose one of {len(parts):,}, of which these are the first {_MAX_OFFERED}:"
    else:
        request = "Choose one:"
    return Ambiguous(f"{problem} {request}", readings)


def by_number(sheet: str, items: Sequence[T]) -> T | None:
    """Return the item whose number, from 1, is `sheet`, if there is one."""
    for number, item in enumerate(items, 1):
        if sheet == str(number):
            return item
    return None


def chosen(sheet: str, names: Sequence[str], kind: str) -> str:
    """Return the name that `sheet` gives: exactly, else by its number, else in another case."""
    if sheet in names:
        return sheet
    numbered = by_number(sheet, names)
    if numbered is not None:
        return numbered
    alike = [name for name in names if name.strip().casefold() == sheet.strip().casefold()]
    if len(alike) == 1:
        return alike[0]
    parts = [Part(name, f"{kind} {number}") for number, name in enumerate(names, 1)]
    raise ask_for_sheet(f"it has no {kind} {sheet!r}.", parts)


def check_no_sheet(source: Source, form: str) -> None:
    if source.sheet is not None:
        raise InputError(f"it holds {form}, with no sheets to choose from. Leave sheet out.")
