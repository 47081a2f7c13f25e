"""The yardstick: a plain route, on which each node hears only the one before it."""

import numpy as np

from relaysweep.arrays import Floats


def best_route(capacity: Floats, equal: bool) -> tuple[float, list[int]]:
    """The rate of the best route, and its nodes from source to destination.

    With optimal shares a route's rate is `1 / sum(1 / C)`, and with equal ones `min(C) / hops`.
    """
    nodes = len(capacity)
    with np.errstate(divide="ignore", over="ignore"):
        time = 1 / capacity
    # Bellman and Ford, hop by hop: the time for a bit, or under equal shares the slowest hop's.
    reached, parents = np.where(np.arange(nodes) == 0, 0.0, np.inf), []
    rate, hops = 0.0, 0
    while True:
        offers = (np.maximum if equal else np.add)(reached[:, None], time)
        better = offers.min(axis=0) < reached
        if not better.any():
            break
        parents.append(np.where(better, offers.argmin(axis=0), np.arange(nodes)))
        reached = np.minimum(reached, offers.min(axis=0))
        if (candidate := 1 / (reached[-1] * (len(parents) if equal else 1))) > rate:
            rate, hops = float(candidate), len(parents)
    route = [nodes - 1]
    for parent in reversed(parents[:hops]):
        route.append(int(parent[route[-1]]))
    return rate, list(dict.fromkeys(reversed(route))) if hops else []
