"""The schemes in which relays hear only the source.

Each takes the gains or SNRs `heard` (N+1, R), from the source to each relay and then to the
destination, and `onward` (N, R), from each relay to the destination. Relays count from 0 here.
Realizations lie along the last axis, so that the loops over them are vectorized.
"""

import numpy as np

from relaysweep.support.arrays import Floats, Ints
from relaysweep.support.jit import kernel


@kernel
def gather(links: Floats) -> Floats:
    """`heard` and then `onward`, in one array, from (R, nodes, nodes)."""
    count, nodes, _ = links.shape
    last = np.uint64(nodes - 1)
    out = np.empty((2 * nodes - 3, count))
    for r in range(np.uint64(count)):
        for k in range(np.uint64(1), last):
            out[k - np.uint64(1), r] = links[r, 0, k]
            out[last + k - np.uint64(1), r] = links[r, k, last]
        out[last - np.uint64(1), r] = links[r, 0, last]
    return out


@kernel
def best_repeater(heard: Floats, onward: Floats) -> Ints:
    """The relay with the greatest `min(g_sk, g_sd + g_kd)`; the first among equals."""
    relays, count = onward.shape
    chosen, best, direct = np.zeros(count, np.int64), np.zeros(count), heard[relays]
    for k in range(relays):
        first, second = heard[k], onward[k]
        for r in range(count):
            own = min(first[r], direct[r] + second[r])
            chosen[r] = k if own > best[r] else chosen[r]
            best[r] = own if own > best[r] else best[r]
    return chosen


@kernel
def best_amplifier(heard: Floats, onward: Floats, snr: float) -> Ints:
    """The relay with the greatest `g_sk g_kd / (g_sk + g_kd + 1)`, for the SNRs g."""
    relays, count = onward.shape
    chosen, best = np.zeros(count, np.int64), np.zeros(count)
    for k in range(relays):
        first, second = heard[k], onward[k]
        for r in range(count):
            own = (snr * first[r]) * (snr * second[r]) / (snr * first[r] + snr * second[r] + 1.0)
            chosen[r] = k if own > best[r] else chosen[r]
            best[r] = own if own > best[r] else best[r]
    return chosen


@kernel
def through(heard: Floats, onward: Floats, relay: Ints) -> tuple[Floats, Floats]:
    """Each realization's links to and from its `relay` (R or 1,)."""
    count = heard.shape[1]
    first, second = np.empty(count), np.empty(count)
    for r in range(count):
        k = np.uint64(relay[r if len(relay) > 1 else 0])
        first[r], second[r] = heard[k, r], onward[k, r]
    return first, second


@kernel
def repeated(heard: Floats, onward: Floats) -> tuple[Floats, Ints]:
    """The greatest gain that the destination combines when all relays that decode at it repeat.

    Also how many relays those are.
    """
    relays, count = onward.shape
    best, total, active = heard[relays].copy(), np.empty(count), np.zeros(count, np.int64)
    for k in range(relays):
        own, direct = heard[k], heard[relays]
        for r in range(count):
            total[r] = direct[r]
        for j in range(relays):
            first, second = heard[j], onward[j]
            for r in range(count):
                total[r] += second[r] * (first[r] >= own[r])
        for r in range(count):
            best[r] = max(best[r], min(own[r], total[r]))
    for k in range(relays):
        own = heard[k]
        for r in range(count):
            active[r] += (own[r] >= best[r]) & (best[r] > 0.0)
    return best, active


@kernel
def list_decoders(heard: Floats, combined: Floats, order: Ints) -> None:
    """Write to `order` (R, N) the node indices of the relays that `repeated` counts, then -1."""
    count, relays = order.shape
    for r in range(count):
        slot = np.uint64(0)
        for k in range(relays):
            decodes = (heard[k, r] >= combined[r]) & (combined[r] > 0.0)
            order[r, k] = -1
            order[r, slot] = k + 1 if decodes else -1
            slot += np.uint64(decodes)
