"""What a store's chunk files really hold."""

from collections.abc import Iterable
from dataclasses import dataclass, field

import numpy as np

from relaysweep.store import reports
from relaysweep.store.chunks import Column, DamagedChunk, prefix_length
from relaysweep.store.layout import AXES, Cell
from relaysweep.store.lease import Lease
from relaysweep.store.location import UNFINISHED
from relaysweep.store.manifest import Manifest
from relaysweep.store.parts import Lists, Part
from relaysweep.support.arrays import Ints
from relaysweep.support.threads import mapped

_MISSING, _INCOMPLETE = "missing", "incomplete"
_READ_WHOLE_UP_TO = 2**27  # units of one part: checking such a store takes a second or so


@dataclass
class Stock:
    """What the files of one part of one cell hold."""

    filled: Ints  # by slot: the length of the prefix that all its columns hold
    faults: dict[str, str] = field(default_factory=dict)  # by file: what it is
    last_fault: int = -1  # its slot

    def add(self, slot: int, filled: int, file: str, fault: str | None) -> None:
        self.filled[slot] = min(self.filled[slot], filled)
        if fault:
            self.last_fault = max(self.last_fault, slot)
            self.faults[file] = fault

    @property
    def unusable(self) -> list[str]:
        """The files of which no value can be kept."""
        return [file for file, fault in self.faults.items() if fault not in (_MISSING, _INCOMPLETE)]


def whole_prefix(manifest: Manifest, cell: Cell, part: Part, filled: Ints) -> int:
    """The units that are there without a gap, given the values in each slot."""
    entry = manifest.cells[cell][part]
    held = part.units_held(entry, filled)
    full = part.slots(manifest.chunk_size, entry, entry.requested)
    return int(held[: np.argmax(np.append(held < full, True)) + 1].sum())


def reported(manifest: Manifest) -> list[tuple[Cell, Part]]:
    """The parts of cells in which `status --verify` has found damage."""
    folders = set()
    for file in reports.suspects(manifest.location):
        array, _, key = file.partition("/c/")
        folders.add((array, *key.split("/")[: len(AXES)]))
    if not folders:
        return []
    return [
        (cell, part)
        for cell, part, _ in manifest.all_entries()
        if any(
            (part.path(variable), *map(str, manifest.index(cell))) in folders
            for variable in part.stored(manifest.settings)
        )
    ]


class Survey:
    """Lists the files once, and opens those that the manifest does not vouch for."""

    def __init__(self, manifest: Manifest, verify: bool = False) -> None:
        self.manifest = manifest
        self._parts = {
            part.path(variable): part
            for part in manifest.stored_parts()
            for variable in part.stored(manifest.settings)
        }
        self._files = {array: (manifest.location / array).keys() for array in self._parts}
        self._suspects = reports.suspects(manifest.location)
        most = -1 if manifest.location.is_remote else _READ_WHOLE_UP_TO
        self._read_all = {
            part: verify or sum(entry.complete for entry in manifest.entries(part).values()) <= most
            for part in manifest.stored_parts()
        }

    def stocks(self, cells: Iterable[tuple[Cell, Part]]) -> dict[tuple[Cell, Part], Stock]:
        wanted = list(cells)
        return dict(zip(wanted, mapped(lambda key: self._stock(*key), wanted), strict=True))

    def _stock(self, cell: Cell, part: Part) -> Stock:
        manifest, entry = self.manifest, self.manifest.cells[cell][part]
        needs = manifest.needs(cell, part, entry.requested)
        slots = len(needs)
        vouched = np.zeros(slots, np.int64)
        known = manifest.needs(cell, part, entry.complete)[:slots]
        vouched[: len(known)] = known
        stock = Stock(np.full(slots, np.iinfo(np.int64).max))
        for column in manifest.columns(cell, part):
            if isinstance(part, Lists):
                self._add_list(stock, column, vouched)
                continue
            for chunk in range(slots):
                filled, fault = self._inspect(column, chunk, vouched[chunk], needs[chunk])
                stock.add(chunk, filled, column.path(chunk), fault)
        return stock

    def _add_list(self, stock: Stock, column: Column, vouched: Ints) -> None:
        slot, total = column.node or 0, 0
        for chunk in range(column.chunks):
            before = chunk * column.size
            due = min(column.length - before, column.size)
            filled, fault = self._inspect(
                column, chunk, min(max(vouched[slot] - before, 0), due), due
            )
            if total == before:
                total += filled
            stock.add(slot, column.length, column.path(chunk), fault)
        stock.add(slot, total, "", None)

    def _inspect(
        self, column: Column, chunk: int, vouched: int, due: int
    ) -> tuple[int, str | None]:
        """The values that a chunk holds without a gap, and its fault if it has one."""
        if column.key(chunk) not in self._files[column.array]:
            return 0, _MISSING if vouched else None
        suspect = column.path(chunk) in self._suspects or chunk in column.refuted
        if vouched >= due and not self._read_all[column.part] and not suspect:
            return vouched, None
        try:
            filled = prefix_length(column.read(chunk))
        except DamagedChunk as damage:
            return 0, damage.fault
        return filled, _INCOMPLETE if filled < vouched else None

    def strays(self) -> list[str]:
        """The chunk files that no entry asks for, but that plain Zarr would show.

        An older manifest leaves them. Those beyond the arrays' shapes do no harm, and their seals
        let a later run take them up again.
        """
        manifest = self.manifest
        if not any(self._files.values()):
            return []
        others = {array: set(keys) for array, keys in self._files.items()}
        for cell, part, _ in manifest.all_entries():
            for column in manifest.columns(cell, part):
                others[column.array].difference_update(map(column.key, range(column.chunks)))
        sizes, strays = manifest.sizes(), []
        for array, part in self._parts.items():
            along = zip(part.dims, part.chunk_shape(manifest.chunk_size), strict=True)
            grid = [sizes[axis] for axis in AXES] + [-(-sizes[dim] // size) for dim, size in along]
            strays += [f"{array}/{key}" for key in others[array] if _on_grid(key, grid)]
        return sorted(strays)

    def remove_unfinished(self, lease: Lease) -> None:
        """Delete the drafts that killed writers left."""
        for array, keys in self._files.items():
            for key in keys:
                if key.endswith(UNFINISHED):
                    lease.remove(f"{array}/{key}")

    def report(self, stocks: Iterable[Stock]) -> None:
        """Leave word for readers, and for later runs, which do not read all of a large store."""
        files = [file for stock in stocks for file in stock.faults]
        reports.write(self.manifest.location, files, self.manifest.refuted)

    def forget(self, cells: Iterable[tuple[Cell, Part]]) -> None:
        """Drop the reports on cells whose damaged files are gone, and no longer vouched for."""
        manifest = self.manifest
        if not self._suspects and not manifest.refuted:
            return
        for cell, part in cells:
            for column in manifest.columns(cell, part):
                self._suspects.difference_update(map(column.path, range(column.chunks)))
                manifest.refuted.pop(column.name, None)
        reports.write(manifest.location, self._suspects, manifest.refuted)


def _on_grid(key: str, grid: list[int]) -> bool:
    """Whether the key names one of so many chunks along each dimension."""
    first, *places = key.split("/")
    if first != "c" or len(places) != len(grid):
        return False
    return all(
        place.isdecimal() and int(place) < count for place, count in zip(places, grid, strict=True)
    )
