"""The SNR at which a cell's outage rate reaches a target."""

import numpy as np
import xarray as xr

from relaysweep.analysis.cells import Row
from relaysweep.analysis.outage import rates, warned
from relaysweep.arrays import Floats
from relaysweep.errors import InputError
from relaysweep.settings.values import number, probability


def required_snr(
    cube: xr.Dataset, rate: float, outage: float = 1e-3, confidence: float = 0.95
) -> xr.Dataset:
    """The SNR in dB at which the outage rate reaches `rate`, between the stored SNRs.

    It returns `snr_db`, `lower`, `upper` and `note` on the cube's other dimensions. The interval
    covers the sampling error and an estimate of the interpolation's. Nothing is extrapolated.
    """
    return warned(needed_snr(cube, rate, outage, confidence))


def _crossing(snr: Floats, curve: Floats, rate: float) -> tuple[float, float]:
    """Where the curve reaches the rate, and how far that may be off; infinite outside the range."""
    from scipy.interpolate import PchipInterpolator

    curve = np.maximum.accumulate(curve)
    after = int(np.searchsorted(curve, rate))
    if after in (0, len(curve)):
        return snr[0] if curve[0] == rate else np.inf if after else -np.inf, 0.0
    # In this measure the direct link's curve is a straight line, and the others are nearly so.
    with np.errstate(divide="ignore", over="ignore"):
        level, target = (np.log(np.expm1(np.log(2) * r)) for r in (curve, rate))
    usable = np.isfinite(level) & (np.diff(curve, prepend=-1.0) > 0)
    if not usable[after - 1 : after + 1].all():
        return (snr[after - 1] + snr[after]) / 2, (snr[after] - snr[after - 1]) / 2
    straight = float(np.interp(target, level[usable], snr[usable]))
    if usable.sum() == 2:  # no curvature can be seen
        return straight, min(straight - snr[after - 1], snr[after] - straight)
    smooth = float(PchipInterpolator(level[usable], snr[usable])(target))
    return smooth, abs(smooth - straight)


def _answer(curve: xr.Dataset, rate: float) -> Row:
    parts = [part for note in curve["note"].values if note for part in str(note).split("; ")]
    notes = list({part.partition(":")[0]: part for part in parts}.values())
    row: Row = {"snr_db": np.nan, "lower": np.nan, "upper": np.nan}
    row |= {"realizations": 0, "requested": int(curve["requested"].max())}
    curve = curve.isel(snr_db=np.isfinite(curve["rate"].values))
    if curve.sizes["snr_db"]:
        snr = curve["snr_db"].values.astype(float)
        middle, (low, early), (high, late) = (
            _crossing(snr, curve[name].values, rate) for name in ("rate", "upper", "lower")
        )
        row |= {
            "lower": low - early,
            "upper": high + late,
            "realizations": int(curve["realizations"].min()),
        }
        row |= {"lower": min(row["lower"], snr[-1]), "upper": max(row["upper"], snr[0])}
        if np.isfinite(middle[0]):
            row["snr_db"] = middle[0]
        else:
            side = f"above {snr[-1]:g}" if middle[0] > 0 else f"below {snr[0]:g}"
            notes.append(f"outside the stored SNRs: sweep {side} dB")
    estimators = "+".join(sorted({str(name) for name in curve["estimator"].values}))
    return row | {"estimator": estimators, "note": "; ".join(notes)}


def needed_snr(cube: xr.Dataset, rate: float, outage: float, confidence: float) -> xr.Dataset:
    rate, outage = number("rate", rate, 1e-300, 1e3), probability("outage", outage)
    if not getattr(cube, "sizes", {}).get("snr_db"):
        raise InputError("the cube has no dimension snr_db to look along. Select no single SNR.")
    curves = rates(cube, outage, confidence).sortby("snr_db")
    shape = curves["rate"].isel(snr_db=0, drop=True)
    answers = [
        _answer(curves.isel(dict(zip(shape.dims, at, strict=True))), rate)
        for at in np.ndindex(shape.shape)
    ]
    variables = {
        name: (shape.dims, np.reshape([row[name] for row in answers], shape.shape))
        for name in answers[0]
    }
    result = xr.Dataset(variables, {**shape.coords, "rate": rate}, curves.attrs)
    for name in ("snr_db", "lower", "upper"):
        result[name].attrs["units"] = "dB"
    return result.assign_attrs(title="SNR in dB at which the outage rate reaches `rate`")
