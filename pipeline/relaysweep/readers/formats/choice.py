"""The option `sheet`, which chooses one part of a file: a sheet, a list or a variable."""

from collections.abc import Iterable, Mapping

from relaysweep.readers.found import Reading
from relaysweep.readers.request import Ambiguous

_MAX_OFFERED = 50


def ask_for_sheet(problem: str, parts: Mapping[str, str]) -> Ambiguous:
    """Return the error that offers each part. `parts` says, by name, what each one holds."""
    readings = [Reading(contents, {"sheet": name}) for name, contents in parts.items()]
    among = f" of {len(parts):,}, such as" if len(parts) > _MAX_OFFERED else ""
    return Ambiguous(f"{problem} Choose one{among}:", readings[:_MAX_OFFERED])


def chosen(sheet: str, names: Iterable[str], kind: str) -> str:
    """Return the name that `sheet` gives: exactly, else by its number, else in another case."""
    by_number = {str(number): name for number, name in enumerate(names, 1)}
    if sheet in by_number.values():
        return sheet
    if sheet in by_number:
        return by_number[sheet]
    wanted = sheet.strip().casefold()
    alike = [name for name in by_number.values() if name.strip().casefold() == wanted]
    if len(alike) == 1:
        return alike[0]
    parts = {name: f"{kind} {number}" for number, name in by_number.items()}
    raise ask_for_sheet(f"it has no {kind} {sheet!r}.", parts)
