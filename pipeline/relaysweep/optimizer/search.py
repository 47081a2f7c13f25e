"""Branch and bound under optimal allocation, for a given or the optimal numbering.

A node of the search is a prefix of senders and the relays still allowed. The first of those to
decode either takes over or is struck out; one bound then covers all later choices at once. A
given numbering is the same search without the backward links. docs/optimizer.md has the proofs.
"""

from typing import NamedTuple

import numpy as np

from relaysweep.arrays import Floats, Ints
from relaysweep.jit import helper, kernel, routine
from relaysweep.optimizer.dominance import Memory, forget, is_beaten, new_memory
from relaysweep.optimizer.graph import WIDTH, Best, Graph, fill, keep, new_graph, write_order
from relaysweep.optimizer.heuristic import Trial, first_schedule, new_trial, shake
from relaysweep.optimizer.relaxation import Race, earliest_arrival, new_race
from relaysweep.optimizer.schedule import TIE, UNLIMITED, Choice
from relaysweep.optimizer.vector import aligned, fma, load, store

_SMALL = 18  # up to so many nodes, preparing the search costs more than it saves


class Stack(NamedTuple):
    """Entry or row d describes the prefix with d relays."""

    lack: Floats
    elapsed: Floats
    path: Ints
    budget: Ints  # the nodes used, then those allowed
    stop: Ints  # another thread sets it to end the search


@helper
def _start(graph: Graph, stack: Stack) -> None:
    for j in range(graph.stride):
        stack.lack[j] = 0 < j < graph.nodes


@routine
def _explore(
    graph: Graph, race: Race, memory: Memory, stack: Stack, best: Best, cutoff: float
) -> bool:
    """Find the optimum if it takes less time than `cutoff`; False if the budget ran out first."""
    lack, stride, last = stack.lack, graph.stride, graph.nodes - 1
    _start(graph, stack)
    depth, compare, search = 0, False, stack.budget[0]
    while depth >= 0:
        if stack.budget[0] >= stack.budget[1] or stack.stop[0]:
            return False
        stack.budget[0] += 1
        at, sender, elapsed = depth * stride, stack.path[depth], stack.elapsed[depth]
        limit = min(cutoff, best.value[1] / (1.0 + (depth + 1) * TIE)) - elapsed
        arrival = earliest_arrival(graph, race, lack, at, sender, limit, compare)
        relay = race.finishers[1]
        hopeless = not arrival < limit or relay == last
        if hopeless or (
            compare and is_beaten(graph, memory, sender, lack, depth, elapsed, race.debt, search)
        ):
            depth, compare = depth - 1, False
            continue
        u = lack[at + relay] * graph.inverse[sender * stride + relay]
        lack[at + relay], compare = 0.0, False
        for v in range(0, stride, WIDTH):
            heard = load(graph.capacity, sender * stride + v, WIDTH)
            store(lack, at + stride + v, fma(-u, heard, load(lack, at + v, WIDTH)))
        rest = lack[at + stride + last]
        if rest > 0.0:
            depth, compare = depth + 1, graph.nodes > _SMALL
            stack.path[depth], stack.elapsed[depth] = relay, elapsed + u
            total = fma(rest, graph.inverse[relay * stride + last], elapsed + u)
            if total * (1.0 + depth * TIE) < best.value[1]:
                keep(best, stack.path, depth, total, total * (1.0 + depth * TIE))
    return True


@helper
def _close_in(
    graph: Graph, race: Race, memory: Memory, stack: Stack, best: Best, trial: Trial, proven: float
) -> float:
    """Spend the budget on both ends of the gap; return a time that no schedule can beat.

    Searches under a rising cutoff, each a few times longer than the last, lift the bound; local
    search between them improves the schedule. The budget only cuts this fixed sequence short,
    so more of it is never worse.
    """
    step, previous, turn = (best.value[0] - proven) / 8, 64, 0
    while True:
        cutoff = proven + step if proven + 1.5 * step < best.value[0] else np.inf
        before = stack.budget[0]
        if not _explore(graph, race, memory, stack, best, cutoff):
            return proven
        if best.value[0] <= cutoff:
            return best.value[0]
        spent = stack.budget[0] - before
        step *= 2.0 if spent < 2 * previous else 0.625 if spent > 5 * previous else 1.0
        proven, previous = cutoff, max(spent, previous)
        until = min(stack.budget[0] + spent // 4 - graph.nodes, stack.budget[1])
        while stack.budget[0] < until and not stack.stop[0]:
            turn += 1
            stack.budget[0] += 1 + shake(graph, trial, best, turn) // 4


@helper
def _sort_by_decoding(graph: Graph, race: Race) -> None:
    """Label the relays as they finished the race, so that neighbours share a vector."""
    place = 1
    for finisher in range(1, race.finishers[0] + 1):
        if race.finishers[finisher] < graph.nodes - 1:
            graph.label[place] = race.finishers[finisher]
            place += 1
    for j in range(1, graph.nodes - 1):
        if race.debt[j] < np.inf:
            graph.label[place] = j
            place += 1


@kernel
def solve(capacity: Floats, ordered: bool, max_nodes: int, stop: Ints, out: Choice) -> None:
    """Fill `out` for the networks (R, nodes, nodes); `visited` gets the nodes searched."""
    count, nodes, _ = capacity.shape
    graph = new_graph(nodes)
    race, memory, trial = new_race(graph), new_memory(graph), new_trial(graph)
    lack, path = aligned(nodes * graph.stride, np.float64), np.zeros(nodes, np.int64)
    stack = Stack(lack, np.zeros(nodes), path, np.array([0, max_nodes]), stop)
    best = Best(np.zeros(nodes, np.int64), np.zeros(2))
    for r in range(count):
        for j in range(nodes):
            graph.label[j] = j
        fill(graph, capacity[r], ordered, np.inf)
        keep(best, path, 0, graph.inverse[nodes - 1], graph.inverse[nodes - 1])
        stack.budget[0], proven = 0, 0.0
        if nodes > _SMALL or max_nodes < UNLIMITED:
            _start(graph, stack)
            proven = earliest_arrival(graph, race, lack, 0, 0, np.inf, True)
            if not ordered:
                _sort_by_decoding(graph, race)
                fill(graph, capacity[r], ordered, np.inf)
            first_schedule(graph, trial, best, lack)
            forget(memory)
        if max_nodes < UNLIMITED and proven < np.inf:
            proven = _close_in(graph, race, memory, stack, best, trial, proven)
        elif _explore(graph, race, memory, stack, best, np.inf):
            proven = best.value[0]
        out.rate[r] = 1.0 / best.value[0]
        out.n_active[r] = best.path[0]
        out.visited[r] = stack.budget[0]
        out.rate_bound[r] = out.rate[r] if proven * (1 + TIE) >= best.value[0] else 1.0 / proven
        write_order(graph, best, out.order[r])
        if stop[0]:
            return
