"""Branch and bound under equal allocation, for a given or the optimal numbering.

To beat the best rate with q relays, every receiver must hold more than a known `need`. That is a
yes-or-no question for each q, in which the order of the relays does not matter: any that holds
enough may send. Each yes raises the best rate, and the question is asked again.
"""

from typing import NamedTuple

import numpy as np

from relaysweep.optimizer.dominance import KEPT, Memory, forget, new_memory, remember
from relaysweep.optimizer.equal_heuristic import first_schedule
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
from relaysweep.optimizer.schedule import TIE, Choice
from relaysweep.optimizer.vector import (
    aligned,
    bits,
    filled,
    larger,
    load,
    lowest_bit,
    smaller,
    store,
    where,
)
from relaysweep.support.arrays import Floats, Ints
from relaysweep.support.jit import helper, kernel, routine

_NO = 0
_YES = 1
_UNDECIDED = 2


class Stack(NamedTuple):
    """Row d of `held` is what each node holds after d relays; -inf if it can no longer send."""

    held: Floats
    path: Ints
    scratch: Floats  # at least four rows
    budget: Ints  # the nodes USED and ALLOWED
    stop: Ints  # another thread sets it to end the search


@helper
def _start(graph: Graph, stack: Stack) -> None:
    """Set row 0 to what each node holds once the source has sent."""
    for j in range(graph.stride):
        stack.held[j] = graph.capacity[j] if 0 < j < graph.nodes else -np.inf


@routine
def _within_reach(
    graph: Graph, stack: Stack, depth: int, slots: int, need: float, run_on: bool
) -> bool:
    """Whether the destination could hold more than `need` within `slots` after prefix `depth`.

    This is the relaxation: in each slot every node hears its own best sender. A sender counts once:
    a receiver gains the best new link, or else the best left over. With `run_on`, the first scratch
    row ends up -inf for all the nodes that could decode in time to matter.
    """
    work = stack.scratch
    stride = graph.stride
    # After the row of what is held: the best new link, the next best, and the best left over.
    top = stride
    second = 2 * stride
    spare = 3 * stride
    for v in range(0, stride, WIDTH):
        held = load(stack.held, depth * stride + v, WIDTH)
        store(work, v, held)
        for row in (top, second, spare):
            store(work, row + v, filled(held, 0.0))
    reached = False
    # Only the vectors from `low` to `high` can change, and in a sparse network they are few.
    low, high = 0, 0
    for v in range(0, stride, WIDTH):
        high = v + WIDTH if bits(load(work, v, WIDTH) > need) else high
    for _ in range(slots):
        for start in range(low, high, WIDTH):
            held = load(work, start, WIDTH)
            decoded = bits(held > need)
            store(work, start, where(held > need, -np.inf, held))
            while decoded:
                k = start + lowest_bit(decoded)
                decoded &= decoded - 1
                low, high = min(low, graph.first[k]), max(high, graph.end[k])
                for v in range(graph.first[k], graph.end[k], WIDTH):
                    link = load(graph.capacity, k * stride + v, WIDTH)
                    strongest = load(work, top + v, WIDTH)
                    store(work, top + v, larger(link, strongest))
                    runner_up = larger(smaller(link, strongest), load(work, second + v, WIDTH))
                    store(work, second + v, runner_up)
        for v in range(low, high, WIDTH):
            left = load(work, spare + v, WIDTH)
            store(work, v, load(work, v, WIDTH) + larger(load(work, top + v, WIDTH), left))
            store(work, spare + v, larger(load(work, second + v, WIDTH), left))
            store(work, top + v, filled(left, 0.0))
        if work[graph.nodes - 1] > need:
            work[graph.nodes - 1] = -np.inf
            reached = True
            if not run_on:
                break
        while low < high:
            held = load(work, low, WIDTH)
            if bits(held > need) | bits((held >= 0.0) & (load(work, spare + low, WIDTH) > 0.0)):
                break
            low += WIDTH
        if low == high:
            break
    return reached


@helper
def _failed_before(graph: Graph, memory: Memory, stack: Stack, depth: int, need: float) -> bool:
    """Whether a prefix to the same relay failed although it was no longer and gave no less.

    If not, this prefix is remembered. `_within_reach` must just have run on it, with `run_on`.
    """
    relay = stack.path[depth]
    stride = graph.stride
    for entry in range(relay * KEPT, relay * KEPT + min(memory.written[relay], KEPT)):
        worse = int(memory.depth[entry] > depth)
        v = 0
        while v < stride and not worse:
            theirs = load(memory.state, entry * stride + v, WIDTH)
            mine = load(stack.held, depth * stride + v, WIDTH)
            relevant = load(stack.scratch, v, WIDTH) < 0.0
            worse = bits((theirs < mine) & (theirs <= need) & relevant)
            v += WIDTH
        if not worse:
            return True
    remember(graph, memory, relay, stack.held, depth)
    return False


