"""How each curve and special mark looks, and the legend that explains them."""

import textwrap
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import matplotlib
import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from relaysweep.figures.own_curves import OwnCurve
from relaysweep.figures.style import COLOURS, COLUMN_INCHES, line_style, literal
from relaysweep.figures.words import label_words
from relaysweep.schemes.table import is_bound
from relaysweep.support.messages import note

FEW_OUTAGES = 10
Labels = dict[str, Any]
Entry = tuple[Any, str]
_BOUND = {"linestyle": ":", "linewidth": 1.8}
_GREY = "0.25"


@dataclass
class Marks:
    """The special marks in a figure, which its legend must explain."""

    bound: bool = False
    few: bool = False  # whether a probability rests on few outages
    hollow: set[str] = field(default_factory=set)  # the kinds of caveat of points that are drawn
    left_out: set[str] = field(default_factory=set)  # and of those that are not


class Looks:
    """Of the lines. If they differ in several dimensions, the first gives the colour alone."""

    def __init__(self, series: Sequence[Labels], own_curves: Sequence[OwnCurve]) -> None:
        self._own_curves = own_curves
        parts = [self._parts(labels) for labels in series]
        # By their words, since NaN is a label too.
        self._colours = {repr(first): first for first, _ in parts}
        self._dashes = {repr(rest): rest for _, rest in parts if rest}

    @staticmethod
    def _parts(labels: Labels) -> tuple[Labels, Labels]:
        pairs = list(labels.items())
        return dict(pairs[:1]), dict(pairs[1:])

    def _colour(self, first: Labels) -> Any:
        number, count = list(self._colours).index(repr(first)), len(self._colours)
        are_names = any(isinstance(label, str) for label in first.values())
        if count > len(COLOURS) and (self._dashes or not are_names):
            return matplotlib.colormaps["viridis"](0.9 * number / (count - 1))
        return line_style(number)["color"]

    def _dash(self, labels: Labels, among: dict[str, Labels]) -> dict[str, Any]:
        """A bound is dotted, with the mark of a limit."""
        style = line_style(list(among).index(repr(labels)))
        if is_bound(labels.get("allocation")):
            style |= _BOUND | {"marker": "_", "markersize": 8}
        return style

    def of(self, labels: Labels, allocation: Any = None) -> dict[str, Any]:
        first, rest = self._parts(labels)
        style = self._dash(rest, self._dashes) if rest else self._dash(first, self._colours)
        return style | {"color": self._colour(first)} | (_BOUND if is_bound(allocation) else {})

    def of_own(self, curve: OwnCurve) -> dict[str, Any]:
        """Curves with one label look alike."""
        labels = list(dict.fromkeys(each.label for each in self._own_curves))
        number = len(self._colours) + labels.index(curve.label)
        marker = "none" if curve.is_smooth else "x"
        style = line_style(number, marker=marker, linestyle="-", linewidth=0.8)
        if not curve.is_smooth:
            return style
        # Formulas are thin and grey, so that they lie over our lines and hide none.
        smooth = list(dict.fromkeys(each.label for each in self._own_curves if each.is_smooth))
        dash = line_style(smooth.index(curve.label))["linestyle"]
        return style | {"color": "0.4", "linestyle": dash, "linewidth": 0.7}

    def entries(self) -> list[tuple[Any, Labels]]:
        """Each colour once, and each dash."""
        if not self._dashes:
            return [(Line2D([], [], **self.of(each)), each) for each in self._colours.values()]
        found = []
        for first in self._colours.values():
            dots = _BOUND if is_bound(first.get("allocation")) else {"linewidth": 2.2}
            found.append((Line2D([], [], color=self._colour(first), **dots), first))
        for rest in self._dashes.values():
            style: dict[str, Any] = self._dash(rest, self._dashes) | {"color": _GREY}
            found.append((Line2D([], [], **style), rest))
        return found

    def own_entries(self) -> list[Entry]:
        curves = {curve.label: curve for curve in self._own_curves}
        return [(Line2D([], [], **self.of_own(curves[label])), literal(label)) for label in curves]


