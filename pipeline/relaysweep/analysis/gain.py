"""The gain in outage rate or mean rate of one label over another."""

import math
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from relaysweep.analysis.averages import means
from relaysweep.analysis.bootstrap import (
    Pair,
    discordant,
    pair_of_cells,
    pair_of_tails,
    paired_quantiles,
    percentile_interval,
)
from relaysweep.analysis.mean_gain import mean_ends
from relaysweep.analysis.outage import for_users, rates
from relaysweep.analysis.results import cells_of, checked, for_each, requested_of_any
from relaysweep.analysis.select import cell_dims, dimension, position
from relaysweep.analysis.units import is_unscaled, set_units, with_unit
from relaysweep.clusters.spread import using_client
from relaysweep.cube.cells import Cells
from relaysweep.cube.options import own_options
from relaysweep.cube.samples import CellData
from relaysweep.cube.tags import Place
from relaysweep.estimators.dependence import least
from relaysweep.estimators.table import ESTIMATORS
from relaysweep.schemes.table import marked
from relaysweep.store.layout import AXES, POWER, show
from relaysweep.support.arrays import Array, Floats
from relaysweep.support.caveats import Caveat, Note
from relaysweep.support.errors import InputError
from relaysweep.support.values import probability

_RESAMPLES_S = 0.02  # for one pair of cells


@own_options()
def outage_gain(
    cube: xr.Dataset,
    dim: str,
    label: Any,
    baseline: Any,
    outage: float = 1e-3,
    confidence: float = 0.95,
    *,
    client: Any = None,
) -> xr.Dataset:
    """How much more outage rate `label` has than `baseline`, two labels of the dimension `dim`.

    It returns `gain`, `lower` and `upper` in bit per channel use; `ratio`, `ratio_lower` and
    `ratio_upper`; and `note`, on the cube's other dimensions.

    >>> import relaysweep as rs
    >>> cube = rs.run(n_relays=6, allocation=["optimal", "equal"], snr_db=10, out="both.zarr")
    >>> result = rs.outage_gain(cube, "allocation", "optimal", "equal").squeeze()
    >>> round(float(result.gain), 1), bool(result.lower > 0)
    (0.8, True)
    """
    with using_client(client):
        return for_users(gain(cube, dim, label, baseline, outage, confidence))


@own_options()
def mean_gain(
    cube: xr.Dataset,
    dim: str,
    label: Any,
    baseline: Any,
    confidence: float = 0.95,
    *,
    client: Any = None,
) -> xr.Dataset:
    """How much more mean rate `label` has than `baseline`; in all else as `outage_gain`.

    >>> import relaysweep as rs
    >>> cube = rs.run(n_relays=6, allocation=["optimal", "equal"], snr_db=10, out="both.zarr")
    >>> bool(rs.mean_gain(cube, "allocation", "optimal", "equal").lower > 0.5)
    True
    """
    with using_client(client):
        return for_users(gain(cube, dim, label, baseline, None, confidence))


def _spread(side: xr.Dataset) -> xr.Dataset:
    """Repeat it along each setting that does not apply to it, as K does not to Rayleigh fading."""
    if "requested" not in side:
        return side
    for dim in cell_dims(side):
        if dim in (*AXES, POWER) or dim not in side.coords:
            continue
        counts = requested_of_any(side)
        asked = np.flatnonzero(counts.any([other for other in counts.dims if other != dim]))
        if len(asked) == 1 and str(side[dim].values[asked[0]]) in ("nan", "none"):
            side = side.isel({dim: [asked[0]] * side.sizes[dim]}).assign_coords({dim: side[dim]})
    return side


