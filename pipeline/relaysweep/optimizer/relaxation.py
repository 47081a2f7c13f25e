"""A lower bound on the delivery time: each node hears its own best decoded sender, all at once.

Under that relaxation the nodes decode one after another, as in Dijkstra's algorithm. By time t
node j has gathered `rate[j] * t - debt[j]` more than it needs, so it decodes at `debt / rate`.
Each event takes exactly one node, which keeps the bound right when several decode together.
"""

from typing import NamedTuple

import numpy as np
from numba.extending import register_jitable

from relaysweep.optimizer.graph import WIDTH, Graph
from relaysweep.optimizer.vector import (
    aligned,
    bits,
    filled,
    fma,
    keys,
    larger,
    least_index,
    lesser_key,
    load,
    smaller,
    store,
    where,
)
from relaysweep.support.arrays import Floats, Ints
from relaysweep.support.jit import helper


class Race(NamedTuple):
    """The state of the relaxation, by node; afterwards its outcome."""

    debt: Floats  # not finite for a node that has decoded
    rate: Floats  # of each node's best link from those that have decoded
    pace: Floats  # 1 / rate
    finishers: Ints  # their number, then the nodes in the order in which they decoded


@register_jitable
def new_race(graph: Graph) -> Race:
    size = graph.stride
    return Race(
        debt=aligned(size, np.float64),
        rate=aligned(size, np.float64),
        pace=aligned(size, np.float64),
        finishers=np.zeros(size + 1, np.int64),
    )


@helper
def earliest_arrival(
    graph: Graph, race: Race, lack: Floats, at: int, sender: int, limit: float, run_on: bool
) -> float:
    """The least time in which the destination can decode, or infinity if not before `limit`.

    `lack[at + j]` is what node j lacks as `sender` begins; at or below 0 it takes no part. With
    `run_on` the race goes on to `limit`. The graph's diagonal must be infinite: a node that
    hears itself gets an infinite debt, which takes it out of the race without a scalar store.
    """
    floor = graph.stride  # becomes the first vector in which a node takes part
    for v in range(graph.stride - WIDTH, -WIDTH, -WIDTH):
        need = load(lack, at + v, WIDTH)
        store(race.debt, v, where(need > 0.0, need, np.inf))
        store(race.rate, v, filled(need, 0.0))
        store(race.pace, v, filled(need, np.inf))
        floor = v if bits(need > 0.0) else floor
    nobody = keys(filled(load(lack, at, WIDTH), np.inf), 0)
    node = sender
    now = 0.0
    arrival = np.inf
    count = 0
    # Only the vectors from `low` to `high` can change, and in a sparse network they are few.
    low, high = graph.stride, 0
    while True:
        low, high = max(floor, min(low, graph.first[node])), max(high, graph.end[node])
        row = node * graph.stride
        soonest = nobody
        for v in range(low, high, WIDTH):
            before = load(race.rate, v, WIDTH)
            rate = larger(load(graph.capacity, row + v, WIDTH), before)
            debt = fma(rate - before, now, load(race.debt, v, WIDTH))
            pace = smaller(load(graph.inverse, row + v, WIDTH), load(race.pace, v, WIDTH))
            store(race.rate, v, rate)
            store(race.debt, v, debt)
            store(race.pace, v, pace)
            soonest = lesser_key(soonest, keys(debt * pace, v))
        node = least_index(soonest)
        now = race.debt[node] * race.pace[node]
        if not now < limit:
            break
        count += 1
        race.finishers[count] = node
        if node == graph.nodes - 1:
            arrival = now
            if not run_on:
                break
        if not bits(load(race.debt, low, WIDTH) * load(race.pace, low, WIDTH) < limit):
            low += WIDTH
    race.finishers[0] = count
    return arrival
