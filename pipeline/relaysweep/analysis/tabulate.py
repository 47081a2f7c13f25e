"""Ask every estimator about every cell of a cube, and lay the strongest answers out as a result."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from math import isnan
from typing import NamedTuple

import numpy as np
import xarray as xr

from relaysweep.analysis.certain import if_certain
from relaysweep.analysis.results import INNER_DIMS, cells_of, estimators_in, for_each
from relaysweep.analysis.target import allowed
from relaysweep.cube import edits
from relaysweep.cube.cells import Cells
from relaysweep.cube.samples import CellData
from relaysweep.cube.tags import FRAMES_TAG, Place
from relaysweep.estimators.answers import Answer, Reduction, Strength
from relaysweep.estimators.table import ESTIMATORS
from relaysweep.support.arrays import Array, Floats
from relaysweep.support.caveats import BELOW_THE_RANGE, NOT_ASKED, Caveat, Note

_FIELDS = {
    "lower": float,
    "upper": float,
    "realizations": int,
    "mean_active": float,
    "mean_active_error": float,
    "requested": int,
    "partial": bool,
}


class Question(NamedTuple):
    name: str  # of the variable that answers it
    dim: str  # of the levels
    levels: Floats  # one or several
    ask: Callable[[Reduction], list[Answer]]  # an answer for each level
    fields: Mapping[str, type]  # of `Answer`, that only this question has
    about: Sequence[float | None]  # for each level, the rate that it asks about, if any


class _Given(NamedTuple):
    estimator: str
    answer: Answer


def tabulate(cube: xr.Dataset, question: Question) -> xr.Dataset:
    cells = cells_of(cube)
    by_cell = for_each(cells, partial(_answers, cells, question), list(np.ndindex(cells.shape)))
    given = [one for answers in by_cell for one in answers]
    coords = {
        name: labels
        for name, labels in cells.cube.coords.items()
        if {*labels.dims} <= {*cells.dims} and name not in INNER_DIMS
    }
    attrs = {
        key: value
        for key, value in cells.cube.attrs.items()
        if isinstance(value, str | int | float)
    }
    levels = question.levels
    result = xr.Dataset(coords={**coords, question.dim: levels.ravel()}, attrs=attrs)
    for name, values in _variables(cells, question, given).items():
        result[name] = (*cells.dims, question.dim), values.reshape(*cells.shape, levels.size)
    return result if levels.ndim else result.isel({question.dim: 0})


def _answers(cells: Cells, question: Question, place: Place) -> list[_Given]:
    """For each level the strongest answer, with all that edits of the cube mean for it."""
    cell = CellData(cells, place)
    offers, caveats = [], [edits.WHOLE_CUBE] if cell.overwritten else []
    for name, estimator in ESTIMATORS.items():  # the first reads the cell's realizations
        reduction = if_certain(cell, estimator.reduce_cube(cell), estimator.part.always)
        offers.append([_Given(name, answer) for answer in question.ask(reduction)])
        caveats += reduction.caveats()
    caveats += cell.realization_caveats()
    given = []
    for rate, *rivals in zip(question.about, *offers, strict=True):
        name, answer = _best(rivals)
        if isnan(answer.mean_active):  # another estimator may know it
            other = next((own for _, own in rivals if not isnan(own.mean_active)), answer)
            answer = replace(
                answer, mean_active=other.mean_active, mean_active_error=other.mean_active_error
            )
        answer = allowed(cell, rate, answer)
        own = (*answer.caveats, *caveats)
        if not own and isnan(answer.value):
            cannot = Caveat("no answer", f"estimator={name} cannot answer this question")
            own = (cannot if answer.strength == Strength.OUT_OF_RANGE else NOT_ASKED,)
        given.append(
            _Given(name, answer if own == answer.caveats else replace(answer, caveats=own))
        )
    return given


def _best(rivals: Sequence[_Given]) -> _Given:
    best = max(rivals, key=lambda each: (each.answer.strength, each.answer.realizations))
    others = [each for each in rivals if each.answer.strength == Strength.BY_WIDTH]
    if any(caveat.kind == BELOW_THE_RANGE for caveat in best.answer.caveats):  # only a limit
        others += [each for each in rivals if each.answer.lower == 0]
    return min([best, *others], key=lambda each: each.answer.upper - each.answer.lower)


def _variables(cells: Cells, question: Question, given: list[_Given]) -> dict[str, Array]:
    def field(name: str, kind: type) -> Array:
        return np.array([getattr(answer, name) for _, answer in given], kind)

    variables = {question.name: field("value", float)}
    variables |= {name: field(name, kind) for name, kind in {**_FIELDS, **question.fields}.items()}
    if FRAMES_TAG in cells.cube or cells.frames:
        variables["effective_frames"] = field("effective_frames", float)
    names = np.array([name for name, _ in given], str)
    for estimator in estimators_in(cells.cube):
        if estimator.units not in variables:
            variables[estimator.units] = np.where(names == estimator.name, field("count", int), 0)
    if "rate_bound" in cells.cube:
        variables[f"{question.name}_bound"] = field("bound", float)
        variables["proven"] = field("proven", float)
    variables["estimator"] = names
    variables["note"] = np.fromiter((Note(answer.caveats) for _, answer in given), object)
    return variables
