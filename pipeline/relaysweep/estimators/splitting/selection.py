"""Which of a cell's replicas may be pooled, after whatever was done to the cube in xarray."""

from collections.abc import Hashable, Mapping
from dataclasses import dataclass, field

import numpy as np

from relaysweep.cube import edits
from relaysweep.cube.blocks import Blocks
from relaysweep.cube.cells import Cells
from relaysweep.cube.samples import CellData
from relaysweep.cube.tags import SEEDS, Place
from relaysweep.estimators.answers import NoResults, Reduction
from relaysweep.estimators.splitting.layout import CURVES, NAMES
from relaysweep.estimators.splitting.pooling import Pooling
from relaysweep.estimators.splitting.tags import CURVE_CAVEATS, replica_check
from relaysweep.support.arrays import Array, Ints
from relaysweep.support.caveats import Caveat

_VARIABLES = tuple(map(CURVES.in_cube, NAMES))
_TAGS = ("replica_origin", "replica_index", "replica_check")
Variables = Mapping[Hashable, Blocks]

_RATE_ALONE = Caveat(
    "edited rates",
    "`splitting_rate` was not changed with them, and is left out. "
    "Change both, or scale the result instead",
)
_CURVES_CHANGED = Caveat(
    "edited curves",
    "the answer holds only if `rate` and `splitting_rate` both went through the same increasing "
    "function",
)
_CURVES_BROKEN = Caveat(
    "edited curves",
    "they were masked, reduced or joined along another dimension than `replica`, and are left "
    "out. "
    "Select whole cells or replicas, or choose estimator='monte_carlo'",
)
_CURVES_DROPPED = Caveat(
    "edited cube",
    "the splitting curves, or some of their variables, were dropped. Give the whole cube",
)
_CURVES_UNSEALED = Caveat(
    "edited curves",
    "they no longer match their origin or their caveats, and are left out. "
    "Keep all the cube's variables, and only select cells or join them with data_vars='all'",
)
_CURVES_UNTAGGED = Caveat(
    "edited cube",
    "the curves have lost their origin, so replicas may repeat or differ in their settings. "
    "Give the whole cube, from open_results",
)
_MIXED_REPLICAS = Caveat(
    "edited into a mixture",
    "replicas of different cells, settings or samplers are never pooled. "
    "Join such cubes along a new dimension",
)
_REALIZATIONS_SPREAD = Caveat(
    "edited cube",
    "the realizations were spread along the curves' dimensions, and are left out. "
    "Choose estimator='splitting'",
)


@dataclass(frozen=True)
class _Selection:
    """The rows of the curves to pool, also those that are asked for and not yet computed."""

    rows: Ints = field(default_factory=lambda: np.empty(0, np.int64))
    caveats: tuple[Caveat, ...] = ()


def _left_out(reason: Caveat) -> _Selection:
    return _Selection(caveats=(reason,))


def reduction_of(cell: CellData) -> Reduction:
    """The cell's realizations must have been read once."""
    selection = _select(cell)
    caveats = [*selection.caveats, *_cube_caveats(cell, selection)]
    if not len(selection.rows):
        return NoResults(caveats)
    return Pooling(
        {name: cell.read(CURVES.in_cube(name))[selection.rows] for name in NAMES},
        requested=len(selection.rows),
        pending=cell.pending,
        doubtful=bool(cell.stated("splitting_doubtful")),
        edits=caveats,
    )


def _cube_caveats(cell: CellData, selection: _Selection) -> list[Caveat]:
    cells, caveats = cell.cells, []
    if not cell.overwritten and not cell.count and _curves_were_dropped(cells):
        caveats.append(_CURVES_DROPPED)
    if cells.spread and cells.cube.variables["rate"].size and cell.stated("requested"):
        caveats.append(_REALIZATIONS_SPREAD)
    if cells.changed("splitting_rate") and (cell.count or len(selection.rows)):
        caveats.append(_CURVES_CHANGED)
    return caveats


def _curves_were_dropped(cells: Cells) -> bool:
    named = cells.cube.variables["rate"].attrs.get("ancillary_variables", "")
    were_there = "splitting_rate" in named or "replica_origin" in cells.cube
    return were_there and "splitting_rate" not in cells.variables


