"""A figure of curves as pgfplots, with its data inside.

It is read off the Matplotlib figure, so that a user's changes to labels, limits and lines are kept.
"""

import re
from collections.abc import Iterator
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.colors import to_rgb
from matplotlib.figure import Figure
from matplotlib.legend import Legend
from matplotlib.lines import Line2D
from matplotlib.text import Text
from matplotlib.ticker import FixedLocator

from relaysweep.analysis.markup import tex
from relaysweep.arrays import Floats
from relaysweep.errors import InputError
from relaysweep.figures.style import plain_text

_BEGIN = r"""% Made by relaysweep. \input it in a document that uses pgfplots, or compile it alone.
\expandafter\ifx\csname @nodocument\endcsname\relax\def\relaysweepend{}\else
\documentclass{article}\usepackage{pgfplots}\pagestyle{empty}
\usepackage[margin=5mm,paperwidth=WIDTHin,paperheight=HEIGHTin]{geometry}
\def\relaysweepend{\end{document}}\begin{document}\noindent\fi
\begin{tikzpicture}[font=\fontsize{SIZE}{LEADING}\selectfont]
\pgfplotsset{compat=1.16}"""
_END = "\\end{tikzpicture}%\n\\relaysweepend%\n"
_MARKS = {
    "o": ("*", 0),
    "s": ("square*", 0),
    "^": ("triangle*", 0),
    "v": ("triangle*", 180),
    "<": ("triangle*", 90),
    ">": ("triangle*", 270),
    "D": ("square*", 45),
    "P": ("oplus*", 0),
    "X": ("otimes*", 0),
    "p": ("pentagon*", 0),
    "h": ("pentagon*", 180),
    "_": ("-", 0),
    "x": ("x", 0),
    "+": ("+", 0),
    "*": ("star", 0),
}
_DOLLAR = re.compile(r"(?<!\\)\$")


def _words(text: Text | str) -> str:
    """Matplotlib's text: what lies between unescaped dollars is mathematics, as it was there."""
    lines = []
    for line in (text if isinstance(text, str) else text.get_text()).split("\n"):
        parts = _DOLLAR.split(line)
        if len(parts) % 2 == 0:
            parts = [line]
        lines.append(
            "".join(
                f"${part}$" if k % 2 else tex(part.replace(r"\$", "$"))
                for k, part in enumerate(parts)
            )
        )
    return "{" + r"\\".join(lines) + "}"


def _colour(colour: Any) -> str:
    red, green, blue = (round(255 * part) for part in to_rgb(colour))
    return f"{{rgb,255:red,{red};green,{green};blue,{blue}}}"


def _line_options(line: Line2D) -> list[str]:
    options = [
        f"color={_colour(line.get_color())}",
        f"line width={0.7 * line.get_linewidth():.2g}pt",
    ]
    _, dashes = getattr(line, "_dash_pattern", (0, None))  # Matplotlib has no public way to it
    has_marks = line.get_marker() not in ("None", "none", "", " ", None)
    if line.get_linestyle() == "None":
        # "only marks" draws dots even under mark=none, and a legend ignores draw=none.
        options.append("only marks" if has_marks else "opacity=0")
    elif dashes:
        steps = (f"{'off' if k % 2 else 'on'} {step:.2g}pt" for k, step in enumerate(dashes))
        options.append(f"dash pattern={' '.join(steps)}")
    if not has_marks:
        return [*options, "mark=none"]
    mark, angle = _MARKS.get(str(line.get_marker()), ("*", 0))
    fill = "none" if line.get_markerfacecolor() == "none" else _colour(line.get_markerfacecolor())
    options += [f"mark={mark}", f"mark size={0.4 * line.get_markersize():.2g}pt"]
    options.append(f"mark options={{solid, rotate={angle}, fill={fill}}}")
    if isinstance(every := line.get_markevery(), float):
        options.append(f"mark repeat={max(1, round(every * len(line.get_xydata())))}")  # type: ignore[arg-type]
    return options


def _plot(options: list[str], points: Floats, end: str = "") -> str:
    finite = np.where(np.isfinite(points), points, np.nan)
    pairs = "\n".join(f"  ({x:.9g},{y:.9g})" for x, y in finite)
    return f"\\addplot[{', '.join([*options, 'forget plot'])}] coordinates {{\n{pairs}\n}}{end};"


def _plots(ax: Axes) -> Iterator[str]:
    for collection in (own for own in ax.collections if own.get_visible()):
        if isinstance(collection, PolyCollection):
            colour: Any = collection.get_facecolor()[0]
            options = ["draw=none", f"fill={_colour(colour)}", f"fill opacity={colour[3]:.2g}"]
        else:
            options = [f"color={_colour(collection.get_edgecolor()[0])}", "mark=none"]
        for path in collection.get_paths():
            if np.isfinite(points := np.asarray(path.vertices)).all() and len(points):
                yield _plot(options, points)
    for line in (own for own in ax.lines if own.get_visible()):
        points = np.asarray(line.get_xydata())
        if line.get_transform() != ax.transData:
            points = (line.get_transform() - ax.transData).transform(points)
        if np.isfinite(points).all(axis=1).any():
            yield _plot(_line_options(line), points)


