"""One cell's answers from its lowest rates. They are those of a full sweep, or there are none."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from relaysweep.estimators import counting
from relaysweep.estimators.answers import PENDING, Answer, LowRates, Reduction, Strength, unproven
from relaysweep.estimators.binomial import clopper_pearson
from relaysweep.estimators.dependence import INDEPENDENT, Bins, Effective, Outages
from relaysweep.estimators.interface import Stored
from relaysweep.store.chunks import prefix_length
from relaysweep.store.parts import Span
from relaysweep.support.arrays import Array, Floats, Ints
from relaysweep.support.caveats import BEYOND_THE_TAIL, Caveat


@dataclass(frozen=True)
class Stretch:
    """The lowest rates of some realizations, ascending."""

    span: Span
    rate: Array
    index: Ints
    bound: Array  # in their own order
    sample_active: Array
    # No rate, and no bound, that is not listed lies below these.
    rate_floor: float
    bound_floor: float

    @classmethod
    def of(
        cls, span: Span, rate: Array, index: Array, bound: Array, active: Array
    ) -> "Stretch | None":
        """From lists that may be padded, or written only in part; None if nothing is there."""
        depth = min(map(prefix_length, (rate, index, bound)))
        if not depth:
            return None
        whole = depth == span[1] - span[0]
        return cls(
            span=span,
            rate=rate[:depth],
            index=index[:depth].astype(np.int64),
            bound=bound[:depth],
            sample_active=active[: prefix_length(active)],
            rate_floor=np.inf if whole else float(rate[depth - 1]),
            bound_floor=np.inf if whole else float(bound[depth - 1]),
        )

    def before(self, count: int) -> "Stretch":
        """Only the realizations below this index. Bounds have no indices, so those are dropped."""
        kept = self.index < count
        return replace(
            self,
            span=(self.span[0], min(self.span[1], count)),
            rate=self.rate[kept],
            index=self.index[kept],
            bound=self.rate[kept],
            bound_floor=self.rate_floor,
        )


def stored_stretches(stored: Stored) -> list[Stretch | None]:
    """One for each in the cell's entry."""
    stretches = []
    for number, (span, depth) in enumerate(stored.entry.spans_and_depths()):
        bound = "rate_bound" if stored.has("rate_bound") else "rate"
        names = "rate", "index", bound, "sample_active"
        lists = [stored.column(name, number).read_range(0, depth) for name in names]
        stretches.append(Stretch.of(span, *lists))
    return stretches


class Merged:
    """The stretches' lists as one, as far as it is certain that no value is missing."""

    def __init__(self, lists: Sequence[Array], floors: Sequence[float], count: int) -> None:
        self.floor, self._count = min(floors, default=np.inf), count
        values = np.sort(np.concatenate([np.empty(0, np.float32), *lists]))
        self.values = values[values <= self.floor]

    def at(self, ranks: Sequence[int]) -> Floats:
        """As `Sorted.at`, with NaN for a rank beyond the tail."""

        def value(rank: int) -> float:
            if not 0 < rank <= self._count:
                return np.inf if rank > 0 else -np.inf
            return float(self.values[rank - 1]) if rank <= len(self.values) else np.nan

        return np.array([value(rank) for rank in ranks])

    def below(self, rate: float) -> tuple[int, bool]:
        """How many values are known to lie below the rate, and whether those are all."""
        _, (count,) = counting.count_below([self.values], [rate])
        return count, bool(self.values.dtype.type(rate) <= self.floor)


