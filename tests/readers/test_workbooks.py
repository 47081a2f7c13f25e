"""Sheets of .xlsx, .xls and .ods workbooks."""

import datetime
import re

import pytest

from format_samples import (
    SAMPLES,
    cells,
    ods,
    ods_cell,
    ods_of,
    ods_row,
    ods_table,
    read,
    unzipped,
    warnings_of,
    xlsx,
    zipped,
)
from relaysweep.readers.request import Caller
from relaysweep.support.errors import InputError

ROWS = [["name", "x", "y"], ["007", 0.1 + 0.7, 2.0], ["b", -1e-9, 3]]
SHEET = "xl/worksheets/sheet1.xml"
either = pytest.mark.parametrize("write", [xlsx, ods])


def edited(content, old, new, part=SHEET):
    parts = unzipped(content)
    assert old in parts[part]
    return zipped(parts | {part: parts[part].replace(old, new)})


@either
def test_a_sheet_keeps_its_names_numbers_and_empty_rows(write):
    table = read(write({"Blank": [], "Nodes": [["Title"], [None], *ROWS]}))
    assert (table.headings, table.row_word, table.form) == (None, "row", "the sheet 'Nodes'")
    assert cells(table)[2:] == [["007", "0.7999999999999999", "2"], ["b", "-1e-09", "3"]]
    assert [row.line for row in table.rows] == [1, 3, 4, 5]
    assert table.empty == [(2, ["", "", ""])]


@either
def test_each_option_that_is_offered_reads_its_sheet(write):
    content = write({"Bob's nodes": ROWS, "Blank": [], "1": [["other"]]})
    with pytest.raises(InputError, match="several sheets") as refusal:
        read(content)
    corners = [cells(read(content, **own.options))[0][0] for own in refusal.value.readings]
    assert corners == ["name", "other"]
    assert cells(read(content, sheet="3")) == [["other"]]
    with pytest.raises(InputError, match="'Blank' is empty"):
        read(content, sheet="2")
    with pytest.raises(InputError) as refusal:
        read(content, sheet="4")
    message = Caller.SOLVE_COMMAND.explain(refusal.value)
    assert re.search(r"(?s)no sheet '4'.*--sheet Blank", message)


def test_a_hidden_sheet_is_read_only_if_chosen():
    def hide(book):
        book["Old"].sheet_state = "hidden"

    style = '<s:style s:name="h"><s:table-properties t:display="false"/></s:style>'
    tables = ods_table("Old", [["old"]], 't:style-name="h"') + ods_table("New", ROWS)
    for content in xlsx({"Old": [["old"]], "New": ROWS}, hide), ods_of(tables, style):
        assert read(content).form == "the sheet 'New'"
        assert "hidden sheets left out: 'Old'" in read(content).remarks[0].text
        assert cells(read(content, sheet="Old")) == [["old"]]


def test_hidden_rows_are_read_with_a_warning():
    def hide(book):
        book["S"].row_dimensions[2].hidden = True

    row = ods_row(ods_cell("b"), attributes='t:visibility="filter"')
    for content in xlsx({"S": [["a"], ["b"]]}, hide), ods({"S": [["a"], row]}):
        assert cells(read(content)) == [["a"], ["b"]]
        assert "row 2" in warnings_of(read(content))


def test_a_formula_counts_only_with_a_computed_value():
    content = xlsx({"S": [["a", "=1+1"]]})
    formula = unzipped(content)[SHEET].partition(b"</f>")[2].partition(b"</c>")[0]
    assert cells(read(edited(content, formula, b"<v>2</v>"))) == [["a", "2"]]
    placeholder = edited(content, formula, b"<v>0</v>")  # as XlsxWriter leaves it
    bare = ods({"S": [ods_row(ods_cell("a"), ods_cell(None, 't:formula="of:=1+1"'))]})
    for uncomputed in content, placeholder, bare:
        with pytest.raises(InputError, match=r"cell B1 .* formula"):
            read(uncomputed)
    computed = edited(placeholder, b'fullCalcOnLoad="1"', b"", "xl/workbook.xml")
    assert cells(read(computed)) == [["a", "0"]]


def test_a_date_is_no_number_and_is_suspect_among_names():
    day = datetime.date(2024, 3, 1)
    table = read(xlsx({"S": [["name"], ["2-40"], [day], ["4-40"]]}))
    assert cells(table)[2] == ["2024-03-01"]
    assert "cell A3 is a date" in warnings_of(table)
    assert not warnings_of(read(xlsx({"S": [["time"], [day], [day]]})))
    dated = ods_row('<t:table-cell o:value-type="date" o:date-value="2024-03-01"/>')
    assert "cell A2 is a date" in warnings_of(read(ods({"S": [["name"], dated, ["b"]]})))


def test_a_number_shown_with_leading_zeros_keeps_them():
    def pad(book):
        book["S"]["A1"].number_format = "000"

    padded = '<t:table-cell o:value-type="float" o:value="7"><x:p>007</x:p></t:table-cell>'
    for content in xlsx({"S": [[7]]}, pad), ods({"S": [ods_row(padded)]}):
        assert cells(read(content)) == [["007"]]


