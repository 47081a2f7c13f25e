"""Chunk files, read and written without Zarr's per-call cost, in the codecs that it is told."""

from dataclasses import dataclass

import google_crc32c
import numpy as np
from numcodecs import Blosc

from relaysweep.arrays import Array
from relaysweep.errors import RunError
from relaysweep.store.layout import VARIABLES
from relaysweep.store.location import Location

# Counts use few bits, so shuffling bits halves both their size and their time.
_BLOSC = {"f": Blosc("lz4", 1, Blosc.SHUFFLE, 2**18), "i": Blosc("lz4", 1, Blosc.BITSHUFFLE, 2**18)}


class DamagedChunk(RunError):
    """A chunk file fails its checksum."""


def _checksum(content: bytes) -> bytes:
    return int(google_crc32c.value(content)).to_bytes(4, "little")


def is_empty(values: Array) -> Array:
    """Where the fill value stands."""
    return np.isnan(values) if values.dtype.kind == "f" else values < 0


@dataclass(frozen=True)
class Column:
    """One variable of one cell (and of one node, for time shares): a row of chunks."""

    store: Location
    variable: str
    index: tuple[int, ...]
    size: int  # values in a chunk
    node: int | None = None

    def key(self, chunk: int) -> str:
        """Below the variable's folder."""
        last = [self.node or 0] if len(VARIABLES[self.variable].dims) == 2 else []
        return "/".join(map(str, ["c", *self.index, chunk, *last]))

    def blank(self, count: int) -> Array:
        variable = VARIABLES[self.variable]
        return np.full(count, variable.fill, np.dtype(variable.dtype).newbyteorder("<"))

    def read(self, chunk: int) -> Array | None:
        path = f"{self.variable}/{self.key(chunk)}"
        content = self.store.read(path)
        if content is None:
            return None
        packed, dtype = content[:-4], self.blank(0).dtype
        if packed and _checksum(packed) == content[-4:]:
            plain = _BLOSC[dtype.kind].decode(packed)
            if len(plain) == self.size * dtype.itemsize:
                return np.frombuffer(plain, dtype)
        raise DamagedChunk(
            f"{self.store / path} is damaged or cut short. Run `relaysweep status --verify` on the "
            "store, then the sweep again: it recomputes only the damaged chunks."
        )

    def read_range(self, start: int, stop: int) -> Array:
        """What is not computed reads as the fill value, and takes no memory if all is."""
        out = None
        for chunk in range(start // self.size, -(-stop // self.size)):
            if (values := self.read(chunk)) is not None:
                out = self.blank(stop - start) if out is None else out
                first = chunk * self.size
                low, high = max(start, first), min(stop, first + self.size)
                out[low - start : high - start] = values[low - first : high - first]
        return np.broadcast_to(self.blank(1), stop - start) if out is None else out

    def fill_in(self, chunk: int, offset: int, values: Array) -> None:
        """Add values to a chunk. What it already holds stays, and must agree with them."""
        try:
            old = self.read(chunk)
        except DamagedChunk:
            old = None
        span = slice(offset, offset + len(values))
        new = np.ascontiguousarray(values, self.blank(0).dtype)
        if len(values) < self.size:
            new = self.blank(self.size) if old is None else old.copy()
            new[span] = values
        if old is not None:
            held = ~is_empty(old[span])
            if (new[span] != old[span])[held].any():
                raise RunError(
                    f"recomputed values differ from those in {self.store / self.variable}/"
                    f"{self.key(chunk)}. Use the software that began the store, or a new `out`."
                )
            if held.all():
                return
        packed = _BLOSC[new.dtype.kind].encode(new)
        self.store.write(f"{self.variable}/{self.key(chunk)}", packed + _checksum(packed))
