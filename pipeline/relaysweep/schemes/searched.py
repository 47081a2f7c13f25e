"""Schemes that search the subsets of relays for the best: which method solves what."""

from abc import abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import ClassVar, NamedTuple

import numpy as np

from relaysweep import optimizer
from relaysweep.optimizer.limits import MAX_RELAYS
from relaysweep.optimizer.schedule import UNLIMITED, Choice, choice_of
from relaysweep.schemes.chain import Chain
from relaysweep.schemes.interface import Scheme
from relaysweep.schemes.screened import Screened, Shortcuts
from relaysweep.support.arrays import Floats, Ints
from relaysweep.support.errors import InputError

PROVEN = "proven optimal"
ScreenKernel = Callable[[Floats, Floats, Ints, Floats, Floats, Ints], int]
_NO_SNR, _NO_ORDER = np.empty(0), np.empty((0, 0, 0), np.int64)


class Kernels(NamedTuple):
    """One for each method. "auto" takes the lanes for small networks, and else the search."""

    lanes: Callable[[Floats, Ints, Floats, Floats, Ints, Ints], None]
    search: Callable[[Floats, bool, int, Ints, Choice], None]
    exhaustive: Callable[[Floats, Ints, Choice], None]
    recursive: Callable[[Floats, Ints, Choice], None]


@dataclass(frozen=True)
class _FirstSchedule(Shortcuts):
    """A budget of one node only cuts the same sequence of schedules short."""

    scheme: Scheme

    def lower_bounds(
        self, links: Floats, ranking: Ints | None, enough: Floats, seconds: float, stop: Ints
    ) -> Floats:
        rates: Floats = (
            replace(self.scheme, max_nodes=1).sweep(links, ranking, np.ones(1), stop).rate[0]
        )
        return rates


class SearchedScheme(Chain, Screened):
    lanes_up_to: ClassVar[int]  # relays; beyond, the benchmark has branch and bound ahead

    @abstractmethod
    def kernels(self) -> Kernels:
        """Asking for them imports Numba."""

    @abstractmethod
    def screen_kernel(self, n_relays: int) -> ScreenKernel:
        """Its function in optimizer/screen.py."""

    @abstractmethod
    def walk_microseconds(self, n_relays: int) -> float:
        """What the lanes spend on the subsets of one network, besides its links."""

    def check(self, n_relays: int, optimal_numbering: bool) -> None:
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

    def is_quick(self, n_relays: int, optimal_numbering: bool) -> bool:
        """Whether the answer comes from the lanes, which need no budget."""
        one_order = not optimal_numbering or n_relays <= 1
        return self.method == "auto" and n_relays <= self.lanes_up_to and one_order

    def seconds(self, n_relays: int, optimal_numbering: bool) -> float | None:
        if self.method == "exhaustive":
            microseconds = 0.3 + 0.1 * 2.0**n_relays
        elif self.method == "recursive":
            microseconds = 0.3 + 0.1 * 1.6**n_relays
        elif self.is_quick(n_relays, optimal_numbering):
            microseconds = 0.02 + 0.002 * (n_relays + 2) ** 2 + self.walk_microseconds(n_relays)
        elif n_relays <= 12:
            microseconds = 0.4 * 1.35**n_relays
        else:
            return None  # it depends on the links
        return 1e-6 * microseconds

    def links_at_once(self) -> int:
        return super().links_at_once() * (16 if self.method == "exhaustive" else 1)  # dear calls

    def verdict(self, rate: float, rate_bound: float) -> str:
        if rate_bound <= rate:
            return PROVEN
        gap = f", {100 * (rate_bound / rate - 1):.2g}% more" if rate else ""
        return f"best found, not proven optimal; the optimum is at most {rate_bound:.7g}{gap}"

    def screen(
        self,
        mean: Floats,
        fade: Floats,
        ranking: Ints,
        snr: Floats,
        rates: Floats,
        optimal_numbering: bool,
    ) -> tuple[Ints, Ints]:
        with np.errstate(over="ignore"):
            needed = np.expm1(np.log(2) * rates) / snr  # the gain of one link with that rate
        n_relays = mean.shape[-1] - 2
        if self.max_nodes is not None and not self.is_quick(n_relays, optimal_numbering):
            # A budgeted search may miss any schedule but the direct link.
            direct = mean[:, 0, -1] * fade[:, -1 - n_relays]
            rows, realizations = np.nonzero(direct <= needed[:, None])
            return rows, realizations
        pairs = np.empty(len(snr) * len(fade), np.int64)
        count = self.screen_kernel(n_relays)(mean, fade, ranking, snr, needed, pairs)
        return np.divmod(pairs[:count], len(fade))

    def shortcuts(self, n_relays: int, optimal_numbering: bool) -> Shortcuts | None:
        is_short = n_relays <= 12 or self.is_quick(n_relays, optimal_numbering)
        return None if is_short or self.method != "auto" else _FirstSchedule(self)

    def choose(self, capacity: Floats, ranking: Ints | None, stop: Ints, out: Choice) -> None:
        kernels, nodes = self.kernels(), capacity.shape[-1]
        if self.is_quick(nodes - 2, optimal_numbering=ranking is None):
            places = np.arange(nodes)[None] if ranking is None else ranking
            rate, n_active, order = out.rate[None], out.n_active[None], out.order[None]
            kernels.lanes(capacity, places, _NO_SNR, rate, n_active, order)
            out.rate_bound[:] = out.rate
            return
        if ranking is not None:
            capacity = optimizer.ranking.renumbered(capacity, ranking)
        if self.method == "auto":
            kernels.search(capacity, ranking is not None, self.max_nodes or UNLIMITED, stop, out)
        elif self.method == "exhaustive":
            kernels.exhaustive(capacity, stop, out)
        else:
            kernels.recursive(capacity, stop, out)
        if ranking is not None:
            out.order[:] = optimizer.ranking.node_indices(out.order, ranking)

    def sweep(
        self, gain: Floats, ranking: Ints | None, snr: Floats, stop: Ints, with_order: bool = False
    ) -> Choice:
        count, nodes, _ = gain.shape
        if ranking is None or not self.is_quick(nodes - 2, optimal_numbering=False):
            return super().sweep(gain, ranking, snr, stop, with_order)
        # The lanes take all SNRs at once, and so renumber each realization only once.
        shape = len(snr), count
        rate, n_active = np.empty(shape), np.empty(shape, np.int64)
        order = np.empty((*shape, nodes - 2), np.int64) if with_order else _NO_ORDER
        self.kernels().lanes(gain, ranking, snr, rate, n_active, order)
        return choice_of(rate, n_active, order)
