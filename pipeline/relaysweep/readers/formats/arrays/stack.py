"""An array with three axes or more becomes a stack of frames, whatever file it lies in."""

import itertools
import math
from collections.abc import Callable, Iterator, Mapping
from typing import NamedTuple

from relaysweep.network.trace import check_length, frames_at_once
from relaysweep.readers.formats.arrays import coefficients, naming
from relaysweep.readers.formats.arrays.named import NamedArray
from relaysweep.readers.formats.arrays.node_names import Names
from relaysweep.readers.formats.failures import library_call
from relaysweep.readers.found import Reading, Remark, Stack
from relaysweep.readers.request import Ambiguous, warning
from relaysweep.readers.source import Source, check_size
from relaysweep.support.arrays import Array
from relaysweep.support.errors import InputError

_AT_ONCE = 10**8  # values in memory
_OFFERED = 9


class Axes(NamedTuple):
    """Counted from 0."""

    frames: tuple[int, ...]  # the last changes fastest
    sender: int
    receiver: int

    def reading(self, meaning: str) -> Reading:
        frames = "+".join(str(axis + 1) for axis in self.frames)
        columns = {"frame": frames, "from": self.sender + 1, "to": self.receiver + 1}
        return Reading(meaning, {"columns": columns})


def axes_of(array: NamedArray, columns: Mapping[str, str]) -> Axes:
    """Return them if the user's `columns` and the shape leave one way to read it, or ask."""
    shape, numbers = array.shape, [str(k + 1) for k in range(len(array.shape))]
    roles = {role.split()[0] for role in columns}
    distinct = len({*columns.values()} & {*numbers}) == len(columns)
    if not (roles <= {"frame", "from", "to"} and distinct):
        raise InputError(
            f"it holds {array}. In columns, give frame, from and to each an axis of its own, "
            f"from 1 to {len(shape)}."
        )
    given = {role: int(text) - 1 for role, text in columns.items()}
    frames = tuple(axis for role, axis in given.items() if role.startswith("frame"))
    free = [axis for axis, size in enumerate(shape) if size > 1 and axis not in given.values()]
    is_guessed = not given.keys() & {"from", "to"}
    ways = []
    for ends in itertools.product(
        *([given[end]] if end in given else free for end in ("from", "to"))
    ):
        if shape[ends[0]] == shape[ends[1]] and (ends[0] < ends[1] or not is_guessed):
            rest = [axis for axis in free if axis not in ends]
            orders = [(first, *(axis for axis in rest if axis != first)) for first in rest]
            ways += [Axes((*frames, *order), *ends) for order in orders or [()]]
    if not ways:
        raise InputError(
            f"it holds {array}, with no two axes of one length for the senders and the receivers. "
            "Save a square matrix for each frame, with NaN for no link."
        )
    has_more = len(ways[0].frames) > max(1, len(frames))
    if len(ways) == 1 and not has_more:
        return ways[0]
    problem = "so it is ambiguous which axis holds the frames."
    if has_more:
        problem = (
            "with more axes than frames, senders and receivers. Save a slice or a sum of the "
            "powers, or take the others as more frames, with the time first."
        )
    readings = [way.reading(f"if axis {way.frames[0] + 1} is the time") for way in ways]
    raise Ambiguous(f"it holds {array}, {problem} Swap from and to as needed.", readings[:_OFFERED])


def of_frames(array: NamedArray, axes: Axes, names: Names, source: Source) -> tuple[Stack, Array]:
    """Return the stack, and its first block."""
    names.check()
    shape, time = array.shape, axes.frames[0]
    count, nodes = math.prod(shape[axis] for axis in axes.frames), shape[axes.sender]
    check_size(nodes)
    check_length(count, nodes)
    step = max(1, frames_at_once(nodes) * shape[time] // count)
    part = _parts(array, step * count // shape[time] * nodes * nodes)
    order = [*axes.frames, axes.sender, axes.receiver]
    order += [axis for axis in range(len(shape)) if axis not in order]

    def block(start: int) -> Array:
        index = [slice(None)] * len(shape)
        index[time] = slice(start, start + step)
        with library_call():
            return part(tuple(index)).transpose(order).reshape(-1, nodes, nodes)

    first, remarks = block(0), list(names.remarks)
    # The name is passed on whole, since it may give the unit too.
    quantity = naming.stated_quantity(array.field)
    if is_complex := first.dtype.kind == "c":
        quantity = coefficients.quantity(array, first, source.quantity)
        remarks.append(coefficients.REMARK)
    if (each := count // shape[time]) > 1:
        text = f"axis {time + 1} is taken as the time, with {each:,} frames in each step"
        if max(shape[axis] for axis in axes.frames) > shape[time]:
            doubt = "If another is the time, give that first, or the intervals are too narrow"
            remarks.append(warning(f"check the axes: {text}. {doubt}"))
        else:
            remarks.append(Remark(text))

    def blocks() -> Iterator[Array]:
        for values in map(block, range(0, shape[time], step)):
            yield coefficients.squared(values) if is_complex else values.astype(float)

    ends = f"axis {axes.sender + 1} sends and axis {axes.receiver + 1} receives"
    form = f"{array}, in which {ends}"
    return Stack(count, nodes, blocks, form, names.values, quantity, remarks, each), first


def _parts(array: NamedArray, size: int) -> Callable[[tuple[slice, ...]], Array]:
    """What reads parts of about this size."""
    if (size if array.part else math.prod(array.shape)) > _AT_ONCE:
        raise InputError(
            f"it holds {array}, of which over {_AT_ONCE:,} values would be in memory at once. "
            "Save it as a plain .npy, HDF5 or MAT 7.3 file, and give the time as the first frame."
        )
    assert array.load
    return array.part or array.load().__getitem__
