"""An axis as options of pgfplots: its limits, and the very ticks that Matplotlib drew."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from matplotlib.transforms import Bbox

from relaysweep.figures.pgfplots.losses import refusal, warn_of
from relaysweep.figures.pgfplots.shapes import shapes
from relaysweep.figures.pgfplots.text import SIDES, is_shown, node, words

_ALIGN = {"in": "inside", "out": "outside", "inout": "center"}
_ENDS = {"top": "north", "bottom": "south", "baseline": "base"}
_OUTER = {
    "left": ("x0", "west |-"),
    "right": ("x1", "east |-"),
    "bottom": ("y0", "south -|"),
    "top": ("y1", "north -|"),
}


def _drawn(axis: Any, minor: bool) -> list[Any]:
    """The ticks within the limits. Each carries its own place and label."""
    if not (axis.get_visible() and axis.axes.axison):
        return []
    count = len(axis.get_ticklocs(minor=minor))
    ticks = axis.get_minor_ticks(count) if minor else axis.get_major_ticks(count)
    scale = axis.get_transform().transform
    low, high = np.sort(scale(axis.get_view_interval()))
    slack = 1e-10 * (high - low)
    return [
        tick
        for tick in ticks
        if tick.get_visible() and low - slack <= scale([tick.get_loc()])[0] <= high + slack
    ]


def _label(tick: Any) -> Any:
    if is_shown(tick.label1) and is_shown(tick.label2):
        raise refusal("an axis with tick labels on both sides")
    return tick.label2 if is_shown(tick.label2) else tick.label1


def _marks(tick: Any, x: str) -> str:
    lower, upper, grid = (shapes(line) for line in (tick.tick1line, tick.tick2line, tick.gridline))
    style = (lower or upper)[0].style if lower or upper else "draw=none"
    options = [
        f"{x}tick pos={'both' if lower and upper else 'right' if upper else 'left'}",
        f"{x}tick align={_ALIGN[tick.get_tickdir()]}",
        f"every {x} tick/.style={{{style}}}",
        f"{x}majorgrids={'true' if grid else 'false'}",
    ]
    return ", ".join(options + [f"every major {x} grid/.style={{{own.style}}}" for own in grid[:1]])


def _placing(tick: Any, x: str) -> str:
    label = _label(tick)
    side, pad = int(label is tick.label2), tick.get_pad() + tick.get_tick_padding()
    usual = getattr(tick.axes, f"get_{x}axis_text{side + 1}_transform")(pad)[0]
    point = (tick.get_loc(), side) if x == "x" else (side, tick.get_loc())
    found = label.get_transform().transform(label.get_unitless_position())
    if not np.allclose(found, usual.transform(point), atol=1):
        warn_of("tick labels that are moved from their ticks")
    end = _ENDS.get(label.get_verticalalignment(), "")
    anchor = f"{end} {SIDES[label.get_horizontalalignment()]}".strip() or "center"
    return (
        f"{x}ticklabel pos={'right' if side else 'left'}, "
        f"{x}ticklabel shift={tick.get_pad():g}bp, "
        f"every {x} tick label/.style={{anchor={anchor}, inner sep=0pt}}"
    )


def _shared(styles: Sequence[str]) -> list[str]:
    if len(set(styles)) > 1:
        warn_of("the different styles of single ticks")
    return list(styles[:1])


def _ticks(ticks: Sequence[Any], x: str) -> tuple[str, str, list[str]]:
    """Their places, their labels in the same order, and their style."""
    places = ",".join(f"{tick.get_loc():.9g}" for tick in ticks)
    # In a list with commas, pgfplots would read a label's own commas and dots as its syntax.
    labels = "".join("%\n    " * is_shown(own) + words(own) + r"\\" for own in map(_label, ticks))
    style = _shared([_marks(tick, x) for tick in ticks])
    style += _shared([_placing(tick, x) for tick in ticks if is_shown(_label(tick))])
    return places, labels, style


def _length(ticks: Sequence[Any]) -> list[str]:
    """One option of pgfplots serves x and y."""
    sizes = [tick.tick1line.get_markersize() for tick in ticks]
    return _shared([f"major tick length={size:g}bp" for size in sizes if size])


def _is_beyond_tex(axis: Any, x: str) -> bool:
    """TeX has about seven digits, and no length above 16,384 points."""
    limits = axis.get_view_interval()
    if axis.get_scale() == "linear":
        return bool(np.ptp(limits) < 1e-4 * abs(limits).max())
    points = axis.axes.bbox.size["xy".index(x)] * 72 / axis.figure.dpi
    return bool(points * max(1, *abs(np.log(limits))) > 16_000 * np.ptp(np.log(limits)))


def _axis_options(axis: Any, x: str) -> list[str]:
    scale, (first, last) = axis.get_scale(), axis.get_view_interval()
    if scale not in ("linear", "log"):
        raise refusal(f"an axis with the scale {scale!r}")
    if _is_beyond_tex(axis, x):
        raise refusal(f"an axis with limits as close as {first:.12g} and {last:.12g}")
    options = [f"{x}min={min(first, last):.9g}, {x}max={max(first, last):.9g}"]
    options.append(f"{x}mode={'log' if scale == 'log' else 'normal'}, scaled {x} ticks=false")
    options.append(f"{x} dir={'reverse' if first > last else 'normal'}, {x}minorticks=false")
    places, labels, style = _ticks(_drawn(axis, minor=False), x)
    options += [f"{x}tick={{{places}}}", f"{x}ticklabels={{{labels}}}"] if places else []
    options += style or [f"{x}tick=\\empty"]
    # The minor ticks of pgfplots can have no labels. Its extra ticks can.
    if minor := _drawn(axis, minor=True):
        places, labels, style = _ticks(minor, x)
        options += [f"extra {x} ticks={{{places}}}", f"extra {x} tick labels={{{labels}}}"]
        options.append(f"extra {x} tick style={{{', '.join(style + _length(minor))}}}")
    return options


def axis_texts(axis: Any) -> Iterator[str]:
    """After the panel. If the tick labels have grown in LaTeX, the axis's label makes way."""
    ticks = [*_drawn(axis, minor=False), *_drawn(axis, minor=True)]
    boxes = [label.get_window_extent() for label in map(_label, ticks) if is_shown(label)]
    edge, side = _OUTER[axis.get_label_position()]
    outer, origin = getattr(Bbox.union([axis.axes.bbox, *boxes]), edge), ""
    if is_shown(axis.label) and outer != getattr(axis.axes.bbox, edge):
        back, origin = -outer * 72 / axis.figure.dpi, "growth"
        growth = f"[{edge[0]}shift={back:.2f}bp]panel.outer {side} 0,0"
        yield rf"\coordinate[overlay] (growth) at ({growth});"
    yield from (*node(axis.label, origin), *node(axis.get_offset_text()))


def axis_options(ax: Any) -> list[str]:
    if ax.name != "rectilinear":
        raise refusal(f"a {ax.name} plot")
    if any(spine.get_position() != ("outward", 0) for spine in ax.spines.values()):
        raise refusal("an axis that is moved from the panel's edge")
    length = _length([*_drawn(ax.xaxis, minor=False), *_drawn(ax.yaxis, minor=False)])
    return [*_axis_options(ax.xaxis, "x"), *_axis_options(ax.yaxis, "y"), *length]
