"""Estimates that carry their bootstrap resamples, and the intervals that these give.

Arithmetic on a measure is done on each resample too. So a ratio has the error of its denominator,
and a sum or difference has the correlation of its terms, with no formula for either.
"""

import operator
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr

from relaysweep.support.arrays import Floats

CONFIDENCE = 0.95


@dataclass(frozen=True)
class Interval:
    value: float
    lower: float
    upper: float


@dataclass(frozen=True)
class Band:
    """An estimate for each case, with an interval that is unbounded where nothing is known."""

    value: xr.DataArray
    lower: xr.DataArray
    upper: xr.DataArray

    def __neg__(self) -> "Band":
        return Band(value=-self.value, lower=-self.upper, upper=-self.lower)

    def greatest(self) -> Interval:
        """The greatest value. If all intervals hold, its interval holds wherever it truly lies."""
        return Interval(float(self.value.max()), float(self.lower.max()), float(self.upper.max()))

    def least(self) -> Interval:
        return Interval(float(self.value.min()), float(self.lower.min()), float(self.upper.min()))


@dataclass(frozen=True)
class Measure:
    """`values` is (cases..., resample). Resample 0 is the sample itself; NaN is no estimate."""

    values: xr.DataArray

    @property
    def value(self) -> xr.DataArray:
        return self.values.isel(resample=0)

    @property
    def resamples(self) -> xr.DataArray:
        return self.values.isel(resample=slice(1, None)).transpose(..., "resample")

    def sel(self, **labels: Any) -> "Measure":
        return Measure(self.values.sel(labels, drop=True))

    def sum(self, dim: str) -> "Measure":
        return Measure(self.values.sum(dim, skipna=False))

    def mean(self, dim: str) -> "Measure":
        return Measure(self.values.mean(dim, skipna=False))

    def diff(self, dim: str, label: Any) -> "Measure":
        """The steps along `dim`, each named after its "upper" or its "lower" end."""
        return Measure(self.values.diff(dim, label=label))

    def _combine(self, operation: Callable[[Any, Any], Any], other: "Measure | float") -> "Measure":
        values = other.values if isinstance(other, Measure) else other
        return Measure(operation(self.values, values))

    def __sub__(self, other: "Measure | float") -> "Measure":
        return self._combine(operator.sub, other)

    def __mul__(self, other: "Measure | float") -> "Measure":
        return self._combine(operator.mul, other)

    def percent_over(self, baseline: "Measure") -> "Measure":
        """By how many percent this exceeds `baseline`; NaN where that is not positive."""
        return Measure(100 * (self.values / baseline.values.where(baseline.values > 0) - 1))

    def slope(self, against: "Measure", dim: str) -> "Measure":
        """The slope of the least-squares line through the points along `dim`."""
        centred = against - against.mean(dim)
        squares = (centred * centred).sum(dim).values
        return Measure((centred * self).sum(dim).values / squares.where(squares > 0))

    def pointwise(self) -> Band:
        """Intervals that each hold on their own, as a figure's do."""
        rank = int((1 - CONFIDENCE) / 2 * (self.resamples.sizes["resample"] + 1))
        return self._between(rank)

    def simultaneous(self) -> Band:
        """Intervals that hold for all cases at once."""
        return self._between(_simultaneous_rank(self._table()))

    def _table(self) -> Floats:
        """The resamples as a plain array (case, resample)."""
        resamples = self.resamples
        return resamples.values.reshape(-1, resamples.sizes["resample"])

    def _between(self, rank: int) -> Band:
        """Intervals between each case's resamples of this rank from below and from above."""
        value = self.value
        table = self._table()
        # A resample in which the measure is undefined could lie on either side.
        undefined = np.isnan(table)
        lower = np.partition(np.where(undefined, -np.inf, table), rank - 1)[:, rank - 1]
        upper = np.partition(np.where(undefined, np.inf, table), -rank)[:, -rank]
        return Band(
            value=value,
            lower=value.copy(data=np.fmin(lower.reshape(value.shape), value.values)),
            upper=value.copy(data=np.fmax(upper.reshape(value.shape), value.values)),
        )


def _simultaneous_rank(table: Floats) -> int:
    """The greatest rank that at most 5% of the resamples reach in any case, from either end.

    Cases that move together then cost no more width than one, which Bonferroni's rule would miss.
    """
    count = table.shape[1]
    from_nearer_end = np.minimum(np.arange(1, count + 1), np.arange(count, 0, -1))
    most_extreme = np.full(count, count)
    for case in table:
        order = np.argsort(case)
        most_extreme[order] = np.minimum(most_extreme[order], from_nearer_end)
    first_too_common = int(np.sort(most_extreme)[int((1 - CONFIDENCE) * count)])
    return max(1, first_too_common - 1)


def stacked(dim: str, measures: Mapping[str, Measure]) -> Measure:
    """The measures along a new dimension, labelled by their keys."""
    joined = xr.concat([measure.values for measure in measures.values()], dim)
    return Measure(joined.assign_coords({dim: list(measures)}))
