"""The parts of a level that are sampled directly, and not left to the chains.

Chains only wander downhill from where they are. A cut of a few strong links hardly shows at
shallow outage and may rule the deep one, and no chain would ever reach it. So each level also
draws from regions that hold all cuts. Which regions are chosen affects only the variance.

Stored values depend on every detail here.
"""

from collections.abc import Sequence
from typing import NamedTuple, Protocol

import numpy as np

from relaysweep.estimators.latent import Latent
from relaysweep.estimators.splitting.sampler.corners import Corners
from relaysweep.estimators.splitting.sampler.deep_fades import DeepFades
from relaysweep.estimators.splitting.sampler.fixed_cuts import FixedCuts
from relaysweep.estimators.splitting.sampler.random_cuts import RandomCuts
from relaysweep.support.arrays import Array, Floats

POINTS_FOR_A_CHAIN = 18  # at each level, in most networks
_LIKELIEST = 0.1  # the chains see likelier events well enough
_RAREST = 1e-30


class Region(Protocol):
    @property
    def probability(self) -> float:
        """A rough estimate of the probability of lying inside."""

    def holds(self, points: Floats) -> Array:
        """For each point, whether it lies inside."""

    def sample(self, count: int, rng: np.random.Generator) -> tuple[Floats, float]:
        """Points from inside, and an unbiased estimate of the probability that they stand for."""


class Family(Protocol):
    def region(self, probability: float) -> Region:
        """The member with about this probability."""


class Source(NamedTuple):
    """A family of nested regions, and how a level draws from it."""

    family: Family
    share: float  # its region's probability against the level's
    points: int  # for each chain


class Union:
    """Regions that may overlap, each with the number of points to draw from it."""

    def __init__(self, regions: Sequence[tuple[Region, int]], size: int) -> None:
        self._regions = regions
        self._size = size

    def holds(self, points: Floats) -> Array:
        inside = np.zeros(len(points), bool)
        for region, _ in self._regions:
            inside[~inside] = region.holds(points[~inside])
        return inside

    def sample(self, rng: np.random.Generator) -> tuple[Floats, Floats]:
        """Points, and the probability that each stands for. Overlaps are shared by density."""
        points = [np.empty((0, self._size))]
        weights = [np.empty(0)]
        densities = [count / region.probability for region, count in self._regions]
        for k, (region, count) in enumerate(self._regions):
            drawn, probability = region.sample(count, rng)
            density = np.full(len(drawn), densities[k])
            for j, (other, _) in enumerate(self._regions):
                if j != k:
                    density += other.holds(drawn) * densities[j]
            points.append(drawn)
            weights.append(probability / count * densities[k] / density)
        return np.concatenate(points), np.concatenate(weights)


class WithCorners(NamedTuple):
    """A union, and what the corners' region adds to it."""

    union: Union
    corners: Corners

    def holds(self, points: Floats) -> Array:
        inside = self.union.holds(points)
        inside[~inside] = self.corners.holds(points[~inside])
        return inside

    def sample(self, rng: np.random.Generator) -> tuple[Floats, Floats]:
        (points, weights), (more, their_weights) = self.union.sample(rng), self.corners.sample(rng)
        new = ~self.union.holds(more)
        return np.concatenate([points, more[new]]), np.concatenate([weights, their_weights[new]])


class Regions:
    """Chooses each level's regions, and remembers them for the cell's other replicas."""

    def __init__(self, latent: Latent, strong_side: bool) -> None:
        self._latent = latent
        self._sources: list[Source] = []
        if latent.coordinates.size:
            by_gain = RandomCuts(latent)
            self._sources += [
                Source(by_gain, share=0.1, points=6),
                Source(by_gain, share=1.0, points=6),
            ]
        elif len(latent.pairs):
            ranking = None if latent.ranking is None else latent.ranking[0]
            by_route = FixedCuts(latent, ranking, by_route=True)
            by_link = FixedCuts(latent, ranking, by_route=False)
            self._sources += [
                Source(by_route, share=0.1, points=4),
                Source(by_route, share=1.0, points=4),
                Source(by_link, share=0.3, points=4),
            ]
        for count in range(1, min(3, len(latent.pairs)) + 1):
            self._sources.append(Source(DeepFades(latent, count), share=0.5, points=2))
        if strong_side:
            for count in range(1, min(2, len(latent.pairs)) + 1):
                self._sources.append(Source(DeepFades(latent, count, side=-1), share=0.5, points=2))

    def at(self, mass: float, chains: Floats, rng: np.random.Generator) -> Union:
        """The regions for a level of probability `mass`, whose chains are at these points."""
        latent = self._latent
        sources = list(self._sources)
        if latent.ranking is None and len(latent.pairs) and not latent.coordinates.size:
            # The numbering takes links away, so a realization's drawn order has weaker cuts.
            ranking = latent.ranking_of(chains[rng.integers(len(chains))])
            if ranking is not None:
                by_route = FixedCuts(latent, ranking, by_route=True)
                sources.append(Source(by_route, share=0.3, points=4))
        regions = []
        for family, share, points in sources:
            # In steps of a third of a decade, so that replicas meet the same regions again.
            thirds = round(3 * np.log10(min(share * mass, _LIKELIEST / 2)))
            region = family.region(10 ** (thirds / 3))
            if _RAREST < region.probability < min(3 * mass, _LIKELIEST):
                regions.append((region, points * len(chains)))
        return Union(regions, latent.size)
