"""The numberings that follow the instantaneous links.

Each maps link strengths (R, nodes, nodes), gains or capacities alike, to a ranking (R, nodes):
the source, the relays' node indices in the order in which they may send, the destination.
Among equally strong links the lower index goes first.
"""

import numpy as np

from relaysweep.support.arrays import Floats, Ints
from relaysweep.support.jit import kernel


def given(strength: Floats) -> Ints:
    """By node index. One row serves all networks."""
    return np.arange(strength.shape[-1], dtype=np.int64)[None]


@kernel
def source_relay(strength: Floats) -> Ints:
    """The strongest source-relay link first."""
    count, nodes, _ = strength.shape
    ranking = np.empty((count, nodes), np.int64)
    for r in range(count):
        ranking[r, 0], ranking[r, nodes - 1] = 0, nodes - 1
        for k in range(1, nodes - 1):
            # Counting has no branch to mispredict, which makes it faster than sorting.
            place = 1
            for j in range(1, k):
                place += strength[r, 0, j] >= strength[r, 0, k]
            for j in range(k + 1, nodes - 1):
                place += strength[r, 0, j] > strength[r, 0, k]
            ranking[r, place] = k
    return ranking


@kernel
def relay_relay(strength: Floats) -> Ints:
    """From the source, always on to the strongest link to a relay not yet numbered."""
    count, nodes, _ = strength.shape
    ranking = np.empty((count, nodes), np.int64)
    ceiling = np.empty(nodes)  # -1 for a relay that is numbered, so that no link to it wins
    for r in range(count):
        ranking[r, 0], ranking[r, nodes - 1] = 0, nodes - 1
        ceiling[:] = np.inf
        last = 0
        for place in range(1, nodes - 1):
            pick = 0
            strongest = -1.0
            for k in range(1, nodes - 1):
                link = min(ceiling[k], strength[r, last, k])
                pick = k if link > strongest else pick
                strongest = link if link > strongest else strongest
            ranking[r, place] = pick
            last = pick
            ceiling[pick] = -1.0
    return ranking


def renumbered(strength: Floats, ranking: Ints) -> Floats:
    """The links with their nodes in the order of `ranking`."""
    rows = np.arange(len(strength))[:, None, None]
    return strength[rows, ranking[:, :, None], ranking[:, None, :]]


def node_indices(order: Ints, ranking: Ints) -> Ints:
    """Turn places in `ranking` back into node indices, keeping the -1 padding."""
    return np.where(order < 0, -1, np.take_along_axis(ranking, np.maximum(order, 0), axis=1))
