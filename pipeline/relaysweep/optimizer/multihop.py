"""Plain routes, on which each node hears only the one before it."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from relaysweep.support.arrays import Floats


class Route(NamedTuple):
    rate: float
    nodes: list[int]  # from the source to the destination; empty if there is no route


def optimal_route(capacity: Floats) -> Route:
    """The best route with optimal time shares, whose rate is `1 / sum(1 / C)`."""
    return _best_route(capacity, np.add, lambda total, hops: 1 / total)


def equal_route(capacity: Floats) -> Route:
    """The best route with equal time shares, whose rate is `min(C) / hops`."""
    return _best_route(capacity, np.maximum, lambda slowest, hops: 1 / (slowest * hops))


def _best_route(
    capacity: Floats, extend: np.ufunc, rate_of: Callable[[float, int], float]
) -> Route:
    """Bellman and Ford, hop by hop. `extend` joins a route's time for a bit with a link's."""
    nodes = len(capacity)
    with np.errstate(divide="ignore", over="ignore"):
        time = 1 / capacity
    reached = np.where(np.arange(nodes) == 0, 0.0, np.inf)
    parents = []
    rate, hops = 0.0, 0
    while True:
        offers = extend(reached[:, None], time)
        better = offers.min(axis=0) < reached
        if not better.any():
            break
        parents.append(np.where(better, offers.argmin(axis=0), np.arange(nodes)))
        reached = np.minimum(reached, offers.min(axis=0))
        candidate = rate_of(reached[-1], len(parents))
        if candidate > rate:
            rate, hops = float(candidate), len(parents)
    if not hops:
        return Route(rate, [])
    backwards = [nodes - 1]
    for parent in reversed(parents[:hops]):
        backwards.append(int(parent[backwards[-1]]))
    return Route(rate, list(dict.fromkeys(reversed(backwards))))
