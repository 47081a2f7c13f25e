"""What every scheme provides.

A `ranking` (R or 1, nodes) lists the nodes in the order of the numbering, with the source first and
the destination last. None stands for the optimal numbering: relays may send in any order.
"""

import hashlib
from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from relaysweep import optimizer
from relaysweep.optimizer.schedule import Choice, blank_choice, choice_of
from relaysweep.support.arrays import Floats, Ints
from relaysweep.support.errors import InputError

_LARGEST_CAPACITY = 500  # the product of two such links' SNRs is still finite
_REMEMBERED = 4096


class Plan(NamedTuple):
    """What a scheme chooses at one SNR."""

    rate: Floats  # (R,), if the channels are what it takes them to be
    n_active: Ints
    order: Ints  # (R, N)
    shares: Floats  # (R, N+1)


_plans: dict[tuple[object, ...], Plan] = {}


@dataclass(frozen=True)
class Scheme(ABC):
    """A way to use the relays, with the `solver` settings. Only a search needs those."""

    method: str = "auto"
    max_nodes: int | None = None

    title = "your scheme"  # for legends
    plans = True  # whether it makes choices, and so depends on `csi`

    @abstractmethod
    def choose(self, capacity: Floats, ranking: Ints | None, stop: Ints, out: Choice) -> None:
        """Fill the blank `out` for the capacities (R, nodes, nodes).

        Set `rate`, `n_active`, `order` and `rate_bound`, which equals `rate` unless a budget ran
        out. A long search should end once `stop[0]` is set.
        """

    @abstractmethod
    def fill_time_shares(self, capacity: Floats, order: Ints, out: Floats) -> None:
        """Write to the zeroed `out` (R, N+1) each node's share of the frame, given the `order`."""

    def check(self, n_relays: int, optimal_numbering: bool) -> None:
        """Raise an `InputError` for what the scheme cannot do, or could not finish."""

    def seconds(self, n_relays: int, optimal_numbering: bool) -> float | None:
        """About what a solve takes; None to have it judged by the search nodes of a trial."""
        return None

    def is_quick(self, n_relays: int, optimal_numbering: bool) -> bool:
        """Whether a solve is so short that it need not be interruptible."""
        return False

    def links_at_once(self) -> int:
        """In `rs.solve`: enough to pay for a call, and yet within the processor's cache."""
        return 2**16

    def verdict(self, rate: float, rate_bound: float) -> str:
        """What kind of rate this is, for the eye."""
        return self.title

    def links_used(self, path: list[int]) -> list[tuple[int, int]]:
        """Those that carry the message, given the senders in order and then the destination."""
        return []

    def decodable(self, capacity: Floats, order: Ints, shares: Floats) -> Floats | None:
        """The greatest rates that get through a fixed schedule. None if relays do not decode."""
        return None

    def sweep(
        self, gain: Floats, ranking: Ints | None, snr: Floats, stop: Ints, with_order: bool = False
    ) -> Choice:
        """Choose for the gains (R, nodes, nodes) at each of S linear SNRs.

        The results begin with the axes (S, R). `order` may be left empty unless it is asked for.
        """
        count, nodes, _ = gain.shape
        choices = [blank_choice(count, nodes) for _ in snr]
        for level, choice in zip(snr, choices, strict=True):
            self.choose(optimizer.elementary.capacities(gain, level), ranking, stop, choice)
        return Choice(*(np.stack(field) for field in zip(*choices, strict=True)))

    def plan(self, known: Floats, ranking: Ints | None, snr: float, stop: Ints) -> Plan:
        """Its choices for the gains that it knows. The plan for a single network is remembered."""
        key = None
        if len(known) == 1:
            places = b"" if ranking is None else ranking.tobytes()
            key = self, snr, ranking is None, hashlib.sha256(known.tobytes() + places).digest()
        if key and (remembered := _plans.get(key)):
            return remembered
        choice = self.sweep(known, ranking, np.array([snr]), stop, with_order=True)
        order, shares = np.array(choice.order[0]), np.zeros((len(known), known.shape[-1] - 1))
        self.fill_time_shares(optimizer.elementary.capacities(known, snr), order, shares)
        plan = Plan(choice.rate[0], choice.n_active[0], order, shares)
        if key and not stop[0]:
            if len(_plans) >= _REMEMBERED:
                _plans.clear()
            _plans[key] = plan
        return plan

    def carry(
        self, known: Floats, gain: Floats, ranking: Ints | None, snr: Floats, stop: Ints
    ) -> Choice:
        """As `sweep`, but choosing on the gains `known` (R or 1, nodes, nodes).

        `n_active` and `order` are the plan's, and the rate is what the true gains then carry.
        """
        count, nodes, _ = gain.shape
        rate, n_active = np.empty((len(snr), count)), np.empty((len(snr), count), np.int64)
        order = np.empty((len(snr), count, nodes - 2), np.int64)
        for row, level in enumerate(snr):
            plan = self.plan(known, ranking, float(level), stop)
            capacity = optimizer.elementary.capacities(gain, level)
            rate[row] = self.decodable(capacity, plan.order, plan.shares)
            n_active[row], order[row] = plan.n_active, plan.order
        return choice_of(rate, n_active, order)


def snrs_of(capacity: Floats) -> Floats:
    """The linear SNRs that give these capacities."""
    if capacity.size and capacity.max() > _LARGEST_CAPACITY:
        raise InputError(
            f"this scheme works on SNRs, and a capacity of {capacity.max():g} stands for none that "
            "is finite. Give log2(1 + snr), in bit per channel use."
        )
    snrs: Floats = np.log(2) * capacity
    return np.expm1(snrs, out=snrs)


def link_snrs(capacity: Floats) -> Floats:
    """`snrs_of` whole networks (R, nodes, nodes), with 0 on the diagonal."""
    return snrs_of(capacity * ~np.eye(capacity.shape[-1], dtype=bool))
