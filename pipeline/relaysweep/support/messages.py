"""Messages for the user. They go to standard error, and never through a markup parser."""

import re
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager

COMPILING = "Compiling the optimizer, which only its first use needs."
_CONTROL = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069]")


def printable(text: str) -> str:
    """The text with its control characters spelled out, so that no terminal obeys them."""
    return _CONTROL.sub(lambda match: match[0].encode("unicode_escape").decode(), text)


def one_line(text: str) -> str:
    """Printable, and with its line breaks and tabs spelled out too."""
    return printable(text).replace("\n", "\\n").replace("\t", "\\t")


def in_a_notebook() -> bool:
    ipython = sys.modules.get("IPython")
    return ipython is not None and hasattr(ipython.get_ipython(), "kernel")


def say(message: str) -> None:
    """A notebook shows standard error in red, which is too alarming for news of progress."""
    print(printable(message), file=sys.stdout if in_a_notebook() else sys.stderr, flush=True)


def note(message: str) -> None:
    print(printable(f"note: {message}"), file=sys.stderr, flush=True)


def duration(seconds: float) -> str:
    for unit, length in (("years", 365 * 86400), ("days", 86400), ("h", 3600), ("min", 60)):
        if seconds >= 2 * length:
            return f"{seconds / length:,.0f} {unit}"
    return f"{seconds:.1f} s" if seconds < 10 else f"{seconds:.0f} s"


def size(count: float) -> str:
    """So many bytes, in a fitting unit."""
    for unit, length in (("PB", 1e15), ("TB", 1e12), ("GB", 1e9), ("MB", 1e6)):
        if count >= length:
            return f"{count / length:,.1f} {unit}"
    return f"{count / 1e3:.0f} kB"


def counted(number: int, thing: str) -> str:
    return f"{number:,} {thing}{'' if number == 1 else 's'}"


@contextmanager
def if_slow(message: str) -> Iterator[None]:
    """Explain a wait, should there be one."""
    timer = threading.Timer(2.5, say, [message])
    timer.daemon = True
    timer.start()
    try:
        yield
    finally:
        timer.cancel()
