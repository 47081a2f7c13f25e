"""A network's frames in a store. Each chunk is sealed, and holds one block of draws."""

import hashlib
import json
from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache
from typing import Self

import numpy as np

from relaysweep.store.encoding import SEAL_BYTES, decode, encode
from relaysweep.store.layout import FRAMES
from relaysweep.store.lease import Lease
from relaysweep.store.location import Location
from relaysweep.store.manifest import Manifest
from relaysweep.support.arrays import Floats
from relaysweep.support.errors import RunError
from relaysweep.support.threads import mapped

ARRAY = "network/frame_snr_db"


@dataclass(frozen=True)
class StoredFrames:
    store: Location
    origin: str  # all that the values depend on
    count: int
    chunk_size: int
    nodes: int

    @classmethod
    def of(cls, store: Manifest, chunk_size: int, nodes: int) -> Self:
        settings = store.network_settings()
        origin = json.dumps(settings, sort_keys=True)
        return cls(store.location, origin, settings[FRAMES], chunk_size, nodes)

    @lru_cache(2)  # noqa: B019  (a short trace is gone through again and again)
    def chunk(self, number: int) -> Floats:
        values = self._intact(number)
        if values is None:
            raise RunError(
                f"{self.store / _key(number)} is damaged or missing. "
                "Run the sweep again with the network's frames, which restores it."
            )
        return values

    def damaged(self) -> list[int]:
        numbers = range(-(-self.count // self.chunk_size))
        are_lost = mapped(lambda number: self._intact(number) is None, numbers)
        return [number for number, is_lost in enumerate(are_lost) if is_lost]

    def faults(self) -> list[str]:
        return [f"{_key(number)} is damaged or missing" for number in self.damaged()]

    def restore(self, chunk: Callable[[int], Floats], lease: Lease) -> None:
        """Write the chunks that are not intact."""

        def write(number: int) -> None:
            values, frames = np.full(self._shape, np.nan), chunk(number)
            if len(frames) < min(self.chunk_size, self.count - number * self.chunk_size):
                raise RunError("the network's copy of its frames is incomplete. Read them again.")
            values[: len(frames)] = frames
            (self.store / _key(number)).parent.remove_drafts()
            lease.write(_key(number), encode(values.ravel(), self._seal(number)), durable=False)

        list(mapped(write, self.damaged()))

    @property
    def _shape(self) -> tuple[int, int, int]:
        return self.chunk_size, self.nodes, self.nodes

    def _intact(self, number: int) -> Floats | None:
        content = self.store.read(_key(number)) or b""
        found = decode(content, np.dtype("<f8"), self.chunk_size * self.nodes**2)
        if found is None or found.seal != self._seal(number):
            return None
        return found.values.reshape(self._shape)

    def _seal(self, number: int) -> bytes:
        return hashlib.sha256(f"{self.origin}/{number}".encode()).digest()[:SEAL_BYTES]


def _key(number: int) -> str:
    return f"{ARRAY}/c/{number}/0/0"
