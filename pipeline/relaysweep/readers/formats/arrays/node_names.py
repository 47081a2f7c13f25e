"""The nodes' names, from a variable beside their matrix or their positions."""

from collections.abc import Sequence
from typing import NamedTuple

from relaysweep.readers.formats.arrays import naming
from relaysweep.readers.formats.arrays.named import LOGICAL, TEXT, NamedArray, texts
from relaysweep.readers.found import Remark
from relaysweep.support.errors import InputError


class Names(NamedTuple):
    """By default there are none, and the nodes count from 0."""

    array: NamedArray | None = None
    values: list[str] | None = None
    remarks: Sequence[Remark] = ()

    def check(self) -> None:
        """For a matrix, which needs them all."""
        if self.values and ("" in self.values or len(set(self.values)) < len(self.values)):
            raise InputError(
                f"it has an empty or repeated name in {self.array}. Give each node its own."
            )


def beside(array: NamedArray, arrays: list[NamedArray]) -> list[NamedArray]:
    """Return the variables that may name the array's nodes, the likeliest first."""
    found = [other for other in arrays if other is not array and naming.is_names(other.field)]
    near = [other for other in found if other.parent == array.parent]
    outer = [other for other in found if not other.parent and other.field == "names"]
    return sorted(
        near or outer,
        key=lambda other: (other.field != "names", other.kind != TEXT, "name" not in other.field),
    )


def find(
    array: NamedArray, count: int, arrays: list[NamedArray], *, only_text: bool = False
) -> Names:
    """Find names for `count` nodes. With `only_text`, only text in a variable `names` will do."""
    doubts = []
    for other in beside(array, arrays):
        if other.load is None or other.kind == LOGICAL:
            doubts.append(f"{other} cannot be read. Save it as a cell array or an array of text")
        elif other.axes != (count,):
            meant = other.field == "names" and (other.kind == TEXT or not only_text)
            if meant and other.parent == array.parent:
                raise InputError(
                    f"it has {count:,} nodes in {array}, which {other} does not match. "
                    "Give one name for each node."
                )
            if other.axes:
                doubts.append(f"{other} has not one name for each node")
        else:
            values = texts(other.values)
            counted = [str(k) for k in range(count)]
            if only_text:
                sure = other.field == "names" and other.kind == TEXT
            else:
                sure = other.field == "names" or not _may_be_places(values, count)
            if sure or values == counted:
                return Names(other, values, [Remark(f"names from {other.name!r}")])
            doubts.append(f"{other} is not used. To use it, save it as text called `names`")
    warnings = [Remark(f"check the nodes, counted from 0: {text}", warning=True) for text in doubts]
    return Names(remarks=warnings)


def _may_be_places(values: list[str], count: int) -> bool:
    """Whether the values repeat, as classes do, or could be taken for the nodes' numbers."""
    repeated = len(set(values)) < count
    return repeated or any(str(k) in values for k in range(count))
