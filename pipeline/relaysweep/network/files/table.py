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
_SAMPLE = 200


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
    return [
        cell.strip()
        for cell in re.sub(r'"[^"]*"', lambda m: "0" if is_number(m[0][1:-1]) else "_", line).split(
            delimiter
        )
    ]


def _delimiter(lines: list[str]) -> str:
    """Judged on the last lines, which are no title."""
    sample = [line[:2000] for line in lines[-_SAMPLE:]]
    sample = [line for line in sample if re.search(r"\d", line)] or sample

    def widths(delimiter: str) -> Counter[int]:
        return Counter(len(_roughly(line, delimiter)) for line in sample)

    def score(delimiter: str) -> int:
        return sum(is_number(cell) for line in sample for cell in _roughly(line, delimiter))

    for delimiter in ";\t|":
        if widths(delimiter)[1] <= len(sample) // 2 and score(delimiter) >= min(
            score(","), len(sample) // 2 + 1
        ):
            # Tabs may only be lining columns up, alone or with spaces.
            ragged = len(widths(SPACE)) < len(widths(delimiter))
            return SPACE if delimiter == "\t" and ragged else delimiter
    return (
        ","
        if score(",") >= score(SPACE) or widths(",")[1] == 0 < score(",") >= 2 * len(sample)
        else SPACE
    )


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


def read_table(text: str) -> Table:
    lines, comments = [], []
    for number, line in enumerate(unicodedata.normalize("NFC", text).split("\n"), 1):
        if mark := _COMMENT.match(line):
            comments.append((number, line[mark.end() :]))
        elif line.strip(" \u00a0"):
            lines.append((number, line))
    # A K7 trace begins with a line of JSON, and Excel may begin with "sep=;".
    if lines and re.fullmatch(r"\s*(\{.*\}|\"?sep=.\"?)[\s,;]*", lines[0][1], re.I):
        del lines[0]
    if not any(line.strip() for _, line in lines):
        raise InputError("it holds no rows. Give positions or links.")
    delimiter = _delimiter([line for _, line in lines if line.strip()])

    def bare(line: str) -> str:
        remark = (
            _TRAILING.search(line) if len(line) < 2000 and ("#" in line or "//" in line) else None
        )
        return (
            line[: remark.start()]
            if remark and (delimiter == SPACE or delimiter not in remark[0].lstrip())
            else line
        )

    rows = list(_split([(number, bare(line)) for number, line in lines], delimiter))
    # A sheet may begin in its second column. A matrix's first column may be empty, too.
    while (
        rows
        and len(rows[0].cells) != len(rows)
        and any(rows[0].cells[1:] + rows[-1].cells[1:])
        and not any(any(row.cells[:1]) for row in rows)
        and len(rows[0].cells) < 200
    ):
        rows = [Row(row.line, row.cells[1:] or [""]) for row in rows]
    remarks = [
        Row(
            number,
            [
                cell.strip(' "')
                for cell in (_words(line) if delimiter == SPACE else line.split(delimiter))
            ],
        )
        for number, line in comments
    ]
    return Table(
        delimiter,
        [row for row in rows if any(row.cells)],
        [row for row in rows if not any(row.cells)],
        remarks,
    )