class _Side(NamedTuple):
    """One label's outage rates, on the cube's other dimensions."""

    rate: Floats
    lower: Floats
    upper: Floats
    unproven: Floats  # how much more the optimum may have, where a budget ran out
    resolution: Floats  # about the gap between two order statistics near the rate
    estimator: Array  # its name; "" if the realizations are too few to resample

    @classmethod
    def of(cls, result: xr.Dataset, outage: float) -> "_Side":
        rate, lower, upper, count = (
            result[name].values for name in ("rate", "lower", "upper", "realizations")
        )
        enough = (count >= result["needed"].values) & np.isfinite(rate)
        ranks_between = 4 * np.sqrt(count * outage * (1 - outage))
        return cls(
            rate=rate,
            lower=lower,
            upper=upper,
            unproven=result.get("rate_bound", result["rate"]).values - rate,
            resolution=(upper - lower) / ranks_between,
            estimator=np.where(enough, result["estimator"].values, ""),
        )


def _independent_ends(a: _Side, b: _Side) -> dict[str, Floats]:
    """Without samples to pair, the two intervals are combined in quadrature: a ratio's in logs."""
    gain, ratio = a.rate - b.rate, a.rate / b.rate
    down = np.hypot(np.log(a.rate / a.lower), np.log(b.upper / b.rate))
    up = np.hypot(np.log(a.upper / a.rate), np.log(b.rate / b.lower))
    return {
        "lower": np.array(gain - np.hypot(a.rate - a.lower, b.upper - b.rate)),
        "upper": np.array(gain + np.hypot(a.upper - a.rate, b.rate - b.lower)),
        "ratio_lower": np.where(a.rate == 0, 0, ratio * np.exp(-down)),
        "ratio_upper": np.where(
            a.rate == 0, np.where(b.lower > 0, a.upper / b.lower, np.inf), ratio * np.exp(up)
        ),
    }


def _paired_ends(a: _Side, b: _Side, resamples: Floats, confidence: float) -> dict[str, Floats]:
    """For one pair of cells. What a budget left unproven counts against each end in turn."""
    first, second = resamples
    lowest, most = percentile_interval(first - second, confidence)
    least_ratio, _ = percentile_interval(first / (second + b.unproven), confidence)
    _, most_ratio = percentile_interval((first + a.unproven) / second, confidence)
    # Resamples cannot show a difference finer than the gap between two order statistics.
    gain, gap = a.rate - b.rate, a.resolution
    least_ratio = np.minimum(least_ratio, (a.rate - gap) / (b.rate + b.unproven))
    return {
        "lower": np.minimum(lowest, gain - gap) - b.unproven,
        "upper": np.maximum(most, gain + gap) + a.unproven,
        "ratio_lower": np.maximum(least_ratio, 0),
        "ratio_upper": np.maximum(most_ratio, (a.rate + gap + a.unproven) / b.rate),
    }


def _pair(
    first: CellData, second: CellData, name: str, outage: float, share: float = 1.0
) -> Pair | None:
    """The realizations behind an estimator's two answers, if it keeps them."""
    estimator = ESTIMATORS[name]
    if estimator.part.always:  # they are the cube's `rate`
        return pair_of_cells(first, second, outage, share)
    a, b = (estimator.reduce_cube(cell).lowest() for cell in (first, second))
    return pair_of_tails(a, b, outage, share) if a and b else None


def _ends_at(
    cells: tuple[Cells, Cells], a: _Side, b: _Side, outage: float, confidence: float, at: Place
) -> dict[str, Floats]:
    """Those of one pair of cells, if their realizations can be paired."""
    first, second = (CellData(side, at) for side in cells)
    a, b = (_Side(*(field[at] for field in side)) for side in (a, b))
    name, rates = str(a.estimator), np.array([a.rate, b.rate])
    with np.errstate(divide="ignore", invalid="ignore"):
        share = _effective_share(first, second, name, rates, outage, confidence)
        if not share or not (pair := _pair(first, second, name, outage, share)):
            return {}
        return _paired_ends(a, b, paired_quantiles(pair, outage, confidence), confidence)


