"""Members of a zip archive, unpacked within the limit whatever sizes it declares."""

import io
import zipfile
import zlib
from collections.abc import Iterable

from relaysweep.readers.source import MAX_BYTES, Source, check_bytes
from relaysweep.support.errors import InputError

MARKS = (b"PK\x03\x04", b"PK\x05\x06")
_FAULTS = (zipfile.BadZipFile, zlib.error, EOFError, OSError, ValueError, OverflowError)
_ENCRYPTED = 1  # a bit of a member's flags


def names(source: Source) -> list[str]:
    """Return the members' names, or none for anything but a sound archive."""
    if not source.content.startswith(MARKS):
        return []
    try:
        with zipfile.ZipFile(io.BytesIO(source.content)) as archive:
            return archive.namelist()
    except (*_FAULTS, NotImplementedError):
        return []


def unpack(source: Source, wanted: Iterable[str]) -> dict[str, bytes]:
    """Return the wanted members' bytes by name. The limit holds for all together."""
    members, total = {}, 0
    with zipfile.ZipFile(io.BytesIO(source.content)) as archive:
        for name in wanted:
            members[name] = _member(archive, archive.getinfo(name), total)
            total += len(members[name])
    return members


def _member(archive: zipfile.ZipFile, info: zipfile.ZipInfo, before: int) -> bytes:
    """Unpack one member, when `before` bytes of the limit are used."""
    check_bytes(before + info.file_size, unpacked=True)
    # The other methods are unpacked whole, however little is asked for.
    bounded = info.compress_type in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED)
    if info.flag_bits & _ENCRYPTED or not bounded:
        raise InputError(
            f"its part {info.filename!r} is encrypted, or packed in an unusual way. "
            "Save the file again, without a password."
        )
    try:
        with archive.open(info) as member:
            content = member.read(MAX_BYTES - before + 1)
    except (*_FAULTS, NotImplementedError) as error:
        raise InputError(
            f"its part {info.filename!r} is damaged or cut short ({error}). Fetch it again."
        ) from None
    check_bytes(before + len(content), unpacked=True)
    return content
