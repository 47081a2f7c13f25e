"""The tail in a cube: what says where its lists come from, and which survive an edit."""

import dask.array as da
import numpy as np
import xarray as xr

from relaysweep.cube import edits
from relaysweep.cube.samples import CellData
from relaysweep.cube.tags import MARK, SEEDS, Places, law_of, origin_of, tag
from relaysweep.estimators.answers import NoResults, Reduction
from relaysweep.estimators.tail.layout import TAIL
from relaysweep.estimators.tail.reduction import Stretch, Tails
from relaysweep.store.chunks import prefix_length
from relaysweep.support.arrays import Array
from relaysweep.support.caveats import Caveat

_LISTS = ("tail_rate", "tail_index", "tail_sample_active")
_TAGS = {
    "tail_start": "first realization of the stretch",
    "tail_stop": "one past its last",
    "tail_origin": "digest of the cell, the settings and the seed",
}
_DEPTH = {"tail_depth": "length asked of the stretch's lists"}  # older saved cubes lack it
_RATE_ALONE = Caveat(
    "edited rates", "the tail was not changed with them, and is left out. Scale the result instead"
)
_BROKEN = Caveat(
    "edited tail",
    "it was changed, cut at its start or separated from its variables, and is left out. "
    "Only select cells or stretches, and scale the result instead",
)
_MIXED = Caveat(
    "edited into a mixture",
    "tails of different cells or settings, or that overlap, are never pooled. "
    "Join such cubes along a new dimension",
)


def add_tags(cube: xr.Dataset, places: Places) -> None:
    dims = (*cube["requested"].dims, "stretch")
    tags = np.zeros((*(cube.sizes[dim] for dim in dims), len(_TAGS | _DEPTH)))
    for place, (store, cell) in places.items():
        if entry := store.cells[cell].get(TAIL):
            origin = origin_of(store, (law_of(store, cell.geometry, cell.allocation), cell))
            for number, (span, depth) in enumerate(entry.spans_and_depths()):
                tags[place][number] = *span, origin, depth
    for k, (name, meaning) in enumerate((_TAGS | _DEPTH).items()):
        cube[name] = tag(dims, da.from_array(tags[..., k], -1), meaning)
    cube.variables["tail_rate"].encoding[MARK] = np.float32("nan")


def reduction_of(cell: CellData) -> Reduction:
    cells, variables = cell.cells, cell.cells.variables
    if cell.overwritten or not any(name in variables for name in ("tail_requested", *_LISTS)):
        return NoResults()
    budgeted = "tail_rate_bound" in variables or cell.budgeted
    names = (*_LISTS, "tail_rate_bound") if budgeted else _LISTS
    is_whole = all(cell.lies_on(name, TAIL.dims) for name in names)
    if not is_whole or not all(cell.lies_on(name, ("stretch",)) for name in _TAGS):
        return NoResults([] if cell.stated("tail_requested") == 0 else [_BROKEN])
    start, stop, origin = (np.nan_to_num(cell.read(name)).astype(np.int64) for name in _TAGS)
    asked = np.flatnonzero(stop > start)
    if not len(asked):
        return NoResults()
    if cells.rate_changed:
        return NoResults([_RATE_ALONE])
    rate, index, active, *bounds = (cell.read(name) for name in names)
    bound = bounds[0] if bounds else rate
    ranks = cells.cube["rank"].values
    from_the_first = "rank" in cells.cube.coords and (ranks == np.arange(len(ranks)) + 1).all()
    computed = MARK not in cells.cube.variables["tail_rate"].encoding
    if computed or not from_the_first or not _are_lists(rate[:, asked], bound[:, asked]):
        return NoResults([_BROKEN])

    distinct = {(origin[k], start[k], stop[k]): k for k in asked}
    keys = np.array(sorted(distinct))
    overlap = (keys[1:, 0] == keys[:-1, 0]) & (keys[1:, 1] < keys[:-1, 2])
    if overlap.any() or len(np.unique(keys[:, 0] // SEEDS)) > 1:
        return NoResults([_MIXED])
    stretches = [
        Stretch.of(
            (int(start[k]), int(stop[k])), rate[:, k], index[:, k], bound[:, k], active[:, k]
        )
        for k in distinct.values()
    ]
    repeats = len(asked) - len(distinct)
    return Tails(
        [own for own in stretches if own],
        requested=int((keys[:, 2] - keys[:, 1]).sum()),
        budgeted=budgeted,
        pending=cell.pending,
        lacking=int(_lacking(cell, [rate, index, active, bound])[[*distinct.values()]].sum()),
        one_seed=len(np.unique(keys[:, 0])) == 1,
        edits=[edits.repeated(repeats, "stretches")] if repeats else [],
        frames=cell.frames,
    )


def _lacking(cell: CellData, lists: list[Array]) -> Array:
    """For each stretch, by how much its shortest list (rank, stretch) is too short."""
    lengths = np.array([[prefix_length(column) for column in values.T] for values in lists])
    depth = lengths.max(axis=0)
    if cell.lies_on("tail_depth", ("stretch",)):
        # A user may have selected the first ranks.
        depth = np.fmax(depth, np.minimum(cell.read("tail_depth"), len(lists[0])))
    lacking: Array = depth - lengths.min(axis=0)
    return lacking


def _are_lists(rate: Array, bound: Array) -> bool:
    """Whether the rates and bounds (rank, stretch) ascend. NaN stands for a chunk that is lost."""
    descend = (rate[1:] < rate[:-1]) | (bound[1:] < bound[:-1])
    return not (descend.any() or (bound < rate).any())
