"""The numbers behind a picture: a question put to a cube, or a result that the user has."""

from dataclasses import replace
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike
from scipy.special import ndtri

from relaysweep.analysis import notes
from relaysweep.analysis.averages import means, throughputs
from relaysweep.analysis.needed_snr import needed_snr
from relaysweep.analysis.outage import probabilities, rates
from relaysweep.analysis.results import checked
from relaysweep.analysis.target import default_rates
from relaysweep.analysis.units import is_unscaled, units_of, with_unit
from relaysweep.figures.lines import Quantity
from relaysweep.figures.style import literal
from relaysweep.store.layout import POWER, RATE_UNITS
from relaysweep.support import caveats
from relaysweep.support.errors import InputError, choose

# Those of the kinds that do not go by their result's own words.
QUANTITIES = {
    "outage_rate": Quantity("rate", f"Outage rate ({RATE_UNITS})"),
    "outage_probability": Quantity("probability", "Outage probability", log=True),
    "rate_cdf": Quantity("probability", "Probability of a lower rate", markers=False),
    "active_relays": Quantity("mean_active", "Mean number of active relays"),
}
KINDS = (*QUANTITIES, "mean_rate", "throughput", "required_snr")
_ANSWERS = ("throughput", "probability", "gain", "snr_db", POWER, "rate")


def asked(
    cube: xr.Dataset, kind: str | None, x: str | None, outage: Any, rate: Any, confidence: float
) -> tuple[xr.Dataset, Quantity, str | None]:
    """The result, what is drawn of it, and the horizontal axis if that is settled."""
    has_target = bool(default_rates(checked(cube))) and x not in ("rate", "outage")
    has_rate = rate is not None or (has_target and outage is None)
    kind = choose("kind", kind or ("outage_probability" if has_rate else "outage_rate"), KINDS)
    if rate is not None and kind in ("outage_rate", "active_relays", "mean_rate"):
        raise InputError(f"{kind} takes no rate. Leave it out, or draw outage_probability.")
    outage = np.atleast_1d(1e-3 if outage is None else outage)
    rate = None if rate is None else np.atleast_1d(rate)
    is_open = kind == "outage_probability" and rate is None and not has_target
    if kind == "rate_cdf" or is_open:
        if x not in (None, "rate"):
            raise InputError(
                f"{kind} along {x} needs one rate to look at. "
                "Use outage_probability, and give the rate."
            )
        x = "rate"
    is_whole_curve = kind == "rate_cdf" or (x == "rate" and rate is None)
    if is_whole_curve and rate is None and kind not in ("outage_rate", "required_snr"):
        rate = _all_rates(cube, confidence)
    result = reduced(cube, kind, outage, rate, confidence)
    quantity = QUANTITIES.get(kind) or quantity_of(result)
    if is_whole_curve:  # some of its rates are bound to lie below every sample
        result = notes.without_kinds(result, caveats.NO_OUTAGE_SEEN, caveats.BELOW_THE_RANGE)
        quantity = replace(quantity, markers=False)
    return result, quantity, x


def reduced(
    cube: xr.Dataset, kind: str, outage: ArrayLike, rate: ArrayLike | None, confidence: float
) -> xr.Dataset:
    if kind == "outage_rate":
        return rates(cube, outage, confidence)
    if kind == "mean_rate":
        return means(cube, confidence)
    if kind == "throughput":
        return throughputs(cube, rate, confidence)
    if kind == "required_snr":
        outages = np.atleast_1d(outage).tolist()

        def at(target: float | None) -> xr.Dataset:
            return xr.concat([needed_snr(cube, target, p, confidence) for p in outages], "outage")

        return at(None) if rate is None else xr.concat(map(at, np.ravel(rate).tolist()), "rate")
    if kind == "active_relays":
        result = rates(cube, 0.5, confidence).drop_vars(
            ["outage", "rate", "rate_bound", "needed"], errors="ignore"
        )
        result = notes.without_kinds(result, caveats.BEYOND_THE_TAIL, caveats.ONE_RATE_ONLY)
        reach = ndtri((1 + confidence) / 2) * result["mean_active_error"]
        return result.assign(
            lower=result["mean_active"] - reach, upper=result["mean_active"] + reach
        )
    return probabilities(cube, rate, confidence)


def _all_rates(cube: xr.Dataset, confidence: float) -> ArrayLike:
    highest = np.nan_to_num(rates(cube, [0.5, 0.9, 0.998], confidence)["rate"].values).max()
    if not highest:  # only the tails are known
        rare = rates(cube, np.geomspace(1e-9, 0.4, 40), confidence)["rate"].values
        highest = np.nan_to_num(rare).max()
    return np.linspace(0, 1.05 * highest or 1.0, 241)[1:]


def quantity_of(result: xr.Dataset) -> Quantity:
    names = [*(name for name in _ANSWERS if name in result.data_vars), *map(str, result.data_vars)]
    values = result[names[0]]
    if names[0] == "probability":
        words = "Outage probability" if is_unscaled(values) else "Probability"
        return Quantity("probability", words, log=True)
    words = with_unit(values.attrs.get("long_name", names[0]), units_of(values))
    return Quantity(names[0], literal(words))


def given(result: xr.Dataset | xr.DataArray) -> tuple[xr.Dataset, Quantity]:
    """A user's result, with all that drawing needs. They may have kept only some variables."""
    if isinstance(result, xr.DataArray):
        result = result.to_dataset(name=result.name or "value")
    if not result.data_vars or result[quantity_of(result).name].dtype.kind not in "fiu":
        raise InputError("this holds no numbers to draw. Give a cube, or what a question returned.")
    quantity = quantity_of(result)
    values = result[quantity.name]
    usual = {
        "lower": values,
        "upper": values,
        "requested": values.notnull(),
        "note": "",
        "estimator": "",
    }
    result = result.assign({name: usual[name] for name in usual if name not in result})
    result = result.assign({name: result[name].broadcast_like(values) for name in usual})
    slack = 1e-6 * abs(values)
    if ((values < result["lower"] - slack) | (values > result["upper"] + slack)).any():
        raise InputError(
            f"`{quantity.name}` lies outside `lower` to `upper`. Change all three alike, "
            f"or give result.{quantity.name} alone."
        )
    return notes.from_text(result), quantity
