"""Exact answers for cells in which nothing is random."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

import dask.array as da
import numpy as np
import xarray as xr

from relaysweep.cube.samples import CellData
from relaysweep.cube.tags import Places, tag
from relaysweep.estimators.answers import Answer, Reduction, Strength
from relaysweep.model.certainty import has_steady_links, is_certain
from relaysweep.support.arrays import Array
from relaysweep.support.caveats import Caveat

_TAG = "cell_certain"


def add_tag(cube: xr.Dataset, places: Places) -> None:
    stores = {id(store): store for store, _ in places.values()}
    if not any(has_steady_links(store.settings) for store in stores.values()):
        return
    certain = np.zeros(cube["requested"].shape)
    for place, (store, cell) in places.items():
        certain[place] = is_certain(store.settings, cell)
    cube[_TAG] = tag(cube["requested"].dims, da.from_array(certain, -1), "1 if nothing is random")


def was_squeezed(cube: xr.Dataset) -> bool:
    """Whether it has lost the dimension of its one realization, which such a sweep often has."""
    return _TAG in cube and "realization" not in cube.dims and bool((cube[_TAG] == 1).any())


def if_certain(cell: CellData, reduction: Reduction, has_all_rates: bool) -> Reduction:
    """The reduction, or else one that answers from the cell's only rate."""
    if cell.stated(_TAG) != 1:
        return reduction
    lowest = reduction.lowest()
    rate = _only(cell.blocks("rate") if has_all_rates else [lowest.rates] if lowest else [])
    if rate is None or (common := reduction.probabilities([0.0], 0.5)[0]).proven < 1:
        return reduction
    common = replace(
        common,
        caveats=tuple(caveat for caveat in common.caveats if caveat.kind == "partial"),
        mean_active_error=0 * common.mean_active,
        needed=1,
        strength=Strength.MANY_EVENTS,
    )
    return _Certain(rate, common, reduction.caveats())


def _only(blocks: Iterable[Array]) -> np.floating | None:
    """An edit may have made them differ."""
    ends = {end for block in blocks if len(block) for end in (block.min(), block.max())}
    return ends.pop() if len(ends) == 1 else None


@dataclass(frozen=True)
class _Certain(Reduction):
    rate: np.floating
    common: Answer
    edits: Sequence[Caveat]

    def _exactly(self, value: float) -> Answer:
        return replace(self.common, value=value, lower=value, upper=value, bound=value)

    def rates(self, outages: Sequence[float], confidence: float) -> list[Answer]:
        return [self.mean(confidence)] * len(outages)

    def probabilities(self, rates: Sequence[float], confidence: float) -> list[Answer]:
        # A plain float is compared in the rate's own precision, as in counting.
        return [self._exactly(float(self.rate < float(rate))) for rate in rates]

    def mean(self, confidence: float) -> Answer:
        return self._exactly(float(self.rate))

    def best_throughput(self, confidence: float) -> Answer:
        return replace(self.mean(confidence), rate=float(self.rate))

    def caveats(self) -> Sequence[Caveat]:
        return self.edits
