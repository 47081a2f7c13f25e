"""The loops over bins and draws.

A law changes some `columns` of the points. In each, it joins the bins into blocks: `ends`
(columns, BINS) gives for each bin where its block stops, and `mass` that block's probability.
`bins` is (draws, values), and `base` (values, BINS).
"""

import math

import numpy as np

from relaysweep.support.arrays import Array, Floats, Ints
from relaysweep.support.jit import helper, kernel

# Each is divided by the square root of the events, and has a limit.
_SPILL, _MOST_SPILL = 0.6, 0.3
_FLOOR, _MOST_FLOOR = 0.3, 0.05
_GUIDE = 128  # the places from which the search for a bin can start


@kernel
def draw(
    columns: Ints,
    chances: Floats,
    rows: Ints,
    uniform: Floats,
    inner: Floats,
    outwards: Floats,
    tails: Floats,
    bins: Array,
) -> None:
    """Fill these `rows` and `columns` of `tails` and `bins`, by the `chances` of the bins."""
    size = chances.shape[1]
    below, stretch = np.zeros(size + 1), np.empty(size)
    guide = np.empty(_GUIDE, np.int64)
    for k, column in enumerate(columns):
        for b in range(size):
            below[b + 1], stretch[b] = below[b] + chances[k, b], outwards[b] / chances[k, b]
        below[size], b = 2.0, 0
        for place in range(_GUIDE):
            while below[b + 1] <= place / _GUIDE:
                b += 1
            guide[place] = b
        for i in rows:
            lot = uniform[i, column]
            b = guide[int(lot * _GUIDE)]
            while below[b + 1] <= lot:
                b += 1
            bins[i, column] = b
            tails[i, column] = inner[b] + (lot - below[b]) * stretch[b]


@kernel
def density(columns: Ints, ratio: Floats, bins: Array) -> Floats:
    """The product of each draw's ratios."""
    out = np.ones(len(bins))
    for k, column in enumerate(columns):
        for i in range(len(bins)):
            out[i] *= ratio[k, bins[i, column]]
    return out


@helper
def _sum(values: Floats, start: int, stop: int) -> float:
    total = 0.0
    for b in range(start, stop):
        total += values[b]
    return total


@helper
def _best_step(seen: Floats, base: Floats, start: int, stop: int, needed: float) -> int:
    """Where a step in `seen` against `base` gains most log likelihood; 0 if too little."""
    all_seen, all_base = _sum(seen, start, stop), _sum(base, start, stop)
    best, left_seen, left_base = 0, 0.0, 0.0
    for b in range(start, stop - 1):
        left_seen, left_base = left_seen + seen[b], left_base + base[b]
        if seen[b] == 0 and seen[b + 1] == 0:
            continue
        p, q = left_seen / all_seen, left_base / all_base
        other_p, other_q = max(1 - p, 0.0), 1 - q
        if other_q < 1e-6:  # too few digits are left
            other_q = _sum(base, b + 1, stop) / all_base
        if all_seen * (p - q) ** 2 < needed * q * other_q:  # chi-squared bounds the gain
            continue
        gain = p * math.log(p / q + 1e-300) + other_p * math.log(other_p / other_q + 1e-300)
        if all_seen * gain > needed:
            best, needed = b + 1, all_seen * gain
    return best


@kernel
def blocks(
    bins: Array, shares: Floats, allowed: Ints, base: Floats, needed: float
) -> tuple[Ints, Array, Floats]:
    """The `columns`, `ends` and `mass` that fit draws with these shares of the weight."""
    count, size = len(allowed), base.shape[1]
    seen = np.zeros((count, size))
    for i in range(len(bins)):
        for k in range(count):
            seen[k, bins[i, allowed[k]]] += shares[i]
    columns, found = np.empty(count, np.int64), 0
    ends, mass = np.empty((count, size), np.uint8), np.empty((count, size))
    stops = np.empty(size, np.int64)  # of the blocks that may yet be cut, the next one last
    for k, column in enumerate(allowed):
        if _best_step(seen[k], base[column], 0, size, needed) == 0:
            continue
        start, last, stops[0] = 0, 0, size
        while start < size:
            stop = stops[last]
            step = _best_step(seen[k], base[column], start, stop, needed)
            if step:
                last += 1
                stops[last] = step
            else:
                ends[found, start:stop], mass[found, start:stop] = stop, _sum(seen[k], start, stop)
                start, last = stop, last - 1
        columns[found], found = column, found + 1
    return columns[:found], ends[:found].copy(), mass[:found].copy()


@kernel
def ratios(columns: Ints, ends: Array, mass: Floats, base: Floats, events: float) -> Floats:
    """Each bin's probability against the base's, which gives the shape within a block.

    A fit cannot see past its last draw, so each block spills into its neighbours, and the more the
    fewer of the `events` it has. A small share is the base itself.
    """
    out, floor = np.empty(mass.shape), min(_MOST_FLOOR, _FLOOR / math.sqrt(events))
    for k, column in enumerate(columns):
        ratio, chances, start = out[k], base[column], 0
        while start < len(ratio):
            stop = ends[k, start]
            ratio[start:stop], start = mass[k, start] / _sum(chances, start, stop), stop
        _spill(ratio, mass[k], events)
        _spill(ratio[::-1], mass[k, ::-1], events)
        total = 0.0
        for b in range(len(ratio)):
            total += ratio[b] * chances[b]
        for b in range(len(ratio)):
            ratio[b] = floor + (1 - floor) / total * ratio[b]
    return out


@helper
def _spill(ratio: Floats, mass: Floats, events: float) -> None:
    """Into the later bins. Each also goes half way to the one before it, since the variance is
    least where a ratio is the square root of the chance of outage.
    """
    source = 0
    for b in range(1, len(ratio)):
        if ratio[b] >= ratio[b - 1]:
            source = b
        else:
            share = min(_MOST_SPILL, _SPILL / math.sqrt(events * mass[source]))
            ratio[b] = max(share * ratio[b - 1], math.sqrt(ratio[b] * ratio[b - 1]))


@kernel
def ranks(columns: Ints, ends: Array, mass: Floats, bins: Array) -> Floats:
    """(columns, draws): where the middle of each value's block lies, from -0.5 to 0.5."""
    out, middle = np.empty((len(columns), len(bins))), np.empty(mass.shape[1])
    for k, column in enumerate(columns):
        start, below = 0, -0.5
        while start < len(middle):
            stop = ends[k, start]
            middle[start:stop] = below + mass[k, start] / 2
            start, below = stop, below + mass[k, start]
        for i in range(len(bins)):
            out[k, i] = middle[bins[i, column]]
    return out
