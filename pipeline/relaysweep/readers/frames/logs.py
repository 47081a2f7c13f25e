"""The frames of an edge list, which has a row for each link and frame."""

from collections import Counter
from collections.abc import Iterator
from contextlib import suppress
from datetime import UTC, datetime
from itertools import pairwise
from typing import Any

import numpy as np

from relaysweep.network.trace import check_length, frames_at_once
from relaysweep.readers import edges
from relaysweep.readers.content import Frames
from relaysweep.readers.found import Remark
from relaysweep.readers.frames.levels import Levels
from relaysweep.readers.layout import EdgeList
from relaysweep.readers.numbers import is_index, is_number, is_value, numbers
from relaysweep.readers.request import Request, warning
from relaysweep.support.arrays import Floats, Ints
from relaysweep.support.errors import InputError
from relaysweep.support.messages import counted


def read(layout: EdgeList, request: Request) -> Frames:
    rows, place, names = layout.rows, layout.table.place, edges.names_of(layout)
    edges.refuse_faults(layout, [row for row in rows if edges.counts(layout, row)])
    frames, labels, remarks = _frames(layout)
    check_length(len(labels), len(names))
    index = {name: k for k, name in enumerate(names)}
    ends = np.array([[index.get(name, -1) for name in layout.ends(row)] for row in rows])
    is_link = (ends >= 0).all(axis=1) & (ends[:, 0] != ends[:, 1])
    skips = [layout.skipped.get(row.line) for row in rows]
    measured = np.flatnonzero(is_link & [skip is None for skip in skips])
    cells = ((rows[k].line, layout.cell(rows[k], "value")) for k in measured)
    values = numbers(cells, layout.table)
    levels = Levels(layout.quantity, lambda: [values])
    gains = np.full(len(rows), -np.inf)  # for the skipped ones
    gains[measured] = levels.of(values, lambda at: place(rows[measured[at]]))
    kept = np.flatnonzero(is_link & ~np.isnan(gains))
    if layout.table.undirected:
        kept, ends = np.tile(kept, 2), np.concatenate([ends[kept], ends[kept, ::-1]])
        remarks.append(Remark("undirected, so each link holds both ways"))
    else:
        ends = ends[kept]
    entries = (frames[kept] * len(names) + ends[:, 0]) * len(names) + ends[:, 1]
    entries, means, repeats = _means(entries, gains[kept], by_power=request.average == "power")
    if len(repeats):
        remarks.append(
            warning(
                f"check the frames: in {counted(len(repeats), 'case')} a link has several rows in "
                f"one frame, as on {place(rows[kept[repeats[0]]])}. They are averaged, which hides "
                "fading. If the frames' numbers start again, or the rows are of several channels, "
                "give those columns too, as in frame=run+round"
            )
        )
    for why, count in Counter(skip.why for skip in skips if skip).items():
        remarks.append(Remark(f"{counted(count, 'row')} {why} taken as no link"))
    remarks += [*levels.remarks(), *edges.look_alikes(names, {*names}), *layout.remarks]
    blocks = _blocks(entries, means, len(labels), len(names))
    return Frames(layout.form, names, len(labels), blocks, layout.quantity, remarks, labels)


def _means(entries: Ints, gains: Floats, *, by_power: bool) -> tuple[Ints, Floats, Ints]:
    """The distinct entries, the mean of each, and a row of each that has several levels."""
    entries, first, group = np.unique(entries, return_index=True, return_inverse=True)
    heard = gains > -np.inf
    means, shortfall = edges.means(group[heard], gains[heard], len(entries))
    if by_power:
        means += np.nan_to_num(shortfall)
    return entries, np.where(np.isnan(means), -np.inf, means), first[~np.isnan(shortfall)]


def _blocks(entries: Ints, gains: Floats, count: int, nodes: int) -> Iterator[Floats]:
    size, step = nodes * nodes, frames_at_once(nodes)
    for start in range(0, count, step):
        block = np.full(min(step, count - start) * size, np.nan)
        own = slice(*np.searchsorted(entries, [start * size, (start + step) * size]))
        block[entries[own] - start * size] = gains[own]
        yield block.reshape(-1, nodes, nodes)


