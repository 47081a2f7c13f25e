"""A good equal-allocation schedule in polynomial time: a widest path for each number of hops."""

import numpy as np

from relaysweep.arrays import Floats, Ints
from relaysweep.jit import helper
from relaysweep.optimizer.graph import WIDTH, Best, Graph, keep
from relaysweep.optimizer.schedule import TIE
from relaysweep.optimizer.vector import filled, load, smaller, store, where


@helper
def first_schedule(
    graph: Graph, best: Best, ordered: bool, held: Floats, trace: Floats, path: Ints
) -> None:
    """Grow, a hop at a time, the prefix to each relay whose weakest receiver holds most.

    `held` takes two layers of a row for each relay: what all nodes hold once it has sent.
    `trace` takes each hop's parents, then two layers of the weakest receivers' information.
    """
    nodes, stride, last = graph.nodes, graph.stride, graph.nodes - 1
    for j in range(stride):
        held[j] = graph.capacity[j] if 0 < j <= last else -np.inf
        trace[nodes * stride + j] = np.inf if j == 0 else 0.0
    for relays in range(nodes - 1):
        old, new = relays % 2, 1 - relays % 2
        weakest, widest, parent = (nodes + old) * stride, (nodes + new) * stride, relays * stride
        for v in range(0, stride, WIDTH):
            store(trace, widest + v, filled(load(trace, v, WIDTH), 0.0))
        for k in range(last):
            if trace[weakest + k] > best.value[1] * (relays + 1):
                for v in range(0, stride, WIDTH):
                    offer = smaller(
                        load(held, (old * nodes + k) * stride + v, WIDTH), trace[weakest + k]
                    )
                    known = load(trace, widest + v, WIDTH)
                    store(trace, widest + v, where(offer > known, offer, known))
                    store(
                        trace,
                        parent + v,
                        where(offer > known, float(k), load(trace, parent + v, WIDTH)),
                    )
        rate = trace[widest + last] * (1.0 / (relays + 1))
        if rate * (1.0 - relays * TIE) > best.value[1]:
            node = last
            for slot in range(relays, 0, -1):
                path[slot] = node = int(trace[slot * stride + node])
            keep(best, path, relays, rate, rate * (1.0 - relays * TIE))
        alive = False
        for k in range(1, last):
            if trace[widest + k] > best.value[1] * (relays + 2):
                alive = True
                source = (old * nodes + int(trace[parent + k])) * stride
                target = (new * nodes + k) * stride
                for v in range(0, stride, WIDTH):
                    heard = load(graph.capacity, k * stride + v, WIDTH)
                    store(held, target + v, load(held, source + v, WIDTH) + heard)
                for j in range(0 if ordered else k, k + 1):
                    held[target + j] = -np.inf
        if not alive:
            return
