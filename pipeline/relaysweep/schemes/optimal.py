"""`optimal`: the best subset of relays with the best time shares, after Beres and Adve."""

import numpy as np

from relaysweep import optimizer
from relaysweep.schemes.screened import Shortcuts
from relaysweep.schemes.searched import Kernels, ScreenKernel, SearchedScheme
from relaysweep.support.arrays import Floats, Ints

_MOST_TURNS = 30


class _BothWays(Shortcuts):
    are_close = True

    def lower_bounds(
        self, links: Floats, ranking: Ints | None, enough: Floats, seconds: float, stop: Ints
    ) -> Floats:
        out = np.empty(len(links))
        optimizer.both_ways.lower_bounds(*self._problem(links, ranking, seconds), enough, out)
        return out

    def rates(self, links: Floats, ranking: Ints | None, seconds: float, stop: Ints) -> Floats:
        out = np.empty(len(links))
        optimizer.both_ways.rates(*self._problem(links, ranking, seconds), stop, out)
        return out

    def _problem(
        self, links: Floats, ranking: Ints | None, seconds: float
    ) -> tuple[Floats, Ints, bool, int]:
        nodes = links.shape[-1]
        turn_seconds = 1.2e-6 * nodes
        turns = int(np.clip(seconds / turn_seconds / 8, 1, _MOST_TURNS))
        places = np.arange(nodes)[None] if ranking is None else ranking
        return optimizer.elementary.capacities(links, 1.0), places, ranking is not None, turns


class OptimalAllocation(SearchedScheme):
    """Each node sends until the next has decoded. The rate is `1 / sum(u)`, where `L u = 1`."""

    title = "optimal allocation"
    lanes_up_to = 17

    def kernels(self) -> Kernels:
        return Kernels(
            lanes=optimizer.lanes.solve_optimal,
            search=optimizer.search.solve,
            exhaustive=optimizer.exhaustive.solve_optimal,
            recursive=optimizer.recursive.solve_optimal,
        )

    def screen_kernel(self, n_relays: int) -> ScreenKernel:
        return optimizer.screen_lanes.optimal if n_relays <= 12 else optimizer.screen.optimal

    def shortcuts(self, n_relays: int, optimal_numbering: bool) -> Shortcuts | None:
        general = super().shortcuts(n_relays, optimal_numbering)
        return _BothWays() if general and self.max_nodes is None else general

    def walk_microseconds(self, n_relays: int) -> float:
        return 0.006 * 1.65**n_relays

    def fill_time_shares(self, capacity: Floats, order: Ints, out: Floats) -> None:
        optimizer.shares.fill_optimal(capacity, order, out)
