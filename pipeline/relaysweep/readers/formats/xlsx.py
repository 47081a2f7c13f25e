"""Excel's workbooks."""

import datetime
import io
import re
import warnings
import zipfile
from typing import TYPE_CHECKING, Any

from relaysweep.readers.formats.support import markup, zipped
from relaysweep.readers.formats.support.cells import Budget, cell
from relaysweep.readers.formats.support.sheets import Merge, Sheet, table_of
from relaysweep.readers.found import Table
from relaysweep.readers.source import Source
from relaysweep.support.errors import InputError

if TYPE_CHECKING:
    from xml.etree.ElementTree import Element

_WORKBOOK = "xl/workbook.xml"
_NEEDED = re.compile(r"\[Content_Types\]\.xml|xl/.*\.(xml|rels)")
_LAST_ROW = 2**20
_TRUE = ("1", "true")


def recognises(source: Source) -> bool:
    return _WORKBOOK in zipped.names(source)


def read(source: Source) -> Table:
    parts = zipped.unpack(source, filter(_NEEDED.fullmatch, zipped.names(source)))
    markup.check_elements(parts.values())
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # of styles and extensions that openpyxl drops
            sheets = _sheets(parts)
    except InputError:
        raise
    except Exception as error:  # openpyxl has no error of its own for a damaged workbook
        cause = str(error).strip().partition("\n")[0][:100]
        raise InputError(
            f"it is an .xlsx workbook that cannot be read ({cause}). "
            "Open it in a spreadsheet, and save it again or as CSV."
        ) from None
    return table_of(sheets, source.sheet)


def _sheets(parts: dict[str, bytes]) -> list[Sheet]:
    from openpyxl.reader.excel import ExcelReader

    # openpyxl gets only parts whose size, depth and lack of entities were checked.
    checked, trees = io.BytesIO(), {}
    with zipfile.ZipFile(checked, "w") as archive:
        for name, content in parts.items():
            trees[name], _ = markup.parse(content, f"its part {name!r}")
            archive.writestr(name, content)
    reader = ExcelReader(checked, read_only=True, data_only=True, keep_links=False)
    reader.read_manifest()
    reader.read_workbook()
    targets = [link.target for _, link in reader.parser.find_sheets()]
    if not targets:
        raise ValueError("it lists no sheets, or is in the Strict Open XML dialect")
    if len(set(targets)) < len(targets):  # which would multiply the work
        raise ValueError("several sheets share one part")
    reader.read()
    # Programs that cannot calculate save 0 for each formula, and ask for this.
    stale = any(own.get("fullCalcOnLoad") in _TRUE for own in trees[_WORKBOOK].iter("calcPr"))
    sheets, budget = [], Budget()
    for entry, link in reader.parser.find_sheets():
        sheet = Sheet(entry.name, hidden=entry.state != "visible")
        if trees[link.target].tag == "worksheet":
            _read_layout(sheet, trees[link.target], budget, stale=stale)
            _read_values(sheet, reader.wb[entry.name], budget)
        sheets.append(sheet)
    return sheets


def _read_layout(sheet: Sheet, tree: "Element", budget: Budget, *, stale: bool) -> None:
    """Record merges, hidden rows and unsaved formulas, which openpyxl omits when it streams."""
    from openpyxl.utils.cell import coordinate_to_tuple, range_boundaries

    for merged in tree.iter("mergeCell"):
        left, top, right, bottom = range_boundaries(merged.attrib["ref"])
        sheet.merges.append(Merge(int(top), int(left), int(bottom), int(right)))
    number = 0
    for row in tree.iterfind("sheetData/row"):
        previous = number
        number = int(row.get("r", previous + 1))
        # openpyxl would drop misplaced rows and cells without a word.
        if not previous < number <= _LAST_ROW:
            raise ValueError(f"row {number} is out of place")
        if row.get("hidden") in _TRUE:
            sheet.hidden_rows.add(number)
        column = 0
        for own in row:
            before = column
            column = coordinate_to_tuple(own.attrib["r"])[1] if own.get("r") else column + 1
            if column <= before:
                raise ValueError(f"a cell of row {number} is out of place")
            if own.find("f") is not None and _lacks_value(own, stale=stale):
                sheet.uncomputed.append((number, column))
        budget.spend(column + (number - previous) // 4)


def _lacks_value(formula: "Element", *, stale: bool) -> bool:
    """Whether a formula's value was not saved. In a `stale` workbook, 0 stands for none."""
    value = formula.findtext("v")
    if not value:
        return formula.get("t") not in ("str", "inlineStr")  # which may well be empty
    return stale and value == "0"


def _read_values(sheet: Sheet, worksheet: Any, budget: Budget) -> None:
    worksheet.reset_dimensions()  # the declared ones may be far too large, or too small
    for number, row in enumerate(worksheet.iter_rows(), 1):
        for column, own in enumerate(row, 1):
            if own.value is None:
                continue
            text = cell(own.value)
            if isinstance(own.value, datetime.date | datetime.time | datetime.timedelta):
                sheet.dates.append((number, column))
                text = text.removesuffix(" 00:00:00")
            elif type(own.value) is int and re.fullmatch("0{2,20}", own.number_format):
                # The name 007 may be a 7 that is shown with three digits.
                text = text.zfill(len(own.number_format))
            budget.spend(0, len(text))
            sheet.put(number, column, text)
