"""`best_relay`: selection cooperation, also called opportunistic relaying."""

import numpy as np

from relaysweep import optimizer
from relaysweep.schemes.two_hop import Combined, Hops, one_relay
from relaysweep.support.arrays import Floats


def best_relay(known: Hops, true: Hops, snr: Floats, with_order: bool) -> Combined:
    """Two equal slots. The best relay repeats the source if it has decoded.

    The rate is `C(max(g_sd, max over k of min(g_sk, g_sd + g_kd))) / 2`.
    """
    relay = optimizer.two_hop.best_repeater(*known)
    first, second = optimizer.two_hop.through(*true, relay)
    helped = np.minimum(first, true.direct + second)
    # A relay that is chosen on imperfect knowledge has its slot whether or not it helps.
    sends = helped > true.direct if known is true else np.ones(len(helped), bool)
    combined = snr[:, None] * np.maximum(true.direct, helped)
    return one_relay(combined, relay, sends[None], len(true.onward), with_order)
