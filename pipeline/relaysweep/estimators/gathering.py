"""Estimators whose values come from many realizations together, as the lowest rates do.

Their part is a `Lists`, with a list for each stretch of realizations. A stretch may be too much for
one worker, so its work comes in rounds. Workers share a round, and one of them then merges what
they found.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, NamedTuple

from relaysweep.estimators.interface import Estimator, Stored
from relaysweep.store.layout import Cell
from relaysweep.store.parts import Span
from relaysweep.store.records import Entry
from relaysweep.support.arrays import Array, Floats, Ints

if TYPE_CHECKING:
    from relaysweep.model.model import Model


class Findings(NamedTuple):
    """Of a piece of a round."""

    reached: int  # the first unit that it has not done
    solves: int
    found: Any
    limits: Floats | None = None  # later pieces get the least of each, which may save them work


@dataclass(frozen=True)
class Round(ABC):
    """Work that can be cut anywhere. Each piece gets all of this object, so it should be small."""

    span: Span  # its units
    pace: float  # about the seconds for each
    share: float  # of the stretch's work, for the progress

    @abstractmethod
    def run(
        self,
        model: "Model",
        piece: Span,
        limits: Floats | None,
        stop: Ints,
        goes_on: Callable[[int], bool],
    ) -> Findings:
        """Do some of the piece. Tell `goes_on` often how far it has come, and end if it says no."""


class Gatherer(ABC):
    """One stretch of some cells that share their draws. It goes from worker to worker."""

    @abstractmethod
    def next_round(self) -> Round | None:
        """None once the lists are known."""

    @abstractmethod
    def absorb(self, found: Sequence[Any]) -> None:
        """Take in what all the pieces of the last round found, in any order."""

    @abstractmethod
    def lists(self) -> Mapping[Cell, Mapping[str, Array]]:
        """By cell and variable, the values to store."""


@dataclass(frozen=True, kw_only=True)
class GatheringEstimator(Estimator):
    @abstractmethod
    def request(self, entry: Entry, count: int, longest: Callable[[], int]) -> None:
        """Lay out the stretches for `count` realizations, none over `longest()`."""

    @abstractmethod
    def gatherer(
        self, model: "Model", span: Span, depths: Mapping[Cell, int], seconds: Mapping[Cell, float]
    ) -> Gatherer:
        """For lists of these depths. `seconds` is about what a solve takes."""

    def compile(self, model: "Model", cell: Cell, stopped: Ints) -> None:
        """Call the kernels that its rounds need for such a cell, with as little work as can be."""

    @abstractmethod
    def deepen(self, stored: Stored, count: int) -> bool:
        """Ask for longer lists where the first `count` realizations need them; say if any did."""
