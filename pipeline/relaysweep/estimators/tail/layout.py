"""What the tail estimator stores, and how much of it."""

import math
from functools import lru_cache

import numpy as np

from relaysweep.estimators.binomial import quantile_ranks
from relaysweep.estimators.counting import resampled_ranks
from relaysweep.store.layout import RATE_UNITS, Variable
from relaysweep.store.parts import Lists, Span
from relaysweep.support.arrays import Ints

CONFIDENCE = 0.999  # the greatest for which an interval is sure to lie within the tail
_SPARE, _DEVIATIONS = 3, 3.5

TAIL = Lists(
    name="tail",
    group="tail",
    unit="realization",
    labels_units=False,
    variables=(
        Variable("rate", "float32", RATE_UNITS, "the stretch's lowest rates", bytes_each=3),
        Variable("index", "int64", "1", "the realization of each rate", bytes_each=4),
        Variable(
            "sample_active", "int16", "1", "active relays in a sample of the stretch", bytes_each=1
        ),
        Variable(
            "rate_bound",
            "float32",
            RATE_UNITS,
            "the stretch's lowest bounds on the optimal rate, in their own order",
            bytes_each=3,
            only_with="solver.max_nodes",
        ),
    ),
)


@lru_cache(256)
def rank_needed(count: int, outage: float) -> int:
    """How many of the lowest rates serve the intervals and the paired gains up to this outage."""
    _, _, upper = quantile_ranks(count, outage, CONFIDENCE)
    return min(count, max(upper, resampled_ranks(count, outage)[1]))


def depth_for(rank: int, share: float) -> int:
    """The list that all but surely holds a stretch's part of the lowest `rank`, and one more."""
    deviation = math.sqrt(rank * share * (1 - share))
    return math.ceil(rank * share + _DEVIATIONS * deviation) + _SPARE


def sample_of(span: Span, depth: int) -> Ints:
    """The realizations that give `sample_active`. Stored values depend on it.

    They are spread over the stretch, so that all workers share them, and a greater depth only adds
    to them.
    """
    start, stop = span
    size = stop - start
    stride = size * 618 // 1000 + 1
    while math.gcd(stride, size) > 1:
        stride += 1
    return start + np.arange(depth) * stride % size
