"""What a result's numbers are, and whether they still have the units that we gave them."""

import numpy as np
import xarray as xr

from relaysweep.store.layout import RATE_UNITS

_OURS = (RATE_UNITS, "dB", "dBm")
_GIVEN = "values_as_given"  # in the encoding, which selections keep and files leave out


def with_unit(words: str, unit: str | None) -> str:
    return f"{words} ({unit})" if unit else words


def set_units(
    result: xr.Dataset, name: str, words: str, units: str | None, are_sure: bool = True
) -> None:
    """For the variable `name`, with its interval and its bound."""
    for key in result.data_vars.keys() & {name, f"{name}_bound", "lower", "upper"}:
        variable = result.variables[key]
        variable.attrs = {"long_name": words} if key == name else {}
        variable.attrs |= {"units": units} if units else {}
        variable.encoding = {_GIVEN: variable.values.copy()} if are_sure else {}


def is_unscaled(values: xr.DataArray) -> bool:
    """Arithmetic may keep the attributes. It drops the encoding, unless it is done in place."""
    if _GIVEN not in values.encoding:
        return bool(values.encoding) or values.name in values.coords  # from a file, or a label
    telling = values.values[np.isfinite(values.values) & (values.values != 0)]
    return not telling.size or bool(np.isin(telling, values.encoding[_GIVEN]).any())


def units_of(values: xr.DataArray) -> str | None:
    """None if they were scaled and given no other units."""
    units = values.attrs.get("units")
    return units if units not in _OURS or is_unscaled(values) else None
