"""How many independent realizations a trace of frames is worth.

The error of an average over the frames comes from their slowest changes. Its variance is the mean
square of the first few terms of their cosine transform, which are close to independent (Müller
and Watson, 2015). We take as many terms as have one level.
"""

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np
from scipy.special import fdtrc, ndtri, stdtrit

from relaysweep.estimators.answers import Answer
from relaysweep.estimators.binomial import quantile_ranks
from relaysweep.store.parts import Span
from relaysweep.support.arrays import Array, Floats, Ints
from relaysweep.support.caveats import Caveat

Numbered = Iterable[tuple[Ints, Array]]  # blocks of realizations' indices, and their values
_BINS = 1024
_TERMS, _ENOUGH_TERMS = (128, 64, 32, 16, 8, 4), 8
_FRAMES_A_TERM = 3  # effective ones; with fewer, the terms reach into the quick changes
_BEYOND = 4  # so many times the terms that are taken must have one level
_BY_CHANCE = 0.005  # how often slower terms may seem higher when they are not
_EVENTS = 8  # independent ones, that show how outages come in runs
_TOO_SHORT = Caveat(
    "trace too short",
    "it cannot show how long the frames stay alike, so the interval may be too narrow",
)


class Effective(NamedTuple):
    """By default, that of independent realizations."""

    share: float = 1.0  # of the realizations
    terms: float = math.inf  # the degrees of freedom of that estimate

    def share_at(self, confidence: float) -> float:
        """Less, for the estimate's own error (Korn and Graubard, 1998)."""
        if self.terms == math.inf:
            return self.share
        end = (1 + confidence) / 2
        return self.share * float(ndtri(end) / stdtrit(self.terms, end)) ** 2

    def worth(self, n: int, confidence: float) -> int:
        """The independent realizations whose interval is that of these `n`."""
        return min(n, max(1, round(n * self.share_at(confidence))))

    def ranks(self, n: int, p: float, confidence: float) -> tuple[int, int, int]:
        """As `quantile_ranks`."""
        rank, m = max(1, math.ceil(p * n)), self.worth(n, confidence)
        _, lower, upper = quantile_ranks(m, p, confidence)
        if m == n:
            return rank, lower, upper
        # Rank k of m values lies at k / (m + 1) of their law, on average.
        return rank, round(lower * (n + 1) / (m + 1)), round(upper * (n + 1) / (m + 1))

    def told(self, answer: Answer) -> Answer:
        """The answer with its effective frames."""
        if self.terms == math.inf:
            return answer
        answer = replace(answer, effective_frames=max(1, round(self.share * answer.realizations)))
        return answer.with_caveat(_TOO_SHORT) if self.terms < _ENOUGH_TERMS else answer


INDEPENDENT = Effective()
UNTOLD = Effective(terms=min(_TERMS))  # of frames whose values do not vary


def least(found: Iterable[Effective]) -> Effective:
    return min(found, key=lambda each: each.share_at(0.95))


