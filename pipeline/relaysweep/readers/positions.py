"""From columns of positions to nodes. Only a fault of the source or the destination is refused."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import compress, takewhile

import numpy as np

from relaysweep.network.nodes import choose_nodes
from relaysweep.readers import coordinates
from relaysweep.readers.content import Positions
from relaysweep.readers.found import Remark, Row, Table
from relaysweep.readers.layout import Columns
from relaysweep.readers.numbers import Fault, is_number, is_value, no_number, numbers
from relaysweep.readers.request import Request, check_in_use, warning
from relaysweep.support.arrays import Floats
from relaysweep.support.errors import InputError
from relaysweep.support.messages import counted

SUMMARIES = ("total", "sum", "average", "mean")
_STATISTICS = (*SUMMARIES, "min", "max", "median", "std", "count")


@dataclass
class _Node:
    row: Row
    name: str
    fault: Fault | None = None
    is_end: bool = False
    in_use: bool = False


def summary_fault(place: str, name: str) -> Fault:
    """Return the fault of a row whose name is one of SUMMARIES, or a statistic beside one."""
    return Fault(f"{place}, {name!r}, looks like a summary, not a node", "Remove or rename it.")


def _listed(items: list[str]) -> str:
    shown = ", ".join(items[:5])
    return f"{shown} and {len(items) - 5:,} more" if len(items) > 5 else shown


def _nodes(layout: Columns, request: Request) -> list[_Node]:
    """Return a node for each row, named as in the file: a name may be empty or repeated."""
    named, place = "name" in layout.roles, layout.table.place
    nodes = [
        _Node(row, layout.cell(row, "name") if named else str(k), layout.faults.get(row.line))
        for k, row in enumerate(layout.rows)
    ]
    names = [node.name or f"({place(node.row)})" for node in nodes]
    first, *relays, last = choose_nodes(names, request.source, request.destination, request.relays)
    check_in_use(len(relays) + 2)
    used = {names[k] for k in (first, *relays, last)}
    axes = layout.axes[:2]
    for k, node in enumerate(nodes):
        node.is_end = k in (first, last)
        node.in_use = names[k] in used
        for cell in (node.row.cells[axis.column] for axis in axes):
            if not node.fault and not is_value(cell):
                node.fault = no_number(place(node.row), cell)
        # If nodes are counted, a row that may be no node would shift the numbers of the others.
        if node.fault and not named and not any(map(is_number, node.row.cells)):
            raise node.fault.refusal()
    _mark_summaries(layout.table, nodes)
    return nodes


def _mark_summaries(table: Table, nodes: list[_Node]) -> None:
    """Give a fault to the rows of totals and means that end the table, above any footer."""
    upwards = (node for node in reversed(nodes) if any(map(is_number, node.row.cells)))
    closing = list(takewhile(lambda node: node.name.lower() in _STATISTICS, upwards))
    if any(node.name.lower() in SUMMARIES for node in closing):
        for node in closing:
            node.fault = summary_fault(table.place(node.row), node.name)


def _points(layout: Columns, nodes: list[_Node]) -> Floats:
    """Return the coordinates (nodes, axes) in the file's units, with NaN for what is missing."""
    axes = layout.axes

    def parse(*, of_all: bool) -> Floats:
        cells = []
        for node in nodes:
            wanted = (of_all or node.in_use) and not node.fault
            for cell in (node.row.cells[axis.column] for axis in axes):
                cells.append((node.row.line, cell if wanted and is_value(cell) else ""))
        return numbers(cells, layout.table).reshape(len(nodes), -1)

    try:
        return parse(of_all=True)
    except InputError:  # the doubtful decimal mark may be in a row that is not in use
        return parse(of_all=False)


