"""One cell's answers from its replicas' curves.

Replicas are averaged as probabilities, in which each is unbiased, and their spread gives a
Student interval. An outage rate is where that mean, or an end of its interval, meets the outage.
"""

import math
from bisect import bisect_left
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.special import stdtrit

from relaysweep.estimators.answers import PENDING, Answer, Reduction, Strength, unproven
from relaysweep.estimators.splitting.layout import (
    FEWEST_REPLICAS,
    HIGHEST,
    MARGIN,
    PER_DECADE,
    POINTS,
    depth_for,
)
from relaysweep.support.arrays import Array
from relaysweep.support.caveats import BELOW_THE_RANGE, Caveat

_OLDER_SAMPLER = Caveat(
    "older sampler",
    "it can miss a cause of outage here and give too high a rate, so run again with a new `out`",
)
_NOT_MIXING = Caveat(
    "unreliable", "the chains stopped mixing or met a plateau, so raise splitting.steps"
)
_DISAGREEING = Caveat(
    "unreliable", "the replicas disagree, so raise splitting.chains and splitting.steps"
)
_HALF_STEP = 0.5 * math.log(10) / PER_DECADE
_FLOAT32_INF = 0x7F800000


class _Band(NamedTuple):
    """The probability of a rate or less."""

    mean: float
    lower: float
    upper: float
    largest_share: float  # that one replica holds of the sum


