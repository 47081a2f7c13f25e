"""Regions of a fixed layout: all realizations in which some cut is too weak for a given rate.

Stored values depend on every detail here.
"""

from functools import cache

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra
from scipy.special import ndtri

from relaysweep.estimators.latent import Latent
from relaysweep.estimators.splitting.sampler import cuts
from relaysweep.estimators.splitting.sampler.flow import cheapest_cut
from relaysweep.estimators.splitting.sampler.routes import routes_of
from relaysweep.support.arrays import Array, Floats, Ints

_LEAST_WIDTH, _MOST_WIDTH = 64, 512  # branches followed at a time
_WORK = 2**18  # branches times links
_LEAST_COST = 0.01  # a link that is weak more often than this allows counts as always weak
_LOG_RATES = -120.0, 8.0


def _along_routes(parent: Ints, time: Floats) -> tuple[Floats, Floats]:
    """For each node of a tree of routes: the hops to its root, and the slowest one's time."""
    hops, slowest = np.zeros((2, len(parent)))
    node = np.arange(len(parent))
    while (going := parent[node] >= 0).any():
        above = np.where(going, parent[node], node)
        hops += going
        slowest = np.maximum(slowest, time[above, node])
        node = above
    return hops, slowest


class FixedCut:
    """The realizations with a cut whose links are all weak, each with probability `exp(-cost)`."""

    def __init__(self, latent: Latent, cost: Floats) -> None:
        self._latent, self._cost = latent, cost
        self._ceiling = ndtri(np.exp(-cost))
        # A stream of its own: this only sets the region's size and its share of the overlaps.
        trial = self._explore(_LEAST_WIDTH, np.random.default_rng(0))
        self.probability = float(trial.weights.sum())

    def _explore(self, width: int, rng: np.random.Generator) -> cuts.Tree:
        return cuts.explore(self._cost, width, rng.random(self._cost.size), self._latent.stop)

    def holds(self, points: Floats) -> Array:
        return cuts.are_cut_off(points, self._latent.column, self._ceiling)

    def sample(self, count: int, rng: np.random.Generator) -> tuple[Floats, float]:
        links = max(1, int(np.count_nonzero(self._cost)))
        width = min(max(_WORK // links, _LEAST_WIDTH), _MOST_WIDTH)
        latent, tree = self._latent, self._explore(width, rng)
        running = np.cumsum(tree.weights)
        if not running.any():
            return np.empty((0, latent.size)), 0.0
        picks = np.searchsorted(running, (np.arange(count) + rng.random()) / count * running[-1])
        uniform, choice = rng.random((count, latent.size)), rng.random((count, latent.nodes))
        cuts.condition(tree, tree.leaves[picks], self._cost, latent.column, choice, uniform)
        return ndtri(uniform.clip(1e-300, 1 - 1e-16)), float(running[-1])


class FixedCuts:
    """Those regions for every rate, one inside the other.

    With `by_route`, a link is weak if it holds its best route below the rate while the route's
    other links have their mean gains. Without, it is weak if its own capacity is below the rate.
    """

    def __init__(self, latent: Latent, ranking: Ints | None, by_route: bool) -> None:
        self._latent, self._routes = latent, routes_of(latent.model, latent.cell)
        usable = (latent.mean_gain > 0) & ~np.eye(latent.nodes, dtype=bool)
        usable[:, 0] = usable[-1] = False
        if self._routes.hops:
            usable[1:-1, 1:-1] = False
            usable[0, 1:-1] &= self._routes.hops > 1
            usable[1:-1, -1] &= self._routes.hops > 1
        if ranking is not None:
            place = np.argsort(ranking)
            usable &= place[:, None] < place
        self._usable = usable
        self._log_snr = np.log(latent.mean_gain[usable]) + np.log(latent.snr[0])
        # Of each link's best route: its equal slots, or else the time that its other links take.
        self._slots, self._other_time = np.ones(usable.sum()), np.zeros(usable.sum())
        self._slowest_other = np.zeros(usable.sum())
        if by_route:
            self._follow_routes()
        self._cheapest = cache(lambda log_rate: cheapest_cut(self._costs(log_rate)))
        self.region = cache(self._region)

    def _follow_routes(self) -> None:
        senders, receivers = np.nonzero(self._usable)
        time = np.log(2) / np.logaddexp(0, np.maximum(self._log_snr, -600))
        links = csr_array((time, (senders, receivers)), self._usable.shape)
        before, earlier = dijkstra(links, indices=0, return_predecessors=True)
        after, later = dijkstra(links.T, indices=len(self._usable) - 1, return_predecessors=True)
        if self._routes.equal_slots:
            hops_before, slowest_before = _along_routes(earlier, links.toarray())
            hops_after, slowest_after = _along_routes(later, links.T.toarray())
            self._slots = hops_before[senders] + 1 + hops_after[receivers]
            self._slowest_other = np.maximum(slowest_before[senders], slowest_after[receivers])
        else:
            self._other_time = before[senders] + after[receivers]

    def _costs(self, log_rate: float) -> Floats:
        time = np.maximum(np.exp(-log_rate) / self._slots - self._other_time, 1e-3)
        log_snr_needed = np.log(np.expm1(np.log(2) / time))
        log_snr_needed[self._slowest_other > time] = np.inf  # its route has too many hops
        cost = np.zeros(self._usable.shape)
        classes = self._latent.classes[self._usable]
        cost[self._usable] = -np.log(self._latent.laws.cdf(log_snr_needed - self._log_snr, classes))
        return np.where(cost < _LEAST_COST, 0.0, cost)

    def _log_rate(self, cost: float) -> float:
        """About the greatest at which no cut is cheaper than `cost`, or else the least of all."""
        low, high = _LOG_RATES
        while high - low > 1e-6 and self._cheapest(low) > cost + 0.1:
            middle = (low + high) / 2
            low, high = (middle, high) if self._cheapest(middle) >= cost else (low, middle)
        return low

    def _region(self, probability: float) -> FixedCut:
        """One of about this probability, or the smallest if failed links alone are likelier."""
        cost = -np.log(probability)
        for _ in range(20):
            log_rate = self._log_rate(cost)
            region = FixedCut(self._latent, self._costs(log_rate))
            if region.probability < 1.5 * probability or log_rate == _LOG_RATES[0]:
                break
            cost = self._cheapest(log_rate) + np.log(region.probability / probability)
        return region
