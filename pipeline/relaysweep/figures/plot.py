"""`plot`: a question about a cube, answered as a picture."""

from collections.abc import Sequence
from contextlib import suppress
from typing import Any

import numpy as np
import xarray as xr
from matplotlib import rc_context
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from numpy.typing import ArrayLike

from relaysweep.analysis import notes
from relaysweep.analysis.select import dimension, typed_name
from relaysweep.clusters.spread import using_client
from relaysweep.cube.options import own_options
from relaysweep.figures import questions
from relaysweep.figures.curves import Captions, draw
from relaysweep.figures.lines import Quantity
from relaysweep.figures.own_curves import Curves, own_curves
from relaysweep.figures.style import STYLES, as_mathematics
from relaysweep.figures.typed import with_typed_names
from relaysweep.store.layout import POWER
from relaysweep.support.errors import InputError, choose
from relaysweep.support.values import number, optional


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
    xlabel: str | None = None,
    ylabel: str | None = None,
    title: str | None = None,
    xlim: Sequence[float | None] | None = None,
    ylim: Sequence[float | None] | None = None,
    client: Any = None,
) -> Figure:
    """Draw a cube or a result, with interval bands, and return the Matplotlib figure.

    Args:
        cube: from `open_results` or `run`, or any selection from it. Or the result of a question,
            which you may have selected from or scaled; it takes no `kind`, `outage` or `rate`.
        kind: "outage_rate", "outage_probability", "rate_cdf", "active_relays", "mean_rate",
            "throughput" or "required_snr". By default the first, or the second if a rate is given.
            A `target_rate` counts as given, unless an outage is.
        x: the dimension along the horizontal axis; the SNR by default. It may also be "outage"
            or "rate". Outage probabilities without a `rate`, and CDFs, run along the rate.
        lines: the dimensions drawn as lines. Of two, the first gives the colour, and the second
            the dash and the marker. The others become panels.
        outage: the probabilities, for "outage_rate" and "required_snr"; 1e-3 by default.
        rate: the rates in bit per channel use, for the kinds that take one. The default is the
            `target_rate`, and for "throughput" the best rate.
        confidence: of the bands.
        ax: an Axes of your own to draw into, if one panel will do.
        curves: your own, to lay over these, as a dict from a label to a CSV file, a formula such
            as "log2(1 + snr)", a function of x, or a pair (x, y).
        style: "screen", or "column" for a journal's single column: 3.5 inches wide, in 8 pt
            serif, with the legend below and no title.
        xlabel, ylabel, title: in place of ours. What lies between dollars is mathematics.
        xlim, ylim: the two ends of an axis. None leaves an end as it is.
        client: a `distributed.Client` for a large cube. By default that uses this machine's cores.

    >>> import relaysweep as rs
    >>> cube = rs.run(n_relays=[1, 4], snr_db="0:10:20", realizations=5000, out="study.zarr")
    >>> figure = rs.plot(cube, outage=0.01)
    >>> figure.axes[0].get_xlabel()
    'SNR (dB)'
    >>> figure.savefig("rates.pdf")
    """
    style = choose("style", style, STYLES)
    limits = {"xlim": _limits("xlim", xlim), "ylim": _limits("ylim", ylim)}
    texts = xlabel, ylabel, title
    captions = Captions(*(None if text is None else as_mathematics(text) for text in texts))
    if isinstance(cube, xr.Dataset | xr.DataArray) and _is_result(cube):
        if not (kind is None and outage is None and rate is None):
            raise InputError("this is already a result. Leave out kind, outage and rate.")
        result, quantity = questions.given(cube)
    else:
        with using_client(client):
            result, quantity, x = questions.asked(cube, kind, x, outage, rate, confidence)
    _check_drawable(result, quantity)
    result = with_typed_names(result, quantity.name)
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
    by_line = None if names is None else [_dimension(result, name, dims) for name in names]
    x = _dimension(result, x, dims)
    if curves and result[x].dtype.kind in "UOT":
        with suppress(ValueError):  # nodes may be named by their distance
            result = result.assign_coords({x: result[x].values.astype(float)})
    with rc_context(STYLES[style]):
        overlaid = own_curves(curves, x)
        figure = draw(result, x, quantity, by_line, ax, overlaid, style == "column", captions)
    for name, ends in limits.items():
        if ends:
            _set_limits(ax or figure.axes[0], name, ends)
    return figure


def _is_result(data: xr.Dataset | xr.DataArray) -> bool:
    return "realization" not in data.dims and "cell_id" not in getattr(data, "data_vars", ())


def _dimension(result: xr.Dataset, name: str, dims: Sequence[str]) -> str:
    """The cube's own name for it will do too."""
    shown = "network.path" if name == "network.digest" else typed_name(name)
    return dimension(result, shown if name not in dims and shown in dims else name, dims)


def _limits(name: str, ends: Any) -> list[float | None] | None:
    if ends is None:
        return None
    if np.ndim(ends) != 1 or len(ends) != 2:
        raise InputError(f"{name}={ends!r} is no pair. Give the two ends of the axis.")
    low, high = (optional(number, name, end) for end in ends)
    if low is not None and low == high:
        raise InputError(f"{name} has equal ends. Give two that differ.")
    return [low, high]


def _set_limits(ax: Axes, name: str, ends: list[float | None]) -> None:
    is_log = getattr(ax, f"get_{name[0]}scale")() == "log"
    if is_log and any(end is not None and end <= 0 for end in ends):
        raise InputError(f"{name} reaches 0 on a logarithmic axis. Give ends above 0, as in 1e-5.")
    getattr(ax, f"set_{name}")(*ends)


def _check_drawable(result: xr.Dataset, quantity: Quantity) -> None:
    """Refuse what is empty or ambiguous."""
    values, why = result[quantity.name], "; ".join(notes.summary(result))
    if quantity.log and not (values > 0).any() and result["requested"].any():
        raise InputError(
            f"there is nothing to draw: {why or 'no cell has a value above 0'}. "
            "Ask for a likelier outage, or use estimator=importance or splitting."
        )
    may_be_empty = quantity in (questions.QUANTITIES[kind] for kind in ("outage_rate", "rate_cdf"))
    if not result["requested"].any() or (values.isnull().all() and not may_be_empty):
        if not why and quantity.name == "mean_active":
            why = (
                "the cube has no `n_active`. Give the whole cube, "
                "and let a scheme of your own return its active relays"
            )
        raise InputError(f"there is nothing to draw: {why or 'no cell has a value'}.")
    for dim, labels in result.indexes.items():
        if not labels.is_unique:
            raise InputError(
                f"the labels of {dim} repeat. "
                f"Keep each once, as cube.drop_duplicates({dim!r}) does."
            )
