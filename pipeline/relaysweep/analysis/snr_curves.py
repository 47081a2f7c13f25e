"""The curves along the SNR on which the SNR needed is sought."""

import math

import numpy as np
import xarray as xr

from relaysweep.analysis.interpolation import level
from relaysweep.analysis.outage import probabilities, rates

FROM_ODDS = "from_odds"  # an attribute of the curves whose rates only stand for probabilities
_ODDS = 3  # the factor between the outage asked and those that show the scatter
_ODDS_SCATTER_DB = 20  # from experiment; `workflows/benchmark weights` tests it


def rate_curves(
    cube: xr.Dataset, axis: str, rate: float, outage: float, confidence: float
) -> xr.Dataset:
    """The outage rates by ascending SNR, with the `scatter` that `Grid` asks for."""
    odds = outage / (1 - outage)
    rarer, likelier = odds / (_ODDS + odds), _ODDS * odds / (1 + _ODDS * odds)
    outages = [outage, *(p if 0 < p < 1 else outage for p in (rarer, likelier))]
    found = rates(cube, outages, confidence, against=rate).sortby(axis)
    for name in ("rate", "lower", "upper"):  # a rate that was stored as the target meets it
        found[name] = found[name].where(found[name] != float(np.float32(rate)), rate)
    curves, below, above = (found.sel(outage=p) for p in outages)
    own = level(curves["rate"].values)
    with np.errstate(invalid="ignore"):
        # Splitting curves may end before the rarer outage, and a few realizations cannot show it.
        # Only then is the likelier one read, since a longer tail does not reach that far.
        down, up = own - level(below["rate"].values), level(above["rate"].values) - own
        moves = np.where(below["rate"].isnull(), up, down)
    # Many realizations with one rate have their kinks in one place.
    atom = (curves["rate"] == curves["lower"]) | (curves["rate"] == curves["upper"])
    scatter = np.where(atom.values | ~np.isfinite(moves), 0.0, moves / math.log(_ODDS))
    return curves.assign(scatter=(curves["rate"].dims, scatter))


def odds_curves(
    cube: xr.Dataset, axis: str, rate: float, outage: float, confidence: float
) -> xr.Dataset:
    """The same from the outage probabilities at the rate.

    Each stands as a rate whose level is as many dB above the target's as its odds are below those
    of the outage. For one Rayleigh link that is about the outage rate.
    """
    found = probabilities(cube, rate, confidence).drop_vars("rate").sortby(axis)

    def as_rate(chance: xr.DataArray) -> xr.DataArray:
        with np.errstate(divide="ignore"):
            to_spare = outage / (1 - outage) * (1 / chance - 1)
        return np.log1p(to_spare * np.expm1(np.log(2) * rate)) / np.log(2)

    names = {"rate": "probability", "lower": "upper", "upper": "lower"}
    curves = found.assign({name: as_rate(found[source]) for name, source in names.items()})
    scatter = xr.full_like(curves["rate"], _ODDS_SCATTER_DB)
    solves = curves["realizations"].sum(axis).broadcast_like(scatter)
    return curves.assign(scatter=scatter, realizations=solves).assign_attrs({FROM_ODDS: True})
