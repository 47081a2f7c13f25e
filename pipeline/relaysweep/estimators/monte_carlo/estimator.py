"""Plain Monte Carlo: solve and store every realization, and count the outages."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Self

from relaysweep.estimators.answers import Reduction
from relaysweep.estimators.interface import Estimator, Request, Stored
from relaysweep.estimators.monte_carlo.reduction import Counting, StoredRates
from relaysweep.estimators.realizations import Realizations
from relaysweep.estimators.sampler import Sampler
from relaysweep.estimators.tail.estimator import Tail
from relaysweep.store.layout import RATE, RATE_UNITS, Cell, Variable
from relaysweep.store.parts import Part, Series
from relaysweep.store.records import Entry
from relaysweep.support.arrays import Ints

if TYPE_CHECKING:
    import xarray as xr

    from relaysweep.cube.samples import CellData
    from relaysweep.model.model import Model

# The sizes are a little above what the benchmark measures.
SAMPLES = Series(
    name="samples",
    unit="realization",
    labels_units=False,
    always=True,
    variables=(
        RATE,
        Variable("n_active", "int16", "1", "active relays; -1 where not computed", bytes_each=0.8),
        Variable(
            "rate_bound",
            "float32",
            RATE_UNITS,
            "proven upper bound on the optimal rate",
            bytes_each=3.8,
            only_with="solver.max_nodes",
        ),
    ),
)
SCHEDULE = Series(
    name="schedule",
    unit="realization",
    labels_units=False,
    per_node=True,
    variables=(Variable("time_share", "float32", "1", "share of the frame", bytes_each=3.8),),
)


@dataclass(frozen=True, kw_only=True)
class MonteCarlo(Estimator):
    name = "monte_carlo"
    part = SAMPLES
    optional_parts = (SCHEDULE,)
    shares_draws = True
    too_much_work = "Ask for fewer, or use estimator=importance or splitting."

    @classmethod
    def from_request(cls, request: Request) -> Self:
        return cls(
            count=request.realizations,
            cap=request.max_realizations,
            outage=request.outage,
            keep_schedule=request.keep_schedule,
        )

    @classmethod
    def from_store(cls, settings: Mapping[str, Any], part: Part, outage: tuple[float, ...]) -> Self:
        return cls(count=0, cap=0, outage=outage, keep_schedule=part == SCHEDULE)

    @property
    def parts(self) -> tuple[Part, ...]:
        return (SCHEDULE, SAMPLES) if self.keep_schedule else (SAMPLES,)

    def sampler(self, model: "Model", cells: Sequence[Cell], entry: Entry, stop: Ints) -> Sampler:
        return Realizations(model, cells, stop)

    def alternative(self) -> Estimator | None:
        if self.keep_schedule:
            return None
        return Tail(count=self.count, cap=self.cap, outage=self.outage)

    @classmethod
    def reduce_cube(cls, cell: "CellData") -> Reduction:
        return Counting(cell)

    def reduce_stored(self, stored: Stored, count: int) -> Reduction:
        return Counting(StoredRates(stored.column("rate"), count))

    @classmethod
    def is_in(cls, cube: "xr.Dataset") -> bool:
        return True  # every cube has `rate`, if only with no realization

    @classmethod
    def removed_from(cls, cube: "xr.Dataset") -> "xr.Dataset":
        return cube.isel(realization=slice(0))
