"""The nodes' names, from a variable beside their matrix or their positions."""

from collections.abc import Sequence
from typing import NamedTuple

from relaysweep.readers.formats.variables import naming
from relaysweep.readers.formats.variables.variable import LOGICAL, TEXT, Variable, texts
from relaysweep.readers.found import Remark
from relaysweep.support.errors import InputError


class Names(NamedTuple):
    """By default there are none, and the nodes count from 0."""

    variable: Variable | None = None
    values: list[str] | None = None
    remarks: Sequence[Remark] = ()


def beside(array: Variable, variables: list[Variable]) -> list[Variable]:
    """Return the variables that may name the array's nodes, the likeliest first."""
    found = [own for own in variables if own is not array and naming.is_names(own.field)]
    near = [own for own in found if own.parent == array.parent]
    outer = [own for own in found if not own.parent and own.field == "names"]
    return sorted(
        near or outer,
        key=lambda own: (own.field != "names", own.stored.kind != TEXT, "name" not in own.field),
    )


def find(
    array: Variable, count: int, variables: list[Variable], *, only_text: bool = False
) -> Names:
    """Find names for `count` nodes. With `only_text`, only text in a variable `names` will do."""
    doubts = []
    for own in beside(array, variables):
        stored = own.stored
        if stored.load is None or stored.kind == LOGICAL:
            doubts.append(f"{own} cannot be read. Save it as a cell array or an array of text")
        elif stored.axes != (count,):
            meant = own.field == "names" and (stored.kind == TEXT or not only_text)
            if meant and own.parent == array.parent:
                raise InputError(
                    f"it has {count:,} nodes in {array}, which {own} does not match. "
                    "Give one name for each node."
                )
            if stored.axes:
                doubts.append(f"{own} has not one name for each node")
        else:
            values = texts(stored.values)
            counted = [str(k) for k in range(count)]
            if only_text:
                sure = own.field == "names" and stored.kind == TEXT
            else:
                sure = own.field == "names" or not _may_be_places(values, count)
            if sure or values == counted:
                return Names(own, values, [Remark(f"names from {own.name!r}")])
            doubts.append(f"{own} is not used. To use it, save it as text called `names`")
    warnings = [Remark(f"check the nodes, counted from 0: {own}", warning=True) for own in doubts]
    return Names(remarks=warnings)


def _may_be_places(values: list[str], count: int) -> bool:
    """Whether the values repeat, as classes do, or could be taken for the nodes' numbers."""
    repeated = len(set(values)) < count
    return repeated or any(str(k) in values for k in range(count))
