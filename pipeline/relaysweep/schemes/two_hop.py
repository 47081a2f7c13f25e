"""What the schemes share in which relays hear only the source, and the destination combines."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from relaysweep import optimizer
from relaysweep.optimizer.schedule import Choice, choice_of
from relaysweep.schemes.interface import Scheme, snrs_of
from relaysweep.support.arrays import Array, Floats, Ints


class Hops(NamedTuple):
    """The links that such a scheme uses, as optimizer/two_hop.py takes them."""

    heard: Floats
    onward: Floats

    @classmethod
    def of(cls, links: Floats, are_capacities: bool = False) -> Self:
        both, receivers = optimizer.two_hop.gather(links), links.shape[-1] - 1
        both = snrs_of(both) if are_capacities else both
        return cls(both[:receivers], both[receivers:])

    @property
    def direct(self) -> Floats:
        return self.heard[-1]


class Combined(NamedTuple):
    """Each array begins with the axes (S or 1, R)."""

    snr: Floats  # at which the destination decodes, always for each of the S
    n_active: Ints
    order: Ints


@dataclass(frozen=True, kw_only=True)
class TwoHop(Scheme):
    """The frame has equal slots, also for relays that stay silent. With no relay it has one."""

    title: str
    # From the known links, the true ones, the SNRs and whether the order is wanted. There is at
    # least one relay. The known links may have one realization that serves all.
    combine: Callable[[Hops, Hops, Floats, bool], Combined]
    plans: bool = True  # one relay is picked; otherwise each has a slot
    amplifies: bool = False

    def _slots(self, n_relays: int) -> int:
        return 1 + (min(n_relays, 1) if self.plans else n_relays)

    def choose(self, capacity: Floats, ranking: Ints | None, stop: Ints, out: Choice) -> None:
        hops = Hops.of(capacity, are_capacities=True)
        choice = self._choice(hops, hops, np.ones(1), with_order=True)
        out.rate[:] = out.rate_bound[:] = choice.rate[0]
        out.n_active[:], out.order[:] = choice.n_active[0], choice.order[0]

    def fill_time_shares(self, capacity: Floats, order: Ints, out: Floats) -> None:
        optimizer.shares.fill_slots(order, self._slots(order.shape[1]), out)

    def links_used(self, path: list[int]) -> list[tuple[int, int]]:
        return two_hop_links(path)

    def decodable(self, capacity: Floats, order: Ints, shares: Floats) -> Floats | None:
        if self.amplifies:
            return None
        rates: Floats = optimizer.delivery.delivered(capacity, order, shares, False)
        return rates

    def links_at_once(self) -> int:
        return 400_000  # no power of two, or the rows of `Hops` would collide in the cache

    def seconds(self, n_relays: int, optimal_numbering: bool) -> float:
        return 2e-8 + 1e-9 * (n_relays + 2) ** 2

    def is_quick(self, n_relays: int, optimal_numbering: bool) -> bool:
        return True

    def sweep(
        self, gain: Floats, ranking: Ints | None, snr: Floats, stop: Ints, with_order: bool = False
    ) -> Choice:
        hops = Hops.of(gain)
        return self._choice(hops, hops, snr, with_order)

    def carry(
        self, known: Floats, gain: Floats, ranking: Ints | None, snr: Floats, stop: Ints
    ) -> Choice:
        return self._choice(Hops.of(known), Hops.of(gain), snr, with_order=True)

    def _choice(self, known: Hops, true: Hops, snr: Floats, with_order: bool) -> Choice:
        relays, count = true.onward.shape
        if relays:
            combined = self.combine(known, true, snr, with_order)
        else:
            nobody = np.zeros((1, 1), np.int64), np.zeros((1, 1, 0), np.int64)
            combined = Combined(snr[:, None] * true.direct, *nobody)
        rate = optimizer.elementary.capacities(combined.snr, 1.0)
        rate /= self._slots(relays)
        shape = len(snr), count
        order = np.broadcast_to(combined.order, (*shape, combined.order.shape[-1]))
        return choice_of(rate, np.broadcast_to(combined.n_active, shape), order)


def two_hop_links(path: list[int]) -> list[tuple[int, int]]:
    """From the source to each other node of the path, and from each relay to the destination."""
    return [(0, node) for node in path[1:]] + [(relay, path[-1]) for relay in path[1:-1]]


def one_relay(snr: Floats, relay: Ints, sends: Array, n_relays: int, with_order: bool) -> Combined:
    """For schemes that pick a `relay` (S or 1, R or 1), which `sends` or does not."""
    active = np.asarray(sends, np.int64)
    order = np.full((*active.shape, n_relays if with_order else 0), -1)
    if with_order:
        order[..., 0] = np.where(sends, relay + 1, -1)
    return Combined(snr, active, order)
