"""Sampler 1's regions: up to ten likely cuts, each a box in which all of its links are weak.

It misses further cuts. It is kept, bit for bit, so that cells begun with it can be finished,
extended and repaired without mixing two samplers.
"""

from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import breadth_first_order, maximum_flow
from scipy.special import ndtr, ndtri

from relaysweep.estimators.latent import Latent
from relaysweep.support.arrays import Array, Floats, Ints

_MAX_BOXES = 10
_SHARE = 0.05  # a box's probability against the level's


def _minimum_cut(cost: Floats) -> Array:
    """The directed links that leave the source's side of a minimum cut."""
    # SciPy's maximum flow takes only integers.
    whole = np.ceil(cost * (2**30 / max(cost.sum(), 1e-9))).astype(np.int32)
    flow = maximum_flow(csr_array(whole), 0, len(cost) - 1).flow.toarray()
    side = np.zeros(len(cost), bool)
    side[breadth_first_order(csr_array(whole > flow), 0, return_predecessors=False)] = True
    return np.outer(side, ~side)


class _Box(NamedTuple):
    log_snr: float  # the links' SNRs all lie below this
    links: Ints  # their columns in a point
    ceiling: Floats  # on each one's latent value


class Boxes:
    """Boxes that all have the same `probability`, for a level of probability `mass`."""

    def __init__(self, latent: Latent, rate: float, mass: float, chains: int) -> None:
        self.probability = _SHARE * mass
        self._size = latent.size
        self._cdf = latent.laws.by_class[0].cdf  # its stores have no classes of links
        self._points_per_box = max(20, chains // 2)
        self._boxes = self._find_boxes(latent, rate)

    def _find_boxes(self, latent: Latent, rate: float) -> list[_Box]:
        """The boxes of the cuts that are likeliest to carry less than `rate`."""
        if not len(latent.pairs):
            return []
        usable = (latent.mean_gain > 0) & ~np.eye(latent.nodes, dtype=bool)
        if latent.ranking is not None:
            place = np.argsort(latent.ranking[0])
            usable &= place[:, None] < place
        log_snr = np.log(np.where(usable, latent.mean_gain, 1) * latent.snr[0])
        found: dict[bytes, _Box] = {}
        # A link that is used for half of the frame must carry twice the rate.
        for share in (1.0, 0.5):
            needed = np.log(np.expm1(min(np.log(2) * max(rate, 1e-30) / share, 700)))
            cost = usable * (1e-3 - np.log(self._cdf(needed - log_snr)))
            for _ in range(_MAX_BOXES):
                cut = _minimum_cut(cost) & usable
                cost[cut] *= 1.5  # so that another is found next
                links = np.flatnonzero((cut | cut.T)[latent.ends])
                if len(links) and links.tobytes() not in found:
                    across_cut = np.where(cut, log_snr, log_snr.T)[latent.ends][links]
                    found[links.tobytes()] = self._box(latent, links, across_cut)
        return sorted(found.values(), key=lambda box: box.log_snr)[:_MAX_BOXES]

    def _box(self, latent: Latent, links: Ints, log_snr: Floats) -> _Box:
        """The box of links with these mean log SNRs, by bisection on their common ceiling."""
        target = np.log(self.probability)
        levels = np.linspace(log_snr.min() - 100, log_snr.max() + 5, 4000)
        low, high = 0, len(levels) - 1
        while high - low > 1:
            middle = (low + high) // 2
            if np.log(self._cdf(levels[middle] - log_snr)).sum() > target:
                high = middle
            else:
                low = middle
        logs = np.minimum(np.log(self._cdf(levels[low] - log_snr)), -1e-9)
        ceiling = ndtri(np.exp(logs * target / logs.sum()))
        return _Box(log_snr=levels[low], links=links, ceiling=ceiling)

    def sample(self, rng: np.random.Generator) -> tuple[Floats, Floats]:
        """Points, and the probability that each stands for."""
        each = self._points_per_box
        points = rng.standard_normal((len(self._boxes), each, self._size))
        for box_points, box in zip(points, self._boxes, strict=True):
            uniform = 1 - rng.random((each, len(box.links)))
            box_points[:, box.links] = np.minimum(ndtri(uniform * ndtr(box.ceiling)), box.ceiling)
        points = points.reshape(len(self._boxes) * each, self._size)
        return points, self.probability / each / self._count_boxes(points)

    def holds(self, points: Floats) -> Array:
        return self._count_boxes(points) > 0

    def _count_boxes(self, points: Floats) -> Ints:
        """How many of the boxes hold each point."""
        inside = [(points[:, box.links] <= box.ceiling).all(axis=1) for box in self._boxes]
        return np.array(inside, np.int64).reshape(len(inside), len(points)).sum(axis=0)
