"""Plain text with separated cells: any text that no other format recognises."""

import csv
import re
import unicodedata
from collections import Counter
from collections.abc import Iterator

from relaysweep.readers.formats.text import code, tossim
from relaysweep.readers.found import SPACE, Remark, Row, Table
from relaysweep.readers.numbers import is_number
from relaysweep.readers.source import Source
from relaysweep.support.decoding import is_text
from relaysweep.support.errors import InputError
from relaysweep.support.messages import counted

_COMMENT = re.compile(r"\s*(#+|%+|//)")
_TRAILING = re.compile(r"\s+(#|//)\s[^\"]*$")
_WORD = re.compile(r'"([^"]*)"|(\S+)')
_SAMPLE = 200  # lines
_SAVETXT = re.compile(r"(?<![\w.])\d\.\d{15,}e\+0\d(?![\w.])")


def _words(line: str) -> list[str]:
    """Split at white space, keeping quoted text together."""
    if '"' not in line:
        return line.split()
    return [quoted or bare for quoted, bare in _WORD.findall(line)]


def _rough_cells(line: str, delimiter: str) -> list[str]:
    """Split a line well enough to count its cells and numbers. Quoted text is replaced."""
    if delimiter == SPACE:
        return _words(line)
    unquoted = re.sub(r'"([^"]*)"', lambda match: "0" if is_number(match[1]) else "_", line)
    return [cell.strip() for cell in unquoted.split(delimiter)]


def _delimiter(lines: list[str]) -> str:
    """Guess the delimiter from the last lines, which are no title."""
    sample = [line[:2000] for line in lines[-_SAMPLE:]]
    sample = [line for line in sample if re.search(r"\d", line)] or sample

    def widths(delimiter: str) -> Counter[int]:
        return Counter(len(_rough_cells(line, delimiter)) for line in sample)

    def score(delimiter: str) -> int:
        return sum(is_number(cell) for line in sample for cell in _rough_cells(line, delimiter))

    most = len(sample) // 2 + 1
    for delimiter in ";\t|":
        if widths(delimiter)[1] < most and score(delimiter) >= min(score(","), most):
            # Tabs may only be lining columns up, alone or with spaces.
            ragged = len(widths(SPACE)) < len(widths(delimiter))
            return SPACE if delimiter == "\t" and ragged else delimiter
    commas_throughout = widths(",")[1] == 0 and score(",") >= 2 * len(sample)
    return "," if commas_throughout or score(",") >= score(SPACE) else SPACE


def _split(lines: list[tuple[int, str]], delimiter: str) -> Iterator[Row]:
    """Split numbered lines into rows. A quoted cell may run over several lines."""
    if delimiter == SPACE:
        yield from (Row(number, _words(line)) for number, line in lines)
        return
    spaced = re.compile(rf'" +(?={re.escape(delimiter)}|$)')
    texts = (spaced.sub('"', line) + "\n" if '"' in line else line + "\n" for _, line in lines)
    reader = csv.reader(texts, delimiter=delimiter, skipinitialspace=True, strict=True)
    start = 0
    try:
        for cells in reader:
            yield Row(lines[start][0], [cell.strip() for cell in cells])
            start = reader.line_num
    except csv.Error:
        raise InputError(
            f"line {lines[start][0]} has a stray quotation mark or an endless cell. Fix it."
        ) from None


def _without_comment(line: str, delimiter: str) -> str:
    """Cut a comment off the line's end, unless it holds the delimiter and so may be data."""
    if len(line) >= 2000 or ("#" not in line and "//" not in line):
        return line
    comment = _TRAILING.search(line)
    if comment and (delimiter == SPACE or delimiter not in comment[0].lstrip()):
        return line[: comment.start()]
    return line


def _comment_cells(line: str, delimiter: str) -> list[str]:
    """Split a comment as a header. It may have its own delimiter, and begin with "columns:"."""
    line = re.sub(r"^\s*(columns?|fields|format|header)\s*:", "", line, flags=re.I)
    marks = [mark for mark in (delimiter, ";", "\t", ",") if mark != SPACE and mark in line]
    cells = line.split(marks[0]) if marks else _words(line)
    return [cell.strip(' "') for cell in cells]


def _whole(match: re.Match[str]) -> str:
    """Shorten a whole number, since `numpy.savetxt` writes node 3 as 3.000000000000000000e+00."""
    return f"{float(match[0]):.0f}" if float(match[0]).is_integer() else match[0]


def _has_row_names(lines: list[tuple[int, str]], rows: list[Row]) -> bool:
    """Whether each row begins with a quoted name that has no heading, as from R's write.table."""
    if len(rows) < 2 or not lines[0][1].rstrip().endswith('"'):
        return False
    width = len(rows[0].cells)
    return (
        all(line.startswith('"') for _, line in lines)
        and all(len(row.cells) == width + 1 for row in rows[1:])
        and any(row.cells[-1] for row in rows[1:])
        and len({row.cells[0] for row in rows[1:]}) == len(rows) - 1
    )


def _remarks(table: Table) -> Iterator[Remark]:
    width = len(table.rows[-1].cells)
    for row in table.comments:
        if len(row.cells) == width and row.used and is_number(row.used[-1]):
            doubt = f"check the comments: line {row.line} looks like data, and is left out"
            yield Remark(doubt, warning=True)
            break
    if table.comments:
        yield Remark(counted(len(table.comments), "comment line"))


def recognises(source: Source) -> bool:
    return is_text(source.content) and not code.is_code(source)


def read(source: Source) -> Table:
    text = source.text
    if "0e+0" in text:
        text = _SAVETXT.sub(_whole, text)
    text = unicodedata.normalize("NFC", text)
    lines, comments = [], []
    for number, line in enumerate(text.split("\n"), 1):
        if mark := _COMMENT.match(line):
            comments.append((number, line[mark.end() :]))
        elif line.strip(" \u00a0"):
            lines.append((number, line))
    # A K7 trace begins with a line of JSON, and Excel may begin with "sep=;".
    if lines and re.fullmatch(r"\s*(\{.*\}|\"?sep=.\"?)[\s,;]*", lines[0][1], re.I):
        del lines[0]
    delimiter = _delimiter([line for _, line in lines if line.strip()])
    bare = [(number, _without_comment(line, delimiter)) for number, line in lines]
    rows = list(_split(bare, delimiter))
    if not any(any(row.cells) for row in rows):
        raise InputError("it holds no rows. Give positions or links.")
    if _has_row_names(bare, rows):
        rows[0].cells.insert(0, "")
    table = Table(
        [row for row in rows if any(row.cells)],
        delimiter=delimiter,
        empty=[row for row in rows if not any(row.cells)],
        comments=[Row(number, _comment_cells(line, delimiter)) for number, line in comments],
    )
    table.remarks.extend(_remarks(table))
    return tossim.links(table) if tossim.is_topology(table) else table
