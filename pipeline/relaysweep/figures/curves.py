"""A reduced result as lines in panels."""

import itertools
import math
import textwrap
import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from relaysweep.analysis.notes import wanted
from relaysweep.figures.legend import (
    Marks,
    add_legend,
    curve_style,
    legend_entries,
    own_curve_style,
)
from relaysweep.figures.own_curves import OwnCurve
from relaysweep.figures.style import COLUMN_INCHES, literal, new_figure, plain_text
from relaysweep.figures.words import axis_words, label_words
from relaysweep.schemes.table import marked
from relaysweep.store.layout import show
from relaysweep.support.caveats import BEST_FOUND
from relaysweep.support.errors import InputError, InputWarning

_MAX_LINES, _MAX_PANELS, _MOST_IN_A_COLUMN = 24, 36, 4


@dataclass(frozen=True)
class Quantity:
    """The variable on the vertical axis, between `lower` and `upper`."""

    name: str
    label: str
    log: bool = False
    markers: bool = True


def _combinations(result: xr.Dataset, dims: Sequence[str]) -> list[dict[str, Any]]:
    """The combinations of these dimensions' labels for which some run asked."""
    asked = result["wanted"].any([dim for dim in result["wanted"].dims if dim not in dims])
    every = (
        dict(zip(dims, labels, strict=True))
        for labels in itertools.product(*(result[d].values.tolist() for d in dims))
    )
    return [
        labels
        for labels, wanted in zip(every, asked.transpose(*dims).values.ravel(), strict=True)
        if wanted
    ]


def _line(
    ax: Axes, curve: xr.Dataset, x: str, y: Quantity, number: int, shift: float, marks: Marks
) -> None:
    """Draw the line with this number, and enter the marks that it needs."""
    asked, style = curve["wanted"].values, curve_style(number, curve.coords)
    named = curve[x].dtype.kind not in "fiu" or not np.isfinite(curve[x].values).all()
    where = (np.arange(curve.sizes[x]) + shift if named else curve[x].values)[asked]
    value, low, high = (
        curve[name].values[asked].astype(float) for name in (y.name, "lower", "upper")
    )
    if y.log:
        value[value <= 0] = np.nan
    seen, colour = np.isfinite(value), style["color"]
    # An interval without an end is drawn to a generous one; its point is marked as doubtful.
    high = np.where(np.isfinite(high), high, 2 * value)
    low = np.where(seen, np.maximum(low, value / 100 if y.log else -np.inf), np.nan)
    if named or seen.sum() == 1:
        errors = np.maximum([value - low, high - value], 0)
        ax.errorbar(where, value, errors, color=colour, linestyle="none", capsize=2, linewidth=1)
    else:
        ax.fill_between(where, low, high, color=colour, alpha=0.18, linewidth=0)
    if named:
        style["linestyle"] = "none"
    ax.plot(where, value, **style, markevery=None if y.markers or not seen.any() else 0.15)
    if named:
        words = marked if x == "allocation" else show
        labels = [literal(words(label)) for label in curve[x].values.tolist()]
        ax.set_xticks(range(len(labels)), labels, rotation=20, ha="right")

    # The dotted bound shows what a budget left unproven, so that makes no point doubtful.
    kinds = [
        {caveat.kind for caveat in note.caveats} - {BEST_FOUND}
        for note in curve["note"].values[asked]
    ]
    doubtful = seen & np.array([bool(own) for own in kinds], bool)
    if doubtful.any():
        style.update(linestyle="none", markerfacecolor="white", markersize=6 if y.markers else 3)
        ax.plot(where[doubtful], value[doubtful], **style)
    for own, shown in zip(kinds, seen, strict=True):
        (marks.hollow if shown else marks.left_out).update(own)
    if f"{y.name}_bound" in curve and (curve["proven"].values[asked] < 1).any():
        bound, dots = curve[f"{y.name}_bound"].values[asked], "none" if named else ":"
        ax.plot(where, bound, color=colour, linestyle=dots, marker="_", linewidth=1.2)
        marks.bound = True


def _overlay(
    ax: Axes, curve: OwnCurve, panel: xr.Dataset, x: str, y: Quantity, number: int
) -> None:
    if panel[x].dtype.kind not in "fiu" or not np.isfinite(panel[x].values).all():
        raise InputError(f"your curve needs numbers along {x}. Select those, or choose another x.")
    # An asymptote runs far beyond the probabilities that are known.
    least = np.nan_to_num(panel[y.name].where(panel[y.name] > 0).min().item()) / 10
    some = False
    for where, values in curve.lines(panel):
        seen = np.isfinite(values)
        if y.log:
            seen &= (values > least) & (values <= 1) if curve.is_smooth else values > 0
        ax.plot(where, np.where(seen, values, np.nan), **own_curve_style(curve, number))
        some |= bool(seen.any())
    if not some:
        message = f"the curve {curve.label!r} has no value within the plot. Check its units."
        warnings.warn(message, InputWarning, stacklevel=2)


