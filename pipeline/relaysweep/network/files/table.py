"""Text as rows of cells, whatever separates them."""

import csv
import re
import unicodedata
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

from relaysweep.errors import InputError
from relaysweep.network.files.numbers import is_number

SPACE = " "
_COMMENT = re.compile(r"\s*(#+|%+|//)")
_TRAILING = re.compile(r"\s+(#|//)\s[^\"]*$")
_WORD = re.compile(r'"([^"]*)"|(\S+)')
_SAMPLE, TITLE_ROWS = 200, 20
_SAVETXT = re.compile(r"(?<![\w.])\d\.\d{15,}e\+0\d(?![\w.])")


class Row(NamedTuple):
    line: int
    cells: list[str]

    @property
    def used(self) -> list[str]:
        """Without the empty cells at its end."""
        return self.cells[: max((k + 1 for k, cell in enumerate(self.cells) if cell), default=0)]


@dataclass
class Table:
    delimiter: str
    rows: list[Row]
    empty: list[Row]  # nothing but delimiters
    comments: list[Row]  # without their mark; one of them may be the header


def _words(line: str) -> list[str]:
    return [quoted or bare for quoted, bare in _WORD.findall(line)] if '"' in line else line.split()


def _roughly(line: str, delimiter: str) -> list[str]:
    if delimiter == SPACE:
        return _words(line)
    unquoted = re.sub(r'"([^"]*)"', lambda match: "0" if is_number(match[1]) else "_", line)
    return [cell.strip() for cell in unquoted.split(delimiter)]


def _delimiter(lines: list[str]) -> str:
    """Judged on the last lines, which are no title."""
    sample = [line[:2000] for line in lines[-_SAMPLE:]]
    sample = [line for line in sample if re.search(r"\d", line)] or sample

    def widths(delimiter: str) -> Counter[int]:
        return Counter(len(_roughly(line, delimiter)) for line in sample)

    def score(delimiter: str) -> int:
        return sum(is_number(cell) for line in sample for cell in _roughly(line, delimiter))

    most = len(sample) // 2 + 1
    for delimiter in ";\t|":
        if widths(delimiter)[1] < most and score(delimiter) >= min(score(","), most):
            # Tabs may only be lining columns up, alone or with spaces.
            ragged = len(widths(SPACE)) < len(widths(delimiter))
            return SPACE if delimiter == "\t" and ragged else delimiter
    commas_throughout = widths(",")[1] == 0 and score(",") >= 2 * len(sample)
    return "," if commas_throughout or score(",") >= score(SPACE) else SPACE


def _split(lines: list[tuple[int, str]], delimiter: str) -> Iterator[Row]:
    if delimiter == SPACE:
        yield from (Row(number, _words(line)) for number, line in lines)
        return
    spaced = re.compile(rf'" +(?={re.escape(delimiter)}|$)')
    texts = (spaced.sub('"', line) + "\n" if '"' in line else line + "\n" for _, line in lines)
    reader, start = csv.reader(texts, delimiter=delimiter, skipinitialspace=True, strict=True), 0
    try:
        for cells in reader:
            yield Row(lines[start][0], [cell.strip() for cell in cells])
            start = reader.line_num
    except csv.Error:
        raise InputError(
            f"line {lines[start][0]} has a stray quotation mark or an endless cell. Mend it."
        ) from None


def _without_remark(line: str, delimiter: str) -> str:
    remark = _TRAILING.search(line) if len(line) < 2000 and ("#" in line or "//" in line) else None
    if remark and (delimiter == SPACE or delimiter not in remark[0].lstrip()):
        return line[: remark.start()]
    return line


def _without_margin(rows: list[Row]) -> list[Row]:
    """A sheet may begin in its second column. A square's first column may be empty, too."""
    margin = min(
        (next(k for k, cell in enumerate(row.cells) if cell) for row in rows if any(row.cells)),
        default=0,
    )
    square = bool(rows) and len(rows[-1].cells) == len(rows)
    return [Row(row.line, row.cells[margin:]) for row in rows] if margin and not square else rows


def _comment(line: str, delimiter: str) -> list[str]:
    """Its separator need not be the data's, and it may begin with "columns:"."""
    line = re.sub(r"^\s*(columns?|fields|format|header)\s*:", "", line, flags=re.I)
    marks = [mark for mark in (delimiter, ";", "\t", ",") if mark != SPACE and mark in line]
    return [cell.strip(' "') for cell in (line.split(marks[0]) if marks else _words(line))]


def _whole(match: re.Match[str]) -> str:
    """`numpy.savetxt` writes the node 3 as 3.000000000000000000e+00."""
    return f"{float(match[0]):.0f}" if float(match[0]).is_integer() else match[0]


def read_table(text: str) -> Table:
    text = unicodedata.normalize("NFC", _SAVETXT.sub(_whole, text) if "0e+0" in text else text)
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
    bare = [(number, _without_remark(line, delimiter)) for number, line in lines]
    rows = _without_margin(list(_split(bare, delimiter)))
    if not (filled := [row for row in rows if any(row.cells)]):
        raise InputError("it holds no rows. Give positions or links.")
    remarks = [Row(number, _comment(line, delimiter)) for number, line in comments]
    return Table(delimiter, filled, [row for row in rows if not any(row.cells)], remarks)
