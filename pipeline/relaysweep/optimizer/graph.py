"""One network laid out for a search, with the receivers side by side in vector lanes."""

from typing import NamedTuple

import numpy as np
from numba.extending import register_jitable

from relaysweep.optimizer.vector import aligned, load, store
from relaysweep.support.arrays import Floats, Ints
from relaysweep.support.jit import helper

WIDTH = 8  # lanes in a vector
ACHIEVED, SCORE = 0, 1  # the entries of `Best.value`
USED, ALLOWED = 0, 1  # the entries of a search's budget, in nodes


class Graph(NamedTuple):
    """Row i of a flat matrix starts at `i * stride` and holds the links that leave node i."""

    nodes: int
    stride: int  # nodes, rounded up to whole vectors
    capacity: Floats
    inverse: Floats  # infinite where there is no link
    first: Ints  # row i is zero outside first[i]:end[i], which spans whole vectors and node i
    end: Ints
    label: Ints  # each node's index in the caller's matrix


class Best(NamedTuple):
    """The best schedule so far. Its value is a time, or under equal allocation a rate."""

    path: Ints  # the number of active relays, then the relays
    value: Floats  # ACHIEVED, and SCORE: the same with a handicap of TIE for each relay


@register_jitable
def new_graph(nodes: int) -> Graph:
    stride = -(-nodes // WIDTH) * WIDTH
    return Graph(
        nodes=nodes,
        stride=stride,
        capacity=aligned(nodes * stride, np.float64),
        inverse=aligned(nodes * stride, np.float64),
        first=np.zeros(nodes, np.int64),
        end=np.zeros(nodes, np.int64),
        label=np.zeros(nodes, np.int64),
    )


@helper
def fill(graph: Graph, links: Floats, ordered: bool, diagonal: float) -> None:
    """Copy `links` (nodes, nodes) into the graph, in the order of `graph.label`.

    Links into the source and out of the destination are left out, and if `ordered`, so are all
    links to earlier nodes. Each node's capacity to itself becomes `diagonal`.
    """
    for i in range(graph.nodes):
        row = i * graph.stride
        low, high = i, i
        for j in range(graph.nodes):
            usable = j > (i if ordered else 0) and j != i and i < graph.nodes - 1
            # Adding 0 turns -0 into 0, whose inverse is +inf.
            link = links[graph.label[i], graph.label[j]] + 0.0 if usable else 0.0
            graph.capacity[row + j] = link
            if link > 0.0:
                low, high = min(low, j), max(high, j)
        for v in range(row, row + graph.stride, WIDTH):
            store(graph.inverse, v, 1.0 / load(graph.capacity, v, WIDTH))
        graph.capacity[row + i] = diagonal
        graph.first[i] = low // WIDTH * WIDTH
        graph.end[i] = (high // WIDTH + 1) * WIDTH


@helper
def keep(best: Best, path: Ints, relays: int, value: float, score: float) -> None:
    """Make `path[1 : relays + 1]` the best schedule."""
    best.value[ACHIEVED] = value
    best.value[SCORE] = score
    best.path[0] = relays
    for slot in range(1, relays + 1):
        best.path[slot] = path[slot]


@helper
def write_order(graph: Graph, best: Best, order: Ints) -> None:
    """Fill `order` (N,) with the best schedule's relays by the caller's indices, then -1."""
    for slot in range(graph.nodes - 2):
        order[slot] = graph.label[best.path[slot + 1]] if slot < best.path[0] else -1
