"""The causes of outage that one climb has found, and the mixture that it makes of them.

A cause that is lost gives a narrow interval around too low a value. So the mixture also has guards,
which no fit can remove, and what only a guard explains becomes a cause again.
"""

import math

import numpy as np

from relaysweep.estimators.importance.sampler.cuts import Cuts
from relaysweep.estimators.importance.sampler.fitting import Cause, Outages, causes_of
from relaysweep.estimators.importance.sampler.laws import Law, Mixture, Table
from relaysweep.estimators.importance.sampler.rounds import Proposal, Round
from relaysweep.estimators.latent import Latent
from relaysweep.support.arrays import Floats

_MOST, _FAINTEST = 12, 1e-3  # of the causes that go on to the next round
_FADING = 0.3  # what a cause keeps of its share, since one round without luck must not end it
_STEADY = 40  # the events that a law is fitted to at least
_UNEXPLAINED = 4  # how much more densely a guard must draw an outage than all causes do


class Causes:
    def __init__(self, latent: Latent, first: Round) -> None:
        """`first` is drawn from its base, so no earlier fit has a say in what it shows."""
        self._last, self._columns = first, np.arange(latent.size)
        self._known = causes_of(first.outages, 1.0, first.proposal.base, self._columns)
        self._first = self._known
        self._cuts = Cuts(latent) if len(latent.pairs) else None

    def proposal(self, beta: float, base: Floats) -> Proposal:
        """For this rung or a higher one. The known causes come first, and the unguided law last."""
        last = self._last
        # About minus the log probability of outage under the true law.
        cost = -math.log(last.probability) / last.proposal.beta
        cuts = self._cuts.likeliest(1 + cost, beta, base) if self._cuts else []
        as_one = last.outages.evened().table(last.proposal.base, self._columns)
        # Where outage is not rare, a part of the base itself keeps all weights low.
        plain = min(0.3, 1.5 * math.exp(-beta * cost / 2))
        unguided = Mixture([Table.wild(base), Table.unchanged(base)], [0.03, plain])
        laws = [*(each.law for each in (*self._known, *cuts, *self._first)), as_one, unguided]
        shares = [
            # A cause must be measured well while it is still a faint one.
            *0.4 * (_shares(self._known, 1) + _shares(self._known, 0.5)),
            *0.09 * _shares(cuts, 0.3),
            *0.08 * _shares(self._first, 0.5),
            0.08,
            0.03 + plain,
        ]
        return Proposal(beta, base, Mixture([law.over(base) for law in laws], shares))

    def learn(self, drawn: Round, rng: np.random.Generator) -> None:
        """Share the outages among the laws of the last `proposal`, and fit each to its share."""
        (_, base, mixture), outages, known = drawn.proposal, drawn.outages, len(self._known)
        parts = drawn.parts.copy()
        parts[-2] = 0  # the law of all causes as one is none of them
        parts[known:] *= parts[known:] > _UNEXPLAINED * parts[:known].sum(axis=0)
        shares = (_of_each(parts) * outages.weights).sum(axis=1) / outages.weights.sum()
        shares[:known] = shares[:known].clip([_FADING * each.share for each in self._known])
        kept = [k for k in np.argsort(-shares, kind="stable")[:_MOST] if shares[k] > _FAINTEST]
        self._last, self._known = drawn, []
        for k, part in zip(kept, _of_each(parts[kept]), strict=True):
            its = outages.part(part).evened()
            if k < len(parts) - 1:
                its = _steadied(its, mixture.laws[k], base, rng)
            self._known += causes_of(its, shares[k] / shares[kept].sum(), base, self._columns)


def _shares(causes: list[Cause], power: float) -> Floats:
    weights = np.array([cause.share for cause in causes]) ** power
    return np.asarray(weights / weights.sum())


def _of_each(parts: Floats) -> Floats:
    """Each law's share in each outage."""
    return np.asarray(parts / (parts.sum(axis=0) + 1e-300))


def _steadied(outages: Outages, law: Law, base: Floats, rng: np.random.Generator) -> Outages:
    """Where they are few, with draws from their old law to make up the number."""
    if (events := outages.events) >= _STEADY:
        return outages
    more = law.sample(base, math.ceil(_STEADY - events), rng).bins
    weights = events * outages.weights / outages.weights.sum()
    return Outages(np.concatenate([outages.bins, more]), np.append(weights, np.ones(len(more))))
