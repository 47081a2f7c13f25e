"""What a scheme may offer the tail estimator, so that most realizations need no solve."""

from abc import ABC, abstractmethod
from typing import ClassVar

from relaysweep.support.arrays import Floats, Ints


class Shortcuts(ABC):
    """`links` are SNRs (R, nodes, nodes), and `seconds` is about what an average search takes."""

    are_close: ClassVar[bool] = False  # whether the lower bounds are mostly the rates themselves

    @abstractmethod
    def lower_bounds(
        self, links: Floats, ranking: Ints | None, enough: Floats, seconds: float, stop: Ints
    ) -> Floats:
        """Of the rates. One that is above `enough` need be no better."""

    def rates(
        self, links: Floats, ranking: Ints | None, seconds: float, stop: Ints
    ) -> Floats | None:
        """The rates to within 1e-9, if there is a quicker way to them than `sweep`."""
        return None


class Screened(ABC):
    """A scheme whose rate is never below that of some cheap schedule."""

    @abstractmethod
    def screen(
        self,
        mean: Floats,
        fade: Floats,
        ranking: Ints,
        snr: Floats,
        rates: Floats,
        optimal_numbering: bool,
    ) -> tuple[Ints, Ints]:
        """The pairs of an SNR and a realization whose rate is not proven to be above `rates`.

        The gains are `mean` (R or 1, nodes, nodes) times `fade` (R, pairs). `snr` ascends, and has
        one of `rates` each. Under the optimal numbering, `ranking` is just some good order. The
        tail estimator solves only these pairs.
        """

    def shortcuts(self, n_relays: int, optimal_numbering: bool) -> Shortcuts | None:
        """If its search is long, what the tail estimator can do in its place."""
        return None
