"""The interval of the difference and the ratio of two means, paired by realization."""

import math
from collections.abc import Iterator
from functools import partial

import numpy as np
import xarray as xr

from relaysweep.analysis.results import cells_of, for_each
from relaysweep.cube.cells import Cells
from relaysweep.cube.samples import CellData
from relaysweep.cube.tags import Place
from relaysweep.estimators.averages import reach
from relaysweep.estimators.dependence import UNTOLD, Bins
from relaysweep.support.arrays import Floats

_NAMES = "lower", "upper", "ratio_lower", "ratio_upper"


def mean_ends(
    sides: list[xr.Dataset], reduced: list[xr.Dataset], confidence: float
) -> dict[str, Floats]:
    """`reduced` has the two sides' means."""
    (a, b), cells = reduced, (cells_of(sides[0]), cells_of(sides[1]))
    with np.errstate(divide="ignore", invalid="ignore"):
        # These stand where a side is exact or has one value, or a budget left it unproven.
        gains = [a["lower"] - b["upper"], a["upper"] - b["lower"]]
        ends = np.array([*gains, a["lower"] / b["upper"], a["upper"] / b["lower"]])
    means, counts = (np.stack([a[key], b[key]], axis=-1) for key in ("rate", "realizations"))
    usable = np.isfinite(means).all(axis=-1) & (counts > 1).all(axis=-1)
    usable &= ends[0] < ends[1]
    for side in reduced:
        usable &= ~(side.get("proven", side["rate"] * np.nan) < 1).values
    places = list(map(tuple, np.argwhere(usable).tolist()))
    paired = partial(_ends_at, cells, means, counts, confidence)
    for at, found in zip(places, for_each(cells[0], paired, places, 2), strict=True):
        if found:
            np.moveaxis(ends, 0, -1)[at] = found
    return dict(zip(_NAMES, ends, strict=True))


def _ends_at(
    cells: tuple[Cells, Cells], means: Floats, counts: Floats, confidence: float, at: Place
) -> list[float]:
    """None of them if one cell has frames that the other has not."""
    (mean_a, mean_b), (count_a, count_b) = means[at], counts[at]
    first, second = CellData(cells[0], at), CellData(cells[1], at)
    if (bins := _bins(first)) != _bins(second):
        return []
    ratio = mean_a / mean_b if mean_b else math.nan
    # The ratio's error is that of a - ratio * b, over the mean of b.
    weights = np.array([[1.0], [ratio]])
    squares, least, greatest = np.zeros((3, 2))
    sums = np.zeros((2, bins.count if bins else 0))
    both = zip(_shares(first, mean_a, count_a), _shares(second, mean_b, count_b), strict=True)
    for block, (a, b) in enumerate(both):
        shares = a - weights * b
        squares += np.square(shares).sum(axis=1)
        least, greatest = np.minimum(least, shares.min(1)), np.maximum(greatest, shares.max(1))
        if bins and shares.any():
            sums += [bins.sums(first.indices(block), own) for own in shares]
    n, ends = int(min(count_a, count_b)), []
    # In a few realizations that the sample has missed, either rate might be 0.
    step = max(abs(mean_a), abs(mean_b)) / n
    for k, (value, scale) in enumerate([(mean_a - mean_b, 1.0), (ratio, abs(mean_b) or math.nan)]):
        count = n
        if bins and math.isfinite(squares[k]):
            count = max(2, (bins.of_sums(sums[k], squares[k]) or UNTOLD).worth(n, confidence))
        error = math.sqrt(squares[k] * n / (count - 1))
        down, up = (
            reach(error, max(far, step) * (n / count), count, confidence)
            for far in (-least[k], greatest[k])
        )
        ends += [value - down / scale, value + up / scale]
    return ends


def _bins(cell: CellData) -> Bins | None:
    return Bins.of_numbered(cell.frames, cell.numbered) if cell.frames else None


def _shares(cell: CellData, mean: float, count: float) -> Iterator[Floats]:
    """What each realization adds to the error of the mean; 0 for one that does not count."""
    for values, valid in cell.masked("rate"):
        yield (
            np.where(valid, (values.astype(float) - mean) / count, 0.0)
            if len(values)
            else np.zeros(1)
        )
