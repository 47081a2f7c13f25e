"""A store or an experiment folder in a zip file, which can be read but not changed."""

import errno
import io
import struct
import zipfile
import zlib
from dataclasses import dataclass
from functools import lru_cache
from itertools import pairwise
from typing import NamedTuple

from relaysweep.store.layout import ROOT
from relaysweep.store.location import Guard, Location
from relaysweep.support.errors import InputError

_LARGEST = 2**30  # bytes of one file, unpacked; a chunk has at most 2**26
_HEADER = struct.Struct("<26xHH")  # of a member; it ends in the lengths of two fields that follow
_ENCRYPTED = 1
_LITTER = ("__MACOSX", ".DS_Store", "Thumbs.db", "desktop.ini")


class _Index(NamedTuple):
    ends: dict[int, int]  # by each member's offset: that of what follows it
    files: dict[str, zipfile.ZipInfo]  # by path, with forward slashes
    folders: dict[str, set[str]]  # by path: the names directly below


@lru_cache(8)
def _index(file: Location, stamp: object) -> _Index:
    try:
        with file.open() as opened, zipfile.ZipFile(opened) as archive:
            members, last = archive.infolist(), archive.start_dir
    except zipfile.BadZipFile:
        raise InputError(
            f"{file} is no zip file, or is cut short. Copy it again, or zip the store again."
        ) from None
    offsets = sorted({member.header_offset for member in members})
    index = _Index(dict(pairwise([*offsets, last])), {}, {})
    for member in members:
        # Windows programs may write backslashes.
        names = [
            name for name in member.filename.replace("\\", "/").split("/") if name not in ("", ".")
        ]
        if member.filename.endswith(("/", "\\")) or any(name in _LITTER for name in names):
            continue
        index.files["/".join(names)] = member
        for depth, name in enumerate(names):
            index.folders.setdefault("/".join(names[:depth]), set()).add(name)
    return index


@dataclass(frozen=True)
class Archive(Location):
    """Its `path` is the zip file's, and then a folder's within that."""

    file: Location
    stamp: object  # of the file, so that one which was replaced is opened again

    can_change = False

    @property
    def _index(self) -> _Index:
        return _index(self.file, self.stamp)

    def _inner(self, key: str = "") -> str:
        return f"{self.path}/{key}".removeprefix(self.file.path).strip("/")

    def read(self, key: str) -> bytes | None:
        member = self._index.files.get(self._inner(key))
        if member is None:
            return None
        if member.file_size > _LARGEST:
            raise InputError(f"{self / key} is over 1 GB, too large for a store's. Check the path.")
        # One read for each file, of just its bytes: on S3 that is one request.
        content = self.file.read_part(member.header_offset, self._index.ends[member.header_offset])
        try:
            if member.flag_bits & _ENCRYPTED:
                raise NotImplementedError
            start = _HEADER.size + sum(_HEADER.unpack_from(content))
            with zipfile.ZipExtFile(io.BytesIO(content[start:]), "r", member) as file:
                return file.read()
        except (zipfile.BadZipFile, zlib.error, EOFError, struct.error):
            return b""  # which every reader takes for damage
        except (RuntimeError, NotImplementedError):
            raise InputError(
                f"{self.file} has a password, or a compression that Python lacks. "
                "Unpack it, or zip the store again with `zip -r`."
            ) from None

    def children(self) -> list[str]:
        return sorted(self._index.folders.get(self._inner(), ()))

    def keys(self) -> set[str]:
        prefix = f"{self._inner()}/".lstrip("/")
        return {name[len(prefix) :] for name in self._index.files if name.startswith(prefix)}

    def write(
        self, key: str, content: bytes, durable: bool = False, guard: Guard | None = None
    ) -> None:
        raise OSError(errno.EROFS, "A zip file cannot be changed; unpack it first", self.file.path)

    def remove(self, key: str) -> None:
        self.write(key, b"")

    def free_bytes(self) -> float:
        return float("inf")


def unzipped(location: Location) -> Location:
    """The location itself, unless it is a zip file or lies in one."""
    file = location
    while not file.name.lower().endswith(".zip") or (stamp := file.stamp_of_file()) is None:
        if file.parent == file or not file.name:
            return location
        file = file.parent
    inside: Location = Archive(location.path, file, stamp)
    # People zip a store's content, the store, or some folders above it.
    while (
        len(names := inside.children()) == 1 and names != [ROOT] and (inside / names[0]).children()
    ):
        inside = inside / names[0]
    return inside
