"""Where a JSON document keeps its records, in whichever of the usual layouts."""

import re
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Any

from relaysweep.readers.formats.records import beside
from relaysweep.readers.source import check_cells
from relaysweep.support.errors import InputError

# Only to tell an object of columns from an object of nodes, which have the same shape.
_POSITION = {"x", "y", "lat", "latitude", "lon", "lng", "longitude", "easting", "northing"}
_LINK = {"from", "to", "src", "dst", "source", "target", "rssi", "snr", "gain", "loss"}


@dataclass
class Listing:
    """A list of records or of rows, somewhere in a document."""

    path: tuple[str, ...]
    items: list[Any]  # all objects, or all lists of plain values
    parents: tuple[dict[str, Any], ...]  # the objects around it, the innermost first
    fault: InputError | None = None  # which matters only if this is the one to be read

    @property
    def name(self) -> str:
        return ".".join(self.path) or "top"

    def inherited(self, key: str) -> Any:
        """Return the key's value in the nearest object around the list that has it."""
        return next((parent[key] for parent in self.parents if key in parent), None)

    def lookalikes(self) -> list[str]:
        """Return the keys of single items beside the list, such as a gateway beside nodes."""
        first = next((item for item in self.items if item), None)
        around = (parent for parent in self.parents if parent.keys() & set(self.path))
        members = [(key, item) for parent in around for key, item in parent.items()]
        return [key for key, item in members if key not in self.path and _are_alike(item, first)]


def _are_alike(one: Any, other: Any) -> bool:
    if isinstance(one, dict) and isinstance(other, dict):
        return len(one.keys() & other.keys()) >= 2
    return _is_plain(one) and _is_plain(other) and len(one) == len(other)


def _is_plain(value: Any) -> bool:
    return isinstance(value, list) and not any(isinstance(item, dict | list) for item in value)


def _is_rows(value: Any) -> bool:
    return isinstance(value, list) and bool(value) and all(map(_is_plain, value))


def _is_records(value: Any) -> bool:
    return isinstance(value, list) and any(isinstance(item, dict) for item in value)


def _with_key(key: Any, record: dict[str, Any], heading: str) -> dict[str, Any]:
    """Add the key under which a record is kept to its fields."""
    if record.get("type") == "Feature":
        return {"id": key, **record}
    return beside({heading: key}, record, "record")


def _side_by_side(columns: dict[str, list[Any]]) -> list[dict[str, Any]]:
    """Turn columns of one length into records."""
    return [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]


