"""One replica of multilevel splitting: a whole outage curve, a decade at a time.

Stored values depend on every detail here, down to the order in which random numbers are drawn.
A change in them needs a new sampler, since replicas of two samplers must not be pooled.
"""

import math
from functools import cached_property

import numpy as np

from relaysweep.estimators.latent import Latent
from relaysweep.estimators.sampler import Sampler, Values
from relaysweep.estimators.splitting.layout import NAMES, PER_DECADE, curve_probabilities
from relaysweep.estimators.splitting.sampler.boxes import Boxes
from relaysweep.estimators.splitting.sampler.corners import Corners
from relaysweep.estimators.splitting.sampler.level import KEPT, Level
from relaysweep.estimators.splitting.sampler.regions import (
    POINTS_FOR_A_CHAIN,
    Regions,
    Union,
    WithCorners,
)
from relaysweep.estimators.splitting.sampler.routes import routes_of
from relaysweep.estimators.splitting.sampler.scouts import Scouts
from relaysweep.support.arrays import Array, Floats

_STORED_STEPS = 10  # of each chain's steps, so many can seed the next level
_ACCEPTANCE = 0.35
_FEWEST_CHAINS = 30  # that a correlation can be judged from
_FEWEST_EVENTS = 10  # that a level must expect of something, to be sure to see it
_NOISE = 0.05  # in the share of a level that lies in its regions
_LATE = 0.07  # the share of a level that may come to light only in that level

AnyRegions = Boxes | Union | WithCorners


def solves_expected(chains: int, steps: int, depth: int) -> int:
    """For one replica, which takes about a level for each decade."""
    levels = math.ceil((depth - 1) / PER_DECADE)
    return levels * chains * (steps + POINTS_FOR_A_CHAIN)


class Replicas(Sampler):
    """A cell's replicas, and what they share.

    Version 1 differs from 2 in its regions and its warnings. Version 3 adds scouts.
    """

    def __init__(self, latent: Latent, chains: int, steps: int, version: int) -> None:
        self.latent, self.chains, self.steps, self.version = latent, chains, steps, version

    @cached_property
    def regions(self) -> Regions:
        return Regions(self.latent, strong_side=self.version >= 3)

    def fill(self, out: Values, start: int) -> int:
        replica = Replica(self, start)
        curves = replica.curves(depth=out["rate"].shape[-1])
        for name, values in out.items():
            values[0, 0] = curves[name]
        return 1


