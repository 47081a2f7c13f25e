"""A reduced result as rows, and as a table for the eye."""

import math
from typing import Any

import numpy as np
import xarray as xr

from relaysweep.analysis.notes import wanted, with_text
from relaysweep.analysis.tables.plain import aligned
from relaysweep.analysis.units import units_of
from relaysweep.estimators.table import ESTIMATORS
from relaysweep.schemes.table import is_bound, marked
from relaysweep.store.layout import AXES, POWER, RATE_UNITS, show
from relaysweep.support.errors import InputError
from relaysweep.support.messages import printable

Row = dict[str, Any]
_FIRST = (
    *AXES,
    POWER,
    "outage",
    "rate",
    "probability",
    "gain",
    "throughput",
    "lower",
    "upper",
    "realizations",
    "effective_frames",
    "mean_active",
)
_BANDWIDTH = "radio.bandwidth_hz"
_FOR_FILES_ONLY = ("requested", "partial", "needed", "is_bound")
# Beside `realizations`, their `mean_active` would look far more exact than it is.
_ROUGH_ACTIVE = {name for name, estimator in ESTIMATORS.items() if estimator.samples_active}


def _with_bit_rates(result: xr.Dataset) -> xr.Dataset:
    """Where the bandwidth is known, each rate in bit/s too."""
    hertz = result.coords.get(_BANDWIDTH, result.attrs.get(_BANDWIDTH))
    if hertz is None:
        return result
    rates = {
        f"{name}_bps": (result[name] * hertz).variable.to_base_variable()
        for name in result.variables
        if units_of(result[name]) == RATE_UNITS
    }
    return result.assign(rates).set_coords([key for key in rates if key[:-4] in result.coords])


def rows(result: xr.Dataset) -> list[Row]:
    """One for each cell that some run asked for."""
    result = _with_bit_rates(with_text(result))
    if "allocation" in result.coords:
        bounds = np.vectorize(is_bound, [bool])(result["allocation"].values)
        if bounds.any():
            result["is_bound"] = result["allocation"].dims, bounds
    present = [str(name) for name in (*result.coords, *result.data_vars)]
    names = list(dict.fromkeys([*(name for name in _FIRST if name in present), *present]))
    shape = result["requested"]
    asked = wanted(result).transpose(*shape.dims).values.ravel()
    columns = [
        result.variables[name].set_dims(shape.sizes).values.ravel()[asked].tolist()
        for name in names
    ]
    return [dict(zip(names, values, strict=True)) for values in zip(*columns, strict=True)]


def _figure(name: str, value: Any) -> str:
    if not isinstance(value, float):
        return f"{value:,}" if name == "realizations" else str(value)
    if math.isnan(value):
        return "-"
    if name == "effective_frames":
        return f"{value:,.0f}"
    if name == "proven":
        return f"{np.floor(1000 * value) / 10:g}%"
    if name in ("mean_active", "mean_active_error"):
        return f"{value:.3f}"
    return f"{value:#.4g}".rstrip(".") if value else "0"


class Shown:
    """What a table for the eye has. Labels that all rows share go into its heading."""

    def __init__(self, result: xr.Dataset) -> None:
        self.rows = rows(result)
        if not self.rows:
            raise InputError("no run asked for these cells, so there is no table. Select others.")
        first = self.rows[0]
        named = (*result["requested"].dims, *_with_bit_rates(result).coords, "estimator")
        self.labels = [str(name) for name in named if name in first]
        self.shared = {
            name: first[name]
            for name in self.labels
            if len({show(row[name]) for row in self.rows}) == 1
        }
        hidden = {*self.shared, *_FOR_FILES_ONLY}
        if not any(row["note"] for row in self.rows):
            hidden.add("note")
        if not any(row.get("estimator") in _ROUGH_ACTIVE for row in self.rows):
            hidden.add("mean_active_error")
        self.names = [
            name for name in dict.fromkeys([*self.labels[:-1], *first]) if name not in hidden
        ]
        self.numeric = {name for name in self.names if not isinstance(first[name], str)}
        title, percent = result.attrs["title"], 100 * result.attrs["confidence"]
        self.meaning = f"{title}; lower to upper is the {percent:g}% interval"

    def heading(self, separator: str) -> str:
        return separator.join(f"{name}={_label(name, own)}" for name, own in self.shared.items())

    def cells(self) -> list[dict[str, str]]:
        return [
            {
                name: (_label if name in self.labels else _figure)(name, row[name])
                for name in self.names
            }
            for row in self.rows
        ]


def _label(name: str, label: Any) -> str:
    return marked(label) if name == "allocation" else show(label)


def as_text(result: xr.Dataset) -> str:
    shown = Shown(result)
    return printable(f"{shown.meaning}\n{shown.heading('  ')}\n\n") + aligned(shown.cells())
