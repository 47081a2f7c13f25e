"""Checks of the capacities that a user gives."""

import numpy as np
from numpy.typing import ArrayLike

from relaysweep.support.arrays import Array, Floats
from relaysweep.support.errors import InputError
from relaysweep.support.jit import kernel

_LARGEST = 1e100


def as_matrices(capacity: ArrayLike) -> Array:
    """The capacities as a real array (..., nodes, nodes). Their values are not yet checked."""
    if np.ma.is_masked(capacity):
        raise InputError("capacity has masked entries. For missing links use capacity.filled(0).")
    try:
        links = np.asarray(capacity)
    except ValueError:
        raise InputError("capacity has rows of unequal length. Give square matrices.") from None
    if links.dtype.kind == "c":
        raise InputError(
            "capacity is complex. For channel coefficients h, pass log2(1 + snr * abs(h)**2)."
        )
    if links.dtype.kind not in "fiub":
        raise InputError(f"capacity holds {links.dtype}, not numbers. Give an array of floats.")
    if links.ndim < 2 or links.shape[-1] != links.shape[-2] or links.shape[-1] < 2:
        raise InputError(
            f"capacity has shape {links.shape}. Its last two axes must be square, with a row and "
            "a column each for the source, the N relays and the destination."
        )
    return links


@kernel
def _all_plain(patterns: Array, largest: np.uint64) -> bool:
    # As unsigned integers, negative numbers, infinities and NaN all lie above `largest`.
    top = np.uint64(0)
    for i in range(patterns.size):
        top = max(top, patterns[i])
    return bool(top <= largest)


def checked(links: Array, part: slice, batch: tuple[int, ...]) -> Floats:
    """`links[part]` as the kernels need it. `batch` is the user's shape, for the message."""
    piece: Floats = np.require(links[part], np.float64, ["C", "W", "A", "E"])
    if _all_plain(piece.reshape(-1).view(np.uint64), np.float64(_LARGEST).view(np.uint64)):
        return piece
    piece = np.where(np.eye(piece.shape[-1], dtype=bool), 0.0, piece)
    bad = np.argwhere(~((piece >= 0) & (piece <= _LARGEST)))
    if len(bad):
        r, i, j = bad[0]
        value = piece[r, i, j]
        index = ", ".join(str(k) for k in (*np.unravel_index(part.start + r, batch), i, j))
        if np.isnan(value):
            cause = "NaN"
        else:
            cause = "negative" if value < 0 else "infinite or too large"
        raise InputError(
            f"capacity[{index}] is {value}, which is {cause}. Capacities are in bit per channel "
            f"use, from 0 (no link) to {_LARGEST:g}."
        )
    return piece
