"""The textbook protocols. Each is a plain function, as a scheme of your own is, so copy one.

They get linear SNRs (count, nodes, nodes) with at least one relay, and return the rates and which
relays send. In the formulas a, b and d are the SNRs source-relay, relay-destination and
source-destination, and `C(g) = log2(1 + g)`.
"""

import numpy as np

from relaysweep.support.arrays import Array, Floats


def hops(snr: Floats) -> tuple[Floats, Floats, Floats]:
    """The SNRs a and b as (count, N), and d as (count,)."""
    return snr[:, 0, 1:-1], snr[:, 1:-1, -1], snr[:, 0, -1]


def through_best(merit: Floats, snr: Floats) -> tuple[Floats, Floats, Floats, Array]:
    """The SNRs a, b and d by way of the relay with the greatest merit, and that relay as a mask."""
    a, b, d = hops(snr)
    if merit.shape[1] == 1:
        return a[:, 0], b[:, 0], d, np.ones(merit.shape, bool)
    best, chosen = (np.arange(len(snr)), merit.argmax(axis=1)), np.zeros(merit.shape, bool)
    chosen[best] = True
    return a[best], b[best], d, chosen


def fixed_df(snr: Floats, known: Floats) -> tuple[Floats, Array]:
    """The best relay must decode, and repeats: `C(max_k min(a_k, d + b_k)) / 2`.

    After Laneman, Tse and Wornell (2004). With no direct link it is the max-min rule of Bletsas.
    """
    a, b, d = hops(known)
    a, b, d, chosen = through_best(np.minimum(a, d[:, None] + b), snr)
    return np.log2(1 + np.minimum(a, d + b)) / 2, chosen


def selection_df(snr: Floats, known: Floats, target_rate: float) -> tuple[Floats, Array]:
    """Of the relays that decode the target, the one with the best b repeats: `C(d + b_k) / 2`.

    If none decodes, the source repeats: `C(2 d) / 2`. After Laneman, Tse and Wornell (2004), the
    reactive rule of Bletsas, Shin and Win (2007), and for outdated knowledge Vicario et al. (2009).
    """
    needed = 2 ** (2 * target_rate) - 1
    a, b, d, chosen = through_best(np.where(hops(snr)[0] >= needed, hops(known)[1], -1), snr)
    decodes = a >= needed
    return np.log2(1 + d + np.where(decodes, b, d)) / 2, chosen & decodes[:, None]


def partial_selection(snr: Floats, known: Floats) -> tuple[Floats, Array]:
    """The relay with the best a amplifies: `C(d + a_k b_k / (a_k + b_k + 1)) / 2`.

    After Krikidis, Thompson, McLaughlin and Goertz (2008).
    """
    a, b, d, chosen = through_best(hops(known)[0], snr)
    return np.log2(1 + d + a * b / (a + b + 1)) / 2, chosen


def fixed_gain(snr: Floats, known: Floats, mean: Floats) -> tuple[Floats, Array]:
    """The best relay amplifies by its mean A of a: `C(d + max_k a_k b_k / (b_k + A_k + 1)) / 2`.

    After Hasna and Alouini (2003), and Björnson, Matthaiou and Debbah (2013).
    """
    (a, b, _), noise = hops(known), hops(mean)[0] + 1
    a, b, d, chosen = through_best(a * b / (b + noise), snr)
    return np.log2(1 + d + a * b / (b + noise[chosen])) / 2, chosen


def amplify_all(snr: Floats) -> tuple[Floats, Array]:
    """Each relay amplifies in its own slot: `C(d + sum_k a_k b_k / (a_k + b_k + 1)) / (N + 1)`.

    After Zhao, Adve and Lim (2007).
    """
    a, b, d = hops(snr)
    relayed = (a * b / (a + b + 1)).sum(axis=1)
    return np.log2(1 + d + relayed) / (a.shape[1] + 1), np.ones(a.shape, bool)
