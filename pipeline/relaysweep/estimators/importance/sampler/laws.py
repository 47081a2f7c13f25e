"""The laws that points are drawn from: tables, and their products and mixtures.

Each says how it differs from a `base` (values, BINS), under which all values are independent.
"""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from relaysweep.estimators.importance.sampler import kernels
from relaysweep.estimators.importance.sampler.bins import BINS, INNER, OUTWARDS
from relaysweep.support.arrays import Array, Floats, Ints


class Points(NamedTuple):
    """Each is (draws, values)."""

    uniform: Floats  # what they are made from
    tails: Floats
    bins: Array


class Law(ABC):
    @abstractmethod
    def over(self, base: Floats) -> "Law":
        """The same for another base. Each block of bins keeps its probability."""

    @abstractmethod
    def density(self, bins: Array) -> Floats:
        """At each draw, relative to the base."""

    @abstractmethod
    def redraw(self, points: Points, rows: Ints, rng: np.random.Generator) -> None:
        """Draw again, in these rows, the values that it changes."""

    def sample(self, base: Floats, count: int, rng: np.random.Generator) -> Points:
        shape, rows = (count, len(base)), np.arange(count)
        points = Points(rng.random(shape), np.empty(shape), np.empty(shape, np.uint8))
        _draw(np.arange(len(base)), base, points, rows)
        self.redraw(points, rows, rng)
        return points


def _draw(columns: Ints, chances: Floats, points: Points, rows: Ints) -> None:
    kernels.draw(columns, chances, rows, points.uniform, INNER, OUTWARDS, points.tails, points.bins)


@dataclass(frozen=True, eq=False)
class Table(Law):
    """Its values are independent. kernels.py explains the first three fields."""

    columns: Ints
    ends: Array
    mass: Floats
    events: float  # the outages that it rests on; the fewer, the more it is widened
    base: Floats

    @classmethod
    def unchanged(cls, base: Floats) -> "Table":
        return cls(np.arange(0), np.zeros((0, BINS), np.uint8), np.zeros((0, BINS)), np.inf, base)

    @classmethod
    def wild(cls, base: Floats) -> "Table":
        """About two values, any two, lie in any bin at all."""
        chance = min(0.5, 2 / max(len(base), 1))
        ends = np.tile(np.arange(1, BINS + 1, dtype=np.uint8), (len(base), 1))
        return cls(np.arange(len(base)), ends, (1 - chance) * base + chance / BINS, np.inf, base)

    def only(self, kept: Array) -> "Table":
        """Some of its columns."""
        return Table(self.columns[kept], self.ends[kept], self.mass[kept], self.events, self.base)

    @cached_property
    def _ratio(self) -> Floats:
        return kernels.ratios(self.columns, self.ends, self.mass, self.base, self.events)

    def over(self, base: Floats) -> "Table":
        return self if base is self.base else replace(self, base=base)

    def density(self, bins: Array) -> Floats:
        return kernels.density(self.columns, self._ratio, bins)

    def redraw(self, points: Points, rows: Ints, rng: np.random.Generator) -> None:
        _draw(self.columns, self._ratio * self.base[self.columns], points, rows)


@dataclass(frozen=True, eq=False)
class Product(Law):
    factors: Sequence[Law]  # no two change the same value

    def over(self, base: Floats) -> "Product":
        return Product([factor.over(base) for factor in self.factors])

    def density(self, bins: Array) -> Floats:
        return np.asarray(np.prod([factor.density(bins) for factor in self.factors], axis=0))

    def redraw(self, points: Points, rows: Ints, rng: np.random.Generator) -> None:
        for factor in self.factors:
            factor.redraw(points, rows, rng)


class Mixture(Law):
    def __init__(self, laws: Sequence[Law], weights: Sequence[float] | Floats) -> None:
        self.laws, self.shares = laws, np.array(weights) / sum(weights)

    def over(self, base: Floats) -> "Mixture":
        return Mixture([law.over(base) for law in self.laws], self.shares)

    def parts(self, bins: Array) -> Floats:
        """Each law's part of the density, (laws, draws)."""
        return self.shares[:, None] * np.array([law.density(bins) for law in self.laws])

    def density(self, bins: Array) -> Floats:
        return np.asarray(self.parts(bins).sum(axis=0))

    def redraw(self, points: Points, rows: Ints, rng: np.random.Generator) -> None:
        chosen = np.searchsorted(np.cumsum(self.shares)[:-1], rng.random(len(rows)))
        for number, law in enumerate(self.laws):
            law.redraw(points, rows[chosen == number], rng)
