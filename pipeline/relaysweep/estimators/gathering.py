"""Estimators whose values come from many realizations together, as the lowest rates do.

Their part is a `Lists`, with a list for each stretch of realizations. A stretch may be too much for
one worker, so the run sends out steps, gathers what they return, and writes the list itself.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from relaysweep.estimators.interface import Estimator, Stored
from relaysweep.store.layout import Cell
from relaysweep.store.parts import Span
from relaysweep.store.records import Entry
from relaysweep.support.arrays import Array, Ints

if TYPE_CHECKING:
    from relaysweep.model.model import Model


class Step(ABC):
    """What a worker does. It is sent there and its result back, so both should be small."""

    @abstractmethod
    def run(self, model: "Model", stop: Ints) -> Any: ...


class Gatherer(ABC):
    """One stretch of some cells that share their draws. It lives in the run's process."""

    solves = 0  # so far

    @abstractmethod
    def next_step(self, seconds: float, threads: int) -> Step | None:
        """One of at most about so long; None if it must first hear from those that are out."""

    @abstractmethod
    def absorb(self, step: Any, result: Any) -> None:
        """Take in what a step returned. Steps end in any order."""

    @property
    @abstractmethod
    def progress(self) -> float:
        """The share of its work that is done, roughly."""

    @abstractmethod
    def lists(self) -> Mapping[Cell, Mapping[str, Array]] | None:
        """By cell and variable, the values to store; None until all are known."""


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
        """Call the kernels that its steps need for such a cell, with as little work as can be."""

    @abstractmethod
    def deepen(self, stored: Stored, count: int) -> bool:
        """Ask for longer lists where the first `count` realizations need them; say if any did."""