def test_a_merged_cell_holds_for_its_rows_and_a_title_is_not_spread():
    def merge(book):
        book["S"].merge_cells("A1:B1")
        book["S"].merge_cells("A2:A3")

    covered = "<t:covered-table-cell><x:p>stale</x:p></t:covered-table-cell>"
    rows = [
        ods_row(ods_cell("Title", 't:number-columns-spanned="2"'), covered),
        ods_row(ods_cell("a", 't:number-rows-spanned="2"'), ods_cell("b")),
        ods_row(covered, ods_cell("c")),
    ]
    for content in xlsx({"S": [["Title"], ["a", "b"], [None, "c"]]}, merge), ods({"S": rows}):
        assert cells(read(content)) == [["Title", ""], ["a", "b"], ["a", "c"]]


def test_the_overlong_spans_that_pandas_writes_cover_no_value():
    def spanning(name):
        return ods_cell(name, 't:number-rows-spanned="5" t:number-columns-spanned="2"')

    below = [None, None, -70]
    rows = [own for name in (1, 2) for own in (ods_row(spanning(name), ods_cell(None)), below)]
    assert [row[:2] for row in cells(read(ods({"S": rows})))] == [["1", ""]] * 2 + [["2", ""]] * 2


@pytest.mark.parametrize("claim", [b"A1:XFD1048576", b"A1:A1"])
def test_the_size_that_a_sheet_claims_is_not_believed(claim):
    content = xlsx({"S": ROWS})
    assert cells(read(edited(content, b"A1:C3", claim))) == cells(read(content))


def test_rows_out_of_order_are_not_dropped():
    with pytest.raises(InputError, match="row 1 is out of place"):
        read(edited(xlsx({"S": ROWS}), b'<row r="3"', b'<row r="1"'))


def test_repeated_cells_are_written_out_unless_empty_or_too_many():
    wide, long = 't:number-columns-repeated="16384"', 't:number-rows-repeated="1048576"'
    twice = ods_row(
        ods_cell(5, 't:number-columns-repeated="2"'),
        ods_cell(None, wide),
        attributes='t:number-rows-repeated="2"',
    )
    table = read(ods({"S": [twice, ods_row(ods_cell(None, wide), attributes=long)]}))
    assert (cells(table), table.empty) == ([["5", "5"], ["5", "5"]], [])
    with pytest.raises(InputError, match="cells, the limit"):
        read(ods({"S": [ods_row(ods_cell(5, wide), attributes=long)]}))


def test_spaces_are_part_of_a_name_and_comments_are_not():
    text = "<o:annotation><x:p>note</x:p></o:annotation><x:p>a <x:s/><x:span>b</x:span></x:p>"
    assert cells(read(ods({"S": [ods_row(f"<t:table-cell>{text}</t:table-cell>")]}))) == [["a  b"]]


def test_entities_in_a_workbook_are_refused():
    doctype = '<!DOCTYPE a [<!ENTITY e "x">]>'
    hostile = edited(xlsx({"S": ROWS}), b"<worksheet", doctype.encode() + b"<worksheet")
    for content in hostile, ods_of(ods_table("S", [["&e;"]]), prolog=doctype):
        with pytest.raises(InputError, match="entities are not expanded"):
            read(content)


def test_a_cell_with_an_error_is_not_empty_and_not_0():
    failed = '<t:table-cell o:value-type="float" o:value="0"><x:p>#DIV/0!</x:p></t:table-cell>'
    for content in xlsx({"S": [["#DIV/0!"]]}), ods({"S": [ods_row(failed)]}):
        assert cells(read(content)) == [["#DIV/0!"]]


def test_an_xls_workbook_is_read_like_the_others():
    assert "hidden sheets left out: 'Odd'" in read(SAMPLES["xls"]).remarks[0].text
    table = read(SAMPLES["xls"], sheet="Odd")
    assert cells(table) == [
        ["merged", "007", "#DIV/0!"],
        ["merged", "2024-03-01", "True"],
        ["hidden", "2.5", ""],
    ]
    assert re.search("cell B2 is a date.*such as row 3", warnings_of(table))


def test_a_flat_ods_file():
    flat = unzipped(ods({"S": ROWS}))["content.xml"].replace(b"document-content", b"document")
    kind = b'<o:document o:mimetype="application/vnd.oasis.opendocument.spreadsheet" '
    assert cells(read(flat.replace(b"<o:document ", kind))) == cells(read(ods({"S": ROWS})))


@either
def test_a_heading_row_that_shows_nothing_is_no_row(write):
    table = read(write({"S": [[" ", "", None], *ROWS[1:]]}))
    assert ([row.line for row in table.rows], table.headings) == ([2, 3], None)


def test_a_fault_in_the_documents_properties_does_not_matter():
    content = xlsx({"S": ROWS})
    faulty = zipped(unzipped(content) | {"docProps/core.xml": "<broken"})
    assert cells(read(faulty)) == cells(read(content))
