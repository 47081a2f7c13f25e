"""Where a table keeps what: all that is left to know once the guessing is done."""

from dataclasses import dataclass, field
from typing import NamedTuple

from relaysweep.readers.content import Quantity
from relaysweep.readers.found import Remark, Row
from relaysweep.readers.header import Heading


class Fault(NamedTuple):
    """What is wrong with a row. A refusal gives both parts, and a warning only the cause."""

    cause: str  # without a full stop
    remedy: str

    def __str__(self) -> str:
        return f"{self.cause}. {self.remedy}"


@dataclass
class PositionColumns:
    """A table with a row for each node."""

    form: str  # in words
    rows: list[Row]  # each has a cell in every column
    faults: dict[int, Fault]  # by line: why a row's cells cannot be trusted
    name: Heading | None  # without one, nodes count from 0
    axes: list[Heading]  # x and y, or latitude and longitude; then z, if there is one
    geographic: bool
    remarks: list[Remark] = field(default_factory=list)


class Skip(NamedTuple):
    """Why a row measures no link."""

    why: str
    undelivered: bool  # the link was tried, and nothing arrived


@dataclass
class LinkColumns:
    """An edge list: a table with a row for each measurement of a link."""

    form: str
    rows: list[Row]
    faults: dict[int, Fault]
    sender: int
    receiver: int
    value: int
    quantity: Quantity
    skipped: dict[int, Skip]  # by line
    remarks: list[Remark] = field(default_factory=list)


@dataclass
class Grid:
    """Rows that make a matrix."""

    rows: list[Row]
    skip: int  # 1 if the first column holds names
    top: list[str] | None = None  # the names above the columns
    stated: Quantity | None = None  # by the corner cell
    rows_receive: bool = False
    remarks: list[Remark] = field(default_factory=list)


Layout = PositionColumns | LinkColumns | Grid
