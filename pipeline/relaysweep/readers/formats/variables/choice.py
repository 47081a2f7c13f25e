"""Which of a file's variables are the network. Where that is in doubt, the user chooses."""

from dataclasses import dataclass

from relaysweep.readers.formats.support.choice import Part, ask_for_sheet, by_number
from relaysweep.readers.formats.variables import naming
from relaysweep.readers.formats.variables.variable import NUMBERS, Variable, listed
from relaysweep.readers.found import Reading
from relaysweep.readers.request import Ambiguous
from relaysweep.readers.source import Source
from relaysweep.support.errors import InputError


@dataclass(eq=False)
class Candidate:
    """One array, or several vectors that are the columns of a table."""

    sheet: str  # what chooses it
    members: list[Variable]

    @property
    def array(self) -> Variable | None:
        """The one array, or None for a table of several columns."""
        return self.members[0] if len(self.members) == 1 and not self.of_records else None

    @property
    def of_records(self) -> bool:
        return self.members[0].of_records

    @property
    def axes(self) -> tuple[int, ...]:
        return self.array.stored.axes if self.array else ()

    @property
    def is_square(self) -> bool:
        return len(self.axes) == 2 and self.axes[0] == self.axes[1]

    @property
    def holds_positions(self) -> bool:
        """Whether its variables' names say that it holds positions."""
        if self.array:
            narrow = 0 < len(self.axes) <= 2 and (len(self.axes) == 1 or min(self.axes) <= 3)
            return narrow and bool(naming.coordinates(self.array.field))
        wide = [own for own in self.members if len(own.stored.axes) == 2]
        named = any(naming.coordinates(own.field) for own in wide)
        return named or self.has("x", "y") or self.has("lat", "lon")

    @property
    def holds_edges(self) -> bool:
        """Whether it is an edge list. `src` and `dst` alone may as well be two positions."""
        return self.has("from", "to") and len(self.members) > 2

    def has(self, *roles: str) -> bool:
        return set(roles) <= {naming.role(own.field) for own in self.members}


def wants_positions(source: Source) -> bool:
    return (source.quantity or "").strip().lower() == "positions"


def wants_links(source: Source) -> bool:
    return naming.quantity_kind(source.quantity) is not None or "from" in source.columns


def wants_table(source: Source) -> bool:
    return wants_positions(source) or bool(source.columns)


def choose(variables: list[Variable], source: Source) -> Candidate:
    """Return the candidate that `sheet`, the other options or the names single out, or ask."""
    everything = _candidates(variables, source)
    offered = everything if source.sheet is None else _named(everything, variables, source.sheet)
    likely = offered if len(offered) == 1 else _likely(offered, source)
    if len(likely) == 1:
        return likely[0]
    if not everything:
        raise Ambiguous(
            f"it holds {listed(variables)}, and so no network. "
            "Save a square matrix of links, or positions with a row for each node.",
            [Reading("for a vector of positions x + iy", {"quantity": "positions"})],
        )
    squares = sum(own.is_square for own in likely)
    doubt = f"it has {squares} square matrices" if squares > 1 else "it holds several things"
    raise _refusal(f"{doubt}, so it is ambiguous which to read.", everything, variables)


def _candidates(variables: list[Variable], source: Source) -> list[Candidate]:
    """Return each array of numbers, and each set of vectors of one length and one parent."""
    found: list[Candidate] = []
    tables: dict[tuple[str, int], list[Variable]] = {}
    for own in variables:
        axes = own.stored.axes
        if own.stored.load is None or not axes or 0 in axes:
            continue
        if len(axes) == 1 or (own.of_records and len(axes) == 2 and axes[1] <= 3):
            tables.setdefault((own.parent, axes[0]), []).append(own)
        elif own.stored.kind == NUMBERS and not own.of_records:
            found.append(Candidate(own.name, [own]))
    for (parent, _), members in tables.items():
        numeric = [own for own in members if own.stored.kind == NUMBERS]
        if members[0].of_records:
            found.append(Candidate(parent, members))
            continue
        together = Candidate(members[0].name, members)
        telling = together.holds_positions or together.holds_edges
        if wants_positions(source) and not (telling and len(members) > 1):
            points = [own for own in numeric if own.stored.values.dtype.kind == "c"]
            if points:
                found += [Candidate(own.name, [own]) for own in points]
                continue
        if len(numeric) > 1 or (numeric and len(members) > 2):
            found.append(together)
    return found


def _named(candidates: list[Candidate], variables: list[Variable], sheet: str) -> list[Candidate]:
    """Return what `sheet` gives: a variable, a table by a column, a struct's, or a number."""
    names = (sheet, sheet.strip("/").replace("/", "."))  # the second for a path in HDF5
    for name in names:
        exact = [own for own in candidates if name in (own.sheet, *(v.name for v in own.members))]
        within = [own for own in candidates if own.sheet.startswith((f"{name}.", f"{name}("))]
        if exact or within:
            return exact or within
    if not any(own.name in names for own in variables):
        numbered = by_number(sheet, candidates)
        if numbered is not None:
            return [numbered]
    raise _refusal(f"it has no network under {sheet!r}.", candidates, variables)


def _likely(offered: list[Candidate], source: Source) -> list[Candidate]:
    """Narrow the candidates down by the user's options, and then by their names."""
    kind = naming.quantity_kind(source.quantity)
    positions = [own for own in offered if own.holds_positions]
    edges = [own for own in offered if own.holds_edges]
    tables = [own for own in offered if not own.is_square or own.axes[0] <= 3]
    if source.columns:
        headings = {own.casefold() for own in source.columns.values() if not own.isdigit()}
        if headings:
            return [
                own
                for own in offered
                if not own.array and headings <= {v.field.casefold() for v in own.members}
            ]
        return tables
    if wants_positions(source):
        return positions or tables
    squares = [own for own in offered if own.is_square and not own.holds_positions]
    outer = [own for own in squares if not own.members[0].parent]
    # A variable goes before a struct's field, which more often belongs to something else.
    if named := _of_quantity(outer, kind):
        return named
    if kind:
        return outer or _of_quantity(squares, kind) or squares + edges
    return (_of_quantity(squares, None) + edges) or (squares + positions)


def _of_quantity(squares: list[Candidate], kind: str | None) -> list[Candidate]:
    """Return the matrices whose names state this quantity, or with None any."""
    stated = {own: naming.quantity_kind(own.members[0].field) for own in squares}
    return [own for own in squares if stated[own] and kind in (None, stated[own])]


def _refusal(problem: str, candidates: list[Candidate], variables: list[Variable]) -> InputError:
    """Return the error that states the problem, and offers the candidates if there is a choice."""
    if not candidates:
        return InputError(
            f"{problem} Save a square matrix or positions; it holds {listed(variables)}."
        )
    if not candidates[0].sheet:
        return InputError(f"{problem} Leave sheet out: it holds one array.")
    offered = {member for candidate in candidates for member in candidate.members}
    others = [variable for variable in variables if variable not in offered]
    if others:
        problem += f" Besides those below, it also holds {listed(others)}."
    parts = [Part(candidate.sheet, listed(candidate.members)) for candidate in candidates]
    return ask_for_sheet(problem, parts)
