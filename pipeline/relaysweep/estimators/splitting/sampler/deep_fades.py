"""Regions in which a few links, whichever they are, have failed or faded deeply.

Losing a link or two can cost much of the rate and yet cut nothing off. Mirrored, these are
the regions in which a few links are very strong.
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import bdtrc, betaincinv, ndtr, ndtri

from relaysweep.estimators.latent import Latent
from relaysweep.support.arrays import Array, Floats


@dataclass(frozen=True)
class DeepFade:
    """The realizations with at least `count` links in the lowest `chance` of their law."""

    latent: Latent
    count: int
    chance: float
    probability: float
    side: int

    def holds(self, points: Floats) -> Array:
        deep = self.side * points[:, : len(self.latent.pairs)] <= ndtri(self.chance)
        return np.asarray(deep.sum(axis=1) >= self.count)

    def sample(self, count: int, rng: np.random.Generator) -> tuple[Floats, float]:
        links = len(self.latent.pairs)
        # Draw how many links are deep, given that at least `self.count` are; then which ones.
        more_than = bdtrc(np.arange(self.count, links + 1), links, self.chance) / self.probability
        n_deep = self.count + np.searchsorted(-more_than, -rng.random(count))
        deep = rng.permuted(np.arange(links) < n_deep[:, None], axis=1)
        points = rng.standard_normal((count, self.latent.size))
        uniform = ndtr(points[:, :links])
        points[:, :links] = self.side * np.where(
            deep, ndtri(uniform * self.chance), -ndtri(uniform * (1 - self.chance))
        )
        return points, self.probability


@dataclass(frozen=True)
class DeepFades:
    """The family of `DeepFade` regions for every depth, one inside the other."""

    latent: Latent
    count: int
    side: int = 1  # -1 mirrors the links' law

    def region(self, probability: float) -> DeepFade:
        links = len(self.latent.pairs)
        chance = float(betaincinv(self.count, links - self.count + 1, probability))
        return DeepFade(
            latent=self.latent,
            count=self.count,
            chance=chance,
            probability=float(bdtrc(self.count - 1, links, chance)),
            side=self.side,
        )
