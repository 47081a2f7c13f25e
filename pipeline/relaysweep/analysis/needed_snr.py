"""The SNR at which a cell's outage rate reaches a target."""

import math
import re
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from relaysweep.analysis.interpolation import KINKS, ROUNDING_DB, Grid, Points, obeys_limits
from relaysweep.analysis.outage import for_users
from relaysweep.analysis.results import cells_of, checked, estimators_in, for_each
from relaysweep.analysis.rising import rises
from relaysweep.analysis.snr_curves import FROM_ODDS, odds_curves, rate_curves
from relaysweep.analysis.target import needed_rates
from relaysweep.analysis.turns import Checker
from relaysweep.analysis.units import set_units
from relaysweep.clusters.spread import using_client
from relaysweep.cube.edits import rate_was_recomputed
from relaysweep.cube.options import own_options
from relaysweep.cube.tags import Place
from relaysweep.estimators.table import ESTIMATORS
from relaysweep.store.layout import POWER, RATE_UNITS, axes_in
from relaysweep.support.caveats import (
    BELOW_THE_RANGE,
    BEST_FOUND,
    EDITED,
    NO_OUTAGE_SEEN,
    NOT_ASKED,
    Caveat,
    Note,
)
from relaysweep.support.errors import InputError
from relaysweep.support.values import number, probability

_CURVE_S = 4e-3  # to answer for one
_NEGLIGIBLE_DB = 0.1
_TOO_RARE = BELOW_THE_RANGE, NO_OUTAGE_SEEN
_BEYOND_THE_RANGE = Caveat(
    "no upper end", "the next SNR has no value, so run with a smaller `outage`, or with finer steps"
)
_NO_FINITE_RATE = Caveat("no answer", "no outage rate is finite")
_NOT_MONOTONE = Caveat("not monotone", "the outage rate falls as the SNR rises, so see its plot")
_NOT_PROVEN = Caveat(
    "rise not proven",
    "between the stored SNRs the outage rate may reach the target earlier, or fall below it again, "
    "so sweep in fine steps and see its plot",
)
_UNREACHABLE = Caveat(
    "unreachable", "the outage rate is 0, which no SNR changes, so allow a likelier outage"
)


class _Interval(NamedTuple):
    snr_db: float = np.nan
    lower: float = np.nan
    upper: float = np.nan


class _Answer(NamedTuple):
    """The result's variables, for one curve."""

    snr_db: float
    lower: float
    upper: float
    realizations: int
    requested: int
    estimator: str
    note: Note


@own_options()
def required_snr(
    cube: xr.Dataset,
    rate: float | None = None,
    outage: float = 1e-3,
    confidence: float = 0.95,
    *,
    client: Any = None,
) -> xr.Dataset:
    """The SNR in dB at which the outage rate reaches `rate`, between the stored SNRs.

    It returns `snr_db`, `lower`, `upper` and `note` on the cube's other dimensions. The interval
    covers the sampling error and the interpolation's, and the note says when the latter is the
    greater. Nothing is extrapolated. Where the outage rate can fall as the SNR rises, this is the
    first crossing, and the note says if the rate falls again or could not be checked. For a sweep
    of `tx_power_dbm` it returns that, in dBm. The default `rate` is the sweep's `target_rate`.

    With no relay, 1 bit at an outage of 0.1 takes `-10 log10(-ln 0.9)` dB:

    >>> import relaysweep as rs
    >>> cube = rs.run(n_relays=0, snr_db="0:5:20", realizations=20_000, out="direct.zarr")
    >>> result = rs.required_snr(cube, rate=1, outage=0.1).squeeze()
    >>> bool(result.lower < 9.77 < result.upper)
    True
    """
    with using_client(client):
        return for_users(needed_snr(cube, rate, outage, confidence))


