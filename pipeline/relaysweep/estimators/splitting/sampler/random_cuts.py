"""Regions of the random geometry: all realizations in which some cut has only weak links.

A link is weak when it fades, fails or is too long, so the positions are drawn with the links.
Relays are added one at a time to a population of networks, each drawn so that it does not join the
source to the destination. The chances of that multiply to an unbiased probability.

Stored values depend on every detail here.
"""

from functools import cache
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr, ndtri

from relaysweep.estimators.latent import Latent
from relaysweep.network.links import CLASSES
from relaysweep.support.arrays import Array, Floats, Ints
from relaysweep.support.jit import helper, kernel

_STEPS = 4096  # of the table of squared lengths, which run from 0 to 2
_OFFERS = 32  # positions tried for each relay
_TRIAL_COUNT = 64  # networks from which a region's probability is first estimated
_LOG_GAINS = -120.0, 120.0  # the range in which a region's gain is sought


class Rule(NamedTuple):
    """When a link is weak."""

    weak: Floats  # the probability, by class and squared length
    squared_range: float
    forward_only: bool  # whether relays send only to those nearer to the destination
    column: Ints  # of link (i, j) among the link values
    classes: Ints  # of link (i, j)


@helper
def _weak(rule: Rule, places: Floats, i: int, j: int) -> float:
    """The probability that the link from i to j is weak."""
    across, up = places[j, 0] - places[i, 0], places[j, 1] - places[i, 1]
    squared = across * across + up * up
    if squared > rule.squared_range or (rule.forward_only and across < 0.0):
        return 1.0
    return float(rule.weak[rule.classes[i, j], min(int(squared * (_STEPS / 2)), _STEPS - 1)])


@helper
def _spread(rule: Rule, places: Floats, links: Floats, relays: int, nodes: Ints, back: bool) -> int:
    """List in `nodes` the source and those of the first relays that it reaches; return how many.

    With `back`, the destination and the relays that reach it.
    """
    for k in range(relays + 1):
        nodes[k] = k
    nodes[0] = len(places) - 1 if back else 0
    head, tail = 0, 1
    while head < tail:
        i = nodes[head]
        head += 1
        for k in range(tail, relays + 1):
            j = nodes[k]
            weak = _weak(rule, places, j, i) if back else _weak(rule, places, i, j)
            if links[rule.column[i, j]] > weak:
                nodes[k] = nodes[tail]
                nodes[tail] = j
                tail += 1
    return tail


@helper
def _all_weak(rule: Rule, places: Floats, nodes: Ints, j: int, back: bool) -> float:
    """The probability that all links from `nodes` to j are weak; with `back`, from j to them."""
    product = 1.0
    for i in nodes:
        product *= _weak(rule, places, j, i) if back else _weak(rule, places, i, j)
    return product


@helper
def _condition(
    rule: Rule, places: Floats, links: Floats, nodes: Ints, j: int, back: bool, choice: float
) -> None:
    """Make the links from `nodes` to j weak in turn; with `back`, those from j to them.

    The link at which the probability of that falls below `choice` is made strong instead, and the
    rest are left as they are. So a `choice` of 0 makes all weak.
    """
    product = 1.0
    for i in nodes:
        weak = _weak(rule, places, j, i) if back else _weak(rule, places, i, j)
        product *= weak
        if product < choice:
            links[rule.column[i, j]] = weak + (1.0 - weak) * links[rule.column[i, j]]
            return
        links[rule.column[i, j]] *= weak


@kernel
def _add_relay(rule: Rule, j: int, places: Floats, links: Floats, random: Floats) -> Floats:
    """Place relay j and draw its links so that it does not join the source to the destination.

    Returns the chance of that in each network, (count,). `places` (count, nodes, 2) and `links`
    (count, links) are changed in place; the relay's link values must be fresh uniform ones, as must
    `random` (count, _OFFERS + 1, 3).
    """
    chances = np.zeros(len(places))
    senders = np.empty(j, np.int64)
    receivers = np.empty(j, np.int64)
    for row in range(len(places)):
        own = places[row]
        values = links[row]
        before = senders[: _spread(rule, own, values, j - 1, senders, False)]
        after = receivers[: _spread(rule, own, values, j - 1, receivers, True)]
        # Choose among the offered positions in proportion to their chances.
        total = 0.0
        chosen = 0
        for offer in range(_OFFERS):
            own[j, 0], own[j, 1] = random[row, offer, 0], random[row, offer, 1]
            deaf = _all_weak(rule, own, before, j, False)
            chance = deaf + (1.0 - deaf) * _all_weak(rule, own, after, j, True)
            total += chance
            if random[row, offer, 2] * total < chance:
                chosen = offer
        chances[row] = total / _OFFERS
        own[j, 0], own[j, 1] = random[row, chosen, 0], random[row, chosen, 1]
        # The relay either hears none of the source's side (deaf), or hears one and reaches none of
        # the destination's side (mute).
        deaf = _all_weak(rule, own, before, j, False)
        mute = (1.0 - deaf) * _all_weak(rule, own, after, j, True)
        if random[row, _OFFERS, 0] * (deaf + mute) < deaf:
            _condition(rule, own, values, before, j, False, 0.0)
        else:
            choice = 1.0 - (1.0 - deaf) * random[row, _OFFERS, 1]
            _condition(rule, own, values, before, j, False, choice)
            _condition(rule, own, values, after, j, True, 0.0)
    return chances


