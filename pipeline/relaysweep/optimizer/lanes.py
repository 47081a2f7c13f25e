"""Small networks: one walk over the subsets serves many realizations, one in each vector lane.

A prefix of senders needs only its elapsed time and the information that each later node lacks.
A lane whose prefix is inadmissible or cannot win is switched off, and a branch is left when all
are. No lane reads another, so a result does not depend on its neighbours in the batch.

Tiles are flat arrays with the lanes innermost; link (i, j), i < j, is row `j(j-1)/2 + i`.
"""

import numpy as np

from relaysweep.optimizer.elementary import shannon
from relaysweep.optimizer.limits import LANES
from relaysweep.optimizer.schedule import TIE
from relaysweep.optimizer.vector import (
    aligned,
    bits,
    count_bits,
    filled,
    fma,
    load,
    lowest_bit,
    smaller,
    store,
    where,
)
from relaysweep.support.arrays import Array, Floats, Ints
from relaysweep.support.jit import helper, kernel


@helper
def _link(i: int, j: int) -> int:
    return (j * (j - 1) // 2 + i) * LANES


@helper
def _optimal(
    cap: Floats, inverse: Floats, stack: Floats, path: Ints, last: int, out: Floats
) -> None:
    """Write a tile's best rates under optimal allocation, and then their subsets, to `out`."""
    # Row `depth` of the stack holds the elapsed time in place 0 and node j's lack in place j.
    # The row after the deepest holds the least time per bit into the destination from k on.
    stride = (last + 1) * LANES
    fastest = last * stride
    for row in range(last * (last + 1) // 2):
        store(inverse, row * LANES, 1.0 / load(cap, row * LANES, LANES))
    time = score = load(inverse, _link(0, last), LANES)
    chosen = filled(time, 0.0)
    least = filled(time, np.inf)
    store(stack, 0, chosen)
    store(stack, last * LANES, filled(time, 1.0))
    for k in range(last - 1, 0, -1):
        direct = load(inverse, _link(k, last), LANES)
        least = smaller(direct, least)
        store(stack, fastest + k * LANES, least)
        store(stack, k * LANES, filled(time, 1.0))
    depth, subset, k = 0, 0, 1
    while k < last or depth > 0:
        if k == last:
            subset -= 1 << path[depth]
            k = path[depth] + 1
            depth -= 1
            continue
        sender, top = path[depth], depth * stride
        need = load(stack, top + k * LANES, LANES)
        minus_u = (0.0 - need) * load(inverse, _link(sender, k), LANES)
        elapsed = load(stack, top, LANES) - minus_u
        rest = fma(
            minus_u, load(cap, _link(sender, last), LANES), load(stack, top + last * LANES, LANES)
        )
        hope = fma(rest, load(stack, fastest + k * LANES, LANES), elapsed)
        alive = (need > 0.0) & (rest > 0.0) & (hope < score)
        if bits(alive):
            elapsed = where(alive, elapsed, np.inf)
            total = fma(rest, load(inverse, _link(k, last), LANES), elapsed)
            handicapped = total * (1.0 + (depth + 1) * TIE)
            better = handicapped < score
            score = where(better, handicapped, score)
            time = where(better, total, time)
            chosen = where(better, subset + (1 << k), chosen)
            if k + 1 < last:
                store(stack, top + stride, elapsed)
                store(stack, top + stride + last * LANES, rest)
                for j in range(k + 1, last):
                    lack = load(stack, top + j * LANES, LANES)
                    lack = fma(minus_u, load(cap, _link(sender, j), LANES), lack)
                    store(stack, top + stride + j * LANES, lack)
                depth += 1
                path[depth] = k
                subset += 1 << k
        k += 1
    store(out, 0, 1.0 / time)
    store(out, LANES, chosen)


@helper
def _equal(cap: Floats, stack: Floats, path: Ints, last: int, out: Floats) -> None:
    """Write a tile's best rates under equal allocation, and then their subsets, to `out`."""
    # Row `depth` holds the least information at a chosen relay in place 0, node j's in place j.
    stride = (last + 1) * LANES
    rate = score = load(cap, _link(0, last), LANES)
    chosen = filled(rate, 0.0)
    store(stack, 0, filled(rate, np.inf))
    for j in range(1, last + 1):
        store(stack, j * LANES, load(cap, _link(0, j), LANES))
    depth, subset, k = 0, 0, 1
    while k < last or depth > 0:
        if k == last:
            subset -= 1 << path[depth]
            k = path[depth] + 1
            depth -= 1
            continue
        top, share = depth * stride, 1.0 / (depth + 2)
        least, held = load(stack, top, LANES), load(stack, top + k * LANES, LANES)
        least = smaller(held, least)
        if bits(least * share > score):
            held = load(stack, top + last * LANES, LANES) + load(cap, _link(k, last), LANES)
            candidate = smaller(held, least) * share
            handicapped = candidate * (1.0 - (depth + 1) * TIE)
            better = handicapped > score
            score = where(better, handicapped, score)
            rate = where(better, candidate, rate)
            chosen = where(better, subset + (1 << k), chosen)
            if k + 1 < last and bits(least * (1.0 / (depth + 3)) > score):
                store(stack, top + stride, least)
                for j in range(k + 1, last + 1):
                    held = load(stack, top + j * LANES, LANES) + load(cap, _link(k, j), LANES)
                    store(stack, top + stride + j * LANES, held)
                depth += 1
                path[depth] = k
                subset += 1 << k
        k += 1
    store(out, 0, rate)
    store(out, LANES, chosen)


@helper
def _gather(links: Floats, ranking: Ints, first: int, tile: Floats) -> None:
    """Fill a tile with the renumbered links of the realizations from `first` on."""
    count, nodes, _ = links.shape
    for lane in range(LANES):
        r = np.uint64(min(first + lane, count - 1))
        places = ranking[r if len(ranking) > 1 else np.uint64(0)]
        at = np.uint64(lane)
        for j in range(1, nodes):
            receiver = np.uint64(places[j])
            for i in range(j):
                # Adding zero turns -0.0, whose inverse is -inf, into 0.0.
                tile[at] = links[r, np.uint64(places[i]), receiver] + 0.0
                at += np.uint64(LANES)


@helper
def _to_capacities(gain: Floats, snr: float, cap: Floats) -> None:
    for i in range(0, len(gain), LANES):
        store(cap, i, shannon(snr * load(gain, i, LANES)))


@helper
def _scatter(
    out: Floats, ranking: Ints, first: int, s: int, rate: Floats, n_active: Ints, order: Array
) -> None:
    """Copy a walk's rates and subsets to the results of SNR `s`, from realization `first` on."""
    nodes = ranking.shape[1]
    for lane in range(min(LANES, rate.shape[1] - first)):
        r, subset = first + lane, int(out[LANES + lane])
        rate[s, r] = out[lane]
        n_active[s, r] = active = count_bits(subset)
        if order.size:
            places = r if len(ranking) > 1 else 0
            for slot in range(nodes - 2):
                relay = ranking[places, lowest_bit(subset | 1 << (nodes - 1))]
                order[s, r, slot] = relay if slot < active else -1
                subset &= subset - 1


@kernel
def solve_optimal(
    links: Floats, ranking: Ints, snr: Floats, rate: Floats, n_active: Ints, order: Array
) -> None:
    """Fill `rate` and `n_active` (S, R), and `order` (S, R, N) unless it is empty.

    `links` (R, nodes, nodes) are gains to be solved at each of the S linear `snr`, or capacities
    if `snr` is empty. Relays may send in the order of `ranking` (R or 1, nodes).
    """
    count, nodes, _ = links.shape
    size = nodes * (nodes - 1) // 2 * LANES
    gain = aligned(size, np.float64)
    cap = aligned(size, np.float64) if snr.size else gain
    inverse = aligned(size, np.float64)
    stack = aligned(nodes * nodes * LANES, np.float64)
    path, out = np.zeros(nodes, np.int64), np.empty(2 * LANES)
    for first in range(0, count, LANES):
        _gather(links, ranking, first, gain)
        for s in range(len(rate)):
            if snr.size:
                _to_capacities(gain, snr[s], cap)
            _optimal(cap, inverse, stack, path, nodes - 1, out)
            _scatter(out, ranking, first, s, rate, n_active, order)


@kernel
def solve_equal(
    links: Floats, ranking: Ints, snr: Floats, rate: Floats, n_active: Ints, order: Array
) -> None:
    """As `solve_optimal`, with the same time for every sender."""
    count, nodes, _ = links.shape
    size = nodes * (nodes - 1) // 2 * LANES
    gain = aligned(size, np.float64)
    cap = aligned(size, np.float64) if snr.size else gain
    stack = aligned(nodes * nodes * LANES, np.float64)
    path, out = np.zeros(nodes, np.int64), np.empty(2 * LANES)
    for first in range(0, count, LANES):
        _gather(links, ranking, first, gain)
        for s in range(len(rate)):
            if snr.size:
                _to_capacities(gain, snr[s], cap)
            _equal(cap, stack, path, nodes - 1, out)
            _scatter(out, ranking, first, s, rate, n_active, order)
