"""The root attributes, in which a store keeps its manifest."""

import json
import zlib
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from typing import Any

from relaysweep.store import reports
from relaysweep.store.layout import (
    AXES,
    CONTROL,
    FORMAT_VERSION,
    POWER,
    ROOT,
    Cell,
    Power,
    axes_for,
)
from relaysweep.store.lease import Lease
from relaysweep.store.location import Location
from relaysweep.store.manifest import Manifest
from relaysweep.store.parts import Parts
from relaysweep.store.records import CodeVersion, Entry, RunRecord
from relaysweep.support.errors import InputError

_COPY = f"{CONTROL}/{ROOT}"  # that group's attributes hold a copy of the root's
_DAMAGE = (ValueError, LookupError, TypeError, AttributeError)


def save(store: Manifest, lease: Lease) -> None:
    """Write it in the newest format. A store of format 1 stays as it is until there is news."""
    if store.version < FORMAT_VERSION and not _has_news(store):
        return
    store.version = FORMAT_VERSION
    cells = {
        "/".join(map(str, store.index(cell))): {
            part.name: entry.to_json() for part, entry in parts.items()
        }
        for cell, parts in store.cells.items()
    }
    own: dict[str, Any] = {
        "chunk_size": store.chunk_size,
        "axes": store.axes,
        "streams": store.streams,
        "network_file": store.network_file,
        "code": store.code_to_json(),
        "cells": cells,
    }
    if store.probes:
        own["probes"] = {
            function: {str(n_relays): probe for n_relays, probe in by_size.items()}
            for function, by_size in store.probes.items()
        }
    attributes = store.provenance() | {"relaysweep": own}
    own["checksum"] = _checksum(attributes)
    for key, held in ((ROOT, attributes), (_COPY, {"root": attributes})):
        content = json.dumps({"zarr_format": 3, "node_type": "group", "attributes": held}).encode()
        if content != store.location.read(key):
            lease.write(key, content, durable=key == ROOT)


def _has_news(store: Manifest) -> bool:
    def progress(own: Manifest) -> list[Any]:
        return [(cell, part, replace(entry, origin="")) for cell, part, entry in own.all_entries()]

    saved = load(store.location, store.parts)
    return saved is None or saved.runs != store.runs or progress(saved) != progress(store)


def _checksum(attributes: Mapping[str, Any]) -> int:
    """Of all that says what the chunks mean; format 1 covers only their labels."""
    own = {key: value for key, value in attributes["relaysweep"].items() if key != "checksum"}
    if attributes["format_version"] == 1:
        covered = [own["chunk_size"], own["axes"], own["cells"]]
    else:
        covered = [attributes["seed"], attributes["settings"], own]
    return zlib.crc32(json.dumps(covered, sort_keys=True).encode())


def load(location: Location, parts: Parts, recover: bool = False) -> Manifest | None:
    """The store's manifest, or None if there is no Zarr group at all.

    With `recover`, the store's copy stands in for a root that is damaged or lost. That is for
    callers who repair or report it.
    """
    content = location.read(ROOT)
    if content is None:
        problem = "is lost"
    else:
        try:
            return _parse(location, parts, json.loads(content).get("attributes", {}))
        except InputError:
            raise
        except _DAMAGE as error:
            problem = f"is damaged ({type(error).__name__}: {error})"
    copy = _copy(location, parts)
    if copy is None and content is None:
        return None
    if copy and recover:
        return copy
    if copy:
        remedy = "Run the sweep again: it restores the file from a copy inside the store."
    else:
        remedy = (
            "Undo the change, or restore the whole store from a backup; then check it with "
            "`relaysweep status --verify`. Or run the sweep again into a new `out`."
        )
    raise InputError(f"{location / ROOT} {problem}. {remedy}")


def _copy(location: Location, parts: Parts) -> Manifest | None:
    with suppress(*_DAMAGE):
        attributes = json.loads(location.read(_COPY) or b"")["attributes"]["root"]
        return replace(_parse(location, parts, attributes), from_copy=True)
    return None


def _parse(location: Location, parts: Parts, attributes: Mapping[str, Any]) -> Manifest:
    version = attributes.get("format_version")
    if isinstance(version, int) and version > FORMAT_VERSION:
        raise InputError(
            f"{location} has format_version {version}, and this relaysweep reads up to "
            f"{FORMAT_VERSION}. Upgrade relaysweep."
        )
    if "relaysweep" not in attributes and not _copy_exists(location):
        raise InputError(f"{location} is a Zarr store, but not relaysweep's. Choose another path.")
    own = attributes["relaysweep"]
    if own["checksum"] != _checksum(attributes):
        raise ValueError("its labels or settings fail their checksum")
    if strange := {name for entries in own["cells"].values() for name in entries} - parts.keys():
        raise InputError(
            f"{location} holds results of a kind that this relaysweep does not know "
            f"({min(strange)}). Upgrade relaysweep."
        )
    axes = own["axes"]
    if POWER in axes_for(attributes["settings"]):
        axes = axes | {"snr_db": list(map(Power, axes["snr_db"]))}
    cells = {
        _cell(axes, key): {parts[name]: Entry.from_json(entry) for name, entry in entries.items()}
        for key, entries in own["cells"].items()
    }
    code = {
        prefix: [CodeVersion(**version) for version in versions]
        for prefix, versions in own.get("code", {}).items()
    }
    store = Manifest(
        location=location,
        parts=parts,
        settings=attributes["settings"],
        chunk_size=own["chunk_size"],
        axes=axes,
        cells=cells,
        streams=own["streams"],
        runs=[RunRecord.from_json(run) for run in attributes["runs"]],
        network_file=own["network_file"],
        code=code,
        probes={
            function: {int(n_relays): probe for n_relays, probe in by_size.items()}
            for function, by_size in own.get("probes", {}).items()
        },
        version=attributes["format_version"],
        refuted=reports.refuted(location),
    )
    if store.version == 1:
        _from_format_1(store, attributes["seed"])
    return store


def _cell(axes: Mapping[str, list[Any]], key: str) -> Cell:
    """From its places along the axes, such as "0/2/0/0/5"."""
    places = map(int, key.split("/"))
    return Cell(*(axes[axis][place] for axis, place in zip(AXES, places, strict=True)))


def _copy_exists(location: Location) -> bool:
    return b'"relaysweep"' in (location.read(_COPY) or b"")


def _from_format_1(store: Manifest, seed: int) -> None:
    """Complete it in memory. Its settings have no checksum, but each run has recorded them too."""
    for recorded in ({"seed": seed}, *(run.settings for run in store.runs)):
        for key, value in store.settings.items():
            if recorded.get(key, value) != value:
                raise ValueError(f"it gives {key} both as {value} and as {recorded[key]}")
    for cell, part, entry in store.all_entries():
        entry.origin = store.origin(cell, part)
        entry.unsealed = entry.requested
