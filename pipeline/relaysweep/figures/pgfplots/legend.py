"""A legend as Matplotlib laid it out. Its columns make room if the document's font is wider."""

from collections.abc import Iterator
from itertools import groupby
from typing import Any

from matplotlib.offsetbox import DrawingArea

from relaysweep.figures.pgfplots.losses import warn_of
from relaysweep.figures.pgfplots.shapes import on_the_page, place, shapes
from relaysweep.figures.pgfplots.text import node


def _anchor(legend: Any) -> tuple[str, float]:
    """The side that stays in place: the one that is best in line with a panel or the figure."""
    box, others = legend.get_window_extent(), [own.bbox for own in legend.figure.axes]
    edges = [x for other in others for x in other.intervalx]
    middles = [other.intervalx.mean() for other in (legend.figure.bbox, *others)]
    sides = [("center", box.intervalx.mean(), middles), ("west", box.x0, edges)]
    sides.append(("east", box.x1, edges))
    return min(sides, key=lambda side: min(abs(side[1] - x) for x in side[2]))[:2]


def legend_lines(legend: Any) -> Iterator[str]:
    box, dpi = legend.get_window_extent(), legend.figure.dpi
    if legend.shadow:
        warn_of("the legend's shadow")
    entries = zip(legend.findobj(DrawingArea), legend.get_texts(), strict=True)
    columns = [
        list(column)
        for _, column in groupby(entries, lambda entry: round(entry[0].get_window_extent().x0))
    ]
    gap = 5 * dpi / 72  # the least between a text and the next column
    starts = [min(own.get_window_extent().x0 for own in column[0]) for column in columns]
    edges = [box.x0, *(start - gap for start in starts[1:]), box.x1]
    anchor, x = _anchor(legend)
    frame = "".join(f", {shape.style}" for shape in shapes(legend.get_frame())[:1])
    at = place((x, box.intervaly.mean()), dpi)
    yield f"\\matrix[anchor={anchor}, inner sep=0pt{frame}] at {at} {{"
    for k, column in enumerate(columns):
        # A cell holds its origin and inherits the frame's style. It is never smaller than it was.
        scope = f"shift={{{place((-edges[k], -box.y0), dpi)}}}, opacity=1, solid"
        yield r"\pgfmatrixnextcell" * (k > 0) + f"\\begin{{scope}}[{scope}]"
        yield f"\\path {place((edges[k], box.y0), dpi)} {place((edges[k + 1], box.y1), dpi)};"
        for sample, text in column:
            for shape in (shape for own in sample.get_children() for shape in shapes(own)):
                yield from on_the_page(shape, dpi)
            yield from node(text)
        yield r"\end{scope}"
    yield r"\\};"
    yield from node(legend.get_title())
