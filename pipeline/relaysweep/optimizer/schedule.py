"""The optimizer's answer."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from relaysweep.support.arrays import Floats, Ints

# A schedule must beat another by this relative margin for each relay that it adds. That sends
# ties to fewer relays even when rounding has split them.
TIE = 2.0**-43
UNLIMITED = 2**62  # the search budget that stands for none
NOT_TOLD = -2  # the active relays, where a user's scheme does not return them


@dataclass(frozen=True, eq=False)
class Schedule:
    """Who sends, in what order and for how long. `...` is the batch shape of the capacities.

    Attributes:
        rate: (...), in bit per channel use.
        time_share: (..., N+1), by node index, source first; 0 for an idle relay. It sums to 1,
            less the slots that a scheme with fixed ones leaves unused. NaN for your own scheme.
        order: (..., N), the active relays' node indices in sending order, then -1.
        n_active: (...), the number of active relays; -2 if your own scheme does not say.
        rate_bound: (...), a proven upper bound; equals `rate` unless `max_nodes` ran out.
        visited: (...), the subsets that `method="recursive"` visited; None for other methods.
        operations: (...), the arithmetic that it spent on them, counted as in the paper.

    >>> import relaysweep as rs
    >>> best = rs.solve([[0, 4, 1], [0, 0, 3], [0, 0, 0]])
    >>> best.order.tolist(), int(best.n_active), bool(best.rate_bound == best.rate)
    ([1], 1, True)
    """

    rate: Floats
    time_share: Floats
    order: Ints
    n_active: Ints
    rate_bound: Floats
    visited: Ints | None = None
    operations: Ints | None = None


class Choice(NamedTuple):
    """What a scheme chose for each of R networks. The fields are those of `Schedule`."""

    rate: Floats
    n_active: Ints
    order: Ints  # (R, N)
    rate_bound: Floats
    visited: Ints
    operations: Ints


def blank_choice(count: int, nodes: int) -> Choice:
    """Room for the answers to `count` networks: all zero, and `order` -1."""
    n_active, visited, operations = np.zeros((3, count), np.int64)
    order = np.full((count, nodes - 2), -1, np.int64)
    return Choice(np.zeros(count), n_active, order, np.zeros(count), visited, operations)


def choice_of(rate: Floats, n_active: Ints, order: Ints) -> Choice:
    """For rates that no budget can have left unproven."""
    zeros = np.broadcast_to(np.int64(0), rate.shape)
    return Choice(rate, n_active, order, rate_bound=rate, visited=zeros, operations=zeros)
