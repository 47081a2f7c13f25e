"""Laws for the likeliest cuts of the network. They come from its mean gains, and from no fit."""

import numpy as np

from relaysweep.estimators.importance.sampler.bins import BINS, WIDTHS
from relaysweep.estimators.importance.sampler.fitting import Cause
from relaysweep.estimators.importance.sampler.laws import Table
from relaysweep.estimators.latent import Latent
from relaysweep.support.arrays import Array, Floats

_MOST = 6
_FAINTEST = 8.0  # in log probability below the likeliest
_SELDOM = 0.6  # a link that is weak more often than this is left as it is
_EVENTS = 200


class Cuts:
    """All links are weak below the same gain. A cut is a mask of the source's side."""

    def __init__(self, latent: Latent) -> None:
        nodes, ranking = latent.nodes, latent.ranking
        place = np.arange(nodes) if ranking is None else np.argsort(ranking[0])
        onward = place[:, None] != place if ranking is None else place[:, None] < place
        usable = onward & (latent.mean_gain > 0)
        self._ends, self._columns = np.nonzero(usable), latent.column[usable]
        log_mean = np.log(latent.mean_gain[usable])
        levels = np.linspace(log_mean.min(initial=0) - 45, log_mean.max(initial=0) + 3, 400)
        self._weak = latent.laws.cdf(levels[:, None] - log_mean, latent.classes[usable])
        self._costs = -np.log(self._weak)  # (levels, links)
        self._sides = place <= np.arange(nodes - 1)[:, None]  # the best so far

    def likeliest(self, cost: float, beta: float, base: Floats) -> list[Cause]:
        """At the gain below which the likeliest has the true probability `exp(-cost)`."""
        level = np.argmin(abs(self._cost_of(self._sides, self._costs).min(axis=1) - cost))
        costs = beta * self._descend(self._costs[level])
        found = []
        for across, more in zip(self._across(self._sides), costs - costs[0], strict=True):
            links = np.flatnonzero(across & (self._weak[level] < _SELDOM))
            if len(links) and more < _FAINTEST:
                stop = np.searchsorted(np.cumsum(WIDTHS), self._weak[level, links])[:, None] + 1
                inside = np.arange(BINS) < stop
                ends = np.where(inside, stop, BINS).astype(np.uint8)
                table = Table(self._columns[links], ends, inside.astype(float), _EVENTS, base)
                found.append(Cause(table, float(np.exp(-more))))
        return found

    def _across(self, sides: Array) -> Array:
        return np.asarray(sides[:, self._ends[0]] & ~sides[:, self._ends[1]])

    def _cost_of(self, sides: Array, costs: Floats) -> Floats:
        """Rounded, so that equal cuts come in one order on every machine."""
        return np.round(costs @ self._across(sides).T, 6)

    def _descend(self, costs: Floats) -> Floats:
        """Move single relays across the best cuts, for as long as that finds better ones."""
        flips = np.eye(self._sides.shape[1], dtype=bool)
        flips[0, 0] = flips[-1, -1] = False
        while True:
            near = (self._sides[:, None] ^ flips).reshape(-1, len(flips))
            near = near[np.unique(near.view(f"V{len(flips)}"), return_index=True)[1]]
            totals = self._cost_of(near, costs)
            best = np.argsort(totals, kind="stable")[:_MOST]
            if np.array_equal(near[best], self._sides):
                return totals[best]
            self._sides = near[best]
