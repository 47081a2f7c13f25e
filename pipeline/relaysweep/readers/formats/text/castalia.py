"""Castalia's path loss maps: a line for each sender, as in 0>1:51,2:44."""

import re

from relaysweep.readers.found import Row, Table
from relaysweep.readers.source import Source, check_cells
from relaysweep.support.errors import InputError

_FORM = "a Castalia path loss map"
_LINK = re.compile(r"\s*(\d+)\s*:\s*([-+.\deE]+)\s*")


def recognises(source: Source) -> bool:
    return any(re.match(r"\d+\s*>\s*\d+\s*:\s*[-\d]", line) for line in source.head[:1])


def read(source: Source) -> Table:
    check_cells(3 * source.text.count(":"))
    rows = []
    for number, line in source.lines():
        sender, _, links = (part.strip() for part in line.partition(">"))
        for text in links.rstrip(",").split(","):
            link = _LINK.fullmatch(text)
            if not link or not re.fullmatch(r"\d{1,9}", sender):
                raise InputError(
                    f"it is {_FORM}, but line {number} is not of the form 0>1:51,2:44. Fix it."
                )
            rows.append(Row(number, [sender, link[1], link[2]]))
    return Table(
        rows,
        form=_FORM,
        headings=["from", "to", "path_loss"],
        roles={"from": 0, "to": 1, "value": 2},
        quantity="path_loss",
    )
