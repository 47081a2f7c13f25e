"""One cell's outage probability from its batches."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np
from scipy.special import gammaincinv

from relaysweep.estimators.answers import PENDING, Answer, Reduction, Strength, unproven
from relaysweep.estimators.binomial import clopper_pearson
from relaysweep.estimators.counting import NONE_SEEN
from relaysweep.support.arrays import Array
from relaysweep.support.caveats import BELOW_THE_RANGE, ONE_RATE_ONLY, Caveat

# Against the `outage` asked. Nearer cells are kept, so that a curve crosses it. A limit is loose.
_FAR_BELOW, _LIMIT_FAR_BELOW = 1e-3, 0.1
_WILDEST = 3000  # the variance of a draw, against the probability squared
_HEAVIEST = 0.05  # the share of the estimate that one draw may have
_NONE_FOUND = Caveat(
    "no outage found",
    "even tempered laws gave none, but only the limit of plain realizations holds",
)
_LOST = Caveat("unreliable", "no fit could follow the outages, so use estimator=splitting")
_UNEVEN = Caveat(
    "unreliable",
    "the weights are so uneven that the value may be too low, so check it with estimator=splitting",
)


class Weights(Reduction):
    """`batches` has each variable's values. `outage` is how deep the cell was asked to go."""

    def __init__(
        self, batches: Mapping[str, Array], target_rate: float, outage: float, pending: bool = False
    ) -> None:
        self._target_rate, self._outage = target_rate, outage
        whole = np.asarray(~np.isnan(list(batches.values())).any(axis=0))
        caveats: tuple[Caveat, ...] = (PENDING,) if pending else ()
        if not whole.all():
            caveats = (Caveat("partial", f"{whole.sum()} of {len(whole)} batches"),)
        self._common = Answer(
            requested=len(whole),
            count=int(whole.sum()),
            realizations=int(batches["solves"][whole].astype(float).sum()),
            partial=bool(caveats),
            caveats=caveats,
            strength=Strength.OUT_OF_RANGE,
        )
        whole[0] &= not whole[1:].any()  # the first look chose how the others are drawn
        self._has_only_looked = bool(whole[0])
        self._batches = {name: values[whole].astype(float) for name, values in batches.items()}

    def rates(self, outages: Sequence[float], confidence: float) -> list[Answer]:
        return [self._other_question()] * len(outages)

    def probabilities(self, rates: Sequence[float], confidence: float) -> list[Answer]:
        return [
            self._probability(confidence)
            if math.isclose(rate, self._target_rate, rel_tol=1e-9)
            else self._other_question()
            for rate in rates
        ]

    def _other_question(self) -> Answer:
        detail = (
            f"estimator=importance has only the probability at target_rate={self._target_rate:.12g}"
        )
        return self._common.with_caveat(Caveat(ONE_RATE_ONLY, detail))

    def _probability(self, confidence: float) -> Answer:
        if not self._common.count:
            return self._common
        answer = self._estimate(confidence) if self._batches["draws"].all() else self._limit()
        far = _FAR_BELOW if answer.value > 0 else _LIMIT_FAR_BELOW
        if answer.lower < answer.upper < far * self._outage:
            below = Caveat(BELOW_THE_RANGE, f"it is far below outage={self._outage:.3g}")
            kept = [each for each in answer.caveats if each != NONE_SEEN]
            limit = replace(self._common, lower=0.0, upper=self._outage, caveats=(*kept, below))
            return replace(limit, strength=Strength.DOUBTFUL)
        return answer

    def _limit(self) -> Answer:
        limit = float(self._batches["largest"].max())
        answer = replace(self._common, lower=0.0, upper=limit, strength=Strength.NO_EVENT)
        if self._has_only_looked:
            return replace(answer, value=0.0).with_caveat(NONE_SEEN)
        return answer.with_caveat(_LOST)

    def _estimate(self, confidence: float) -> Answer:
        batches, draws = self._batches, self._batches["draws"]
        count, largest = draws.sum(), batches["largest"].max()
        total = (draws * batches["probability"]).sum()
        squares = (draws * batches["root_mean_square"] ** 2).sum()
        caveats = []
        if count == 1:  # nothing is random
            lower = upper = total
        elif not total:
            upper = clopper_pearson(0, int(count), confidence)[1]
            answer = replace(self._common, lower=0.0, upper=upper, strength=Strength.NO_EVENT)
            return answer.with_caveat(_NONE_FOUND)
        elif largest == 1:  # plain realizations
            total = round(total)
            lower, upper = clopper_pearson(total, int(count), confidence)
        else:
            # The variance of a Poisson count is a little too high, and heavy draws go unseen.
            lower, upper = (end / count for end in _gamma(total, squares, largest, confidence))
            if largest > _HEAVIEST * total or count * squares > _WILDEST * total**2:
                caveats.append(_UNEVEN)
        strength = Strength.DOUBTFUL if caveats else Strength.BY_WIDTH
        proven = float(np.average(batches["proven"], weights=draws))
        return replace(
            self._common,
            value=total / count,
            bound=total / count if proven == 1 else math.nan,
            lower=lower if proven == 1 else 0.0,
            upper=upper,
            proven=proven,
            caveats=(*self._common.caveats, *caveats, *([unproven(proven)] if proven < 1 else [])),
            strength=strength,
        )


def _gamma(total: float, variance: float, largest: float, confidence: float) -> tuple[float, float]:
    """That of Fay and Feuer (1997) for a weighted count, which allows for one more heavy draw."""

    def quantile(mean: float, variance: float, level: float) -> float:
        return float(gammaincinv(mean**2 / variance, level) * variance / mean)

    tail = (1 - confidence) / 2
    upper = quantile(total + largest, variance + largest**2, 1 - tail)
    return quantile(total, variance, tail), upper