def _select(cell: CellData) -> _Selection:
    cells = cell.cells
    if "splitting_rate" not in cells.variables or not _may_have_replicas(cell) or cell.overwritten:
        return _Selection()
    curves_changed = cells.changed("splitting_rate")
    if cells.rate_changed and not curves_changed:
        return _left_out(_RATE_ALONE)
    selection = _by_their_tags(cells.variables, cell.place)
    if len(selection.rows) and curves_changed and _were_masked(cell):
        return _left_out(_CURVES_BROKEN)
    return selection


def _may_have_replicas(cell: CellData) -> bool:
    """False only where it is known that none were asked for, or that all were masked."""
    variables = cell.cells.variables
    if "replica_origin" not in variables or not cell.cells.cube["replica_origin"].size:
        return True
    return any(
        np.nan_to_num(variables[name].span(cell.place)).any()
        for name in ("replica_origin", "splitting_requested")
        if name in variables
    )


def _were_masked(cell: CellData) -> bool:
    """Pooling would take the replicas that a mask left longest, which is a biased choice."""
    now, stored = "splitting_rate", "stored_splitting_rate"
    if cell.cells.variables[now].own != cell.cells.variables[stored].own:
        return True
    return not np.array_equal(np.isnan(cell.read(now)), np.isnan(cell.read(stored)))


def _by_their_tags(variables: Variables, place: Place) -> _Selection:
    if not all(name in variables for name in _VARIABLES):
        return _left_out(_CURVES_DROPPED)
    if any(variables[name].own != ("replica", "probability") for name in _VARIABLES):
        return _left_out(_CURVES_BROKEN)
    curves = variables["splitting_rate"].read(place)
    if not _are_curves(curves):
        return _left_out(_CURVES_BROKEN)
    if not all(name in variables for name in _TAGS):
        return _untagged(variables, place, curves)

    caveats = [name for name in CURVE_CAVEATS if name in variables]
    if any(variables[name].own not in ((), ("replica",)) for name in (*_TAGS, *caveats)):
        return _left_out(_CURVES_BROKEN)
    by_replica = {
        name: np.broadcast_to(np.nan_to_num(variables[name].read(place)), len(curves))
        for name in (*_TAGS, *caveats)
    }
    origin, index, check = (by_replica[name] for name in _TAGS)
    depth = (~np.isnan(curves)).sum(axis=1)
    asked = np.flatnonzero((origin != 0) | (depth > 0))
    for row in asked:
        stated = {name: by_replica[name][row] for name in caveats}
        if check[row] != replica_check(int(origin[row]), int(index[row]), stated):
            return _left_out(_CURVES_UNSEALED)
    if len(np.unique(origin[asked] // SEEDS)) > 1:
        return _left_out(_MIXED_REPLICAS)

    # A deeper run of a replica keeps the values of a shallower one, so the deepest stands for all.
    deepest: dict[tuple[float, float], int] = {}
    for row in asked[np.argsort(-depth[asked], kind="stable")]:
        kept = deepest.setdefault((origin[row], index[row]), row)
        if not np.array_equal(curves[row, : depth[row]], curves[kept, : depth[row]]):
            return _left_out(_MIXED_REPLICAS)
    rows = np.array(sorted(deepest.values()), np.int64)
    repeats = len(asked) - len(rows)
    return _Selection(rows, (edits.repeated(repeats, "replicas"),) if repeats else ())


def _are_curves(curves: Array) -> bool:
    """Whether each is a rate that never rises as the probability falls, and has no hole."""
    missing = np.isnan(curves)
    holes = missing[:, :-1] & ~missing[:, 1:]
    return not (holes.any() or (curves < 0).any() or (curves[:, 1:] > curves[:, :-1]).any())


def _untagged(variables: Variables, place: Place, curves: Array) -> _Selection:
    """Curves that were separated from their tags, or saved before there were any."""
    rows = np.flatnonzero(~np.isnan(curves[:, 0]))
    sampler = variables.get("splitting_sampler")
    if sampler is not None and sampler.own == ("replica",):
        samplers = np.nan_to_num(sampler.read(place)[rows])
        if len(np.unique(samplers)) > 1:
            return _left_out(_MIXED_REPLICAS)
    requested = variables.get("splitting_requested")
    if requested is not None and not requested.own:
        asked = min(int(np.nan_to_num(requested.read(place))), len(curves))
        rows = np.union1d(rows, np.arange(asked))
    return _Selection(rows, (_CURVES_UNTAGGED,) if len(rows) else ())
