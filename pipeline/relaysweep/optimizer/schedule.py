"""The optimizer's answer, and the time shares that follow from a sequence of relays."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from relaysweep.arrays import Floats, Ints
from relaysweep.jit import kernel
from relaysweep.optimizer.vector import fma

# A schedule must beat another by this relative margin for each relay that it adds. That sends
# ties to fewer relays even when rounding has split them.
TIE = 2.0**-43
UNLIMITED = 2**62  # the search budget that stands for none


@dataclass(frozen=True, eq=False)
class Schedule:
    """Who sends, in what order and for how long. `...` is the batch shape of the capacities.

    Attributes:
        rate: (...), in bit per channel use.
        time_share: (..., N+1), by node index, source first; 0 for an idle relay; sums to 1.
        order: (..., N), the active relays' node indices in sending order, then -1.
        n_active: (...), the number of active relays.
        rate_bound: (...), a proven upper bound; equals `rate` unless `max_nodes` ran out.
        visited: (...), the subsets that `method="recursive"` visited; None for other methods.
        operations: (...), the arithmetic that it spent on them, counted as in the paper.
    """

    rate: Floats
    time_share: Floats
    order: Ints
    n_active: Ints
    rate_bound: Floats
    visited: Ints | None = None
    operations: Ints | None = None


class Choice(NamedTuple):
    """What a method found for each of R networks."""

    rate: Floats
    n_active: Ints
    order: Ints  # (R, N), as in Schedule
    rate_bound: Floats
    visited: Ints
    operations: Ints


def blank_choice(count: int, nodes: int) -> Choice:
    """Room for the answers to `count` networks."""
    n_active, visited, operations = np.zeros((3, count), np.int64)
    order = np.full((count, nodes - 2), -1, np.int64)
    return Choice(np.zeros(count), n_active, order, np.zeros(count), visited, operations)


@kernel
def fill_time_shares(capacity: Floats, order: Ints, equal: bool, out: Floats) -> None:
    """Solve `L u = 1` by forward substitution and write `u / sum(u)` into the zeroed `out`."""
    count, nodes, _ = capacity.shape
    path = np.zeros(nodes, np.int64)
    u = np.empty(nodes)
    for r in range(count):
        senders = 1
        while senders < nodes - 1 and order[r, senders - 1] >= 0:
            path[senders] = order[r, senders - 1]
            senders += 1
        path[senders] = nodes - 1
        total = 0.0
        for slot in range(senders):
            u[slot] = 1.0
            if not equal and senders > 1:
                receiver, lack = path[slot + 1], 1.0
                for earlier in range(slot):
                    lack = fma(-u[earlier], capacity[r, path[earlier], receiver], lack)
                u[slot] = max(lack, 0.0) * (1.0 / capacity[r, path[slot], receiver])
            total += u[slot]
        for slot in range(senders):
            out[r, path[slot]] = u[slot] / total
