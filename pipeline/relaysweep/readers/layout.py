"""Where a table keeps what: all that is left to know once the guessing is done."""

from dataclasses import dataclass, field
from typing import NamedTuple

from relaysweep.readers.content import Quantity
from relaysweep.readers.found import Remark, Row, Table
from relaysweep.readers.header import Heading
from relaysweep.readers.numbers import Fault

Roles = dict[str, Heading]  # by one of ROLES


@dataclass
class Columns:
    """A table whose columns have roles. Unless it is an `EdgeList`, each row is a node."""

    table: Table
    form: str  # in words
    roles: Roles
    rows: list[Row]  # each has a cell in every column
    faults: dict[int, Fault]  # by line: why a row's cells cannot be trusted
    remarks: list[Remark]

    @property
    def axes(self) -> list[Heading]:
        """x and y, or latitude and longitude; then z, if there is one."""
        return [self.roles[role] for role in ("x", "y", "lat", "lon", "z") if role in self.roles]

    def cell(self, row: Row, role: str) -> str:
        return row.cells[self.roles[role].column]


class Skip(NamedTuple):
    """Why a row measures no link."""

    why: str
    undelivered: bool = False  # the link was tried, and nothing arrived


@dataclass
class EdgeList(Columns):
    """A table with a row for each measurement of a link."""

    quantity: Quantity
    skipped: dict[int, Skip]  # by line
    frame_column: str | None  # the heading of one that could tell frames apart

    def ends(self, row: Row) -> tuple[str, str]:
        return self.cell(row, "from"), self.cell(row, "to")


@dataclass
class Grid:
    """Rows that make a matrix."""

    rows: list[Row]
    skip: int  # 1 if the first column holds names
    top: list[str] | None = None  # the names above the columns
    stated: Quantity | None = None  # by the corner cell
    rows_receive: bool = False
    remarks: list[Remark] = field(default_factory=list)
    below: list[Row] = field(default_factory=list)  # those of more frames, in the same order
