"""The frames of a stack of matrices, from any format."""

from collections.abc import Generator, Iterator
from contextlib import closing
from functools import partial

import numpy as np

from relaysweep.readers import links
from relaysweep.readers.content import Frames, Quantity
from relaysweep.readers.found import Remark, Stack
from relaysweep.readers.frames.levels import Levels
from relaysweep.readers.header import parse_quantity
from relaysweep.readers.request import Request
from relaysweep.support.arrays import Array, Floats


def read(stack: Stack, request: Request, stated: Quantity | None = None) -> Frames:
    """`stated` is what a corner cell says of the values."""
    names = stack.names or [str(k) for k in range(stack.nodes)]
    form = stack.form if stack.names else f"{stack.form}; nodes counted from 0"
    stated = parse_quantity(stack.quantity) if stack.quantity else stated
    quantity = links.agreed(stated, request.quantity, "its values")
    remarks: list[Remark] = []
    diagonal = np.eye(len(names), dtype=bool)

    def place(first: int, at: int) -> str:
        frame, sender, receiver = np.unravel_index(at, (stack.count, *diagonal.shape))
        return f"in frame {first + frame}, the entry from {names[sender]!r} to {names[receiver]!r}"

    def values() -> Generator[Floats, None, None]:
        return (np.where(diagonal, np.nan, block) for block in stack.blocks())

    levels = Levels(quantity, values)

    def gains() -> Iterator[Floats]:
        first = 0
        levels.start_over()
        with closing(values()) as blocks:
            for block in blocks:
                yield levels.of(block, partial(place, first))
                first += len(block)

    def without_level() -> Array:
        """Links that have none in any frame, such as one triangle."""
        found = ~diagonal
        for block in gains():
            found &= ~(block > -np.inf).any(axis=0)
            if not found.any():
                break
        return found

    def blocks() -> Iterator[Floats]:
        to_fill = without_level() if request.mirror else np.zeros_like(diagonal)
        for block in gains():
            block[:, to_fill] = np.nan
            yield block
        remarks.extend(levels.remarks())

    return Frames(form, names, stack.count, blocks(), quantity, remarks, None, stack.step)
