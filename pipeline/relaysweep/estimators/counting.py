"""Answers from order statistics and from counts of outages, however those were found."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np

from relaysweep.estimators.answers import Answer, Strength
from relaysweep.estimators.binomial import clopper_pearson, realizations_needed
from relaysweep.estimators.dependence import Effective
from relaysweep.optimizer.schedule import NOT_TOLD
from relaysweep.support.arrays import Array
from relaysweep.support.caveats import NO_OUTAGE_SEEN, Caveat

_MANY_EVENTS = 1000
NONE_SEEN = Caveat(NO_OUTAGE_SEEN, "only the upper limit holds")


def rate_answer(
    common: Answer,
    effective: Effective,
    outage: float,
    confidence: float,
    rates: Array,
    bounds: Array,
    least: float,
) -> Answer:
    """`rates` and `bounds` are at the three `effective.ranks`; `least` is the lowest rate."""
    common, n = effective.told(common), common.realizations
    needed = realizations_needed(outage, confidence)
    if n:
        needed = min(-(-needed * n // effective.worth(n, confidence)), 2**62)
    (rate, lower, _), (bound, _, upper) = rates, bounds
    few = [Caveat("too few realizations", f"needs {needed:,}")] if 0 < n < needed else []
    if lower == -np.inf and least >= 0:  # no rate is below 0, unless it was edited
        lower = 0.0
    # With no sample expected beyond it, the least sample is no estimate of the quantile.
    has_estimate = n * min(outage, 1 - outage) >= 1 - 1e-9
    return replace(
        common,
        value=rate if has_estimate else np.nan,
        bound=bound if has_estimate else np.nan,
        lower=lower if n else np.nan,
        upper=upper if n else np.nan,
        needed=needed,
        caveats=(*common.caveats, *few),
        strength=_strength(common, outage * n),
    )


def probability_answer(
    common: Answer, effective: Effective, events: int, certain: int, confidence: float
) -> Answer:
    """`certain` counts the outages of the optimum too, whatever a longer search would find."""
    n, answer = common.realizations, replace(common, strength=_strength(common, events))
    if not n:
        return answer
    m = effective.worth(n, confidence)
    answer = replace(
        effective.told(answer),
        value=events / n,
        bound=certain / n,
        lower=clopper_pearson(certain * m / n, m, confidence)[0],
        upper=clopper_pearson(events * m / n, m, confidence)[1],
    )
    if not events:
        answer = answer.with_caveat(NONE_SEEN)
    return answer


def _strength(common: Answer, events: float) -> Strength:
    if not common.requested:
        return Strength.NOT_ASKED
    if events >= _MANY_EVENTS:
        return Strength.MANY_EVENTS
    return Strength.FEW_EVENTS if events >= 1 else Strength.NO_EVENT


def count_below(blocks: Iterable[Array], levels: Sequence[float]) -> tuple[int, list[int]]:
    """The number of values, and of those below each level."""
    total, counts = 0, np.zeros(len(levels), np.int64)
    for block in blocks:
        total += len(block)
        # In the samples' own precision, so that a rate stored as R is no outage at R.
        edges = np.array(levels, block.dtype if block.dtype.kind == "f" else float)
        if len(levels) < 16:
            counts += [np.count_nonzero(block < edge) for edge in edges]
        else:
            counts += np.searchsorted(np.sort(block), edges)
    return total, counts.tolist()


def active_relays(blocks: Iterable[Array]) -> tuple[int, float, float]:
    """How many of the counts of active relays are computed, their mean, and its error."""
    known, untold, total, squares = 0, 0, 0.0, 0.0
    for block in blocks:
        counts = block[block >= 0].astype(float)
        known += len(counts)
        if len(counts) < len(block):
            untold += int(np.count_nonzero(block == NOT_TOLD))
        total += float(counts.sum())
        squares += float(counts @ counts)  # whole numbers, so exact in any order
    if untold or not known:
        return known + untold, np.nan, np.nan
    variance = max(squares - total**2 / known, 0.0) / (known - 1) if known > 1 else np.nan
    return known, total / known, math.sqrt(variance / known)


def resampled_ranks(n: int, outage: float, share: float = 1.0) -> tuple[int, int]:
    """The ranks that the outage rate of a resample of this share all but never leaves."""
    reach = 5 * np.sqrt(n * outage * (1 - outage) / share) + 5 / share
    return max(1, int(n * outage - reach)), min(n, int(np.ceil(n * outage + reach)))
