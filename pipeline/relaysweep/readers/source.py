"""A file's bytes as the readers get them, and the limits on every format."""

import gzip
import io
import zlib
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import IO

from relaysweep.readers.found import Reading, Remark
from relaysweep.support.decoding import WESTERN, decode, is_text
from relaysweep.support.errors import InputError

MAX_BYTES = 64 * 10**6
MAX_NODES = 3000
MAX_CELLS = 10**7  # a labelled matrix of the most nodes fits


@dataclass(frozen=True)
class Source:
    """A file's bytes, with the options that can decide which part of it is read."""

    content: bytes
    sheet: str | None = None  # a sheet, variable or list: its name, or its number from 1
    quantity: str | None = None  # as the user gave it
    columns: Mapping[str, str] = field(default_factory=dict)  # by role: a heading or a number
    encoding: str | None = None  # of text; guessed if None
    frames: bool = False
    path: Path | None = None  # if the file is read where it lies; `content` is then its start

    @property
    def file(self) -> Path | io.BytesIO:
        return self.path or io.BytesIO(self.content)

    def open(self) -> IO[bytes]:
        return self.path.open("rb") if self.path else io.BytesIO(self.content)

    @cached_property
    def _decoded(self) -> tuple[str, str]:
        return decode(self.content, "it", self.encoding) if is_text(self.content) else ("", "")

    @property
    def text(self) -> str:
        """The text, which is empty for a binary file."""
        return self._decoded[0]

    @cached_property
    def head(self) -> list[str]:
        """The first of `lines`, to recognise a format by."""
        return [line for _, line in _lines(self.text[:8192])]

    def lines(self) -> Iterator[tuple[int, str]]:
        """Yield the lines, stripped and numbered from 1, without blank ones and # comments."""
        return _lines(self.text)

    def encoding_remarks(self) -> list[Remark]:
        """Say which encoding was guessed, if any, and how to give another."""
        _, guess = vars(self).get("_decoded", ("", ""))  # only if the text was used
        text = f"not UTF-8, and no encoding is given, so read as {guess}"
        other = Reading("if names look wrong, give the encoding, such as", {"encoding": "cp1250"})
        return [Remark(text, warning=guess != WESTERN, readings=(other,))] if guess else []


def _lines(text: str) -> Iterator[tuple[int, str]]:
    for number, line in enumerate(map(str.strip, text.split("\n")), 1):
        if line and not line.startswith("#"):
            yield number, line


def check_cells(count: int) -> None:
    """Call this before cells are repeated, filled in or unpacked: a small file can grow a lot."""
    if count > MAX_CELLS:
        raise InputError(
            f"it has over {MAX_CELLS:,} cells, the limit, which fits a matrix of {MAX_NODES:,} "
            "nodes. Keep the rows and columns that matter."
        )


def check_size(nodes: int) -> None:
    if nodes > MAX_NODES:
        raise InputError(f"it has over {MAX_NODES:,} nodes, the limit. Keep those that matter.")


def check_bytes(count: int, *, unpacked: bool) -> None:
    if count > MAX_BYTES:
        raise InputError(
            f"it is over {MAX_BYTES // 10**6} MB{' once unpacked' if unpacked else ''}, the limit. "
            "Average its repeated rows, or keep fewer nodes. Save frames as a plain .npy or HDF5."
        )


def start_of(path: Path) -> bytes:
    """Enough to recognise a format by; nothing if it is no file that can be read again."""
    try:
        if path.is_file():
            with path.open("rb") as file:
                return file.read(4096)
    except (OSError, ValueError):
        pass  # `load` tells why
    return b""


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
