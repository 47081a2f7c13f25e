"""Estimates with standard errors, from the paper's cubes."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr

from relaysweep.analysis.gain import gain

Z95 = 1.959964


@dataclass(frozen=True)
class Measure:
    value: xr.DataArray
    error: xr.DataArray

    def sel(self, **labels: Any) -> "Measure":
        return Measure(self.value.sel(labels), self.error.sel(labels))

    def __sub__(self, other: "Measure") -> "Measure":
        """As if independent; where they share draws, that overstates the error."""
        return Measure(self.value - other.value, np.hypot(self.error, other.error))  # type: ignore[arg-type]

    def share_of(self, whole: xr.DataArray) -> "Measure":
        return Measure(100 * self.value / whole, 100 * self.error / whole)

    def along(self, dim: str, weights: dict[int, float]) -> "Measure":
        """At each label, the sum of its neighbours at these offsets, with these weights."""
        value = sum(w * self.value.shift({dim: -offset}) for offset, w in weights.items())
        variance = sum((w * self.error.shift({dim: -offset})) ** 2 for offset, w in weights.items())
        inner = {dim: slice(-min(weights), self.value.sizes[dim] - max(weights))}
        return Measure(xr.DataArray(value)[inner], xr.DataArray(variance)[inner] ** 0.5)


def from_interval(result: xr.Dataset, name: str) -> Measure:
    """An interval that lacks an end gives no error, and so no verdict."""
    error = (result["upper"] - result["lower"]) / (2 * Z95)
    return Measure(result[name], error.where(~result["note"].str.contains("too few")))


def rate_gain(cube: xr.Dataset, dim: str, label: Any, baseline: Any, outage: float) -> Measure:
    return from_interval(gain(cube, dim, label, baseline, outage, 0.95), "gain")


def mean_of(samples: xr.DataArray) -> Measure:
    """Give it differences of samples, so that the error uses their shared draws."""
    both = xr.Dataset(
        {"mean": samples.mean("realization"), "deviation": samples.std("realization")}
    ).compute()
    return Measure(both["mean"], both["deviation"] / np.sqrt(samples.sizes["realization"]))


def stacked(dim: str, measures: dict[str, Measure]) -> Measure:
    def join(name: str) -> xr.DataArray:
        arrays = [getattr(measure, name).reset_coords(drop=True) for measure in measures.values()]
        return xr.concat(arrays, dim).assign_coords({dim: list(measures)})

    return Measure(join("value"), join("error"))
