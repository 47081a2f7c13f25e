"""A reduced result as lines in panels."""

import itertools
import math
import textwrap
from collections.abc import Sequence
from typing import Any, NamedTuple

import matplotlib
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties
from matplotlib.textpath import text_to_path
from matplotlib.ticker import MaxNLocator

from relaysweep.analysis.notes import wanted
from relaysweep.figures.legend import Labels, Looks, Marks, add_legend, legend_entries
from relaysweep.figures.lines import Quantity, draw_line, overlay
from relaysweep.figures.own_curves import OwnCurve
from relaysweep.figures.style import COLUMN_INCHES, new_figure, plain_text
from relaysweep.figures.words import axis_words, label_words
from relaysweep.support.errors import InputError

_MAX_LINES, _MAX_PANELS, _MOST_IN_A_COLUMN = 48, 36, 4


class Captions(NamedTuple):
    """The user's own, in place of ours. Between dollars they are mathematics."""

    xlabel: str | None = None
    ylabel: str | None = None
    title: str | None = None


class _Grid(NamedTuple):
    rows: int
    columns: int
    places: list[tuple[int, int]]  # of the panels
    inches: tuple[float, float]  # without the legend


def _combinations(result: xr.Dataset, dims: Sequence[str]) -> list[Labels]:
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


def _grid(panels: Sequence[Labels], in_a_column: bool) -> _Grid:
    """Of several dimensions, the last gives the columns and the others the rows."""
    count = len(panels)
    if in_a_column and count > _MOST_IN_A_COLUMN:
        raise InputError(f"{count} panels do not fit a journal's column. Select fewer labels.")
    keys = [(repr([*labels.values()][:-1]), repr([*labels.values()][-1:])) for labels in panels]
    down, across = (list(dict.fromkeys(along)) for along in zip(*keys, strict=True))
    is_table = len(down) > 1 and len(down) * len(across) <= 2 * count
    if is_table and len(across) <= (2 if in_a_column else 6):
        places = [(down.index(row), across.index(column)) for row, column in keys]
    else:
        width = count if count <= 3 else min(4, math.ceil(math.sqrt(count)))
        places = [divmod(k, 1 if in_a_column else width) for k in range(count)]
    rows, columns = (max(along) + 1 for along in zip(*places, strict=True))
    inches = (
        (COLUMN_INCHES, 0.5 + 1.9 * rows)
        if in_a_column
        else (3.6 * columns + 1.8, 2.9 * rows + 1.4)
    )
    return _Grid(rows, columns, places, inches)


def _arrange(
    result: xr.Dataset, x: str, lines: Sequence[str] | None
) -> tuple[list[str], list[str]]:
    """The dimensions drawn as lines, and as panels."""
    free = [str(dim) for dim in result["requested"].dims if dim != x and result.sizes[dim] > 1]
    if lines is None and len(_combinations(result, free)) <= 6:
        lines = sorted(free, key=lambda dim: dim != "allocation")
    elif lines is None:
        lines = [max(free, key=lambda dim: (result.sizes[dim] <= 12, result.sizes[dim]))]
    lines = list(dict.fromkeys(lines))
    return [dim for dim in lines if dim in free], [dim for dim in free if dim not in lines]


def _wrapped(text: str, inches: float, size: Any = "medium") -> str:
    """In lines that are at most so wide."""
    if "\n" in text or "$" in text.replace(r"\$", ""):  # its author has laid it out
        return text
    font = FontProperties(size=size)
    for width in range(len(text), 8, -1):
        lines = textwrap.wrap(text, width, break_on_hyphens=False)
        points = (
            text_to_path.get_text_width_height_descent(line, font, False)[0] for line in lines
        )
        if max(points, default=0) <= 72 * inches:
            return "\n".join(lines)
    return text


@plain_text()
def draw(
    result: xr.Dataset,
    x: str,
    y: Quantity,
    lines: Sequence[str] | None = None,
    ax: Axes | None = None,
    own_curves: Sequence[OwnCurve] = (),
    in_a_column: bool = False,
    captions: Captions = Captions(),  # noqa: B008 (it cannot change)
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
    grid = _grid(panels, in_a_column)
    figure: Any = ax.figure if ax else new_figure(*grid.inches)
    axes = [ax] if ax else _panels(figure, grid)
    looks, marks = Looks(series, own_curves), Marks()
    for panel, own in zip(panels, axes, strict=True):
        for number, labels in enumerate(series):
            curve, shift = result.sel(panel | labels), 0.5 * (number + 0.5) / len(series) - 0.25
            scheme = curve.coords.get("allocation")
            style = looks.of(
                labels, scheme.item() if scheme is not None and not scheme.ndim else None
            )
            draw_line(own, curve, x, y, style, shift, marks)
        own.set_yscale("log" if y.log else "linear")
        for overlaid in own_curves:
            overlay(own, overlaid, result.sel(panel), x, y, looks.of_own(overlaid))
        own.grid(alpha=0.3)
        if x == "outage":
            own.set_xscale("log")
        elif result[x].dtype.kind in "iu":
            own.xaxis.set_major_locator(MaxNLocator(integer=True))
    xlabel = axis_words(x) if captions.xlabel is None else captions.xlabel
    _label(axes, grid, panels, xlabel, y.label if captions.ylabel is None else captions.ylabel)
    add_legend(figure, ax, legend_entries(result, looks, marks, in_a_column), in_a_column)
    title = captions.title
    if title is None and not ax and not in_a_column:
        title = label_words({str(key): c.item() for key, c in result.coords.items() if not c.ndim})
    if title and ax:
        ax.set_title(title, fontsize="medium")
    elif title:
        figure.suptitle(_wrapped(title, figure.get_figwidth() - 0.4), fontsize="medium")
    return figure


def _panels(figure: Figure, grid: _Grid) -> list[Axes]:
    every = figure.subplots(grid.rows, grid.columns, sharex=True, sharey=True, squeeze=False)
    for place in itertools.product(range(grid.rows), range(grid.columns)):
        if place not in grid.places:
            every[place].remove()
    return [every[place] for place in grid.places]


def _label(axes: Sequence[Axes], grid: _Grid, panels: Sequence[Labels], x: str, y: str) -> None:
    """Each panel's title, and the axes of those that have no panel below or to the left."""
    width = (grid.inches[0] - 0.8) / grid.columns - 0.2
    height, size = (grid.inches[1] - 0.3) / grid.rows - 0.2, matplotlib.rcParams["axes.labelsize"]
    for ax, (row, column), labels in zip(axes, grid.places, panels, strict=True):
        ax.set_title(_wrapped(label_words(labels), width), fontsize="medium")
        if (row + 1, column) not in grid.places:
            ax.set_xlabel(_wrapped(x, width, size))
            ax.tick_params(labelbottom=True)
        if (row, column - 1) not in grid.places:
            ax.set_ylabel(_wrapped(y, height, size))
            ax.tick_params(labelleft=True)
