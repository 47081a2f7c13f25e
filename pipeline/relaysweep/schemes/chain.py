"""Schemes in which each slot lasts until the next node has decoded."""

from itertools import pairwise

import numpy as np

from relaysweep import optimizer
from relaysweep.schemes.interface import Scheme
from relaysweep.support.arrays import Array, Floats, Ints


class Chain(Scheme):
    """Every node adds up the information of all slots, unless a subclass says otherwise."""

    def links_used(self, path: list[int]) -> list[tuple[int, int]]:
        return list(pairwise(path))

    def decodable(self, capacity: Floats, order: Ints, shares: Floats) -> Floats:
        rates: Floats = optimizer.delivery.delivered(capacity, order, shares, True)
        return rates

    def listeners(self, path: list[int], nodes: int) -> Array:
        """(slots, nodes): who makes use of each slot."""
        return np.ones((len(path) - 1, nodes), bool)
