"""A workbook's sheets, whatever stored them, and the table of the chosen one."""

from bisect import bisect_left
from collections import defaultdict
from dataclasses import dataclass, field
from typing import NamedTuple

from relaysweep.readers.formats.support.cells import Budget
from relaysweep.readers.formats.support.choice import Part, ask_for_sheet, chosen
from relaysweep.readers.formats.support.wording import listed
from relaysweep.readers.found import Remark, Row, Table
from relaysweep.readers.source import MAX_NODES
from relaysweep.support.errors import InputError

Place = tuple[int, int]  # row and column, from 1


class Merge(NamedTuple):
    top: int
    left: int
    bottom: int
    right: int


@dataclass
class Sheet:
    name: str
    hidden: bool
    cells: dict[int, dict[int, str]] = field(default_factory=dict)  # by row and column; none empty
    merges: list[Merge] = field(default_factory=list)
    dates: list[Place] = field(default_factory=list)
    uncomputed: list[Place] = field(default_factory=list)  # formulas whose value was not saved
    hidden_rows: set[int] = field(default_factory=set)

    def put(self, row: int, column: int, text: str) -> None:
        if text:
            self.cells.setdefault(row, {})[column] = text

    def describe(self) -> str:
        first = self.cells[min(self.cells)].values() if self.cells else []
        text = f"begins with {listed(first)}"
        return f"hidden, {text}" if self.hidden else text


def _address(place: Place) -> str:
    """Write a place as a spreadsheet does, such as B3."""
    row, column = place
    letters = ""
    while column:
        column, letter = divmod(column - 1, 26)
        letters = chr(ord("A") + letter) + letters
    return f"{letters}{row}"


def _choose(sheets: list[Sheet], wanted: str | None) -> Sheet:
    """Return the wanted sheet, or else the only visible one in use."""
    filled = [sheet for sheet in sheets if sheet.cells or sheet.uncomputed]
    if not filled:
        raise InputError("it is a workbook whose sheets are all empty. Give positions or links.")
    by_name = {sheet.name: sheet for sheet in sheets}
    if len(by_name) < len(sheets):
        raise InputError("it is a workbook with two sheets of one name. Rename one.")
    parts = [Part(sheet.name, sheet.describe()) for sheet in filled]
    if wanted is not None:
        sheet = by_name[chosen(wanted, list(by_name), "sheet")]
        if not sheet.cells and not sheet.uncomputed:
            raise ask_for_sheet(f"its sheet {sheet.name!r} is empty.", parts)
        return sheet
    visible = [sheet for sheet in filled if not sheet.hidden]
    if len(visible) != 1:
        cause = "several sheets" if visible else "only hidden sheets"
        raise ask_for_sheet(f"it is a workbook with {cause} in use.", parts)
    return visible[0]


def _is_number(text: str) -> bool:
    try:
        float(text)
    except ValueError:
        return False
    return True


def _fill_merges(sheet: Sheet, budget: Budget) -> None:
    """Repeat a merged cell in each of its rows. Text is not spread sideways: it is a title."""
    numbers = sorted(sheet.cells)
    for top, left, bottom, right in sheet.merges:
        text = sheet.cells.get(top, {}).get(left, "")
        spread = text if _is_number(text) else ""
        width = max(right - left + 1, 1)
        for row in numbers[bisect_left(numbers, top) : bisect_left(numbers, bottom + 1)]:
            budget.spend(width, len(text) + width * len(spread))
            for column in range(left, right + 1):
                sheet.cells[row].pop(column, None)  # whatever the merge hides
                sheet.put(row, column, text if column == left else spread)
    sheet.cells = {row: cells for row, cells in sheet.cells.items() if cells}


def _date_remarks(sheet: Sheet) -> list[Remark]:
    """Warn of a date among other cells: a spreadsheet turns the name 3-1 or 1.5 into one."""
    dated: dict[int, set[int]] = defaultdict(set)
    for row, column in sheet.dates:
        dated[column].add(row)
    first = {column: min(rows) for column, rows in dated.items()}
    above: dict[int, int] = defaultdict(int)
    for row, cells in sorted(sheet.cells.items()):
        for column in cells:
            if column not in dated or row in dated[column]:
                continue
            above[column] += 1
            # Above a column of true dates are a heading and perhaps a title, and below it nothing.
            if row > first[column] or above[column] > 2 or len(dated[column]) == 1:
                text = (
                    f"cell {_address((first[column], column))} is a date among cells that are not. "
                    "If it was typed as a name or a number, format it as text and type it again"
                )
                return [Remark(text, warning=True)]
    if sheet.dates:
        return [Remark(f"dates, as in cell {_address(sheet.dates[0])}, read as year-month-day")]
    return []


def _rows(sheet: Sheet, budget: Budget) -> tuple[list[Row], list[Row]]:
    """Return the rows with content, and the empty ones above and between them."""
    width = max(max(cells) for cells in sheet.cells.values())
    budget.spend(width * len(sheet.cells))
    rows, empty, previous = [], [], 0
    for number, cells in sorted(sheet.cells.items()):
        # No matrix has a longer gap than this, and nothing else needs empty rows.
        gap = range(previous + 1, min(number, previous + 1 + MAX_NODES))
        budget.spend(len(gap) * max(width, 10))
        empty += [Row(line, [""] * width) for line in gap]
        rows.append(Row(number, [cells.get(column, "") for column in range(1, width + 1)]))
        previous = number
    return rows, empty


def table_of(sheets: list[Sheet], wanted: str | None) -> Table:
    """Return the table of the wanted sheet, or of the only visible one in use."""
    sheet = _choose(sheets, wanted)
    if sheet.uncomputed:
        raise InputError(
            f"cell {_address(sheet.uncomputed[0])} of its sheet {sheet.name!r} "
            "has a formula whose value was not saved. "
            "Open the workbook in a spreadsheet, recalculate it and save it."
        )
    budget = Budget()
    _fill_merges(sheet, budget)
    if not sheet.cells:
        raise InputError(f"its sheet {sheet.name!r} shows nothing. Give positions or links.")
    rows, empty = _rows(sheet, budget)
    remarks = _date_remarks(sheet)
    if unseen := sorted(sheet.hidden_rows & sheet.cells.keys()):
        text = f"hidden or filtered rows, such as row {unseen[0]}, are read like the others"
        remarks.append(Remark(text, warning=True))
    others = [own.name for own in sheets if own.cells and own is not sheet]
    if others and wanted is None:
        remarks.append(Remark(f"hidden sheets left out: {listed(others)}"))
    return Table(
        rows, form=f"the sheet {sheet.name!r}", row_word="row", remarks=remarks, empty=empty
    )
