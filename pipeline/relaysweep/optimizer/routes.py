"""The best plain route, on which each node hears only the one before, for realizations in lanes."""

import numpy as np

from relaysweep.optimizer.elementary import shannon
from relaysweep.optimizer.schedule import TIE
from relaysweep.optimizer.vector import aligned, bits, filled, load, store, where
from relaysweep.support.arrays import Array, Floats, Ints
from relaysweep.support.jit import helper, kernel

_LANES = 8


@helper
def _gather(links: Floats, ranking: Ints, ordered: bool, first: int, tile: Floats) -> None:
    """Fill the tile with the usable links, receiver by receiver."""
    count, nodes, _ = links.shape
    for lane in range(_LANES):
        r = np.uint64(min(first + lane, count - 1))
        places, at = ranking[r if len(ranking) > 1 else np.uint64(0)], np.uint64(lane)
        for j in range(1, nodes):
            receiver = np.uint64(places[j])
            for i in range(j if ordered else nodes - 1):
                tile[at] = links[r, np.uint64(places[i]), receiver] + 0.0 if i != j else 0.0
                at += np.uint64(_LANES)


@helper
def _relax(cost: Floats, ordered: bool, nodes: int, time: Floats, parent: Floats) -> None:
    """Bellman and Ford. In a given order one pass is enough."""
    zeros = filled(load(cost, 0, _LANES), 0.0)
    for j in range(nodes):
        store(time, j * _LANES, zeros + (np.inf if j else 0.0))
        store(parent, j * _LANES, zeros)
    changed = 1
    while changed:
        changed, at = 0, 0
        for j in range(1, nodes):
            known, last = load(time, j * _LANES, _LANES), load(parent, j * _LANES, _LANES)
            for i in range(j if ordered else nodes - 1):
                offer = load(time, i * _LANES, _LANES) + load(cost, at, _LANES)
                sooner = offer * (1.0 + TIE) < known
                known, last = where(sooner, offer, known), where(sooner, float(i), last)
                changed |= 0 if ordered else bits(sooner)
                at += _LANES
            store(time, j * _LANES, known)
            store(parent, j * _LANES, last)


@kernel
def solve(
    links: Floats,
    ranking: Ints,
    ordered: bool,
    snr: Floats,
    rate: Floats,
    n_active: Ints,
    order: Array,
) -> None:
    """The arguments are those of `lanes.solve_optimal`. Unless `ordered`, any order will do."""
    count, nodes, _ = links.shape
    size = (nodes * (nodes - 1) // 2 if ordered else (nodes - 1) ** 2) * _LANES
    tile, cost = aligned(size, np.float64), aligned(size, np.float64)
    time, parent = aligned(nodes * _LANES, np.float64), aligned(nodes * _LANES, np.float64)
    back = np.zeros(nodes, np.int64)
    for first in range(0, count, _LANES):
        _gather(links, ranking, ordered, first, tile)
        for s in range(len(rate)):
            for at in range(0, size, _LANES):
                link = load(tile, at, _LANES)
                store(cost, at, 1.0 / (shannon(snr[s] * link) if snr.size else link))
            _relax(cost, ordered, nodes, time, parent)
            for lane in range(min(_LANES, count - first)):
                r, relays = first + lane, 0
                node = int(parent[(nodes - 1) * _LANES + lane])
                while node:
                    back[relays] = node
                    relays += 1
                    node = int(parent[node * _LANES + lane])
                rate[s, r], n_active[s, r] = 1.0 / time[(nodes - 1) * _LANES + lane], relays
                if order.size:
                    places = ranking[r if len(ranking) > 1 else 0]
                    for slot in range(nodes - 2):
                        order[s, r, slot] = places[back[relays - 1 - slot]] if slot < relays else -1


@kernel
def fill_shares(capacity: Floats, order: Ints, out: Floats) -> None:
    """Write to the zeroed `out` (R, N+1) the shares with which all hops carry the same."""
    last = capacity.shape[-1] - 1
    for r in range(len(order)):
        sender, total = 0, 0.0
        for slot in range(last):
            receiver = order[r, slot] if slot < last - 1 and order[r, slot] >= 0 else last
            out[r, sender] = (
                1.0 if sender == 0 and receiver == last else 1.0 / capacity[r, sender, receiver]
            )
            total += out[r, sender]
            if receiver == last:
                break
            sender = receiver
        for node in range(last):
            out[r, node] *= 1.0 / total
