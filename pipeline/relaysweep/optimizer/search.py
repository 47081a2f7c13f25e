"""Branch and bound under optimal allocation, for a given or the optimal numbering.

A node of the search is a prefix of senders and the relays still allowed. The first of those to
decode either takes over or is struck out; one bound then covers all later choices at once. A
given numbering is the same search without the backward links. docs/optimizer.md has the proofs.
"""

from typing import NamedTuple

import numpy as np

from relaysweep.optimizer.dominance import Memory, forget, is_dominated, new_memory
from relaysweep.optimizer.graph import (
    ACHIEVED,
    ALLOWED,
    SCORE,
    USED,
    WIDTH,
    Best,
    Graph,
    fill,
    keep,
    new_graph,
    write_order,
)
from relaysweep.optimizer.heuristic import Trial, first_schedule, new_trial, perturb
from relaysweep.optimizer.relaxation import Race, earliest_arrival, new_race
from relaysweep.optimizer.schedule import TIE, UNLIMITED, Choice
from relaysweep.optimizer.vector import aligned, fma, load, store
from relaysweep.support.arrays import Floats, Ints
from relaysweep.support.jit import helper, kernel, routine

_SMALL = 18  # up to so many nodes, preparing the search costs more than it saves


class Stack(NamedTuple):
    """Entry or row d describes the prefix with d relays."""

    lack: Floats  # the share of the message that each node lacks; at most 0 if it is out
    elapsed: Floats  # when the last relay takes over
    path: Ints  # that relay
    budget: Ints  # the nodes USED and ALLOWED
    stop: Ints  # another thread sets it to end the search


@helper
def _start(graph: Graph, stack: Stack) -> None:
    """Set row 0 to the empty prefix: every node but the source lacks the whole message."""
    for j in range(graph.stride):
        stack.lack[j] = 1.0 if 0 < j < graph.nodes else 0.0


@routine
def explore(
    graph: Graph, race: Race, memory: Memory, stack: Stack, best: Best, cutoff: float
) -> bool:
    """Find the optimum if it takes less time than `cutoff`; False if the budget ran out first."""
    lack = stack.lack
    stride = graph.stride
    last = graph.nodes - 1
    _start(graph, stack)
    depth = 0
    check_dominance = False
    search = stack.budget[USED]  # tells this search's prefixes from those of earlier ones
    while depth >= 0:
        if stack.budget[USED] >= stack.budget[ALLOWED] or stack.stop[0]:
            return False
        stack.budget[USED] += 1
        at = depth * stride
        sender = stack.path[depth]
        elapsed = stack.elapsed[depth]
        limit = min(cutoff, best.value[SCORE] / (1.0 + (depth + 1) * TIE)) - elapsed
        arrival = earliest_arrival(graph, race, lack, at, sender, limit, check_dominance)
        relay = race.finishers[1]
        hopeless = not arrival < limit or relay == last
        if hopeless or (
            check_dominance
            and is_dominated(graph, memory, sender, lack, depth, elapsed, race.debt, search)
        ):
            depth -= 1
            check_dominance = False
            continue
        u = lack[at + relay] * graph.inverse[sender * stride + relay]
        lack[at + relay] = 0.0  # so that backtracking tries this prefix without it
        check_dominance = False
        for v in range(0, stride, WIDTH):
            heard = load(graph.capacity, sender * stride + v, WIDTH)
            store(lack, at + stride + v, fma(-u, heard, load(lack, at + v, WIDTH)))
        rest = lack[at + stride + last]
        if rest > 0.0:
            depth += 1
            check_dominance = graph.nodes > _SMALL
            stack.path[depth] = relay
            stack.elapsed[depth] = elapsed + u
            total = fma(rest, graph.inverse[relay * stride + last], elapsed + u)
            score = total * (1.0 + depth * TIE)
            if score < best.value[SCORE]:
                keep(best, stack.path, depth, total, score)
    return True


@helper
def _narrow_gap(
    graph: Graph, race: Race, memory: Memory, stack: Stack, best: Best, trial: Trial, proven: float
) -> float:
    """Spend the budget on both ends of the gap; return a time that no schedule can beat.

    Searches under a rising cutoff, each a few times longer than the last, lift the bound; local
    search between them improves the schedule. The budget only cuts this fixed sequence short,
    so more of it is never worse.
    """
    step = (best.value[ACHIEVED] - proven) / 8
    longest = 64
    turn = 0
    while True:
        cutoff = proven + step if proven + 1.5 * step < best.value[ACHIEVED] else np.inf
        before = stack.budget[USED]
        if not explore(graph, race, memory, stack, best, cutoff):
            return proven
        if best.value[ACHIEVED] <= cutoff:
            return best.value[ACHIEVED]
        spent = stack.budget[USED] - before
        if spent < 2 * longest:
            step *= 2.0
        elif spent > 5 * longest:
            step *= 0.625
        proven = cutoff
        longest = max(spent, longest)
        until = min(stack.budget[USED] + spent // 4 - graph.nodes, stack.budget[ALLOWED])
        while stack.budget[USED] < until and not stack.stop[0]:
            turn += 1
            stack.budget[USED] += 1 + perturb(graph, trial, best, turn) // 4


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
    """Fill `out` with the best schedule of each network in `capacity` (R, nodes, nodes).

    If `ordered`, relays send in the order of their indices. Each search ends after `max_nodes`
    nodes, and `out.visited` gets the number that it took. Setting `stop[0]` ends them all.
    """
    count, nodes, _ = capacity.shape
    graph = new_graph(nodes)
    race = new_race(graph)
    memory = new_memory(graph)
    trial = new_trial(graph)
    lack = aligned(nodes * graph.stride, np.float64)
    path = np.zeros(nodes, np.int64)
    stack = Stack(
        lack=lack,
        elapsed=np.zeros(nodes),
        path=path,
        budget=np.array([0, max_nodes]),
        stop=stop,
    )
    best = Best(path=np.zeros(nodes, np.int64), value=np.zeros(2))
    for r in range(count):
        for j in range(nodes):
            graph.label[j] = j
        fill(graph, capacity[r], ordered, np.inf)
        direct_time = graph.inverse[nodes - 1]
        keep(best, path, 0, direct_time, direct_time)
        stack.budget[USED] = 0
        proven = 0.0  # no schedule takes less time
        if nodes > _SMALL or max_nodes < UNLIMITED:
            _start(graph, stack)
            proven = earliest_arrival(graph, race, lack, 0, 0, np.inf, True)
            if not ordered:
                _sort_by_decoding(graph, race)
                fill(graph, capacity[r], ordered, np.inf)
            first_schedule(graph, trial, best, lack)
            forget(memory)
        if max_nodes < UNLIMITED and proven < np.inf:
            proven = _narrow_gap(graph, race, memory, stack, best, trial, proven)
        elif explore(graph, race, memory, stack, best, np.inf):
            proven = best.value[ACHIEVED]
        out.rate[r] = 1.0 / best.value[ACHIEVED]
        out.n_active[r] = best.path[0]
        out.visited[r] = stack.budget[USED]
        is_optimal = proven * (1 + TIE) >= best.value[ACHIEVED]
        out.rate_bound[r] = out.rate[r] if is_optimal else 1.0 / proven
        write_order(graph, best, out.order[r])
        if stop[0]:
            return