def _layout(panels: int, in_a_column: bool) -> tuple[int, int, tuple[float, float]]:
    """The rows and columns of panels, and the figure's inches. In a column, without its legend."""
    if in_a_column:
        if panels > _MOST_IN_A_COLUMN:
            raise InputError(f"{panels} panels do not fit a journal's column. Select fewer labels.")
        return panels, 1, (COLUMN_INCHES, 0.5 + 1.9 * panels)
    columns = panels if panels <= 3 else min(4, math.ceil(math.sqrt(panels)))
    rows = -(-panels // columns)
    return rows, columns, (3.6 * columns + 3.9, 2.9 * rows + 1.4)


def _arrange(
    result: xr.Dataset, x: str, lines: Sequence[str] | None
) -> tuple[list[str], list[str]]:
    """The dimensions drawn as lines, and as panels."""
    free = [str(dim) for dim in result["requested"].dims if dim != x and result.sizes[dim] > 1]
    if lines is None and len(_combinations(result, free)) <= 6:
        lines = free
    elif lines is None:
        lines = [max(free, key=lambda dim: (result.sizes[dim] <= 12, result.sizes[dim]))]
    return [dim for dim in lines if dim in free], [dim for dim in free if dim not in lines]


@plain_text()
def draw(
    result: xr.Dataset,
    x: str,
    y: Quantity,
    lines: Sequence[str] | None = None,
    ax: Axes | None = None,
    own_curves: Sequence[OwnCurve] = (),
    in_a_column: bool = False,
) -> Figure:
    """Draw a result along `x`: the dimensions `lines` as lines, and the others as panels."""
    dims = result["requested"].dims
    asked = wanted(result)
    result = result.assign(wanted=asked)
    if not asked.any():
        raise InputError(
            "no run asked for these cells. `relaysweep status` lists those that there are."
        )
    result = result.isel({dim: asked.any([d for d in dims if d != dim]).values for dim in dims})
    result = result.sortby(x) if result[x].dtype.kind in "fiu" else result
    by_line, by_panel = _arrange(result, x, lines)
    result = result.squeeze([dim for dim in dims if dim not in (x, *by_line, *by_panel)])
    series, panels = _combinations(result, by_line), _combinations(result, by_panel)
    if len(series) > _MAX_LINES or len(panels) > (1 if ax else _MAX_PANELS):
        raise InputError(
            f"that would be {len(series)} lines in {len(panels)} panels, along "
            f"{', '.join(by_line + by_panel)}. Select fewer labels."
        )
    rows, columns, inches = _layout(len(panels), in_a_column)
    figure: Any = ax.figure if ax else new_figure(*inches)
    if ax:
        axes = [ax]
    else:
        axes = list(figure.subplots(rows, columns, sharex=True, sharey=True, squeeze=False).flat)
    marks = Marks()
    for place, (panel, own) in enumerate(zip(panels, axes, strict=False)):
        for number, labels in enumerate(series):
            shift = 0.5 * (number + 0.5) / len(series) - 0.25
            _line(own, result.sel(panel | labels), x, y, number, shift, marks)
        own.set(yscale="log" if y.log else "linear", ylabel=y.label if place % columns == 0 else "")
        for number, curve in enumerate(own_curves, len(series)):
            _overlay(own, curve, result.sel(panel), x, y, number)
        own.set_title(label_words(panel), fontsize="medium")
        own.grid(alpha=0.3)
        if place + columns >= len(panels):
            own.set_xlabel(axis_words(x))
            own.tick_params(labelbottom=True)
        if x == "outage":
            own.set_xscale("log")
        elif result[x].dtype.kind in "iu":
            own.xaxis.set_major_locator(MaxNLocator(integer=True))
    for spare in axes[len(panels) :]:
        spare.remove()
    add_legend(figure, ax, *legend_entries(result, series, own_curves, marks), in_a_column)
    if not ax and not in_a_column:
        fixed = {str(name): c.item() for name, c in result.coords.items() if c.ndim == 0}
        figure.suptitle(
            textwrap.fill(label_words(fixed), int(11 * figure.get_figwidth())), fontsize="medium"
        )
    return figure
