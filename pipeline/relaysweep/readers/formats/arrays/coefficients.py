"""Complex channel coefficients become linear powers, which nothing may take for dB."""

import numpy as np

from relaysweep.readers.formats.arrays import naming
from relaysweep.readers.formats.arrays.named import NamedArray
from relaysweep.readers.found import Reading, Remark
from relaysweep.readers.request import Ambiguous
from relaysweep.support.arrays import Array
from relaysweep.support.errors import InputError

REMARK = Remark("complex coefficients, of which the squared magnitudes are taken")
_LINEAR = {"linear", "lin", "mw", "w"}
_AS_GAINS = Reading("linear gains", {"quantity": "gain_linear"})


def squared(values: Array) -> Array:
    values = values.astype(complex)
    return np.asarray(values.real**2 + values.imag**2)


def powers(array: NamedArray, given: str | None) -> tuple[Array, str]:
    """Return the squared magnitudes, and their quantity."""
    return squared(array.values), quantity(array, array.values, given)


def quantity(array: NamedArray, values: Array, given: str | None) -> str:
    """That of the squared magnitudes, which has a linear unit. `values` are some of the array's."""
    stated = naming.stated_quantity(array.field)
    said = [text for text in (stated, given) if text and naming.quantity_kind(text)]
    kinds = [naming.quantity_kind(text) for text in said]
    linear = [text for text in said if _LINEAR & set(naming.words(text))]
    holds = f"it holds complex coefficients in {array}"
    if any(word.startswith("db") for word in naming.words(array.field)):
        raise InputError(
            f"it holds complex numbers in {array}, whose name says dB. "
            "Save 20*log10(abs(h)), or the coefficients under another name."
        )
    if any(word.startswith("db") for word in naming.words(given or "")):
        raise Ambiguous(f"{holds}, which are never in dB. Give a linear quantity.", [_AS_GAINS])
    if "path_loss" in kinds:
        raise Ambiguous(
            f"{holds}, whose squared magnitudes are gains, not path losses. "
            "Name the variable H or gain, and read it as gains.",
            [_AS_GAINS],
        )
    if "rssi" in kinds and not linear:
        raise Ambiguous(
            f"{holds}, and the unit of their squared magnitudes is ambiguous.",
            [
                Reading("if in mW", {"quantity": "rssi_mw"}),
                Reading("if in W", {"quantity": "rssi_w"}),
            ],
        )
    finite = values[np.isfinite(values)]
    if not linear and not finite.imag.any() and (abs(finite) > 1).any():
        raise Ambiguous(
            f"it holds {array}, complex but with no imaginary part, "
            "so it is ambiguous whether it is in dB. If so, save its real part.",
            [Reading("if not", {"quantity": "gain_linear"})],
        )
    kind = kinds[0] if kinds else "gain"
    with_unit = [text for text in linear if naming.quantity_kind(text) == kind]
    return with_unit[0] if with_unit else f"{kind}_linear"