def _effective_share(
    first: CellData, second: CellData, name: str, rates: Floats, outage: float, confidence: float
) -> float | None:
    """The effective share of either cell's frames, or of their difference if that is less.

    None if the two do not have the same frames.
    """
    if not first.frames and not second.frames:
        return 1.0
    a, b = (ESTIMATORS[name].reduce_cube(cell).in_trace for cell in (first, second))
    if not (a and b and a.bins == b.bins and (pair := _pair(first, second, name, outage))):
        return None
    ours, theirs = (own.effective(math.ceil(outage * sum(own.bins.sizes))) for own in (a, b))
    if not (ours and theirs):
        return None
    between = a.bins.of_mean(discordant(pair, rates))
    return least([ours, theirs, between or ours]).share_at(confidence)


def _ends(
    sides: list[xr.Dataset], reduced: list[xr.Dataset], outage: float, confidence: float
) -> dict[str, Floats]:
    """The ends of the intervals of the gain and of the ratio."""
    first, second = map(cells_of, sides)
    with np.errstate(divide="ignore", invalid="ignore"):  # rates may be 0, and ends infinite
        a, b = (_Side.of(result, outage) for result in reduced)
        ends = _independent_ends(a, b)
    paired = np.argwhere((a.estimator == b.estimator) & (a.estimator != ""))
    places = list(map(tuple, paired.tolist()))
    resample = partial(_ends_at, (first, second), a, b, outage, confidence)
    for at, found in zip(places, for_each(first, resample, places, 4, _RESAMPLES_S), strict=True):
        for name, end in found.items():
            ends[name][at] = end
    return ends


def _joint_name(first: str, second: str) -> str:
    return first if first == second else f"{first}+{second}"


def _joint_note(first: Note, second: Note, baseline_rate: float, what: str) -> Note:
    caveats = tuple(dict.fromkeys(first.caveats + second.caveats))
    no_ratio = Caveat("no ratio", f"the baseline's {what} is 0")
    return Note((*caveats, no_ratio) if baseline_rate == 0 else caveats)


def gain(
    cube: xr.Dataset, dim: str, label: Any, baseline: Any, outage: float | None, confidence: float
) -> xr.Dataset:
    """For callers that show the `Note`s themselves. Without an outage it is `mean_gain`."""
    cube = checked(cube)
    dim = dimension(cube, dim)
    places = [position(cube, dim, name) for name in (label, baseline)]
    if places[0] == places[1]:
        raise InputError(f"{dim}={label} is compared with itself. Give two labels.")
    sides = [cube.isel({dim: place}, drop=True) for place in places]
    sides = [_spread(side) for side in sides]
    if outage is None:
        first, second = (means(side, confidence) for side in sides)
        found = mean_ends(sides, [first, second], confidence)
    else:
        outage = probability("outage", outage)
        first, second = (rates(side, outage, confidence) for side in sides)
        found = _ends(sides, [first, second], outage, confidence)
    difference = first["rate"] - second["rate"]
    ends = {name: difference.copy(data=end).drop_attrs() for name, end in found.items()}
    result = xr.Dataset(
        {"gain": difference, "lower": ends["lower"], "upper": ends["upper"]}, attrs=first.attrs
    )
    what = first["rate"].attrs["long_name"].lower()
    words, units = f"Gain in {what}", first["rate"].attrs.get("units")
    set_units(result, "gain", words, units, is_unscaled(first["rate"]))
    result["ratio"] = (first["rate"] / second["rate"].where(second["rate"] > 0)).drop_attrs()
    for name in ("ratio_lower", "ratio_upper"):
        result[name] = ends[name].where(result["ratio"].notnull())
    for name in ("realizations", "effective_frames", "requested"):
        if name in first:
            result[name] = np.fmin(first[name], second[name])
    estimators = np.vectorize(_joint_name, [object])(
        first["estimator"].values, second["estimator"].values
    )
    notes = np.vectorize(_joint_note, [object])(
        first["note"].values, second["note"].values, second["rate"].values, what
    )
    result["estimator"] = difference.dims, estimators.astype(str)
    result["note"] = difference.dims, notes
    names = [show(cube[dim].values.tolist()[place]) for place in places]
    names = [marked(name) for name in names] if dim == "allocation" else names
    return result.assign_attrs(
        title=f"{with_unit(words, units)} of {dim}={names[0]} over {names[1]}"
    )
