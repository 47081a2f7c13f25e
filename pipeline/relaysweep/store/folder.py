"""Experiment folders: one store for each distinct set of result-changing settings."""

import hashlib
import json
import re
from collections.abc import Iterable, Mapping
from typing import Any

from relaysweep.store import root
from relaysweep.store.layout import CONTROL, ROOT, Cell, scope, show
from relaysweep.store.location import UNFINISHED, Location
from relaysweep.store.manifest import Manifest
from relaysweep.store.parts import Parts
from relaysweep.support.errors import InputError

SUFFIX = ".zarr"
_GENERATED = re.compile(r"seed.*_[0-9a-f]{8}\.zarr")  # a store that the user named is never adopted
_LITTER = {".DS_Store", "Thumbs.db", "desktop.ini", "lost+found", ".gitkeep", ".gitignore"}
_IN_NAMES = {"seed": "seed", "channel": "", "channel.path_loss_exponent": "exponent"}
_IN_NAMES |= {"csi": "", "csi.correlation": "r", "csi.delay": ""}
_WITH_OPTIONS = ("channel.", "geometry.", "allocation.")


def conflicts(stored: Mapping[str, Any], asked: Mapping[str, Any]) -> list[str]:
    """The keys that keep two sets of settings out of one store."""
    shared = {*map(scope, stored)} & {*map(scope, asked)}

    def differs(key: str) -> bool:
        # To a user's function, an option of null is not an option left out.
        if key.startswith(_WITH_OPTIONS) and (key in stored) != (key in asked):
            return True
        return bool(stored.get(key) != asked.get(key))

    return [key for key in {**stored, **asked} if scope(key) in shared and differs(key)]


def _stores_in(folder: Location, parts: Parts, recover: bool = False) -> list[Manifest]:
    names = [name for name in folder.children() if name.endswith(SUFFIX)]
    found = (root.load(folder / name, parts, recover) for name in names)
    return [store for store in found if store]


def siblings(own: Manifest) -> list[Manifest]:
    """The other stores that runs have made in the same experiment folder."""
    location = own.location
    if not _GENERATED.fullmatch(location.name):
        return []
    return [
        store
        for store in _stores_in(location.parent, own.parts, recover=True)
        if store.location != location and _GENERATED.fullmatch(store.location.name)
    ]


def find(location: Location, parts: Parts, recover: bool = False) -> list[Manifest]:
    """The store at `location`, or those in it."""
    store = root.load(location, parts, recover)
    stores = [store] if store else _stores_in(location, parts, recover)
    if not stores:
        state = "holds no relaysweep store" if location.children() else "does not exist or is empty"
        raise InputError(f"{location} {state}. Give the `out` of a run: a store or its folder.")
    return stores


def _content(location: Location) -> list[str]:
    names = location.children()
    return [name for name in names if name not in _LITTER and not name.endswith(UNFINISHED)]


def store_for(
    out: Location, parts: Parts, settings: Mapping[str, Any], cells: Iterable[Cell]
) -> Location:
    """Where a run with these settings belongs. Nothing is written."""
    if root.load(out, parts, recover=True):
        return out
    content = _content(out)
    if out.name.lower().endswith(SUFFIX):
        if content in ([], [CONTROL]):  # the latter is left by a run killed at its very start
            return out
        lost = f" If it was a store, its {ROOT} is lost." if "rate" in content else ""
        raise InputError(f"out={out} holds something else ({content[0]}).{lost} Choose another.")
    if content and not any(map(_GENERATED.fullmatch, content)):
        raise InputError(
            f"out={out} holds something else ({content[0]}). Choose a new or empty folder, or a "
            f"store in it such as out={out / 'study.zarr'}."
        )
    fitting = [
        store
        for store in _stores_in(out, parts, recover=True)
        if _GENERATED.fullmatch(store.location.name) and not conflicts(store.settings, settings)
    ]
    if fitting:
        asked = set(cells)
        return max(fitting, key=lambda store: len(store.cells.keys() & asked)).location
    named = {key: word for key, word in _IN_NAMES.items() if key in settings}
    words = "_".join(f"{word}{show(settings[key])}" for key, word in named.items())
    digest = hashlib.sha256(json.dumps(settings, sort_keys=True).encode()).hexdigest()[:8]
    return out / f"{re.sub(r'[^A-Za-z0-9_.]', '-', words)}_{digest}{SUFFIX}"
