"""A round: draws from one proposal, solved, and those in outage with their weights."""

from typing import NamedTuple

import numpy as np

from relaysweep.estimators.importance.sampler.fitting import Outages
from relaysweep.estimators.importance.sampler.laws import Mixture
from relaysweep.estimators.latent import Latent
from relaysweep.support.arrays import Floats

_VALUES_AT_ONCE, _FEWEST_AT_ONCE = 2**17, 256


class Stopped(Exception):
    """The run has no more use for the values."""


class Proposal(NamedTuple):
    beta: float
    base: Floats  # the law that is tempered by it
    mixture: Mixture

    @property
    def is_fitted(self) -> bool:
        return len(self.mixture.laws) > 1


class Round(NamedTuple):
    proposal: Proposal
    draws: int
    outages: Outages
    parts: Floats  # of the density at them, (laws, outages)
    proven: float  # the share of the draws that the optimum would not take out of outage

    @property
    def hits(self) -> int:
        return len(self.outages.weights)

    @property
    def probability(self) -> float:
        """Of outage under the base."""
        return float(self.outages.weights.sum()) / self.draws


class Solver:
    def __init__(self, latent: Latent, target_rate: float) -> None:
        self.latent, self._target_rate, self.solves = latent, target_rate, 0

    def draw(self, proposal: Proposal, count: int, rng: np.random.Generator) -> Round:
        found, unproven = [], 0
        step = max(_FEWEST_AT_ONCE, _VALUES_AT_ONCE // max(self.latent.size, 1))
        for start in range(0, count, step):
            points = proposal.mixture.sample(proposal.base, min(step, count - start), rng)
            below, doubts = self.latent.in_outage(points.tails, self._target_rate)
            if self.latent.stop[0]:
                raise Stopped
            found.append(points.bins[below])
            unproven += doubts
        self.solves += count
        bins = np.concatenate(found)
        parts = proposal.mixture.parts(bins)
        return Round(
            proposal, count, Outages(bins, 1 / parts.sum(axis=0)), parts, 1 - unproven / count
        )
