"""One network laid out for a search, with the receivers side by side in vector lanes."""

from typing import NamedTuple

import numpy as np
from numba.extending import register_jitable

from relaysweep.arrays import Floats, Ints
from relaysweep.jit import helper
from relaysweep.optimizer.vector import aligned, load, store

WIDTH = 8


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
    """The best schedule so far."""

    path: Ints  # the number of active relays, then the relays
    value: Floats  # what it achieves, then the same with the handicap for its relays


@register_jitable
def new_graph(nodes: int) -> Graph:
    stride = -(-nodes // WIDTH) * WIDTH
    capacity, inverse = aligned(nodes * stride, np.float64), aligned(nodes * stride, np.float64)
    first, end = np.zeros(nodes, np.int64), np.zeros(nodes, np.int64)
    return Graph(nodes, stride, capacity, inverse, first, end, np.zeros(nodes, np.int64))


@helper
def fill(graph: Graph, links: Floats, ordered: bool, diagonal: float) -> None:
    """Copy `links` in the order of `graph.label`; if `ordered`, only those to later nodes."""
    for i in range(graph.nodes):
        row, low, high = i * graph.stride, i, i
        for j in range(graph.nodes):
            usable = j > (i if ordered else 0) and j != i and i < graph.nodes - 1
            link = links[graph.label[i], graph.label[j]] + 0.0 if usable else 0.0
            graph.capacity[row + j] = link
            low, high = (min(low, j), max(high, j)) if link > 0.0 else (low, high)
        for v in range(row, row + graph.stride, WIDTH):
            store(graph.inverse, v, 1.0 / load(graph.capacity, v, WIDTH))
        graph.capacity[row + i] = diagonal
        graph.first[i], graph.end[i] = low // WIDTH * WIDTH, (high // WIDTH + 1) * WIDTH


@helper
def keep(best: Best, path: Ints, relays: int, value: float, score: float) -> None:
    """Make `path[1 : relays + 1]` the best schedule."""
    best.value[0], best.value[1] = value, score
    best.path[0] = relays
    for slot in range(1, relays + 1):
        best.path[slot] = path[slot]


@helper
def write_order(graph: Graph, best: Best, order: Ints) -> None:
    """The best schedule's relays by the caller's indices, then -1."""
    for slot in range(graph.nodes - 2):
        order[slot] = graph.label[best.path[slot + 1]] if slot < best.path[0] else -1
