"""TOSSIM's topologies: plain text with rows of `gain FROM TO DB`, and of `noise`."""

from dataclasses import replace

from relaysweep.readers.found import Remark, Row, Table
from relaysweep.readers.numbers import is_number, is_value
from relaysweep.support.errors import InputError
from relaysweep.support.messages import counted


def _is_gain(row: Row) -> bool:
    return row.cells[0].lower() == "gain" and len(row.used) == 4


def is_topology(table: Table) -> bool:
    """Whether it has a row of gain, and ends in one or in noise, unlike a table headed `gain`."""
    last = table.rows[-1]
    return last.cells[0].lower() in ("gain", "noise") and any(
        _is_gain(row) and is_value(row.cells[3]) and any(map(is_number, row.cells))
        for row in table.rows[:4000]
    )


def links(table: Table) -> Table:
    """Return the topology's rows of gain as an edge list."""
    # Above the first link there may be a title, but nothing that ends in a link's three numbers.
    start = next(
        k
        for k, row in enumerate(table.rows)
        if _is_gain(row) or (len(row.used) == 4 and all(map(is_number, row.used[1:])))
    )
    rows = [row for row in table.rows[start:] if row.cells[0].lower() != "noise"]
    for row in rows:
        if not _is_gain(row):
            raise InputError(
                f"line {row.line} is neither `gain FROM TO DB` nor a `noise` row. Fix it."
            )
    noise = Remark(f"{counted(len(table.rows) - start - len(rows), 'noise row')} ignored")
    return replace(
        table,
        rows=rows,
        form="a TOSSIM topology",
        headings=[],
        roles={"from": 1, "to": 2, "value": 3},
        quantity="gain_db",
        remarks=[noise, *table.remarks],
    )
