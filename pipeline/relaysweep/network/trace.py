"""A network's frames: a matrix of SNRs for each moment, of which few are in memory at a time."""

import hashlib
import json
import os
import shutil
import tempfile
import threading
import warnings
import weakref
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from relaysweep.network.nodes import MAX_DB, check_strongest
from relaysweep.network.streams import block_size
from relaysweep.optimizer.elementary import from_db
from relaysweep.support import messages
from relaysweep.support.arrays import Floats, Ints
from relaysweep.support.errors import InputError, InputWarning

MAX_VALUES = 10**9  # frames times nodes times nodes
_IN_MEMORY = 2**22  # bytes


@dataclass(frozen=True)
class Trace:
    count: int
    chunk_size: int
    chunk: Callable[[int], Floats]  # by its number: SNRs in dB (frames, nodes, nodes)
    labels: Sequence[str] | None = None  # what the file calls each frame
    step: int = 1  # the frames of one moment, if a further axis was taken as frames

    def gains(self, frames: Ints) -> Floats:
        """(frames, nodes, nodes). They must come in few runs."""
        numbers, places = np.divmod(frames, self.chunk_size)
        starts = np.flatnonzero(np.diff(numbers, prepend=-1))
        runs = zip(numbers[starts].tolist(), np.split(places, starts[1:]), strict=True)
        return from_db(np.concatenate([self.chunk(number)[own] for number, own in runs]))


def check_length(frames: int, nodes: int) -> None:
    if frames * nodes * nodes > MAX_VALUES:
        raise InputError(
            f"{frames:,} frames of {nodes:,} nodes are over the limit of {MAX_VALUES:,} values, "
            f"which is {MAX_VALUES // nodes**2:,} such frames. Keep fewer frames or nodes."
        )


def frames_at_once(nodes: int) -> int:
    """How many to read and convert at a time."""
    return max(1, 2**19 // nodes**2)


class _Spool:
    """A copy of the frames, so that a later change to their file or array does no harm."""

    def __init__(self, shape: tuple[int, int, int], content: bytes = b"") -> None:
        self._shape, self._lock = shape, threading.Lock()
        self._file = tempfile.SpooledTemporaryFile(_IN_MEMORY)  # noqa: SIM115
        weakref.finalize(self, self._file.close)
        self.append(content)

    def append(self, content: Any) -> None:
        self._file.write(content)
        self._file.flush()  # `pread` goes past the buffer

    def __call__(self, number: int) -> Floats:
        size = 8 * int(np.prod(self._shape))
        return np.frombuffer(self._read(number * size, size)).reshape(-1, *self._shape[1:])

    def _read(self, start: int, size: int) -> bytes:
        with self._lock:
            if self._file.name is not None and hasattr(os, "pread"):  # a fork shares the position
                return os.pread(self._file.fileno(), size, start)
            self._file.seek(start)
            return self._file.read(size)

    def __reduce__(self) -> tuple[Any, ...]:
        with self._lock:
            self._file.seek(0)
            return _Spool, (self._shape, self._file.read())


class Recording:
    """Takes the frames of all nodes, block by block, and keeps those of the nodes in use."""

    def __init__(self, count: int, names: list[str], kept: list[int], offset_db: float) -> None:
        check_length(count, len(names))
        nodes = len(kept)
        _check_room(8 * count * nodes * nodes)
        self._count, self._names, self._kept, self._offset_db = count, names, kept, offset_db
        self._chunk_size = min(count, block_size(nodes - 2))
        self._spool = _Spool((self._chunk_size, nodes, nodes))
        self._hash = hashlib.sha256(json.dumps([names, count]).encode())
        self._powers = np.zeros((nodes, nodes))
        self._by_links = Counter[int]()  # the frames that have so many

    def add(self, levels: Floats) -> None:
        """(frames, from, to), in dB before the offset."""
        is_link = (levels >= -MAX_DB) & ~np.eye(len(self._names), dtype=bool)
        levels = np.where(is_link, levels + 0.0, -np.inf).astype("<f8", order="C", copy=False)
        self._hash.update(levels.data)
        snr_db = levels + self._offset_db
        check_strongest(snr_db, self._names, first_frame=self._by_links.total())
        snr_db = np.ascontiguousarray(snr_db.take(self._kept, axis=1).take(self._kept, axis=2))
        self._powers += from_db(snr_db).sum(axis=0)
        self._by_links.update(np.count_nonzero(snr_db > -np.inf, axis=(1, 2)).tolist())
        self._spool.append(snr_db.data)

    def trace(self) -> Trace:
        assert self._by_links.total() == self._count
        return Trace(self._count, self._chunk_size, self._spool)

    def digest(self) -> str:
        return self._hash.hexdigest()[:12]

    def mean_snr_db(self) -> Floats:
        """Of the powers, with 0 for an absent link."""
        with np.errstate(divide="ignore"):  # rounding hides where C libraries differ
            return (10 * np.log10(self._powers / self._count)).round(9)

    def summary(self) -> str:
        places = self._count * len(self._kept) * (len(self._kept) - 1)
        absent = places - sum(links * frames for links, frames in self._by_links.items())
        return (
            f"{len(self._names)} nodes in {messages.counted(self._count, 'frame')}, with no link "
            f"in {absent:,} of the {places:,} places between the nodes in use"
        )

    def warn_if_sparse(self) -> None:
        seen = np.count_nonzero(self._powers)
        sparse = sum(frames for links, frames in self._by_links.items() if 2 * links <= seen)
        if sparse > 0.45 * self._count:  # of three nodes, two may send in turn
            warnings.warn(
                f"check the frames: {sparse:,} of {self._count:,} hold at most half of the "
                f"{seen:,} links that occur, and a link that is absent is no link. If the links "
                "were measured in turn, as with one sender at a time, make each round of turns "
                "one frame",
                InputWarning,
                stacklevel=4,
            )


def _check_room(size: int) -> None:
    if size > _IN_MEMORY and size > (free := shutil.disk_usage(tempfile.gettempdir()).free):
        raise InputError(
            f"a copy of the frames takes {messages.size(size)}, and {tempfile.gettempdir()} has "
            f"{messages.size(free)} free. Set TMPDIR to a folder with more room."
        )
