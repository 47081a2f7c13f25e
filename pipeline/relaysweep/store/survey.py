"""What a store's chunk files really hold."""

import json
from collections.abc import Iterable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field

import numpy as np

from relaysweep.arrays import Ints
from relaysweep.store.chunks import Column, DamagedChunk, is_empty
from relaysweep.store.layout import Cell
from relaysweep.store.lease import CONTROL
from relaysweep.store.location import UNFINISHED
from relaysweep.store.manifest import SAMPLES, SPLITTING, Manifest

_SUSPECTS = f"{CONTROL}/damaged.json"
_READ_WHOLE_UP_TO = 2**27  # realizations: checking such a store takes a second or so


@dataclass
class Stock:
    """One part of one cell."""

    filled: Ints  # by chunk: the length of the prefix that all its columns hold
    faults: list[str] = field(default_factory=list)
    last_fault: int = -1  # its chunk


def needs(manifest: Manifest, cell: Cell, part: str, count: int) -> Ints:
    """By chunk, the values that `count` realizations or replicas take."""
    if part == SPLITTING:
        return np.full(count, manifest.cells[cell][part].depth)
    return np.minimum(manifest.chunk_size, np.arange(count, 0, -manifest.chunk_size))


def whole_prefix(manifest: Manifest, cell: Cell, part: str, filled: Ints) -> int:
    """The realizations or replicas that are there without a gap."""
    full = manifest.cells[cell][part].depth if part == SPLITTING else manifest.chunk_size
    chunks = int(np.argmax(np.append(filled < full, True)))
    return chunks if part == SPLITTING else chunks * full + int(filled[chunks : chunks + 1].sum())


class Survey:
    """Lists the files once, and opens those that the manifest does not vouch for."""

    def __init__(self, manifest: Manifest, verify: bool = False) -> None:
        self.manifest = manifest
        self._files = {
            name: (manifest.location / name).keys() for name in manifest.stored_variables()
        }
        self._suspects = set(json.loads(manifest.location.read(_SUSPECTS) or b"[]"))
        size = sum(entry.complete for entry in manifest.entries(SAMPLES).values())
        self._read_all = verify or size <= _READ_WHOLE_UP_TO

    def stocks(self, cells: Iterable[tuple[Cell, str]]) -> dict[tuple[Cell, str], Stock]:
        wanted = list(cells)
        with ThreadPoolExecutor(8) as pool:
            return dict(zip(wanted, pool.map(lambda key: self._stock(*key), wanted), strict=True))

    def _stock(self, cell: Cell, part: str) -> Stock:
        manifest, entry = self.manifest, self.manifest.cells[cell][part]
        chunks = len(needs(manifest, cell, part, entry.requested))
        vouched = np.zeros(chunks, np.int64)
        known = needs(manifest, cell, part, entry.complete)[:chunks]
        vouched[: len(known)] = known
        stock = Stock(np.full(chunks, np.iinfo(np.int64).max))
        for column in manifest.columns(cell, part):
            for chunk in range(chunks):
                filled, fault = self._inspect(column, chunk, vouched[chunk])
                stock.filled[chunk] = min(stock.filled[chunk], filled)
                if fault:
                    stock.last_fault = max(stock.last_fault, chunk)
                    stock.faults.append(f"{column.variable}/{column.key(chunk)} is {fault}")
        return stock

    def _inspect(self, column: Column, chunk: int, vouched: int) -> tuple[int, str | None]:
        key = column.key(chunk)
        if key not in self._files[column.variable]:
            return 0, "missing" if vouched else None
        if (
            vouched == column.size
            and not self._read_all
            and f"{column.variable}/{key}" not in self._suspects
        ):
            return vouched, None
        try:
            values = column.read(chunk)
        except DamagedChunk:
            return 0, "damaged or truncated"
        filled = 0 if values is None else int(np.argmax(np.append(is_empty(values), True)))
        return filled, "incomplete" if filled < vouched else None

    def remove_unfinished(self) -> None:
        """Delete the drafts that killed writers left. Only the lease's holder may."""
        for variable, keys in self._files.items():
            for key in keys:
                if key.endswith(UNFINISHED):
                    self.manifest.location.remove(f"{variable}/{key}")

    def report(self, stocks: Iterable[Stock]) -> None:
        """Leave word for later runs, which do not read all of a large store."""
        self._write_suspects(fault.split()[0] for stock in stocks for fault in stock.faults)

    def forget(self, cells: Iterable[Cell], parts: list[str]) -> None:
        """Drop the reports on cells whose entries no longer vouch for their damage."""
        columns = (c for cell in cells for part in parts for c in self.manifest.columns(cell, part))
        if self._suspects:
            folders = tuple("/".join(map(str, [c.variable, "c", *c.index, ""])) for c in columns)
            self._write_suspects(key for key in self._suspects if not key.startswith(folders))

    def _write_suspects(self, keys: Iterable[str]) -> None:
        if suspects := sorted(keys):
            self.manifest.location.write(_SUSPECTS, json.dumps(suspects).encode())
        elif self._suspects:
            self.manifest.location.remove(_SUSPECTS)
