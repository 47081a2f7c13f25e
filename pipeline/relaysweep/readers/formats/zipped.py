"""Members of a zip archive, unpacked within the limit."""

import io
import zipfile
from collections.abc import Iterable

from relaysweep.readers.formats.failures import library_call
from relaysweep.readers.source import Source, check_bytes
from relaysweep.support.errors import InputError


def opened(source: Source) -> zipfile.ZipFile:
    archive = zipfile.ZipFile(source.file)
    # The other methods are unpacked whole, however little is asked for.
    methods = {member.compress_type for member in archive.infolist()}
    if methods - {zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED}:
        raise InputError("it is a zip archive that is packed in an unusual way. Save it again.")
    return archive


def names(source: Source) -> list[str]:
    """Return the members' names, or none for anything but a sound archive."""
    if not source.content.startswith(b"PK\x03\x04"):
        return []
    try:
        return zipfile.ZipFile(io.BytesIO(source.content)).namelist()
    except (zipfile.BadZipFile, ValueError, OverflowError, NotImplementedError):
        return []


def unpack(source: Source, wanted: Iterable[str]) -> dict[str, bytes]:
    """Return the wanted members' bytes by name. The limit holds for all together."""
    with library_call(), opened(source) as archive:
        sizes = {name: archive.getinfo(name).file_size for name in wanted}
        check_bytes(sum(sizes.values()), unpacked=True)
        # Asking for the declared size stops a member that lies about it.
        return {name: archive.open(name).read(size + 1) for name, size in sizes.items()}
