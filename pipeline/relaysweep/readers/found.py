"""What every format's reader gives: a table of cells, a matrix of links, or a stack of those."""

import math
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from relaysweep.support.arrays import Array

ROLES = ("name", "x", "y", "z", "lat", "lon", "from", "to", "value", "frame")  # then "frame 2"
SPACE = " "  # as a delimiter, any run of white space


class Reading(NamedTuple):
    """One way to read a file, and the options of `read_network` that choose it."""

    meaning: str
    options: Mapping[str, Any]


class Remark(NamedTuple):
    """Something to say of a file: in the summary, or as a warning."""

    text: str
    warning: bool = False
    readings: tuple[Reading, ...] = ()  # the other ways to read it


class Row(NamedTuple):
    line: int  # where the user finds it, counted from 1 in the table's `row_word`
    cells: list[str]

    @property
    def used(self) -> list[str]:
        """The cells, without the empty ones at the end."""
        end = len(self.cells)
        while end and not self.cells[end - 1]:
            end -= 1
        return self.cells[:end]


@dataclass
class Table:
    """Rows of cells, all as text. A stored number is written by `number_cell`."""

    rows: list[Row]
    form: str = ""  # in words, such as "GeoJSON points"; empty for plain text
    row_word: str = "line"  # or "row", "record", "feature", ...
    # If the format says what the headings are; [] if it is certain that there are none. With None,
    # titles and a header are looked for among the rows.
    headings: list[str] | None = None
    # The columns, from 0, whose role the format itself fixes; of ROLES.
    roles: Mapping[str, int] = field(default_factory=dict)
    quantity: str | None = None  # what the format says its links' values are, as users write it
    undirected: bool = False  # each link holds both ways
    remarks: list[Remark] = field(default_factory=list)
    # Only for plain text and sheets.
    delimiter: str = "\t"
    empty: list[Row] = field(default_factory=list)  # nothing but delimiters
    comments: list[Row] = field(default_factory=list)  # without their mark; one may be the header
    margin: int = 0  # empty columns that were cut off the left of every row
    has_frames: bool = False  # as the user says

    def place(self, row: Row) -> str:
        """Say where a row is, as in "line 3" or "record 3", for a message."""
        return f"{self.row_word} {row.line}"


@dataclass
class Matrix:
    """Links from row to column, real and in the file's own unit; NaN where there is none."""

    values: Array
    form: str
    names: list[str] | None = None
    quantity: str | None = None  # as in `Table`
    remarks: list[Remark] = field(default_factory=list)


@dataclass
class Stack:
    """A `Matrix` for each frame."""

    count: int
    nodes: int
    blocks: Callable[[], Iterable[Array]]  # of frames; each call reads them anew, one at a time
    form: str
    names: list[str] | None = None
    quantity: str | None = None
    remarks: list[Remark] = field(default_factory=list)
    step: int = 1  # the frames of one moment, such as its subcarriers


Found = Table | Matrix | Stack


def number_cell(value: float) -> str:
    """Write a number exactly. A whole one has no point, as it may be a name; NaN is empty."""
    if math.isnan(value):
        return ""
    whole = abs(value) < 2**53 and value == int(value)
    return str(int(value)) if whole else repr(float(value))
