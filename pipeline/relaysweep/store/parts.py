"""The shapes in which an estimator's values can be stored.

A part is a set of variables that are computed together. Each cell has some number of the part's
units, such as realizations, and they are stored in slots: a chunk of each variable, or one list.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from relaysweep.store.layout import Cell, Variable
from relaysweep.store.records import Entry
from relaysweep.support.arrays import Array, Ints

Span = tuple[int, int]  # of units: the first, and one past the last


class Axis(NamedTuple):
    """A labelled dimension within a unit."""

    name: str
    labels: Callable[[int], Array]  # given the dimension's size
    attributes: Mapping[str, str]


class Strand(NamedTuple):
    """One row of a variable's chunks."""

    node: int | None  # its place along the part's second dimension, if it has a row for each
    length: int  # in values
    tag: str = ""  # what its seals say, besides the cell's origin


_NODES = Axis("node", np.arange, {"long_name": "node index; 0 is the source"})


@dataclass(frozen=True, eq=False, kw_only=True)
class Part(ABC):
    name: str  # its key in the manifest
    unit: str  # the dimension along which it grows
    variables: tuple[Variable, ...]  # the main one first
    # Its Zarr group, the prefix of its variables in a cube, and its own group of settings.
    group: str = ""
    always: bool = False  # whether even a store without its values has its arrays
    # Whether a cube numbers the units, so that `CellData.values` can see an edit. The built-in
    # estimators have finer ways.
    labels_units: bool = True
    # If its values can be made in ways that must not be mixed: the number of the newest way.
    newest_sampler: int = 0

    def __eq__(self, other: object) -> bool:  # by name, since other processes get copies
        return isinstance(other, Part) and self.name == other.name

    def __hash__(self) -> int:
        return hash(self.name)

    @property
    @abstractmethod
    def across(self) -> Axis | None:
        """The dimension after the unit's, if there is one."""

    @abstractmethod
    def shape(self, cell: Cell, entry: Entry) -> tuple[int, ...]:
        """What the cell needs along `dims`."""

    @abstractmethod
    def strands(self, cell: Cell, entry: Entry) -> list[Strand]:
        """Of each variable."""

    def strand(self, cell: Cell, entry: Entry, number: int) -> Strand:
        return self.strands(cell, entry)[number]

    @abstractmethod
    def grain(self, chunk_size: int) -> int:
        """The units in a chunk, given the store's chunk size."""

    @abstractmethod
    def chunk_shape(self, chunk_size: int) -> tuple[int, ...]:
        """Along `dims`."""

    @abstractmethod
    def needs(self, chunk_size: int, entry: Entry, count: int) -> Ints:
        """For each slot, the values that it holds of the first `count` units."""

    @abstractmethod
    def units_held(self, entry: Entry, filled: Ints) -> Ints:
        """For each slot, its whole units, given the values that it holds."""

    def slots(self, chunk_size: int, entry: Entry, count: int) -> Ints:
        """For each slot, how many of the first `count` units it has."""
        grain = self.grain(chunk_size)
        return np.minimum(grain, np.arange(count, 0, -grain))

    def columns_each(self, cell: Cell) -> int:
        """The values that a variable has for one unit, if they lie in separate chunks."""
        return 1

    def request(self, entry: Entry, count: int, depth: int) -> int:
        """Enter a request for `count` units, and return how many must then be complete."""
        entry.requested = max(entry.requested, count)
        return count

    @property
    def dims(self) -> tuple[str, ...]:
        """Those after the five axes."""
        return (self.unit,) if self.across is None else (self.unit, self.across.name)

    @property
    def axes(self) -> tuple[Axis, ...]:
        """Those of `dims` that have labels."""
        return () if self.across is None else (self.across,)

    def path(self, variable: Variable) -> str:
        """Of the variable's array, below the store."""
        return f"{self.group}/{variable.name}" if self.group else variable.name

    def in_cube(self, name: str) -> str:
        """What a cube calls one of the part's variables."""
        return f"{self.group}_{name}" if self.group else name

    def stored(self, settings: Mapping[str, Any]) -> list[Variable]:
        """The variables that a store with these settings has."""
        return [
            variable
            for variable in self.variables
            if variable.only_with is None or settings[variable.only_with] is not None
        ]

    def sampler_of(self, entry: Entry) -> int:
        """The way in which the cell's values are made. Format 1 names none, and means the first."""
        return (entry.sampler or 1) if self.newest_sampler else 0


