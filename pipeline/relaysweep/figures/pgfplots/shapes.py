"""The strokes, fills and marks that Matplotlib draws for an artist."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.backend_bases import RendererBase
from matplotlib.collections import Collection
from matplotlib.path import Path
from matplotlib.transforms import Bbox

from relaysweep.figures.pgfplots.losses import refusal, warn_of

_CAPS = {"butt": "butt", "round": "round", "projecting": "rect"}


@dataclass(frozen=True)
class Shape:
    path: Path  # in pixels of the figure
    style: str  # TikZ options
    is_filled: bool
    clip: Bbox | None
    mark: str  # TikZ for the mark at each vertex. Without one, the path itself is drawn


def colour(rgba: Any) -> str:
    red, green, blue = (round(255 * part) for part in rgba[:3])
    return f"{{rgb,255:red,{red};green,{green};blue,{blue}}}"


def place(pixels: Any, dpi: float) -> str:
    x, y = np.round(np.asarray(pixels) * 72 / dpi, 2) + 0.0
    return f"({x:g}bp,{y:g}bp)"


def _outline(path: Path, dpi: float) -> str:
    forms = {Path.MOVETO: "{}", Path.LINETO: "-- {}", Path.CLOSEPOLY: "-- cycle"}
    forms[Path.CURVE4] = ".. controls {} and {} .. {}"
    segments = path.iter_segments(simplify=False, curves=Path.CURVE3 not in np.array(path.codes))
    return " ".join(
        forms[code].format(*(place(point, dpi) for point in points.reshape(-1, 2)))
        for points, code in segments
    )


def _style(gc: Any, face: Any) -> str:
    options, edge = [], gc.get_rgb()
    if gc.get_linewidth() and edge[3]:
        options += [f"draw={colour(edge)}", f"line width={gc.get_linewidth():.3g}bp"]
        options += [f"line cap={_CAPS[gc.get_capstyle()]}", f"line join={gc.get_joinstyle()}"]
        if edge[3] < 1:
            options.append(f"draw opacity={edge[3]:.3f}")
        phase, dashes = gc.get_dashes()
        if dashes is not None:
            steps = (f"{'off' if k % 2 else 'on'} {step:.2f}bp" for k, step in enumerate(dashes))
            options += [f"dash pattern={' '.join(steps)}", f"dash phase={phase:.2f}bp"]
    if face is not None:
        opacity = gc.get_alpha() if gc.get_forced_alpha() else (*face, 1)[3]
        options += [f"fill={colour(face)}", f"fill opacity={opacity:.3g}"]
    return ", ".join(options)


class _Recorder(RendererBase):
    """Matplotlib brings every line, band and patch down to `draw_path` and `draw_markers`."""

    def __init__(self, artist: Artist) -> None:
        super().__init__()
        self.artist: Any = artist
        self.dpi: float = self.artist.figure.dpi
        self.shapes: list[Shape] = []

    def points_to_pixels(self, points: Any) -> Any:
        return points * self.dpi / 72

    def draw_path(self, gc: Any, path: Any, transform: Any, face: Any = None) -> None:
        self._add(gc, path.transformed(transform), face)

    def draw_markers(
        self, gc: Any, mark: Any, size: Any, path: Any, transform: Any, face: Any = None
    ) -> None:
        if isinstance(self.artist, Collection):  # a band comes as one large mark outside the panel
            super().draw_markers(gc, mark, size, path, transform, face)
        elif outline := _outline(mark.transformed(size), self.dpi):
            self._add(gc, path.transformed(transform), face, outline)

    def _add(self, gc: Any, path: Path, face: Any, mark: str = "") -> None:
        if gc.get_clip_path()[0] is not None:
            raise refusal("a clipping path of your own")
        if gc.get_hatch():
            raise refusal("hatching")
        if gc.get_sketch_params() or self.artist.get_agg_filter():
            warn_of("sketched lines and filters")
        if (style := _style(gc, face)) and np.isfinite(path.vertices).all(axis=1).any():
            self.shapes.append(Shape(path, style, face is not None, gc.get_clip_rectangle(), mark))

    def _refuse(self, *_: Any, **__: Any) -> Any:
        raise refusal(f"Matplotlib's {type(self.artist).__name__}")

    draw_text = draw_tex = draw_image = draw_gouraud_triangles = _refuse
    get_text_width_height_descent = get_image_magnification = _refuse


def shapes(artist: Artist) -> list[Shape]:
    recorder = _Recorder(artist)
    artist.draw(recorder)
    return recorder.shapes


def on_the_page(shape: Shape, dpi: float) -> Iterator[str]:
    """As TikZ, for what is no data: frames, and the samples in a legend."""
    if shape.clip is not None:
        raise refusal("a clipping box of your own")
    if not shape.mark:
        yield f"\\path[{shape.style}] {_outline(shape.path, dpi)};"
        return
    for point in np.asarray(shape.path.vertices):
        if np.isfinite(point).all():
            yield f"\\path[{shape.style}, shift={{{place(point, dpi)}}}] {shape.mark};"
