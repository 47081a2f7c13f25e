"""`repetition`: every relay that has decoded repeats, after Laneman and Wornell."""

import numpy as np

from relaysweep import optimizer
from relaysweep.schemes.two_hop import Combined, Hops
from relaysweep.support.arrays import Floats


def repetition(known: Hops, true: Hops, snr: Floats, with_order: bool) -> Combined:
    """N + 1 equal slots. Nothing is chosen, so it needs no channel knowledge.

    The rate is `C(max(g_sd, max over k of min(g_sk, g_sd + G_k))) / (N + 1)`, where `G_k` sums
    `g_jd` over the relays with `g_sj >= g_sk`.
    """
    gain, active = optimizer.two_hop.repeated(*true)
    order = np.empty((len(gain), len(true.onward) if with_order else 0), np.int64)
    optimizer.two_hop.list_decoders(true.heard, gain, order)
    return Combined(snr[:, None] * gain, active[None], order[None])
