"""Distribution-free intervals. Each end is wrong with probability at most (1 - confidence) / 2."""

import math
from bisect import bisect_left
from functools import lru_cache

from scipy.special import betainc, betaincinv


def _at_least(k: int, n: int, p: float) -> float:
    """P(Binomial(n, p) >= k)."""
    if k <= 0:
        return 1.0
    return 0.0 if k > n else float(betainc(k, n - k + 1, p))


@lru_cache(1024)
def quantile_ranks(n: int, p: float, confidence: float) -> tuple[int, int, int]:
    """The ranks of the p-quantile and of its interval's ends; 0 and n + 1 stand for no end."""
    tail, ranks = (1 - confidence) / 2, range(n + 2)
    lower = bisect_left(ranks, True, key=lambda k: 1 - _at_least(k, n, p) > tail) - 1
    upper = bisect_left(ranks, True, key=lambda k: _at_least(k, n, p) <= tail)
    return max(1, math.ceil(p * n)), lower, upper


def realizations_needed(p: float, confidence: float) -> int:
    """The fewest that give the p-quantile an interval with two ends."""
    needed = max(math.log((1 - confidence) / 2) / math.log1p(-min(p, 1 - p)), 1 / p)
    return math.ceil(min(needed, 2.0**62))


def clopper_pearson(events: float, n: int, confidence: float) -> tuple[float, float]:
    """The interval for a probability, from so many events in `n` trials."""
    tail = (1 - confidence) / 2
    lower = float(betaincinv(events, n - events + 1, tail)) if events else 0.0
    upper = float(betaincinv(events + 1, n - events, 1 - tail)) if events < n else 1.0
    return lower, upper