@kernel
def _are_cut_off(rule: Rule, places: Floats, links: Floats) -> Array:
    """For each network, whether no route of strong links reaches the destination.

    `places` is (count, nodes, 2), and `links` (count, links) holds uniform values.
    """
    last = places.shape[1] - 1
    cut_off = np.ones(len(places), np.bool_)
    senders = np.empty(last, np.int64)
    for row in range(len(places)):
        reached = _spread(rule, places[row], links[row], last - 1, senders, False)
        for i in senders[:reached]:
            if links[row, rule.column[i, last]] > _weak(rule, places[row], i, last):
                cut_off[row] = False
    return cut_off


class RandomCut:
    """The realizations with a cut in which no link has more than a given gain."""

    def __init__(self, latent: Latent, log_gain: float) -> None:
        self._latent = latent
        channel = latent.scene.channel
        squared = (np.arange(_STEPS) + 0.5) * (2 / _STEPS)
        levels, weak = np.log(10) / 10 * (channel.levels_db() - channel.offset_db), []
        for name, law, level in zip(CLASSES, latent.laws.by_class, levels, strict=True):
            loss = channel.of(name).path_loss_exponent / 2 * np.log(squared) - level
            weak.append(law.cdf(log_gain + loss) if np.isfinite(level) else np.ones(_STEPS))
        self._rule = Rule(
            weak=np.array(weak),
            squared_range=float(channel.max_range or np.inf) ** 2,
            forward_only=latent.by_progress,
            column=latent.column,
            classes=latent.classes,
        )
        # A stream of its own: this only sets the region's size and its share of the overlaps.
        _, self.probability = self.sample(_TRIAL_COUNT, np.random.default_rng(0))

    def _places(self, count: int) -> Floats:
        """Positions (count, nodes, 2) in the unit square, with the source and destination set."""
        places = np.full((count, self._latent.nodes, 2), 0.5)
        places[:, 0, 0], places[:, -1, 0] = 0.0, 1.0
        return places

    def holds(self, points: Floats) -> Array:
        latent = self._latent
        uniform = ndtr(points)
        places = self._places(len(points))
        places[:, 1:-1] = uniform[:, latent.coordinates]
        # Without fading a link is weak always or never, and any one value serves them all.
        links = uniform if len(latent.pairs) else np.full((len(points), 1), 0.5)
        return _are_cut_off(self._rule, places, links)

    def sample(self, count: int, rng: np.random.Generator) -> tuple[Floats, float]:
        latent = self._latent
        rule = self._rule
        places = self._places(count)
        last = latent.nodes - 1
        n_links = len(latent.pairs)
        # The direct link, of length 1, must be weak.
        probability = 1.0 if rule.squared_range < 1 else float(rule.weak[0, _STEPS // 2])
        links = rng.random((count, max(n_links, 1)))
        links[:, rule.column[0, last]] *= probability
        for j in range(1, last):
            links[:, rule.column[j, [*range(j), last]]] = rng.random((count, j + 1))
            if not n_links:
                links[:] = 0.5
            chances = _add_relay(rule, j, places, links, rng.random((count, _OFFERS + 1, 3)))
            running = np.cumsum(chances)
            probability *= float(running[-1]) / count
            if not probability:
                return np.empty((0, latent.size)), 0.0
            targets = (np.arange(count) + rng.random()) / count * running[-1]
            picks = np.searchsorted(running, targets)
            places, links = places[picks], links[picks]
        uniform = rng.random((count, latent.size))
        uniform[:, :n_links] = links[:, :n_links]
        uniform[:, latent.coordinates] = places[:, 1:-1]
        return ndtri(uniform.clip(1e-300, 1 - 1e-16)), probability


class RandomCuts:
    """The family of `RandomCut` regions for every gain, one inside the other."""

    def __init__(self, latent: Latent) -> None:
        self._at = cache(lambda log_gain: RandomCut(latent, log_gain))

    def region(self, probability: float) -> RandomCut:
        """The region of about this probability; the smallest if missing links are likelier."""
        low, high = _LOG_GAINS
        while high - low > 1e-3 and self._at(low).probability < 0.7 * probability:
            middle = (low + high) / 2
            small = self._at(middle).probability <= 1.2 * probability
            low, high = (middle, high) if small else (low, middle)
        return self._at(low)
