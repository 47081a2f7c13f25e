"""`target_rate`: the default of questions, and the only rate for which some schemes answer."""

import json
import math

import dask.array as da
import numpy as np
import xarray as xr

from relaysweep.cube.samples import CellData
from relaysweep.cube.tags import Places, tag
from relaysweep.estimators.answers import Answer
from relaysweep.store.layout import AT_RATE
from relaysweep.support.caveats import EDITED, ONE_RATE_ONLY, Caveat
from relaysweep.support.errors import InputError

_TAG = "cell_target_rate"
_SCHEMES = "schemes_with_a_target"  # an attribute of `rate`, in case that is parted from the tag
_LOST = Caveat(
    f"{EDITED} rates of a scheme with a target",
    "it answers for its target_rate alone, so give the cube as it was opened, or a selection",
)


def default_rates(cube: xr.Dataset) -> list[float]:
    """The labels of a multirun over `target_rate`, or else the last one that a run gave; if any."""
    if "target_rate" in cube.coords:
        labels = np.atleast_1d(cube["target_rate"].values)
        if rates := labels[np.isfinite(labels)].tolist():
            return list(rates)
    elif _has_values_for_a_target(cube) and "target_rate" not in cube.attrs:
        return []  # it was swept, and its label was dropped
    runs = sorted(json.loads(cube.attrs.get("runs", "[]")), key=lambda run: run["started"])
    return [run["settings"]["target_rate"] for run in runs if "target_rate" in run["settings"]][-1:]


def _has_values_for_a_target(cube: xr.Dataset) -> bool:
    return _SCHEMES in cube["rate"].attrs or "importance_target_rate" in cube


def needed_rates(cube: xr.Dataset) -> list[float]:
    if not (rates := default_rates(cube)):
        raise InputError(
            "no rate is given, and the cube has no target_rate, or lost its label. Give the rate."
        )
    return rates


def add_tag(cube: xr.Dataset, places: Places) -> None:
    rates, schemes = np.full(cube["requested"].shape, np.nan), set()
    for place, (store, cell) in places.items():
        if rate := store.settings.get(f"allocation.{cell.allocation}.{AT_RATE}"):
            rates[place] = rate
            schemes.add(cell.allocation)
    if schemes:
        meaning = "the only rate that the cell answers for"
        cube[_TAG] = tag(cube["requested"].dims, da.from_array(rates, -1), meaning)
        cube.variables["rate"].attrs[_SCHEMES] = " ".join(sorted(schemes))


def allowed(cell: CellData, rate: float | None, answer: Answer) -> Answer:
    """The answer to a question about this rate, or about none; without its number if need be."""
    cells = cell.cells
    if _TAG in cells.variables:
        least, target = cells.variables[_TAG].span(cell.place)
        if math.isnan(target):
            return answer
        caveat = _LOST
        if least == target and not cell.rate_edited and not cell.overwritten:
            if rate is not None and math.isclose(rate, target, rel_tol=1e-9):
                return answer
            caveat = Caveat(ONE_RATE_ONLY, f"this scheme was run for target_rate={target:.12g}")
    elif _is_one_of(cell, cells.cube.variables["rate"].attrs.get(_SCHEMES, "").split()):
        caveat = _LOST
    elif not cells.from_a_store and "allocation" in cells.cube.coords:
        # Only the label is left, which a user's function may have too.
        return answer.with_caveat(_LOST) if _is_one_of(cell, ["selection_df"]) else answer
    else:
        return answer
    return Answer(
        requested=answer.requested,
        count=answer.count,
        realizations=answer.realizations,
        partial=answer.partial,
        mean_active=answer.mean_active,
        mean_active_error=answer.mean_active_error,
        caveats=(*(each for each in answer.caveats if each.kind == "partial"), caveat),
        strength=answer.strength,
    )


def _is_one_of(cell: CellData, schemes: list[str]) -> bool:
    """Or may be, if it has no label."""
    variables = cell.cells.cube.variables
    if not schemes or "allocation" not in variables:
        return bool(schemes)
    place = dict(zip(cell.cells.dims, cell.place, strict=True))
    return bool(np.isin(variables["allocation"].isel(place, missing_dims="ignore"), schemes).any())