def _proven_share(result: xr.Dataset) -> str:
    if "proven" not in result or not (result["proven"] < 1).any():
        return ""
    least, most = (int(100 * share) for share in (result["proven"].min(), result["proven"].max()))
    return f"best found, {f'{least} to {most}' if most > least else least}% proven optimal"


def legend_entries(
    result: xr.Dataset, looks: Looks, marks: Marks, in_a_column: bool
) -> list[Entry]:
    """In a column, remarks go to the terminal: they are for the author, not the reader."""
    entries, remarks = list[Entry](), list[Entry]()
    for handle, labels in looks.entries():
        share = "" if in_a_column else _proven_share(result.sel(labels))
        words = textwrap.fill(label_words(labels), 50 if in_a_column else 36)
        entries.append((handle, "\n".join(filter(None, [words, share]))))
    entries += looks.own_entries()
    if (result["lower"] < result["upper"]).any():
        names = set(result["estimator"].where(result["wanted"], "").values.ravel()) - {""}
        percent = f"{100 * result.attrs['confidence']:g}% " if "confidence" in result.attrs else ""
        is_plain = in_a_column or names <= {"monte_carlo"}
        whose = "" if is_plain else f"\n({', '.join(sorted(names))})"
        entries.append((Patch(color="0.8"), f"{percent}interval{whose}"))
    if marks.bound:
        entries.append((Line2D([], [], color=_GREY, linestyle=":"), "proven bound on the optimum"))
    hollow = Line2D([], [], color=_GREY, markerfacecolor="white", linestyle="none", marker="o")
    if marks.few:
        entries.append((hollow, f"fewer than {FEW_OUTAGES} outages"))
    if marks.hollow:
        remarks.append((hollow, f"hollow: {', '.join(sorted(marks.hollow))}"))
    if marks.left_out:
        remarks.append((Patch(color="none"), f"left out: {', '.join(sorted(marks.left_out))}"))
    if in_a_column:
        for remark in filter(None, [_proven_share(result), *(text for _, text in remarks)]):
            note(f"in the figure, {remark}.")
    else:
        entries += [(handle, textwrap.fill(text, 30)) for handle, text in remarks]
    return [entry for entry in entries if entry[1]]


def _inches(legend: Any) -> tuple[float, float]:
    width, height = np.array(legend.get_window_extent().size) / legend.figure.dpi
    return width, height


def _legend_below(figure: Figure, handles: Sequence[Any], texts: Sequence[str]) -> None:
    """In as many columns as fit."""
    for columns in (3, 2, 1):
        options = {"frameon": False, "handlelength": 2.6, "columnspacing": 1.2, "borderpad": 0}
        legend = figure.legend(handles, texts, loc="outside lower center", ncols=columns, **options)
        width, height = _inches(legend)
        if width < COLUMN_INCHES - 0.2 or columns == 1:
            break
        legend.remove()
    figure.set_size_inches(max(COLUMN_INCHES, width + 0.1), figure.get_figheight() + height)


def add_legend(figure: Figure, ax: Axes | None, entries: list[Entry], in_a_column: bool) -> None:
    """Beside the user's own `ax`, if there is one. Else the figure grows to hold it."""
    if not entries:
        return
    handles, texts = zip(*entries, strict=True)
    plain: dict[str, Any] = {"frameon": False, "fontsize": "small"}
    if ax:
        ax.legend(handles, texts, loc="upper left", bbox_to_anchor=(1.01, 1), **plain)
    elif in_a_column:
        _legend_below(figure, handles, texts)
    else:
        legend = figure.legend(handles, texts, loc="outside right center", handlelength=3, **plain)
        width, height = _inches(legend)
        # It is centred, and must stay clear of the title.
        figure.set_size_inches(
            figure.get_figwidth() + width, max(figure.get_figheight(), height + 1.2)
        )
