"""One curve of a result with its interval and its marks, or a user's curve over it."""

import warnings
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection

from relaysweep.estimators.table import ESTIMATORS
from relaysweep.figures.legend import FEW_OUTAGES, Marks
from relaysweep.figures.own_curves import OwnCurve
from relaysweep.figures.style import literal
from relaysweep.figures.words import value_words
from relaysweep.support.arrays import Array, Floats
from relaysweep.support.caveats import BEST_FOUND
from relaysweep.support.errors import InputError, InputWarning

_COUNTING = [name for name, each in ESTIMATORS.items() if each.part.unit == "realization"]
_FAINT = 0.45


@dataclass(frozen=True)
class Quantity:
    """The variable on the vertical axis, between `lower` and `upper`."""

    name: str
    label: str
    log: bool = False
    markers: bool = True


def is_numeric(labels: xr.DataArray) -> bool:
    return labels.dtype.kind in "fiu" and bool(np.isfinite(labels.values).all())


def draw_line(
    ax: Axes,
    curve: xr.Dataset,
    x: str,
    y: Quantity,
    style: dict[str, Any],
    shift: float,
    marks: Marks,
) -> None:
    """Draw it, and enter the marks that it needs. `shift` parts it from others at named ticks."""
    named, asked = not is_numeric(curve[x]), curve["wanted"].values
    where = (np.arange(curve.sizes[x]) + shift if named else curve[x].values)[asked]
    if named:
        labels = [literal(value_words(x, label)) for label in curve[x].values.tolist()]
        ax.set_xticks(range(len(labels)), labels, rotation=20, ha="right")
        style = style | {"linestyle": "none"}
    curve = curve.isel({x: asked})
    value = curve[y.name].values.astype(float)
    if y.log:
        value[value <= 0] = np.nan
    seen = np.isfinite(value)
    few = seen & _rests_on_few(curve, y)
    _draw_interval(ax, curve, where, value, few, y, style["color"], as_bars=named)
    solid = np.where(few, np.nan, value)
    ax.plot(where, solid, **style, markevery=None if y.markers or not (seen & ~few).any() else 0.15)
    if few.any() and not named:
        beside = np.convolve(few, [1, 1, 1])[1:-1] > 0
        faint = {"color": style["color"], "linestyle": ":", "linewidth": 1, "alpha": _FAINT}
        ax.plot(where, np.where(beside, value, np.nan), **faint)

    # The dotted bound shows what a budget left unproven, so that makes no point doubtful.
    kinds = [{each.kind for each in note.caveats} - {BEST_FOUND} for note in curve["note"].values]
    doubtful = seen & (few | np.array([bool(own) for own in kinds], bool))
    if doubtful.any():
        hollow: dict[str, Any] = {
            "linestyle": "none",
            "markerfacecolor": "white",
            "markersize": 5 if y.markers else 3,
        }
        ax.plot(where[doubtful], value[doubtful], **(style | hollow))
    marks.few |= bool(few.any())
    for own, shown in zip(kinds, seen, strict=True):
        (marks.hollow if shown else marks.left_out).update(own)
    if f"{y.name}_bound" in curve and (curve["proven"].values < 1).any():
        bound, dots = curve[f"{y.name}_bound"].values, "none" if named else ":"
        ax.plot(where, bound, color=style["color"], linestyle=dots, marker="_", linewidth=1.2)
        marks.bound = True


def _rests_on_few(curve: xr.Dataset, y: Quantity) -> Array:
    """The probabilities that are a count of fewer than FEW_OUTAGES."""
    if not y.log or "realizations" not in curve:
        return np.zeros(curve[y.name].shape, bool)
    is_counted = curve["estimator"].isin(_COUNTING) & (curve["lower"] < curve["upper"])
    return np.asarray(is_counted & (curve[y.name] * curve["realizations"] < FEW_OUTAGES - 0.5))


def _draw_interval(
    ax: Axes,
    curve: xr.Dataset,
    where: Floats,
    value: Floats,
    few: Array,
    y: Quantity,
    colour: Any,
    as_bars: bool,
) -> None:
    # An interval without an end is drawn to a generous one; its point is marked as doubtful.
    low, high = (curve[name].values.astype(float) for name in ("lower", "upper"))
    high = np.where(np.isposinf(high), value + abs(value), high)
    low = np.where(np.isneginf(low), value - abs(value), low)
    low = np.maximum(low, value / 100) if y.log else low
    if few.any() and y.markers:  # thin bars, which do not stretch the axis
        ends = np.stack([where, low, where, high], axis=1)[few].reshape(-1, 2, 2)
        bars = LineCollection(list(ends), colors=colour, linewidths=0.7, alpha=_FAINT)
        ax.add_collection(bars, autolim=False)
    value = np.where(few, np.nan, value)
    low = np.where(np.isfinite(value), low, np.nan)
    if as_bars or np.isfinite(value).sum() == 1:
        errors = np.maximum([value - low, high - value], 0)
        ax.errorbar(where, value, errors, color=colour, linestyle="none", capsize=2, linewidth=1)
    else:
        ax.fill_between(where, low, high, color=colour, alpha=0.18, linewidth=0)


def overlay(
    ax: Axes, curve: OwnCurve, panel: xr.Dataset, x: str, y: Quantity, style: dict[str, Any]
) -> None:
    if not is_numeric(panel[x]):
        raise InputError(f"your curve needs numbers along {x}. Select those, or choose another x.")
    # An asymptote runs far beyond the probabilities that are known.
    least = np.nan_to_num(panel[y.name].where(panel[y.name] > 0).min().item()) / 10
    some = False
    for where, values in curve.lines(panel):
        seen = np.isfinite(values)
        if y.log:
            seen &= (values > least) & (values <= 1) if curve.is_smooth else values > 0
        ax.plot(where, np.where(seen, values, np.nan), **style)
        some |= bool(seen.any())
    if not some:
        message = f"the curve {curve.label!r} has no value within the plot. Check its units."
        warnings.warn(message, InputWarning, stacklevel=2)
