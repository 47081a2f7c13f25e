"""Libraries fail in many ways on a damaged file. The user gets one message."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager

from relaysweep.support.errors import InputError


def damaged(cause: str) -> InputError:
    return InputError(
        f"it is damaged, cut short or locked ({cause[:200]}). Save it again, without a password."
    )


@contextmanager
def library_call() -> Iterator[None]:
    """Turn any failure into a refusal, and hide warnings of parts that are not used."""
    try:
        with warnings.catch_warnings(action="ignore"):
            yield
    except (InputError, RecursionError):
        raise
    except Exception as error:
        raise damaged(f"{type(error).__name__}: {error}".partition("\n")[0]) from None
