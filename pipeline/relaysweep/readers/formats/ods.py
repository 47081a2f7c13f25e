"""OpenDocument spreadsheets, zipped (.ods) or flat (.fods)."""

import re
from bisect import bisect_right
from collections.abc import Iterator
from itertools import zip_longest
from typing import TYPE_CHECKING

from relaysweep.readers.formats.support import markup, zipped
from relaysweep.readers.formats.support.cells import Budget, cell
from relaysweep.readers.formats.support.sheets import Merge, Place, Sheet, table_of
from relaysweep.readers.formats.support.text import head
from relaysweep.readers.found import Table
from relaysweep.readers.source import Source
from relaysweep.support.errors import InputError

if TYPE_CHECKING:
    from xml.etree.ElementTree import Element

_CONTENT = "content.xml"
_GROUPS = ("table-header-rows", "table-rows", "table-row-group")
_CELL_COST = 4  # a repeated cell takes no bytes in the file, but time and memory here


def recognises(source: Source) -> bool:
    if markup.root_name(source) == "document":
        return "opendocument.spreadsheet" in head(source)
    return {_CONTENT, "META-INF/manifest.xml"} <= set(zipped.names(source))


def read(source: Source) -> Table:
    if source.content.startswith(zipped.MARKS):
        content = zipped.unpack(source, [_CONTENT])[_CONTENT]
        root, _ = markup.parse(content, f"its part {_CONTENT!r}")
    else:
        root, _ = markup.parse(source.content)
    tables = root.findall("body/spreadsheet/table")
    if not tables:
        raise InputError("it is an OpenDocument file without sheets. Save its table as a sheet.")
    hidden = {
        style.get("name")
        for style in root.iter("style")
        if style.find("table-properties[@display='false']") is not None
    }
    sheets, budget = [], Budget()
    for number, table in enumerate(tables, 1):
        sheet = Sheet(table.get("name", str(number)), hidden=table.get("style-name", "") in hidden)
        _read_sheet(sheet, table, budget)
        sheets.append(sheet)
    return table_of(sheets, source.sheet)


def _count(element: "Element", attribute: str) -> int:
    """Return a count of repeats or of spanned cells, which is at least 1."""
    text = element.get(attribute, "1")
    if not re.fullmatch("[0-9]{1,12}", text):
        raise InputError(f"it is damaged: {attribute} is {text[:20]!r}. Save the workbook again.")
    return max(int(text), 1)


def _rows(parent: "Element") -> Iterator["Element"]:
    for child in parent:
        if child.tag == "table-row":
            yield child
        elif child.tag in _GROUPS:
            yield from _rows(child)


def _read_sheet(sheet: Sheet, table: "Element", budget: Budget) -> None:
    top = 1
    for row in _rows(table):
        numbers = range(top, top + _count(row, "number-rows-repeated"))
        left = 1
        for own, following in zip_longest(row, row[1:]):
            columns = range(left, left + _count(own, "number-columns-repeated"))
            if own.tag == "table-cell":  # and not one that a merge covers
                _read_cell(sheet, own, numbers, columns, budget)
                _read_span(sheet, own, following, (top, left))
            left = columns.stop
        if top in sheet.cells and row.get("visibility", "visible") != "visible":
            sheet.hidden_rows.add(top)
        top = numbers.stop
    _shorten_merges(sheet, budget)


def _read_span(sheet: Sheet, own: "Element", following: "Element | None", place: Place) -> None:
    """Record the merge that begins at this cell, if one does."""
    top, left = place
    height, width = _count(own, "number-rows-spanned"), _count(own, "number-columns-spanned")
    # pandas declares spans that are too large, and marks no cell as covered.
    if following is None or following.tag != "covered-table-cell":
        width = 1
    if height > 1 or width > 1:
        sheet.merges.append(Merge(top, left, bottom=top + height - 1, right=left + width - 1))


def _shorten_merges(sheet: Sheet, budget: Budget) -> None:
    """End each merge above the next cell that has a value of its own."""
    numbers = sorted(sheet.cells)
    for index, merge in enumerate(sheet.merges):
        for place in range(bisect_right(numbers, merge.top), bisect_right(numbers, merge.bottom)):
            budget.spend(1)
            if merge.left in sheet.cells[numbers[place]]:
                sheet.merges[index] = merge._replace(bottom=numbers[place] - 1)
                break


def _read_cell(sheet: Sheet, own: "Element", rows: range, columns: range, budget: Budget) -> None:
    kind = own.get("value-type")
    text = _value(own, budget)
    if own.get("formula") and not text and kind != "string" and own.find("p") is None:
        sheet.uncomputed.append((rows[0], columns[0]))
    # Empty cells are repeated to the sheet's edge, a million rows down.
    if not text:
        return
    count = len(rows) * len(columns)
    budget.spend(count * (_CELL_COST if count > 1 else 1), count * len(text))
    for row in rows:
        for column in columns:
            sheet.put(row, column, text)
            if kind in ("date", "time"):
                sheet.dates.append((row, column))


def _value(own: "Element", budget: Budget) -> str:
    """Return a cell's stored value as text, since what is shown may be rounded."""
    shown = cell("\n".join(_shown(paragraph, budget) for paragraph in own.iterfind("p")))
    kind = own.get("value-type")
    if kind == "date":
        return own.get("date-value", shown).replace("T", " ").removesuffix(" 00:00:00")
    if kind not in ("float", "percentage", "currency") or re.match("#[A-Z]|Err:", shown):
        return shown or cell(own.get("string-value") or own.get("boolean-value"))
    stored = own.get("value", "")
    if stored.isdigit():
        # The name 007 may be a 7 that is shown with three digits.
        return shown if shown.lstrip("0") == stored else stored
    try:
        return cell(float(stored))
    except ValueError:
        return stored or shown


def _shown(element: "Element", budget: Budget) -> str:
    """Return a paragraph's text, with its runs of spaces written out and no annotations."""
    parts = [element.text or ""]
    for child in element:
        if child.tag == "s":
            budget.spend(0, _count(child, "c"))
            parts.append(" " * _count(child, "c"))
        elif child.tag in ("tab", "line-break"):
            parts.append("\t" if child.tag == "tab" else "\n")
        elif child.tag != "annotation":
            parts.append(_shown(child, budget))
        parts.append(child.tail or "")
    return "".join(parts)
