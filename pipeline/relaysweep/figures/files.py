"""Figures as files."""

import os
from pathlib import Path

from matplotlib.figure import Figure

from relaysweep.analysis.tables.files import write_file
from relaysweep.figures.pgfplots import as_pgfplots
from relaysweep.figures.style import render
from relaysweep.support.errors import InputError

PICTURES = ("pdf", "png", "svg", "eps")
_LEAST_PIXELS = 1050  # across, so that a journal's column has 300 to the inch


def format_of(path: str | os.PathLike[str], forms: tuple[str, ...] = (*PICTURES, "tex")) -> str:
    form = Path(path).suffix.lower().lstrip(".")
    if form not in forms:
        raise InputError(
            f"cannot tell a picture's format from {os.fspath(path)}. "
            f"End its name in one of .{', .'.join(forms)}."
        )
    return form


def save(figure: Figure, path: str | os.PathLike[str], dpi: int = 130) -> None:
    form = format_of(path)
    if form == "tex":
        write_file(path, as_pgfplots(figure).encode())
    else:
        is_narrow = figure.get_figwidth() < 4
        dpi = round(_LEAST_PIXELS / figure.get_figwidth()) if is_narrow else dpi
        write_file(path, render(figure, form, dpi))
