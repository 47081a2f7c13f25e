"""The mean and the best throughput of independent values, in one pass and bounded memory."""

import math
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy.special import ndtri, stdtrit

from relaysweep.estimators.binomial import clopper_pearson
from relaysweep.estimators.dependence import INDEPENDENT, Effective
from relaysweep.support.arrays import Array

_CANDIDATES = 2**20  # the first so many rates are tried as the best one


@dataclass(frozen=True)
class Moments:
    count: int = 0
    mean: float = math.nan
    squares: float = 0.0  # about the mean
    least: float = math.inf
    greatest: float = -math.inf
    size: float = 0.0  # the sum of the absolute values

    @property
    def carriers(self) -> float:
        """So many equal values would have the same sum and the same sum of squares."""
        total = self.squares + self.count * self.mean * self.mean
        return self.size * self.size / total if total else math.inf

    def thinned(self, count: int) -> "Moments":
        """As if there were only so many such values."""
        share = count / self.count
        return replace(self, count=count, squares=self.squares * share, size=self.size * share)

    def interval(self, confidence: float) -> tuple[float, float]:
        if self.count < 2:
            return 0.0 if self.least >= 0 else -math.inf, math.inf
        error, floor = math.sqrt(self.squares / (self.count - 1) / self.count), min(self.least, 0.0)
        down, up = (
            reach(error, far / self.count, self.count, confidence)
            for far in (self.mean - floor, self.greatest - self.mean)
        )
        # Rates that are all 0 do not show how large another could be.
        return max(self.mean - down, floor), self.mean + up if self.size else math.inf


def moments(blocks: Iterable[Array]) -> Moments:
    found = Moments()
    for block in (block.astype(float) for block in blocks if len(block)):
        mean, count = float(block.mean()), found.count + len(block)
        before = found.mean if found.count else mean
        shift = mean - before
        between = shift * shift * found.count * len(block) / count
        found = Moments(
            count=count,
            mean=before + shift * len(block) / count,
            squares=found.squares + float(np.square(block - mean).sum()) + between,
            least=min(found.least, float(block.min())),
            greatest=max(found.greatest, float(block.max())),
            size=found.size + float(abs(block).sum()),
        )
    return found


def reach(error: float, step: float, count: int, confidence: float) -> float:
    """From a mean to one end of its interval. One extreme value would move the mean by `step`.

    It is Student's interval where many values count, and close to Poisson's where a few do.
    """
    tail = (1 - confidence) / 2
    unseen = -math.log(tail) * step / 2
    return unseen + math.hypot(float(stdtrit(count - 1, 1 - tail)) * error, unseen)


class Best(NamedTuple):
    rate: float
    successes: int  # the values that reach it
    value: float
    lower: float
    upper: float
    effective: Effective = INDEPENDENT


def best_throughput(
    blocks: Callable[[], Iterator[Array]],
    confidence: float,
    effective_at: Callable[[int], Effective] = lambda _: INDEPENDENT,
) -> tuple[int, Best]:
    """The number of rates, and the greatest R (1 - P(R)). `effective_at` takes the outages."""
    rates, count = _first(blocks()), 0
    successes = np.zeros(len(rates), np.int64)
    for block in blocks():
        count += len(block)
        successes += len(block) - np.searchsorted(np.sort(block), rates)
    if not count:
        return 0, Best(math.nan, 0, math.nan, math.nan, math.nan)
    rates = np.maximum(rates.astype(float), 0.0)
    best = int(np.argmax(rates * successes))
    rate, reached = float(rates[best]), int(successes[best])
    effective = effective_at(count - reached)
    m = effective.worth(count, confidence)
    # The rate was chosen from the sample, so the lower end comes from a band for all rates at once.
    least, _ = clopper_pearson(reached * m / count, m, 1 - (1 - confidence) / looks(m))
    # The upper end need hold only at the true best rate. This is Wilson's, for one more success.
    z, more = float(ndtri((1 + confidence) / 2)), np.minimum(successes * (m / count) + 1, m)
    spread = z * np.sqrt(more * (1 - more / m) + z * z / 4)
    upper = float((rates * (more + z * z / 2 + spread)).max()) / (m + z * z)
    value = rate * reached / count
    return count, Best(rate, reached, value, rate * least, max(upper, value) or math.inf, effective)


def looks(count: int) -> float:
    """Limits at all ranks fail about as often as so many independent ones; a test checks that."""
    log = math.log(max(count, 16))
    return min(count, 4 * log * math.log(log))


def _first(blocks: Iterable[Array]) -> Array:
    """The distinct candidates, ascending."""
    taken: list[Array] = [np.empty(0, np.float32)]
    for block in blocks:
        taken.append(block[: _CANDIDATES - sum(map(len, taken))])
        if sum(map(len, taken)) == _CANDIDATES:
            break
    return np.unique(np.concatenate(taken))
