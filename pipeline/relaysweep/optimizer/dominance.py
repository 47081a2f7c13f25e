"""The prefixes that recently ended at each relay, kept to cut off those that are no better.

This is what makes long, sparse networks quick: their prefixes differ only in the last few hops.
"""

from typing import NamedTuple

import numpy as np
from numba.extending import register_jitable

from relaysweep.optimizer.graph import WIDTH, Graph
from relaysweep.optimizer.schedule import TIE
from relaysweep.optimizer.vector import aligned, bits, fma, larger, load, store
from relaysweep.support.arrays import Floats, Ints
from relaysweep.support.jit import helper

KEPT = 8  # prefixes for each relay
_STRICT = 2.0**-32  # a smaller relative lead might be only rounding


class Memory(NamedTuple):
    """Entry `relay * KEPT + slot` describes one prefix."""

    state: Floats  # one row for each entry
    elapsed: Floats
    depth: Ints
    search: Ints  # which search met it
    written: Ints  # for each relay, how many prefixes it has been given


@register_jitable
def new_memory(graph: Graph) -> Memory:
    size = graph.nodes * KEPT
    return Memory(
        state=aligned(size * graph.stride, np.float64),
        elapsed=np.zeros(size),
        depth=np.zeros(size, np.int64),
        search=np.zeros(size, np.int64),
        written=np.zeros(graph.nodes, np.int64),
    )


@helper
def forget(memory: Memory) -> None:
    for relay in range(len(memory.written)):
        memory.written[relay] = 0


@helper
def remember(graph: Graph, memory: Memory, relay: int, state: Floats, depth: int) -> int:
    """Keep row `depth` of `state` in place of the relay's oldest entry, and return the entry."""
    entry = relay * KEPT + memory.written[relay] % KEPT
    memory.written[relay] += 1
    memory.depth[entry] = depth
    for v in range(0, graph.stride, WIDTH):
        store(memory.state, entry * graph.stride + v, load(state, depth * graph.stride + v, WIDTH))
    return entry


@helper
def is_dominated(
    graph: Graph,
    memory: Memory,
    relay: int,
    lack: Floats,
    depth: int,
    elapsed: float,
    debt: Floats,
    search: int,
) -> bool:
    """Whether a prefix repeats one of this search, or another could catch up with it sooner.

    The prefix ends at `relay` after `elapsed`, and row `depth` of `lack` is what each node then
    lacks. If it is not dominated, it is remembered.

    A prefix that is strictly beaten begins no optimal schedule, whether or not the other was
    explored. Only nodes that could decode in time count: those whose `debt` is not finite.
    """
    for entry in range(relay * KEPT, relay * KEPT + min(memory.written[relay], KEPT)):
        lead = elapsed - memory.elapsed[entry]
        spare = lead - _STRICT * elapsed
        same_search = memory.search[entry] == search and memory.depth[entry] <= depth
        if not (spare > 0.0 or (same_search and abs(lead) <= TIE * elapsed)):
            continue
        worse = 0  # a bit for each node that the other prefix serves less well
        v = 0
        while v < graph.stride and not worse:
            mine = load(lack, depth * graph.stride + v, WIDTH)
            theirs = load(memory.state, entry * graph.stride + v, WIDTH)
            relevant = bits(mine > 0.0) & ~bits(load(debt, v, WIDTH) < np.inf)
            if spare > 0.0:
                heard = load(graph.capacity, relay * graph.stride + v, WIDTH)
                worse = relevant & bits(fma(-spare, heard, theirs) > mine)
            else:
                equal = (theirs > 0.0) & (larger(mine - theirs, theirs - mine) < TIE)
                worse = relevant & ~bits(equal)
            v += WIDTH
        if not worse:
            return True
    entry = remember(graph, memory, relay, lack, depth)
    memory.elapsed[entry] = elapsed
    memory.search[entry] = search
    return False
