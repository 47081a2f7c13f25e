"""Cheap proofs that a realization's rate lies above a threshold, at many SNRs at once.

Any feasible schedule bounds the optimum from below. A rate R at one SNR also bounds the rates at
all lower ones: a link's capacity is a convex function of its capacity at a higher SNR, so by
Jensen's inequality every receiver keeps at least what one link of capacity R keeps. We therefore
state rates and thresholds as the gain of such a link, `(2**R - 1) / snr`, and go down the SNRs,
trying a schedule only where the best gain so far falls short.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from numba.extending import register_jitable

from relaysweep.optimizer.graph import WIDTH
from relaysweep.optimizer.vector import aligned, fma, larger, load, smaller, split, store, where
from relaysweep.support.arrays import Floats, Ints
from relaysweep.support.jit import helper, kernel

_LN2 = math.log(2)
# log2(1 + f) / f to within 0.065%, for 1 + f within a factor sqrt(2) of 1; the highest term first.
_SERIES = -0.325479, 0.506284, -0.723835, 1.442417
_SAFELY_LOW = 0.999


class _Room(NamedTuple):
    """Row i of a flat matrix starts at `i * stride`. Nodes are in the order of the numbering."""

    nodes: int
    stride: int
    pair: Ints  # each link's place among the fades
    mean: Floats  # its mean gain
    gain: Floats  # 0 up to the diagonal
    capacity: Floats
    lack: Floats  # what each node lacks when the row's node decodes
    time: Floats  # when each node decodes
    parent: Floats  # the sender that it hears last


@register_jitable
def _new_room(nodes: int) -> _Room:
    stride = -(-nodes // WIDTH) * WIDTH
    return _Room(
        nodes=nodes,
        stride=stride,
        pair=np.zeros(nodes * stride, np.int64),
        mean=aligned(nodes * stride, np.float64),
        gain=aligned(nodes * stride, np.float64),
        capacity=aligned(nodes * stride, np.float64),
        lack=aligned(nodes * stride, np.float64),
        time=aligned(stride, np.float64),
        parent=aligned(stride, np.float64),
    )


@helper
def _arrange(room: _Room, mean: Floats, ranking: Ints, r: int) -> None:
    """Fill `pair` and `mean` for realization r."""
    places, means = ranking[r if len(ranking) > 1 else 0], mean[r if len(mean) > 1 else 0]
    for i in range(room.nodes - 1):
        for j in range(i + 1, room.nodes):
            low, high = min(places[i], places[j]), max(places[i], places[j])
            room.pair[i * room.stride + j] = high * (high - 1) // 2 + low
            room.mean[i * room.stride + j] = means[places[i], places[j]]


@helper
def _load_row(room: _Room, fade: Floats, i: int, reverse: bool) -> None:
    """Fill row i of `gain`. The reversed network has the same optimal rate."""
    stride, last = room.stride, room.nodes - 1
    at = (last - i - 1) * stride + last - i if reverse else i * stride + i + 1
    step = -stride if reverse else 1
    for j in range(np.uint64(i * stride + i + 1), np.uint64(i * stride + room.nodes)):
        link = np.uint64(at)
        room.gain[j] = room.mean[link] * fade[np.uint64(room.pair[link])] + 0.0
        at += step


@helper
def capacity_at_least(snr: Any) -> Any:
    """At most 0.2% under `log2(1 + snr)`, for a vector; it needs no division."""
    mantissa, exponent = split(1.0 + snr)
    f = where(exponent == 0.0, snr, mantissa - 1.0)
    series = fma(fma(fma(f, _SERIES[0], _SERIES[1]), f, _SERIES[2]), f, _SERIES[3])
    return fma(series, f, exponent) * _SAFELY_LOW


@helper
def _row_capacities(room: _Room, i: int, snr: float) -> None:
    for v in range((i + 1) // WIDTH * WIDTH, room.stride, WIDTH):
        at = i * room.stride + v
        store(room.capacity, at, capacity_at_least(snr * load(room.gain, at, WIDTH)))


@helper
def _one_pass(
    room: _Room, fade: Floats, snr: float, enough: float, reverse: bool, loaded: int
) -> tuple[float, int]:
    """The time of a schedule in which each relay follows the prefix that lets it decode soonest.

    It stops once that is under `enough`. The first `loaded` rows of `gain` are there already, and
    the second result says how many are afterwards.
    """
    stride, last = room.stride, room.nodes - 1
    for v in range(0, stride, WIDTH):
        zeros = load(room.parent, v, WIDTH) * 0.0
        store(room.time, v, zeros + np.inf)
        store(room.parent, v, zeros)
        store(room.lack, v, zeros + 1.0)
    room.time[0] = 0.0
    for i in range(last):
        if i == loaded:
            _load_row(room, fade, i, reverse)
            loaded += 1
        now = room.time[i]
        if not now < room.time[last]:
            continue
        parent = int(room.parent[i])
        slot = now - room.time[parent]
        _row_capacities(room, i, snr)
        for v in range((i + 1) // WIDTH * WIDTH, stride, WIDTH):
            before = load(room.lack, parent * stride + v, WIDTH)
            lack = fma(-slot, load(room.capacity, parent * stride + v, WIDTH), before)
            store(room.lack, i * stride + v, lack)
            # It is infinite up to the diagonal, where the capacity is 0.
            offer = now + larger(lack, 1e-300) / load(room.capacity, i * stride + v, WIDTH)
            known = load(room.time, v, WIDTH)
            sooner = offer < known
            store(room.time, v, where(sooner, offer, known))
            store(room.parent, v, where(sooner, float(i), load(room.parent, v, WIDTH)))
        if room.time[last] < enough:
            break
    return room.time[last], loaded


@helper
def _two_relays(room: _Room, snr: float) -> float:
    """The rate of the best schedule with equal slots and one relay or two."""
    stride, last = room.stride, room.nodes - 1
    for i in range(last):
        _row_capacities(room, i, snr)
    onward, best = room.time, room.parent
    for v in range(0, stride, WIDTH):
        store(best, v, load(room.capacity, v, WIDTH) * 0.0)
    for i in range(1, last):
        onward[i] = room.capacity[i * stride + last]
    rate = 0.0
    for i in range(1, last):
        decoded, arrived = room.capacity[i], room.capacity[last] + onward[i]
        rate = max(rate, min(decoded, arrived) / 2)
        for v in range((i + 1) // WIDTH * WIDTH, stride, WIDTH):
            passed = load(room.capacity, i * stride + v, WIDTH)
            second = where(passed > 0.0, load(room.capacity, v, WIDTH) + passed, 0.0)
            least = smaller(smaller(second, arrived + load(onward, v, WIDTH)), decoded)
            store(best, v, larger(least, load(best, v, WIDTH)))
    for i in range(2, last):
        rate = max(rate, best[i] / 3)
    return rate


@helper
def direct_gain(mean: Floats, fade: Floats, r: int) -> float:
    last = mean.shape[-1] - 1
    return float(mean[r if len(mean) > 1 else 0, 0, last] * fade[r, last * (last - 1) // 2])


@kernel
def optimal(
    mean: Floats, fade: Floats, ranking: Ints, snr: Floats, needed: Floats, out: Ints
) -> int:
    """List in `out`, as `s * R + r`, what is not proven to have a gain above `needed[s]`.

    The gains are `mean` (R or 1, nodes, nodes) times `fade` (R, pairs), and the S linear `snr`
    ascend. Returns the length of the list.
    """
    count, nodes = len(fade), mean.shape[-1]
    room, listed, arranged = _new_room(nodes), 0, False
    enough, most = np.empty(len(snr)), 0.0  # a time that settles this SNR and all lower ones
    for s in range(len(snr)):
        most = max(most, needed[s])
        enough[s] = _LN2 / math.log1p(most * snr[s] * (1 + 1e-9))
    for r in range(count):
        proven, loaded = direct_gain(mean, fade, r), 0
        arranged &= len(ranking) == 1 and len(mean) == 1
        for s in range(len(snr) - 1, -1, -1):
            for side in range(2):
                if proven > needed[s]:
                    break
                if not arranged:
                    _arrange(room, mean, ranking, r)
                    arranged = True
                time, loaded = _one_pass(
                    room, fade[r], snr[s], enough[s], side == 1, 0 if side else loaded
                )
                loaded = 0 if side else loaded
                proven = max(proven, math.expm1(_LN2 / time) / snr[s])
            if not proven > needed[s]:
                out[listed] = s * count + r
                listed += 1
    return listed


@kernel
def equal(mean: Floats, fade: Floats, ranking: Ints, snr: Floats, needed: Floats, out: Ints) -> int:
    """As `optimal`, with the same time for every sender."""
    count, nodes = len(fade), mean.shape[-1]
    room, listed, arranged = _new_room(nodes), 0, False
    for r in range(count):
        proven, loaded = direct_gain(mean, fade, r), False
        arranged &= len(ranking) == 1 and len(mean) == 1
        for s in range(len(snr) - 1, -1, -1):
            if proven > needed[s]:
                continue
            if not arranged:
                _arrange(room, mean, ranking, r)
                arranged = True
            if not loaded:
                for i in range(nodes - 1):
                    _load_row(room, fade[r], i, False)
                loaded = True
            proven = max(proven, math.expm1(_LN2 * _two_relays(room, snr[s])) / snr[s])
            if not proven > needed[s]:
                out[listed] = s * count + r
                listed += 1
    return listed
