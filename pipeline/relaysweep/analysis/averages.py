"""Mean rates and throughputs, with their intervals."""

from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from relaysweep.analysis import notes
from relaysweep.analysis.outage import for_users, probabilities
from relaysweep.analysis.results import checked
from relaysweep.analysis.tabulate import Question, tabulate
from relaysweep.analysis.units import set_units
from relaysweep.clusters.spread import using_client
from relaysweep.cube.edits import rate_was_recomputed
from relaysweep.cube.options import own_options
from relaysweep.store.layout import RATE_UNITS
from relaysweep.support.caveats import NO_OUTAGE_SEEN
from relaysweep.support.values import probability


@own_options()
def mean_rate(cube: xr.Dataset, confidence: float = 0.95, *, client: Any = None) -> xr.Dataset:
    """The ergodic rate: the mean over each cell's realizations, which needs `monte_carlo`.

    It returns `rate`, `lower`, `upper`, `note` and more, as `outage_rate` does. After
    `cube.assign(rate=...)` it is the mean of whatever you assigned, such as an error rate.

    With no relay it is `exp(1 / snr) E1(1 / snr) / ln 2` under Rayleigh fading:

    >>> import relaysweep as rs
    >>> cube = rs.run(n_relays=0, snr_db=10, realizations=20_000, out="direct.zarr")
    >>> result = rs.mean_rate(cube).squeeze()
    >>> bool(result.lower < 2.9065 < result.upper)
    True
    """
    with using_client(client):
        return for_users(means(cube, confidence))


@own_options()
def throughput(
    cube: xr.Dataset,
    rate: ArrayLike | None = None,
    confidence: float = 0.95,
    *,
    client: Any = None,
) -> xr.Dataset:
    """`R (1 - P(R))`: what gets through at the rate R, if messages in outage are lost.

    It returns `throughput`, `lower`, `upper`, `note` and more. `rate` may be a number or a list.
    Without it, each cell is taken at its best rate, which is returned as `rate`. That needs
    `monte_carlo`, and the interval allows for the choice.

    >>> import relaysweep as rs
    >>> cube = rs.run(n_relays=0, snr_db=10, realizations=20_000, out="direct.zarr")
    >>> result = rs.throughput(cube).squeeze()
    >>> bool(result.lower < 1.569 < result.upper), round(float(result.rate) * 2) / 2
    (True, 2.5)
    """
    with using_client(client):
        return for_users(throughputs(cube, rate, confidence))


def means(cube: xr.Dataset, confidence: float) -> xr.Dataset:
    """`mean_rate` for callers that show the `Note`s themselves."""
    confidence = probability("confidence", confidence)
    result = _one_answer(cube, "rate", lambda reduction: [reduction.mean(confidence)], {})
    if rate_was_recomputed(checked(cube)):  # it may be no rate at all
        set_units(result, "rate", "Mean of the assigned values", None)
        return result.assign_attrs(confidence=confidence, title="Mean of the assigned values")
    set_units(result, "rate", "Mean rate", RATE_UNITS)
    return result.assign_attrs(confidence=confidence, title=f"Mean rate ({RATE_UNITS})")


def throughputs(cube: xr.Dataset, rate: ArrayLike | None, confidence: float) -> xr.Dataset:
    """`throughput` for callers that show the `Note`s themselves."""
    confidence = probability("confidence", confidence)
    are_rates = not rate_was_recomputed(checked(cube))
    if rate is None:
        result = _one_answer(
            cube,
            "throughput",
            lambda reduction: [reduction.best_throughput(confidence)],
            {"rate": float},
        )
        set_units(result, "rate", "Best rate", RATE_UNITS, are_rates)
    else:
        result = notes.without_kinds(probabilities(cube, rate, confidence), NO_OUTAGE_SEEN)
        names = {"probability": "throughput", "lower": "upper", "upper": "lower"}
        names |= {"probability_bound": "throughput_bound"} if "proven" in result else {}
        result = result.assign({key: (1 - result[key]) * result["rate"] for key in names})
        result = result.rename(names)
        result = result[["throughput", "lower", "upper"]].merge(result, compat="override")
    set_units(result, "throughput", "Throughput", RATE_UNITS, are_rates)
    title = f"Throughput ({RATE_UNITS}) at {'the best' if rate is None else 'the given'} `rate`"
    return result.assign_attrs(confidence=confidence, title=title)


def _one_answer(cube: xr.Dataset, name: str, ask: Any, fields: dict[str, type]) -> xr.Dataset:
    question = Question(name, "level", np.array(0.0), ask, fields, about=[None])
    return tabulate(cube, question).drop_vars("level")