def _rename(table: Table, nodes: list[_Node]) -> Iterator[Remark]:
    """Add its place in the file to each relay's name that is empty or repeated."""
    counts = Counter(node.name for node in nodes)
    for end in (node for node in nodes if node.is_end):
        if not end.name:
            raise InputError(f"{table.place(end.row)} has no name. Give the node one.")
        if counts[end.name] > 1:
            one, other = [node.row.line for node in nodes if node.name == end.name][:2]
            raise InputError(
                f"the name {end.name!r} is repeated, on {table.row_word}s {one} and {other}. "
                "Give each node its own, or take the names from another column with columns."
            )
    renamed = [node for node in nodes if not node.name or counts[node.name] > 1]
    for node in renamed:
        node.name = f"{node.name} ({table.place(node.row)})".strip()
    if shown := [repr(node.name) for node in renamed if node.in_use]:
        yield warning(f"check the names: some are empty or repeated, so these are {_listed(shown)}")


def _leave_out_twins(nodes: list[_Node], points: Floats) -> Iterator[Remark]:
    """Use only one of the nodes at one position, since path loss is undefined between them."""
    first: dict[tuple[float, ...], _Node] = {}
    twins = []
    pairs = sorted(zip(nodes, points.tolist(), strict=True), key=lambda pair: not pair[0].is_end)
    for node, point in pairs:
        if not node.in_use:
            continue
        other = first.setdefault(tuple(point), node)
        if other is node:
            continue
        if node.is_end:
            raise InputError(
                f"the source and the destination, {other.name!r} and {node.name!r}, "
                "are at one position, where path loss is undefined. Move one, or choose another."
            )
        node.in_use = False
        twins.append(f"{node.name!r} (at {other.name!r})")
    if twins:
        lost = counted(len(twins), "relay")
        yield warning(f"{lost} left out, as one position takes only one node: {_listed(twins)}")


def _report_faults(nodes: list[_Node]) -> Iterator[Remark]:
    """Refuse a fault of the source or the destination, and warn of those of relays in use."""
    causes = []
    for node in nodes:
        if node.fault and node.is_end:
            raise node.fault.refusal()
        if node.fault and node.in_use:
            causes.append(f"{node.name!r} ({node.fault.cause})")
    if causes:
        lost = counted(len(causes), "relay")
        yield warning(f"{lost} left out, with no position: {_listed(causes)}")


def read(layout: Columns, request: Request) -> Positions:
    """Read the nodes' positions, leaving out the relays whose rows are faulty."""
    table = layout.table
    if len(layout.rows) < 2:
        raise InputError("it has fewer than two nodes. Give a source and a destination.")
    if 2 * len(layout.faults) > len(layout.rows) and request.relays is None:
        # So many faults are no holes: the table has another layout.
        raise next(iter(layout.faults.values())).refusal()
    nodes = _nodes(layout, request)
    points = _points(layout, nodes)
    for (cause, remedy), marked in coordinates.faults(points, layout).items():
        for node in compress(nodes, marked):
            node.fault = node.fault or Fault(f"{table.place(node.row)} {cause}", remedy)
    remarks = [*layout.remarks, *_report_faults(nodes)]
    kept = np.array([not node.fault for node in nodes])
    if "z" in layout.roles:
        known = coordinates.has_height(points)
        lacking = [repr(node.name) for node in compress(nodes, kept & ~known) if node.in_use]
        if not lacking:
            kept &= known
        elif any(layout.cell(row, "z") for row in layout.rows):
            remarks.append(warning(f"read without altitudes: no height for {_listed(lacking)}"))
        else:
            remarks.append(Remark("the column of heights is empty"))
        points = points[:, :2] if lacking else points
    if not kept.all():
        incomplete = counted(int((~kept).sum()), f"incomplete {table.row_word}")
        remarks.append(Remark(f"{incomplete} skipped"))
    nodes = list(compress(nodes, kept))
    remarks += _rename(table, nodes)
    points, metres = coordinates.as_lengths(points[kept], layout)
    remarks += _leave_out_twins(nodes, points)
    relays = [node.name for node in nodes if node.in_use and not node.is_end]
    return Positions(layout.form, [node.name for node in nodes], points, metres, relays, remarks)
