"""From the rows of an edge list to a matrix of links."""

import unicodedata
from collections import Counter
from collections.abc import Iterator
from itertools import compress

import numpy as np

from relaysweep.readers import links
from relaysweep.readers.content import Links
from relaysweep.readers.found import Remark, Row
from relaysweep.readers.layout import EdgeList
from relaysweep.readers.numbers import is_index, numbers
from relaysweep.readers.request import Request, check_in_use, warning
from relaysweep.readers.source import MAX_NODES
from relaysweep.support.arrays import Array, Floats
from relaysweep.support.errors import InputError
from relaysweep.support.messages import counted


def names_of(layout: EdgeList) -> list[str]:
    """Return the nodes' names in order of appearance, or in numerical order if all are numbers."""
    sound = (row for row in layout.rows if row.line not in layout.faults)
    names = list(dict.fromkeys(name for row in sound for name in layout.ends(row) if name))
    if all(map(is_index, names)):
        names.sort(key=lambda name: (len(name.lstrip("0")), name.lstrip("0"), name))
    return names


def counts(layout: EdgeList, row: Row) -> bool:
    """Whether the row is read. One with a fault is never skipped, so that it is refused."""
    return row.line not in layout.skipped or row.line in layout.faults


def refuse_faults(layout: EdgeList, rows: list[Row]) -> None:
    place = layout.table.place
    for row in rows:
        if row.line in layout.faults:
            raise layout.faults[row.line].refusal()
        if not all(layout.ends(row)):
            raise InputError(f"{place(row)} lacks the name of one end. Complete it, or remove it.")


def _levels(layout: EdgeList, rows: list[Row]) -> Floats:
    """Return each row's level in dB, and refuse the first faulty row."""
    refuse_faults(layout, rows)
    place = layout.table.place
    values = numbers(((row.line, layout.cell(row, "value")) for row in rows), layout.table)
    levels = links.in_db(values, layout.quantity)
    for row in compress(rows, links.impossible(levels, layout.quantity)):
        raise InputError(f"{place(row)} has {layout.cell(row, 'value')}, {links.IMPOSSIBLE}")
    return levels


def means(groups: Array, levels: Floats, size: int, sign: int = 1) -> tuple[Floats, Floats]:
    """Return each group's mean in dB and, if rows repeat, how far its mean power is above that.

    Both are NaN otherwise. A power is 10 ** (sign * level / 10), so the sign is -1 for a loss.
    """
    count = np.bincount(groups, minlength=size)
    mean, shortfall = np.full((2, size), np.nan)
    np.divide(np.bincount(groups, levels, size), count, out=mean, where=count > 0)
    powers = np.bincount(groups, 10 ** (sign * (levels - mean[groups]) / 10), size)
    repeated = count > 1
    # Rounded, so that the last digits of a machine's logarithm do not change the network.
    shortfall[repeated] = (10 * np.log10(powers[repeated] / count[repeated])).round(9)
    return mean, shortfall


def _strays(ends: Array, levels: Floats, names: list[str]) -> Iterator[Remark]:
    """Warn if the lowest or highest level of all is averaged with levels that are far from it."""
    link = ends @ [len(names), 1]
    order = np.lexsort((levels, link))
    below, above = order[:-1], order[1:]
    apart = (link[below] == link[above]) & (levels[above] - levels[below] > 30)
    extreme = (levels[below] == levels.min(initial=np.inf)) | (
        levels[above] == levels.max(initial=-np.inf)
    )
    for k in np.flatnonzero(apart & extreme)[:1]:
        sender, receiver = (names[end] for end in ends[below[k]])
        yield warning(
            f"check the link from {sender!r} to {receiver!r}: {levels[below[k]]:g} and "
            f"{levels[above[k]]:g} dB are averaged. If one stands for no value, empty its cells"
        )


def look_alikes(names: list[str], read: set[str]) -> Iterator[Remark]:
    """Warn of names that differ from one that is `read` only in case, Unicode form or a ".0"."""
    seen: dict[str, str] = {}
    for name in names:
        plain = unicodedata.normalize("NFKC", name).casefold().removesuffix(".0").rstrip(".")
        other = seen.setdefault(plain, name)
        if other != name and (name in read or other in read):
            yield warning(f"check the names: {other!r} and {name!r} are taken as two nodes")


def _links(layout: EdgeList, names: list[str], unused: set[str], *, by_power: bool) -> Links:
    """Build the matrix of links between `names`, averaging the rows of each."""
    index = {name: k for k, name in enumerate(names)}
    rows, failed, reasons = [], [], Counter[str]()
    for row in layout.rows:
        sender, receiver = layout.ends(row)
        if not counts(layout, row):
            skip = layout.skipped[row.line]
            reasons[skip.why] += 1
            if skip.undelivered and sender in index and receiver in index:
                failed.append((index[sender], index[receiver]))
        elif sender in unused or receiver in unused:
            reasons["of nodes that are not in use"] += 1
        else:
            rows.append(row)
    levels, quantity = _levels(layout, rows), layout.quantity
    ends = np.array([index[name] for row in rows for name in layout.ends(row)], int).reshape(-1, 2)
    loops, empty = ends[:, 0] == ends[:, 1], np.isnan(levels)
    reasons["without a value"] = int(empty.sum())
    reasons["from a node to itself"] = int((loops & ~empty).sum())
    ends, levels = ends[~(loops | empty)], levels[~(loops | empty)]
    count, zeros = len(levels), int((levels == 0).sum())

    why = ", ".join(f"{number:,} {reason}" for reason, number in reasons.items() if number)
    remarks = [Remark(f"{counted(reasons.total(), 'row')} skipped" + (f" ({why})" if why else ""))]
    if layout.table.undirected:
        ends, levels = np.concatenate([ends, ends[:, ::-1]]), np.tile(levels, 2)
        remarks.append(Remark("undirected, so each link holds both ways"))
    sign = -1 if quantity.kind == "path_loss" else 1
    size = len(names)
    by_link = means(ends @ [size, 1], levels, size * size, sign)
    values, shortfall = (own.reshape(size, size) for own in by_link)
    if is_averaged := not np.isnan(shortfall).all():
        remarks.append(Remark(f"{count:,} rows averaged {'as powers' if by_power else 'in dB'}"))
        remarks += _strays(ends, levels, names)
    if by_power:
        values = values + sign * np.nan_to_num(shortfall)
    if zeros and quantity.kind != "snr" and quantity.unit in (None, "db"):
        doubt = f"{counted(zeros, 'row')} of exactly 0 taken as perfect links, not as none"
        remarks.append(warning(f"check the zeros: {doubt}"))
    failed = [link for link in failed if np.isnan(values[link])]
    column = layout.frame_column if is_averaged else None
    lost = None if by_power else shortfall
    return Links(layout.form, names, values, quantity, remarks, lost, failed, column)


def read(layout: EdgeList, request: Request) -> Links:
    """Read the links between all nodes or, if their matrix would be too large, those in use."""
    names, by_power = names_of(layout), request.average == "power"
    if len(names) <= MAX_NODES:
        found = links.despite_unused(
            lambda unused: _links(layout, names, unused, by_power=by_power), names, request
        )
    else:
        unused = links.unused(names, request)
        used = [name for name in names if name not in unused]
        check_in_use(len(used))
        found = _links(layout, used, unused, by_power=by_power)
    found.remarks += [*look_alikes(names, {*found.names}), *layout.remarks]
    return found