def _frames(layout: EdgeList) -> tuple[Ints, list[str], list[Remark]]:
    """Each row's frame, and what the file calls each frame."""
    roles = [role for role in layout.roles if role.startswith("frame")]
    remarks: list[Remark] = []
    places = np.stack([_places(layout, role, remarks) for role in roles], axis=1)
    _, first, frames = np.unique(places, axis=0, return_index=True, return_inverse=True)
    labels = [" ".join(layout.cell(layout.rows[k], role) for role in roles) for k in first]
    return frames.ravel(), labels, remarks


def _places(layout: EdgeList, role: str, remarks: list[Remark]) -> Ints:
    """Each row's place in the order of a column: of numbers, of times, or else of the file."""
    cells = [layout.cell(row, role) for row in layout.rows]
    lines = dict(zip(cells[::-1], (row.line for row in layout.rows[::-1]), strict=True))
    distinct, heading = list(dict.fromkeys(cells)), layout.roles[role].text or role
    are_numbers = 2 * sum(map(is_number, distinct)) > len(distinct)
    keys: list[Any] | None = None if are_numbers else _times(distinct)
    for cell, key in zip(distinct, keys or distinct, strict=True):
        if key is None or (not is_number(cell) if are_numbers else is_value(cell)):
            raise InputError(
                f"{layout.table.row_word} {lines[cell]} has {cell[:40]!r} for its frame, unlike "
                "the others, so it does not say which frame it belongs to. Fix it."
            )
    if all(map(is_index, distinct)):
        keys = list(map(int, distinct))  # a float would join nanoseconds
    elif are_numbers:
        keys = numbers(((lines[cell], cell) for cell in distinct), layout.table).tolist()
    in_blocks = sum(a != b for a, b in pairwise(cells)) < len(distinct)
    if keys is None:
        keys, doubt = list(range(len(distinct))), "holds no numbers or ISO times"
        if not in_blocks:
            remarks.append(warning(f"check the order: {heading!r} {doubt}, so the file's is kept"))
    elif in_blocks and keys not in (sorted(keys), sorted(keys)[::-1]):
        doubt = "jumps back, as at midnight, and the frames are sorted by it"
        remarks.append(warning(f"check the order: {heading!r} {doubt}"))
    by_key = dict(sorted(zip(keys, distinct, strict=True)))
    remarks += _gaps(by_key, heading)
    order = {key: k for k, key in enumerate(by_key)}
    by_cell = {cell: order[key] for cell, key in zip(distinct, keys, strict=True)}
    return np.array([by_cell[cell] for cell in cells])


def _times(cells: list[str]) -> list[Any] | None:
    """If most are ISO times: those in seconds, with None for the others."""

    def parsed(cell: str) -> float | None:
        for text in (cell, f"2000-01-01 {cell}"):
            with suppress(ValueError):
                found = datetime.fromisoformat(text)
                return found.replace(tzinfo=found.tzinfo or UTC).timestamp()
        return None

    times = list(map(parsed, cells))
    return times if 2 * times.count(None) < len(times) else None


def _gaps(cells: dict[float, str], heading: str) -> list[Remark]:
    """From the cells by ascending value. In most logs, a frame with nothing heard has no row."""
    steps = np.array([b - a for a, b in pairwise(cells)], float)
    if not len(steps):
        return []
    paces = steps / np.quantile(steps, 0.5, method="lower")
    missing = np.rint(paces).clip(1) - 1
    if not missing.any() or np.mean(abs(paces - missing - 1) < 0.25) < 0.9:  # or they keep no pace
        return []
    return [
        warning(
            f"check the frames: {heading!r} leaves out {missing.sum():,.0f}, first after "
            f"{[*cells.values()][np.argmax(missing > 0)]}. If nothing was heard in those, outage "
            "comes out too low: give each a row with no value"
        )
    ]
