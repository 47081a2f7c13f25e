"""The paper's solution: one triangular system for each subset, over all networks at once."""

from collections.abc import Callable
from itertools import combinations

import numpy as np

from relaysweep.optimizer.schedule import TIE, Choice
from relaysweep.support.arrays import Floats, Ints

RateOf = Callable[[Floats, tuple[int, ...]], Floats]  # from links (nodes, nodes, R) and a path


def _optimal_rate(links: Floats, path: tuple[int, ...]) -> Floats:
    """`1 / sum(u)` where `L u = 1` has a positive solution, else 0."""
    u: list[Floats] = []
    for slot, receiver in enumerate(path[1:]):
        heard = sum(u[earlier] * links[path[earlier], receiver] for earlier in range(slot))
        u.append((1 - heard) / links[path[slot], receiver])
    times = np.array(u)
    admissible = ((times > 0) & np.isfinite(times)).all(axis=0)
    return np.where(admissible, 1 / times.sum(axis=0), 0.0)


def _equal_rate(links: Floats, path: tuple[int, ...]) -> Floats:
    """The least information at any receiver when all senders get the same time."""
    heard = [links[path[:slot], path[slot]].sum(axis=0) for slot in range(1, len(path))]
    return np.min(heard, axis=0) / len(heard)


def solve_optimal(capacity: Floats, stop: Ints, out: Choice) -> None:
    """Fill `out` for the networks (R, nodes, nodes), with relays sending in index order."""
    _solve(capacity, _optimal_rate, stop, out)


def solve_equal(capacity: Floats, stop: Ints, out: Choice) -> None:
    """As `solve_optimal`, with the same time for every sender."""
    _solve(capacity, _equal_rate, stop, out)


def _solve(capacity: Floats, rate_of: RateOf, stop: Ints, out: Choice) -> None:
    count, nodes, _ = capacity.shape
    links = np.ascontiguousarray(capacity.transpose(1, 2, 0))
    score = np.zeros(count)
    out.rate[:], out.order[:] = 0.0, -1
    with np.errstate(all="ignore"):
        for size in range(nodes - 1):
            for subset in combinations(range(1, nodes - 1), size):
                if stop[0]:
                    return
                candidate = rate_of(links, (0, *subset, nodes - 1))
                better = candidate > score * (1 + size * TIE)
                out.rate[better] = candidate[better]
                score[better] = candidate[better] / (1 + size * TIE)
                out.order[better, :size] = subset
    out.n_active[:] = (out.order >= 0).sum(axis=1)
    out.rate_bound[:] = out.rate