class Pooling(Reduction):
    """The replicas that are whole, down to the depth that they share."""

    def __init__(
        self,
        curves: Mapping[str, Array],  # by variable: (replicas, points)
        requested: int,
        pending: bool = False,
        doubtful: bool = False,  # whether their sampler may have missed a cause of outage
        edits: Sequence[Caveat] = (),
    ) -> None:
        depths = np.min([(~np.isnan(own)).sum(axis=1) for own in curves.values()], axis=0)
        self.depth = 0
        if len(depths) >= FEWEST_REPLICAS:
            # While a store is deepened, the deeper curves count once there are enough of them.
            self.depth = int(np.sort(depths)[-FEWEST_REPLICAS:].min(initial=POINTS))
        whole = depths >= max(self.depth, 1)
        self.curves = {name: own[whole, : self.depth] for name, own in curves.items()}
        self.count, self.requested = int(whole.sum()), requested
        self.pending, self.doubtful, self.edits = pending, doubtful, edits

    def rates(self, outages: Sequence[float], confidence: float) -> list[Answer]:
        return [self._rate(outage, confidence) for outage in outages]

    def probabilities(self, rates: Sequence[float], confidence: float) -> list[Answer]:
        return [self._probability(rate, confidence) for rate in rates]

    def caveats(self) -> Sequence[Caveat]:
        return self.edits

    @property
    def _least(self) -> float:
        """The smallest probability in range."""
        return float(10 ** ((MARGIN + 1 - self.depth) / PER_DECADE))

    @property
    def _stuck(self) -> float:
        """The probability from which on a quarter of the replicas had stopped mixing, or 0."""
        poor = np.flatnonzero((self.curves["mixing"] < 0.5).mean(axis=0) >= 0.25)
        return float(10 ** (-poor[0] / PER_DECADE)) if len(poor) else 0.0

    def _band(self, rate: np.float32, depth: int, confidence: float) -> _Band:
        curves = self.curves["rate"][:, :depth]
        rows, above = np.arange(self.count), (curves > rate).sum(axis=1)
        # Each curve's two points on either side of the rate.
        earlier, high, low, later = (
            curves[rows, np.clip(above + k, 0, depth - 1)].astype(float) for k in (-2, -1, 0, 1)
        )
        atom = (low == later) | (earlier == high)
        with np.errstate(all="ignore"):
            part = np.where(low > 0, np.log(rate / low) / np.log(high / low), rate / high)
        between = 10 ** ((np.where(atom, 0.5, part) - above) / PER_DECADE)
        each = np.select([above == 0, above == depth], [1.0, 0.0], between)
        mean = float(each.mean())
        if not mean:
            return _Band(0.0, 0.0, 0.0, 0.0)
        student = stdtrit(self.count - 1, (1 + confidence) / 2)
        reach = student * each.std(ddof=1) / math.sqrt(self.count) / mean
        if atom.mean() > 0.5 or mean > HIGHEST:
            reach += _HALF_STEP  # at a jump, and at the top, the stored curve's own steps show
        return _Band(
            mean=mean,
            lower=mean * math.exp(-reach),
            upper=min(1.0, mean * math.exp(min(reach, 700))),
            largest_share=each.max() / each.sum(),
        )

    def _doubts(self, probability: float, band: _Band | None) -> list[Caveat]:
        doubts = [_OLDER_SAMPLER] if self.doubtful else []
        if band and probability <= self._stuck:
            doubts.append(_NOT_MIXING)
        elif band and band.largest_share > max(0.1, 4 / self.count):
            doubts.append(_DISAGREEING)
        return doubts

    def _common(self, probability: float, band: _Band | None, *own: Caveat) -> Answer:
        """An answer at about this probability, without its value and its interval."""
        caveats = []
        if self.count < self.requested:
            caveats.append(Caveat("partial", f"{self.count} of {self.requested} replicas"))
        elif self.pending:
            caveats.append(PENDING)
        answer = Answer(
            requested=self.requested,
            count=self.count,
            partial=bool(caveats),
            strength=Strength.OUT_OF_RANGE,
        )
        if not self.depth:
            few = Caveat("too few replicas", f"needs {FEWEST_REPLICAS}")
            return replace(answer, caveats=(*caveats, few))
        point = min(depth_for(probability), self.depth) - 1
        active = self.curves["n_active"][:, 0].astype(float)
        active[active < 0] = np.nan  # a user's scheme did not say
        proven = float(self.curves["proven"][:, point].mean())
        caveats += own
        if proven < 1:
            caveats.append(unproven(proven))
        doubts = self._doubts(probability, band)
        return replace(
            answer,
            realizations=int(self.curves["solves"][:, point].astype(float).sum()),
            mean_active=active.mean(),
            mean_active_error=active.std(ddof=1) / math.sqrt(self.count),
            proven=proven,
            caveats=(*caveats, *doubts),
            strength=Strength.DOUBTFUL if doubts else Strength.SOUND,
        )

    def _rate(self, outage: float, confidence: float) -> Answer:
        depth = depth_for(outage)
        if depth > self.depth or outage > HIGHEST:
            reach = f"the curves run from {HIGHEST} to {self._least:.2g}"
            beyond = Caveat("out of range", f"{reach}, so run again with this outage")
            return replace(self._common(outage, None, beyond), strength=Strength.OUT_OF_RANGE)

        def least_rate(probability: Callable[[_Band], float]) -> np.float32:
            """Searched over the bits of float32, so that an atom is hit exactly."""

            def reaches(bits: int) -> bool:
                band = self._band(np.int32(bits).view(np.float32), depth, confidence)
                return probability(band) >= outage

            return np.int32(bisect_left(range(_FLOAT32_INF), True, key=reaches)).view(np.float32)

        rate = least_rate(lambda band: band.mean)
        lower = least_rate(lambda band: band.upper)
        upper = least_rate(lambda band: band.lower)
        # Nothing lies below 0, so whatever the chains have missed cannot change that answer.
        answer = self._common(outage, self._band(rate, depth, confidence) if upper > 0 else None)
        proven = answer.proven == 1
        return replace(
            answer,
            value=float(rate),
            bound=float(rate) if proven else np.nan,
            # Chains that are stuck may have missed lower rates.
            lower=0.0 if outage <= self._stuck else float(min(lower, rate)),
            upper=float(max(upper, rate)) if proven else np.inf,
        )

    def _probability(self, rate: float, confidence: float) -> Answer:
        if not self.depth:
            return self._common(1.0, None)
        band = self._band(np.nextafter(np.float32(rate), np.float32(-1)), self.depth, confidence)
        if band.mean < self._least / 2:
            below = Caveat(BELOW_THE_RANGE, f"the curves end at {self._least:.2g}")
            return replace(
                self._common(self._least, band, below),
                lower=0.0,
                upper=max(band.upper, self._least, self._stuck),
                strength=Strength.DOUBTFUL,
            )
        answer = self._common(band.mean, band)
        proven = answer.proven == 1
        return replace(
            answer,
            value=band.mean,
            bound=band.mean if proven else np.nan,
            lower=band.lower if proven else 0.0,
            upper=max(band.upper, self._stuck),
        )
