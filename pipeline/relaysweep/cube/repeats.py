"""Realizations that occur more than once in a cell, found in bounded memory."""

from collections.abc import Callable, Iterable
from typing import NamedTuple

import numpy as np

from relaysweep.cube.tags import SEEDS
from relaysweep.support.arrays import Array

_LOWEST = 4096  # distinct rates in which to look for ties
_ORIGIN_BITS = 20


class Samples(NamedTuple):
    """Some of a cell's realizations."""

    origin: Array
    number: Array  # the index in its store
    rate: Array


def all_distinct(blocks: Iterable[tuple[Array, Array]]) -> bool:
    """Whether (origin, index) plainly repeats nowhere: one origin, and an index that rises."""
    first, last = None, -1
    for origin, index in blocks:
        if not len(index):
            continue
        first = origin[0] if first is None else first
        if not ((origin == first).all() and index[0] > last and (index[1:] > index[:-1]).all()):
            return False
        last = index[-1]
    return True


class Repeats:
    """Finds the repeats in one cell's blocks, given in order.

    It keeps only each block's range, and reads a block again if a later one overlaps it.
    """

    def __init__(self, kept: Callable[[int], Samples]) -> None:
        self._kept = kept  # what was new in an earlier block
        self._origins: dict[int, int] = {}  # a small number for each
        self._ranges: dict[int, tuple[set[int], float, float]] = {}
        self._conflict = False
        self.count = 0

    @property
    def mixed(self) -> bool:
        """Whether the realizations follow different laws, or one draw has two rates."""
        return self._conflict or len({origin // SEEDS for origin in self._origins}) > 1

    def _keys(self, samples: Samples) -> tuple[Array, set[int]]:
        """One number for each realization, and the origins among them."""
        origin = np.nan_to_num(samples.origin).astype(np.int64)
        origins = origin[:1] if (origin == origin[0]).all() else np.unique(origin)
        codes = [self._origins.setdefault(own, len(self._origins)) for own in origins.tolist()]
        index = np.nan_to_num(samples.number).astype(np.int64)
        return index << _ORIGIN_BITS | np.array(codes)[origins.searchsorted(origin)], set(codes)

    def new(self, block: int, samples: Samples) -> Array:
        """Which of these were not there before. One with another rate is no repeat."""
        keys, origins = self._keys(samples)
        low, high = keys.min() >> _ORIGIN_BITS, keys.max() >> _ORIGIN_BITS
        repeat = np.zeros(len(keys), bool)
        if not (keys[1:] > keys[:-1]).all():
            _, first, group = np.unique(keys, return_index=True, return_inverse=True)
            again = first[group] != np.arange(len(keys))
            repeat |= self._equal(again, samples.rate[first[group]], samples.rate)
        for earlier, (their_origins, their_low, their_high) in self._ranges.items():
            if origins & their_origins and low <= their_high and their_low <= high:
                theirs = self._kept(earlier)
                known, first = np.unique(self._keys(theirs)[0], return_index=True)
                at = np.minimum(known.searchsorted(keys), len(known) - 1)
                repeat |= self._equal(known[at] == keys, theirs.rate[first[at]], samples.rate)
        if not repeat.all():
            self._ranges[block] = origins, low, high
        self.count += int(repeat.sum())
        return ~repeat

    def _equal(self, again: Array, earlier: Array, rate: Array) -> Array:
        equal: Array = again & (earlier == rate)
        self._conflict |= bool((again & ~equal).any())
        return equal


def has_ties(blocks: Iterable[Array]) -> bool:
    """Whether more of the lowest rates are tied than chance explains. For rates without tags."""
    values: Array = np.empty(0, np.float32)
    counts: Array = np.empty(0)
    for block in blocks:
        with np.errstate(over="ignore"):
            rates = block.astype(np.float32)
        rates = rates[rates <= values[-1]] if len(values) == _LOWEST else rates
        own, own_counts = (part[:_LOWEST] for part in np.unique(rates, return_counts=True))
        values, group = np.unique(np.concatenate([values, own]), return_inverse=True)
        counts = np.bincount(group, np.concatenate([counts, own_counts]))
        values, counts = values[:_LOWEST], counts[:_LOWEST]
    # By chance, two rates are equal half as often as they are neighbours in float32.
    neighbours = np.count_nonzero(np.nextafter(values[:-1], np.float32(np.inf)) == values[1:])
    return bool(np.count_nonzero(counts > 1) > 8 + 1.5 * neighbours)


def neighbours_are_alike(rates: Array) -> bool:
    """Whether they lie on one side of the median far more often than chance explains."""
    with np.errstate(invalid="ignore"):  # an edit may have made them infinite
        low = rates <= np.median(rates)
    changes = 2 * low.mean() * (1 - low.mean()) * (len(low) - 1)
    return bool(np.count_nonzero(low[1:] != low[:-1]) < changes - 5 * np.sqrt(changes))