@dataclass(frozen=True)
class Bins:
    """Equal runs of frames. Realizations that go through the trace again fall into the same."""

    frames: int  # of the trace
    first: int  # realization
    length: int  # in frames
    sizes: tuple[int, ...] = ()  # the realizations in each

    @classmethod
    def of_numbered(cls, frames: int, blocks: Callable[[], Numbered]) -> Self:
        ends = [int(end) for indices, _ in blocks() for end in (indices.min(), indices.max())]
        bins = cls(frames, min(ends), min(frames, max(ends) - min(ends) + 1))
        sizes = sum(bins.sums(indices) for indices, _ in blocks())
        return replace(bins, sizes=tuple(np.asarray(sizes).tolist()))

    @classmethod
    def of_spans(cls, frames: int, spans: Sequence[Span]) -> Self:
        first = min(start for start, _ in spans)
        bins = cls(frames, first, min(frames, max(stop for _, stop in spans) - first))
        edges = -(-np.arange(bins.count + 1) * bins.length // bins.count)
        rounds, rest = np.divmod(np.array(spans)[..., None] - first, frames)
        before = rounds * edges + np.minimum(rest, edges)
        return replace(bins, sizes=tuple(np.diff((before[:, 1] - before[:, 0]).sum(0)).tolist()))

    @property
    def count(self) -> int:
        return min(_BINS, self.length)

    def of(self, indices: Ints) -> Ints:
        places = (indices - self.first) % self.frames * self.count // self.length
        return np.minimum(places, self.count - 1)  # for those that are masked

    def sums(self, indices: Ints, values: Array | None = None) -> Array:
        return np.bincount(self.of(indices), values, self.count)

    def of_mean(self, values: Numbered) -> Effective | None:
        """For the mean of some values. A realization that is left out has the value 0."""
        sums, squares = np.zeros(self.count), 0.0
        for indices, block in values:
            sums += self.sums(indices, block)
            squares += float(np.square(block, dtype=float).sum())
        return self.of_sums(sums, squares)

    def of_sums(self, sums: Array, squares: float) -> Effective | None:
        """From the values' sum in each bin, and their sum of squares. None if they do not vary."""
        from scipy.fft import dct

        sizes = np.array(self.sizes)
        n, mean = sizes.sum(), sums.sum() / sizes.sum()
        if (alone := squares - n * mean * mean) <= 1e-12 * squares:
            return None
        errors = (sums - mean * sizes)[sizes > 0]
        # For each term, the variance of the sum against that of independent values.
        powers = len(errors) * dct(errors, norm="ortho")[1:] ** 2 / alone
        if not len(powers):
            return Effective(1 / n, 1)
        for terms in _TERMS:
            share = 1 / max(1.0, float(powers[:terms].mean()))
            is_long = min(share * n, len(errors)) >= _FRAMES_A_TERM * terms
            if is_long and _is_level(powers[: _BEYOND * terms]):
                break
        return Effective(share, min(terms, len(powers)))


def _is_level(powers: Floats) -> bool:
    """Whether the slowest terms are no higher than the others, by an F test."""
    slow = 2 ** np.arange(1, int(math.log2(len(powers))))
    sums = np.cumsum(powers)[slow - 1]
    with np.errstate(divide="ignore", invalid="ignore"):
        ratios = sums / slow / ((powers.sum() - sums) / (len(powers) - slow))
    return not (fdtrc(slow, len(powers) - slow, ratios) < _BY_CHANCE).any()


@dataclass(frozen=True)
class Outages:
    """When a cell's outages happen, at the rates whose ranks from either end are powers of two."""

    bins: Bins
    rates: Callable[[], Numbered]  # all, or at least those up to the highest level that is known
    at: Callable[[Sequence[int]], Floats]  # the rates at some ranks; NaN where they are not known

    def effective(self, events: int) -> Effective | None:
        """For a question about so many outages. None if the rates that it needs are not known.

        A few outages cannot show how they come in runs, so it goes on to likelier ones, whose runs
        are no shorter. Of all that it sees it takes the least.
        """
        n, found = sum(self.bins.sizes), []
        rare = max(1, min(events, n - events))
        for rung in self._rungs[min(rare.bit_length(), len(self._rungs)) - 1 :]:
            sums = self._sums.get(rung if 2 * events <= n else max(1, n - rung))
            if sums is None:
                return None
            if own := self.bins.of_sums(sums, count := float(sums.sum())):
                found.append(own)
                if rung >= rare and own.share * min(count, n - count) >= _EVENTS:
                    return least(found)
        if 2 * rare >= self._rungs[-1] and found:
            return least(found)
        return least(found or [UNTOLD])._replace(terms=min(_TERMS))

    @cached_property
    def _rungs(self) -> list[int]:
        half = -(-sum(self.bins.sizes) // 2)
        return [*(2**k for k in range((half - 1).bit_length())), half]

    @cached_property
    def _sums(self) -> dict[int, Array]:
        """By rank: in each bin, the rates that are no higher than the one at that rank."""
        n, count = sum(self.bins.sizes), self.bins.count
        ranks = sorted({*self._rungs, *(max(1, n - rung) for rung in self._rungs)})
        levels = self.at(ranks)
        levels = levels[~np.isnan(levels)]
        sums = np.zeros((len(levels) + 1) * count, np.int64)
        for indices, rates in self.rates():
            places = np.searchsorted(levels, rates) * count + self.bins.of(indices)
            sums += np.bincount(places, minlength=len(sums))
        return dict(zip(ranks, sums.reshape(-1, count).cumsum(axis=0)[:-1], strict=False))
