"""Which container of arrays a file is, by its first bytes."""

import re
import struct
from enum import Enum, auto

_HDF5 = b"\x89HDF\r\n\x1a\n"
_OCTAVE = re.compile(rb"(# Created by Octave[^\n]*\n)?# name: \w+\r?\n# type: ")
_OCTAVE_ROWS = re.compile(rb"# type: matrix\s+# rows: (\d{1,9})\s+# columns: ([34])\s")


class Container(Enum):
    NPY = auto()
    NPZ = auto()
    MAT4 = auto()
    MAT5 = auto()  # up to version 7
    MAT73 = auto()
    HDF5 = auto()
    OCTAVE_TEXT = auto()
    OCTAVE_BINARY = auto()


def container(content: bytes) -> Container | None:
    if content.startswith(b"\x93NUMPY"):
        return Container.NPY
    if _is_npz(content):
        return Container.NPZ
    if re.match(rb"MATLAB 7\.\d MAT-file", content):  # the first releases of it wrote 7.0
        return Container.MAT73
    if content.startswith(b"MATLAB 5.0 MAT-file") or _has_mat5_mark(content):
        return Container.MAT5
    if any(content.startswith(_HDF5, start) for start in (0, 512, 1024, 2048)):
        return Container.HDF5
    if _is_mat4(content):
        return Container.MAT4
    if content.startswith((b"Octave-1-L", b"Octave-1-B")):
        return Container.OCTAVE_BINARY
    if _OCTAVE.match(content) and not _is_plain_table(content):
        return Container.OCTAVE_TEXT
    return None


def _is_npz(content: bytes) -> bool:
    """Whether the first member is an .npy file, which shows even in an archive cut short."""
    length = int.from_bytes(content[26:28], "little")
    return content.startswith(b"PK\x03\x04") and content[30 : 30 + length].endswith(b".npy")


def _has_mat5_mark(content: bytes) -> bool:
    """Whether the header ends in version 5's mark; other writers word its text differently."""
    return content.startswith(b"MATLAB") and content[124:128] in (b"\0\1IM", b"\1\0MI")


def _is_mat4(content: bytes) -> bool:
    """Whether every field of the first variable's header is valid: version 4 has no signature."""
    if len(content) < 22:
        return False
    for order, machine in (("<", 0), (">", 1000)):
        code, rows, columns, imaginary, length = struct.unpack_from(f"{order}5i", content)
        precision, form = divmod(code - machine, 10)
        if (
            0 <= precision <= 5
            and form <= 2
            and min(rows, columns) >= 0
            and imaginary in (0, 1)
            and 2 <= length <= 256
            and re.fullmatch(rb"[A-Za-z_][ -~]*\0+", content[20 : 20 + length])
        ):
            return True
    return False


def _is_plain_table(content: bytes) -> bool:
    """Whether Octave's text is one tall matrix, which is read as a plain table instead."""
    shape = _OCTAVE_ROWS.search(content[:1000])
    return shape is not None and int(shape[1]) > int(shape[2]) and content.count(b"# name:") == 1