class Finder:
    """Walks a document. Each layout's method gives no records for an object in another."""

    def __init__(self, columns: Iterable[str]) -> None:
        self.columns = {name.lower() for name in columns if not name.isdigit()}

    def find(
        self, value: Any, path: tuple[str, ...] = (), parents: tuple[dict[str, Any], ...] = ()
    ) -> Iterator[Listing]:
        """Yield every list of records or rows in the value, which is at `path`."""
        if _is_records(value):
            inner = list(self.find(value[0], (*path, "1"), parents)) if len(value) == 1 else []
            yield from inner or [Listing(path, value, parents)]
        elif _is_rows(value):
            yield Listing(path, value, parents)
        elif isinstance(value, dict):
            try:
                records = self._split(value) or self._nested(value) or self._lists(value)
            except InputError as fault:
                yield Listing(path, [], parents, fault=fault)
                return
            if records:
                yield Listing(path, records, (value, *parents))
                return
            for key, inner in value.items():
                yield from self.find(inner, (*path, key), (value, *parents))

    def _likeness(self, keys: Iterable[str]) -> int:
        """Rate from 0 to 3 how much keys look like headings; src may name a node, x hardly."""
        names = {key.lower() for key in keys}
        if len(names & self.columns) >= 2:
            return 3
        words = [set(re.split(r"[\W_]+", name)) for name in names]
        if sum(bool(parts & _POSITION) for parts in words) >= 2:
            return 2
        return 1 if sum(bool(parts & _LINK) for parts in words) >= 2 else 0

    def _split(self, value: dict[str, Any]) -> list[dict[str, Any]]:
        """Read headings that are kept apart from the rows, as by pandas' orient="split"."""
        headings, rows = value.get("columns"), value.get("data")
        if not isinstance(headings, list) or not _is_plain(headings) or not _is_rows(rows):
            return []
        names = [str(part) for part in headings]
        index = value.get("index", range(len(value["data"])))
        regular = all(len(row) == len(set(names)) == len(names) for row in value["data"])
        if not regular or not isinstance(index, list | range) or len(index) != len(value["data"]):
            raise InputError("its 'columns', 'index' and 'data' do not match. Export it again.")
        records = [dict(zip(names, row, strict=True)) for row in value["data"]]
        if "index" not in value:
            return records
        return [_with_key(key, part, "index") for key, part in zip(index, records, strict=True)]

    def _nested(self, value: dict[str, Any]) -> list[dict[str, Any]]:
        """Read an object of objects: records by name, or pandas' default, columns by heading."""
        members = {key: part for key, part in value.items() if isinstance(part, dict)}
        if len(members) < 2 or any(_is_records(part) for part in value.values()):
            return []
        inner = Counter(key for part in members.values() for key in part)
        strays = [key for key, part in value.items() if part is not None and key not in members]
        shared = [key for key, count in inner.items() if count > len(members) / 2]
        inner_fields = self._likeness(inner)
        on_both = len(inner.keys() & members.keys())
        if not strays and on_both >= 2 and (not inner_fields or on_both > len(members) / 2):
            raise InputError(
                "it is JSON with objects that are keyed by nodes on two levels, "
                "which does not say who sends. "
                "Export a list of records with from, to and the value."
            )
        # Such as the nodes of each of two floors: no records, but containers of them.
        holders = all(_is_records(part.get(key)) for key in shared[:5] for part in members.values())
        if not shared or holders or (strays and not inner_fields):
            return []
        counted = all(key.isdigit() for key in inner)
        if not strays and (counted or self._likeness(members) > inner_fields):
            check_cells(len(inner) * len(members))
            columns = members.items()
            return [
                _with_key(key, {name: part.get(key) for name, part in columns}, "index")
                for key in inner
            ]
        # A null or a list may be a node too: it gets a row, which is seen to lack its position.
        keyed = {
            key: members.get(key, {})
            for key, part in value.items()
            if part is None or isinstance(part, dict | list)
        }
        heading = "key" if any(key.lower() == "id" for key in inner) else "id"
        return [_with_key(key, part, heading) for key, part in keyed.items()]

    def _lists(self, value: dict[str, Any]) -> list[dict[str, Any]]:
        """Read an object of lists: columns by heading, or coordinates by name."""
        if any(map(_is_records, value.values())):
            return []
        plain = {key: part for key, part in value.items() if _is_plain(part) and part}
        lengths = {len(part) for part in plain.values()}
        # Rows must not be separated from a list that may be their names.
        rows = {key: part for key, part in value.items() if _is_rows(part) and len(part) in lengths}
        lists = plain | rows
        if len(lists) < 2:
            return []
        if rows or self._likeness(plain):
            if len(lengths) > 1:
                raise InputError(
                    "it is JSON with lists of different lengths side by side, "
                    "which cannot be matched. Export a list of records, one for each node or link."
                )
            return _side_by_side(lists)
        if any(isinstance(part, dict) for part in value.values()):
            return []
        # Names in one list and numbers in another.
        worded = {all(isinstance(item, str) for item in part) for part in plain.values()}
        if len(worded) > 1:
            return _side_by_side(lists) if len(lengths) == 1 else []
        if all(part is None or _is_plain(part) for part in value.values()):
            return [{"id": key, "item": part} for key, part in value.items()]
        return []
