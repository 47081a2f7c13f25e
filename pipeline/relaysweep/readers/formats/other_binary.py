"""Archives and binary files that no reader takes: say what they are, and what to export."""

import io
import re
from itertools import islice
from typing import NoReturn

from relaysweep.readers.formats.support import zipped
from relaysweep.readers.formats.support.wording import listed
from relaysweep.readers.source import Source
from relaysweep.support.errors import InputError

_UNPACK = "Unpack it, and give the file that holds the network."
_TABLE = "Export its table of positions or links as CSV."
_POINTS = "Export its points as GeoJSON."
_COPY = "Copy its positions or links into a spreadsheet."
_TAR = rb".{257}ustar(\x0000|  \x00)"
# Each mark is long enough, or binary enough, that no table begins with it.
_KINDS = (
    (rb"\xd0\xcf\x11\xe0", "an .xls file, or an Office file with a password", "Save it as .xlsx."),
    (rb"%PDF-\d", "a PDF", _COPY),
    (rb"\x89PNG|\xff\xd8\xff|GIF8[79]a|II\*\x00|MM\x00\*", "an image", _COPY),
    (rb"\xfd7zXZ", "an xz archive", _UNPACK),
    (rb"BZh\d1AY&SY", "a bzip2 archive", _UNPACK),
    (rb"\x28\xb5\x2f\xfd", "a Zstandard archive", _UNPACK),
    (rb"7z\xbc\xaf\x27\x1c", "a 7-Zip archive", _UNPACK),
    (rb"Rar!\x1a\x07", "a RAR archive", _UNPACK),
    (rb"\x1f\x8b", "gzipped twice", _UNPACK),
    (rb"\x00\x00\x27\x0a", "part of a shapefile", _POINTS),
    (rb"\x03.[\x01-\x0c][\x01-\x1f]...\x00", "a dBASE table, as of a shapefile", _POINTS),
    (rb"SQLite format 3\x00.{52}GP", "a GeoPackage", _POINTS),
    (rb"SQLite format 3\x00", "an SQLite database", _TABLE),
    (rb"PAR1[\x00\x15]", "a Parquet file", _TABLE),
    (rb"ARROW1\x00", "an Arrow or Feather file", _TABLE),
    (rb"CDF[\x01\x02\x05]", "a netCDF file", _TABLE),
    (rb"(RDX[23]\n)?X\n\x00\x00\x00", "a data file of R", "Export its table with write.csv."),
    (rb"\x80[\x04\x05]\x95|\x80[\x02\x03][c}\]]", "a Python pickle, which could run code", _TABLE),
    (
        rb"\xd4\xc3\xb2\xa1|\xa1\xb2\xc3\xd4|\x4d\x3c\xb2\xa1|\xa1\xb2\x3c\x4d"
        rb"|\n\r\r\n.{4}(\x4d\x3c\x2b\x1a|\x1a\x2b\x3c\x4d)",
        "a packet capture (pcap)",
        "Export each packet's sender, receiver and RSSI as CSV, for example with tshark.",
    ),
)
_ZIPPED = (
    (".shp", "a zipped shapefile", _POINTS),
    ("xl/workbook.bin", "an .xlsb workbook", "Save it as .xlsx."),
    ("word/document.xml", "a Word document", _COPY),
    (".iwa", "a document of Apple's Numbers or Pages", "Export it as .xlsx."),
)


def recognises(source: Source) -> bool:
    marks = (_TAR, *(mark for mark, _, _ in _KINDS))
    is_zip = source.content.startswith(zipped.MARKS)
    return is_zip or any(re.match(mark, source.content, re.S) for mark in marks)


def read(source: Source) -> NoReturn:
    if source.content.startswith(zipped.MARKS):
        raise InputError(_of_zip(zipped.names(source)))
    for mark, what, remedy in _KINDS:
        if re.match(mark, source.content, re.S):
            raise InputError(f"it is {what}. {remedy}")
    raise InputError(_of_tar(source.content))


def _of_zip(names: list[str]) -> str:
    """Return the refusal of a zip archive with these members."""
    if not names:
        return (
            "it is a zip archive, such as an .xlsx, .ods or .kmz file, "
            "that is empty, damaged or cut short. Fetch it again."
        )
    for ending, what, remedy in _ZIPPED:
        if any(name.lower().endswith(ending) for name in names):
            return f"it is {what}, which holds {listed(names)}. {remedy}"
    return f"it is a zip archive, which holds {listed(names)}. {_UNPACK}"


def _of_tar(content: bytes) -> str:
    """Return the refusal of a tar archive."""
    import tarfile

    try:
        with tarfile.open(fileobj=io.BytesIO(content), mode="r:") as archive:
            names = [member.name for member in islice(archive, 10_000) if member.isfile()]
    except (tarfile.TarError, ValueError, OverflowError, IndexError, RecursionError):
        return "it is a tar archive that is damaged or cut short. Fetch it again."
    return f"it is a tar archive, which holds {listed(names)}. {_UNPACK}"
