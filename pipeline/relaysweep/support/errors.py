"""The kinds of failure that users see, and the wording that their messages share."""

from collections.abc import Iterable
from difflib import get_close_matches


class InputError(ValueError):
    """Bad input. The message gives the value, the cause and the remedy."""


class InputWarning(UserWarning):
    """Input that can be read, but may not be what was meant."""


class ResultWarning(UserWarning):
    """Some cells' numbers come with a caveat, which their `note` gives."""


class RunError(RuntimeError):
    """Work that could not be finished. What was stored before it stays valid."""


def unknown(kind: str, value: object, valid: Iterable[str]) -> InputError:
    """The error for a name outside `valid`, with the nearest valid one."""
    names = list(valid)
    plain = {name.lower(): name for name in names}
    nearest = get_close_matches(str(value).lower(), plain, n=1, cutoff=0.5)
    hint = f" Did you mean {plain[nearest[0]]!r}?" if nearest else ""
    listed = ", ".join(names[:30]) + (f" and {len(names) - 30} more" if len(names) > 30 else "")
    return InputError(f"unknown {kind} {value!r}.{hint} Choose from: {listed}.")


def choose(kind: str, value: object, valid: Iterable[str]) -> str:
    """The name in `valid` that `value` spells, in any case and with hyphens or underscores."""
    names = list(valid)
    name = str(value).strip().lower().replace("-", "_")
    if name not in names:
        raise unknown(kind, value, names)
    return name
