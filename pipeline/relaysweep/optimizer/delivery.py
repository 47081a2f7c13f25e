"""What a plan delivers when it meets other channels than those that it was made for."""

import numpy as np

from relaysweep.support.arrays import Floats, Ints
from relaysweep.support.jit import kernel


@kernel
def delivered(capacity: Floats, order: Ints, shares: Floats, accumulates: bool) -> Floats:
    """The greatest rate at which each destination decodes, if relays that have not stay silent.

    `order` (R or 1, N) and `shares` (R or 1, N+1) are the plans. Unless receivers accumulate, each
    hears only the sender before it. Raising the rate silences first the relay that holds least,
    so we try the rate that all who speak can decode, silence the weakest, and go on.
    """
    count, nodes, _ = capacity.shape
    rates, path = np.zeros(count), np.zeros(nodes, np.int64)
    speaks = np.zeros(nodes, np.bool_)  # by slot
    for r in range(count):
        plan = r if len(order) > 1 else 0
        slots = 1
        while slots < nodes - 1 and order[plan, slots - 1] >= 0:
            path[slots] = order[plan, slots - 1]
            slots += 1
        path[slots] = nodes - 1
        speaks[: slots + 1] = True
        weakest = 0
        while weakest != slots:
            least, weakest = np.inf, slots
            for slot in range(slots, 0, -1):
                held = 0.0
                for earlier in range(0 if accumulates else slot - 1, slot):
                    if speaks[earlier]:
                        sender = path[earlier]
                        held += shares[plan, sender] * capacity[r, sender, path[slot]]
                if speaks[slot] and held < least:
                    least, weakest = held, slot
            rates[r] = max(rates[r], least)
            speaks[weakest] = False
    return rates
