"""`plot`: a question about a cube, answered as a picture."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import xarray as xr
from matplotlib import rc_context
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from numpy.typing import ArrayLike
from scipy.special import ndtri

from relaysweep.analysis import notes
from relaysweep.analysis.outage import probabilities, rates
from relaysweep.analysis.results import checked
from relaysweep.analysis.select import dimension
from relaysweep.analysis.target import default_rates
from relaysweep.clusters.spread import using_client
from relaysweep.cube.options import own_options
from relaysweep.figures.curves import Quantity, draw
from relaysweep.figures.own_curves import Curves, own_curves
from relaysweep.figures.style import STYLES
from relaysweep.store.layout import POWER, RATE_UNITS
from relaysweep.support.caveats import (
    BELOW_THE_RANGE,
    BEYOND_THE_TAIL,
    NO_OUTAGE_SEEN,
    ONE_RATE_ONLY,
)
from relaysweep.support.errors import InputError, choose

KINDS = {
    "outage_rate": Quantity("rate", f"Outage rate ({RATE_UNITS})"),
    "outage_probability": Quantity("probability", "Outage probability", log=True),
    "rate_cdf": Quantity("probability", "Probability of a lower rate", markers=False),
    "active_relays": Quantity("mean_active", "Mean number of active relays"),
}


@own_options()
def plot(
    cube: xr.Dataset,
    kind: str | None = None,
    *,
    x: str | None = None,
    lines: str | Sequence[str] | None = None,
    outage: ArrayLike | None = None,
    rate: ArrayLike | None = None,
    confidence: float = 0.95,
    ax: Axes | None = None,
    curves: Curves = None,
    style: str = "screen",
    client: Any = None,
) -> Figure:
    """Draw a cube, with interval bands, and return the Matplotlib figure.

    Args:
        cube: from `open_results` or `run`, or any selection from it.
        kind: "outage_rate", "outage_probability", "rate_cdf" or "active_relays". By default the
            first, or the second if a rate is given. A `target_rate` counts as given, unless an
            outage is.
        x: the dimension along the horizontal axis; the SNR by default. It may also be "outage"
            or "rate". Outage probabilities without a `rate`, and CDFs, run along the rate.
        lines: the dimensions drawn as lines. The others become panels.
        outage: the probabilities, for "outage_rate"; 1e-3 by default.
        rate: the rates in bit per channel use, for "outage_probability" and "rate_cdf". The
            default of the first is the `target_rate`.
        confidence: of the bands.
        ax: an Axes of your own to draw into, if one panel will do.
        curves: your own, to lay over these, as a dict from a label to a CSV file, a formula such
            as "log2(1 + snr)", a function of x, or a pair (x, y).
        style: "screen", or "column" for a journal's single column: 3.5 inches wide, in 8 pt
            serif, with the legend below and no title.
        client: a `distributed.Client` for a large cube. By default that uses this machine's cores.

    >>> import relaysweep as rs
    >>> cube = rs.run(n_relays=[1, 4], snr_db="0:10:20", realizations=5000, out="study.zarr")
    >>> figure = rs.plot(cube, outage=0.01)
    >>> figure.axes[0].get_xlabel()
    'SNR (dB)'
    >>> figure.savefig("rates.pdf")
    """
    has_target = bool(default_rates(checked(cube))) and x not in ("rate", "outage")
    has_rate = rate is not None or (has_target and outage is None)
    kind = choose("kind", kind or ("outage_probability" if has_rate else "outage_rate"), KINDS)
    at_target = has_target and rate is None and kind == "outage_probability"
    style = choose("style", style, STYLES)
    if rate is not None and KINDS[kind].name != "probability":
        raise InputError(f"{kind} takes no rate. Leave it out, or draw outage_probability.")
    outage = np.atleast_1d(1e-3 if outage is None else outage)
    rate = None if rate is None else np.atleast_1d(rate)
    quantity = KINDS[kind]
    if quantity.name == "probability" and (rate is None or kind == "rate_cdf") and not at_target:
        if x not in (None, "rate"):
            raise InputError(
                f"{kind} along {x} needs one rate to look at. "
                "Use outage_probability, and give the rate."
            )
        x, quantity = "rate", replace(quantity, markers=False)
    with using_client(client):
        if at_target:
            result = probabilities(cube, None, confidence)
        else:
            result = reduced(cube, kind, outage, rate, confidence)
    if kind == "rate_cdf" or (x == "rate" and rate is None):
        # On a whole curve, some rates are bound to lie below every sample.
        result = notes.without_kinds(result, NO_OUTAGE_SEEN, BELOW_THE_RANGE)
    if quantity.log and not (result[quantity.name] > 0).any() and result["requested"].any():
        why = "; ".join(notes.summary(result)) or "no cell has a value"
        raise InputError(
            f"there is nothing to draw: {why}. "
            "Ask for a likelier outage, or use estimator=splitting."
        )
    _check_drawable(result, quantity)
    dims = [str(dim) for dim in result["requested"].dims]
    if x is None and dims:
        x = max(
            dims,
            key=lambda dim: (result.sizes[dim] > 1, dim in ("snr_db", POWER), result.sizes[dim]),
        )
    if x is None:
        raise InputError(
            "the cube is a single cell, with nothing to draw along. "
            "Select less, or use kind rate_cdf."
        )
    names = [lines] if isinstance(lines, str) else lines
    by_line = None if names is None else [dimension(result, name, dims) for name in names]
    x = dimension(result, x, dims)
    with rc_context(STYLES[style]):
        return draw(result, x, quantity, by_line, ax, own_curves(curves, x), style == "column")


def _check_drawable(result: xr.Dataset, quantity: Quantity) -> None:
    """Refuse what edits to the cube have left empty or ambiguous."""
    if not result["requested"].any():
        raise InputError(f"there is nothing to draw: {'; '.join(notes.summary(result))}.")
    if quantity.name == "mean_active" and result["mean_active"].isnull().all():
        why = "; ".join(notes.summary(result)) or (
            "the cube has no `n_active`. Give the whole cube, "
            "and let a scheme of your own return its active relays"
        )
        raise InputError(f"there is nothing to draw: {why}.")
    for dim, labels in result.indexes.items():
        if not labels.is_unique:
            raise InputError(
                f"the labels of {dim} repeat. "
                f"Keep each once, as cube.drop_duplicates({dim!r}) does."
            )


def reduced(
    cube: xr.Dataset, kind: str, outage: ArrayLike, rate: ArrayLike | None, confidence: float
) -> xr.Dataset:
    """The numbers behind a picture."""
    if kind == "outage_rate":
        return rates(cube, outage, confidence)
    if kind == "active_relays":
        result = rates(cube, 0.5, confidence).drop_vars(
            ["outage", "rate", "rate_bound", "needed"], errors="ignore"
        )
        result = notes.without_kinds(result, BEYOND_THE_TAIL, ONE_RATE_ONLY)
        reach = ndtri((1 + confidence) / 2) * result["mean_active_error"]
        return result.assign(
            lower=result["mean_active"] - reach, upper=result["mean_active"] + reach
        )
    if rate is None:
        highest = np.nan_to_num(rates(cube, [0.5, 0.9, 0.998], confidence)["rate"].values).max()
        if not highest:  # only the tails are known
            rare = rates(cube, np.geomspace(1e-9, 0.4, 40), confidence)["rate"].values
            highest = np.nan_to_num(rare).max()
        rate = np.linspace(0, 1.05 * highest or 1.0, 241)[1:]
    return probabilities(cube, rate, confidence)
