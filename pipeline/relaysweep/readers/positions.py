"""From columns of positions to nodes. Only a fault of the source or the destination is refused."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import takewhile

import numpy as np

from relaysweep.network.site import choose_nodes
from relaysweep.readers import coordinates
from relaysweep.readers.content import Positions
from relaysweep.readers.found import Remark, Row, Table
from relaysweep.readers.header import Heading
from relaysweep.readers.layout import Fault, PositionColumns
from relaysweep.readers.numbers import is_number, is_value, no_number, numbers
from relaysweep.readers.request import Request
from relaysweep.readers.source import check_size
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
    return Fault(
        cause=f"{place}, {name!r}, looks like a summary, not a node",
        remedy="Remove or rename it.",
    )


def _listed(items: list[str]) -> str:
    shown = ", ".join(items[:5])
    return f"{shown} and {len(items) - 5:,} more" if len(items) > 5 else shown


def _nodes(table: Table, layout: PositionColumns, request: Request) -> list[_Node]:
    """Return a node for each row, named as in the file: a name may be empty or repeated."""
    nodes = [
        _Node(row, row.cells[layout.name.column] if layout.name else str(k))
        for k, row in enumerate(layout.rows)
    ]
    names = [node.name for node in nodes]
    first, *relays, last = choose_nodes(names, request.source, request.destination, request.relays)
    used = {names[k] for k in (first, *relays, last)}
    for k, node in enumerate(nodes):
        node.is_end = k in (first, last)
        node.in_use = node.name in used
        node.fault = layout.faults.get(node.row.line)
        for own in layout.axes[:2]:
            cell = node.row.cells[own.column]
            if not node.fault and not is_value(cell):
                node.fault = no_number(table.place(node.row), cell)
        # If nodes are counted, a row that may be no node would shift the numbers of the others.
        if node.fault and not layout.name and not any(map(is_number, node.row.cells)):
            raise InputError(str(node.fault))
    _mark_summaries(table, nodes)
    return nodes


def _mark_summaries(table: Table, nodes: list[_Node]) -> None:
    """Give a fault to the rows of totals and means that end the table, above any footer."""
    last = [node for node in nodes if any(map(is_number, node.row.cells))]
    closing = list(takewhile(lambda node: node.name.lower() in _STATISTICS, reversed(last)))
    if any(node.name.lower() in SUMMARIES for node in closing):
        for node in closing:
            node.fault = summary_fault(table.place(node.row), node.name)


def _points(table: Table, layout: PositionColumns, nodes: list[_Node]) -> Floats:
    """Return the coordinates (nodes, axes) in the file's units, with NaN for what is missing."""

    def parse(wanted: list[bool]) -> Floats:
        cells = []
        for node, is_wanted in zip(nodes, wanted, strict=True):
            for axis in layout.axes:
                cell = node.row.cells[axis.column]
                cells.append((node.row.line, cell if is_wanted and is_value(cell) else ""))
        return numbers(cells, table).reshape(len(nodes), -1)

    try:
        return parse([not node.fault for node in nodes])
    except InputError:  # the doubtful decimal mark may be in a row that is not in use
        return parse([node.in_use and not node.fault for node in nodes])


def _rename(table: Table, nodes: list[_Node]) -> Iterator[Remark]:
    """Add its place in the file to each relay's name that is empty or repeated."""
    counts = Counter(node.name for node in nodes)
    ends = [node for node in nodes if node.is_end]
    for end in ends:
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
        doubt = f"check the names: some are empty or repeated, so these relays are {_listed(shown)}"
        yield Remark(doubt, warning=True)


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
        yield Remark(
            f"{counted(len(twins), 'relay')} left out, as only one node at one position is used: "
            f"{_listed(twins)}",
            warning=True,
        )


def _report_faults(nodes: list[_Node]) -> Iterator[Remark]:
    """Refuse a fault of the source or the destination, and warn of those of relays in use."""
    causes = []
    for node in nodes:
        if node.fault and node.is_end:
            raise InputError(str(node.fault))
        if node.fault and node.in_use:
            causes.append(f"{node.name!r} ({node.fault.cause})")
    if causes:
        lost = f"{counted(len(causes), 'relay')} left out for want of a position: {_listed(causes)}"
        yield Remark(lost, warning=True)


def _without_heights(nodes: list[_Node], lacking: list[_Node], height: Heading) -> Remark:
    """Say why the positions are read in a plane, though there is a column of heights."""
    if not any(node.row.cells[height.column] for node in nodes):
        return Remark("the column of heights is empty")
    names = _listed([repr(node.name) for node in lacking])
    return Remark(f"read without altitudes, since the height is missing for {names}", warning=True)


def read(table: Table, layout: PositionColumns, request: Request) -> Positions:
    """Read the nodes' positions, leaving out the relays whose rows are faulty."""
    check_size(len(layout.rows))
    if len(layout.rows) < 2:
        raise InputError("it has fewer than two nodes. Give a source and a destination.")
    if 2 * len(layout.faults) > len(layout.rows) and request.relays is None:
        # So many faults are no holes: the table has another layout.
        raise InputError(str(next(iter(layout.faults.values()))))
    nodes = _nodes(table, layout, request)
    points = _points(table, layout, nodes)
    for node, fault in zip(nodes, coordinates.faults(points, layout), strict=True):
        if fault and not node.fault:
            node.fault = Fault(f"{table.place(node.row)} {fault.cause}", fault.remedy)
    remarks = [*layout.remarks, *_report_faults(nodes)]
    kept = np.array([not node.fault for node in nodes])
    if points.shape[1] == 3:
        known = coordinates.has_height(points)
        lacking = [own for k, own in enumerate(nodes) if own.in_use and kept[k] and not known[k]]
        if lacking:
            points = points[:, :2]
            remarks.append(_without_heights(nodes, lacking, layout.axes[2]))
        else:
            kept &= known
    if not kept.all():
        incomplete = counted(int((~kept).sum()), f"incomplete {table.row_word}")
        remarks.append(Remark(f"{incomplete} skipped"))
    nodes = [node for node, is_kept in zip(nodes, kept, strict=True) if is_kept]
    remarks += _rename(table, nodes)
    points = coordinates.as_lengths(points[kept], layout)
    remarks += _leave_out_twins(nodes, points)
    relays = [node.name for node in nodes if node.in_use and not node.is_end]
    return Positions(
        form=layout.form,
        names=[node.name for node in nodes],
        points=points,
        relays=relays,
        remarks=remarks,
    )
