"""Outage rates and outage probabilities, with their intervals."""

import warnings
from collections.abc import Callable
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from relaysweep.analysis import notes
from relaysweep.analysis.results import checked, only
from relaysweep.analysis.tabulate import Question, tabulate
from relaysweep.analysis.target import needed_rates
from relaysweep.analysis.units import set_units
from relaysweep.clusters.spread import using_client
from relaysweep.cube.edits import rate_was_recomputed
from relaysweep.cube.options import own_options
from relaysweep.store.layout import RATE_UNITS
from relaysweep.support.arrays import Floats
from relaysweep.support.errors import InputError, ResultWarning
from relaysweep.support.values import number, probability


@own_options()
def outage_rate(
    cube: xr.Dataset,
    outage: ArrayLike = 1e-3,
    confidence: float = 0.95,
    *,
    estimator: str | None = None,
    client: Any = None,
) -> xr.Dataset:
    """The rate that each cell falls below with probability `outage`: order statistic `ceil(p n)`.

    Args:
        cube: from `open_results` or `run`, or any selection from it. It is read block by block.
        outage: a probability, or a list of them, which adds the dimension `outage`.
        confidence: of the interval from `lower` to `upper`.
        estimator: "monte_carlo", "tail", "splitting" or "importance". By default a cell that has
            several answers with the best.
        client: a `distributed.Client` for a large cube. By default that uses this machine's cores.

    Returns:
        `rate`, `lower`, `upper`, `realizations`, `mean_active`, `estimator` and more, on the
        cube's dimensions. Where a number needs a caveat, `note` gives it, and a warning is issued.

    With no relay, the outage rate under Rayleigh fading is `log2(1 - snr ln(1 - p))`:

    >>> import relaysweep as rs
    >>> cube = rs.run(n_relays=0, snr_db=10, realizations=20_000, out="direct.zarr")
    >>> result = rs.outage_rate(cube, 0.1).squeeze()
    >>> bool(result.lower < 1.038 < result.upper)
    True
    """
    with using_client(client):
        return for_users(rates(cube, outage, confidence, estimator))


@own_options()
def outage_probability(
    cube: xr.Dataset,
    rate: ArrayLike | None = None,
    confidence: float = 0.95,
    *,
    estimator: str | None = None,
    client: Any = None,
) -> xr.Dataset:
    """The probability that each cell's rate is below `rate`, in bit per channel use.

    It returns `probability`, `lower`, `upper`, `realizations` and more, as `outage_rate` does.
    A list of rates adds the dimension `rate`. The default is the sweep's `target_rate`.

    With no relay, it is `1 - exp(-(2**rate - 1) / snr)` under Rayleigh fading:

    >>> import relaysweep as rs
    >>> cube = rs.run(n_relays=0, snr_db=10, realizations=20_000, out="direct.zarr")
    >>> result = rs.outage_probability(cube, rate=1).squeeze()
    >>> bool(result.lower < 0.0952 < result.upper)
    True
    """
    with using_client(client):
        return for_users(probabilities(cube, rate, confidence, estimator))


def rates(
    cube: xr.Dataset,
    outage: ArrayLike,
    confidence: float,
    estimator: str | None = None,
    against: float | None = None,
) -> xr.Dataset:
    """`outage_rate` for callers that show the `Note`s themselves.

    `against` is the one rate that the caller will compare them with, if that is all it does.
    """
    levels = _levels("outage", outage, probability)
    confidence, each = probability("confidence", confidence), levels.ravel().tolist()
    question = Question(
        name="rate",
        dim="outage",
        levels=levels,
        ask=lambda reduction: reduction.rates(each, confidence),
        fields={"needed": int},
        about=[against] * len(each),
    )
    result = tabulate(only(cube, estimator), question)
    set_units(result, "rate", "Outage rate", RATE_UNITS, not rate_was_recomputed(checked(cube)))
    return result.assign_attrs(confidence=confidence, title=f"Outage rate ({RATE_UNITS})")


def probabilities(
    cube: xr.Dataset, rate: ArrayLike | None, confidence: float, estimator: str | None = None
) -> xr.Dataset:
    """`outage_probability` for callers that show the `Note`s themselves."""
    asked = np.squeeze(needed_rates(checked(cube))) if rate is None else rate
    levels = _levels("rate", asked, lambda key, value: number(key, value, 0, 1e6))
    confidence, each = probability("confidence", confidence), levels.ravel().tolist()
    question = Question(
        name="probability",
        dim="rate",
        levels=levels,
        ask=lambda reduction: reduction.probabilities(each, confidence),
        fields={},
        about=each,
    )
    result = tabulate(only(cube, estimator), question)
    if rate is None and levels.ndim and result["target_rate"].notnull().all():
        result = result.sel(rate=result["target_rate"])  # each label of a multirun at its own
    set_units(result, "probability", "Outage probability", None)
    if not rate_was_recomputed(checked(cube)):
        result["rate"].attrs["units"] = RATE_UNITS
    return result.assign_attrs(confidence=confidence, title="Probability of falling below `rate`")


def _levels(key: str, values: ArrayLike, parse: Callable[[str, Any], float]) -> Floats:
    array = np.asarray(values)
    if array.ndim > 1 or not array.size:
        raise InputError(f"{key} has shape {array.shape}. Give a number or a list of numbers.")
    levels = list(dict.fromkeys(parse(key, value) for value in array.ravel().tolist()))
    return np.array(levels if array.ndim else levels[0])


def for_users(result: xr.Dataset) -> xr.Dataset:
    """What a public function returns. It warns that function's caller of any caveats."""
    if found := notes.summary(result):
        warnings.warn("; ".join(found) + ". See the variable `note`.", ResultWarning, stacklevel=4)
    return notes.with_text(result)