def _axis_options(ax: Axes, name: str) -> list[str]:
    axis = getattr(ax, f"{name}axis")
    first, last = axis.get_view_interval()
    options = [f"{name}min={min(first, last):.9g}", f"{name}max={max(first, last):.9g}"]
    options += [f"{name}label={_words(axis.label)}", f"{name}label style={{align=center}}"]
    if first > last:
        options.append(f"{name} dir=reverse")
    if axis.get_scale() == "log":
        options.append(f"{name}mode=log")
    else:
        options.append(f"{name}tick={{{','.join(f'{at:.9g}' for at in axis.get_ticklocs())}}}")
        options.append(f"scaled {name} ticks=false")
    if not axis.get_ticklabels():
        options.append(f"{name}ticklabel=\\empty")
    elif isinstance(axis.get_major_locator(), FixedLocator):
        labels = axis.get_ticklabels()
        options.append(f"{name}ticklabels={{{','.join(map(_words, labels))}}}")
        if angle := labels[0].get_rotation():
            options.append(f"{name}ticklabel style={{rotate={angle:g}, anchor=north east}}")
    elif axis.get_scale() == "linear":  # pgfplots would round them to two decimals
        options.append(f"{name}ticklabels={{{','.join(_numbers(axis.get_ticklocs()))}}}")
    return options


def _numbers(ticks: Floats) -> list[str]:
    """All with as many decimals as any of them needs."""
    ticks = np.asarray(ticks)
    exact = (k for k in range(30) if abs(ticks.round(k) - ticks).max() <= 1e-6 * np.ptp(ticks))
    decimals = next(exact, 9)
    return [f"${round(at, decimals) + 0.0:.{decimals}f}$" for at in ticks]


def _axes(ax: Axes, inches: Floats) -> Iterator[str]:
    box = ax.get_position()
    (left, bottom), (width, height) = box.p0 * inches, box.size * inches
    options = [f"at={{({left:.2f}in,{bottom:.2f}in)}}", "scale only axis"]
    options += [f"width={width:.2f}in", f"height={height:.2f}in", "unbounded coords=jump"]
    options += ["grid=major", "grid style={black!10}", "title style={yshift=-1.5ex, align=center}"]
    options += [f"title={_words(ax.title)}", *_axis_options(ax, "x"), *_axis_options(ax, "y")]
    yield "\\begin{axis}[\n  " + ",\n  ".join(options) + "]"
    yield from _plots(ax)
    yield r"\end{axis}"


def _legend(legend: Legend, figure: Figure) -> Iterator[str]:
    """On an axis of its own, since it may serve several panels."""
    box = legend.get_window_extent()
    is_below = box.y1 < min(ax.bbox.y0 for ax in figure.axes)
    x, y = np.array([(box.x0 + box.x1) / 2 if is_below else box.x0, box.y1]) / figure.dpi
    lefts = {round(text.get_window_extent().x0) for text in legend.get_texts()}
    style = f"at={{(0,0)}}, anchor=north{'' if is_below else ' west'}, draw=none, fill=none"
    yield (
        f"\\begin{{axis}}[at={{({x:.2f}in,{y:.2f}in)}}, hide axis, scale only axis, width=1pt, "
        f"height=1pt, xmin=0, xmax=1, ymin=0, ymax=1, legend columns={len(lefts)}, "
        f"legend cell align=left, legend style={{{style}, cells={{align=left}}, inner sep=0pt}}]"
    )
    for handle, text in zip(legend.legend_handles, legend.get_texts(), strict=True):
        own: Any = handle
        if isinstance(handle, Line2D):
            options = _line_options(handle)
        else:
            options = ["area legend", "draw=none", f"fill={_colour(own.get_facecolor())}"]
        yield f"\\addlegendimage{{{', '.join(options)}}}\n\\addlegendentry{_words(text)}"
    yield r"\end{axis}"


def _check(figure: Figure) -> None:
    """Refuse what would be left out."""
    for ax in figure.axes:
        others = [
            own for own in ax.collections if not isinstance(own, PolyCollection | LineCollection)
        ]
        scales = {ax.get_xscale(), ax.get_yscale()} - {"linear", "log"}
        if ax.texts or ax.patches or ax.images or ax.child_axes or others or scales:
            raise InputError(
                "only curves and their bands can be written as pgfplots, and this figure has more. "
                "Write it as .pdf, or add the rest in LaTeX."
            )


@plain_text()
def as_pgfplots(figure: Figure) -> str:
    _check(figure)
    figure.draw_without_rendering()
    inches, size = figure.get_size_inches(), float(figure.axes[0].xaxis.label.get_fontsize())
    begin = _BEGIN.replace("WIDTH", f"{inches[0] + 1:.1f}").replace(
        "HEIGHT", f"{inches[1] + 1:.1f}"
    )
    lines = [begin.replace("SIZE", f"{size:g}").replace("LEADING", f"{1.2 * size:g}")]
    for ax in figure.axes:
        lines += _axes(ax, inches)
    for legend in [*figure.legends, *(ax.get_legend() for ax in figure.axes)]:
        if legend and legend.get_visible():
            lines += _legend(legend, figure)
    for text in (own for own in figure.texts if own.get_visible()):
        x, y = np.array(text.get_position()) * inches
        lines.append(f"\\node[anchor=north, align=center] at ({x:.2f}in,{y:.2f}in) {_words(text)};")
    return "\n".join([*lines, _END])
