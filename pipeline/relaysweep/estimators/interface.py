"""What every estimator provides. The other packages know estimators only by this.

Every command reads the table of estimators, and so do workers. An estimator's module therefore
imports Numba and xarray only inside the methods that need them.
"""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, ClassVar, Self

from relaysweep.estimators.answers import Reduction
from relaysweep.estimators.sampler import Sampler
from relaysweep.store.chunks import Column
from relaysweep.store.layout import Cell
from relaysweep.store.parts import Part
from relaysweep.store.records import Entry
from relaysweep.support.arrays import Ints
from relaysweep.support.errors import InputError
from relaysweep.support.messages import counted

if TYPE_CHECKING:
    import xarray as xr

    from relaysweep.cube.samples import CellData
    from relaysweep.cube.tags import Places
    from relaysweep.model.model import Model

_RAREST = 1e-15


@dataclass(frozen=True)
class Request:
    """The settings from which an estimator is made. All but `options` are checked."""

    realizations: int
    max_realizations: int
    outage: tuple[float, ...]
    keep_schedule: bool
    model: "Model"
    options: Mapping[str, Any]  # the group of settings that has the estimator's name

    def check_rare(self, name: str) -> None:
        """Refuse what no estimator for rare events can do."""
        if self.model.frames:
            raise InputError(
                f"estimator={name} steers random draws, and the network's frames are given. "
                "Use estimator=monte_carlo or tail; no outage rarer than the frames can be seen."
            )
        if self.model.drawing_plugins():
            raise InputError(
                f"estimator={name} cannot steer a _target_ function's random numbers. "
                "Use estimator=monte_carlo, or give fixed positions as a network."
            )
        if (least := min(self.outage)) < _RAREST:
            raise InputError(f"outage={least:g} is below {_RAREST:g}, the limit. Ask for more.")


class Stored:
    """One cell's part, straight from the store."""

    def __init__(self, entry: Entry, columns: Sequence[Column]) -> None:
        self.entry = entry
        self._columns = {(own.variable.name, own.node): own for own in columns}

    def column(self, name: str, node: int | None = None) -> Column:
        return self._columns[name, node]

    def has(self, name: str) -> bool:
        return any(own == name for own, _ in self._columns)


@dataclass(frozen=True, kw_only=True)
class Estimator(ABC):
    """The class says what is stored and how it is reduced; an instance has a run's settings."""

    count: int  # units for each cell; with `precision`, in the first round
    cap: int  # the most that `precision` may take
    outage: tuple[float, ...]
    keep_schedule: bool = False

    name: ClassVar[str]
    part: ClassVar[Part]  # what it stores
    optional_parts: ClassVar[tuple[Part, ...]] = ()  # what else it can store
    units: ClassVar[str] = "realizations"  # what `count` counts
    counts: ClassVar[str] = "solve"  # what its progress counts
    cap_setting: ClassVar[str] = "max_realizations"
    # Its fields that change the stored values. A store records them as <name>.<field>.
    result_changing: ClassVar[tuple[str, ...]] = ()
    shares_draws: ClassVar[bool] = False  # whether its sampler gains from taking several cells
    samples_active: ClassVar[bool] = False  # whether few of its realizations give `mean_active`
    gives_rates: ClassVar[bool] = True  # whether it answers for outage rates
    default_outage: ClassVar[float | None] = None  # in place of the usual ones
    default_precision: ClassVar[float | None] = None
    too_much_work: ClassVar[str] = "Ask for fewer."  # the remedy, if the solves are over the limit

    # Settings

    @classmethod
    def from_request(cls, request: Request) -> Self:
        """Check the settings, and raise an `InputError` for what the estimator cannot do."""
        return cls(count=request.realizations, cap=request.max_realizations, outage=request.outage)

    @classmethod
    def from_store(cls, settings: Mapping[str, Any], part: Part, outage: tuple[float, ...]) -> Self:
        """One that recomputes a part of a store with these settings, and asks for nothing new."""
        own = {name: settings[f"{cls.name}.{name}"] for name in cls.result_changing}
        return cls(count=0, cap=0, outage=outage, **own)

    def settings(self) -> dict[str, Any]:
        """Those that change its values, by dotted key."""
        return {f"{self.name}.{name}": getattr(self, name) for name in self.result_changing}

    # What a run stores

    @property
    def parts(self) -> tuple[Part, ...]:
        """In the order of writing, so `part` comes last."""
        return (self.part,)

    @property
    def depth(self) -> int:
        """The values that it needs in each row, if its part has rows."""
        return 0

    def next_round(self, count: int, half_width: float, precision: float) -> int:
        """The units that `precision` asks for, after so many gave this width.

        By default the first round times 1.5, 2, 3, 4, 6, 8 and so on.
        """
        sizes = (self.count * factor * 2**power // 2 for power in range(64) for factor in (3, 4))
        return next(size for size in sizes if size > count)

    # Tasks

    @abstractmethod
    def sampler(self, model: "Model", cells: Sequence[Cell], entry: Entry, stop: Ints) -> Sampler:
        """What computes the cells' values: of one cell, unless it `shares_draws`.

        `entry` is the first cell's record in the store. Once `stop[0]` is set the sampler should
        return soon, and its values are thrown away.
        """

    # Cost

    def solves_each(self, depth: int) -> int:
        """About how many solves one unit takes."""
        return 1

    def overhead_seconds(self, cell: Cell) -> float:
        """What it spends on each solve, besides the solve."""
        return 0.0

    def unit_seconds(self, model: "Model", cell: Cell, solve: float) -> float:
        """About what a unit takes, if a solve takes so long."""
        return (solve + self.overhead_seconds(cell)) * self.solves_each(self.depth)

    def values_for(self, units: int) -> int:
        """About how many places along its part's first dimension so many units take."""
        return units

    def alternative(self) -> "Estimator | None":
        """One that gives the same outage rates, and may be worth telling of before a long run."""
        return None

    def describe_work(self, solves: int) -> str:
        return counted(solves, "solve")

    # Reduction

    @classmethod
    @abstractmethod
    def reduce_cube(cls, cell: "CellData") -> Reduction:
        """Its results in one cell of a cube, or `NoResults`. The cube may have been edited."""

    @abstractmethod
    def reduce_stored(self, stored: Stored, count: int) -> Reduction:
        """The first `count` units of one cell, from the store; for `precision`, on a worker.

        The intervals should hold the sampling error alone.
        """

    # Cubes

    @classmethod
    def annotate(cls, cube: "xr.Dataset", places: "Places") -> None:
        """Add variables of its own to a cube with its results that is being opened."""

    @classmethod
    def check_cube(cls, cube: "xr.Dataset") -> None:
        """Raise an `InputError` if its results in the cube were cut so that none can be used."""

    @classmethod
    def is_in(cls, cube: "xr.Dataset") -> bool:
        """Whether the cube has any of its variables."""
        names = getattr(cube, "data_vars", ())
        return any(str(name).startswith(cls.part.in_cube("")) for name in names)

    @classmethod
    def removed_from(cls, cube: "xr.Dataset") -> "xr.Dataset":
        """The cube as if this estimator had never been run."""
        prefix = cls.part.in_cube("")
        return cube.drop_vars([name for name in cube.data_vars if str(name).startswith(prefix)])
