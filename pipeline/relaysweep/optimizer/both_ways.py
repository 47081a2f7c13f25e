"""The rate alone under optimal allocation, from the network and its reverse together.

Reversing all links and swapping the ends keeps the optimal rate, but not the course of a search.
Local search from both ends nearly always finds the optimum, and proving it is often many times
quicker from one end than from the other.
"""

from typing import NamedTuple

import numpy as np
from numba.extending import register_jitable

from relaysweep.optimizer.dominance import forget, new_memory
from relaysweep.optimizer.graph import ACHIEVED, ALLOWED, USED, Best, Graph, fill, keep, new_graph
from relaysweep.optimizer.heuristic import Trial, first_schedule, new_trial, perturb
from relaysweep.optimizer.relaxation import new_race
from relaysweep.optimizer.schedule import UNLIMITED
from relaysweep.optimizer.search import Stack, explore
from relaysweep.optimizer.vector import aligned
from relaysweep.support.arrays import Floats, Ints
from relaysweep.support.jit import helper, kernel, routine

_PROBE, _PROBE_NODES = 0.96, 4000  # the weaker claim, as a share of the time; and its budget


class _Side(NamedTuple):
    graph: Graph
    best: Best


@register_jitable
def _new_side(nodes: int) -> _Side:
    return _Side(new_graph(nodes), Best(np.zeros(nodes, np.int64), np.zeros(2)))


@routine
def _begin(side: _Side, links: Floats, ordered: bool, trial: Trial, rows: Floats) -> float:
    """The time of the side's first schedule."""
    graph, best = side
    fill(graph, links, ordered, np.inf)
    direct_time = graph.inverse[graph.nodes - 1]
    keep(best, best.path, 0, direct_time, direct_time)
    first_schedule(graph, trial, best, rows)
    return float(best.value[ACHIEVED])


@routine
def _improve(side: _Side, trial: Trial, turn: int) -> float:
    perturb(side.graph, trial, side.best, turn)
    return float(side.best.value[ACHIEVED])


class _Work(NamedTuple):
    forward: _Side
    backward: _Side
    trial: Trial
    rows: Floats
    reverse: Floats  # the transposed links


@register_jitable
def _new_work(nodes: int) -> _Work:
    forward = _new_side(nodes)
    rows = aligned(nodes * forward.graph.stride, np.float64)
    return _Work(
        forward, _new_side(nodes), new_trial(forward.graph), rows, np.empty((nodes, nodes))
    )


@helper
def _approach(
    work: _Work, links: Floats, ranking: Ints, ordered: bool, turns: int, enough: float
) -> float:
    """The least time that local search finds. It stops once that is under `enough`."""
    nodes = len(links)
    for place in range(nodes):
        work.forward.graph.label[place] = ranking[place]
        work.backward.graph.label[place] = ranking[nodes - 1 - place]
    time = _begin(work.forward, links, ordered, work.trial, work.rows)
    if time < enough:
        return time
    for i in range(nodes):
        for j in range(nodes):
            work.reverse[i, j] = links[j, i]
    time = min(time, _begin(work.backward, work.reverse, ordered, work.trial, work.rows))
    for turn in range(1, turns + 1):
        if time < enough or time == np.inf:
            break
        time = min(time, _improve(work.forward, work.trial, turn))
        time = min(time, _improve(work.backward, work.trial, turn))
    return time


@kernel
def lower_bounds(
    capacity: Floats, ranking: Ints, ordered: bool, turns: int, enough: Floats, out: Floats
) -> None:
    """Write to `out` the rates of good schedules, which are improved until they are above `enough`.

    If `ordered`, relays send in the order of `ranking` (R or 1, nodes). Each end gets at most so
    many `turns` of local search from a new start.
    """
    work = _new_work(capacity.shape[1])
    for r in range(len(capacity)):
        places = ranking[r if len(ranking) > 1 else 0]
        out[r] = 1.0 / _approach(work, capacity[r], places, ordered, turns, 1.0 / enough[r])


@kernel
def rates(
    capacity: Floats,
    ranking: Ints,
    ordered: bool,
    turns: int,
    stop: Ints,
    out: Floats,
) -> None:
    """Write the optimal rates to `out`. The arguments are those of `lower_bounds`."""
    nodes = capacity.shape[1]
    work = _new_work(nodes)
    race, memory = new_race(work.forward.graph), new_memory(work.forward.graph)
    stack = Stack(
        work.rows, np.zeros(nodes), np.zeros(nodes, np.int64), np.zeros(2, np.int64), stop
    )
    spent = np.zeros(2, np.int64)
    for r in range(len(capacity)):
        places = ranking[r if len(ranking) > 1 else 0]
        time = _approach(work, capacity[r], places, ordered, turns, 0.0)
        # The end from which a weaker claim is sooner proven is the likelier to be quick.
        for step in range(3):
            backward = step == 1 or (step == 2 and spent[1] < spent[0])
            graph, best = work.backward if backward else work.forward
            forget(memory)
            stack.budget[USED] = 0
            stack.budget[ALLOWED] = UNLIMITED if step == 2 else spent[0] if step else _PROBE_NODES
            explore(graph, race, memory, stack, best, time if step == 2 else time * _PROBE)
            time = min(time, best.value[ACHIEVED])
            spent[step % 2] = stack.budget[USED]
        out[r] = 1.0 / time
