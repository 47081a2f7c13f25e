"""One bootstrap for all cells of all the paper's experiments.

Realization i belongs to group i mod 500, and a resample draws groups with replacement. Every cell
gets the same draws, so cells that share their fading stay paired, and the others stay independent.
A cell is reduced to a few numbers a group as it is read, so memory does not grow with its length.
"""

import math
from collections.abc import Iterator

import numpy as np
import xarray as xr

from relaysweep.analysis.results import cells_of
from relaysweep.cube.cells import Cells
from relaysweep.cube.samples import CellData
from relaysweep.estimators.quantile import Sorted
from relaysweep.paper.measure import Measure
from relaysweep.support.arrays import Array, Floats, Ints
from relaysweep.support.errors import RunError

_GROUPS = 500
# The largest claim has 90 cases, and so needs the tails out to 0.025 / 90.
_RESAMPLES = 8000
# A resample never leaves the range of the sample. With fewer realizations than this on one side of
# the outage rate, that cuts those tails off.
_FEWEST_OUTAGES = 10


def realizations_needed(outage: float) -> int:
    """The fewest whose outage rate is resampled."""
    return math.ceil(round(_FEWEST_OUTAGES / min(outage, 1 - outage), 6))


class Bootstrap:
    """For cells of `count` realizations. It is seeded, so a report can be made again."""

    def __init__(self, count: int) -> None:
        self.count, self.groups = count, min(count, _GROUPS)
        drawn = np.random.default_rng(0).integers(self.groups, size=(_RESAMPLES, self.groups))
        times_drawn = [np.bincount(resample, minlength=self.groups) for resample in drawn]
        # (group, resample); resample 0 takes each group once, and so is the sample itself.
        self._weights = np.ascontiguousarray(np.array([np.ones(self.groups), *times_drawn]).T)
        group_sizes = count // self.groups + (np.arange(self.groups) < count % self.groups)
        self._sizes = group_sizes @ self._weights

    def outage_rate(self, cube: xr.Dataset, outage: float, seed: int) -> Measure:
        """Order statistic `ceil(p n)` of each cell. `seed` is for the smoothing."""
        cells = cells_of(cube)
        rates = np.full((math.prod(cells.shape), 1 + _RESAMPLES), np.nan)
        if self.count < realizations_needed(outage):
            return _on_cells(cells, rates)
        reach = 5 * math.sqrt(self.count * outage * (1 - outage)) + 5
        first = max(1, math.floor(self.count * outage - reach))
        last = min(self.count, math.ceil(self.count * outage + reach))
        windows = [
            self._window(CellData(cells, place), first, last) for place in np.ndindex(cells.shape)
        ]
        below = np.array([counts for counts, _, _ in windows]) @ self._weights
        ranks = np.ceil(outage * self._sizes)
        for row, (_, values, groups) in enumerate(windows):
            rates[row] = values[self._steps(ranks - below[row], groups)]
        spacings = [(values[-1] - values[0]) / (last - first) for _, values, _ in windows]
        return _on_cells(cells, _smoothed(rates, np.array(spacings), seed))

    def mean_active(self, cube: xr.Dataset, seed: int) -> Measure:
        """The mean number of active relays of each cell. `seed` is for the smoothing."""
        cells = cells_of(cube)
        sums = np.zeros((math.prod(cells.shape), self.groups))
        most = np.ones(len(sums))
        for row, place in enumerate(np.ndindex(cells.shape)):
            for active, start in self._blocks(CellData(cells, place), "n_active"):
                groups = np.arange(start, start + len(active)) % self.groups
                sums[row] += np.bincount(groups, weights=active, minlength=self.groups)
                most[row] = max(most[row], active.max())
        means = sums @ self._weights / self._sizes
        return _on_cells(cells, _smoothed(means, most / self.count, seed))

    def _blocks(self, cell: CellData, name: str) -> Iterator[tuple[Array, int]]:
        """Each block, and the index of its first realization. A gap would undo the pairing."""
        start = 0
        for block in cell.blocks(name):
            if (block < 0).any():  # how a count that is lost reads
                break
            yield block, start
            start += len(block)
        if start != self.count:
            raise RunError(
                f"a cell of the paper's stores lacks values of `{name}`. Check the stores with "
                "`relaysweep status --verify`, and run this again."
            )

    def _window(self, cell: CellData, first: int, last: int) -> tuple[Floats, Floats, Ints]:
        """The rates between two ranks, which a resample's outage rate all but never leaves.

        Returns:
            How many rates of each group are at or below the window's lower end; the window's
            rates in order, both ends included; and the groups of those between the ends. The
            ends are only counted, since they may be atoms that hold most realizations.
        """
        low, high = Sorted(lambda: cell.blocks("rate"), cell.size).at([first, last])
        below, inside, groups = np.zeros(self.groups), [], []
        for rates, start in self._blocks(cell, "rate"):
            at_or_below = np.flatnonzero(rates <= low)
            below += np.bincount((start + at_or_below) % self.groups, minlength=self.groups)
            between = np.flatnonzero((low < rates) & (rates < high))
            inside.append(rates[between])
            groups.append((start + between) % self.groups)
        values = np.concatenate(inside)
        order = np.argsort(values, kind="stable")
        return below, np.array([low, *values[order], high]), np.concatenate(groups)[order]

    def _steps(self, missing: Floats, groups: Ints) -> Ints:
        """How far each resample goes up the window until it has `missing` more realizations."""
        steps = (missing > 0).astype(np.int64)
        for group in groups:
            missing -= self._weights[group]
            steps += missing > 0
        return steps


def _smoothed(values: Floats, resolution: Floats, seed: int) -> Floats:
    """Add to each cell's resamples independent noise, of the size of one realization's effect.

    Two cells that agree in all the realizations that matter agree in every resample too, and their
    difference would seem exact. With this noise its interval spans about three realizations that
    might have differed, as the rule of three has it. Elsewhere the noise is too small to show.
    """
    noise = np.random.default_rng(seed).standard_normal((len(values), _RESAMPLES))
    values[:, 1:] = np.maximum(values[:, 1:] + resolution[:, None] * noise, 0)
    return values


def _on_cells(cells: Cells, values: Floats) -> Measure:
    return Measure(
        xr.DataArray(
            values.reshape(*cells.shape, -1),
            dims=(*cells.dims, "resample"),
            coords={dim: cells.cube[dim].values for dim in cells.dims},
        )
    )
