"""`amplify`: selection amplify-and-forward."""

import numpy as np

from relaysweep import optimizer
from relaysweep.schemes.two_hop import Combined, Hops, one_relay
from relaysweep.support.arrays import Floats


def amplify(known: Hops, true: Hops, snr: Floats, with_order: bool) -> Combined:
    """Two equal slots. The best relay amplifies what it heard, noise and all.

    The rate is `C(g_sd + max over k of g_sk g_kd / (g_sk + g_kd + 1)) / 2`.
    """
    relay = np.stack([optimizer.two_hop.best_amplifier(*known, level) for level in snr])
    links = np.array([optimizer.two_hop.through(*true, own) for own in relay])
    first, second = snr[:, None] * links.swapaxes(0, 1)
    amplified = first * second / (first + second + 1)
    sends = amplified > 0 if known is true else np.ones(amplified.shape, bool)
    combined = snr[:, None] * true.direct + amplified
    return one_relay(combined, relay, sends, len(true.onward), with_order)
