"""The gain in outage rate of one label over another.

The interval is a Poisson bootstrap that gives realization i the same weight in both cells. So it
narrows where they share their fading draws, and needs no change where they do not. Only the
realizations near either quantile are kept; the others are counted.
"""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np
import xarray as xr

from relaysweep.analysis.cells import CellData, Cells
from relaysweep.analysis.outage import RATE_UNITS, rates, warned
from relaysweep.analysis.quantile import Sorted
from relaysweep.analysis.select import dimension, position
from relaysweep.arrays import Array, Floats
from relaysweep.errors import InputError
from relaysweep.settings.values import probability
from relaysweep.store.layout import show

_RESAMPLES = 2000
_BELOW, _NEAR, _ABOVE, _ABSENT, _AT_LOW, _AT_HIGH = range(6)


def outage_gain(
    cube: xr.Dataset,
    dim: str,
    label: Any,
    baseline: Any,
    outage: float = 1e-3,
    confidence: float = 0.95,
) -> xr.Dataset:
    """How much more outage rate `label` has than `baseline`, two labels of the dimension `dim`.

    For example `outage_gain(cube, "allocation", "optimal", "equal")`. It returns `gain`, `lower`
    and `upper` in bit per channel use, `ratio` and `note`, on the cube's other dimensions.
    """
    return warned(gain(cube, dim, label, baseline, outage, confidence))


def _window(cell: CellData, p: float) -> tuple[float, float]:
    """The range of rates that a resample's quantile all but never leaves."""
    ordered = Sorted(lambda: cell.blocks("rate"), cell.size)
    n = ordered.count
    reach = 5 * math.sqrt(n * p * (1 - p)) + 5
    low, high = ordered.at([max(1, int(n * p - reach)), min(n, math.ceil(n * p + reach))])
    return low, high


def _classes(cell: CellData, low: float, high: float) -> Iterator[tuple[Array, Array]]:
    for values, valid in cell.masked("rate"):
        # The window's ends are classes too: they may be atoms that hold most realizations.
        tests = [
            ~np.broadcast_to(valid, values.shape),
            values < low,
            values == low,
            values < high,
            values == high,
        ]
        yield values, np.select(tests, [_ABSENT, _BELOW, _AT_LOW, _NEAR, _AT_HIGH], _ABOVE)


def _resampled(first: CellData, second: CellData, p: float) -> Floats:
    """The gain in each resample."""
    windows = _window(first, p), _window(second, p)
    counts, near = np.zeros(36, np.int64), []
    for pair in zip(_classes(first, *windows[0]), _classes(second, *windows[1]), strict=True):
        size = max(len(values) for values, _ in pair)
        (a, in_a), (b, in_b) = (
            own if len(own[0]) else (np.zeros(size), np.full(size, _ABSENT)) for own in pair
        )
        kept = (in_a == _NEAR) | (in_b == _NEAR)
        counts += np.bincount((6 * in_a + in_b)[~kept], minlength=36)
        near.append(np.stack([a[kept], b[kept], in_a[kept], in_b[kept]]))
    rows = np.concatenate(near, axis=1)
    means = np.concatenate([counts, np.ones(rows.shape[1])])
    sides = []
    for side, (low, high) in enumerate(windows):
        kinds = np.concatenate([np.divmod(np.arange(36), 6)[side], rows[2 + side]])
        values = np.clip(
            np.concatenate(
                [np.where(np.isin(kinds[:36], (_BELOW, _AT_LOW)), low, high), rows[side]]
            ),
            low,
            high,
        )
        order = np.flatnonzero(kinds != _ABSENT)
        order = order[np.argsort(values[order], kind="stable")]
        sides.append((order, values[order]))
    rng, gains, batch = np.random.default_rng(0), [], max(1, 2**21 // len(means))
    for done in range(0, _RESAMPLES, batch):
        weights, quantiles = rng.poisson(means, (min(batch, _RESAMPLES - done), len(means))), []
        for order, values in sides:
            running = np.cumsum(weights[:, order], axis=1)
            quantiles.append(values[np.argmax(running >= np.ceil(p * running[:, -1:]), axis=1)])
        gains.append(quantiles[0] - quantiles[1])
    return np.concatenate(gains)


def gain(
    cube: xr.Dataset, dim: str, label: Any, baseline: Any, outage: float, confidence: float
) -> xr.Dataset:
    outage, dim = probability("outage", outage), dimension(Cells(cube).cube, dim)
    places = [position(cube, dim, name) for name in (label, baseline)]
    if places[0] == places[1]:
        raise InputError(f"{dim}={label} is compared with itself. Give two labels.")
    sides = [cube.isel({dim: place}, drop=True) for place in places]
    first, second = (rates(side, outage, confidence) for side in sides)
    difference = first["rate"] - second["rate"]
    # Without samples to pair, the two intervals are combined as independent.
    lower = difference - np.hypot(first["rate"] - first["lower"], second["upper"] - second["rate"])
    upper = difference + np.hypot(first["upper"] - first["rate"], second["rate"] - second["lower"])
    cells, tail = [Cells(side) for side in sides], (1 - confidence) / 2
    paired = np.logical_and(
        *(
            ((r["estimator"] == "monte_carlo") & (r["realizations"] >= r["needed"])).values
            for r in (first, second)
        )
    )
    for place in (place for place in np.ndindex(paired.shape) if paired[place]):
        gains = np.sort(_resampled(cells[0][place], cells[1][place], outage))
        slack = [
            float((r.get("rate_bound", r["rate"]) - r["rate"])[place]) for r in (first, second)
        ]
        # Resamples cannot show a difference finer than the gap between two order statistics.
        own = first[dict(zip(difference.dims, place, strict=True))]
        gap = float(own["upper"] - own["lower"]) / (
            4 * math.sqrt(int(own["realizations"]) * outage * (1 - outage))
        )
        end, middle = int(tail * len(gains)), float(difference[place])
        lower[place], upper[place] = (
            min(gains[end], middle - gap) - slack[1],
            max(gains[-1 - end], middle + gap) + slack[0],
        )

    def both(name: str, joint: str) -> Any:
        join = np.vectorize(lambda *texts: joint.join(dict.fromkeys(filter(None, texts))), [object])
        return difference.dims, join(first[name].values, second[name].values).astype(str)

    result = xr.Dataset({"gain": difference, "lower": lower, "upper": upper}, attrs=first.attrs)
    for name in result.data_vars:
        result[name].attrs = {"units": RATE_UNITS}
    result["ratio"] = (first["rate"] / second["rate"].where(second["rate"] > 0)).drop_attrs()
    for name in ("realizations", "requested"):
        result[name] = np.minimum(first[name], second[name])
    result["estimator"], result["note"] = both("estimator", "+"), both("note", "; ")
    names = [show(cube[dim].values.tolist()[place]) for place in places]
    return result.assign_attrs(
        title=f"Gain in outage rate ({RATE_UNITS}) of {dim}={names[0]} over {names[1]}"
    )