def needed_snr(cube: xr.Dataset, rate: Any, outage: float, confidence: float) -> xr.Dataset:
    """`required_snr` for callers that show the `Note`s themselves."""
    cube, outage = checked(cube), probability("outage", outage)
    if rate is None:
        rate, *others = needed_rates(cube)
        if others:  # each label of a multirun at its own
            parts = [cube.sel(target_rate=[each]) for each in (rate, *others)]
            results = [needed_snr(part, None, outage, confidence) for part in parts]
            return xr.concat(results, "target_rate", coords="different", compat="equals")
    rate, axis = number("rate", rate, 1e-300, 1e3), axes_in({*cube.dims, *cube.coords})[-1]
    _check_snrs(cube, axis)
    sources = [rate_curves(cube, axis, rate, outage, confidence)]
    if not all(estimator.gives_rates for estimator in estimators_in(cube)):
        sources.append(odds_curves(cube, axis, rate, outage, confidence))
    proven = rises(cube, sources[0]["rate"])
    sources = [each.assign(rises=proven).rename({axis: "snr_db"}) for each in sources]
    curves = sources[0]
    edited = rate_was_recomputed(cube) or not cube["rate"].encoding
    checker = None if edited else Checker(cube, outage, confidence)
    shape = curves["rate"].isel(snr_db=0, drop=True)
    answer = partial(_answer_at, [each.transpose(..., "snr_db") for each in sources], rate, checker)
    answers = for_each(cells_of(cube), answer, list(np.ndindex(shape.shape)), 0, _CURVE_S)
    if axis == POWER:
        answers = [each._replace(note=_of_powers(each.note)) for each in answers]
    variables = {
        name: (shape.dims, np.reshape([getattr(own, name) for own in answers], shape.shape))
        for name in _Answer._fields
    }
    result = xr.Dataset(variables, {**shape.coords, "rate": rate}, curves.attrs)
    result["rate"].attrs["units"] = RATE_UNITS
    what, unit = ("Transmit power", "dBm") if axis == POWER else ("SNR", "dB")
    set_units(result, "snr_db", f"{what} needed", unit)
    title = f"{what} in {unit} at which the outage rate reaches `rate`"
    return result.rename(snr_db=axis).assign_attrs(title=title)


def _of_powers(note: Note) -> Note:
    """In the words of that axis. A width stays in dB."""

    def worded(text: str) -> str:
        return re.sub(r" dB\b(?! of)", " dBm", text).replace("SNR", "power")

    return Note(tuple(Caveat(worded(each.kind), worded(each.detail)) for each in note.caveats))


def _check_snrs(cube: xr.Dataset, axis: str) -> None:
    if not cube["rate"].sizes.get(axis):
        raise InputError(f"the cube has no dimension {axis} to look along. Select no single SNR.")
    labels = cube[axis].values
    if axis not in cube.coords or labels.dtype.kind not in "fiu":
        raise InputError(f"the dimension {axis} has lost its SNRs. Keep its labels, in dB.")
    if len(np.unique(labels[np.isfinite(labels)])) < len(labels):
        raise InputError(
            f"the labels of {axis} repeat, or are not all finite. "
            f"Keep each SNR once, as cube.drop_duplicates({axis!r}) does."
        )


def _answer_at(
    sources: list[xr.Dataset], rate: float, checker: Checker | None, at: Place
) -> _Answer:
    """The outage probabilities answer where an estimator has only those, unless rates do better."""
    place = dict(zip(sources[0]["rate"].dims, at, strict=False))
    by_rates, *by_odds = (each.isel(place) for each in sources)
    without_rates = [name for name, estimator in ESTIMATORS.items() if not estimator.gives_rates]
    curves = [each for each in by_odds if each["estimator"].isin(without_rates).any()]
    answers = [_answer(curve, rate, checker) for curve in (*curves, by_rates)]
    return min(answers, key=_vagueness)


def _vagueness(answer: _Answer) -> tuple[bool, float]:
    width = answer.upper - answer.lower
    return math.isnan(answer.snr_db), math.inf if math.isnan(width) else width


def _answer(curve: xr.Dataset, rate: float, checker: Checker | None) -> _Answer:
    """There is no `checker` for rates that were edited."""
    theirs = [caveat for note in curve["note"].values for caveat in note.caveats]
    caveats = list({caveat.kind: caveat for caveat in theirs if caveat != NOT_ASKED}.values())
    interval, realizations, requested = _Interval(), 0, int(curve["requested"].max())
    curve = curve.isel(snr_db=np.isfinite(curve["rate"].values))
    if curve.sizes["snr_db"]:
        edited = any(caveat.kind.startswith(EDITED) for caveat in caveats)
        cut_short = any(caveat.kind == BEST_FOUND for caveat in caveats)
        interval, own = _first_crossing(curve, rate, None if edited else checker, cut_short)
        realizations = int(curve["realizations"].min())
        if interval.upper < np.inf:  # the SNRs at which outage is too rare to tell are not needed
            caveats = [each for each in caveats if each.kind not in _TOO_RARE]
        elif any(each.kind == BELOW_THE_RANGE for each in caveats):
            own = [_BEYOND_THE_RANGE]
        caveats += own
    elif not caveats:
        caveats = [NOT_ASKED if NOT_ASKED in theirs else _NO_FINITE_RATE]
    estimators = "+".join(sorted({str(name) for name in curve["estimator"].values}))
    return _Answer(*interval, realizations, requested, estimators, Note(tuple(caveats)))


