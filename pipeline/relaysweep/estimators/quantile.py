"""Exact order statistics in bounded memory, by radix selection on the floats' bits."""

from collections.abc import Callable, Iterator, Sequence

import numpy as np

from relaysweep.support.arrays import Array, Floats

_AT_ONCE = 2**20
_BITS = 16


def _keys(values: Array) -> Array:
    """Unsigned integers that sort as the floats do."""
    signed = values.view(f"i{values.itemsize}")
    flip = (signed >> (8 * values.itemsize - 1)) | np.iinfo(signed.dtype).min
    keys: Array = (signed ^ flip).view(f"u{values.itemsize}")
    return keys


def _value(key: int, itemsize: int) -> float:
    sign = 1 << (8 * itemsize - 1)
    bits = key ^ sign if key & sign else key ^ (2 * sign - 1)
    return float(np.array(bits, f"u{itemsize}").view(f"f{itemsize}"))


class Sorted:
    """As if the blocks' values were sorted. Making it takes one pass, and `at` one more."""

    def __init__(self, blocks: Callable[[], Iterator[Array]], size: int) -> None:
        self._source = blocks
        self._values, self._itemsize = None, 4
        if size <= _AT_ONCE:
            self._values = np.concatenate([np.empty(0, np.float32), *self._blocks()])
            self.count = len(self._values)
        else:
            self._top = self._histograms([0], 0)[0]
            self.count = int(self._top.sum())

    def _blocks(self) -> Iterator[Array]:
        for block in self._source():
            yield block if block.dtype in (np.float32, np.float64) else block.astype(float)

    def _histograms(self, prefixes: Sequence[int], known: int) -> dict[int, Array]:
        """Of the next bits, among the keys whose first `known` bits are each of the prefixes."""
        counts = {prefix: np.zeros(2**_BITS, np.int64) for prefix in prefixes}
        for block in self._blocks():
            keys, self._itemsize = _keys(block), block.itemsize
            digits = keys >> (8 * block.itemsize - known - _BITS)
            if not known:
                counts[0] += np.bincount(digits.astype(np.intp), minlength=2**_BITS)
                continue
            heads = digits >> _BITS
            for prefix, histogram in counts.items():
                chosen = digits[heads == prefix] & (2**_BITS - 1)
                histogram += np.bincount(chosen.astype(np.intp), minlength=2**_BITS)
        return counts

    def at(self, ranks: Sequence[int]) -> Floats:
        """The values at ranks from 1; rank 0 is -inf, and those past the count are +inf."""
        inside = sorted({rank for rank in ranks if 0 < rank <= self.count})
        if not inside:
            found = {}
        elif self._values is not None:
            self._values.sort()
            found = {rank: float(self._values[rank - 1]) for rank in inside}
        else:
            found = {}
            for first in range(0, len(inside), 128):  # each rank may need a histogram of its own
                found |= self._select(inside[first : first + 128])
        return np.array([found.get(rank, np.inf if rank > 0 else -np.inf) for rank in ranks])

    def _select(self, ranks: Sequence[int]) -> dict[int, float]:
        state = {rank: (0, rank) for rank in ranks}  # the bits known, and the rank among their keys
        for known in range(0, 8 * self._itemsize, _BITS):
            if known:
                counts = self._histograms([prefix for prefix, _ in state.values()], known)
            else:
                counts = {0: self._top}
            for rank, (prefix, within) in state.items():
                running = np.cumsum(counts[prefix])
                digit = int(np.searchsorted(running, within))
                before = int(running[digit] - counts[prefix][digit])
                state[rank] = prefix << _BITS | digit, within - before
        return {rank: _value(key, self._itemsize) for rank, (key, _) in state.items()}
