"""A link's fading, shadowing and failure as one increasing function of one probability."""

from functools import cached_property, lru_cache

import numpy as np
from scipy.special import expit, logit, ndtr

from relaysweep.network.channel import Channel
from relaysweep.network.fading import FADINGS
from relaysweep.network.links import CLASSES
from relaysweep.support.arrays import Floats, Ints
from relaysweep.support.jit import kernel

_STEP = 0.004  # of the tables, in log power and in log odds
_LEAST = 1e-40  # the tables span these probabilities
_MOST = 1 - 1e-11
_STRONG = 6.0  # the normal value from which on a probability is too near 1 for `quantile`


def _distribution(channel: Channel, above: bool = False) -> tuple[Floats, Floats] | None:
    """Log powers and the probability below each, or above; None if the power is always 1."""
    law = FADINGS[channel.fading]
    tail = law.survival if above else law.cdf
    sigma = channel.shadowing_db * np.log(10) / 10
    if tail is None:
        if sigma <= 1e-9:
            return None
        normal = np.arange(-14, 14, _STEP)
        return sigma * normal - sigma**2 / 2, ndtr(-normal if above else normal)
    reach = int(14 * sigma / _STEP)
    level = _STEP * np.arange(-50_000 - reach, 1500 + 2 * reach)
    chance = tail(np.exp(level), channel.parameter)
    if reach:
        # A direct sum, since an FFT's rounding would drown the tail.
        shadow = np.exp(-0.5 * (np.arange(-reach, reach + 1) * _STEP / sigma) ** 2)
        chance = np.convolve(chance, shadow / shadow.sum(), "valid")
        level = level[reach:-reach]
    return level - sigma**2 / 2, chance


@kernel
def _odds_if_working(probability: Floats, failure: float) -> Floats:
    out = np.empty(len(probability))
    for i in range(len(out)):
        if_working = min(max((probability[i] - failure) / (1 - failure), _LEAST), _MOST)
        out[i] = if_working / (1 - if_working)
    return out


@kernel
def _look_up(values: Floats, first: float, table: Floats) -> None:
    """Replace log odds by what a table that begins at `first` has between its entries."""
    for i in range(len(values)):
        place = min(max((values[i] - first) / _STEP, 0.0), len(table) - 1.001)
        index = np.uint64(place)
        low = table[index]
        values[i] = low + (place - index) * (table[index + np.uint64(1)] - low)


class LinkLaw:
    """The distribution of a link's power gain, relative to its mean.

    A working link's is a table of log powers at evenly spaced log odds. The table is empty if there
    is neither fading nor shadowing.
    """

    def __init__(self, channel: Channel) -> None:
        self._channel, self.failure = channel, channel.link_failure
        self._odds = np.zeros(0)
        self._level = np.zeros(0)
        table = _distribution(channel)
        if table is not None:
            level, below = table
            inside = (below > _LEAST) & (below < _MOST)
            odds = np.maximum.accumulate(logit(below[inside]))
            self._odds = np.arange(odds[0], odds[-1], _STEP)
            self._level = np.interp(self._odds, odds, level[inside])

    @property
    def is_random(self) -> bool:
        return bool(self._odds.size or 0 < self.failure < 1)

    def quantile(self, probability: Floats) -> Floats:
        """The power gain at each probability; the lowest probabilities are the failures."""
        if not self._odds.size or self.failure == 1:
            return np.where(probability >= self.failure, float(self.failure < 1), 0.0)
        power = _odds_if_working(np.ravel(probability), self.failure)
        _look_up(np.log(power, out=power), self._odds[0], self._level)
        power = np.exp(power, out=power).reshape(probability.shape)
        return power * (probability >= self.failure) if self.failure else power

    def exceeded_with(self, probability: Floats) -> Floats:
        """`quantile(1 - probability)`, for a small probability."""
        rarity, level = self._strong_side
        return np.exp(np.interp(-np.log(np.maximum(probability, _LEAST)), rarity, level))

    @cached_property
    def _strong_side(self) -> tuple[Floats, Floats]:
        """Minus the log probability above each of some log powers, and those."""
        level, above = _distribution(self._channel, above=True) or (np.zeros(1), np.full(1, 0.1))
        inside = (above > _LEAST) & (above < 0.5)
        return -np.log((1 - self.failure) * above[inside]), level[inside]

    def cdf(self, log_power: Floats) -> Floats:
        """The probability that the gain is at most `exp(log_power)`; never quite 0."""
        if self._odds.size:
            if_working = expit(np.interp(log_power, self._level, self._odds))
        else:
            if_working = log_power >= 0
        return np.maximum(self.failure + (1 - self.failure) * if_working, _LEAST)


law_of = lru_cache(16)(LinkLaw)


class LinkLaws:
    """Each class has a law. `classes` gives the class of each value along the last axis."""

    def __init__(self, channel: Channel, with_shadowing: bool) -> None:
        plain = (channel.of(name) for name in CLASSES)
        self.by_class = [
            law_of(
                Channel(
                    each.fading,
                    each.parameter,
                    shadowing_db=each.shadowing_db if with_shadowing else 0.0,
                    link_failure=each.link_failure,
                )
            )
            for each in plain
        ]

    def power(self, normal: Floats, uniform: Floats, classes: Ints, strong_tail: bool) -> Floats:
        """The gains that standard normal values stand for; `uniform` is their distribution."""
        power = np.empty(normal.shape)
        for law, columns in self._groups(classes):
            values = law.quantile(uniform[:, columns])
            if strong_tail and law.is_random and (strong := normal[:, columns] > _STRONG).any():
                values[strong] = law.exceeded_with(ndtr(-normal[:, columns][strong]))
            if isinstance(columns, slice):
                return values
            power[:, columns] = values
        return power

    def cdf(self, log_power: Floats, classes: Ints) -> Floats:
        chance = np.empty(log_power.shape)
        for law, columns in self._groups(classes):
            chance[..., columns] = law.cdf(log_power[..., columns])
        return chance

    def _groups(self, classes: Ints) -> list[tuple[LinkLaw, slice | Ints]]:
        if len(set(self.by_class)) == 1:
            return [(self.by_class[0], slice(None))]
        return [(law, np.flatnonzero(classes == k)) for k, law in enumerate(self.by_class)]
