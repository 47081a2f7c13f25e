"""Where one curve along the SNR first reaches a target, and what qualifies that."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import xarray as xr

from relaysweep.analysis.interpolation import KINKS, ROUNDING_DB, Grid, Points, obeys_limits
from relaysweep.analysis.snr_curves import FROM_ODDS
from relaysweep.analysis.turns import Checker
from relaysweep.cube.tags import Place
from relaysweep.estimators.table import ESTIMATORS
from relaysweep.support.caveats import (
    BELOW_THE_RANGE,
    BEST_FOUND,
    EDITED,
    NO_OUTAGE_SEEN,
    NOT_ASKED,
    Caveat,
    Note,
)

_NEGLIGIBLE_DB = 0.1
_OUTSIDE = "outside the stored SNRs"
_TOO_RARE = BELOW_THE_RANGE, NO_OUTAGE_SEEN
_BEYOND_THE_RANGE = Caveat(
    "no upper end", "the next SNR has no value, so run it with a smaller `outage`"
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


class NeededSnr(NamedTuple):
    """The result's variables, for one curve."""

    snr_db: float
    lower: float
    upper: float
    realizations: int
    requested: int
    estimator: str
    note: Note


def answer_at(
    sources: list[xr.Dataset], rate: float, checker: Checker | None, at: Place
) -> NeededSnr:
    """The outage probabilities answer where an estimator has only those, unless rates do better."""
    place = dict(zip(sources[0]["rate"].dims, at, strict=False))
    by_rates, *by_odds = (each.isel(place) for each in sources)
    without_rates = [name for name, estimator in ESTIMATORS.items() if not estimator.gives_rates]
    curves = [each for each in by_odds if each["estimator"].isin(without_rates).any()]
    answers = [_answer(curve, rate, checker) for curve in (*curves, by_rates)]
    return min(answers, key=_vagueness)


def _vagueness(answer: NeededSnr) -> tuple[bool, float]:
    width = answer.upper - answer.lower
    return math.isnan(answer.snr_db), math.inf if math.isnan(width) else width


def _answer(curve: xr.Dataset, rate: float, checker: Checker | None) -> NeededSnr:
    """There is no `checker` for rates that were edited."""
    theirs = [caveat for note in curve["note"].values for caveat in note.caveats]
    caveats = list({caveat.kind: caveat for caveat in theirs if caveat != NOT_ASKED}.values())
    interval, realizations, requested = _Interval(), 0, int(curve["requested"].max())
    whole, curve = curve, curve.isel(snr_db=np.isfinite(curve["rate"].values))
    if curve.sizes["snr_db"]:
        edited = any(caveat.kind.startswith(EDITED) for caveat in caveats)
        cut_short = any(caveat.kind == BEST_FOUND for caveat in caveats)
        interval, own = _first_crossing(curve, rate, None if edited else checker, cut_short)
        realizations = int(curve["realizations"].min())
        caveats += own
    elif not caveats:
        caveats = [NOT_ASKED if NOT_ASKED in theirs else _NO_FINITE_RATE]
    if FROM_ODDS in curve.attrs:
        curve = whole.isel(snr_db=whole["lower"].notnull().values)
        interval, caveats = _with_upper_limits(curve, rate, interval, caveats)
    estimators = "+".join(sorted({str(name) for name in curve["estimator"].values}))
    return NeededSnr(*interval, realizations, requested, estimators, Note(tuple(caveats)))


def _with_upper_limits(
    curve: xr.Dataset, target: float, interval: _Interval, caveats: list[Caveat]
) -> tuple[_Interval, list[Caveat]]:
    """An SNR at which outage is too rare to tell may still close the interval."""
    if interval.upper < np.inf:
        return interval, [each for each in caveats if each.kind not in _TOO_RARE]
    limits = curve.isel(snr_db=~np.isfinite(curve["rate"].values))
    if not limits.sizes["snr_db"]:
        return interval, caveats
    caveats = [each for each in caveats if each.kind != _OUTSIDE and each != _NO_FINITE_RATE]
    met = limits["snr_db"].values[limits["lower"].values >= target * (1 - 1e-9)]
    if not len(met):
        return interval, [*caveats, _BEYOND_THE_RANGE]
    lower = interval.lower if interval.lower < met[0] else -np.inf
    advice = Caveat(_OUTSIDE, f"sweep below {met[0]:g} dB")
    if np.isfinite(lower):
        advice = Caveat("coarse grid", f"sweep more SNRs from {lower:.3g} to {met[0]:g} dB")
    caveats = [*(each for each in caveats if each.kind not in _TOO_RARE), advice]
    return interval._replace(lower=lower, upper=met[0]), caveats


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
        is_stale = {"csi.correlation", "csi.delay"} & {*curve.coords, *curve.attrs}
        if are_rates and csi != "mean" and not is_stale:
            grid = _with_limits(grid, stored, curve)
        interval, caveats = _interpolate(stored, grid, target)
        if are_rates and stored.upper[-1] == 0 and np.isnan(interval.snr_db):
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
        outside = Caveat(_OUTSIDE, f"sweep {side} dB")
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
