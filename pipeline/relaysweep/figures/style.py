"""What all figures share."""

import io
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import matplotlib
from matplotlib import cbook
from matplotlib.figure import Figure
from matplotlib.mathtext import MathTextParser

from relaysweep.support.messages import printable

# Dark enough for white paper and for colour-blind readers; markers and dashes carry the rest.
COLOURS = ("#000000", "#0072b2", "#d55e00", "#009e73", "#aa4499", "#b8860b", "#3fa0d8", "#777777")
_MARKERS = "os^Dv<>PXph"
_DASHES = ("-", "--", "-.", (0, (5, 1, 1, 1, 1, 1)), (0, (8, 2)))
# By style: what it sets over the user's own. A journal's column is 3.5 inches wide.
STYLES: dict[str, Any] = {
    "screen": {},
    "column": {
        "font.size": 8,
        "font.family": "STIXGeneral",
        "mathtext.fontset": "stix",
        "axes.linewidth": 0.6,
        "axes.labelsize": 8,
        "xtick.labelsize": 8,
        "ytick.labelsize": 8,
    },
}
COLUMN_INCHES = 3.5


class Picture(Figure):
    """A figure that shows itself in a notebook, though pyplot does not know it."""

    def _repr_png_(self) -> bytes:
        return render(self, "png", 200 if self.get_figwidth() < 4 else 100)


@contextmanager
def plain_text() -> Iterator[None]:
    """For all that makes or draws text. The user's style holds, but LaTeX would misread "95%"."""
    with matplotlib.rc_context({"text.usetex": False, "text.parse_math": True}):
        yield


def new_figure(width: float, height: float) -> Figure:
    return Picture(figsize=(width, height), layout="constrained")


def line_style(number: int, **changes: Any) -> dict[str, Any]:
    """The arguments of `plot` for the curve of this number, with any `changes`."""
    return {
        "color": COLOURS[number % len(COLOURS)],
        "marker": _MARKERS[number % len(_MARKERS)],
        "linestyle": _DASHES[number % len(_DASHES)],
        "markersize": 4.5,
        "linewidth": 1.3,
        **changes,
    }


def literal(text: object) -> str:
    """Escape a user's text, in which Matplotlib would read dollars as mathematics."""
    return printable(str(text)).replace("$", r"\$")


def as_mathematics(text: object) -> str:
    """A user's caption, with mathematics between dollars if Matplotlib can read that."""
    plain = printable(str(text))
    try:
        for line in plain.splitlines():
            if cbook.is_math_text(line):
                MathTextParser("path").parse(line)
    except ValueError:
        return literal(text)
    return plain


@plain_text()
def render(figure: Figure, form: str, dpi: int = 130) -> bytes:
    out = io.BytesIO()
    # Without a date, the same figure gives the same file.
    metadata = {"CreationDate": None} if form == "pdf" else None
    # Journals refuse Type 3 fonts.
    with matplotlib.rc_context({"pdf.fonttype": 42, "ps.fonttype": 42}):
        figure.savefig(out, format=form, dpi=dpi, metadata=metadata)
    return out.getvalue()
