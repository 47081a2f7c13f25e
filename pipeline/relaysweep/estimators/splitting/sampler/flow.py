"""The value of a maximum flow, which is the cost of the cheapest cut. Dinic's method, dense."""

from typing import NamedTuple

import numpy as np
from numba.extending import register_jitable

from relaysweep.support.arrays import Array, Floats, Ints
from relaysweep.support.jit import helper, kernel, routine

_NOTHING = 1e-9  # left on a link by rounding


class Flow(NamedTuple):
    """Working space. Its nodes are the source, the nodes not yet reached, and the destination."""

    spare: Floats  # (nodes, nodes), what each link can still carry
    node: Ints  # each one's index in the whole network
    distance: Ints  # from the source, over links with room
    next_link: Ints  # for each node, the first receiver that is still worth trying
    path: Ints  # also the queue of the breadth-first search


@register_jitable
def new_flow(nodes: int) -> Flow:
    indices = np.zeros((4, nodes), np.int64)
    return Flow(
        spare=np.zeros((nodes, nodes)),
        node=indices[0],
        distance=indices[1],
        next_link=indices[2],
        path=indices[3],
    )


@helper
def _find_distances(flow: Flow, size: int) -> bool:
    """Set `flow.distance` by breadth-first search; return whether the destination is reached."""
    for i in range(size):
        flow.distance[i] = -1
        flow.next_link[i] = 1
    flow.distance[0] = 0
    flow.path[0] = 0
    head, tail = 0, 1
    while head < tail:
        i = flow.path[head]
        head += 1
        if flow.spare[i, size - 1] > _NOTHING:
            flow.distance[size - 1] = flow.distance[i] + 1
            return True
        for j in range(1, size - 1):
            if flow.distance[j] < 0 and flow.spare[i, j] > _NOTHING:
                flow.distance[j] = flow.distance[i] + 1
                flow.path[tail] = j
                tail += 1
    return False


@helper
def _fill_shortest_paths(flow: Flow, size: int) -> float:
    """Send flow along shortest paths until all are full; return the amount sent."""
    total = 0.0
    depth = 0
    last = size - 1
    flow.path[0] = 0
    while depth >= 0:
        i = flow.path[depth]
        if i == last:
            amount = np.inf
            narrowest = 0
            for k in range(depth):
                spare = flow.spare[flow.path[k], flow.path[k + 1]]
                if spare < amount:
                    amount = spare
                    narrowest = k
            for k in range(depth):
                flow.spare[flow.path[k], flow.path[k + 1]] -= amount
                flow.spare[flow.path[k + 1], flow.path[k]] += amount
            total += amount
            depth = narrowest
            continue
        j = flow.next_link[i]
        if depth + 1 == flow.distance[last]:
            j = max(j, last)
        while j < size and not (flow.distance[j] == depth + 1 and flow.spare[i, j] > _NOTHING):
            j += 1
        flow.next_link[i] = j
        if j < size:
            depth += 1
            flow.path[depth] = j
        else:
            flow.distance[i] = -1  # a dead end
            depth -= 1
    return total


@routine
def remaining_cut(flow: Flow, cost: Floats, reached: Array, entry: Floats) -> float:
    """The cost of the cheapest cut between the `reached` nodes and the destination.

    `cost` (nodes, nodes) is that of each link, and `entry` (nodes,) that of all the links from the
    reached nodes to each other node together.
    """
    size = 1
    for j in range(1, len(cost)):
        if not reached[j]:
            flow.node[size] = j
            flow.spare[0, size] = entry[j]
            size += 1
    for i in range(1, size - 1):
        for j in range(1, size):
            flow.spare[i, j] = cost[flow.node[i], flow.node[j]]
    total = 0.0
    while _find_distances(flow, size):
        total += _fill_shortest_paths(flow, size)
    return total


@kernel
def cheapest_cut(cost: Floats) -> float:
    """The cost of the cheapest cut between the first and last node of `cost` (nodes, nodes)."""
    return remaining_cut(new_flow(len(cost)), cost, np.zeros(len(cost), np.bool_), cost[0])
