"""The whole picture: each artist of the figure is written, or the figure is refused."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.colors import to_rgb
from matplotlib.figure import Figure, SubFigure
from matplotlib.legend import Legend
from matplotlib.text import Annotation, Text

from relaysweep.figures.pgfplots.axis import axis_options, axis_texts
from relaysweep.figures.pgfplots.data import plot
from relaysweep.figures.pgfplots.legend import legend_lines
from relaysweep.figures.pgfplots.losses import refusal
from relaysweep.figures.pgfplots.shapes import on_the_page, place, shapes
from relaysweep.figures.pgfplots.text import node
from relaysweep.figures.style import plain_text

_BEGIN = r"""% Made by relaysweep. \input it in a document that uses pgfplots, or compile it alone.
\expandafter\ifx\csname @nodocument\endcsname\relax\def\relaysweepend{}\else
\documentclass{article}\usepackage{amsmath,amssymb,pgfplots}\pagestyle{empty}
\usepackage[margin=5mm,paperwidth=WIDTHin,paperheight=HEIGHTin]{geometry}
\def\relaysweepend{\end{document}}\begin{document}\noindent\fi
\begin{tikzpicture}
\pgfplotsset{compat=1.16}"""
_END = "\\end{tikzpicture}%\n\\relaysweepend%\n"


def _children(parent: Any) -> list[Any]:
    """In the order of drawing, without the background."""
    shown = (own for own in parent.get_children() if own.get_visible() and own is not parent.patch)
    return sorted(shown, key=lambda own: own.get_zorder())


def _panel(ax: Any) -> Iterator[str]:
    if ax.child_axes:
        raise refusal("an inset or a secondary axis")
    dpi, has_frame = ax.figure.dpi, ax.axison and ax.get_frame_on()
    width, height = ax.bbox.size * 72 / dpi
    options = [f"at={{{place(ax.bbox.p0, dpi)}}}, width={width:.2f}bp, height={height:.2f}bp"]
    options.append("scale only axis, axis line style={draw=none}, unbounded coords=jump")
    options.append("name=panel, clip mode=individual, clip marker paths=true")
    if has_frame:
        options += [f"axis background/.style={{{own.style}}}" for own in shapes(ax.patch)]
    yield "\\begin{axis}[\n  " + ",\n  ".join(options + axis_options(ax)) + "]"
    hidden = [*([] if has_frame else ax.spines.values())]
    hidden += [] if ax.axison else [ax.xaxis, ax.yaxis]
    after: list[str] = []
    for child in (own for own in _children(ax) if own not in hidden):
        if isinstance(child, Axis | Legend | Text):
            after += _lines(child)
            continue
        for shape in shapes(child):
            if shape.clip is not None and np.allclose(shape.clip.bounds, ax.bbox.bounds):
                yield from plot(shape, ax)
            else:
                after += on_the_page(shape, dpi)
    yield from (r"\end{axis}", *after)


def _lines(artist: Any) -> Iterator[str]:
    if isinstance(artist, Figure | SubFigure):
        is_paper = to_rgb(artist.get_facecolor()) == (1, 1, 1)
        for child in [artist.patch] * (not is_paper) + _children(artist):
            yield from _lines(child)
    elif isinstance(artist, Axes):
        yield from _panel(artist)
    elif isinstance(artist, Axis):
        yield from axis_texts(artist)
    elif isinstance(artist, Legend):
        yield from legend_lines(artist)
    elif isinstance(artist, Annotation):
        raise refusal("an annotation")
    elif isinstance(artist, Text):
        yield from node(artist)
    else:
        for shape in shapes(artist):
            yield from on_the_page(shape, artist.figure.dpi)


@plain_text()
def as_pgfplots(figure: Figure) -> str:
    figure.draw_without_rendering()
    lines = list(_lines(figure))
    # A legend may lie outside the figure, and a wider font needs room.
    drawn = figure.get_tightbbox().size
    width, height = (max(pair) + 1 for pair in zip(drawn, figure.get_size_inches(), strict=True))
    begin = _BEGIN.replace("WIDTH", f"{width:.1f}").replace("HEIGHT", f"{height:.1f}")
    return "\n".join([begin, *lines, _END])
