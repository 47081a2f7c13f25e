"""Redraw one stored realization from its seed."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from relaysweep.analysis.frame import Frame
from relaysweep.analysis.reopen import store_of
from relaysweep.analysis.results import cells_of, estimators_in
from relaysweep.cube.labels import swept_settings
from relaysweep.cube.samples import CellData
from relaysweep.estimators.answers import LowRates
from relaysweep.model import provenance
from relaysweep.model.model import Model
from relaysweep.network.geometry import Alike
from relaysweep.network.site import Network, trace_of
from relaysweep.optimizer.elementary import capacities, from_db
from relaysweep.optimizer.interrupt import interruptible
from relaysweep.optimizer.schedule import NOT_TOLD
from relaysweep.schemes.own import OwnScheme
from relaysweep.store.layout import POWER, Cell, Power, axes_in, show
from relaysweep.store.manifest import Manifest
from relaysweep.support.errors import InputError, RunError
from relaysweep.support.messages import note
from relaysweep.support.values import whole

_WORDS = {
    "frame": ", frame {}",
    "frame_label": " ({!r} in the file)",
    "known_frame": ", planned on frame {}",
}


class Explained(NamedTuple):
    frame: Frame
    title: str
    cell: Cell
    realization: int
    seed: int
    stored_rate: float | None  # None if it lies above a stored tail
    in_trace: dict[str, int | str]  # of a network with frames: which it is, and which was known


def explained(cube: xr.Dataset, stores: Sequence[Manifest], index: Any, trust: bool) -> Explained:
    """The realization with this index, or else the worst, of the cube's only cell."""
    cube, store, cell = one_cell(cube, stores)
    which = " (the worst)" if index is None else ""
    last = int(realizations_asked(cube)) - 1
    index = worst(cube) if index is None else whole("index", index, 0, last)
    stored = stored_range(cube, index)
    if stored is None:
        raise InputError(f"realization {index} of {cell} is not computed yet. Run the sweep again.")
    model = _model(store, cell, trust)
    frame, in_trace = redraw(store, model, cell, index, stored), _in_trace(model, cell, index)
    title = f"{cell}, realization {index}{which}"
    title += "".join(
        words.format(in_trace[key]) for key, words in _WORDS.items() if key in in_trace
    )
    rate = stored[0] if stored[0] == stored[1] else None
    return Explained(frame, title, cell, index, store.settings["seed"], rate, in_trace)


def _in_trace(model: Model, cell: Cell, index: int) -> dict[str, int | str]:
    if not (trace := trace_of(model.network)):
        return {}
    frame = index % trace.count
    found: dict[str, int | str] = {"frame": frame}
    if trace.labels is not None:
        found["frame_label"] = str(trace.labels[frame])
    if model.knowledge.delay and not model.knows_enough(cell):
        found["known_frame"] = int(model.knowledge.known_frames(np.array(frame)))
    return found


def realizations_asked(cube: xr.Dataset) -> xr.DataArray:
    """For each cell, the most that were asked of any estimator which numbers them."""
    parts = [own.part for own in estimators_in(cube) if own.part.unit == "realization"]
    return cube[[part.in_cube("requested") for part in parts]].to_dataarray().max("variable")


def one_cell(cube: xr.Dataset, stores: Sequence[Manifest]) -> tuple[xr.Dataset, Manifest, Cell]:
    """The selection's only cell, and its store."""
    asked = realizations_asked(cube) > 0
    if not asked.any():
        raise InputError(
            "these cells hold no realizations to explain. Run them with estimator=monte_carlo."
        )
    cube = cube.isel(
        {dim: asked.any([d for d in asked.dims if d != dim]).values for dim in asked.dims}
    )
    if several := [dim for dim in asked.dims if cube.sizes[dim] > 1]:
        choices = "; ".join(
            f"{dim} ({', '.join(map(show, cube[dim].values.tolist()))})" for dim in several
        )
        raise InputError(
            f"explain needs one cell. With --sel (in Python, .sel), pick one label of: {choices}."
        )
    cube = cube.squeeze(asked.dims)
    cell = Cell(*(cube[axis].item() for axis in axes_in(cube.coords)))
    cell = cell._replace(snr_db=Power(cell.snr_db)) if POWER in cube.coords else cell
    return cube, store_of(cube, cell, stores, swept_settings(stores)), cell


def _tails(cube: xr.Dataset) -> list[LowRates]:
    cell = CellData(cells_of(cube), ())
    found = (estimator.reduce_cube(cell).lowest() for estimator in estimators_in(cube))
    return [own for own in found if own]


