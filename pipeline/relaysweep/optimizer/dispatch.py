"""Which kernel solves what."""

from dataclasses import dataclass

import numpy as np

from relaysweep.arrays import Floats, Ints
from relaysweep.errors import InputError
from relaysweep.optimizer import equal_search, exhaustive, lanes, recursive, search
from relaysweep.optimizer.elementary import capacities
from relaysweep.optimizer.ranking import node_indices, renumbered
from relaysweep.optimizer.schedule import UNLIMITED, Choice, blank_choice

ALLOCATIONS = ("optimal", "equal")
MAX_RELAYS = {"auto": 1000, "exhaustive": exhaustive.MAX_RELAYS, "recursive": recursive.MAX_RELAYS}
# Where the benchmark has branch and bound overtake the lanes.
_LANES_UP_TO = {"optimal": 17, "equal": 20}
_NO_SNR, _NO_ORDER = np.empty(0), np.empty((0, 0, 0), np.int64)


def node_seconds(nodes: int, optimal_numbering: bool) -> float:
    """About what one node of the search costs, from the benchmark."""
    return 1e-6 * (0.1 + 1.6e-4 * nodes**2) * (3 if optimal_numbering else 1)


@dataclass(frozen=True)
class Solver:
    """A method with its options. A `ranking` of None asks for the optimal numbering."""

    allocation: str = "optimal"
    method: str = "auto"
    max_nodes: int | None = None

    def check(self, n_relays: int, optimal_numbering: bool) -> None:
        """Refuse what this method cannot do, or could not finish."""
        limit = MAX_RELAYS[self.method]
        if n_relays > limit:
            remedy = "Keep the likeliest relays" if self.method == "auto" else "Use method 'auto'"
            raise InputError(
                f"{n_relays} relays are more than method {self.method!r} could finish; "
                f"its limit is {limit}. {remedy}."
            )
        if self.method != "auto" and (optimal_numbering or self.max_nodes is not None):
            feature = "the optimal numbering" if optimal_numbering else "max_nodes"
            raise InputError(
                f"method {self.method!r} is the paper's, which does not have {feature}. "
                "Use method 'auto'."
            )

    def uses_lanes(self, n_relays: int, optimal_numbering: bool) -> bool:
        """Whether the answer comes from the side-by-side walk, which needs no budget."""
        small = n_relays <= _LANES_UP_TO[self.allocation]
        return self.method == "auto" and small and not (optimal_numbering and n_relays > 1)

    def choose(self, capacity: Floats, ranking: Ints | None, stop: Ints, out: Choice) -> None:
        """Fill the blank `out` for capacities (R, nodes, nodes); setting `stop[0]` ends it."""
        equal, nodes = self.allocation == "equal", capacity.shape[-1]
        if self.uses_lanes(nodes - 2, ranking is None):
            places = np.arange(nodes)[None] if ranking is None else ranking
            rows = out.rate[None], out.n_active[None], out.order[None]
            lanes.solve(capacity, places, _NO_SNR, equal, *rows)
            out.rate_bound[:] = out.rate
            return
        if ranking is not None:
            capacity = renumbered(capacity, ranking)
        if self.method == "auto":
            kernel = equal_search.solve if equal else search.solve
            kernel(capacity, ranking is not None, self.max_nodes or UNLIMITED, stop, out)
        else:
            method = exhaustive if self.method == "exhaustive" else recursive
            method.solve(capacity, equal, stop, out)
        if ranking is not None:
            out.order[:] = node_indices(out.order, ranking)

    def sweep(
        self, gain: Floats, ranking: Ints | None, snr: Floats, stop: Ints, with_order: bool = False
    ) -> Choice:
        """Solve gains (R, nodes, nodes) at each of S linear SNRs; results start with (S, R)."""
        count, nodes, _ = gain.shape
        if ranking is not None and self.uses_lanes(nodes - 2, False):
            rate, n_active = np.empty((len(snr), count)), np.empty((len(snr), count), np.int64)
            order = np.empty((*rate.shape, nodes - 2), np.int64) if with_order else _NO_ORDER
            lanes.solve(gain, ranking, snr, self.allocation == "equal", rate, n_active, order)
            nothing = np.broadcast_to(np.int64(0), rate.shape)
            return Choice(rate, n_active, order, rate, nothing, nothing)
        choices = [blank_choice(count, nodes) for _ in snr]
        for level, choice in zip(snr, choices, strict=True):
            self.choose(capacities(gain, level), ranking, stop, choice)
        return Choice(*(np.stack(field) for field in zip(*choices, strict=True)))
