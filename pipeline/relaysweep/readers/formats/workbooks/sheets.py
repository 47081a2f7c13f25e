"""A workbook's sheets, whatever stored them, and the table of the chosen one."""

import re
from dataclasses import dataclass, field
from datetime import date, time, timedelta

from relaysweep.readers.formats.cells import cell, listed
from relaysweep.readers.formats.choice import ask_for_sheet, chosen
from relaysweep.readers.found import Remark, Row, Table
from relaysweep.readers.source import MAX_NODES, check_cells
from relaysweep.support.errors import InputError

Place = tuple[int, int]  # row and column, from 1


@dataclass
class Sheet:
    name: str
    hidden: bool
    cells: dict[int, dict[int, str]] = field(default_factory=dict)  # by row and column; none empty
    merges: list[tuple[range, range]] = field(default_factory=list)  # rows and columns
    dates: dict[int, set[int]] = field(default_factory=dict)  # their rows, by column
    uncomputed: list[Place] = field(default_factory=list)  # formulas whose value was not saved
    hidden_rows: set[int] = field(default_factory=set)

    def put(self, row: int, column: int, value: object, number_format: str = "") -> None:
        text = cell(value)
        if isinstance(value, date | time | timedelta):
            self.dates.setdefault(column, set()).add(row)
            text = text.removesuffix(" 00:00:00")
        elif not isinstance(value, str) and text.isdigit() and re.fullmatch("0+", number_format):
            text = text.zfill(len(number_format))  # the name 007 may be a 7 that is shown so
        if text:
            self.cells.setdefault(row, {})[column] = text

    def describe(self) -> str:
        first = self.cells[min(self.cells)].values() if self.cells else []
        return f"{'hidden, ' if self.hidden else ''}begins with {listed(first)}"


def _address(row: int, column: int) -> str:
    """Write a place as a spreadsheet does, such as B3."""
    letters = ""
    while column:
        column, letter = divmod(column - 1, 26)
        letters = chr(ord("A") + letter) + letters
    return f"{letters}{row}"


def _choose(sheets: list[Sheet], wanted: str | None) -> Sheet:
    """Return the wanted sheet, or else the only visible one in use."""
    filled = [sheet for sheet in sheets if sheet.cells or sheet.uncomputed]
    if not filled:
        raise InputError("it has no sheet that is in use. Give positions or links.")
    by_name = {sheet.name: sheet for sheet in sheets}
    if len(by_name) < len(sheets):
        raise InputError("it is a workbook with two sheets of one name. Rename one.")
    parts = {sheet.name: sheet.describe() for sheet in filled}
    if wanted is not None:
        name = chosen(wanted, by_name, "sheet")
        if name not in parts:
            raise ask_for_sheet(f"its sheet {name!r} is empty.", parts)
        return by_name[name]
    visible = [sheet for sheet in filled if not sheet.hidden]
    if len(visible) != 1:
        cause = "several sheets" if visible else "only hidden sheets"
        raise ask_for_sheet(f"it is a workbook with {cause} in use.", parts)
    return visible[0]


def _fill_merges(sheet: Sheet) -> None:
    """Repeat a merged cell in each of its rows. Text is not spread sideways: it is a title."""
    check_cells(sum(len(rows) * len(columns) for rows, columns in sheet.merges))
    for rows, columns in sheet.merges:
        text = sheet.cells.get(rows.start, {}).get(columns.start, "")
        is_number = re.fullmatch(r"[-+]?(\d+\.?\d*|\.\d+)(e[-+]?\d+)?", text, re.I)
        for row in filter(sheet.cells.get, rows):
            for column in columns:
                sheet.cells[row].pop(column, None)  # whatever the merge hides
                sheet.put(row, column, text if is_number or column == columns.start else "")
    sheet.cells = {row: cells for row, cells in sorted(sheet.cells.items()) if cells}


def _date_remarks(sheet: Sheet) -> list[Remark]:
    """Warn of a date among other cells: a spreadsheet turns the name 3-1 or 1.5 into one."""
    remarks = []
    for column, rows in sheet.dates.items():
        first = _address(min(rows), column)
        others = [row for row, cells in sheet.cells.items() if column in cells and row not in rows]
        # Above a column of true dates are a heading and perhaps a title, and below it nothing.
        if others and (others[-1] > min(rows) or len(others) > 2 or len(rows) == 1):
            text = (
                f"cell {first} is a date among cells that are not. "
                "If it was typed as a name or a number, format it as text and type it again"
            )
            return [Remark(text, warning=True)]
        remarks.append(Remark(f"dates, as in cell {first}, read as year-month-day"))
    return remarks[:1]


def _rows(sheet: Sheet) -> tuple[list[Row], list[Row]]:
    """Return the rows with content, and the empty ones above and between them."""
    width = max(map(max, sheet.cells.values()), default=0)
    rows: list[Row] = []
    empty: list[Row] = []
    for number, cells in sheet.cells.items():
        # No matrix has a longer gap than this, and nothing else needs empty rows.
        gap = range(rows[-1].line + 1 if rows else 1, number)[:MAX_NODES]
        check_cells(width * (len(sheet.cells) + len(empty) + len(gap)))
        empty += [Row(line, [""] * width) for line in gap]
        rows.append(Row(number, [cells.get(column, "") for column in range(1, width + 1)]))
    return rows, empty


def table_of(sheets: list[Sheet], wanted: str | None) -> Table:
    """Return the table of the wanted sheet, or of the only visible one in use."""
    sheet = _choose(sheets, wanted)
    if sheet.uncomputed:
        raise InputError(
            f"cell {_address(*sheet.uncomputed[0])} of its sheet {sheet.name!r} "
            "has a formula whose value was not saved. "
            "Open the workbook in a spreadsheet, recalculate it and save it."
        )
    _fill_merges(sheet)
    if not sheet.cells:
        raise InputError(f"its sheet {sheet.name!r} shows nothing. Give positions or links.")
    rows, empty = _rows(sheet)
    remarks = _date_remarks(sheet)
    if unseen := sheet.hidden_rows & sheet.cells.keys():
        text = f"hidden or filtered rows, such as row {min(unseen)}, are read like the others"
        remarks.append(Remark(text, warning=True))
    others = [other.name for other in sheets if other.cells and other is not sheet]
    if others and wanted is None:
        remarks.append(Remark(f"hidden sheets left out: {listed(others)}"))
    form = f"the sheet {sheet.name!r}"
    return Table(rows, form=form, row_word="row", remarks=remarks, empty=empty)
