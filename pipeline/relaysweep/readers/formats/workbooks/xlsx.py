"""Excel's workbooks.

Not through calamine: it gives an empty cell for an error or an unsaved formula, which is "no link".
"""

import io
import re
import zipfile
from typing import Any
from xml.etree.ElementTree import Element

from relaysweep.readers.formats import zipped
from relaysweep.readers.formats.failures import library_call
from relaysweep.readers.formats.workbooks.sheets import Sheet, table_of
from relaysweep.readers.formats.xml import markup
from relaysweep.readers.found import Table
from relaysweep.readers.source import Source, check_cells

_WORKBOOK = "xl/workbook.xml"
_NEEDED = re.compile(r"\[Content_Types\]\.xml|xl/.*\.(xml|rels)")
_LAST_ROW = 2**20
_TRUE = ("1", "true")


def recognises(source: Source) -> bool:
    return _WORKBOOK in zipped.names(source)


def read(source: Source) -> Table:
    from openpyxl.reader.excel import ExcelReader

    parts = zipped.unpack(source, filter(_NEEDED.fullmatch, zipped.names(source)))
    trees = {name: markup.parse(Source(content).text) for name, content in parts.items()}
    # Programs that cannot calculate save 0 for each formula, and ask for this.
    stale = any(entry.get("fullCalcOnLoad") in _TRUE for entry in trees[_WORKBOOK].iter("calcPr"))
    sheets = []
    with library_call():
        # openpyxl gets only these parts, whose size and lack of entities were checked.
        file = io.BytesIO()
        with zipfile.ZipFile(file, "w") as archive:
            for name, content in parts.items():
                archive.writestr(name, content)
        reader = ExcelReader(file, read_only=True, data_only=True, keep_links=False)
        reader.read()
        for entry, link in reader.parser.find_sheets():
            sheets.append(Sheet(entry.name, hidden=entry.state != "visible"))
            if trees[link.target].tag == "worksheet":
                _read_layout(sheets[-1], trees[link.target], stale=stale)
                _read_values(sheets[-1], reader.wb[entry.name])
        if not sheets:
            raise ValueError("it lists no sheets, or is in the Strict Open XML dialect")
    return table_of(sheets, source.sheet)


def _read_layout(sheet: Sheet, tree: Element, *, stale: bool) -> None:
    """Record merges, hidden rows and unsaved formulas, which openpyxl omits when it streams."""
    from openpyxl.utils.cell import coordinate_to_tuple, range_boundaries

    for merged in tree.iter("mergeCell"):
        left, top, right, bottom = range_boundaries(merged.attrib["ref"])
        sheet.merges.append((range(top, bottom + 1), range(left, right + 1)))
    number = cells = 0
    for row in tree.iterfind("sheetData/row"):
        previous, number = number, int(row.get("r", number + 1))
        # openpyxl would drop misplaced rows and cells without a word.
        if not previous < number <= _LAST_ROW:
            raise ValueError(f"row {number} is out of place")
        if row.get("hidden") in _TRUE:
            sheet.hidden_rows.add(number)
        column = 0
        for entry in row:
            before = column
            column = coordinate_to_tuple(entry.attrib["r"])[1] if entry.get("r") else column + 1
            if column <= before:
                raise ValueError(f"a cell of row {number} is out of place")
            if entry.find("f") is not None and _lacks_value(entry, stale=stale):
                sheet.uncomputed.append((number, column))
        cells += column
    check_cells(cells)


def _lacks_value(formula: Element, *, stale: bool) -> bool:
    """Whether a formula's value was not saved. In a `stale` workbook, 0 stands for none."""
    value = formula.findtext("v")
    if not value:
        return formula.get("t") not in ("str", "inlineStr")  # which may well be empty
    return stale and value == "0"


def _read_values(sheet: Sheet, worksheet: Any) -> None:
    worksheet.reset_dimensions()  # the declared ones may be far too large, or too small
    for number, row in enumerate(worksheet.iter_rows(), 1):
        for column, entry in enumerate(row, 1):
            if entry.value is not None:
                sheet.put(number, column, entry.value, entry.number_format)