@helper
def _keep_path(graph: Graph, stack: Stack, best: Best, relays: int) -> None:
    """Make the first `relays` of the path the best schedule, at its weakest receiver's rate."""
    weakest = stack.held[relays * graph.stride + graph.nodes - 1]
    for slot in range(1, relays + 1):
        held = 0.0
        for earlier in range(slot):
            held += graph.capacity[stack.path[earlier] * graph.stride + stack.path[slot]]
        weakest = min(weakest, held)
    rate = weakest * (1.0 / (relays + 1))
    keep(best, stack.path, relays, rate, rate * (1.0 - relays * TIE))


@helper
def _decide(graph: Graph, memory: Memory, stack: Stack, best: Best, relays: int) -> int:
    """Look for a better schedule with at most so many relays, and keep the first one found.

    Returns _YES or _NO, or _UNDECIDED if the search was stopped or its budget ran out.
    """
    held = stack.held
    stride = graph.stride
    last = graph.nodes - 1
    need = best.value[SCORE] * (relays + 1) * (1.0 + (relays + 0.5) * TIE)
    _start(graph, stack)
    forget(memory)
    depth = 0
    just_extended = False
    while depth >= 0:
        if stack.budget[USED] >= stack.budget[ALLOWED] or stack.stop[0]:
            return _UNDECIDED
        stack.budget[USED] += 1
        reachable = _within_reach(graph, stack, depth, relays - depth, need, just_extended)
        if not reachable or (just_extended and _failed_before(graph, memory, stack, depth, need)):
            depth -= 1
            just_extended = False
            continue
        at = depth * stride
        relay = 1
        while not held[at + relay] > need:
            relay += 1
        held[at + relay] = -np.inf  # so that backtracking tries this prefix without it
        for v in range(0, stride, WIDTH):
            heard = load(graph.capacity, relay * stride + v, WIDTH)
            store(held, at + stride + v, load(held, at + v, WIDTH) + heard)
        depth += 1
        just_extended = True
        stack.path[depth] = relay
        if held[at + stride + last] > need:
            _keep_path(graph, stack, best, depth)
            return _YES
    return _NO


@helper
def _bound(graph: Graph, stack: Stack, best: Best, fewest: int, strongest: float) -> float:
    """The highest rate that the relaxation allows with `fewest` relays or more, by bisection."""
    _start(graph, stack)
    bound = best.value[ACHIEVED]
    for relays in range(fewest, graph.nodes - 1):
        low, high = bound * (relays + 1), strongest
        if low < high and not stack.stop[0] and _within_reach(graph, stack, 0, relays, low, False):
            while low < 0.5 * (low + high) < high:
                middle = 0.5 * (low + high)
                if _within_reach(graph, stack, 0, relays, middle, False):
                    low = middle
                else:
                    high = middle
            bound = max(bound, high * (1.0 / (relays + 1)))
    return bound


@kernel
def solve(capacity: Floats, ordered: bool, max_nodes: int, stop: Ints, out: Choice) -> None:
    """Fill `out` with the best schedule of each network in `capacity` (R, nodes, nodes).

    If `ordered`, relays send in the order of their indices. Each search ends after `max_nodes`
    nodes, and `out.visited` gets the number that it took. Setting `stop[0]` ends them all.
    """
    count, nodes, _ = capacity.shape
    graph = new_graph(nodes)
    graph.label[:] = np.arange(nodes)
    memory = new_memory(graph)
    stride = graph.stride
    held = aligned(2 * nodes * stride, np.float64)
    trace = aligned((nodes + 2) * stride, np.float64)
    stack = Stack(
        held=held,
        path=np.zeros(nodes, np.int64),
        scratch=trace,
        budget=np.array([0, max_nodes]),
        stop=stop,
    )
    best = Best(path=np.zeros(nodes, np.int64), value=np.zeros(2))
    for r in range(count):
        fill(graph, capacity[r], ordered, 0.0)
        direct_rate = graph.capacity[nodes - 1]
        keep(best, stack.path, 0, direct_rate, direct_rate)
        first_schedule(graph, best, ordered, held, trace, stack.path)
        strongest = 0.0  # the first relay hears only the source
        for j in range(1, nodes - 1):
            strongest = max(strongest, graph.capacity[j])
        stack.budget[USED] = 0
        relays = 1
        answer = _NO
        while relays < nodes - 1 and strongest > best.value[SCORE] * (relays + 1):
            answer = _decide(graph, memory, stack, best, relays)
            if answer == _UNDECIDED:
                break
            if answer == _NO:
                relays += 1
        bound = _bound(graph, stack, best, relays, strongest) if answer == _UNDECIDED else 0.0
        out.rate[r] = best.value[ACHIEVED]
        out.n_active[r] = best.path[0]
        out.visited[r] = stack.budget[USED]
        out.rate_bound[r] = bound if bound > out.rate[r] * (1 + TIE) else out.rate[r]
        write_order(graph, best, out.order[r])
        if stop[0]:
            return
