"""A search for the causes of outage, which assumes nothing about the rate.

A scout is an ordinary point with some values pinned far out, on either side. If its rate is low, it
gives up pins and moves the others inwards for as long as the rate stays low. What is left is a
corner: the least that must happen, such as "this link is so strong and that one so weak".

Stored values depend on every detail here.
"""

from collections.abc import Callable

import numpy as np
from scipy.sparse import csr_array
from scipy.special import log_ndtr, ndtri

from relaysweep.support.arrays import Array, Floats, Ints

_TRIES_FOR_A_CHAIN = 10  # points with random pins; at most one for each chain becomes a scout
_FAINTEST = 1e-4  # against the level's probability: a cause must be met before it matters
_ALIKE = 0.95  # the cosine from which on two corners are one


class Scouts:
    """One replica's search. A corner is kept for as long as its rate lies within the level."""

    def __init__(
        self,
        rates: Callable[[Floats], Floats],
        size: int,
        chains: int,
        steps: int,
        rng: np.random.Generator,
        keeps_likely: bool = False,
    ) -> None:
        self._rates, self._chains, self._steps, self._rng = rates, chains, steps, rng
        self._keeps_likely = keeps_likely
        # A row for each scout: its pins, with 0 for none, and its values where it has no pin.
        self._pins, self._rest = np.empty((2, 0, size))
        self._rate = np.empty(0)

    def corners(
        self, threshold: float, mass: float, aim: float, known: Callable[[Floats], Array]
    ) -> Floats:
        """The pins (corners, size) for a level of probability `mass`, outside the `known` regions.

        New ones are sought below the rate `aim`.
        """
        aim = float(np.nextafter(aim, 0))  # on a plateau, look below it
        self._keep(self._rate <= threshold)
        self._recruit(aim, reach=-ndtri(_FAINTEST * mass))
        for _ in range(self._steps):
            self._retreat(aim)
        cost = _cost(self._pins)
        self._keep(np.argsort(cost, kind="stable")[np.sort(cost) > 0])
        self._keep(~known(np.where(self._pins, self._pins, self._rest)))
        self._keep(_distinct(self._pins)[: self._chains])
        # Pins that are likelier than the level are only a part of a cause, and blur the region.
        share = np.exp(-_cost(self._pins)) / mass
        return self._pins[(share > _FAINTEST**2) & (self._keeps_likely | (share < 1))]

    def _keep(self, rows: Array) -> None:
        self._pins, self._rest, self._rate = self._pins[rows], self._rest[rows], self._rate[rows]

    def _recruit(self, aim: float, reach: float) -> None:
        """Try random pins, and add those that bring the rate down to `aim`.

        Weak and strong pins each range from hardly one to half of all values. Many pins at once
        meet a cause that takes several, and few pins leave it undisturbed.
        """
        rng, count, size = self._rng, _TRIES_FOR_A_CHAIN * self._chains, self._pins.shape[1]
        weak, strong = 0.5 * (2.0 * size) ** -rng.random((2, count, 1))
        lot, depth = rng.random((2, count, size))
        pins = ((lot > 1 - strong).astype(float) - (lot < weak)) * reach * np.sqrt(depth)
        if len(self._pins):
            # Causes come in families, so every other try is a known corner with one pin moved.
            kin = self._pins[rng.integers(len(self._pins), size=count // 2)]
            rows, moved = np.arange(len(kin)), np.where(kin, rng.random(kin.shape), -1).argmax(1)
            pin, kin[rows, moved] = kin[rows, moved], 0
            kin[rows, rng.integers(size, size=len(kin))] = pin
            pins[::2] = kin
        rest = rng.standard_normal((count, size))
        rate = self._rates(np.where(pins, pins, rest))
        low = np.flatnonzero(rate <= aim)[: self._chains]
        self._pins = np.concatenate([self._pins, pins[low]])
        self._rest = np.concatenate([self._rest, rest[low]])
        self._rate = np.concatenate([self._rate, rate[low]])

    def _retreat(self, aim: float) -> None:
        """One step of all scouts at or below `aim`, to likelier pins that keep them there."""
        rng, pins, count = self._rng, self._pins, len(self._pins)
        rows, columns = np.nonzero(pins)
        lot, stride, trade = rng.random((3, count))[:, rows]
        # From one pin to all of them move inwards, by anything from 2% to the whole way.
        moves = rng.random(len(rows)) < np.bincount(rows)[rows] ** -lot
        stride = np.minimum(0.02 * 250**stride, 1)
        # At times the others move outwards, since one value may stand in for another.
        outwards = stride * np.maximum(3 * trade - 2, 0)
        offer = pins.copy()
        offer[rows, columns] *= np.where(moves, 1 - stride, 1 + outwards)
        tried = np.flatnonzero((_cost(offer) < _cost(pins)) & (self._rate <= aim))
        rate = self._rates(np.where(offer[tried], offer[tried], self._rest[tried]))
        taken = tried[rate <= aim]
        pins[taken], self._rate[taken] = offer[taken], rate[rate <= aim]


def _cost(pins: Floats) -> Floats:
    """Minus the log probability that all values lie beyond their pins."""
    rows, columns = np.nonzero(pins)
    return -np.bincount(rows, log_ndtr(-abs(pins[rows, columns])), len(pins)).astype(float)


def _distinct(pins: Floats) -> Ints:
    """The rows that are like no earlier one."""
    unit = pins / np.sqrt((pins * pins).sum(axis=1, keepdims=True))
    return np.flatnonzero(~np.tril(csr_array(unit) @ unit.T > _ALIKE, -1).any(axis=1))