@dataclass(frozen=True, eq=False, kw_only=True)
class Series(Part):
    """One value for each unit, or for each unit and sending node. A chunk holds many units."""

    per_node: bool = False

    @property
    def across(self) -> Axis | None:
        return _NODES if self.per_node else None

    def shape(self, cell: Cell, entry: Entry) -> tuple[int, ...]:
        return (entry.requested, cell.n_relays + 1) if self.per_node else (entry.requested,)

    def strands(self, cell: Cell, entry: Entry) -> list[Strand]:
        nodes = range(cell.n_relays + 1) if self.per_node else [None]
        return [Strand(node, entry.requested) for node in nodes]

    def columns_each(self, cell: Cell) -> int:
        return cell.n_relays + 1 if self.per_node else 1

    def grain(self, chunk_size: int) -> int:
        return chunk_size

    def chunk_shape(self, chunk_size: int) -> tuple[int, ...]:
        return (chunk_size, 1) if self.per_node else (chunk_size,)

    def needs(self, chunk_size: int, entry: Entry, count: int) -> Ints:
        return self.slots(chunk_size, entry, count)

    def units_held(self, entry: Entry, filled: Ints) -> Ints:
        return filled


@dataclass(frozen=True, eq=False, kw_only=True)
class Rows(Part):
    """A row of values for each unit, in a chunk of its own.

    Rows are filled from their start, as deep as the estimator asks. Filling one deeper must give
    the same values again, and more.
    """

    axis: Axis
    length: int  # of a full row
    least_depth: int = 1  # a shallower row costs no less

    @property
    def across(self) -> Axis:
        return self.axis

    def shape(self, cell: Cell, entry: Entry) -> tuple[int, ...]:
        return entry.requested, self.length

    def strands(self, cell: Cell, entry: Entry) -> list[Strand]:
        return [Strand(None, entry.requested * self.length)]

    def grain(self, chunk_size: int) -> int:
        return 1

    def chunk_shape(self, chunk_size: int) -> tuple[int, ...]:
        return 1, self.length

    def needs(self, chunk_size: int, entry: Entry, count: int) -> Ints:
        return np.full(count, entry.depth)

    def units_held(self, entry: Entry, filled: Ints) -> Ints:
        return (filled >= entry.depth).astype(np.int64)

    def request(self, entry: Entry, count: int, depth: int) -> int:
        """All of a cell's rows reach one depth, so all are due when one is asked for."""
        if not super().request(entry, count, depth):
            return 0
        if entry.depth < depth:
            entry.depth, entry.complete = depth, 0
        return entry.requested


_RANKS = Axis("rank", lambda size: np.arange(1, size + 1), {"long_name": "place in the list"})
_STRETCHES = Axis("stretch", np.arange, {"long_name": "stretch of consecutive realizations"})
_PAGE = 8192  # values of a list in a chunk


@dataclass(frozen=True, eq=False, kw_only=True)
class Lists(Part):
    """A list of values for each stretch of units. The entry has the stretches and their depths.

    A deeper list must begin with the same values. The variable `index` gives the realization that
    each value of the main variable belongs to.
    """

    @property
    def across(self) -> Axis:
        return _STRETCHES

    @property
    def dims(self) -> tuple[str, ...]:
        return _RANKS.name, _STRETCHES.name

    @property
    def axes(self) -> tuple[Axis, ...]:
        return _RANKS, _STRETCHES

    def shape(self, cell: Cell, entry: Entry) -> tuple[int, ...]:
        return max((depth for _, depth in entry.stretches), default=0), len(entry.stretches)

    def strands(self, cell: Cell, entry: Entry) -> list[Strand]:
        return [self.strand(cell, entry, number) for number in range(len(entry.stretches))]

    def strand(self, cell: Cell, entry: Entry, number: int) -> Strand:
        start, (stop, depth) = (
            entry.stretches[number - 1][0] if number else 0,
            entry.stretches[number],
        )
        return Strand(number, depth, f" {start}-{stop}")

    def grain(self, chunk_size: int) -> int:
        return _PAGE

    def chunk_shape(self, chunk_size: int) -> tuple[int, ...]:
        return _PAGE, 1

    def needs(self, chunk_size: int, entry: Entry, count: int) -> Ints:
        return np.array([depth for stop, depth in entry.stretches if stop <= count], np.int64)

    def slots(self, chunk_size: int, entry: Entry, count: int) -> Ints:
        return np.diff([0, *(stop for stop, _ in entry.stretches if stop <= count)])

    def units_held(self, entry: Entry, filled: Ints) -> Ints:
        whole = filled >= self.needs(0, entry, entry.requested)
        return np.where(whole, self.slots(0, entry, entry.requested), 0)


Parts = Mapping[str, Part]  # all that a store may have, by name
