"""Good schedules in polynomial time: a shortest path that accumulates, then local search."""

from typing import NamedTuple

import numpy as np
from numba.extending import register_jitable

from relaysweep.optimizer.graph import SCORE, WIDTH, Best, Graph, keep
from relaysweep.optimizer.schedule import TIE
from relaysweep.optimizer.vector import (
    aligned,
    filled,
    fma,
    keys,
    least_index,
    lesser_key,
    load,
    store,
    where,
)
from relaysweep.support.arrays import Floats, Ints
from relaysweep.support.jit import helper, routine

_MAX_SWEEPS = 16


class Trial(NamedTuple):
    """Scratch space for trying a subset of the relays. Each array is (stride,)."""

    member: Floats  # 1 for the relays on trial and for the destination
    lack: Floats  # what each member still needs to decode
    parent: Floats  # each node's predecessor on its shortest path
    path: Ints  # as in Best


@register_jitable
def new_trial(graph: Graph) -> Trial:
    size = graph.stride
    return Trial(
        member=aligned(size, np.float64),
        lack=aligned(size, np.float64),
        parent=aligned(size, np.float64),
        path=np.zeros(size, np.int64),
    )


@helper
def _set_members(graph: Graph, trial: Trial, path: Ints) -> None:
    """Make the relays of `path` and the destination the only members."""
    for j in range(graph.nodes):
        trial.member[j] = 1.0 if j == graph.nodes - 1 else 0.0
    for slot in range(1, path[0] + 1):
        trial.member[path[slot]] += 1.0


@routine
def _evaluate(graph: Graph, trial: Trial, best: Best) -> float:
    """The score of the schedule in which each member takes over as it decodes.

    The schedule is left in `trial.path`, and replaces `best` if it is better. The score is infinite
    if the destination never decodes.
    """
    for v in range(0, graph.stride, WIDTH):
        store(trial.lack, v, load(trial.member, v, WIDTH))
    nobody = keys(filled(load(trial.lack, 0, WIDTH), np.inf), 0)
    sender = 0
    relays = 0
    elapsed = 0.0
    while True:
        row = sender * graph.stride
        soonest = nobody
        for v in range(graph.first[sender], graph.end[sender], WIDTH):
            lack = load(trial.lack, v, WIDTH)
            wait = where(lack > 0.0, lack * load(graph.inverse, row + v, WIDTH), np.inf)
            soonest = lesser_key(soonest, keys(wait, v))
        node = least_index(soonest)
        u = trial.lack[node] * graph.inverse[row + node]
        if not 0.0 < u < np.inf:
            return np.inf
        elapsed += u
        if node == graph.nodes - 1:
            break
        for v in range(graph.first[sender], graph.end[sender], WIDTH):
            heard = load(graph.capacity, row + v, WIDTH)
            store(trial.lack, v, fma(-u, heard, load(trial.lack, v, WIDTH)))
        relays += 1
        trial.path[relays] = node
        sender = node
    trial.path[0] = relays
    score = elapsed * (1.0 + relays * TIE)
    if score < best.value[SCORE]:
        keep(best, trial.path, relays, elapsed, score)
    return score


@routine
def _local_search(graph: Graph, trial: Trial, best: Best) -> int:
    """Add, drop and swap members while that helps; return the number of schedules tried."""
    score = _evaluate(graph, trial, best)
    tried = 1
    unchanged = 0
    if score < np.inf:
        _set_members(graph, trial, trial.path)
    relays = graph.nodes - 2
    for step in range(_MAX_SWEEPS * relays):
        j = 1 + step % relays
        trial.member[j] = 1.0 - trial.member[j]
        outcome = _evaluate(graph, trial, best)
        tried += 1
        # If adding j does not help, it may still do better than a relay next to it.
        before, after = 0, 0
        for slot in range(1, trial.path[0] + 1):
            if trial.path[slot] == j and outcome < np.inf:
                before = trial.path[slot - 1] if slot > 1 else 0
                after = trial.path[slot + 1] if slot < trial.path[0] else 0
        for neighbour in (before, after):
            if neighbour and not outcome < score:
                trial.member[neighbour] = 0.0
                outcome = _evaluate(graph, trial, best)
                trial.member[neighbour] = 1.0
                tried += 1
        if outcome < score:
            score = outcome
            unchanged = 0
            _set_members(graph, trial, trial.path)
        else:
            trial.member[j] = 1.0 - trial.member[j]
            unchanged += 1
            if unchanged == relays:
                break
    return tried


@helper
def first_schedule(graph: Graph, trial: Trial, best: Best, rows: Floats) -> None:
    """Improve `best` by a shortest path that accumulates information, then by local search.

    The path is found by Dijkstra's algorithm. `rows` is scratch space of a row for each node, which
    holds what all nodes lack when that one decodes.
    """
    time = trial.lack
    stride = graph.stride
    last = graph.nodes - 1
    for j in range(stride):
        rows[j] = 1.0 if 0 < j <= last else 0.0
        time[j] = np.inf
    node = 0
    now = 0.0
    while node != last:
        time[node] = np.nan  # settled: it loses every comparison
        soonest = keys(filled(load(time, 0, WIDTH), np.nan), 0)
        for v in range(0, stride, WIDTH):
            lack = load(rows, node * stride + v, WIDTH)
            known = load(time, v, WIDTH)
            offer = fma(lack, load(graph.inverse, node * stride + v, WIDTH), now)
            sooner = (lack > 0.0) & (offer < known)
            known = where(sooner, offer, known)
            store(time, v, known)
            store(trial.parent, v, where(sooner, float(node), load(trial.parent, v, WIDTH)))
            soonest = lesser_key(soonest, keys(known, v))
        node = least_index(soonest)
        now = time[node]
        if not now < np.inf:
            return
        row = int(trial.parent[node]) * stride
        u = rows[row + node] * graph.inverse[row + node]
        for v in range(0, stride, WIDTH):
            heard = load(graph.capacity, row + v, WIDTH)
            store(rows, node * stride + v, fma(-u, heard, load(rows, row + v, WIDTH)))
    for j in range(graph.nodes):
        trial.member[j] = 0.0
    while node:
        trial.member[node] = 1.0
        node = int(trial.parent[node])
    _local_search(graph, trial, best)


@helper
def perturb(graph: Graph, trial: Trial, best: Best, turn: int) -> int:
    """Replace a stretch of the best schedule by an arbitrary relay, and search from there.

    `turn` picks the stretch and the relay. Returns the number of schedules tried.
    """
    # A multiplicative hash of the turn, so that every run makes the same moves.
    scrambled = (turn * 2654435761 >> 7) % 1000003
    _set_members(graph, trial, best.path)
    start = 1 + scrambled % max(best.path[0], 1)
    for slot in range(start, min(start + 2 + turn % 5, best.path[0] + 1)):
        trial.member[best.path[slot]] = 0.0
    trial.member[1 + scrambled // 7 % (graph.nodes - 2)] = 1.0
    return _local_search(graph, trial, best)
