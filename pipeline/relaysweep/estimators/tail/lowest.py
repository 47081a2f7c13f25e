"""The lowest rates among a stretch's realizations, as far as they have been seen."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from relaysweep.support.arrays import Array

# Until a realization is `solved`, its `rate` and `bound` are both only a lower bound on its rate.
FOUND = np.dtype([("index", "i8"), ("rate", "f4"), ("bound", "f4"), ("solved", "?")])
_DEVIATIONS = 4.0


def joined(parts: Sequence[Array]) -> Array:
    """`np.concatenate` for `FOUND`, without its comparing the fields of each part."""
    whole = np.concatenate([part.view(f"V{FOUND.itemsize}") for part in parts])
    return whole.view(FOUND)


class Limit(NamedTuple):
    """A place in the order of realizations: by their rates, and equal ones by their indices."""

    rate: float = math.inf
    realization: int = 2**62


class Lowest:
    """It has every realization that was seen and does not lie beyond its `limit`.

    The limit falls as more are seen. With `foresee` it falls at once to about where `wanted`
    realizations will lie within it at the end. That guess may prove too low; the claim above holds
    regardless.
    """

    def __init__(self, wanted: int, size: int, foresee: bool, limit: Limit) -> None:
        self.wanted, self.size, self.foresee, self.limit = wanted, size, foresee, limit
        self.found: Array = np.empty(0, FOUND)  # by bound, then by index

    def add(self, found: Array, seen: int, limit: Limit | None = None) -> None:
        """`seen` counts the realizations so far; beyond `limit`, some of the new were left out."""
        self.limit = min(self.limit, limit or self.limit)
        self.found = joined([self.found, found])
        self.sort()
        rank = self._rank(seen)
        if rank <= len(self.found):
            self.limit = min(self.limit, self.place(rank))
        rate, index = self.found["rate"], self.found["index"]
        tied = (rate == self.limit.rate) & (index <= self.limit.realization)
        self.found = self.found.compress((rate < self.limit.rate) | tied)

    def sort(self) -> None:
        self.found = self.found.take(np.lexsort((self.found["index"], self.found["bound"])))

    def place(self, rank: int) -> Limit:
        """Of the bound with this rank, from 1."""
        return Limit(float(self.found["bound"][rank - 1]), int(self.found["index"][rank - 1]))

    def _rank(self, seen: int) -> int:
        if not self.foresee:
            return self.wanted
        share = seen / self.size
        spare = _DEVIATIONS * (math.sqrt(self.wanted * share * (1 - share)) + 1.5)
        return max(1, min(self.wanted, math.ceil(self.wanted * share + spare)))