def worst(cube: xr.Dataset) -> int:
    """The first realization with the least rate."""
    cells = cells_of(cube)
    lows = [(float(own.rates[0]), int(own.indices[0])) for own in _tails(cube)]
    edges = cells.variables["rate"].edges
    for start, (rates, valid) in zip(edges, CellData(cells, ()).masked("rate"), strict=False):
        if valid is not False:
            lows.append((float(np.nanmin(rates)), int(start + np.nanargmin(rates))))
    if not lows:
        raise InputError("this cell has no realization computed yet. Run the sweep again.")
    return min(lows)[1]


def stored_range(cube: xr.Dataset, index: int) -> tuple[float, float] | None:
    """The least and greatest that the store allows a realization's rate; None if it has nothing."""
    if index < cube.sizes["realization"] and not np.isnan(rate := float(cube["rate"][index])):
        return rate, rate
    for own in _tails(cube):
        if len(listed := own.rates[own.indices == index]):
            return float(listed[0]), float(listed[0])
        if any(start <= index < stop for start, stop in own.spans):
            return float(own.rates[-1]), np.inf
    return None


def _model(store: Manifest, cell: Cell, trust: bool) -> Model:
    targets = [own.target for own in provenance.stored_plugins(store, cell).values()]
    if targets and not trust:
        raise InputError(
            f"redrawing this realization means importing and calling {' and '.join(targets)}, "
            "which the store names. If you trust the store, add --trust "
            "(in Python, trust=True)."
        )
    return provenance.stored_model(store, cell)


def redraw(
    store: Manifest, model: Model, cell: Cell, index: int, stored: tuple[float, float]
) -> Frame:
    """Solve the realization again, and insist on the stored rate."""
    scene, scheme = model.scene(cell), model.scheme(cell)
    block, r = divmod(index, scene.block_size)
    draw = scene.draw(block)
    ranking, snr = model.ranking(cell, draw), from_db(np.array([cell.snr_db]))
    choice = interruptible(
        lambda stop: model.solve(cell, draw, slice(r, r + 1), ranking, snr, stop, with_order=True)
    )
    rate, order = float(choice.rate[0, 0]), np.array(choice.order[0])
    least, greatest = stored
    if not least <= float(np.float32(rate)) <= greatest:
        has = f"{least:.7g}" if least == greatest else f"at least {least:.7g}"
        plugins = model.plugins(cell.geometry)
        suspected = plugins or provenance.other_numpy(store)
        cause = f" Perhaps {provenance.why_other_draws(store, plugins)}." if suspected else ""
        raise RunError(
            f"realization {index} comes out at {rate:.7g}, and the store has {has}.{cause} "
            "Check the store with `relaysweep status --verify`."
        )
    if changed := provenance.edited(store, model.plugins(cell.geometry)):
        note(f"the code of {changed} has changed, so links off the schedule may have differed.")
    seen = draw.gain if model.knows_enough(cell) else draw.known_gain
    known, shares, planned_rate = seen[r % len(seen)][None], np.zeros((1, cell.n_relays + 1)), None
    scheme.fill_time_shares(capacities(known, snr[0]), order, shares)
    if not model.knows_enough(cell) and not isinstance(scheme, OwnScheme):  # it plans for a rate
        places = None if ranking is None else ranking[r % len(ranking)][None]
        plan = interruptible(lambda stop: scheme.plan(known, places, float(snr[0]), stop))
        planned_rate = float(plan.rate[0])
    names = ("source", *(f"relay {k + 1}" for k in range(cell.n_relays)), "destination")
    positions = None if draw.positions is None else draw.positions[r % len(draw.positions)]
    if isinstance(scene.own, Network):
        names, positions = scene.own.names, scene.own.positions
    elif isinstance(scene.own, Alike):
        positions = None  # the relays would cover each other
    elif positions is not None and scene.channel.radio:
        positions = positions * scene.channel.radio.distance_m
    n_active = int(choice.n_active[0, 0])
    return Frame(
        names=names,
        positions=positions,
        capacity=capacities(draw.gain[r], snr[0]),
        scheme=scheme,
        senders=[0, *order[order >= 0].tolist()],
        n_active=None if n_active == NOT_TOLD else n_active,
        time_share=shares[0],
        rate=rate,
        planned_rate=planned_rate,
        rate_bound=float(choice.rate_bound[0, 0]),
    )
