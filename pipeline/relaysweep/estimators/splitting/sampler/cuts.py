"""Realizations in which some cut, any cut, has only weak links; and their probability.

A link is weak with probability `exp(-cost)`. Spread out from the source: take a node that the
reached ones have untried links to, and branch on whether one of those is strong. The branches are
disjoint, and those that never reach the destination make up the whole event. Where they are too
many, some are dropped at random and the others weighted up, so the probability stays unbiased.

Stored values depend on every detail here.
"""

from typing import NamedTuple

import numpy as np

from relaysweep.estimators.splitting.sampler.flow import new_flow, remaining_cut
from relaysweep.support.arrays import Array, Floats, Ints
from relaysweep.support.jit import kernel

# A branch is worth its probability times that of its likeliest cut to come. That undervalues one
# with very many cuts to come, so it is also judged with these smaller powers of the latter.
_POWERS = (1.0, 0.75, 0.5, 0.0)


class Tree(NamedTuple):
    """Each branch tries one node. Branch 0 is the root, and has tried none."""

    parent: Ints
    node: Ints
    strong: Array  # whether the node was reached
    leaves: Ints  # the branches in which the destination is cut off
    weights: Floats  # their probabilities


@kernel
def _survival(log_weight: Floats, cut_cost: Floats, finished: float, width: int) -> Floats:
    """The chance to keep each branch, (branches,). The chances add up to at most `width`.

    `cut_cost` is that of each branch's cheapest remaining cut, and `finished` is the probability of
    the leaves found so far.
    """
    share = np.zeros(len(log_weight))
    for power in _POWERS:
        log_worth = log_weight - power * cut_cost
        scale = max(log_worth.max(), np.log(finished))
        worth = np.exp(log_worth - scale)
        share += worth / (worth.sum() + np.exp(np.log(finished) - scale))
    return np.minimum(share * (width / len(_POWERS)), 1.0)


@kernel
def explore(cost: Floats, width: int, uniform: Floats, stop: Ints) -> Tree:
    """The tree of the ways to cut off the destination, for the links' `cost` (nodes, nodes).

    It follows at most about `width` branches at a time. `uniform` (nodes**2,) holds the random
    values that choose them. Setting `stop[0]` ends it early.
    """
    nodes = len(cost)
    last = len(cost) - 1
    flow = new_flow(len(cost))
    parent, node, strong = [0], [0], [True]  # the root
    # Numba cannot infer the type of a bare [].
    leaves = [0][:0]
    weights = [0.0][:0]
    finished = 0.0
    # For each live branch: its index in the tree, its log probability, the nodes that it has
    # reached, and for each other node the cost of the untried links from those.
    branch = np.zeros(1, np.int64)
    log_weight = np.full(1, -cost[0, last])
    reached = np.zeros((1, nodes), np.bool_)
    entry = cost[:1].copy()
    entry[0, 0] = entry[0, last] = 0.0
    for step in range(len(uniform)):
        cut_cost = np.empty(len(branch))
        for b in range(len(branch)):
            cut_cost[b] = remaining_cut(flow, cost, reached[b], entry[b])
            if cut_cost[b] == 0.0:
                leaves.append(branch[b])
                weights.append(np.exp(log_weight[b]))
                finished += weights[-1]
        unfinished = np.flatnonzero(cut_cost)
        if not len(unfinished) or stop[0]:
            break
        chance = _survival(log_weight[unfinished], cut_cost[unfinished], finished, width)
        # Systematic sampling keeps the total worth almost unchanged.
        edges = uniform[step] + np.cumsum(chance)
        kept = (chance == 1.0) | (np.floor(edges) > np.floor(edges - chance))
        children = np.repeat(unfinished[kept], 2)
        branch = branch[children]
        reached = reached[children]
        entry = entry[children]
        log_weight = log_weight[children] - np.repeat(np.log(chance[kept]), 2)
        for b in range(len(branch)):
            j = int(np.argmax(entry[b]))
            tried = entry[b, j]
            entry[b, j] = 0.0
            is_strong = b % 2 == 1
            if is_strong:
                log_weight[b] += np.log(-np.expm1(-tried)) - cost[j, last]
                reached[b, j] = True
                for k in range(1, last):
                    if not reached[b, k]:
                        entry[b, k] += cost[j, k]
            else:
                log_weight[b] -= tried
            parent.append(branch[b])
            node.append(j)
            strong.append(is_strong)
            branch[b] = len(parent) - 1
    return Tree(
        parent=np.array(parent),
        node=np.array(node),
        strong=np.array(strong),
        leaves=np.array(leaves),
        weights=np.array(weights),
    )


@kernel
def condition(
    tree: Tree, leaves: Ints, cost: Floats, column: Ints, choice: Floats, uniform: Floats
) -> None:
    """Turn each row of `uniform` (count, links) into a draw from its leaf.

    Link (i, j) is in `column[i, j]`, and is weak below `exp(-cost[i, j])`. `choice` (count, nodes)
    holds further random values.
    """
    nodes = len(cost)
    last = len(cost) - 1
    weak = np.exp(-cost)
    history = np.empty(nodes * nodes, np.int64)
    senders = np.zeros(nodes, np.int64)
    untried = np.zeros(nodes, np.int64)
    for row in range(len(leaves)):
        steps = 0
        branch = leaves[row]
        while branch:
            history[steps] = branch
            branch = tree.parent[branch]
            steps += 1
        count = 1
        untried[:] = 0
        # Replay the branches from the root, then make all links to the destination weak.
        for step in range(steps - 1, -2, -1):
            j = tree.node[history[step]] if step >= 0 else last
            # The links' costs lie end to end, and the first strong one is where this falls.
            place = np.inf
            if step >= 0 and tree.strong[history[step]]:
                total = 0.0
                for k in range(untried[j], count):
                    total += cost[senders[k], j]
                place = min(-np.log1p(choice[row, j] * np.expm1(-total)), total * (1 - 1e-12))
            for k in range(untried[j], count):
                i = senders[k]
                if cost[i, j] > 0.0:
                    place -= cost[i, j]
                    value = uniform[row, column[i, j]]
                    if place < 0.0:
                        uniform[row, column[i, j]] = weak[i, j] + (1.0 - weak[i, j]) * value
                        break
                    uniform[row, column[i, j]] = weak[i, j] * value
            untried[j] = count
            if place < np.inf:
                senders[count] = j
                count += 1


@kernel
def are_cut_off(points: Floats, column: Ints, ceiling: Floats) -> Array:
    """For each point, whether no route of links above their `ceiling` reaches the destination.

    `points` is (count, size). `column` and `ceiling` are (nodes, nodes): where each link's value is
    in a point, and up to which value the link is weak.
    """
    nodes = len(ceiling)
    cut_off = np.ones(len(points), np.bool_)
    queue = np.empty(nodes, np.int64)
    for row in range(len(points)):
        for k in range(nodes):
            queue[k] = k
        head, tail = 0, 1  # the nodes from `tail` on are not reached
        while head < tail:
            i = queue[head]
            head += 1
            if points[row, column[i, nodes - 1]] > ceiling[i, nodes - 1]:
                cut_off[row] = False
                break
            for k in range(tail, nodes - 1):
                j = queue[k]
                if points[row, column[i, j]] > ceiling[i, j]:
                    queue[k] = queue[tail]
                    queue[tail] = j
                    tail += 1
    return cut_off
