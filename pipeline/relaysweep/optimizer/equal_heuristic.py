"""A good equal-allocation schedule in polynomial time: a widest path for each number of hops."""

import numpy as np

from relaysweep.optimizer.graph import SCORE, WIDTH, Best, Graph, keep
from relaysweep.optimizer.schedule import TIE
from relaysweep.optimizer.vector import filled, load, smaller, store, where
from relaysweep.support.arrays import Floats, Ints
from relaysweep.support.jit import helper


@helper
def first_schedule(
    graph: Graph, best: Best, ordered: bool, held: Floats, trace: Floats, path: Ints
) -> None:
    """Improve `best` by growing, a hop at a time, the widest prefix to each relay.

    The widest prefix is the one whose weakest receiver holds most. The other arrays are scratch
    space, in rows of `graph.stride`. `held` has an old and a new layer of a row for each relay:
    what all nodes hold once it has sent. `trace` has a row of parents for each hop, then an old and
    a new row of what the weakest receivers hold.
    """
    nodes = graph.nodes
    stride = graph.stride
    last = graph.nodes - 1
    for j in range(stride):
        held[j] = graph.capacity[j] if 0 < j <= last else -np.inf
        trace[nodes * stride + j] = np.inf if j == 0 else 0.0
    for relays in range(nodes - 1):
        old, new = relays % 2, 1 - relays % 2
        weakest = (nodes + old) * stride
        widest = (nodes + new) * stride
        parent = relays * stride
        for v in range(0, stride, WIDTH):
            store(trace, widest + v, filled(load(trace, v, WIDTH), 0.0))
        for k in range(last):
            if trace[weakest + k] > best.value[SCORE] * (relays + 1):
                for v in range(0, stride, WIDTH):
                    gathered = load(held, (old * nodes + k) * stride + v, WIDTH)
                    offer = smaller(gathered, trace[weakest + k])
                    known = load(trace, widest + v, WIDTH)
                    wider = offer > known
                    store(trace, widest + v, where(wider, offer, known))
                    parents = load(trace, parent + v, WIDTH)
                    store(trace, parent + v, where(wider, float(k), parents))
        rate = trace[widest + last] * (1.0 / (relays + 1))
        score = rate * (1.0 - relays * TIE)
        if score > best.value[SCORE]:
            node = last
            for slot in range(relays, 0, -1):
                node = int(trace[slot * stride + node])
                path[slot] = node
            keep(best, path, relays, rate, score)
        alive = False
        for k in range(1, last):
            if trace[widest + k] > best.value[SCORE] * (relays + 2):
                alive = True
                source = (old * nodes + int(trace[parent + k])) * stride
                target = (new * nodes + k) * stride
                for v in range(0, stride, WIDTH):
                    heard = load(graph.capacity, k * stride + v, WIDTH)
                    store(held, target + v, load(held, source + v, WIDTH) + heard)
                # The relay cannot send again, nor in a given order can those before it.
                for j in range(0 if ordered else k, k + 1):
                    held[target + j] = -np.inf
        if not alive:
            return