class Replica:
    def __init__(self, sampler: Replicas, index: int) -> None:
        self.sampler, self.latent = sampler, sampler.latent
        self.rng = self.latent.scene.stream("splitting", index)
        self.step = 0.6  # of the chains; it adapts
        self.solves = self.proven = 0
        self.scouts = None
        self._last_regions: AnyRegions | None = None
        if sampler.version >= 3 and self.latent.size:
            self.scouts = Scouts(
                lambda points: self._solve(points)[:, 0],
                self.latent.size,
                sampler.chains,
                sampler.steps,
                self.rng,
                # Lost links are a part that no chain finds, and a fade can then do the rest. Under
                # imperfect knowledge such parts are so many that they blur more than they help.
                keeps_likely=any(law.failure for law in self.latent.laws.by_class)
                and self.latent.is_informed,
            )

    def _solve(self, points: Floats) -> Floats:
        """Each point's rate and active relays, as (count, 2)."""
        if not len(points):
            return np.empty((0, 2))
        rate, n_active, proven = self.latent.solve(points)
        self.solves += len(points)
        self.sampler.solves += len(points)
        self.proven += int(proven.sum())
        return np.stack([rate, n_active], axis=1)

    def _move(self, points: Floats, values: Floats, threshold: float) -> Array:
        """One pCN step, which keeps the normal law; steps above the threshold are refused."""
        step = np.minimum(self.step * 2 ** self.rng.uniform(-1, 1, (len(points), 1)), 1.0)
        step = step if threshold < np.inf else np.ones_like(step)
        offer = np.sqrt(1 - step**2) * points + step * self.rng.standard_normal(points.shape)
        offered = self._solve(offer)
        taken = offered[:, 0] <= threshold
        points[taken], values[taken] = offer[taken], offered[taken]
        if threshold < np.inf:
            adapted = self.step * np.exp(0.5 * (taken.mean() - _ACCEPTANCE))
            self.step = float(np.clip(adapted, 1e-3, 2))
        return taken

    def _regions(self, points: Floats, threshold: float, mass: float, aim: float) -> AnyRegions:
        if self.sampler.version == 1:
            return Boxes(self.latent, aim, mass, len(points))
        union = self.sampler.regions.at(mass, points, self.rng)
        if self.scouts is None:
            return union
        pins = self.scouts.corners(threshold, mass, aim, known=union.holds)
        return WithCorners(union, Corners(pins, len(points), mass)) if len(pins) else union

    def _level(
        self, points: Floats, values: Floats, threshold: float, mass: float, aim: float
    ) -> Level:
        """Run chains from `points`, which stand for `mass`; `aim` is about the next threshold."""
        steps, chains = self.sampler.steps, len(points)
        regions = self._regions(points, threshold, mass, aim)
        outside = ~regions.holds(points)  # what lies in a region is counted by the region
        first, began_outside = values[:, 0].copy(), outside.copy()
        began_inside = points[~outside]
        moved = np.zeros(chains, bool)
        every = -(-steps // _STORED_STEPS)
        seen, stored = [], []
        for left in reversed(range(steps)):
            taken = self._move(points, values, threshold)
            moved |= taken
            outside[taken] = ~regions.holds(points[taken])
            seen.append(values[outside])
            if left % every == 0:
                stored.append((points[outside], values[outside]))
        drawn, drawn_weight = regions.sample(self.rng)
        drawn_values = self._solve(drawn)
        drawn_weight = drawn_weight * (drawn_values[:, 0] <= threshold)

        def weights(count: int, draws: int) -> Floats:
            """Of `count` points: `draws` from each chain, and then those of the regions."""
            from_chains = np.full(count - len(drawn), mass / draws / chains)
            return np.concatenate([from_chains, drawn_weight])

        rate, n_active = np.concatenate([*seen, drawn_values]).T
        weight = weights(len(rate), steps)
        seeds, seed_values = map(np.concatenate, zip(*stored, (drawn, drawn_values), strict=True))
        if self.sampler.version == 1:
            mixing = 1 - _rank_correlation(first, values[:, 0])
        else:
            visits = 1 - sum(map(len, seen)) / steps / chains
            mixing = _agreement(visits, float(drawn_weight.sum()) / mass)
            judged = int(began_outside.sum())
            if judged >= _FEWEST_CHAINS:
                correlation = _rank_correlation(first[began_outside], values[began_outside, 0])
                mixing = min(mixing, 1 - correlation + judged**-0.5)  # its standard error
        if self.scouts and self._last_regions:
            # Weight that neither the last level's regions nor the chains knew of was found late.
            # Where scouts still find much, more is likely to be left.
            found = drawn_weight[~self._last_regions.holds(drawn)].sum() / mass
            late = found - (~self._last_regions.holds(began_inside)).sum() / chains
            mixing = mixing if late < _LATE else 0.0
        self._last_regions = regions
        order = np.flatnonzero(weight)[np.argsort(rate[weight > 0], kind="stable")]
        return Level(
            rate=rate[order],
            weight=weight[order],
            seeds=seeds,
            seed_values=seed_values,
            seed_weight=weights(len(seeds), len(stored)),
            n_active=float((n_active * weight).sum() / weight.sum()),
            mixing=min(float(moved.mean()), mixing),
        )

    def curves(self, depth: int) -> dict[str, Floats]:
        """The first `depth` points. A greater depth gives the same ones, and more."""
        probability = curve_probabilities(depth)
        out = {name: np.empty(depth) for name in NAMES}
        points = self.rng.standard_normal((self.sampler.chains, self.latent.size))
        values = self._solve(points)
        threshold, planned = np.inf, float(np.quantile(values[:, 0], KEPT))
        done, mass, mixing = 0, 1.0, 1.0
        while done < depth and not self.latent.stop[0]:
            level = self._level(points, values, threshold, mass, planned)
            mixing = min(mixing, level.mixing)
            lower = level.next_threshold(planned, mass) if level.rate[-1] > 0 else None
            left = 0.0 if lower is None else level.below(lower)
            span = slice(done, max(done, int((probability > left).sum())))
            out["rate"][span] = np.minimum(level.quantile(probability[span]), threshold)
            out["n_active"][span], out["mixing"][span] = level.n_active, mixing
            out["proven"][span], out["solves"][span] = self.proven / self.solves, self.solves
            if unseen := self._unseen(level, mass, left):
                out["mixing"][probability < unseen] = mixing = 0
            if lower is None:
                break
            points, values = level.resample(lower, self.sampler.chains, self.rng)
            threshold, planned = lower, float(level.quantile(KEPT * left))
            done, mass = span.stop, left
        return out

    def _unseen(self, level: Level, mass: float, left: float) -> float:
        """On a plateau, the probability below which the level may have missed lower rates; or 0."""
        if self.sampler.version == 1:
            faintest = mass * _FEWEST_EVENTS / len(level.rate)
            on_plateau, top = not left, level.rate[0]
        else:
            faintest = mass * _FEWEST_EVENTS / (self.sampler.chains * self.sampler.steps)
            on_plateau, top = left < faintest, level.rate[-1]
        return faintest if on_plateau and top > self._floor() * (1 + 1e-9) else 0.0

    def _floor(self) -> float:
        """A rate that every realization reaches."""
        latent = self.latent
        if not latent.size:
            return np.inf
        if latent.is_random or not routes_of(latent.model, latent.cell).beats_direct:
            return 0.0
        direct = latent.scene.draw(0).gain[0, 0, -1]
        return float(np.log1p(latent.snr[0] * direct) / np.log(2))


def _agreement(visited: float, sampled: float) -> float:
    """Between two measures of the level's share in its regions, from 0 to 1.

    Chains that leave the regions for good show that the level lacked weight outside them.
    """
    return (min(visited, sampled) + _NOISE) / (max(visited, sampled) + _NOISE)


def _rank_correlation(first: Floats, last: Floats) -> float:
    """Between where the chains began and ended; at least 0, and 0 if either has no spread."""
    ranks = [np.searchsorted(np.sort(own), own) for own in (first, last)]
    if not all(own.any() for own in ranks):
        return 0.0
    return max(0.0, float(np.corrcoef(np.array(ranks, float))[0, 1]))
