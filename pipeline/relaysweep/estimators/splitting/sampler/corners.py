"""The region around the corners that scouts have found, drawn by importance sampling.

Each corner gives two laws. One draws all of its values beyond their pins, which suits links that
must each be lost. The other shifts the normal law to the corner, which suits links that can stand
in for each other. The region is where these together draw densely enough to relieve the chains.

Stored values depend on every detail here.
"""

import numpy as np
from scipy.sparse import csr_array
from scipy.special import log_ndtr, ndtr, ndtri

from relaysweep.support.arrays import Array, Floats

_POINTS_FOR_A_CHAIN = 6  # from each of the two kinds of law
_SLACK = 0.95  # of the pins: scouts stop a little short of their corners
_HEAVIEST = 5  # the chains that one point may stand for


class Corners:
    """For a level of probability `mass`. `pins` is (corners, size), with 0 for a free value."""

    def __init__(self, pins: Floats, chains: int, mass: float) -> None:
        pins = _SLACK * pins
        self._pins = csr_array(pins)  # whose products, unlike those of BLAS, are alike everywhere
        self._starts = self._pins.indptr[:-1]
        self._squares = (pins * pins).sum(axis=1)
        self._beyond = np.exp(np.add.reduceat(log_ndtr(-abs(self._pins.data)), self._starts))
        # Nearly even, since a cause must be measured well while it is still a faint one.
        share = np.minimum(self._beyond, mass) ** 0.4
        self._share, self._count = share / share.sum(), _POINTS_FOR_A_CHAIN * chains
        self._least_density = chains / (_HEAVIEST * mass)

    def _density(self, points: Floats) -> Floats:
        """The points that `sample` draws there, for each unit of probability."""
        pins, values = self._pins, np.ascontiguousarray(points.T)
        shifted = np.exp(pins @ values - self._squares[:, None] / 2)
        passed = values[pins.indices] / pins.data[:, None] >= 1
        beyond = np.logical_and.reduceat(passed, self._starts) / self._beyond[:, None]
        return np.asarray(self._count * (self._share[:, None] * (shifted + beyond)).sum(axis=0))

    def holds(self, points: Floats) -> Array:
        return self._density(points) >= self._least_density

    def sample(self, rng: np.random.Generator) -> tuple[Floats, Floats]:
        """Points from inside, and the probability that each stands for."""
        places = (np.arange(self._count) + rng.random()) / self._count
        pins = self._pins[np.searchsorted(np.cumsum(self._share)[:-1], places)].toarray()
        shifted, beyond = rng.standard_normal((2, *pins.shape))
        pinned = pins != 0
        tail = ndtr(beyond[pinned]) * ndtr(-abs(pins[pinned]))
        beyond[pinned] = -np.sign(pins[pinned]) * ndtri(tail)
        points = np.concatenate([shifted + pins, beyond])
        density = self._density(points)
        inside = density >= self._least_density
        return points[inside], 1 / density[inside]
