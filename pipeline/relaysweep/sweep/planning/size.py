"""How large some work is, and the limits to that."""

from collections.abc import Mapping
from dataclasses import dataclass

from relaysweep.estimators.interface import Estimator
from relaysweep.store.frames import ARRAY
from relaysweep.store.layout import ROOT, Cell
from relaysweep.store.manifest import Manifest
from relaysweep.support import messages as notes
from relaysweep.support.errors import InputError
from relaysweep.sweep.planning.cost import Costs

MAX_SOLVES, MAX_FILES = 1e14, 1e7
_LONG_S, _MUCH_BYTES = 60.0, 5e8
_FILE_BYTES = 4096  # the least that a file takes on a disk


@dataclass(frozen=True)
class Size:
    estimator: Estimator
    solves: int
    bytes: float
    files: int
    seconds: float  # on one core

    def check(self, store: Manifest, advice: str = "") -> None:
        """Refuse work that could not end or would not fit, with any advice on what would."""
        if self.solves > MAX_SOLVES:
            raise InputError(
                f"{self.solves:.2g} solves are over the limit of {MAX_SOLVES:g}. "
                f"{self.estimator.too_much_work}"
            )
        about_chunks = ""
        if self.files > MAX_FILES or _FILE_BYTES * self.files > self.bytes / 2 > 1e8:
            about_chunks = (
                f" Chunks of {store.chunk_size:,} make {self.files:,} files: "
                "give a new store a larger chunk_size."
            )
        free = store.location.free_bytes()
        if self.bytes > free:
            raise InputError(
                f"the sweep needs {notes.size(self.bytes)}, "
                f"and the disk of {store.location} has {notes.size(free)} free. "
                "Ask for fewer realizations or cells, or choose another `out`."
                f"{about_chunks}{advice}"
            )
        if self.files > MAX_FILES:
            raise InputError(
                f"the sweep is over the limit of {MAX_FILES:,.0f} files.{about_chunks}{advice}"
            )


def size_of(units: Mapping[Cell, int], store: Manifest, estimator: Estimator, costs: Costs) -> Size:
    """Of so many units of each cell."""
    room, files, seconds = 0.0, 0, 0.0
    for cell, count in units.items():
        values = estimator.values_for(count)
        for part in estimator.parts:
            chunks = -(-values // part.grain(store.chunk_size))
            for variable in part.stored(store.settings):
                columns = part.columns_each(cell)
                files += columns * chunks
                room += columns * (_FILE_BYTES * chunks + variable.bytes_each * values)
        seconds += count * costs.unit_seconds(estimator, cell)
    network, frames = costs.model.network, costs.model.frames
    if network and frames and not store.location.read(f"{ARRAY}/{ROOT}"):
        room += 8 * frames * len(network.names) ** 2  # at most
    solves = sum(units.values()) * estimator.solves_each(estimator.depth)
    return Size(estimator, solves, room, files, seconds)


def advice(units: Mapping[Cell, int], store: Manifest, estimator: Estimator, costs: Costs) -> str:
    """If the work is large and another estimator does it for much less, a sentence that says so."""
    other = estimator.alternative()
    if other is None:
        return ""
    ours, theirs = (size_of(units, store, own, costs) for own in (estimator, other))
    sooner = ours.seconds > max(_LONG_S, 2 * theirs.seconds)
    smaller = ours.bytes > max(_MUCH_BYTES, 2 * theirs.bytes)
    if not sooner and not smaller:
        return ""
    return (
        f" estimator={other.name} would give the same outage rates "
        f"in about {notes.size(theirs.bytes)} and {notes.duration(theirs.seconds)}."
    )