@dataclass(frozen=True)
class Tails(Reduction):
    stretches: Sequence[Stretch]
    requested: int
    budgeted: bool = False
    pending: bool = False
    lacking: int = 0  # ranks that were asked of the stretches, and that one of their lists lacks
    one_seed: bool = True  # whether an index names one realization
    edits: Sequence[Caveat] = ()
    frames: int = 0  # of its network

    @cached_property
    def count(self) -> int:
        return sum(stop - start for start, stop in (own.span for own in self.stretches))

    @cached_property
    def low_rates(self) -> Merged:
        own = self.stretches
        return Merged([one.rate for one in own], [one.rate_floor for one in own], self.count)

    @cached_property
    def low_bounds(self) -> Merged:
        own = self.stretches
        return Merged([one.bound for one in own], [one.bound_floor for one in own], self.count)

    def rates(self, outages: Sequence[float], confidence: float) -> list[Answer]:
        answers = []
        for outage in outages:
            effective = self._effective(math.ceil(outage * self.count))
            ranks = (effective or INDEPENDENT).ranks(self.count, outage, confidence)
            rates, bounds = self.low_rates.at(ranks), self.low_bounds.at(ranks)
            (least,) = self.low_rates.at([1])
            answer = counting.rate_answer(
                self._common, effective or INDEPENDENT, outage, confidence, rates, bounds, least
            )
            if effective is None:
                answer = self._beyond(replace(answer, lower=0.0, upper=np.inf))
            elif np.isnan([*rates, *bounds]).any():
                lower = self.low_rates.floor if np.isnan(answer.lower) else answer.lower
                answer = self._beyond(replace(answer, lower=lower, upper=np.inf))
            answers.append(answer)
        return answers

    def probabilities(self, rates: Sequence[float], confidence: float) -> list[Answer]:
        answers = []
        for rate in rates:
            (events, within), (certain, _) = self.low_rates.below(rate), self.low_bounds.below(rate)
            if within and (effective := self._effective(events)):
                answer = counting.probability_answer(
                    self._common, effective, events, certain, confidence
                )
            else:
                lower = 0.0 if self.frames else clopper_pearson(certain, self.count, confidence)[0]
                answer = self._beyond(replace(self._common, lower=lower, upper=1.0))
            answers.append(answer)
        return answers

    def serve(self, outage: float, confidence: float) -> bool:
        """Whether the lists are long enough for an interval and for a paired gain."""
        if not (effective := self._effective(math.ceil(outage * self.count))):
            return False
        _, high = counting.resampled_ranks(self.count, outage, effective.share_at(confidence))
        return high <= len(self.low_rates.values)

    def caveats(self) -> Sequence[Caveat]:
        return self.edits

    def lowest(self) -> LowRates | None:
        if not self.stretches or not self.one_seed:
            return None
        rate = np.concatenate([own.rate for own in self.stretches])
        index = np.concatenate([own.index for own in self.stretches])
        order = np.lexsort((index, rate))[: len(self.low_rates.values)]
        return LowRates(index[order], rate[order], sorted(own.span for own in self.stretches))

    @cached_property
    def in_trace(self) -> Outages | None:
        if not self.frames or not self.stretches:
            return None

        def at(ranks: Sequence[int]) -> Floats:
            levels = self.low_rates.at(ranks)  # of those at the floor, some may not be listed
            return np.where(levels < self.low_rates.floor, levels, np.nan)

        bins = Bins.of_spans(self.frames, [own.span for own in self.stretches])
        return Outages(bins, lambda: [(own.index, own.rate) for own in self.stretches], at)

    def _effective(self, events: int) -> Effective | None:
        return self.in_trace.effective(events) if self.in_trace else INDEPENDENT

    def _beyond(self, answer: Answer) -> Answer:
        share = len(self.low_rates.values) / self.count
        remedy = "run again with a larger `outage`, or with estimator=monte_carlo"
        caveat = Caveat(BEYOND_THE_TAIL, f"the lowest {100 * share:.2g}% are stored, so {remedy}")
        strength = Strength.OUT_OF_RANGE if np.isnan(answer.value) else Strength.DOUBTFUL
        return replace(answer.with_caveat(caveat), strength=strength)

    @cached_property
    def _common(self) -> Answer:
        count, caveats = self.count, []
        if count < self.requested:
            caveats.append(Caveat("partial", f"{count:,} of {self.requested:,} realizations"))
        elif self.lacking:
            caveats.append(Caveat("partial", f"the tail lacks values at {self.lacking:,} ranks"))
        elif self.pending:
            caveats.append(PENDING)
        partial, proven = bool(caveats), np.nan
        if self.budgeted and count:
            # A rate that is proven optimal is its own bound, and so stands in both lists.
            matches = [np.isin(own.rate, own.bound) for own in self.stretches]
            proven = float(np.concatenate(matches).mean())
            if proven < 1:
                caveats.append(unproven(proven, "of the tail "))
        _, mean_active, error = counting.active_relays(own.sample_active for own in self.stretches)
        return Answer(
            requested=self.requested,
            count=count,
            realizations=count,
            partial=partial,
            mean_active=mean_active,
            mean_active_error=error,
            proven=proven,
            caveats=tuple(caveats),
            strength=Strength.NO_EVENT,
        )
