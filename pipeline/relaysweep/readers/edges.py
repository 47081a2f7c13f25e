"""From the rows of an edge list to a matrix of links."""

import unicodedata
from collections import Counter
from collections.abc import Iterator

import numpy as np

from relaysweep.readers import links
from relaysweep.readers.content import Links
from relaysweep.readers.found import Remark, Row, Table
from relaysweep.readers.layout import LinkColumns
from relaysweep.readers.numbers import is_index, numbers
from relaysweep.readers.request import Request
from relaysweep.readers.source import check_size
from relaysweep.support.arrays import Array, Floats
from relaysweep.support.errors import InputError
from relaysweep.support.messages import counted


def _names(layout: LinkColumns) -> list[str]:
    """Return the nodes' names in order of appearance, or in numerical order if all are numbers."""
    sound = (row for row in layout.rows if row.line not in layout.faults)
    ends = (row.cells[k] for row in sound for k in (layout.sender, layout.receiver))
    names = [name for name in dict.fromkeys(ends) if name]
    check_size(len(names))
    if all(map(is_index, names)):
        names.sort(key=lambda name: (len(name.lstrip("0")), name.lstrip("0"), name))
    return names


def _levels(table: Table, layout: LinkColumns, rows: list[Row]) -> Floats:
    """Return each row's level in dB, and refuse the first faulty row."""
    for row in rows:
        if row.line in layout.faults:
            raise InputError(str(layout.faults[row.line]))
        if not (row.cells[layout.sender] and row.cells[layout.receiver]):
            raise InputError(
                f"{table.place(row)} lacks the name of one end. Complete the row, or remove it."
            )
    values = numbers(((row.line, row.cells[layout.value]) for row in rows), table)
    levels = links.in_db(values, layout.quantity)
    impossible = np.flatnonzero(links.impossible(levels, layout.quantity))
    if len(impossible):
        row = rows[impossible[0]]
        raise InputError(f"{table.place(row)} has {row.cells[layout.value]}, {links.IMPOSSIBLE}")
    return levels


def _means(ends: Array, levels: Floats, size: int, sign: int) -> tuple[Floats, Floats]:
    """Return each link's mean in dB and, if rows repeat, how far its mean power is above that.

    Both are (from, to). A power is 10 ** (sign * level / 10), so the sign is -1 for a loss.
    """
    flat = ends @ [size, 1]
    count = np.bincount(flat, minlength=size * size)
    mean, shortfall = np.full((2, size * size), np.nan)
    np.divide(np.bincount(flat, levels, size * size), count, out=mean, where=count > 0)
    powers = np.bincount(flat, 10 ** (sign * (levels - mean[flat]) / 10), size * size)
    repeated = count > 1
    # Rounded, so that the last digits of a machine's logarithm do not change the network.
    shortfall[repeated] = (10 * np.log10(powers[repeated] / count[repeated])).round(9)
    return mean.reshape(size, size), shortfall.reshape(size, size)


def _look_alikes(names: list[str]) -> Iterator[Remark]:
    """Warn of names that differ only in case, Unicode form or a trailing ".0"."""
    seen: dict[str, str] = {}
    for name in names:
        plain = unicodedata.normalize("NFKC", name).casefold().removesuffix(".0").rstrip(".")
        other = seen.setdefault(plain, name)
        if other != name:
            doubt = f"check the names: {other!r} and {name!r} are taken as two nodes"
            yield Remark(doubt, warning=True)


def _tried_in_vain(layout: LinkColumns, index: dict[str, int]) -> Iterator[tuple[int, int]]:
    """Yield (from, to) for each row that says that no packet arrived."""
    for row in layout.rows:
        skip = layout.skipped.get(row.line)
        if skip and skip.undelivered:
            sender, receiver = row.cells[layout.sender], row.cells[layout.receiver]
            if sender in index and receiver in index:
                yield index[sender], index[receiver]


def _skipped(reasons: Counter[str]) -> Remark:
    why = ", ".join(f"{count:,} {reason}" for reason, count in reasons.items() if count)
    text = f"{counted(reasons.total(), 'row')} skipped"
    return Remark(f"{text} ({why})" if why else text)


def read(table: Table, layout: LinkColumns, request: Request) -> Links:
    """Build the matrix of links, averaging the rows of each."""
    names, quantity = _names(layout), layout.quantity
    sender, receiver = layout.sender, layout.receiver
    skipped = {line: skip for line, skip in layout.skipped.items() if line not in layout.faults}
    rows = [row for row in layout.rows if row.line not in skipped]
    reasons = Counter(skip.why for skip in skipped.values())
    try:
        levels = _levels(table, layout, rows)
    except InputError as error:
        unused = links.left_out(names, request, error)
        used = [row for row in rows if not unused & {row.cells[sender], row.cells[receiver]}]
        reasons["of nodes that are not in use"] = len(rows) - len(used)
        rows, levels = used, _levels(table, layout, used)
    index = {name: k for k, name in enumerate(names)}
    pairs = [(index[row.cells[sender]], index[row.cells[receiver]]) for row in rows]
    ends = np.array(pairs, int).reshape(-1, 2)
    loops, empty = ends[:, 0] == ends[:, 1], np.isnan(levels)
    reasons["without a value"] = int(empty.sum())
    reasons["from a node to itself"] = int((loops & ~empty).sum())
    kept = ~(loops | empty)
    ends, levels = ends[kept], levels[kept]
    count = len(levels)
    zeros = int((levels == 0).sum())

    remarks = [_skipped(reasons)]
    if table.undirected:
        ends, levels = np.concatenate([ends, ends[:, ::-1]]), np.tile(levels, 2)
        remarks.append(Remark("undirected, so each link holds both ways"))
    sign = -1 if quantity.kind == "path_loss" else 1
    values, shortfall = _means(ends, levels, len(names), sign)
    by_power = request.average == "power"
    if not np.isnan(shortfall).all():
        remarks.append(Remark(f"{count:,} rows averaged {'as powers' if by_power else 'in dB'}"))
    if by_power:
        values = values + sign * np.nan_to_num(shortfall)
    remarks += _look_alikes(names)
    if zeros and quantity.kind != "snr" and quantity.unit in (None, "db"):
        doubt = f"{counted(zeros, 'row')} of exactly 0 taken as perfect links, not as none"
        remarks.append(Remark(f"check the zeros: {doubt}", warning=True))
    remarks += layout.remarks
    return Links(
        form=layout.form,
        names=names,
        values=values,
        quantity=quantity,
        remarks=remarks,
        shortfall_db=None if by_power else shortfall,
        failed=[link for link in _tried_in_vain(layout, index) if np.isnan(values[link])],
    )
