"""The path losses in an event log of EMANE (.eel), if they are constant and reciprocal."""

import re

from relaysweep.readers.formats.cells import listed
from relaysweep.readers.found import Remark, Row, Table
from relaysweep.readers.source import Source, check_cells
from relaysweep.support.errors import InputError

_FORM = "an EMANE event log"
_EVENT = re.compile(r"(\S+)\s+nem:(\d{1,9})\s+([A-Za-z]+)\s+([^#]*)(#.*)?")
_LOSS = re.compile(r"nem:(\d+)((?:,[-+]?\d+(?:\.\d*)?){1,2})")
_REMEDY = "Export the links of one moment as a table of from, to and path_loss."


def recognises(source: Source) -> bool:
    return any(map(_EVENT.fullmatch, source.head[:1]))


def read(source: Source) -> Table:
    check_cells(3 * source.text.count(":"))
    rows, others, times = [], [], set()
    losses: dict[frozenset[str], float] = {}
    for number, line in source.lines():
        event = _EVENT.fullmatch(line)
        if not event:
            raise InputError(f"it is {_FORM}, but line {number} is no event. Fix it.")
        time, node, kind, arguments, _ = event.groups()
        if kind != "pathloss":
            others.append(kind)
            continue
        times.add(time)
        for text in arguments.split():
            loss = _LOSS.fullmatch(text)
            if not loss:
                raise InputError(f"it is {_FORM}, but line {number} has {text[:40]!r}. Fix it.")
            peer = loss[1]
            values = loss[2].split(",")[1:]
            pair = frozenset((node, peer))
            if pair not in losses:
                losses[pair] = float(values[0])
                rows.append(Row(number, [node, peer, values[0]]))
            if any(float(value) != losses[pair] for value in values):
                raise InputError(
                    f"it is {_FORM} in which a path loss differs by time or direction, "
                    f"as on line {number}. {_REMEDY}"
                )
    if not rows:
        raise InputError(f"it is {_FORM} with {listed(others)}, but no path losses. {_REMEDY}")
    table = Table(
        rows,
        form=_FORM,
        headings=["from", "to", "path_loss"],
        roles={"from": 0, "to": 1, "value": 2},
        quantity="path_loss",
        undirected=True,
    )
    if len(times) > 1:
        text = "its path losses begin at different times, and are read as if all held at once"
        table.remarks.append(Remark(text, warning=True))
    if others:
        table.remarks.append(Remark(f"other events left out: {listed(others)}"))
    return table
