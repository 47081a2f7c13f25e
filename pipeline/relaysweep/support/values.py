"""Numbers, ranges and lists as people type them."""

import math
import re
from collections.abc import Callable
from decimal import Decimal
from numbers import Real
from typing import Any, TypeVar

from relaysweep.support.errors import InputError

T = TypeVar("T")
MAX_LABELS = 2000


def number(key: str, value: Any, low: float = -math.inf, high: float = math.inf) -> float:
    if isinstance(value, list) or ":" in str(value):
        raise InputError(
            f"{key}={value} is not one number. "
            f"Give one, or sweep it with `relaysweep run -m {key}=A,B`."
        )
    try:
        text = isinstance(value, str)
        if isinstance(value, bool) or not (text or isinstance(value, Real)):
            raise ValueError
        result = float(value.replace("\u2212", "-") if text else value)
    except (ValueError, OverflowError):
        raise InputError(
            f"{key}={value!r} is not a number. Write it like 10, 2.5 or 1e6."
        ) from None
    if not (math.isfinite(result) and low <= result <= high):
        raise InputError(f"{key}={value} is out of range. Give a number from {low:g} to {high:g}.")
    return result + 0.0


def whole(key: str, value: Any, low: float, high: float) -> int:
    result = number(key, value, low, high)
    if not result.is_integer():
        raise InputError(f"{key}={value} is not a whole number. Give one from {low:g} to {high:g}.")
    return int(Decimal(value.replace("\u2212", "-"))) if isinstance(value, str) else int(value)


def probability(key: str, value: Any) -> float:
    result = number(key, value)
    if not 0 < result < 1:
        raise InputError(
            f"{key}={value} is out of range. Give a number between 0 and 1, not a percentage."
        )
    return result


def flag(key: str, value: Any) -> bool:
    word = str(value).lower()
    if word not in ("true", "yes", "on", "1", "false", "no", "off", "0"):
        raise InputError(f"{key}={value!r} is neither true nor false. Give one of them.")
    return word in ("true", "yes", "on", "1")


def text(key: str, value: Any) -> str:
    is_single = value is not None and not isinstance(value, list | dict)
    if not is_single or not str(value).strip() or "\0" in str(value):
        raise InputError(f"{key}={value!r} is empty or not one piece of text. Give one value.")
    return str(value)


def optional(parse: Callable[..., T], key: str, value: Any, *limits: float) -> T | None:
    """None for null, and otherwise what `parse` makes of the value."""
    unset = value is None or (isinstance(value, str) and value.lower() in ("null", "none"))
    return None if unset else parse(key, value, *limits)


def items(key: str, value: Any) -> list[Any]:
    """One value, a list, or several in one string, as a flat list that is not empty."""

    def flat(item: Any) -> list[Any]:
        if isinstance(item, list):
            return [leaf for part in item for leaf in flat(part)]
        if isinstance(item, str):
            return re.findall(r"[^\s,\[\]]+", re.sub(r"\s*:\s*", ":", item))
        return [] if item is None else [item]

    if not (found := flat(value)):
        raise InputError(f"{key}={value!r} is empty. Give at least one value.")
    return found


def series(key: str, value: Any) -> list[float]:
    """Numbers and inclusive `start:stop` or `start:step:stop` ranges; sorted, without repeats."""
    numbers: set[float] = set()
    for item in items(key, value):
        is_range = isinstance(item, str) and ":" in item
        found = inclusive_range(key, item, MAX_LABELS) if is_range else [number(key, item)]
        # Rounding gives 0.3 one label, however it was reached.
        numbers.update(round(x, 9) + 0.0 for x in found)
        if len(numbers) > MAX_LABELS:
            raise InputError(f"{key} has over {MAX_LABELS} values, the limit. Give fewer.")
    return sorted(numbers)


def inclusive_range(key: str, item: str, limit: int) -> list[float]:
    """A range that is longer than the limit is cut one number after it."""
    form = "A range is start:stop or start:step:stop, as in MATLAB: 1:6, 0:5:30."
    try:
        parts = [number(key, part) for part in item.split(":")]
        start, step, stop = parts if len(parts) != 2 else (parts[0], 1.0, parts[1])
        steps = (stop - start) / step
    except (ValueError, ZeroDivisionError):
        raise InputError(f"{key}={item} is not a range. {form}") from None
    if steps < 0:
        raise InputError(
            f"{key}={item} is empty: steps of {step:g} from {start:g} never reach {stop:g}. {form}"
        )
    if 0 < steps < 1 - 1e-9 and len(parts) == 3:
        raise InputError(f"{key}={item} holds only {start:g}, since its step is {step:g}. {form}")
    first, stride = Decimal(repr(start)), Decimal(repr(step))  # so that 0.1 + 0.2 is 0.3
    return [float(first + k * stride) for k in range(int(min(steps + 1e-9, limit)) + 1)]
