"""What to say of the variables that are not read."""

from relaysweep.readers.formats.variables import naming
from relaysweep.readers.formats.variables.choice import (
    Candidate,
    wants_links,
    wants_positions,
)
from relaysweep.readers.formats.variables.variable import Variable, listed
from relaysweep.readers.found import Remark
from relaysweep.readers.source import Source


def remarks(unused: list[Variable], chosen: Candidate, source: Source) -> list[Remark]:
    """Name the unused variables, and warn of those whose names say that they may matter."""
    if not unused:
        return []
    found = [Remark(f"not used: {listed(unused)}")]
    doubtful = _doubtful(unused, chosen, source)
    if doubtful:
        text = f"check the variables: {listed(chosen.members)} read, but not {listed(doubtful)}"
        found.append(Remark(text, warning=True))
    return found


def _doubtful(unused: list[Variable], chosen: Candidate, source: Source) -> list[Variable]:
    """Return those that may belong to the chosen positions, or may be the links that are meant."""
    links = chosen.is_square or chosen.holds_edges or wants_links(source)
    if chosen.holds_positions or wants_positions(source) or not links:
        parent = chosen.members[0].parent
        places = [own for own in unused if _is_place(own) and own.parent.startswith(parent)]
        if source.sheet is not None:  # other lists of positions were turned down
            return [own for own in places if len(own.stored.axes) <= 1]
        return places
    if source.sheet is not None or any(naming.quantity_kind(own.field) for own in chosen.members):
        return []
    return [
        own
        for own in unused
        if naming.quantity_kind(own.field) and (len(own.stored.axes) > 1 or not own.stored.load)
    ]


def _is_place(variable: Variable) -> bool:
    """Whether it may hold heights, or the source's position, kept apart from the others."""
    name, axes = variable.field, variable.stored.axes
    if naming.is_end(name):  # a lone number may be a node's index, unless it is an x or a y
        letters = name.lower().replace("tx", "").replace("rx", "")
        if axes in ((2,), (3,)) or "x" in letters or "y" in letters:
            return True
    spatial = naming.role(name) in ("x", "y", "z", "lat", "lon") or bool(naming.coordinates(name))
    return spatial and bool(axes)
