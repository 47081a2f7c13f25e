"""A shape within a panel as a plot, in the units of the panel's axes."""

import zlib
from collections.abc import Iterator

import numpy as np
from matplotlib.axes import Axes
from matplotlib.path import Path
from matplotlib.transforms import Bbox

from relaysweep.figures.pgfplots.shapes import Shape
from relaysweep.support.arrays import Floats

_REACH = 7  # in sizes of the panel. TeX cannot place a point that is metres away


def _within(shape: Shape, box: Bbox) -> Floats:
    """The vertices in pixels, with NaN for each gap."""
    if shape.mark:
        marks = [point for point in np.asarray(shape.path.vertices) if box.contains(*point)]
        return np.reshape(marks, (-1, 2))
    path, points, start = shape.path, [], np.full(2, np.nan)
    if shape.is_filled and not all(box.contains(*point) for point in np.asarray(path.vertices)):
        path = path.clip_to_bbox(box)
    clip = None if shape.is_filled else (box.x0, box.y0, box.x1, box.y1)
    for point, code in path.iter_segments(clip=clip, simplify=False, curves=False):
        if code == Path.MOVETO:
            start = point
            points.append(np.full(2, np.nan))
        points.append(start if code == Path.CLOSEPOLY else point)
    return np.reshape(points[1:], (-1, 2))


def plot(shape: Shape, ax: Axes) -> Iterator[str]:
    pixels = _within(shape, ax.bbox.expanded(_REACH, _REACH))
    if not len(pixels):
        return
    points = ax.transData.inverted().transform(pixels)
    for k, axis in enumerate((ax.xaxis, ax.yaxis)):
        if axis.get_scale() == "linear":  # the way back from pixels turns 0 into 1e-16
            points[abs(points[:, k]) < 1e-12 * np.ptp(axis.get_view_interval()), k] = 0
    options = f"draw=none, {shape.style}, mark=none"
    if shape.mark:
        drawing = f"\\path[{shape.style}] {shape.mark};"
        name = f"relaysweep{zlib.crc32(drawing.encode())}"
        yield f"\\pgfdeclareplotmark{{{name}}}{{{drawing}}}"
        options = f"only marks, mark={name}"
    pairs = "\n".join(f"  ({x:.9g},{y:.9g})" for x, y in points)
    yield f"\\addplot[{options}] coordinates {{\n{pairs}\n}};"