def _first_crossing(
    curve: xr.Dataset, target: float, checker: Checker | None, cut_short: bool
) -> tuple[_Interval, list[Caveat]]:
    """The curve is proven to rise, or checked between its SNRs, or else gets a caveat."""
    stored = Points(*(curve[name].values for name in Points._fields))
    stored = stored._replace(snr_db=stored.snr_db.astype(float))
    grid = Grid(stored.snr_db, curve["scatter"].values, n_relays=None)
    falls = [_NOT_MONOTONE] if (stored.upper < np.maximum.accumulate(stored.lower)).any() else []
    csi = curve.coords.get("csi", curve.attrs.get("csi"))
    are_rates = FROM_ODDS not in curve.attrs
    if checker and curve["rises"].all():
        if are_rates and csi != "mean" and "csi.correlation" not in {*curve.coords, *curve.attrs}:
            grid = _with_limits(grid, stored, curve)
        interval, caveats = _interpolate(stored, grid, target)
        if stored.upper[-1] == 0 and np.isnan(interval.snr_db):
            caveats = [_UNREACHABLE]
        # The optimum rises, but a search that is cut short may do worse at a higher SNR.
        return interval, [*falls, *caveats, *([_NOT_PROVEN] if cut_short else [])]

    turns = checker.turns(curve) if checker and are_rates and csi == "mean" else None
    if turns is None:
        interval, caveats = _interpolate(stored, grid, target)
        return interval, [*(_falls_again(stored, target) or falls), *caveats, _NOT_PROVEN]
    points = stored.joined(turns)
    scatter = np.interp(points.snr_db, grid.snr_db, grid.scatter_db)
    grid = Grid(points.snr_db, scatter, n_relays=None, turns=tuple(turns.snr_db))
    interval, caveats = _interpolate(points, grid, target)
    return interval, [*(_falls_again(turns, target) or falls), *caveats]


def _falls_again(points: Points, target: float) -> list[Caveat]:
    """For the last fall that may go through the target."""
    may_cross = (points.upper[:-1] >= target) & (points.lower[1:] < target)
    after = points.snr_db[1:][may_cross & (np.diff(points.rate) < 0)]
    if not len(after):
        return []
    detail = f"the outage rate may fall below the target again, at {after[-1]:.3g} dB"
    return [Caveat(_NOT_MONOTONE.kind, f"{detail}, so a higher SNR may not do")]


def _interpolate(points: Points, grid: Grid, target: float) -> tuple[_Interval, list[Caveat]]:
    snr, middle, lower, upper = points
    # The higher curve reaches the target first.
    best, first, last = (grid.crossing(own, target) for own in (middle, upper, lower))
    earliest, latest = first.earliest, last.latest
    if earliest == np.inf:
        earliest = snr[np.isfinite(upper)][-1]
    elif earliest > snr[0]:
        earliest = max(earliest - ROUNDING_DB, snr[0])
    if latest == -np.inf:
        latest = snr[0]
    elif latest < snr[-1]:
        latest = min(latest + ROUNDING_DB, snr[-1])

    if not np.isfinite(best.estimate):
        side = f"above {snr[-1]:g}" if best.estimate > 0 else f"below {snr[0]:g}"
        outside = Caveat("outside the stored SNRs", f"sweep {side} dB")
        return _Interval(lower=earliest, upper=latest), [outside]

    interval = _Interval(best.estimate, min(earliest, best.earliest), max(latest, best.latest))
    if np.isfinite(earliest) and np.isfinite(latest):
        sampling = max(last.estimate - first.estimate, 0.0)
        interpolation = interval.upper - interval.lower - sampling
        if interpolation > max(sampling, _NEGLIGIBLE_DB):
            start, stop = math.floor(10 * interval.lower) / 10, math.ceil(10 * interval.upper) / 10
            detail = (
                f"interpolation makes up {interpolation:.2g} dB of the interval, "
                f"so sweep more SNRs from {start:g} to {stop:g} dB"
            )
            return interval, [Caveat("coarse grid", detail)]
    return interval, []


def _with_limits(grid: Grid, points: Points, curve: xr.Dataset) -> Grid:
    """With the limits on the slope, if they are proven for this curve and its points obey them."""
    labels = [curve.coords.get(name) for name in ("allocation", "n_relays")]
    allocation, n_relays = (None if own is None or own.ndim else own.item() for own in labels)
    kinks = KINKS.get(str(allocation))
    snr, _, lower, upper = points
    if kinks and isinstance(n_relays, int) and obeys_limits(snr, lower, upper, n_relays):
        return replace(grid, n_relays=n_relays, kinks=kinks)
    return grid
