"""A user's own curves, to be laid over ours: from files, formulas, functions or points."""

import itertools
import os
import re
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from relaysweep.figures.formula import Formula
from relaysweep.support.arrays import Floats
from relaysweep.support.errors import InputError

Curves = Mapping[str, Any] | Sequence[Any] | str | os.PathLike[str] | Callable[..., Any] | None
_POINTS = 200
_OTHER_NAMES = {"n_relays": {"N"}, "snr_db": {"snr"}}


class OwnCurve(NamedTuple):
    label: str
    # From the result in one panel to lines of x and y: a formula may give one for each of ours.
    lines: Callable[[xr.Dataset], list[tuple[Floats, Floats]]]
    is_smooth: bool


def own_curves(given: Curves, x: str) -> list[OwnCurve]:
    if given is None:
        return []
    if callable(given):
        pairs: list[tuple[str, Any]] = [(getattr(given, "__name__", ""), given)]
    elif isinstance(given, Mapping):
        pairs = [(str(label), source) for label, source in given.items()]
    else:
        pairs = [
            _split(word) for word in ([given] if isinstance(given, str | os.PathLike) else given)
        ]
    return [curve for label, source in pairs for curve in _curves(label, source, x)]


def _is_file(source: Any) -> bool:
    return isinstance(source, str | os.PathLike) and os.path.isfile(os.path.expanduser(source))


def _split(word: Any) -> tuple[str, Any]:
    """`LABEL=SOURCE`, or the source alone."""
    if not isinstance(word, str) or _is_file(word):
        return "", word
    splits = [(word[:k], word[k + 1 :]) for k, character in enumerate(word) if character == "="]
    return next((own for own in splits if _is_file(own[1])), splits[-1] if splits else ("", word))


def _curves(label: str, source: Any, x: str) -> list[OwnCurve]:
    is_named_as_one = isinstance(source, str) and re.search(r"\w\.[A-Za-z]{3,4}$", source)
    if _is_file(source) or is_named_as_one or isinstance(source, os.PathLike):
        from relaysweep.figures.curve_file import read_curves

        path = Path(os.path.expanduser(source))
        found = read_curves(path, x)
        if len(found) == 1:
            names = [label or found[0].heading or path.stem]
        else:
            headings = [own.heading or f"{path.stem} {k}" for k, own in enumerate(found, 1)]
            names = [f"{label}: {own}" if label else own for own in headings]
        return [_fixed(name, own.x, own.y) for name, own in zip(names, found, strict=True)]
    if isinstance(source, str):
        formula = Formula(source)
        return [OwnCurve(label or source, lambda panel: _evaluated(formula, panel, x), True)]
    if callable(source):
        return [OwnCurve(label or "yours", lambda panel: [_called(source, panel, x)], True)]
    try:
        where, values = np.array(source, float)
        return [_fixed(label or "yours", where.reshape(len(where)), values)]
    except (TypeError, ValueError):
        raise InputError(
            f"the curve {label!r} is no file, formula, function or pair (x, y) of one length. "
            "Give one of those."
        ) from None


def _fixed(label: str, x: Floats, y: Floats) -> OwnCurve:
    return OwnCurve(label, lambda _: [(x, y)], is_smooth=False)


def _grid(panel: xr.Dataset, x: str) -> Floats:
    labels = panel[x].values
    if labels.dtype.kind in "iu":
        return np.unique(np.linspace(labels.min(), labels.max(), _POINTS).round())
    spaced: Floats = (np.geomspace if x == "outage" else np.linspace)(
        labels.min(), labels.max(), _POINTS
    )
    return spaced


def _called(function: Callable[..., Any], panel: xr.Dataset, x: str) -> tuple[Floats, Floats]:
    grid = _grid(panel, x)
    return grid, np.array([function(point) for point in grid], float).reshape(grid.shape)


def _evaluated(formula: Formula, panel: xr.Dataset, x: str) -> list[tuple[Floats, Floats]]:
    """A line for each combination of the labels that the formula uses."""
    grid = _grid(panel, x)
    choices: dict[str, list[Any]] = {}
    for dim, labels in panel.coords.items():
        name = str(dim).rpartition(".")[2]
        if dim == x:
            choices[name] = [grid]
        elif labels.dtype.kind in "fiu":
            is_used = formula.names & {name, *_OTHER_NAMES.get(name, ())}
            choices[name] = np.atleast_1d(labels.values).tolist()[: None if is_used else 1]
    lines = []
    for values in itertools.product(*choices.values()):
        variables = dict(zip(choices, values, strict=True)) | {"x": grid}
        if "snr_db" in variables:
            variables["snr"] = 10 ** (variables["snr_db"] / 10)
        if "n_relays" in variables:
            variables["N"] = variables["n_relays"]
        lines.append((grid, np.broadcast_to(formula(variables), grid.shape)))
    return lines
