"""What the export cannot keep: content is refused, and looks get a warning."""

import warnings

from relaysweep.support.errors import InputError, InputWarning


def refusal(what: str) -> InputError:
    return InputError(
        f"{what} cannot be written as pgfplots. Write it as .pdf, or leave that out of the figure."
    )


def warn_of(what: str) -> None:
    message = f"the pgfplots picture does not keep {what}. Write it as .pdf if that matters."
    warnings.warn(message, InputWarning, stacklevel=2)
