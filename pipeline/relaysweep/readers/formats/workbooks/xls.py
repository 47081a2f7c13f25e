"""Workbooks of Excel 97 to 2003."""

import io
from typing import Any

from relaysweep.readers.formats.failures import library_call
from relaysweep.readers.formats.workbooks.sheets import Sheet, table_of
from relaysweep.readers.found import Table
from relaysweep.readers.source import Source


def recognises(source: Source) -> bool:
    # Word's files, and any Office file with a password, begin so too. xlrd refuses them.
    return source.content.startswith(b"\xd0\xcf\x11\xe0")


def read(source: Source) -> Table:
    import xlrd

    with library_call():
        book = xlrd.open_workbook(
            file_contents=source.content,
            formatting_info=True,
            ragged_rows=True,
            logfile=io.StringIO(),
        )
        sheets = [_sheet(stored, book) for stored in book.sheets()]
    return table_of(sheets, source.sheet)


def _sheet(stored: Any, book: Any) -> Sheet:
    import xlrd

    sheet = Sheet(stored.name, hidden=bool(stored.visibility))
    sheet.hidden_rows = {row + 1 for row, info in stored.rowinfo_map.items() if info.hidden}
    for top, below, left, beyond in stored.merged_cells:
        sheet.merges.append((range(top + 1, below + 1), range(left + 1, beyond + 1)))
    for row, entries in enumerate(stored.get_rows(), 1):
        for column, entry in enumerate(entries, 1):
            value = entry.value  # a number for each of the three types below
            if entry.ctype == xlrd.XL_CELL_ERROR:
                value = xlrd.error_text_from_code[value]
            elif entry.ctype == xlrd.XL_CELL_DATE:
                value = xlrd.xldate_as_datetime(value, book.datemode)
            elif entry.ctype == xlrd.XL_CELL_BOOLEAN:
                value = bool(value)
            shown = book.format_map.get(book.xf_list[entry.xf_index].format_key)
            sheet.put(row, column, value, (shown and shown.format_str) or "")
    return sheet
