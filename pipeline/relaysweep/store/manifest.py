"""What a store holds and what was asked of it. All its other metadata follows from this."""

import hashlib
import json
import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from operator import getitem
from typing import Any

from relaysweep.store import reports
from relaysweep.store.chunks import Column, column_name
from relaysweep.store.layout import (
    AXES,
    FORMAT_VERSION,
    Cell,
    Variable,
    scope,
    scopes_of,
    stream_key,
)
from relaysweep.store.location import Location
from relaysweep.store.parts import Part, Parts
from relaysweep.store.records import CodeVersion, Entry, RunRecord
from relaysweep.support.arrays import Ints


@dataclass
class Manifest:
    """store/root.py loads and saves it."""

    location: Location
    parts: Parts
    settings: dict[str, Any]  # those that change results, by dotted key
    chunk_size: int
    axes: dict[str, list[Any]] = field(default_factory=lambda: {axis: [] for axis in AXES})
    cells: dict[Cell, dict[Part, Entry]] = field(default_factory=dict)
    streams: dict[str, str] = field(default_factory=dict)  # a fingerprint for each geometry and N
    runs: list[RunRecord] = field(default_factory=list)
    network_file: str | None = None
    # For each of the user's functions, under its setting's prefix: its versions, oldest first.
    code: dict[str, list[CodeVersion]] = field(default_factory=dict)
    # What each gave for fixed inputs: by its prefix, name and options, and then by N.
    probes: dict[str, dict[int, list[float | None]]] = field(default_factory=dict)
    version: int = FORMAT_VERSION  # of the format on the disk
    refuted: reports.Refuted = field(default_factory=dict)  # not saved with the rest
    from_copy: bool = False  # the root was damaged or lost

    @cached_property
    def _places(self) -> dict[str, dict[Any, int]]:
        return {axis: {label: k for k, label in enumerate(self.axes[axis])} for axis in AXES}

    def excerpt(self, cells: Iterable[Cell]) -> "Manifest":
        """Enough to read these cells."""
        return replace(self, cells={cell: self.cells[cell] for cell in cells}, runs=[])

    def entries(self, part: Part) -> dict[Cell, Entry]:
        """Of the cells that have this part."""
        return {cell: parts[part] for cell, parts in self.cells.items() if part in parts}

    def all_entries(self) -> list[tuple[Cell, Part, Entry]]:
        return [
            (cell, part, entry)
            for cell, parts in self.cells.items()
            for part, entry in parts.items()
        ]

    def entry(self, cell: Cell, part: Part) -> Entry:
        """The cell's entry, which is made if it is new. New labels go to their axis's end."""
        for axis, label in zip(AXES, cell, strict=True):
            if label not in self._places[axis]:
                self._places[axis][label] = len(self.axes[axis])
                self.axes[axis].append(label)
        return self.cells.setdefault(cell, {}).setdefault(part, Entry())

    def network_settings(self) -> dict[str, Any]:
        return {key: value for key, value in self.settings.items() if scope(key) == "network"}

    def origin(self, cell: Cell, part: Part) -> str:
        """A digest of all that the values depend on, and of nothing that is peculiar to a store.

        An entry keeps the one that it was begun with. Those of format 1 have none, and are given
        this one whenever they are loaded, so for their settings it must never change.
        """
        scopes = scopes_of(cell.geometry, cell.allocation, part.group)
        settings = {key: value for key, value in self.settings.items() if scope(key) in scopes}
        code = {key: known[0].id for key, known in self.code.items() if scope(key) in scopes}
        labels = cell._replace(snr_db=cell.snr_db + 0.0)  # -0.0 is the label 0.0
        sampler = part.sampler_of(self.cells[cell][part])
        facts = [labels, settings, self.streams[stream_key(cell)], code, sampler]
        return hashlib.sha256(json.dumps(facts, sort_keys=True).encode()).hexdigest()[:16]

    def record_code(self, prefix: str, version: CodeVersion) -> None:
        """Add a version of a user's function. The first one enters its cells' seals."""
        self.code.setdefault(prefix, []).append(version)
        if len(self.code[prefix]) > 1:
            return
        # Any cells that use it date from format 1, and have no sealed chunk yet.
        for cell, part, entry in self.all_entries():
            if scope(prefix) in scopes_of(cell.geometry, cell.allocation):
                entry.origin = self.origin(cell, part)

    def index(self, cell: Cell) -> tuple[int, ...]:
        """The cell's place along the five axes."""
        return tuple(map(getitem, self._places.values(), cell))

    def stored_parts(self) -> list[Part]:
        """Those whose arrays the store has."""
        used = {part for parts in self.cells.values() for part in parts}
        return [part for part in self.parts.values() if part.always or part in used]

    def needs(self, cell: Cell, part: Part, count: int) -> Ints:
        """For each slot, the values that it holds of the cell's first `count` units."""
        return part.needs(self.chunk_size, self.cells[cell][part], count)

    def columns(
        self, cell: Cell, part: Part, only: int | None = None, variables: Sequence[Variable] = ()
    ) -> list[Column]:
        """In the order of writing: the main variable last, so that no reader meets it alone.

        `only` picks one place along the part's second dimension.
        """
        entry, index = self.cells[cell][part], self.index(cell)
        size, grain = math.prod(part.chunk_shape(self.chunk_size)), part.grain(self.chunk_size)
        strands = part.strands(cell, entry) if only is None else [part.strand(cell, entry, only)]
        return [
            Column(
                store=self.location,
                part=part,
                variable=variable,
                index=index,
                node=strand.node,
                size=size,
                length=strand.length,
                origin=entry.origin + strand.tag,
                unsealed=-(-entry.unsealed // grain),
                refuted=self.refuted.get(column_name(part.path(variable), index, strand.node), {}),
            )
            for variable in variables or reversed(part.stored(self.settings))
            for strand in strands
        ]

    def sizes(self) -> dict[str, int]:
        """Of the dimensions of all parts."""
        sizes = {axis: len(self.axes[axis]) for axis in AXES}
        sizes |= {dim: 0 for part in self.parts.values() for dim in part.dims}
        for cell, part, entry in self.all_entries():
            for dim, size in zip(part.dims, part.shape(cell, entry), strict=True):
                sizes[dim] = max(sizes[dim], size)
        return sizes

    def provenance(self) -> dict[str, Any]:
        """The attributes that are meant for people, in JSON's types."""
        return {
            "format_version": self.version,
            "seed": self.settings["seed"],
            "settings": self.settings,
            "runs": [run.to_json() for run in self.runs],
        }

    def code_to_json(self) -> dict[str, list[dict[str, Any]]]:
        return {
            prefix: [version.to_json() for version in versions]
            for prefix, versions in self.code.items()
        }
