"""The time shares that follow from a sequence of relays."""

import numpy as np

from relaysweep.optimizer.vector import fma
from relaysweep.support.arrays import Floats, Ints
from relaysweep.support.jit import helper, kernel


@helper
def _trace(order: Ints, path: Ints) -> int:
    """Write the source, the active relays and the destination to `path`; count the senders."""
    senders = 1
    while senders <= len(order) and order[senders - 1] >= 0:
        path[senders] = order[senders - 1]
        senders += 1
    path[senders] = len(order) + 1
    return senders


@kernel
def fill_optimal(capacity: Floats, order: Ints, out: Floats) -> None:
    """Write to the zeroed `out` (R, N+1) the shares with which each slot ends in a decoding.

    They are `u / sum(u)`, where forward substitution solves `L u = 1`.
    """
    count, nodes, _ = capacity.shape
    path = np.zeros(nodes, np.int64)
    u = np.empty(nodes)
    for r in range(count):
        senders = _trace(order[r], path)
        if senders == 1:
            out[r, 0] = 1.0
            continue
        total = 0.0
        for slot in range(senders):
            receiver, lack = path[slot + 1], 1.0
            for earlier in range(slot):
                lack = fma(-u[earlier], capacity[r, path[earlier], receiver], lack)
            u[slot] = max(lack, 0.0) * (1.0 / capacity[r, path[slot], receiver])
            total += u[slot]
        for slot in range(senders):
            out[r, path[slot]] = u[slot] / total


@kernel
def fill_equal(order: Ints, out: Floats) -> None:
    """Write to the zeroed `out` (R, N+1) the same share for the source and each active relay."""
    path = np.zeros(order.shape[1] + 2, np.int64)
    for r in range(len(order)):
        senders = _trace(order[r], path)
        for slot in range(senders):
            out[r, path[slot]] = 1.0 / senders


@kernel
def fill_slots(order: Ints, slots: int, out: Floats) -> None:
    """Write to the zeroed `out` (R, N+1) one of so many slots for the source and each relay."""
    path = np.zeros(order.shape[1] + 2, np.int64)
    for r in range(len(order)):
        for slot in range(_trace(order[r], path)):
            out[r, path[slot]] = 1.0 / slots
