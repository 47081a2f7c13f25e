"""Which of a file's variables are the network. Where that is in doubt, the user chooses."""

from dataclasses import dataclass

from relaysweep.readers.formats.arrays import naming
from relaysweep.readers.formats.arrays.named import NUMBERS, NamedArray
from relaysweep.readers.formats.cells import listed
from relaysweep.readers.formats.choice import ask_for_sheet
from relaysweep.readers.found import Reading
from relaysweep.readers.request import Ambiguous
from relaysweep.readers.source import Source
from relaysweep.support.errors import InputError


@dataclass(eq=False)
class Candidate:
    """One array, or several vectors that are the columns of a table."""

    sheet: str  # what chooses it
    members: list[NamedArray]

    @property
    def array(self) -> NamedArray | None:
        """The one array, or None for a table of several columns."""
        return self.members[0] if len(self.members) == 1 and not self.of_records else None

    @property
    def of_records(self) -> bool:
        return self.members[0].of_records

    @property
    def axes(self) -> tuple[int, ...]:
        return self.array.axes if self.array else ()

    @property
    def is_square(self) -> bool:
        return len(self.axes) == 2 and self.axes[0] == self.axes[1]

    @property
    def holds_positions(self) -> bool:
        """Whether its variables' names say that it holds positions."""
        if self.array:
            narrow = 0 < len(self.axes) <= 2 and (len(self.axes) == 1 or min(self.axes) <= 3)
            return narrow and bool(naming.coordinates(self.array.field))
        wide = [member for member in self.members if len(member.axes) == 2]
        named = any(naming.coordinates(member.field) for member in wide)
        return named or self.has("x", "y") or self.has("lat", "lon")

    @property
    def holds_edges(self) -> bool:
        """Whether it is an edge list. `src` and `dst` alone may as well be two positions."""
        return self.has("from", "to") and len(self.members) > 2

    @property
    def names(self) -> set[str]:
        """The values of `sheet` that choose it."""
        return {self.sheet, *(member.name for member in self.members)}

    @property
    def headings(self) -> set[str]:
        return {member.field.casefold() for member in self.members}

    def has(self, *roles: str) -> bool:
        return set(roles) <= {naming.role(member.field) for member in self.members}


def wants_positions(source: Source) -> bool:
    return (source.quantity or "").strip().lower() == "positions"


def wants_links(source: Source) -> bool:
    return naming.quantity_kind(source.quantity) is not None or "from" in source.columns


def wants_table(source: Source) -> bool:
    return wants_positions(source) or bool(source.columns)


def choose(arrays: list[NamedArray], source: Source) -> Candidate:
    """Return the candidate that `sheet`, the other options or the names single out, or ask."""
    everything = _candidates(arrays, source)
    offered = everything if source.sheet is None else _named(everything, arrays, source.sheet)
    likely = offered if len(offered) == 1 else _likely(offered, source)
    if len(likely) == 1:
        return likely[0]
    if not everything:
        raise Ambiguous(
            f"it holds {listed(arrays)}, and so no network. "
            "Save a square matrix of links, or positions with a row for each node.",
            [Reading("for a vector of positions x + iy", {"quantity": "positions"})],
        )
    squares = sum(entry.is_square for entry in likely)
    doubt = f"it has {squares} square matrices" if squares > 1 else "it holds several things"
    raise _refusal(f"{doubt}, so it is ambiguous which to read.", everything, arrays)


