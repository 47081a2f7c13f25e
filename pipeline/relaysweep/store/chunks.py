"""Chunk files, read and written without Zarr's per-call cost, in the codecs that it is told."""

import hashlib
from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from relaysweep.store import encoding
from relaysweep.store.encoding import Chunk
from relaysweep.store.layout import Variable
from relaysweep.store.location import Location
from relaysweep.store.parts import Part
from relaysweep.support.arrays import Array
from relaysweep.support.errors import RunError


class DamagedChunk(RunError):
    """A chunk file fails its checksum, or is not the one that belongs in its place."""

    def __init__(self, file: str, fault: str) -> None:
        super().__init__(file, fault)
        self.file, self.fault = file, fault

    def __str__(self) -> str:
        return (
            f"{self.file} is {self.fault}. Run `relaysweep status --verify` on the store, then "
            "the sweep again: it recomputes only the damaged chunks."
        )


def is_empty(values: Array) -> Array:
    """Where the fill value stands."""
    return np.isnan(values) if values.dtype.kind == "f" else values == -1


def prefix_length(values: Array | None) -> int:
    """The values before the first gap."""
    return 0 if values is None else int(np.argmax(np.append(is_empty(values), True)))


def column_name(array: str, index: tuple[int, ...], node: int | None) -> str:
    return "/".join(map(str, [array, *index, node or 0]))


@dataclass(frozen=True)
class Column:
    """One variable of one cell (and of one node, for time shares): a row of chunks."""

    store: Location
    part: Part
    variable: Variable
    index: tuple[int, ...]  # of the cell, along the five axes
    node: int | None
    size: int  # values in a chunk
    length: int  # values asked for
    origin: str  # a digest of the labels and of all else that the values depend on
    unsealed: int = 0  # so many chunks at the start may date from format 1
    refuted: Mapping[int, int] = field(default_factory=dict)  # by chunk: a wrong file's checksum

    @property
    def array(self) -> str:
        """The variable's folder, below the store."""
        return self.part.path(self.variable)

    @property
    def name(self) -> str:
        return column_name(self.array, self.index, self.node)

    @property
    def chunks(self) -> int:
        return -(-self.length // self.size)

    def key(self, chunk: int) -> str:
        """The chunk's file, below the variable's folder."""
        last = [self.node or 0] if self.part.across else []
        return "/".join(map(str, ["c", *self.index, chunk, *last]))

    def path(self, chunk: int) -> str:
        """The chunk's file, below the store."""
        return f"{self.array}/{self.key(chunk)}"

    def seal(self, chunk: int) -> bytes:
        """What the chunk that belongs here carries. Stores depend on every detail of it."""
        place = f"{self.origin} {self.array} {self.node or 0} {self.size} {chunk}"
        return hashlib.sha256(place.encode()).digest()[: encoding.SEAL_BYTES]

    @property
    def dtype(self) -> np.dtype:
        return np.dtype(self.variable.dtype).newbyteorder("<")

    def blank(self, count: int) -> Array:
        return np.full(count, self.variable.fill, self.dtype)

    def load(self, chunk: int) -> Chunk | None:
        """The chunk; None if there is no such file. It raises `DamagedChunk`."""
        content = self.store.read(self.path(chunk))
        if content is None:
            return None
        found = encoding.decode(content, self.dtype, self.size)
        if found is None:
            fault = "damaged or truncated"
        elif found.seal != self.seal(chunk) and (found.seal or chunk >= self.unsealed):
            fault = "damaged: it was not written for this place in this store"
        elif found.checksum == self.refuted.get(chunk):
            fault = "damaged: its values are not those that its cell gives"
        else:
            return found
        raise DamagedChunk(str(self.store / self.path(chunk)), fault)

    def load_intact(self, chunk: int) -> Chunk | None:
        """The chunk; None if it is absent or damaged."""
        try:
            return self.load(chunk)
        except DamagedChunk:
            return None

    def read(self, chunk: int) -> Array | None:
        found = self.load(chunk)
        return None if found is None else found.values

    def read_range(self, start: int, stop: int) -> Array:
        """Values `start` to `stop`. What is not computed or asked for reads as the fill value."""
        out, end = None, min(stop, self.length)
        chunks = range(start // self.size, -(-end // self.size)) if start < end else range(0)
        for chunk in chunks:
            values = self.read(chunk)
            if values is None:
                continue
            first = chunk * self.size
            low, high = max(start, first), min(end, first + self.size)
            if (low, high) == (start, stop):
                return values[low - first : high - first].copy()
            if out is None:
                out = self.blank(stop - start)
            out[low - start : high - start] = values[low - first : high - first]
        if out is None:
            return np.broadcast_to(self.blank(1), stop - start)  # which takes no memory
        return out

    def held(self, chunk: int) -> int:
        """The values that the chunk holds without a gap; none if it is damaged."""
        found = self.load_intact(chunk)
        return 0 if found is None else prefix_length(found.values)

    def fill_in(self, chunk: int, offset: int, values: Array) -> None:
        """Add values to a chunk. What it already holds stays, and must agree with them."""
        old, path = self.load_intact(chunk), self.path(chunk)
        if offset and (old is None or prefix_length(old.values) < offset):
            raise RunError(f"{self.store / path} was lost or damaged while it was being filled.")
        span = slice(offset, offset + len(values))
        new = np.ascontiguousarray(values, self.dtype)
        if len(values) < self.size:
            new = self.blank(self.size) if old is None else old.values.copy()
            new[span] = values
        seal: bytes | None = self.seal(chunk)
        if old is not None:
            held = ~is_empty(old.values)
            if (new != old.values)[held].any():
                raise RunError(
                    f"recomputed values differ from those in {self.store / path}. Check the store "
                    "with `relaysweep status --verify`, and use the software that began it."
                )
            if held[span].all():
                return
            if held.sum() > held[span].sum():
                seal = old.seal  # a new seal would vouch for values that were not recomputed
        self.store.write(path, encoding.encode(new, seal))
