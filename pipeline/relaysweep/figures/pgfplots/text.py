"""Matplotlib's texts in LaTeX, in the document's font."""

import re
from collections.abc import Iterator
from typing import Any

from matplotlib.colors import to_rgba
from matplotlib.font_manager import weight_dict
from matplotlib.text import Text

from relaysweep.analysis.tables.markup import tex
from relaysweep.figures.pgfplots.losses import refusal, warn_of
from relaysweep.figures.pgfplots.shapes import colour, place

_DOLLAR = re.compile(r"(?<!\\)\$")
_MINUS = "\N{MINUS SIGN}"
SIDES = {"left": "west", "center": "", "right": "east"}


def _mathematics(source: str) -> str:
    source = re.sub(r"\\math(default|regular)", r"\\mathrm", source).replace(_MINUS, "-")
    source = source.replace(r"\times10", r"{\times}10")  # TeX's spaces make ticks too wide
    return re.sub(r"(?<!\\)[%#&]", r"\\\g<0>", source)


def _line(line: str, text: Text) -> str:
    """What lies between unescaped dollars is mathematics, as it was in Matplotlib."""
    if text.get_usetex():
        return _mathematics(line)
    parts = _DOLLAR.split(line)
    if not text.get_parse_math():
        parts = [line.replace("$", r"\$")]
    elif len(parts) % 2 == 0:
        parts = [line]
    return "".join(
        f"${_mathematics(part)}$" if k % 2 else tex(part.replace(r"\$", "$")).replace(_MINUS, "$-$")
        for k, part in enumerate(parts)
    )


def is_shown(text: Text) -> bool:
    return text.get_visible() and bool(text.get_text()) and _rgba(text)[3] > 0


def _rgba(text: Text) -> Any:
    return to_rgba(text.get_color(), text.get_alpha())


def words(text: Text) -> str:
    """A box like Matplotlib's: each line is as high as "lp", and the box is turned as a whole."""
    if not is_shown(text):
        return "{}"
    if text.get_bbox_patch() or text.get_path_effects() or text.get_wrap():
        warn_of(f"the box, effects or wrapping of the text {text.get_text()!r}")
    first, *others = (rf"\vphantom{{lp}}{_line(own, text)}" for own in text.get_text().split("\n"))
    # Matplotlib has no public way to the alignment of several lines.
    side = (getattr(text, "_multialignment", None) or text.get_horizontalalignment())[0]
    box = rf"\shortstack[{side}]{{" + r"\\".join([first, *others]) + "}" if others else first
    if angle := text.get_rotation():
        box = rf"\rotatebox{{{angle:g}}}{{{box}}}"
    size, weight, rgba = float(text.get_fontsize()), text.get_fontweight(), _rgba(text)
    font = rf"\fontsize{{{size:.3g}}}{{{1.2 * size:.3g}}}\selectfont"
    font += r"\bfseries" * (int(weight_dict.get(str(weight), weight)) >= 600)
    font += r"\itshape" * (text.get_fontstyle() != "normal")
    if any(rgba[:3]):
        font += rf"\color{colour(rgba)}"
    if rgba[3] < 1:
        return rf"{{{font}\pgfsetfillopacity{{{rgba[3]:.3f}}}{box}\pgfsetfillopacity{{1}}}}"
    return f"{{{font}{box}}}"


def node(text: Text, origin: str = "") -> Iterator[str]:
    """Where Matplotlib put it. In a wider font, it grows away from the side it is aligned on."""
    if not is_shown(text):
        return
    box, side, clip = text.get_window_extent(), text.get_horizontalalignment(), text.get_clip_box()
    if text.get_clip_on() and clip and clip.count_contains(box.corners()) < 4:
        raise refusal(f"the clipped text {text.get_text()!r}")
    x = {"left": box.x0, "center": (box.x0 + box.x1) / 2, "right": box.x1}[side]
    at = place((x, (box.y0 + box.y1) / 2), text.figure.dpi)
    at = f"([shift={{{at}}}]{origin})" if origin else at
    yield f"\\node[anchor={SIDES[side] or 'center'}, inner sep=0pt] at {at} {words(text)};"
