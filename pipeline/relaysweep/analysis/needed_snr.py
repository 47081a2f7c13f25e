"""The SNR at which a cell's outage rate reaches a target."""

import re
from functools import partial
from typing import Any

import numpy as np
import xarray as xr

from relaysweep.analysis.crossing import NeededSnr, answer_at
from relaysweep.analysis.outage import for_users
from relaysweep.analysis.results import cells_of, checked, estimators_in, for_each
from relaysweep.analysis.rising import rises
from relaysweep.analysis.snr_curves import odds_curves, rate_curves
from relaysweep.analysis.target import needed_rates
from relaysweep.analysis.turns import Checker
from relaysweep.analysis.units import set_units
from relaysweep.clusters.spread import using_client
from relaysweep.cube.edits import rate_was_recomputed
from relaysweep.cube.options import own_options
from relaysweep.store.layout import POWER, RATE_UNITS, axes_in
from relaysweep.support.caveats import (
    Caveat,
    Note,
)
from relaysweep.support.errors import InputError
from relaysweep.support.values import number, probability

_CURVE_S = 4e-3  # to answer for one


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
    answer = partial(answer_at, [each.transpose(..., "snr_db") for each in sources], rate, checker)
    answers = for_each(cells_of(cube), answer, list(np.ndindex(shape.shape)), 0, _CURVE_S)
    if axis == POWER:
        answers = [each._replace(note=_of_powers(each.note)) for each in answers]
    variables = {
        name: (shape.dims, np.reshape([getattr(own, name) for own in answers], shape.shape))
        for name in NeededSnr._fields
    }
    result = xr.Dataset(variables, {**shape.coords, "rate": rate}, curves.attrs)
    if "effective_frames" in curves:
        result["effective_frames"] = curves["effective_frames"].median("snr_db").round().variable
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
