"""What an estimator says about one cell."""

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, replace
from enum import IntEnum, auto
from typing import TYPE_CHECKING, NamedTuple

from relaysweep.support.arrays import Array, Ints
from relaysweep.support.caveats import BEST_FOUND, Caveat

if TYPE_CHECKING:
    from relaysweep.estimators.dependence import Outages

PENDING = Caveat("partial", "`precision` has not yet stopped this cell")
_NEEDS_ALL = Caveat("no answer", "not all rates are stored, so run it with estimator=monte_carlo")


class Strength(IntEnum):
    """How far an answer can be relied on. Of a cell's answers, the strongest is shown.

    Among equals it is the one with the most realizations.
    """

    ABSENT = auto()  # the estimator has nothing for this cell
    NOT_ASKED = auto()  # no run asked for the cell's realizations
    OUT_OF_RANGE = auto()  # it has results, but none on this question
    NO_EVENT = auto()  # it counted, and no outage is seen or expected
    DOUBTFUL = auto()  # only a limit, or a value that its own checks doubt
    FEW_EVENTS = auto()
    BY_WIDTH = auto()  # sound, and shown in place of a stronger one if its interval is narrower
    SOUND = auto()
    MANY_EVENTS = auto()  # it counted so many outages that no other method can do better


@dataclass(frozen=True, kw_only=True)
class Answer:
    """To any of the questions. docs/results.md explains the fields."""

    value: float = math.nan
    lower: float = math.nan
    upper: float = math.nan
    requested: int = 0  # of the estimator's units; a cell with none is not shown
    count: int = 0  # those of them that the answer rests on
    realizations: int = 0  # the solves behind it
    effective_frames: float = math.nan
    needed: int = 0  # the realizations that give the interval two ends
    rate: float = math.nan  # at which a best throughput is reached
    partial: bool = False
    mean_active: float = math.nan
    mean_active_error: float = math.nan
    # Under a budget: what the optimum can be at best, and the share of solves proven optimal.
    bound: float = math.nan
    proven: float = math.nan
    caveats: tuple[Caveat, ...] = ()
    strength: Strength

    def with_caveat(self, caveat: Caveat) -> "Answer":
        return replace(self, caveats=(*self.caveats, caveat))


_ABSENT = Answer(strength=Strength.ABSENT)


class LowRates(NamedTuple):
    """The lowest rates among some realizations, ascending. None that is left out is lower."""

    indices: Ints
    rates: Array
    spans: Sequence[tuple[int, int]]  # of all those realizations, ascending


class Reduction(ABC):
    """One estimator's results for one cell, ready to be asked."""

    @abstractmethod
    def rates(self, outages: Sequence[float], confidence: float) -> list[Answer]:
        """The outage rate at each probability."""

    @abstractmethod
    def probabilities(self, rates: Sequence[float], confidence: float) -> list[Answer]:
        """The probability of falling below each rate."""

    def mean(self, confidence: float) -> Answer:
        """The mean rate. By default it has none."""
        other = self.probabilities([0.0], confidence)[0]
        if other.strength <= Strength.NOT_ASKED:
            return other
        counts = {key: getattr(other, key) for key in ("requested", "count", "realizations")}
        return Answer(**counts, caveats=(_NEEDS_ALL,), strength=Strength.OUT_OF_RANGE)

    def best_throughput(self, confidence: float) -> Answer:
        """The greatest R (1 - P(R)). By default it has none."""
        return Reduction.mean(self, confidence)

    def caveats(self) -> Sequence[Caveat]:
        """What edits of the cube mean for the cell, whichever estimator answers."""
        return ()

    def lowest(self) -> LowRates | None:
        """For paired gains and `explain`, if it keeps realizations that `rate` does not have."""
        return None

    @property
    def in_trace(self) -> "Outages | None":
        """If its realizations are frames, when their outages happen."""
        return None


@dataclass(frozen=True)
class NoResults(Reduction):
    """For a cell in which the estimator has nothing to go by."""

    reasons: Sequence[Caveat] = ()

    def rates(self, outages: Sequence[float], confidence: float) -> list[Answer]:
        return [_ABSENT] * len(outages)

    def probabilities(self, rates: Sequence[float], confidence: float) -> list[Answer]:
        return [_ABSENT] * len(rates)

    def caveats(self) -> Sequence[Caveat]:
        return self.reasons


def unproven(share: float, of: str = "") -> Caveat:
    """For a cell in which a budget left some solves unproven."""
    return Caveat(BEST_FOUND, f"{math.floor(1000 * share) / 10:g}% {of}proven optimal")
