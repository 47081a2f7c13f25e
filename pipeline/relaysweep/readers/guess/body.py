"""A table's rows of data under their headings, and how to ask the user about them."""

import re
from collections import Counter
from dataclasses import dataclass, field

from relaysweep.readers.found import ROLES, SPACE, Reading, Remark, Row, Table
from relaysweep.readers.header import Heading, heading
from relaysweep.readers.layout import Columns, Roles
from relaysweep.readers.numbers import Fault, is_index, is_name, lenient
from relaysweep.readers.request import Ambiguous, warning
from relaysweep.support.arrays import Floats

# Other headings are offered by number: a shell, Hydra or `parse_columns` could take them apart.
_SAFE_HEADING = re.compile(r"(?!none$)\w[\w .()/%-]{0,60}", re.I)
_OF_THE_NODE = re.compile(
    r"(node|device|station|gateway|user)?_?(info|data|properties|attributes|tags)?", re.I
)
_SHOWN = 60  # columns
_FORMS = [
    Reading(meaning, {"columns": dict.fromkeys(roles, "COLUMN")})
    for meaning, roles in [
        ("for positions as lengths", ("name", "x", "y")),
        ("for positions in degrees", ("name", "lat", "lon")),
        ("for links", ("from", "to", "value")),
    ]
]
_FORM_OF_FRAMES = Reading(
    "for frames", {"columns": dict.fromkeys(("frame", "from", "to", "value"), "COLUMN")}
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
    # The roles that no heading would bring back: the user's, and those taken from the order.
    pinned: Roles = field(default_factory=dict)

    @classmethod
    def of_format(cls, table: Table) -> "Body":
        """Return the body of a table whose format gives its headings, or says that it has none."""
        texts = table.headings or [""] * max(len(row.cells) for row in table.rows)
        headings = [heading(k, text) for k, text in enumerate(texts)]
        stated = {head.role for head in headings}
        for head in headings:
            # A nested field says what it is in its last part; but `owner.name` names no node.
            *outer, inner = head.text.split(".")
            role = "name" if inner == "hostname" else heading(head.column, inner).role
            if role in ("name", "id") and outer and not _OF_THE_NODE.fullmatch(outer[-1]):
                continue
            if head.role is None and role not in stated:
                headings[head.column] = head._replace(role=role)
        return cls(table, headings, [_filled_up(row, len(texts)) for row in table.rows])

    @classmethod
    def without_header(cls, table: Table, rows: list[Row]) -> "Body":
        """Return the body of `rows`, as wide as most of them are."""
        width = Counter(len(row.used) for row in rows).most_common(1)[0][0]
        headings = [Heading(k) for k in range(width)]
        return cls(table, headings, rows, remarks=title_remarks(table, rows))

    @property
    def is_headed(self) -> bool:
        return any(head.text for head in self.headings)

    @property
    def header_place(self) -> str:
        return f"the header on {self.table.place(self.header)}" if self.header else "its header"

    def all(self, *roles: str | None) -> list[Heading]:
        """Return the headings that have any of the roles."""
        return [head for head in self.headings if head.role in roles]

    def has(self, *roles: str) -> bool:
        """Whether each of the roles has a heading."""
        return all(self.all(role) for role in roles)

    def free(self, roles: Roles) -> list[Heading]:
        """Return the headings that play none of these roles."""
        return [head for head in self.headings if head not in roles.values()]

    def cells(self, head: Heading) -> list[str]:
        column = head.column
        return [row.cells[column] if column < len(row.cells) else "" for row in self.rows]

    def values(self, head: Heading) -> Floats:
        """Return a column's numbers, with NaN where there is none."""
        return lenient(self.cells(head))

    def could_name(self, head: Heading) -> bool:
        """Whether the column's cells are distinct, and could be names."""
        cells = self.cells(head)
        return len(set(cells)) == len(cells) and all(map(is_name, cells))

    def number(self, head: Heading) -> int:
        """Return a column's number as the user counts it: from 1, and with any margin."""
        return head.column + self.table.margin + 1

    def label(self, head: Heading) -> str:
        """Name a column in a message, by its heading or else by its number."""
        return repr(head.text) if head.text else str(self.number(head))

    def warn(self, text: str, *readings: Reading) -> None:
        self.remarks.append(warning(text, *readings))

    def address(self, head: Heading) -> str | int:
        """Return what chooses the column in `columns`: its heading if that is safe, or number."""
        alike = sum(other.text.casefold() == head.text.casefold() for other in self.headings)
        if alike == 1 and _SAFE_HEADING.fullmatch(head.text) and not is_index(head.text):
            return head.text
        return self.number(head)

    def reading(self, meaning: str, answer: Roles, *, flat: bool = False) -> Reading:
        """Return the reading that answers one question, and leaves the other roles to be guessed.

        Naming more roles would silence the doubts about them.
        """
        kept = {role: head for role, head in self.pinned.items() if head not in answer.values()}
        roles = kept | answer
        columns = {role: self.address(roles[role]) for role in ROLES if role in roles}
        for role in (role for role in roles if role.startswith("frame ")):
            columns["frame"] = f"{columns['frame']}+{self.address(roles[role])}"
        return Reading(meaning, {"columns": columns | {"z": "none"} if flat else columns})

    def unplaced(self, problem: str) -> Ambiguous:
        """Return the error that shows the columns with a sample row, and the form of `columns`."""
        row = max(self.rows[:20] or self.table.rows, key=lambda row: sum(map(bool, row.cells)))
        shown = self.headings[:_SHOWN]
        texts = [repr(head.text[:60]) if head.text else "" for head in shown]
        width = max(map(len, texts), default=0)
        lines = [f"{problem} Its columns, with {self.table.place(row)} as a sample:"]
        for head, text, cell in zip(shown, texts, row.cells + [""] * _SHOWN, strict=False):
            lines.append(f"  {self.number(head):3}  {text:{width}}  {cell[:40]!r}")
        if len(self.headings) > _SHOWN:
            lines.append(f"  and {len(self.headings) - _SHOWN:,} more")
        if self.table.has_frames:
            lines.append("Give each COLUMN by heading or number.")
            return Ambiguous("\n".join(lines), [_FORM_OF_FRAMES])
        lines.append("Give each COLUMN by heading or number. name is optional, and z is a height.")
        return Ambiguous("\n".join(lines), _FORMS)

    def only(self, role: str, found: list[Heading]) -> Heading | None:
        """Return the one column that was found for a role. With several, ask."""
        if len(found) > 1:
            both = f"{self.label(found[0])} and {self.label(found[1])}"
            raise self.unplaced(f"{self.header_place} is ambiguous: {both} both look like {role}.")
        return found[0] if found else None

    def columns(self, kind: str, roles: Roles) -> Columns:
        """Return the layout with these roles. A row with too few or too many cells is a fault."""
        width = len(self.headings)
        needs_all = self.table.delimiter == SPACE or not self.is_headed
        least = width if needs_all else max(head.column for head in roles.values()) + 1
        others = f"{self.header_place} has" if self.header else "the others have"
        faults = {
            row.line: Fault(
                f"{self.table.place(row)} has {len(row.used)} cells, and {others} {width}",
                "Complete the row, and put quotes around any cell that holds the separator.",
            )
            for row in self.rows
            if len(row.cells) < least or any(row.cells[width:])
        }
        labels = ", ".join(map(self.label, roles.values()))
        form = f"{kind}{'' if self.is_headed else ' with no header,'} in the columns {labels}"
        if any(roles[role].role != role for role in roles.keys() - {"name", "z", "value"}):
            form += f", read as {', '.join(roles)}"
        if self.table.form:
            form = f"{self.table.form}, {form}"
        rows = [_filled_up(row, width) for row in self.rows]
        return Columns(self.table, form, roles, rows, faults, self.remarks)
