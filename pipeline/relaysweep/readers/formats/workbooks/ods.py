"""OpenDocument spreadsheets, zipped (.ods) or flat (.fods).

Not through calamine: it gives no merges, and the stored 0 for a cell that shows an error.
"""

import re
from collections.abc import Iterator
from itertools import product, takewhile, zip_longest
from xml.etree.ElementTree import Element

from relaysweep.readers.formats import zipped
from relaysweep.readers.formats.cells import cell
from relaysweep.readers.formats.failures import library_call
from relaysweep.readers.formats.workbooks.sheets import Sheet, table_of
from relaysweep.readers.formats.xml import markup
from relaysweep.readers.found import Table
from relaysweep.readers.source import Source, check_cells

_CONTENT = "content.xml"
_GROUPS = ("table-header-rows", "table-rows", "table-row-group")


def recognises(source: Source) -> bool:
    if markup.root_name(source) == "document":
        return "opendocument.spreadsheet" in source.text
    return {_CONTENT, "META-INF/manifest.xml"} <= set(zipped.names(source))


def read(source: Source) -> Table:
    root = markup.parse(source.text or Source(zipped.unpack(source, [_CONTENT])[_CONTENT]).text)
    hidden = {
        style.get("name")
        for style in root.iter("style")
        if style.find("table-properties[@display='false']") is not None
    }
    sheets = []
    for number, table in enumerate(root.findall("body/spreadsheet/table"), 1):
        sheet = Sheet(table.get("name", str(number)), hidden=table.get("style-name", "") in hidden)
        with library_call():
            _read_sheet(sheet, table)
        sheets.append(sheet)
    return table_of(sheets, source.sheet)


def _span(element: Element, attribute: str, start: int) -> range:
    """Return the rows or columns over which an element is repeated or merged."""
    return range(start, start + max(int(element.get(attribute, 1)), 1))


def _rows(parent: Element) -> Iterator[Element]:
    for child in parent:
        if child.tag == "table-row":
            yield child
        elif child.tag in _GROUPS:
            yield from _rows(child)


def _read_sheet(sheet: Sheet, table: Element) -> None:
    rows, count, merges = range(1), 0, []
    for row in _rows(table):
        rows, columns = _span(row, "number-rows-repeated", rows.stop), range(1)
        if row.get("visibility", "visible") != "visible":
            sheet.hidden_rows.add(rows.start)
        for entry, following in zip_longest(row, row[1:]):
            columns = _span(entry, "number-columns-repeated", columns.stop)
            if entry.tag != "table-cell":  # a merge covers it
                continue
            if text := _value(entry):  # empty cells are repeated a million rows down
                count += len(rows) * len(columns)
                check_cells(count)
                for place in product(rows, columns):
                    sheet.put(*place, text)
                if entry.get("value-type") in ("date", "time"):
                    for column in columns:
                        sheet.dates.setdefault(column, set()).update(rows)
            elif entry.get("formula") and entry.get("value-type") != "string" and not len(entry):
                sheet.uncomputed.append((rows.start, columns.start))
            down = _span(entry, "number-rows-spanned", rows.start)
            across = _span(entry, "number-columns-spanned", columns.start)
            # pandas declares spans that are too large, and marks no cell as covered.
            if following is None or following.tag != "covered-table-cell":
                across = across[:1]
            if len(down) > 1 or len(across) > 1:
                merges.append((down[: 2**20], across))
    sheet.merges = [(_above_next_value(sheet, *merge), merge[1]) for merge in merges]


def _above_next_value(sheet: Sheet, rows: range, columns: range) -> range:
    """Return a merge's rows, down to the next cell that has a value itself."""
    covered = takewhile(lambda row: columns.start not in sheet.cells.get(row, ()), rows[1:])
    return rows[: 1 + len(list(covered))]


def _value(entry: Element) -> str:
    """Return a cell's stored value, since what is shown may be rounded."""
    shown = cell("\n".join(map(_shown, entry.iterfind("p"))))
    kind = entry.get("value-type")
    if kind == "date":
        return entry.get("date-value", shown).replace("T", " ").removesuffix(" 00:00:00")
    if kind not in ("float", "percentage", "currency") or re.match("#[A-Z]|Err:", shown):
        return shown or cell(entry.get("string-value") or entry.get("boolean-value"))
    stored = entry.get("value", "")
    if stored.isdigit():
        # The name 007 may be a 7 that is shown with three digits.
        return shown if shown.lstrip("0") == stored else stored
    try:
        return cell(float(stored))
    except ValueError:
        return stored or shown


def _shown(element: Element) -> str:
    """Return a paragraph's text, with its runs of spaces written out and no annotations."""
    parts = [element.text or ""]
    for child in element:
        if child.tag == "s":
            parts.append(" " * min(int(child.get("c", 1)), 100))
        elif child.tag in ("tab", "line-break"):
            parts.append("\t" if child.tag == "tab" else "\n")
        elif child.tag != "annotation":
            parts.append(_shown(child))
        parts.append(child.tail or "")
    return "".join(parts)
