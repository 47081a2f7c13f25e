"""A table's rows of data under their headings, and the readings that can be offered for it."""

import re
from collections import Counter
from dataclasses import dataclass, field

import numpy as np

from relaysweep.readers.found import ROLES, SPACE, Reading, Remark, Row, Table
from relaysweep.readers.header import Heading, heading
from relaysweep.readers.layout import Fault
from relaysweep.readers.numbers import is_index, is_name, is_number, is_value, lenient
from relaysweep.support.arrays import Floats

Roles = dict[str, Heading]  # by one of ROLES
SAMPLE = 3000  # rows, by which a column is judged
# Other headings are offered by number: a shell, Hydra or `parse_columns` could take them apart.
_SAFE_HEADING = re.compile(r"\w[\w .()/%-]{0,60}")
_OF_THE_NODE = re.compile(
    r"(node|device|station|gateway|user)?_?(info|data|properties|attributes|tags)?", re.I
)


def _filled_up(row: Row, width: int) -> Row:
    missing = width - len(row.cells)
    return Row(row.line, row.cells + [""] * missing) if missing > 0 else row


def title_remarks(table: Table, rows: list[Row]) -> list[Remark]:
    """Name each row of the table that stands above `rows`, which are its last ones."""
    titles = table.rows[: len(table.rows) - len(rows)]
    return [Remark(f"{table.place(row)} skipped as a title") for row in titles]


@dataclass
class Body:
    """A table's rows of data, with a heading for each column."""

    table: Table
    headings: list[Heading]  # one for each column; without text if there is no header
    rows: list[Row]
    header: Row | None = None  # if it is one of the table's rows or comments
    index: Heading | None = None  # the column of row names that pandas and R write
    remarks: list[Remark] = field(default_factory=list)

    @classmethod
    def of_format(cls, table: Table) -> "Body":
        """Return the body of a table whose format gives its headings, or says that it has none."""
        texts = table.headings or [""] * max(len(row.cells) for row in table.rows)
        headings = [heading(k, text) for k, text in enumerate(texts)]
        stated = {own.role for own in headings}
        for own in headings:
            # A nested field says what it is in its last part; but `owner.name` names no node.
            *outer, inner = own.text.split(".")
            role = "name" if inner == "hostname" else heading(own.column, inner).role
            if role in ("name", "id") and outer and not _OF_THE_NODE.fullmatch(outer[-1]):
                continue
            if own.role is None and role not in stated:
                headings[own.column] = own._replace(role=role)
        return cls(table, headings, [_filled_up(row, len(texts)) for row in table.rows])

    @classmethod
    def without_header(cls, table: Table, rows: list[Row]) -> "Body":
        """Return the body of `rows`, as wide as most of them are."""
        width = Counter(len(row.used) for row in rows).most_common(1)[0][0]
        headings = [Heading(k) for k in range(width)]
        return cls(table, headings, rows, remarks=title_remarks(table, rows))

    @property
    def is_headed(self) -> bool:
        return any(own.text for own in self.headings)

    @property
    def header_place(self) -> str:
        return f"the header on {self.table.place(self.header)}" if self.header else "its header"

    def all(self, *roles: str | None) -> list[Heading]:
        """Return the headings that have any of the roles."""
        return [own for own in self.headings if own.role in roles]

    def has(self, *roles: str) -> bool:
        """Whether each of the roles has a heading."""
        return all(self.all(role) for role in roles)

    def cells(self, own: Heading, limit: int | None = SAMPLE) -> list[str]:
        """Return a column's cells in the first `limit` rows, or with None in all."""
        column = own.column
        return [row.cells[column] if column < len(row.cells) else "" for row in self.rows[:limit]]

    def values(self, own: Heading, limit: int | None = SAMPLE) -> Floats:
        """Return a column's numbers, with NaN where there is none."""
        return self.parsed(self.cells(own, limit))

    @staticmethod
    def parsed(cells: list[str]) -> Floats:
        known = {cell: lenient(cell) for cell in set(cells)}
        values = np.array([known[cell] for cell in cells], float)
        return np.where(abs(values) < 1e30, values, np.nan)

    def is_numeric(self, own: Heading) -> bool:
        """Whether the column holds numbers, but for holes and a few faults."""
        cells = self.cells(own, 200)
        return sum(map(is_number, cells)) > 3 * sum(not is_value(cell) for cell in cells)

    def could_name(self, own: Heading) -> bool:
        """Whether the column's cells are distinct, and could be names."""
        cells = self.cells(own)
        return len(set(cells)) == len(cells) and all(map(is_name, cells))

    def checked(self, used: list[Heading]) -> tuple[list[Row], dict[int, Fault]]:
        """Return the rows, padded, and by line the faults of those with too few or many cells."""
        width = len(self.headings)
        needs_all = self.table.delimiter == SPACE or not self.is_headed
        least = width if needs_all else max(own.column for own in used) + 1
        others = f"{self.header_place} has" if self.header else "the others have"
        rows, faults = [], {}
        for row in self.rows:
            if len(row.cells) < least or any(row.cells[width:]):
                faults[row.line] = Fault(
                    f"{self.table.place(row)} has {len(row.used)} cells, and {others} {width}",
                    "Complete the row, and put quotes around any cell that holds the separator.",
                )
            rows.append(_filled_up(row, width))
        return rows, faults

    def free(self, roles: Roles) -> list[Heading]:
        """Return the headings that play none of these roles."""
        return [own for own in self.headings if own not in roles.values()]

    def number(self, own: Heading) -> int:
        """Return a column's number as the user counts it: from 1, and with any margin."""
        return own.column + self.table.margin + 1

    def label(self, own: Heading) -> str:
        """Name a column in a message, by its heading or else by its number."""
        return repr(own.text) if own.text else str(self.number(own))

    def form(self, kind: str, roles: Roles) -> str:
        """Say what was read from which columns, for the summary."""
        labels = ", ".join(map(self.label, roles.values()))
        if self.is_headed:
            words = f"{kind} in the columns {labels}"
        else:
            words = f"{kind} with no header, in the columns {labels}"
        placing = {role: own for role, own in roles.items() if role not in ("name", "z", "value")}
        if any(own.role != role for role, own in placing.items()):
            words += f", read as {', '.join(roles)}"
        return f"{self.table.form}, {words}" if self.table.form else words

    def reading(self, meaning: str, roles: Roles, quantity: str | None = None) -> Reading:
        """Return the reading whose options give the columns these roles."""
        columns = {role: self._address(roles[role]) for role in ROLES if role in roles}
        if quantity:
            return Reading(meaning, {"columns": columns, "quantity": quantity})
        return Reading(meaning, {"columns": columns})

    def _address(self, own: Heading) -> str | int:
        """Return what chooses the column in `columns`: its heading if that is safe, or number."""
        alike = sum(other.text.casefold() == own.text.casefold() for other in self.headings)
        if alike == 1 and _SAFE_HEADING.fullmatch(own.text) and not is_index(own.text):
            return own.text
        return self.number(own)