def _candidates(arrays: list[NamedArray], source: Source) -> list[Candidate]:
    """Return each array of numbers, and each set of vectors of one length and one parent."""
    found: list[Candidate] = []
    tables: dict[tuple[str, int], list[NamedArray]] = {}
    for array in arrays:
        axes = array.axes
        if array.load is None or not axes or 0 in axes:
            continue
        if len(axes) == 1 or (array.of_records and len(axes) == 2 and axes[1] <= 3):
            tables.setdefault((array.parent, axes[0]), []).append(array)
        elif array.kind == NUMBERS and not array.of_records:
            found.append(Candidate(array.name, [array]))
    for (parent, _), members in tables.items():
        numeric = [array for array in members if array.kind == NUMBERS]
        if members[0].of_records:
            found.append(Candidate(parent, members))
            continue
        together = Candidate(members[0].name, members)
        telling = together.holds_positions or together.holds_edges
        if wants_positions(source) and not (telling and len(members) > 1):
            points = [array for array in numeric if array.is_complex]
            if points:
                found += [Candidate(array.name, [array]) for array in points]
                continue
        if len(numeric) > 1 or (numeric and len(members) > 2):
            found.append(together)
    return found


def _named(candidates: list[Candidate], arrays: list[NamedArray], sheet: str) -> list[Candidate]:
    """Return what `sheet` gives: a variable, a table by a column, a struct's, or a number."""
    names = (sheet, sheet.strip("/").replace("/", "."))  # the second for a path in HDF5
    for name in names:
        exact = [entry for entry in candidates if name in entry.names]
        within = [entry for entry in candidates if entry.sheet.startswith((f"{name}.", f"{name}("))]
        if exact or within:
            return exact or within
    by_number = {str(number): entry for number, entry in enumerate(candidates, 1)}
    if sheet in by_number and not any(array.name in names for array in arrays):
        return [by_number[sheet]]
    raise _refusal(f"it has no network under {sheet!r}.", candidates, arrays)


def _likely(offered: list[Candidate], source: Source) -> list[Candidate]:
    """Narrow the candidates down by the user's options, and then by their names."""
    kind = naming.quantity_kind(source.quantity)
    positions = [entry for entry in offered if entry.holds_positions]
    edges = [entry for entry in offered if entry.holds_edges]
    tables = [entry for entry in offered if not entry.is_square or entry.axes[0] <= 3]
    stacks = [entry for entry in offered if len(entry.axes) > 2]
    if source.frames and stacks and "value" not in source.columns:
        stacks = [entry for entry in stacks if len({*entry.axes}) < len(entry.axes)] or stacks
        stacks = [entry for entry in stacks if not naming.coordinates(entry.sheet)] or stacks
        return _of_quantity(stacks, kind) or stacks
    if source.columns:
        headings = {text.casefold() for text in source.columns.values() if not text.isdigit()}
        if headings:
            return [entry for entry in offered if not entry.array and headings <= entry.headings]
        return tables
    if wants_positions(source):
        return positions or tables
    squares = [entry for entry in offered if entry.is_square and not entry.holds_positions]
    outer = [entry for entry in squares if not entry.members[0].parent]
    # A variable goes before a struct's field, which more often belongs to something else.
    if named := _of_quantity(outer, kind):
        return named
    if kind:
        return outer or _of_quantity(squares, kind) or squares + edges
    return (_of_quantity(squares, None) + edges) or (squares + positions)


def _of_quantity(squares: list[Candidate], kind: str | None) -> list[Candidate]:
    """Return the matrices whose names state this quantity, or with None any."""
    stated = {entry: naming.quantity_kind(entry.members[0].field) for entry in squares}
    return [entry for entry in squares if stated[entry] and kind in (None, stated[entry])]


def _refusal(problem: str, candidates: list[Candidate], arrays: list[NamedArray]) -> InputError:
    """Return the error that states the problem, and offers the candidates if there is a choice."""
    if not candidates:
        return InputError(
            f"{problem} Save a square matrix or positions; it holds {listed(arrays)}."
        )
    if not candidates[0].sheet:
        return InputError(f"{problem} Leave sheet out: it holds one array.")
    offered = {member for candidate in candidates for member in candidate.members}
    others = [array for array in arrays if array not in offered]
    if others:
        problem += f" Besides those below, it also holds {listed(others)}."
    parts = {candidate.sheet: listed(candidate.members) for candidate in candidates}
    return ask_for_sheet(problem, parts)
