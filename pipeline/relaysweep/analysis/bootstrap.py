"""Resamples of two cells' quantiles, for intervals of their difference and their ratio.

It is a Poisson bootstrap that gives realization i the same weight in both cells. So it narrows
where they share their fading draws, and needs no change where they do not. Only the realizations
near either quantile are kept; the others are counted. A resample of frames is only as large as the
trace is worth.
"""

import itertools
from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from relaysweep.cube.samples import CellData
from relaysweep.estimators.answers import LowRates
from relaysweep.estimators.counting import resampled_ranks
from relaysweep.estimators.quantile import Sorted
from relaysweep.support.arrays import Array, Floats, Ints

_BELOW, _NEAR, _ABOVE, _ABSENT = range(4)
_CLASSES = 4
_PAIRS = _CLASSES**2

Window = tuple[float, float]  # the rates that a resample's quantile all but never leaves
Classed = tuple[Array, Array]  # rates, and where each lies with respect to the window


class Pair(NamedTuple):
    """Two cells' realizations, side by side."""

    windows: tuple[Window, Window]
    blocks: Iterable[tuple[Classed, Classed]]
    others: Array  # by pair of classes, the count of those that are in no block
    indices: Iterable[Ints]  # of each block's realizations
    share: float  # of the realizations that a resample has


def _classed(values: Array, valid: Array | bool, window: Window) -> Classed:
    # The window's ends count as outside it. They may be atoms that hold most realizations, and a
    # tail lists only some of those at its upper end.
    low, high = window
    absent = ~np.broadcast_to(valid, values.shape)
    tests = [absent, values >= high, values <= low]
    return values, np.select(tests, [_ABSENT, _ABOVE, _BELOW], _NEAR)


def pair_of_cells(first: CellData, second: CellData, p: float, share: float) -> Pair:
    def window(cell: CellData) -> Window:
        ordered = Sorted(lambda: cell.blocks("rate"), cell.size)
        low, high = ordered.at(resampled_ranks(ordered.count, p, share))
        return low, high

    def blocks(cell: CellData, own: Window) -> Iterator[Classed]:
        return (_classed(values, valid, own) for values, valid in cell.masked("rate"))

    windows = window(first), window(second)
    both = zip(blocks(first, windows[0]), blocks(second, windows[1]), strict=True)
    indices = map(first.indices, itertools.count())
    return Pair(windows, both, np.zeros(_PAIRS, np.int64), indices, share)


def pair_of_tails(first: LowRates, second: LowRates, p: float, share: float) -> Pair | None:
    """None if either does not reach far enough. A realization that is not listed lies above."""
    listed = np.union1d(first.indices, second.indices)
    # Between two neighbouring edges, each cell has all realizations or none.
    edges = np.unique([*np.ravel(first.spans), *np.ravel(second.spans)])
    segment = np.searchsorted(edges, listed, "right") - 1
    windows, classed, kinds = [], [], []
    for own in (first, second):
        low, high = resampled_ranks(sum(stop - start for start, stop in own.spans), p, share)
        if high > len(own.rates):
            return None
        windows.append((float(own.rates[low - 1]), float(own.rates[high - 1])))
        covered = np.searchsorted(np.ravel(own.spans), edges[:-1], "right") % 2 == 1
        values = np.full(len(listed), np.inf, own.rates.dtype)
        values[np.searchsorted(listed, own.indices)] = own.rates
        classed.append(_classed(values, covered[segment], windows[-1]))
        kinds.append(np.where(covered, _ABOVE, _ABSENT))
    unlisted = np.diff(edges) - np.bincount(segment, minlength=len(edges) - 1)
    others = np.bincount(_CLASSES * kinds[0] + kinds[1], unlisted, _PAIRS).astype(np.int64)
    return Pair((windows[0], windows[1]), [(classed[0], classed[1])], others, [listed], share)


def discordant(cells: Pair, rates: Floats) -> Iterator[tuple[Ints, Array]]:
    """By index: 1 where only the first cell is at or below its rate, and -1 for the second."""
    for pair, indices in zip(cells.blocks, cells.indices, strict=False):
        a, b = (
            (values <= rate) & (classes != _ABSENT) if len(values) else np.zeros(len(indices), bool)
            for (values, classes), rate in zip(pair, rates, strict=True)
        )
        yield indices[a != b], np.where(a, 1.0, -1.0)[a != b]


def _resampled(cells: Pair, p: float, resamples: int) -> Floats:
    """Both cells' p-quantiles in each resample, as (cell, resample)."""
    windows, counts = cells.windows, cells.others.copy()
    near = []
    for pair in cells.blocks:
        size = max(len(values) for values, _ in pair)
        absent = np.zeros(size), np.full(size, _ABSENT)
        (a, in_a), (b, in_b) = (own if len(own[0]) else absent for own in pair)
        kept = (in_a == _NEAR) | (in_b == _NEAR)
        counts += np.bincount((_CLASSES * in_a + in_b)[~kept], minlength=_PAIRS)
        near.append(np.stack([a[kept], b[kept], in_a[kept], in_b[kept]]))
    counts[-1] = 0  # absent from both: the cube's longer cells must not use up random numbers
    rows = np.concatenate(near, axis=1)
    means: Array = cells.share * np.concatenate([counts, np.ones(rows.shape[1])])
    sides = []
    for side, (low, high) in enumerate(windows):
        kinds = np.concatenate([np.divmod(np.arange(_PAIRS), _CLASSES)[side], rows[2 + side]])
        of_classes = np.where(kinds[:_PAIRS] == _BELOW, low, high)
        values = np.clip(np.concatenate([of_classes, rows[side]]), low, high)
        order = np.flatnonzero(kinds != _ABSENT)
        order = order[np.argsort(values[order], kind="stable")]
        sides.append((order, values[order]))
    rng, batch = np.random.default_rng(0), max(1, 2**21 // len(means))
    batches = []
    for done in range(0, resamples, batch):
        weights = rng.poisson(means, (min(batch, resamples - done), len(means)))
        quantiles = []
        for order, values in sides:
            running = np.cumsum(weights[:, order], axis=1)
            quantiles.append(values[np.argmax(running >= np.ceil(p * running[:, -1:]), axis=1)])
        batches.append(quantiles)
    return np.concatenate(batches, axis=1)


def paired_quantiles(cells: Pair, p: float, confidence: float) -> Floats:
    """Resampled p-quantiles (cell, resample). They are seeded, so an answer can be repeated."""
    tail = (1 - confidence) / 2
    return _resampled(cells, p, resamples=int(np.clip(25 / tail, 1000, 50_000)))


def percentile_interval(resamples: Floats, confidence: float) -> Floats:
    """A resample that is NaN, as 0 / 0 is, could lie on either side."""
    end = int((1 - confidence) / 2 * len(resamples))
    undefined = np.isnan(resamples)
    lower = np.sort(np.where(undefined, -np.inf, resamples))[end]
    upper = np.sort(np.where(undefined, np.inf, resamples))[-1 - end]
    return np.array([lower, upper])
