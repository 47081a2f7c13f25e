"""What a reader found in a file, and the limits on it."""

import gzip
import zlib
from dataclasses import dataclass, field
from pathlib import Path

from relaysweep.arrays import Floats
from relaysweep.errors import InputError

MAX_BYTES, MAX_NODES = 64 * 10**6, 3000
_FOREIGN = {
    b"PK\x03\x04": "a zip archive or an .xlsx, .ods or .npz file",
    b"\xd0\xcf\x11\xe0": "an .xls file",
    b"\xfd7zXZ": "an xz archive",
    b"BZh91AY": "a bzip2 archive",
    b"\x89HDF": "an HDF5 file",
    b"%PDF": "a PDF",
}


@dataclass(frozen=True)
class Quantity:
    kind: str  # rssi, gain, path_loss or snr
    unit: str | None = None  # db, dbw, linear or w; None if nothing says


@dataclass
class Content:
    form: str  # in words
    names: list[str]
    positions: Floats | None = None
    links: Floats | None = None  # (from, to), in dB or dBm; NaN where there is none
    quantity: Quantity | None = None
    remarks: list[str] = field(default_factory=list)


def check_size(nodes: int) -> None:
    if nodes > MAX_NODES:
        raise InputError(f"it has over {MAX_NODES:,} nodes, the limit. Keep those that matter.")


def load(path: Path) -> bytes:
    """Unpacked, if it is gzipped. No more than the limit is ever read."""
    try:
        with path.open("rb") as file:
            packed = file.peek(2)[:2] == b"\x1f\x8b"
            content = (gzip.GzipFile(fileobj=file) if packed else file).read(MAX_BYTES + 1)
    except (gzip.BadGzipFile, EOFError, zlib.error) as error:
        raise InputError(
            f"its gzip data are damaged or cut short ({error}). Fetch it again."
        ) from None
    except (OSError, ValueError) as error:
        raise InputError(f"{getattr(error, 'strerror', error)}. Check the path.") from None
    if len(content) > MAX_BYTES:
        raise InputError(
            f"it is over {MAX_BYTES // 10**6} MB{' once unpacked' * packed}, the limit. Average "
            "its "
            "repeated rows, or keep fewer nodes."
        )
    for mark, what in _FOREIGN.items():
        if content.startswith(mark):
            raise InputError(f"it is {what}. Save it as CSV, .npy or .mat.")
    return content
