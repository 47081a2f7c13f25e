"""Files of arrays, from NumPy, MATLAB, Octave and HDF5.

A container's module gives a tree, which `structs` flattens into named arrays. `choice` picks the
network among them, and `matrix`, `stack` or `tables` converts it.
"""

import re
import struct
from importlib import import_module

from relaysweep.readers.formats import isolated
from relaysweep.readers.formats.failures import library_call
from relaysweep.readers.found import Found
from relaysweep.readers.source import Source

_OCTAVE = re.compile(rb"(# Created by Octave[^\n]*\n)?# name: \w+\r?\n# type: ")
_OCTAVE_ROWS = re.compile(rb"# type: matrix\s+# rows: (\d{1,9})\s+# columns: ([34])\s")


def _container(content: bytes) -> str | None:
    """Return the function that opens the file. By name, so that only its library is imported."""
    if content.startswith(b"\x93NUMPY"):
        return "numpy_files.npy"
    first_member = content[30 : 30 + int.from_bytes(content[26:28], "little")]
    if content.startswith(b"PK\x03\x04") and first_member.endswith(b".npy"):
        return "numpy_files.npz"
    if re.match(rb"MATLAB 7\.\d MAT-file", content):  # the first releases of it wrote 7.0
        return "hdf5.version_73"
    # Other writers word the header differently, but end it in the same mark.
    if re.match(rb"MATLAB( 5\.0 MAT-file|.{118}(\0\x01IM|\x01\0MI))", content, re.S):
        return "matlab.version_5"
    if any(content.startswith(b"\x89HDF\r\n\x1a\n", start) for start in (0, 512, 1024, 2048)):
        return "hdf5.plain"
    if _is_version_4(content):
        return "matlab.version_4"
    if _OCTAVE.match(content) and not _is_plain_table(content):
        return "octave.text"
    return None


def _is_version_4(content: bytes) -> bool:
    """Whether every field of the first variable's header is valid: version 4 has no signature."""
    for order, machine in (("<", 0), (">", 1000)):
        code, _, _, imaginary, length = struct.unpack(f"{order}5I", content[:20].ljust(20))
        precision, form = divmod(code - machine, 10)
        if 0 <= precision <= 5 and form <= 2 and imaginary <= 1 and length <= 256:
            return bool(re.fullmatch(rb"[A-Za-z_][ -~]*\0+", content[20 : 20 + length]))
    return False


def _is_plain_table(content: bytes) -> bool:
    """Whether Octave's text is one tall matrix, which is read as a plain table instead."""
    shape = _OCTAVE_ROWS.search(content[:1000])
    return shape is not None and int(shape[1]) > int(shape[2]) and content.count(b"# name:") == 1


def recognises(source: Source) -> bool:
    return _container(source.content) is not None


def reads_in_place(source: Source) -> bool:
    """Whether the file need not be loaded first, going by its start."""
    return _container(source.content) not in (None, "octave.text", "matlab.version_4")


def read(source: Source) -> Found:
    may_crash = str(_container(source.content)).startswith(("matlab", "hdf5"))
    return isolated.run(_read_here, source) if may_crash else _read_here(source)


def _read_here(source: Source) -> Found:
    from relaysweep.readers.formats.arrays import reading, structs

    container = str(_container(source.content))
    module, function = container.split(".")
    opener = getattr(import_module(f"{__name__}.{module}"), function)
    with library_call():
        return reading.network(list(structs.flatten(opener(source))), source, container)
