"""The screen of optimizer/screen.py for small networks, with a realization in each vector lane.

Each lane has an SNR of its own: the highest that is still open for its realization.
"""

import math

import numpy as np

from relaysweep.optimizer.screen import capacity_at_least, direct_gain
from relaysweep.optimizer.vector import aligned, filled, fma, larger, load, store, where
from relaysweep.support.arrays import Floats, Ints
from relaysweep.support.jit import helper, kernel

_LANES = 16
_LN2 = math.log(2)


@helper
def _at(i: int, j: int) -> int:
    """Where link (i, j), i < j, begins in a tile."""
    return (j * (j - 1) // 2 + i) * _LANES


@helper
def _one_pass(cap: Floats, lack: Floats, time: Floats, parent: Floats, last: int) -> None:
    """From SNRs in `cap` to each node's decoding `time`, as in the screen's own pass."""
    for row in range(0, _at(0, last + 1), _LANES):
        store(cap, row, capacity_at_least(load(cap, row, _LANES)))
    zeros = filled(load(cap, 0, _LANES), 0.0)
    store(time, 0, zeros)
    for j in range(1, last + 1):
        store(lack, _at(0, j), zeros + 1.0)
        store(time, j * _LANES, 1.0 / load(cap, _at(0, j), _LANES))
        store(parent, j * _LANES, zeros)
    for i in range(1, last):
        now, follows = load(time, i * _LANES, _LANES), load(parent, i * _LANES, _LANES)
        for j in range(i + 1, last + 1):
            lacking = zeros + 1.0
            for k in range(i):
                slot = load(time, k * _LANES, _LANES) - now
                left = fma(slot, load(cap, _at(k, j), _LANES), load(lack, _at(k, j), _LANES))
                lacking = where(follows == k, left, lacking)
            store(lack, _at(i, j), lacking)
            offer = now + larger(lacking, 1e-300) / load(cap, _at(i, j), _LANES)
            known = load(time, j * _LANES, _LANES)
            sooner = offer < known
            store(time, j * _LANES, where(sooner, offer, known))
            store(parent, j * _LANES, where(sooner, float(i), load(parent, j * _LANES, _LANES)))


@helper
def _highest_open(needed: Floats, below: int, proven: float) -> int:
    """The highest SNR under `below` for which the gain `proven` is not enough; -1 if none."""
    s = below - 1
    while s >= 0 and proven > needed[s]:
        s -= 1
    return s


@kernel
def optimal(
    mean: Floats, fade: Floats, ranking: Ints, snr: Floats, needed: Floats, out: Ints
) -> int:
    """As `screen.optimal`."""
    count, nodes = len(fade), mean.shape[-1]
    pairs = nodes * (nodes - 1) // 2
    gain, cap, lack = (
        aligned(pairs * _LANES, np.float64),
        aligned(pairs * _LANES, np.float64),
        aligned(pairs * _LANES, np.float64),
    )
    time, parent = aligned(nodes * _LANES, np.float64), aligned(nodes * _LANES, np.float64)
    # Each lane's realization, the SNR that it is at (-1 if it is free), and its best gain.
    own, level, proven = np.zeros(_LANES, np.int64), np.full(_LANES, -1), np.zeros(_LANES)
    scale = np.zeros(_LANES)
    listed = taken = 0
    while True:
        for lane in range(_LANES):
            while level[lane] < 0 and taken < count:
                own[lane], proven[lane] = taken, direct_gain(mean, fade, taken)
                level[lane] = _highest_open(needed, len(snr), proven[lane])
                if level[lane] >= 0:
                    _gather(mean, fade, ranking, taken, lane, gain)
                taken += 1
            scale[lane] = snr[max(level[lane], 0)]
        if level.max() < 0:
            return listed
        for row in range(0, pairs * _LANES, _LANES):
            store(cap, row, load(gain, row, _LANES) * load(scale, 0, _LANES))
        _one_pass(cap, lack, time, parent, nodes - 1)
        for lane in range(_LANES):
            s = level[lane]
            if s < 0:
                continue
            found = math.expm1(_LN2 / time[(nodes - 1) * _LANES + lane]) / snr[s]
            proven[lane] = max(proven[lane], found)
            if not proven[lane] > needed[s]:
                out[listed] = s * count + own[lane]
                listed += 1
            level[lane] = _highest_open(needed, s, proven[lane])


@helper
def _gather(mean: Floats, fade: Floats, ranking: Ints, r: int, lane: int, gain: Floats) -> None:
    """Put the forward links of realization r into a lane."""
    places, means = ranking[r if len(ranking) > 1 else 0], mean[r if len(mean) > 1 else 0]
    at = np.uint64(lane)
    for j in range(1, len(places)):
        for i in range(j):
            sender, receiver = np.uint64(places[i]), np.uint64(places[j])
            low, high = min(sender, receiver), max(sender, receiver)
            pair = (high * (high - np.uint64(1)) >> np.uint64(1)) + low
            gain[at] = means[sender, receiver] * fade[np.uint64(r), pair] + 0.0
            at += np.uint64(_LANES)
