"""Importance sampling: draws from a mixture that is fitted to the outages, and weighted back."""

import math
import uuid
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Self

import numpy as np

from relaysweep.estimators.answers import NoResults, Reduction
from relaysweep.estimators.importance.layout import BATCH_PRECISION, BATCHES, PER_DECADE
from relaysweep.estimators.importance.reduction import Weights
from relaysweep.estimators.interface import Estimator, Request, Stored
from relaysweep.estimators.sampler import Sampler
from relaysweep.store.layout import Cell
from relaysweep.store.records import Entry
from relaysweep.support.arrays import Ints
from relaysweep.support.caveats import Caveat
from relaysweep.support.errors import InputError
from relaysweep.support.values import whole

if TYPE_CHECKING:
    import xarray as xr

    from relaysweep.cube.samples import CellData
    from relaysweep.cube.tags import Places
    from relaysweep.model.model import Model

_MAIN, _COPY = "importance_probability", "importance_as_opened"
_ASKED = {
    "importance_target_rate": "the rate that the batches are for",
    "importance_outage": "how deep the cell was asked to go",
}
_LEFT_OUT = Caveat(
    "edited cube",
    "the batches of estimator=importance are left out, since they or the rates were changed. "
    "Give the cube as it was opened, or a selection of its cells",
)


@dataclass(frozen=True, kw_only=True)
class Importance(Estimator):
    target_rate: float
    run: uuid.UUID = field(default_factory=uuid.uuid4, compare=False)

    name = "importance"
    part = BATCHES
    units = "batches"
    cap_setting = "importance.max_batches"
    result_changing = ("target_rate",)
    default_outage = 1e-9
    default_precision = 0.05
    gives_rates = False

    @classmethod
    def from_request(cls, request: Request) -> Self:
        request.check_rare(cls.name)
        if request.model.target_rate is None:
            raise InputError(
                "estimator=importance finds the outage probability at one rate. Give it, as in "
                "target_rate=1, or use estimator=splitting for outage rates."
            )
        cap = whole(cls.cap_setting, request.options["max_batches"], 2, 1e6)
        return cls(count=1, cap=cap, outage=request.outage, target_rate=request.model.target_rate)

    @property
    def depth(self) -> int:
        return math.ceil(-PER_DECADE * math.log10(min(self.outage, default=1)) - 1e-6)

    def next_round(self, count: int, half_width: float, precision: float) -> int:
        """As many as the width so far says. A fit is dear, so the rounds should be few."""
        planned = math.ceil(1.1 * (BATCH_PRECISION / precision) ** 2)
        if count == 1:
            return 1 + min(planned, 16)
        needed = 1.05 * (count - 1) * (half_width / precision) ** 2
        return 1 + math.ceil(min(needed, 4 * max(count, planned)))

    def sampler(self, model: "Model", cells: Sequence[Cell], entry: Entry, stop: Ints) -> Sampler:
        from relaysweep.estimators.importance.sampler.batches import Batches

        (cell,) = cells
        return Batches(model, cell, self.target_rate, stop, self.run)

    def solves_each(self, depth: int) -> int:
        return 5000

    def overhead_seconds(self, cell: Cell) -> float:
        return 5e-7 + 2e-8 * (cell.n_relays + 2) ** 2

    def describe_work(self, solves: int) -> str:
        return f"about {super().describe_work(solves)}"

    @classmethod
    def reduce_cube(cls, cell: "CellData") -> Reduction:
        if not cell.cells.variables.keys() & {"importance_requested", _MAIN}:
            return NoResults()
        batches = cell.values(BATCHES)
        if batches and _are_as_opened(cell):
            target_rate, outage = (float(cell.read(name)) for name in _ASKED)
            return Weights(batches, target_rate, outage, cell.pending)
        return NoResults([] if cell.stated("importance_requested") == 0 else [_LEFT_OUT])

    def reduce_stored(self, stored: Stored, count: int) -> Reduction:
        names = (variable.name for variable in BATCHES.variables)
        batches = {name: stored.column(name).read_range(0, count) for name in names}
        # Precision is about sampling, so an unproven rate's open end does not count.
        batches["proven"] = np.where(np.isnan(batches["proven"]), np.nan, 1.0)
        return Weights(batches, self.target_rate, _outage_of(stored.entry))

    @classmethod
    def annotate(cls, cube: "xr.Dataset", places: "Places") -> None:
        from relaysweep.cube.tags import as_opened

        asked = np.full((*cube["requested"].shape, 2), np.nan)
        for place, (store, cell) in places.items():
            if entry := store.cells[cell].get(BATCHES):
                asked[place] = store.settings["importance.target_rate"], _outage_of(entry)
        for column, (name, meaning) in enumerate(_ASKED.items()):
            cube[name] = cube["requested"].dims, asked[..., column], {"long_name": meaning}
        cube[_COPY] = as_opened(cube, _MAIN)


def _outage_of(entry: Entry) -> float:
    """The smallest that any run has asked of the cell."""
    return float(f"{10 ** (-entry.depth / PER_DECADE):.2g}")


def _are_as_opened(cell: "CellData") -> bool:
    return (
        all(cell.lies_on(name, ()) for name in _ASKED)
        and cell.cells.cube.sizes["batch"] > 0
        and cell.lies_on(_COPY, BATCHES.dims)
        and np.array_equal(cell.read(_MAIN), cell.read(_COPY), equal_nan=True)
    )
