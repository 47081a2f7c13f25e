"""A file's bytes as the readers get them, and the limits on every format."""

import gzip
import zlib
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path

from relaysweep.support.decoding import decode
from relaysweep.support.errors import InputError

MAX_BYTES = 64 * 10**6
MAX_NODES = 3000
MAX_DEPTH = 64


@dataclass(frozen=True)
class Source:
    """A file's bytes, with the options that can decide which part of it is read."""

    content: bytes
    sheet: str | None = None  # a sheet, variable or list: its name, or its number from 1
    quantity: str | None = None  # as the user gave it
    columns: Mapping[str, str] = field(default_factory=dict)  # by role: a heading or a number

    @cached_property
    def decoded(self) -> tuple[str, str]:
        """The text, and the encoding that it was read in."""
        return decode(self.content, "it")

    @property
    def text(self) -> str:
        return self.decoded[0]


def check_size(nodes: int) -> None:
    if nodes > MAX_NODES:
        raise InputError(f"it has over {MAX_NODES:,} nodes, the limit. Keep those that matter.")


def check_bytes(count: int, *, unpacked: bool) -> None:
    if count > MAX_BYTES:
        raise InputError(
            f"it is over {MAX_BYTES // 10**6} MB{' once unpacked' if unpacked else ''}, the limit. "
            "Average its repeated rows, or keep fewer nodes."
        )


def load(path: Path) -> bytes:
    """Return the file's bytes, unpacked if it is gzipped. Reading stops at the limit."""
    try:
        with path.open("rb") as file:
            packed = file.peek(2)[:2] == b"\x1f\x8b"
            stream = gzip.GzipFile(fileobj=file) if packed else file
            content = stream.read(MAX_BYTES + 1)
    except (gzip.BadGzipFile, EOFError, zlib.error) as error:
        raise InputError(
            f"its gzip data are damaged or cut short ({error}). Fetch it again."
        ) from None
    except (OSError, ValueError) as error:
        raise InputError(f"{getattr(error, 'strerror', error)}. Check the path.") from None
    check_bytes(len(content), unpacked=packed)
    return content
