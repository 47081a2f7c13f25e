"""`cut_set`: a bound on all schemes in which one node sends at a time on a fixed schedule."""

import numpy as np

from relaysweep import optimizer
from relaysweep.optimizer.schedule import Choice, choice_of
from relaysweep.schemes.interface import Scheme, link_snrs
from relaysweep.schemes.optimal import OptimalAllocation
from relaysweep.schemes.screened import Screened
from relaysweep.support.arrays import Floats, Ints
from relaysweep.support.errors import InputError, RunError

MAX_RELAYS = 18


class CutSet(Scheme, Screened):
    """`max` over time shares t of `min` over cuts S of `sum(t_i C(sum of g_ij, j outside S))`."""

    title = "cut-set bound"
    plans = False

    def check(self, n_relays: int, optimal_numbering: bool) -> None:
        if n_relays > MAX_RELAYS:
            raise InputError(
                f"the cut-set bound of {n_relays} relays has 2**{n_relays} cuts; its limit is "
                f"{MAX_RELAYS} relays. Leave out cut_set, or run it for the smaller networks alone."
            )

    def choose(self, capacity: Floats, ranking: Ints | None, stop: Ints, out: Choice) -> None:
        choice = self.sweep(link_snrs(capacity), ranking, np.ones(1), stop, with_order=True)
        out.rate[:] = out.rate_bound[:] = choice.rate[0]
        out.n_active[:], out.order[:] = choice.n_active[0], choice.order[0]

    def fill_time_shares(self, capacity: Floats, order: Ints, out: Floats) -> None:
        out[:] = _solve(link_snrs(capacity), 1.0, np.zeros(1, np.int64))[1]

    def seconds(self, n_relays: int, optimal_numbering: bool) -> float:
        return 1.5e-8 * (n_relays + 1) * 2.0**n_relays + 4e-8 * n_relays**2 + 1e-7

    def is_quick(self, n_relays: int, optimal_numbering: bool) -> bool:
        return n_relays <= 8

    def verdict(self, rate: float, rate_bound: float) -> str:
        return "a bound, which no scheme need reach"

    def screen(
        self,
        mean: Floats,
        fade: Floats,
        ranking: Ints,
        snr: Floats,
        rates: Floats,
        optimal_numbering: bool,
    ) -> tuple[Ints, Ints]:
        """Whatever a schedule achieves, the bound is above."""
        return OptimalAllocation().screen(mean, fade, ranking, snr, rates, optimal_numbering)

    def sweep(
        self, gain: Floats, ranking: Ints | None, snr: Floats, stop: Ints, with_order: bool = False
    ) -> Choice:
        rate, shares = map(
            np.stack, zip(*(_solve(gain, level, stop) for level in snr), strict=True)
        )
        sends = shares[..., 1:] > 0
        order = np.empty((*rate.shape, 0), np.int64)
        if with_order:
            first = np.argsort(~sends, axis=-1, kind="stable")
            order = np.where(np.take_along_axis(sends, first, axis=-1), first + 1, -1)
        return choice_of(rate, sends.sum(axis=-1), order)


def _solve(gain: Floats, snr: float, stop: Ints) -> tuple[Floats, Floats]:
    rate, shares = np.zeros(len(gain)), np.zeros((len(gain), gain.shape[-1] - 1))
    optimizer.cut_set.solve(np.ascontiguousarray(gain), float(snr), stop, rate, shares)
    if np.isnan(rate).any():
        raise RunError(
            "the cut-set bound of a network did not settle, since its capacities span too many "
            "decades. Remove the weakest links, or leave out cut_set."
        )
    return rate, shares
