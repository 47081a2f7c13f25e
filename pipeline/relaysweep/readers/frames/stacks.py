"""The frames of a stack of matrices, from any format."""

from collections.abc import Iterator
from contextlib import closing

import numpy as np

from relaysweep.readers import links
from relaysweep.readers.content import Frames, Quantity
from relaysweep.readers.found import Remark, Stack
from relaysweep.readers.frames.levels import Levels
from relaysweep.readers.header import parse_quantity
from relaysweep.readers.request import Request
from relaysweep.support.arrays import Floats


def read(stack: Stack, request: Request, stated: Quantity | None = None) -> Frames:
    """`stated` is what a corner cell says of the values."""
    names = stack.names or [str(k) for k in range(stack.nodes)]
    form = stack.form if stack.names else f"{stack.form}; nodes counted from 0"
    stated = parse_quantity(stack.quantity) if stack.quantity else stated
    levels = Levels(links.agreed(stated, request.quantity, "its values"))
    remarks: list[Remark] = []
    first = 0

    def place(at: int) -> str:
        frame, sender, receiver = np.unravel_index(at, (stack.count, len(names), len(names)))
        return f"in frame {first + frame}, the entry from {names[sender]!r} to {names[receiver]!r}"

    def blocks() -> Iterator[Floats]:
        nonlocal first
        has_level = np.zeros((len(names), len(names)), bool)
        with closing(stack.blocks):
            for block in stack.blocks:
                gains = levels.of(np.where(np.eye(len(names), dtype=bool), np.nan, block), place)
                has_level |= (gains > -np.inf).any(axis=0)
                gains[:, ~has_level] = np.nan  # such as one triangle, for `mirror` to fill
                yield gains
                first += len(block)
        remarks.extend(levels.remarks())

    return Frames(form, names, stack.count, blocks(), levels.quantity, remarks, None, stack.step)
