"""Where the outage rate jumps or falls as the SNR rises, if all realizations share one plan.

Under one plan each realization's rate rises with the SNR. So we follow the plan from the lowest SNR
to the highest, and compute the outage rate wherever it has changed, from the sweep's own draws.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from functools import cache, cached_property
from itertools import pairwise
from typing import TYPE_CHECKING, Any

import numpy as np
import xarray as xr

from relaysweep.analysis.interpolation import Points
from relaysweep.analysis.reopen import reopened, store_of
from relaysweep.cube.labels import swept_settings
from relaysweep.estimators.binomial import quantile_ranks, realizations_needed
from relaysweep.store.layout import AXES, Cell
from relaysweep.store.manifest import Manifest
from relaysweep.support.arrays import Floats
from relaysweep.support.errors import InputError, RunError

if TYPE_CHECKING:  # the model loads Numba, for which most queries should not wait
    from relaysweep.model.model import Model
    from relaysweep.schemes.interface import Plan

_SCAN_DB = 0.25  # a plan that comes and goes within a shorter step is not seen
_JUMP_DB = 1e-3  # a change is narrowed down to this
_MOVED = 0.02  # in the square root of a time share, since a small share can matter much
_SLOWEST_PLAN_S = 1e-3
_MOST_LINKS = 2**28  # over all SNRs and realizations of a curve: about a second
_FEWEST_OUTAGES = 10


class Checker:
    """Finds the turns of a cube's curves, by way of the stores that the cube came from."""

    def __init__(self, cube: xr.Dataset, outage: float, confidence: float) -> None:
        self._cube, self._outage, self._confidence = cube, outage, confidence

    def turns(self, curve: xr.Dataset) -> Points | None:
        """`turns_of` a curve of outage rates along `snr_db`."""
        from relaysweep.model.provenance import stored_model

        if self._stores is None:
            return None
        snrs, count = curve["snr_db"].values, int(curve["realizations"].max())
        cell = Cell(*(curve[axis].values.item(0) for axis in AXES))
        model = stored_model(store_of(curve, cell, *self._stores), cell)
        if model.frames:  # the intervals between the stored SNRs would be too narrow
            return None
        return turns_of(model, cell, snrs, count, self._outage, self._confidence)

    @cached_property
    def _stores(self) -> tuple[list[Manifest], dict[str, list[Any]]] | None:
        try:
            _, stores = reopened(self._cube)
        except (InputError, RunError, OSError):  # it is no plain selection, or they are gone
            return None
        return stores, swept_settings(stores)


def turns_of(
    model: Model, cell: Cell, snrs: Floats, count: int, outage: float, confidence: float
) -> Points | None:
    """The two ends of each jump and each fall within the range of `snrs`; the rest rises.

    None if there is no cheap way to know. It uses up to `count` realizations.
    """
    from relaysweep.estimators.realizations import Realizations
    from relaysweep.optimizer.interrupt import never_stopped

    plan_at = _one_plan(model, cell)
    if plan_at is None:
        return None
    knots = _knots(plan_at, snrs[0], snrs[-1])
    if len(knots) <= 2:
        return Points(*np.empty((4, 0)))
    count = min(count, _MOST_LINKS // (len(knots) * (cell.n_relays + 2) ** 2))
    if count < max(_FEWEST_OUTAGES / outage, realizations_needed(outage, confidence)):
        return None
    cells = [cell._replace(snr_db=snr) for snr in knots]
    rates = Realizations(model, cells, never_stopped()).compute(0, count)["rate"]
    places = np.array(quantile_ranks(count, outage, confidence)) - 1
    rates.partition(places, axis=1)
    found = rates[:, places]  # the rate, and the ends of its interval
    steps = np.flatnonzero((np.diff(knots) <= _JUMP_DB) | (np.diff(found[:, 0]) < 0))
    ends = np.union1d(steps, steps + 1)
    return Points(knots[ends], *found[ends].T.astype(float))


def _one_plan(model: Model, cell: Cell) -> Callable[[float], Plan] | None:
    """The plan at each SNR in dB, if it serves all realizations and is quick to find."""
    from relaysweep.optimizer.elementary import from_db
    from relaysweep.optimizer.interrupt import never_stopped

    if model.plugins() or model.protocols:  # functions tell no plan, and a query runs no user's
        return None
    scheme, draw = model.scheme(cell), model.scene(cell).draw(0)
    known, ranking = draw.known_gain, model.ranking(cell, draw)
    seconds = scheme.seconds(cell.n_relays, ranking is None) or math.inf
    if len(known) > 1 or (ranking is not None and len(ranking) > 1) or seconds > _SLOWEST_PLAN_S:
        return None

    @cache
    def plan_at(snr_db: float) -> Plan:
        return scheme.plan(known, ranking, float(from_db(np.array([snr_db]))[0]), never_stopped())

    return plan_at


def _knots(plan_at: Callable[[float], Plan], first: float, last: float) -> Floats:
    """SNRs from the first to the last. Between two neighbours the plan hardly moves, or jumps."""

    def differ(a: float, b: float) -> bool:
        ours, theirs = plan_at(a), plan_at(b)
        moved = np.abs(np.sqrt(ours.shares) - np.sqrt(theirs.shares)).max() > _MOVED
        return bool(moved or (ours.order != theirs.order).any())

    def refined(a: float, b: float) -> Iterator[float]:
        if b - a > _JUMP_DB and differ(a, b):
            yield from refined(a, (a + b) / 2)
            yield from refined((a + b) / 2, b)
        else:
            yield b

    scan = np.linspace(first, last, math.ceil((last - first) / _SCAN_DB) + 1).tolist()
    knots = [first]
    for snr, after in pairwise(fine for step in pairwise(scan) for fine in refined(*step)):
        if differ(knots[-1], snr) or differ(knots[-1], after):
            knots.append(snr)
    return np.array([*knots, last])
